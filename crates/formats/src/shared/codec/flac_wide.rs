//! Decodes FLAC frames of 32 bits (RFC 9639, sections 4.2 and 9.2).
//!
//! Their predictions, and the side channel of joint stereo, need more bits than that. Symphonia
//! computes in 32, and so gets loud frames wrong without an error. Such files are rare, so this is
//! written plainly and not for speed.

use std::io;

use symphonia::core::io::{BitReaderLtr, ReadBitsLtr};

use super::flac_frame::{FlacFrame, JointStereo};
use super::interface::PacketDecoder;
use crate::error::Result;
use crate::shared::refusal::damaged;

const DEPTH: u32 = 32;
const SIDE_DEPTH: u32 = DEPTH + 1;

// The types of subframe. The last two have their order added, from 0 and from 1.
const CONSTANT: u32 = 0;
const VERBATIM: u32 = 1;
const FIXED: u32 = 8;
const LAST_FIXED: u32 = 12;
const LINEAR: u32 = 32;
const LAST_LINEAR: u32 = 63;

/// The coefficients of the fixed predictors, by order (section 9.2.5).
const FIXED_COEFFICIENTS: [&[i64]; 5] = [&[], &[1], &[2, -1], &[3, -3, 1], &[4, -6, 4, -1]];

/// Decodes a stream of 32 bits.
#[derive(Default)]
pub(super) struct WideFlacDecoder {
    interleaved: Vec<i32>,
}

impl WideFlacDecoder {
    fn decode_frame(&mut self, packet: &[u8]) -> io::Result<()> {
        let frame = FlacFrame::parse(packet).ok_or_else(invalid)?;
        let length = frame.length as usize;
        let side_channel = match frame.joint_stereo {
            Some(JointStereo::SideRight) => Some(0),
            Some(JointStereo::LeftSide | JointStereo::MidSide) => Some(1),
            None => None,
        };

        let mut bits = BitReaderLtr::new(&packet[frame.header_bytes..]);
        let mut channels = Vec::new();
        for channel in 0..frame.channels {
            let depth = if side_channel == Some(channel) {
                SIDE_DEPTH
            } else {
                DEPTH
            };
            channels.push(read_subframe(&mut bits, depth, length)?);
        }
        if let (Some(joint), [firsts, seconds]) = (frame.joint_stereo, &mut channels[..]) {
            for (first, second) in firsts.iter_mut().zip(seconds) {
                [*first, *second] = left_and_right(joint, *first, *second);
            }
        }

        self.interleaved.clear();
        for index in 0..length {
            for channel in &channels {
                let sample = i32::try_from(channel[index]).map_err(|_| invalid())?;
                self.interleaved.push(sample);
            }
        }
        Ok(())
    }
}

impl PacketDecoder for WideFlacDecoder {
    fn decode(&mut self, packet: &[u8]) -> Result<&[u8]> {
        match self.decode_frame(packet) {
            Ok(()) => Ok(bytemuck::cast_slice(&self.interleaved)),
            Err(_) => Err(damaged("FLAC", "a frame cannot be decoded")),
        }
    }
}

fn left_and_right(joint: JointStereo, first: i64, second: i64) -> [i64; 2] {
    match joint {
        JointStereo::LeftSide => [first, first - second],
        JointStereo::SideRight => [first + second, second],
        JointStereo::MidSide => {
            // The sum's lowest bit, which the mean has lost, is that of the difference.
            let sum = first << 1 | second & 1;
            [(sum + second) >> 1, (sum - second) >> 1]
        }
    }
}

fn invalid() -> io::Error {
    io::ErrorKind::InvalidData.into()
}

/// Reads a number of `width` bits in two's complement. That of no bits is zero.
fn read_signed(bits: &mut BitReaderLtr<'_>, width: u32) -> io::Result<i64> {
    if width == 0 {
        return Ok(0);
    }
    let unused = i64::BITS - width;
    Ok((bits.read_bits_leq64(width)? << unused).cast_signed() >> unused)
}

