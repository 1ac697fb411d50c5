//! Matroska and WebM: the main track of sound, perhaps beside a film.

mod blocks;
mod ebml;
mod segment;
mod tracks;

use polyrate_storage::Data;

use self::blocks::TrackPackets;
use self::ebml::NAME;
use self::segment::SegmentWalk;
use self::tracks::{TrackEntry, read_sound_tracks};
use super::wav;
use crate::error::Result;
use crate::model::entry::{FormatEntry, FormatProbe, Reading};
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::codec::setup::CodecSetup;
use crate::shared::compressed::decode::describe;
use crate::shared::compressed::packets::{PacketStream, Packets, note_on_tracks, rescale};
use crate::shared::refusal::{cut_before_samples, holds_no_sound};

const NANOSECONDS_PER_SECOND: u64 = 1_000_000_000;

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "webm",
    title: "WebM",
    description: "WebM or Matroska",
    extensions: &["webm", "weba", "mka", "mkv"],
    media_types: &["audio/webm", "audio/matroska"],
    probe: FormatProbe {
        signature: Some(|start| start.starts_with(segment::MAGIC)),
        is_silent: Some(is_silent),
        ..FormatProbe::NONE
    },
    ..wav::answered_as_wav(Reading::AnyOrder(read_header))
};

fn is_silent(data: Data<'_>) -> bool {
    read_sound_tracks(&mut SegmentWalk::new(data)).is_ok_and(|tracks| tracks.is_empty())
}

/// The track of sound that is read: the first that is marked as a default, or else the first.
struct MainTrack<'a> {
    entry: TrackEntry,
    packets: TrackPackets<'a>,
    /// How many tracks of sound there are in all.
    track_count: usize,
}

impl<'a> MainTrack<'a> {
    fn open(data: Data<'a>) -> Result<Self> {
        let mut walk = SegmentWalk::new(data);
        let mut entries = read_sound_tracks(&mut walk)?;
        let track_count = entries.len();
        if track_count == 0 {
            return Err(holds_no_sound(NAME));
        }

        let index = entries.iter().position(|entry| entry.is_default);
        let entry = entries.swap_remove(index.unwrap_or(0));
        Ok(Self {
            packets: TrackPackets::new(walk, &entry),
            entry,
            track_count,
        })
    }
}

fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let MainTrack {
        entry,
        mut packets,
        track_count,
    } = MainTrack::open(data)?;
    let setup = entry.codec_setup()?;
    // The delay of Vorbis is its first packet, which gives no samples anyway.
    let has_stated_delay = entry.codec_delay > 0 && !matches!(setup, CodecSetup::Vorbis(_));

    let first_packet = packets.next()?.ok_or_else(|| cut_before_samples(NAME))?;
    let mut codec = setup.into_codec(first_packet)?;
    let mut length = codec.count_samples(first_packet)?;
    let hertz = codec.format().hertz.into();
    let samples_in = |nanoseconds| rescale(nanoseconds, NANOSECONDS_PER_SECOND, hertz);

    let mut start = codec.delay();
    if has_stated_delay {
        start = samples_in(entry.codec_delay);
    }

    // Any block may end in padding, where recordings have been joined.
    let mut kept = Vec::new();
    loop {
        if packets.padding() > 0 {
            kept.push(start..length.saturating_sub(samples_in(packets.padding())));
            start = start.max(length);
        }
        match packets.next()? {
            Some(packet) => length += codec.count_samples(packet)?,
            None => break,
        }
    }
    kept.push(start..length);

    let stream = PacketStream::new(codec, kept, |data| {
        Ok(Box::new(MainTrack::open(data)?.packets))
    });
    let mut header = describe(NAME, vec![stream])?;
    if packets.walk.is_cut {
        let cut = format!("it breaks off after {length} samples");
        header.notes.push(options.keep_truncated(NAME, cut)?);
    }
    header.notes.extend(note_on_tracks(track_count));
    Ok(header)
}
