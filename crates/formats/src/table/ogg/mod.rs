//! Ogg, with one stream of Vorbis or FLAC in it.

mod pages;

use polyrate_storage::Data;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_FLAC, CODEC_ID_VORBIS};
use symphonia::core::formats::FormatOptions;
use symphonia::default::formats::OggReader;

use super::wav;
use crate::error::Result;
use crate::model::entry::{FormatEntry, FormatProbe, Reading, Selection};
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::compressed::decode::{KeptSamples, describe};
use crate::shared::compressed::id3;
use crate::shared::compressed::packets::{Container, Packets, trimmed_length};

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "ogg",
    title: "Ogg Vorbis",
    description: "Ogg",
    extensions: &["ogg", "oga"],
    read_only_extensions: &[],
    media_types: &["audio/ogg"],
    probe: FormatProbe {
        signature: Some(pages::begins_a_stream),
        marker: Some(|start, data| id3::follows_tags(pages::MAGIC, start, data)),
        ..FormatProbe::NONE
    },
    selection: Selection::Audio,
    parameters: &[],
    reading: Reading::AnyOrder(read_header),
    writing: None,
    default_output: Some(&wav::ENTRY),
};

static CONTAINER: Container = Container {
    name: "Ogg",
    open: |stream| {
        let reader = OggReader::try_new(stream, FormatOptions::default())?;
        Ok(Box::new(reader))
    },
    codecs: &[CODEC_ID_VORBIS, CODEC_ID_FLAC],
    may_seek: true,
    decoder_trims: true,
};

fn read_header(data: Data<'_>, _options: &ReadOptions) -> Result<Header> {
    pages::check(id3::skip_tags(data)?)?;
    let mut packets = Packets::open(&CONTAINER, data)?;

    // A Vorbis packet overlaps the one before it, so the first gives no samples.
    if packets.codec.codec == CODEC_ID_VORBIS {
        packets.next()?;
    }
    let mut length = 0;
    while let Some(packet) = packets.next()? {
        length += trimmed_length(&packet);
    }

    packets.check_promised_length(length, 0)?;
    describe(&packets, KeptSamples { delay: 0, length })
}
