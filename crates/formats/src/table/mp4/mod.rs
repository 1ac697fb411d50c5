//! MP4, M4A and QuickTime: the main track of sound, perhaps beside a film.

mod boxes;
mod description;
mod fragments;
mod tables;
mod tags;
mod track;
mod trimming;

use std::ops::Range;

use polyrate_storage::Data;

use self::boxes::NAME;
use self::track::{Mp4Packets, SoundTrack};
use self::trimming::{Durations, stated_stretches};
use super::wav;
use crate::error::Result;
use crate::model::entry::{FormatEntry, FormatProbe, Reading};
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::binary::has_at;
use crate::shared::codec::setup::CodecSetup;
use crate::shared::compressed::decode::describe;
use crate::shared::compressed::packets::{
    CountedPackets, PacketStream, count_samples, note_on_tracks, rescale,
};

/// Where a box has its type.
const TYPE_OFFSET: usize = 4;
/// The boxes that an old QuickTime file, or a segment of a stream, begins with in place of `ftyp`.
const OTHER_FIRST_BOXES: [&[u8]; 6] = [b"moov", b"mdat", b"wide", b"free", b"styp", b"moof"];

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "m4a",
    title: "MP4",
    description: "MP4 or M4A",
    extensions: &["m4a", "m4b", "m4r", "m4v", "mp4", "mov", "3gp", "3g2"],
    media_types: &["audio/mp4"],
    probe: FormatProbe {
        signature: Some(|start| start.starts_with(b"\0\0") && has_at(start, TYPE_OFFSET, b"ftyp")),
        marker: Some(|start, _| Ok(has_other_first_box(start))),
        is_silent: Some(track::is_silent),
        ..FormatProbe::NONE
    },
    ..wav::answered_as_wav(Reading::AnyOrder(read_header))
};

/// Text may have the same four letters, but has no zero before them.
fn has_other_first_box(start: &[u8]) -> bool {
    let is_known = |kind: &&[u8]| has_at(start, TYPE_OFFSET, kind);
    start.starts_with(b"\0") && OTHER_FIRST_BOXES.iter().any(is_known)
}

fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let track = SoundTrack::find(data)?;
    let setup = track.codec_setup()?;
    let mut frame_size = None;
    if let CodecSetup::Pcm(codec) = &setup {
        frame_size = Some(codec.stored_frame_size());
    }

    let mut packets = track.packets(frame_size)?;
    let counted = count_samples(NAME, setup, &mut packets)?;
    let durations = Durations::read(&track)?;
    let mut length = counted.length;
    // The other codecs make their last packet as short as it needs to be.
    if counted.codec.is_lossy() && !packets.is_cut() {
        length -= padding(&track, &counted, &packets, durations);
    }

    let hertz = counted.codec.format().hertz.into();
    let in_samples = |ticks| rescale(ticks, track.ticks_per_second, hertz).min(length);
    let mut kept: Vec<Range<u64>> = stated_stretches(&track, durations)?
        .into_iter()
        .map(|stretch| in_samples(stretch.start)..in_samples(stretch.end))
        .collect();
    let delay = counted.codec.delay();
    match kept.first_mut() {
        None => kept.push(delay..length),
        // A muxer that does not know the encoder's delay writes an edit from the very start.
        Some(first) if first.start == 0 => first.start = delay.min(first.end),
        Some(_) => {}
    }

    let stream = PacketStream::new(counted.codec, kept, move |data| {
        Ok(Box::new(SoundTrack::find(data)?.packets(frame_size)?))
    });
    let mut header = describe(NAME, vec![stream])?;
    if packets.is_cut() {
        let cut = format!("it breaks off after {length} samples");
        header.notes.push(options.keep_truncated(NAME, cut)?);
    }
    // Damaged tags do not harm the sound.
    header.metadata.tags = tags::read_tags(track.movie).unwrap_or_default();
    header.notes.extend(note_on_tracks(track.track_count));
    Ok(header)
}

/// The samples by which the last packet decodes to more than its stated duration.
fn padding(
    track: &SoundTrack<'_>,
    counted: &CountedPackets,
    packets: &Mp4Packets<'_>,
    durations: Durations,
) -> u64 {
    let in_fragment = packets.fragments.as_ref().and_then(|all| all.last_duration);
    let duration = in_fragment.unwrap_or(durations.last);
    let hertz = counted.codec.format().hertz.into();
    let in_samples = |ticks| rescale(ticks, track.ticks_per_second, hertz);

    // A clock that is coarser than the samples rounds every duration.
    if duration == 0 || in_samples(duration + 1) > counted.last_packet_length {
        return 0;
    }
    counted.last_packet_length - in_samples(duration)
}