fn read_many(bits: &mut BitReaderLtr<'_>, width: u32, count: usize) -> io::Result<Vec<i64>> {
    (0..count).map(|_| read_signed(bits, width)).collect()
}

/// The `length` samples of one channel, each of which fits `depth` bits.
fn read_subframe(bits: &mut BitReaderLtr<'_>, depth: u32, length: usize) -> io::Result<Vec<i64>> {
    // With the zero before it.
    let kind = bits.read_bits_leq32(7)?;
    let mut wasted_bits = 0;
    if bits.read_bool()? {
        wasted_bits = bits.read_unary_zeros()? + 1;
    }
    if wasted_bits >= depth {
        return Err(invalid());
    }
    let width = depth - wasted_bits;

    let mut samples;
    match kind {
        CONSTANT => samples = vec![read_signed(bits, width)?; length],
        VERBATIM => samples = read_many(bits, width, length)?,
        FIXED..=LAST_FIXED => {
            let coefficients = FIXED_COEFFICIENTS[(kind - FIXED) as usize];
            samples = read_many(bits, width, coefficients.len())?;
            read_residual(bits, &mut samples, length)?;
            add_prediction(&mut samples, coefficients, 0, width)?;
        }
        LINEAR..=LAST_LINEAR => {
            let order = (kind - LINEAR + 1) as usize;
            samples = read_many(bits, width, order)?;
            let precision = bits.read_bits_leq32(4)? + 1;
            let shift = u32::try_from(read_signed(bits, 5)?).map_err(|_| invalid())?;
            let coefficients = read_many(bits, precision, order)?;
            read_residual(bits, &mut samples, length)?;
            add_prediction(&mut samples, &coefficients, shift, width)?;
        }
        _ => return Err(invalid()),
    }

    for sample in &mut samples {
        *sample <<= wasted_bits;
    }
    Ok(samples)
}

/// Appends the residual to the warm-up `samples`, until there are `length` (section 9.2.7).
fn read_residual(
    bits: &mut BitReaderLtr<'_>,
    samples: &mut Vec<i64>,
    length: usize,
) -> io::Result<()> {
    let parameter_bits = match bits.read_bits_leq32(2)? {
        0 => 4,
        1 => 5,
        _ => return Err(invalid()),
    };
    let escape_code = (1 << parameter_bits) - 1;
    let partitions = 1 << bits.read_bits_leq32(4)?;
    let partition_length = length / partitions;
    if !length.is_multiple_of(partitions) || partition_length < samples.len() {
        return Err(invalid());
    }

    for partition in 1..=partitions {
        let count = partition * partition_length - samples.len();
        let parameter = bits.read_bits_leq32(parameter_bits)?;
        if parameter == escape_code {
            let width = bits.read_bits_leq32(5)?;
            samples.extend(read_many(bits, width, count)?);
            continue;
        }

        for _ in 0..count {
            let high_part = i64::from(bits.read_unary_zeros()?) << parameter;
            let folded = high_part | i64::from(bits.read_bits_leq32(parameter)?);
            samples.push((folded >> 1) ^ -(folded & 1));
        }
    }
    Ok(())
}

/// Turns the residual after the warm-up into samples, which must fit `width` bits. That keeps the
/// sums within 64 bits.
fn add_prediction(
    samples: &mut [i64],
    coefficients: &[i64],
    shift: u32,
    width: u32,
) -> io::Result<()> {
    let limit = 1 << (width - 1);
    for index in coefficients.len()..samples.len() {
        let mut sum = 0;
        for (coefficient, earlier) in coefficients.iter().zip(samples[..index].iter().rev()) {
            sum += coefficient * earlier;
        }
        samples[index] += sum >> shift;
        if !(-limit..limit).contains(&samples[index]) {
            return Err(invalid());
        }
    }
    Ok(())
}
