//! Samples from a source that gives only whole *frames*: one instant of all channels.

use super::header::Samples;
use super::note::Note;
use crate::error::Result;

/// A source of whole frames.
pub trait FrameSource {
    /// The bytes of a frame.
    fn frame_size(&self) -> usize;

    /// Puts some frames into `out`, which has room for at least one, and returns their bytes.
    /// Those are 0 only at the end.
    fn read_frames(&mut self, out: &mut [u8]) -> Result<usize>;

    /// As [`Samples::take_notes`].
    fn take_notes(&mut self) -> Vec<Note> {
        Vec::new()
    }
}

/// Fills blocks of any size from a [`FrameSource`].
pub struct FrameSamples<S> {
    source: S,
    /// The rest of a frame within which the last block ended.
    split_frame: Vec<u8>,
}

impl<S> FrameSamples<S> {
    /// The samples of `source`.
    pub fn new(source: S) -> Self {
        Self {
            source,
            split_frame: Vec::new(),
        }
    }
}

impl<S: FrameSource> Samples for FrameSamples<S> {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        let frame_size = self.source.frame_size();
        let mut filled = 0;
        while filled < block.len() {
            let out = &mut block[filled..];
            let count = if self.split_frame.is_empty() && out.len() >= frame_size {
                self.source.read_frames(out)?
            } else {
                if self.split_frame.is_empty() {
                    self.split_frame.resize(frame_size, 0);
                    let size = self.source.read_frames(&mut self.split_frame)?;
                    self.split_frame.truncate(size);
                }
                let count = out.len().min(self.split_frame.len());
                out[..count].copy_from_slice(self.split_frame.drain(..count).as_slice());
                count
            };

            if count == 0 {
                break;
            }
            filled += count;
        }
        Ok(filled)
    }

    fn take_notes(&mut self) -> Vec<Note> {
        self.source.take_notes()
    }
}
