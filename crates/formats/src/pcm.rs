//! Binary samples: the ways that WAV, NPY and headerless files store them.

use std::io::Read;

use polyrate_core::{Dtype, Spec};

use crate::data::read_up_to;
use crate::npz::Packing;
use crate::{Result, Samples, fail};

/// The most chunks that may come before the samples of a WAV or AIFF file.
pub(crate) const MAX_CHUNKS: usize = 100_000;

/// An unsigned number of any width.
pub(crate) fn number(bytes: &[u8], big_endian: bool) -> u64 {
    let push = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
    if big_endian {
        bytes.iter().fold(0, push)
    } else {
        bytes.iter().rev().fold(0, push)
    }
}

/// How one real number is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coding {
    /// As it is in memory, but for the byte order.
    Plain,
    /// 24 bits in three bytes.
    Packed24,
    /// 24 bits at the low end of four bytes, as ALSA records them.
    Low24,
    MuLaw,
    ALaw,
    /// IEEE binary16.
    Half,
    /// The 80 bits of an x87 register, padded to this many bytes.
    Extended(usize),
    /// IEEE binary128.
    Quad,
}

/// Where and how a file stores its samples.
#[derive(Clone, Debug)]
pub(crate) struct Stored {
    pub offset: u64,
    /// The stored bytes; `None` for all that a pipe still brings.
    pub size: Option<u64>,
    pub coding: Coding,
    pub big_endian: bool,
    /// Where the whole file is a member of a zip archive: how it is packed.
    pub packing: Option<Packing>,
    pub ending: Ending,
}

/// What may follow the last sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Nothing,
    /// More chunks, or a byte that makes the size even.
    Riff,
}

/// The bytes of one real number of `dtype` in memory.
fn held(dtype: Dtype) -> usize {
    dtype.size() / (1 + usize::from(dtype.is_complex()))
}

impl Coding {
    /// The bytes of one stored real number.
    fn width(self, dtype: Dtype) -> usize {
        match self {
            Self::Plain | Self::Low24 => held(dtype),
            Self::Packed24 => 3,
            Self::MuLaw | Self::ALaw => 1,
            Self::Half => 2,
            Self::Extended(width) => width,
            Self::Quad => 16,
        }
    }

    /// The bytes of one stored sample.
    pub fn size(self, dtype: Dtype) -> usize {
        self.width(dtype) * (dtype.size() / held(dtype))
    }

    fn decode(self, stored: &[u8], out: &mut [u8]) {
        match self {
            Self::Plain => out.copy_from_slice(stored),
            Self::Packed24 => map(stored, out, |[a, b, c]| {
                (i32::from_le_bytes([0, a, b, c]) >> 8).to_le_bytes()
            }),
            Self::Low24 => map(stored, out, |bytes| {
                (i32::from_le_bytes(bytes) << 8 >> 8).to_le_bytes()
            }),
            Self::MuLaw => map(stored, out, |[code]| mu_law(code).to_le_bytes()),
            Self::ALaw => map(stored, out, |[code]| a_law(code).to_le_bytes()),
            Self::Half => map(stored, out, |bytes| {
                half(u16::from_le_bytes(bytes)).to_le_bytes()
            }),
            Self::Extended(12) => map(stored, out, |bytes: [u8; 12]| {
                extended(&bytes).to_le_bytes()
            }),
            Self::Extended(_) => map(stored, out, |bytes: [u8; 16]| {
                extended(&bytes).to_le_bytes()
            }),
            Self::Quad => map(stored, out, |bytes| {
                quad(u128::from_le_bytes(bytes)).to_le_bytes()
            }),
        }
    }
}

/// Fills `to` with `convert` of each group of bytes in `from`.
pub(crate) fn map<const A: usize, const B: usize>(
    from: &[u8],
    to: &mut [u8],
    convert: impl Fn([u8; A]) -> [u8; B],
) {
    for (from, to) in from.as_chunks().0.iter().zip(to.as_chunks_mut().0) {
        *to = convert(*from);
    }
}

fn swap_bytes(bytes: &mut [u8], width: usize) {
    fn each<const N: usize>(bytes: &mut [u8]) {
        bytes
            .as_chunks_mut::<N>()
            .0
            .iter_mut()
            .for_each(|number| number.reverse());
    }
    match width {
        2 => each::<2>(bytes),
        4 => each::<4>(bytes),
        8 => each::<8>(bytes),
        _ => bytes.chunks_exact_mut(width).for_each(<[u8]>::reverse),
    }
}

/// G.711: a sign, a segment of three bits and a step of four, all inverted.
fn mu_law(code: u8) -> i16 {
    let (segment, step) = (!code >> 4 & 7, i16::from(!code & 15));
    let magnitude = ((2 * step + 33) << segment) - 33;
    if code < 128 {
        -4 * magnitude
    } else {
        4 * magnitude
    }
}

/// G.711: as µ-law, but every other bit is inverted and the first two segments have one slope.
fn a_law(code: u8) -> i16 {
    let (segment, step) = ((code ^ 0x55) >> 4 & 7, i16::from((code ^ 0x55) & 15));
    let magnitude = if segment == 0 {
        2 * step + 1
    } else {
        (2 * step + 33) << (segment - 1)
    };
    if code < 128 {
        -8 * magnitude
    } else {
        8 * magnitude
    }
}

