//! Reads a run of binary samples, from a file or a pipe.

use std::io::{self, Read};

use polyrate_storage::{Data, read_up_to};

use super::coding::{Coding, StoredType};
use crate::error::Result;
use crate::fail;
use crate::model::header::{Reader, Samples, real_size};
use crate::model::note::Note;
use crate::model::truncated::KEEP_REMEDY;
use crate::shared::binary::{ByteOrder, swap_bytes};

/// The real numbers that are decoded at a time: few enough to stay in the cache.
const NUMBERS_PER_STEP: usize = 1 << 14;

/// Where and how a file stores its samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PcmReader {
    pub stored: StoredType,
    pub byte_order: ByteOrder,
    /// Where the first sample lies.
    pub offset: u64,
    /// The bytes of all samples; `None` for all that a pipe still brings.
    pub size: Option<u64>,
    /// The bytes of a *frame*: one sample of every channel.
    pub frame_size: u64,
    pub ending: Ending,
}

/// What may follow the last sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Nothing,
    /// More chunks, or the byte that makes a chunk's size even.
    Chunks,
    /// The start of a frame, in a truncated file that is kept.
    PartialFrame,
}

impl Ending {
    /// The ending of a file that has nothing after its samples, unless it has the note on a cut.
    pub fn after_cut(note: Option<&Note>) -> Self {
        match note {
            Some(_) => Self::PartialFrame,
            None => Self::Nothing,
        }
    }

    /// Whether `size` bytes are whole frames, but for the padding that this ending allows.
    pub fn allows(self, size: u64, frame_size: u64) -> bool {
        let is_padded = self == Self::Chunks && size.is_multiple_of(2) && size % frame_size == 1;
        size.is_multiple_of(frame_size) || is_padded
    }
}

impl PcmReader {
    /// Decodes `input`, which stands at the first sample.
    fn decode<'a>(self, input: impl Read + 'a) -> Box<dyn Samples + 'a> {
        Box::new(PcmSamples {
            input,
            pcm: self,
            bytes_read: 0,
            scratch: Vec::new(),
        })
    }
}

impl Reader for PcmReader {
    fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        Ok(self.decode(data.skip(self.offset).reader()))
    }

    fn samples_from_pipe<'a>(&self, mut pipe: Box<dyn Read + 'a>) -> Result<Box<dyn Samples + 'a>> {
        let mut header = pipe.by_ref().take(self.offset);
        io::copy(&mut header, &mut io::sink())?;
        Ok(self.decode(pipe))
    }

    fn native_samples<'a>(&self, data: Data<'a>) -> Option<Data<'a>> {
        if self.stored.coding != Coding::Plain || self.byte_order != ByteOrder::Little {
            return None;
        }
        Some(data.part(self.offset, self.size?))
    }

    fn binary_offset(&self) -> Option<u64> {
        Some(self.offset)
    }

    fn is_length_known(&self) -> bool {
        self.size.is_some()
    }

    fn cost_per_sample(&self) -> f64 {
        0.0
    }
}

struct PcmSamples<R> {
    input: R,
    pcm: PcmReader,
    bytes_read: u64,
    /// The stored bytes of one step, where they need decoding.
    scratch: Vec<u8>,
}

impl<R: Read> PcmSamples<R> {
    /// Reads as many stored numbers as fit `out`, and returns the bytes of `out` that they fill.
    fn read_step(&mut self, out: &mut [u8]) -> Result<usize> {
        let coding = self.pcm.stored.coding;
        let stored_size = self.pcm.stored.real_size();
        let memory_size = real_size(self.pcm.stored.dtype);

        let mut wanted = out.len() / memory_size * stored_size;
        if let Some(size) = self.pcm.size {
            wanted = (wanted as u64).min(size - self.bytes_read) as usize;
        }

        // Plain numbers are read straight into their place.
        let buffer = if coding == Coding::Plain {
            &mut out[..wanted]
        } else {
            self.scratch.resize(wanted, 0);
            &mut self.scratch[..]
        };
        let got = read_up_to(&mut self.input, buffer)?;
        self.bytes_read += got as u64;

        let mut numbers = got / stored_size;
        if self.pcm.byte_order == ByteOrder::Big {
            swap_bytes(&mut buffer[..numbers * stored_size], stored_size);
        }
        if coding != Coding::Plain {
            let stored = &self.scratch[..numbers * stored_size];
            coding.decode(stored, &mut out[..numbers * memory_size]);
        }

        if got < wanted {
            let padding = self.check_early_end()?;
            numbers = numbers.saturating_sub(padding / stored_size);
        } else {
            self.check_nothing_follows()?;
        }
        Ok(numbers * memory_size)
    }

    /// Checks that the input may end here, and returns the bytes of padding that were read.
    fn check_early_end(&self) -> Result<usize> {
        let read = self.bytes_read;
        let frame_size = self.pcm.frame_size;

        if let Some(size) = self.pcm.size {
            fail!(
                Input,
                "the input is truncated: it ends after {read} of its {size} bytes of samples. \
                 {KEEP_REMEDY}"
            );
        }
        if !self.pcm.ending.allows(read, frame_size) {
            fail!(
                Input,
                "the input ends after {read} bytes, within a frame of {frame_size}: it is \
                 truncated, or its type or channels are not as stated. {KEEP_REMEDY}"
            );
        }
        Ok((read % frame_size) as usize)
    }

    /// Once all samples have been read, checks that the input ends if it must.
    fn check_nothing_follows(&mut self) -> Result<()> {
        let must_end = self.pcm.size == Some(self.bytes_read) && self.pcm.ending == Ending::Nothing;
        if must_end && self.input.read(&mut [0])? != 0 {
            fail!(
                Input,
                "more bytes follow the {} that the header describes: send one array at a time",
                self.bytes_read
            );
        }
        Ok(())
    }
}

impl<R: Read> Samples for PcmSamples<R> {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        if self.pcm.stored.coding == Coding::Plain {
            return self.read_step(block);
        }

        let mut filled = 0;
        for out in block.chunks_mut(NUMBERS_PER_STEP * real_size(self.pcm.stored.dtype)) {
            let count = self.read_step(out)?;
            filled += count;
            if count < out.len() {
                break;
            }
        }
        Ok(filled)
    }
}
