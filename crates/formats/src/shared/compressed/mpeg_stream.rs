//! Reads a chain of MPEG audio frames: an MP3 or MP2 file, or the samples of a WAV file.

use std::ops::Range;

use polyrate_storage::Data;

use super::decode::describe;
use super::frame_chain::{FrameChain, Link};
use super::packets::{PacketStream, Packets};
use super::xing::InfoFrame;
use crate::error::Result;
use crate::model::header::Header;
use crate::model::note::{Note, NoteKind};
use crate::model::options::ReadOptions;
use crate::shared::codec::interface::Codec;
use crate::shared::codec::mpeg::MpegCodec;
use crate::shared::codec::mpeg_frame::MpegFrame;
use crate::shared::refusal::{cut_before_samples, damaged};

/// The place in a chain of the frame that `bytes` begin with.
pub(crate) fn parse_link(bytes: &[u8]) -> Option<Link> {
    let frame = MpegFrame::parse(bytes)?;
    Some(Link {
        size: frame.size,
        fixed_bits: frame.hertz << 2 | u32::from(frame.layer),
    })
}

/// The frames that one run of an encoder made. Files that have been joined have several.
struct Recording {
    /// Its first frame, if that only describes the others.
    info: InfoFrame,
    /// Where its samples lie among those of the whole chain.
    samples: Range<u64>,
}

impl Recording {
    fn starting_at(position: u64, info: InfoFrame) -> Self {
        Self {
            info,
            samples: position..position,
        }
    }

    fn length(&self) -> u64 {
        self.samples.end - self.samples.start
    }

    /// The samples that it should have, if it has fewer.
    fn unmet_promise(&self, frame_length: u64) -> Option<u64> {
        // Encoders that state no delay differ on whether the first frame is counted.
        let slack = if self.info.delay == 0 {
            frame_length
        } else {
            0
        };
        let promised = self.info.frame_count * frame_length;
        (self.length() + slack < promised).then_some(promised)
    }

    /// Its samples less the encoder's delay and padding, and then those of any frames past the
    /// stated count. The latter come from a file without such a count that was joined to it.
    fn kept(&self, frame_length: u64) -> [Range<u64>; 2] {
        let Range { start, end } = self.samples;
        let stated_end = match self.info.frame_count {
            0 => end,
            count => start + count * frame_length,
        };
        let signal_end = stated_end.saturating_sub(self.info.padding).min(end);
        [start + self.info.delay..signal_end, stated_end..end]
    }
}

/// The frames that hold sound.
struct SoundFrames<'a> {
    chain: FrameChain<'a>,
    frame: Vec<u8>,
}

impl Packets for SoundFrames<'_> {
    fn next(&mut self) -> Result<Option<&[u8]>> {
        while let Some(frame) = self.chain.next()? {
            if InfoFrame::parse(frame).is_none() {
                frame.clone_into(&mut self.frame);
                return Ok(Some(&self.frame));
            }
        }
        Ok(None)
    }
}

/// Describes the frames that lie at `bytes` in the file `data`.
pub(crate) fn read_frames(
    data: Data<'_>,
    bytes: Range<u64>,
    options: &ReadOptions,
) -> Result<Header> {
    let size = bytes.end.saturating_sub(bytes.start);
    let frames = data.part(bytes.start, size);
    let mut chain = FrameChain::new(parse_link, frames);

    let Some(first_frame) = chain.next()? else {
        return Err(cut_before_samples("MP3"));
    };
    let mut codec = MpegCodec::new(first_frame)?;
    let frame_length = codec.count_samples(first_frame)?;

    let mut chain = FrameChain::new(parse_link, frames);
    let recordings = find_recordings(&mut chain, &mut codec)?;
    let notes = check_completeness(codec.name(), &chain, &recordings, frame_length, options)?;

    let kept = recordings
        .iter()
        .flat_map(|recording| recording.kept(frame_length));
    let stream = PacketStream::new(Box::new(codec), kept, move |data| {
        Ok(Box::new(SoundFrames {
            chain: FrameChain::new(parse_link, data.part(bytes.start, size)),
            frame: Vec::new(),
        }))
    });

    let mut header = describe(codec.name(), vec![stream])?;
    header.notes = notes;
    Ok(header)
}

fn find_recordings(chain: &mut FrameChain<'_>, codec: &mut MpegCodec) -> Result<Vec<Recording>> {
    let mut recordings = Vec::new();
    let mut current = Recording::starting_at(0, InfoFrame::default());

    while let Some(frame) = chain.next()? {
        match InfoFrame::parse(frame) {
            Some(info) => {
                let next = Recording::starting_at(current.samples.end, info);
                // A program that rewrites the file may put its own such frame before the old one.
                if current.length() > 0 {
                    recordings.push(current);
                }
                current = next;
            }
            None => current.samples.end += codec.count_samples(frame)?,
        }
    }
    recordings.push(current);
    Ok(recordings)
}

/// Refuses a file that lacks frames, and returns the notes on what can be lived with.
fn check_completeness(
    name: &str,
    chain: &FrameChain<'_>,
    recordings: &[Recording],
    frame_length: u64,
    options: &ReadOptions,
) -> Result<Vec<Note>> {
    // Many MP3 files that every player takes have stray bytes, or end within a frame.
    let is_lenient = name == "MP3";
    let mut notes = Vec::new();

    let mut shortfall = None;
    for recording in recordings {
        if let Some(promised) = recording.unmet_promise(frame_length) {
            let length = recording.length();
            shortfall = Some(format!(
                "it promises {promised} samples, but holds {length}"
            ));
        }
    }

    if let Some(offset) = chain.first_gap {
        let gap = format!("its frames break off near byte {offset}");
        if shortfall.is_some() || !is_lenient {
            return Err(damaged(name, gap));
        }
        let text = format!("{gap}, and go on later: sound may be missing there");
        notes.push(Note::new(NoteKind::Incomplete, text));
    }

    if let Some(shortfall) = shortfall {
        notes.push(options.keep_truncated(name, shortfall)?);
    } else if chain.is_cut && is_lenient {
        let text = "it ends within a frame, which was left out: it may be truncated";
        notes.push(Note::new(NoteKind::Incomplete, text));
    } else if chain.is_cut {
        notes.push(options.keep_truncated(name, "it ends within a frame")?);
    }
    Ok(notes)
}
