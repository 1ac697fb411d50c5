//! MP3: MPEG audio, layer III.

mod frame;

use polyrate_storage::Data;
use symphonia::core::codecs::audio::well_known::CODEC_ID_MP3;
use symphonia::core::formats::FormatOptions;
use symphonia::default::formats::MpaReader;

use super::wav;
use crate::error::Result;
use crate::fail;
use crate::model::entry::{FormatEntry, FormatProbe, Reading, Selection};
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::compressed::decode::{KeptSamples, describe};
use crate::shared::compressed::guard::CONVERT_FIRST;
use crate::shared::compressed::id3;
use crate::shared::compressed::packets::{Container, Packets};

/// The bytes after the tags within which the frames must begin.
const SEARCHED_BYTES: usize = 1 << 16;

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "mp3",
    title: "MP3",
    description: "MP3",
    extensions: &["mp3"],
    read_only_extensions: &[],
    media_types: &["audio/mpeg"],
    probe: FormatProbe {
        marker: Some(|start, _| Ok(id3::has_tag(start) || frame::begins_with_frames(start))),
        pattern: Some(frame::has_frames),
        ..FormatProbe::NONE
    },
    selection: Selection::Audio,
    parameters: &[],
    reading: Reading::AnyOrder(read_header),
    writing: None,
    default_output: Some(&wav::ENTRY),
};

static CONTAINER: Container = Container {
    name: "MP3",
    open: |stream| {
        let reader = MpaReader::try_new(stream, FormatOptions::default())?;
        Ok(Box::new(reader))
    },
    codecs: &[CODEC_ID_MP3],
    // Where it can seek, the reader guesses a length from the bit rate.
    may_seek: false,
    // The decoder would drop all but the first of several files that have been joined.
    decoder_trims: false,
};

fn read_header(data: Data<'_>, _options: &ReadOptions) -> Result<Header> {
    if !frame::has_frames(&id3::skip_tags(data)?.read_at(0, SEARCHED_BYTES)?) {
        fail!(
            Input,
            "no MP3 or FLAC follows the ID3 tag: the file is truncated, or else {CONVERT_FIRST}"
        );
    }

    let mut packets = Packets::open(&CONTAINER, data)?;
    let mut decoded: u64 = 0;
    while let Some(packet) = packets.next()? {
        decoded += frame::sample_count(&packet.data);
    }

    // A LAME tag states what the encoder added at both ends.
    let delay = u64::from(packets.track.delay.unwrap_or(0));
    let padding = u64::from(packets.track.padding.unwrap_or(0));
    let length = decoded.saturating_sub(delay + padding);

    // Other encoders differ on whether the frame that holds the count is counted.
    let slack = if delay == 0 { frame::MPEG_1_SAMPLES } else { 0 };
    packets.check_promised_length(length, slack)?;
    describe(&packets, KeptSamples { delay, length })
}
