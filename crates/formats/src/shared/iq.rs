//! I/Q pairs of integers to floats on the ±1 scale, and back.

use polyrate_core::{Dtype, Scalar, with_scalar};
use polyrate_storage::Data;

use super::binary::{convert_each, rounded_bytes};
use super::pcm::read::PcmReader;
use crate::error::Result;
use crate::fail;
use crate::model::header::{Reader, Samples};
use crate::model::iq::IqType;

/// The numbers that are converted at a time: few enough to stay in the cache.
const NUMBERS_PER_STEP: usize = 1 << 14;

/// The stored integer `v` stands for `(v − zero) / full_scale`.
#[derive(Clone, Copy, Debug)]
struct IqScale {
    zero: f64,
    full_scale: f64,
    lowest: f64,
    highest: f64,
}

impl IqScale {
    /// Unsigned samples have their zero between the two middle values, as the converters of
    /// RTL-SDR dongles do. To take it for the upper one would leave a spike at 0 Hz.
    fn of(iq: IqType) -> Self {
        let half = (1u64 << (8 * iq.part.size() - 1)) as f64;
        if matches!(iq.part, Dtype::Uint8 | Dtype::Uint16 | Dtype::Uint32) {
            Self {
                zero: half - 0.5,
                full_scale: half - 0.5,
                lowest: 0.0,
                highest: 2.0 * half - 1.0,
            }
        } else {
            Self {
                zero: 0.0,
                full_scale: half,
                lowest: -half,
                highest: half - 1.0,
            }
        }
    }
}

impl IqType {
    /// The float that one step of its integers stands for.
    pub fn step(self) -> f64 {
        IqScale::of(self).full_scale.recip()
    }
}

/// Reads pairs of integers as complex floats.
#[derive(Debug)]
pub(crate) struct IqReader {
    pub iq: IqType,
    /// The integers, of which a frame has two for each channel.
    pub parts: PcmReader,
}

impl IqReader {
    fn scale<'a>(&self, parts: Box<dyn Samples + 'a>) -> Box<dyn Samples + 'a> {
        Box::new(IqSamples {
            iq: self.iq,
            parts,
            stored: vec![0; NUMBERS_PER_STEP],
        })
    }
}

impl Reader for IqReader {
    fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        Ok(self.scale(self.parts.samples(data)?))
    }

    fn samples_from_pipe<'a>(
        &self,
        pipe: Box<dyn std::io::Read + 'a>,
    ) -> Result<Box<dyn Samples + 'a>> {
        Ok(self.scale(self.parts.samples_from_pipe(pipe)?))
    }

    fn is_length_known(&self) -> bool {
        self.parts.is_length_known()
    }

    fn cost_per_sample(&self) -> f64 {
        0.0
    }
}

struct IqSamples<'a> {
    iq: IqType,
    parts: Box<dyn Samples + 'a>,
    /// The integers of one step, in words that are aligned for any of their types.
    stored: Vec<u32>,
}

impl Samples for IqSamples<'_> {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        let part_size = self.iq.part.size();
        let float_size = self.iq.float().size();

        let mut filled = 0;
        for out in block.chunks_mut(NUMBERS_PER_STEP * float_size) {
            let wanted = out.len() / float_size * part_size;
            let stored = &mut bytemuck::cast_slice_mut(&mut self.stored)[..wanted];
            let count = self.parts.read(stored)?;
            with_scalar!(self.iq.part, S => {
                to_floats::<S>(self.iq, bytemuck::cast_slice(&stored[..count]), out);
            });

            filled += count / part_size * float_size;
            if count < wanted {
                break;
            }
        }
        Ok(filled)
    }
}

fn to_floats<S: Scalar>(iq: IqType, stored: &[S], out: &mut [u8]) {
    let IqScale {
        zero, full_scale, ..
    } = IqScale::of(iq);

    if iq.float() == Dtype::Float32 {
        let (out, _) = out.as_chunks_mut();
        for (number, out) in stored.iter().zip(out) {
            *out = ((number.to::<f32>() - zero as f32) / full_scale as f32).to_le_bytes();
        }
    } else {
        let (out, _) = out.as_chunks_mut();
        for (number, out) in stored.iter().zip(out) {
            *out = ((number.to::<f64>() - zero) / full_scale).to_le_bytes();
        }
    }
}

/// Rounds `floats`, which are of the type that `iq` has in memory, to its integers in `out`.
/// Returns how many of them were out of range.
pub(crate) fn to_integers(iq: IqType, floats: &[u8], out: &mut Vec<u8>) -> Result<u64> {
    out.resize(floats.len() / iq.float().size() * iq.part.size(), 0);
    let scale = IqScale::of(iq);
    let single = |bytes| f64::from(f32::from_le_bytes(bytes));
    match iq.part.size() {
        1 => quantise::<4, 1>(scale, floats, out, single),
        2 => quantise::<4, 2>(scale, floats, out, single),
        _ => quantise::<8, 4>(scale, floats, out, f64::from_le_bytes),
    }
}

fn quantise<const FROM: usize, const TO: usize>(
    scale: IqScale,
    floats: &[u8],
    out: &mut [u8],
    read: impl Fn([u8; FROM]) -> f64,
) -> Result<u64> {
    let scaled = |bytes| read(bytes) * scale.full_scale + scale.zero;
    convert_each(floats, out, |bytes| {
        rounded_bytes::<TO>(scaled(bytes).clamp(scale.lowest, scale.highest))
    });

    let mut clipped = 0;
    let mut has_nan = false;
    let (numbers, _) = floats.as_chunks();
    for &number in numbers {
        let value = scaled(number);
        clipped += u64::from((value < scale.lowest - 0.5) | (value > scale.highest + 0.5));
        has_nan |= value.is_nan();
    }
    if has_nan {
        fail!(
            Input,
            "the input holds NaN or infinity, and pairs of integers cannot: pass \
             `nan=interpolate`, or `dtype=cf32`"
        );
    }
    Ok(clipped)
}