fn half(bits: u16) -> f32 {
    let shifted = u32::from(bits & 0x7fff) << 13;
    // The product moves the exponent's bias from 15 to 127, for subnormal numbers too.
    let magnitude = match bits & 0x7c00 {
        0x7c00 => f32::from_bits(shifted | 0x7f80_0000),
        _ => f32::from_bits(shifted) * f32::from_bits((127 + 112) << 23),
    };
    if bits >> 15 == 1 {
        -magnitude
    } else {
        magnitude
    }
}

/// A float with a sign and 15 bits of exponent in `top`, and 63 bits after the point in `mantissa`.
fn wide(top: u16, mantissa: u64) -> f64 {
    let exponent = i32::from(top & 0x7fff) - 16383;
    let magnitude = match exponent {
        16384 if mantissa << 1 == 0 => f64::INFINITY,
        16384 => f64::NAN,
        // In two steps, so that neither factor leaves the range before the product does.
        _ => {
            mantissa as f64 / 2f64.powi(63)
                * 2f64.powi(exponent / 2)
                * 2f64.powi(exponent - exponent / 2)
        }
    };
    if top >> 15 == 1 {
        -magnitude
    } else {
        magnitude
    }
}

pub(crate) fn extended(bytes: &[u8]) -> f64 {
    wide(
        u16::from_le_bytes([bytes[8], bytes[9]]),
        u64::from_le_bytes(std::array::from_fn(|i| bytes[i])),
    )
}

fn quad(bits: u128) -> f64 {
    wide((bits >> 112) as u16, (bits >> 49) as u64 | 1 << 63)
}

impl Stored {
    /// Little-endian samples that fill the rest of the input.
    pub fn new(offset: u64, size: Option<u64>, coding: Coding) -> Self {
        Self {
            offset,
            size,
            coding,
            big_endian: false,
            packing: None,
            ending: Ending::Nothing,
        }
    }

    /// Whether the stored bytes are the samples.
    pub fn is_native(&self) -> bool {
        self.coding == Coding::Plain && !self.big_endian && self.packing.is_none()
    }

    /// Decodes `reader`, which stands at the first sample.
    pub fn samples<R: Read>(&self, reader: R, spec: &Spec) -> Reader<R> {
        let channels: usize = spec.shape()[1..].iter().product();
        let frame = (channels * self.coding.size(spec.dtype())) as u64;
        Reader {
            reader,
            stored: self.clone(),
            dtype: spec.dtype(),
            frame,
            done: 0,
            scratch: Vec::new(),
        }
    }
}

/// Whether `size` bytes are whole frames, but for the byte that RIFF adds to an odd number.
pub(crate) fn is_whole(size: u64, frame: u64, ending: Ending) -> bool {
    size.is_multiple_of(frame)
        || (ending == Ending::Riff && size.is_multiple_of(2) && size % frame == 1)
}

pub(crate) struct Reader<R> {
    reader: R,
    stored: Stored,
    dtype: Dtype,
    frame: u64,
    done: u64,
    scratch: Vec<u8>,
}

/// The real numbers decoded at a time: few enough to stay in the cache.
const STEP: usize = 1 << 14;

impl<R: Read> Reader<R> {
    /// Reads as many stored numbers as fit `out`, and returns the bytes of `out` that they fill.
    fn step(&mut self, out: &mut [u8]) -> Result<usize> {
        let Stored {
            coding,
            big_endian,
            size,
            ..
        } = self.stored;
        let (width, held) = (coding.width(self.dtype), held(self.dtype));
        let left = size.map_or(u64::MAX, |size| size - self.done);
        let wanted = ((out.len() / held * width) as u64).min(left) as usize;
        let buffer = if coding == Coding::Plain {
            &mut out[..wanted]
        } else {
            self.scratch.resize(wanted, 0);
            &mut self.scratch[..]
        };
        let got = read_up_to(&mut self.reader, buffer)?;
        let numbers = got / width;
        if big_endian {
            swap_bytes(&mut buffer[..numbers * width], width);
        }
        if coding != Coding::Plain {
            coding.decode(&self.scratch[..numbers * width], &mut out[..numbers * held]);
        }
        self.done += got as u64;
        if got < wanted {
            return Ok(numbers.saturating_sub(self.end_early()? / width) * held);
        }
        if size == Some(self.done)
            && self.stored.ending == Ending::Nothing
            && self.reader.read(&mut [0])? != 0
        {
            fail!(
                Input,
                "more bytes follow the {} that the header describes: send one array at a time",
                self.done
            );
        }
        Ok(numbers * held)
    }

    /// Checks that the input may end here, and returns the bytes of padding that were read.
    fn end_early(&self) -> Result<usize> {
        let Self { done, frame, .. } = *self;
        match self.stored.size {
            Some(size) => fail!(
                Input,
                "the input is truncated: it ends after {done} of its {size} bytes of samples"
            ),
            None if is_whole(done, frame, self.stored.ending) => Ok((done % frame) as usize),
            None => fail!(
                Input,
                "the input ends after {done} bytes, within a frame of {frame}: it is truncated, or its type or \
                 channels are not as stated"
            ),
        }
    }
}

impl<R: Read> Samples for Reader<R> {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        if self.stored.coding == Coding::Plain {
            return self.step(block);
        }
        let mut filled = 0;
        for out in block.chunks_mut(STEP * held(self.dtype)) {
            let count = self.step(out)?;
            filled += count;
            if count < out.len() {
                break;
            }
        }
        Ok(filled)
    }
}
