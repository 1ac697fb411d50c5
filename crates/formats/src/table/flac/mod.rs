//! FLAC (RFC 9639), in its own container.

mod write;

use polyrate_storage::Data;
use symphonia::core::codecs::audio::well_known::CODEC_ID_FLAC;
use symphonia::core::formats::FormatOptions;
use symphonia::default::formats::FlacReader;

use super::wav;
use crate::error::Result;
use crate::fail;
use crate::model::entry::{FormatEntry, FormatProbe, Reading, Selection};
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::binary::has_at;
use crate::shared::compressed::decode::{KeptSamples, describe};
use crate::shared::compressed::guard::CONVERT_FIRST;
use crate::shared::compressed::id3;
use crate::shared::compressed::packets::{Container, Packets, trimmed_length};

const MAGIC: &[u8] = b"fLaC";
/// The size of STREAMINFO, which is always the first block, and where that is stated.
const STREAMINFO_SIZE: &[u8] = b"\0\0\x22";
const STREAMINFO_SIZE_OFFSET: usize = 5;
/// The end of a file that is searched for its last frame.
const TAIL_BYTES: usize = 1 << 20;

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "flac",
    title: "FLAC",
    description: "FLAC",
    extensions: &["flac"],
    read_only_extensions: &[],
    media_types: &["audio/flac", "audio/x-flac"],
    probe: FormatProbe {
        signature: Some(|start| {
            start.starts_with(MAGIC) && has_at(start, STREAMINFO_SIZE_OFFSET, STREAMINFO_SIZE)
        }),
        marker: Some(|start, data| id3::follows_tags(MAGIC, start, data)),
        ..FormatProbe::NONE
    },
    selection: Selection::Audio,
    parameters: &[],
    reading: Reading::AnyOrder(read_header),
    writing: Some(write::WRITING),
    default_output: Some(&wav::ENTRY),
};

static CONTAINER: Container = Container {
    name: "FLAC",
    open: |stream| {
        let reader = FlacReader::try_new(stream, FormatOptions::default())?;
        Ok(Box::new(reader))
    },
    codecs: &[CODEC_ID_FLAC],
    may_seek: true,
    decoder_trims: true,
};

fn read_header(data: Data<'_>, _options: &ReadOptions) -> Result<Header> {
    let mut packets = Packets::open(&CONTAINER, data)?;
    let mut length = 0;
    let mut expected_start = None;
    let mut last_frame = Box::default();

    while let Some(packet) = packets.next()? {
        length += trimmed_length(&packet);

        // The reader passes over a damaged frame, but each frame states its own position.
        let start = packet.pts.get();
        if expected_start.is_some_and(|expected| expected != start) {
            fail!(
                Input,
                "the FLAC file is damaged near sample {length}: get it again"
            );
        }
        expected_start = start.checked_add_unsigned(packet.dur.get());
        last_frame = packet.data;
    }

    // A file from a pipe states no length, so only a partial frame shows that it was cut.
    if packets.track.num_frames.is_none() && ends_within_a_frame(data, &last_frame)? {
        fail!(
            Input,
            "the FLAC file is truncated after {length} samples: get the whole file, or \
             {CONVERT_FIRST}"
        );
    }
    packets.check_promised_length(length, 0)?;
    describe(&packets, KeptSamples { delay: 0, length })
}

/// Whether another frame's sync code, or the start of one, follows the last whole frame.
fn ends_within_a_frame(data: Data<'_>, last_frame: &[u8]) -> Result<bool> {
    let tail = data.read_at(data.size().saturating_sub(TAIL_BYTES as u64), TAIL_BYTES)?;
    let Some(position) = memchr::memmem::rfind(&tail, last_frame) else {
        return Ok(false);
    };
    let rest = &tail[position + last_frame.len()..];
    Ok(matches!(rest, [0xff] | [0xff, 0xf8 | 0xf9, ..]))
}
