//! Which of a track's decoded samples are the signal.
//!
//! The track's *edit list* says which stretches are played, and so leaves out the encoder's delay.
//! iTunes writes a tag instead. FFmpeg states the padding exactly only in the duration of the last
//! packet, since its edit lists count in milliseconds.

use std::ops::Range;

use super::boxes::{Mp4Box, NAME, VERSION_BYTES};
use super::tags::{VALUE_OFFSET, find_tag_list};
use super::track::SoundTrack;
use crate::error::Result;
use crate::shared::compressed::packets::rescale;
use crate::shared::refusal::holds_unread;

/// An end that leaves nothing out.
const OPEN_END: u64 = u64::MAX;
/// A speed of 1, with 16 bits after the point.
const NORMAL_SPEED: u64 = 1 << 16;

/// What the `stts` box says, in the track's ticks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Durations {
    total: u64,
    /// That of the last packet, or 0 if it is not known.
    pub last: u64,
}

impl Durations {
    pub fn read(track: &SoundTrack<'_>) -> Result<Self> {
        let mut entries = track.tables.child(b"stts")?.numbers();
        let mut durations = Self::default();
        for _ in 0..entries.take(4)? {
            let count = entries.take(4)?;
            durations.last = entries.take(4)?;
            durations.total = durations.total.saturating_add(count * durations.last);
        }
        Ok(durations)
    }
}

/// The stretches of `track` that are the signal, in its ticks. There are none if it does not say.
pub(super) fn stated_stretches(
    track: &SoundTrack<'_>,
    durations: Durations,
) -> Result<Vec<Range<u64>>> {
    let edits = match track.track.find(&[b"edts", b"elst"])? {
        Some(list) => read_edits(track, list, durations)?,
        None => Vec::new(),
    };
    if matches!(edits[..], [] | [Range { start: 0, .. }])
        && let Some(stretch) = read_itunes_tag(track.movie)?
    {
        return Ok(vec![stretch]);
    }
    Ok(edits)
}

fn read_edits(
    track: &SoundTrack<'_>,
    list: Mp4Box<'_>,
    durations: Durations,
) -> Result<Vec<Range<u64>>> {
    let movie_rate = track.movie.child(b"mvhd")?.number_after_times()?;
    let in_track_ticks = |duration| rescale(duration, movie_rate, track.ticks_per_second);
    // The durations in a fragmented file were written before the fragments were known.
    let is_fragmented = track.movie.find(&[b"mvex"])?.is_some();

    let width = list.time_width()?;
    let no_media = u64::MAX >> (u64::BITS as usize - 8 * width);
    let mut entries = list.numbers();
    let mut edits: Vec<Range<u64>> = Vec::new();

    for _ in 0..entries.take(4)? {
        let duration = entries.take(width)?;
        let start = entries.take(width)?;
        let speed = entries.take(4)?;
        // Such an edit only makes the sound begin later than the film.
        if start == no_media {
            continue;
        }

        let mut end = start.saturating_add(in_track_ticks(duration));
        let reaches_the_end = end.saturating_add(in_track_ticks(1)) > durations.total;
        if duration == 0 || is_fragmented || reaches_the_end {
            end = OPEN_END;
        }
        let goes_back = edits.last().is_some_and(|previous| start < previous.end);
        if goes_back || !matches!(speed, 0 | NORMAL_SPEED) {
            return Err(holds_unread(
                NAME,
                "a list of edits that repeats, reorders or slows sound",
            ));
        }
        edits.push(start..end);
    }
    Ok(edits)
}

/// The stretch that the tag `iTunSMPB` states. Its text is numbers in hexadecimal: a zero, the
/// delay, the padding and the signal's length.
fn read_itunes_tag(movie: Mp4Box<'_>) -> Result<Option<Range<u64>>> {
    let Some(list) = find_tag_list(movie)? else {
        return Ok(None);
    };

    let mut items = list.children();
    while let Some(item) = items.find(b"----")? {
        if let Some(name) = item.find(&[b"name"])?
            && name.after(VERSION_BYTES).bytes()? == b"iTunSMPB"
            && let Some(value) = item.find(&[b"data"])?
        {
            return Ok(parse_itunes_text(&value.after(VALUE_OFFSET).bytes()?));
        }
    }
    Ok(None)
}

fn parse_itunes_text(text: &[u8]) -> Option<Range<u64>> {
    let words = str::from_utf8(text).ok()?.split_whitespace();
    let mut numbers = words.map(|word| u64::from_str_radix(word, 16).ok());
    let delay = numbers.nth(1)??;
    match numbers.nth(1)?? {
        0 => Some(delay..OPEN_END),
        length => Some(delay..delay.checked_add(length)?),
    }
}
