//! Symphonia's decoders behind our interface.

use polyrate_core::Dtype;
use symphonia::core::audio::{Audio, AudioBuffer, GenericAudioBufferRef};
use symphonia::core::codecs::audio::{
    AudioCodecId, AudioCodecParameters, AudioDecoder, AudioDecoderOptions,
};
use symphonia::core::errors::Error as SymphoniaError;
use symphonia::core::packet::PacketRef;
use symphonia::core::units::{Duration, Timestamp};

use super::interface::{DecodedFormat, PacketDecoder};
use crate::error::{Error, Result};
use crate::shared::refusal::{changes_midway, damaged, holds_unread};

/// The parameters of a codec that takes all of them from the bytes of its `setup`.
pub(super) fn parameters(codec: AudioCodecId, setup: &[u8]) -> AudioCodecParameters {
    let mut parameters = AudioCodecParameters::new();
    parameters.for_codec(codec).with_extra_data(setup.into());
    parameters
}

/// Makes Symphonia's decoder for the codec `name`.
pub(super) fn make_decoder(
    name: &str,
    parameters: &AudioCodecParameters,
) -> Result<Box<dyn AudioDecoder>> {
    // This only drops the first packet of Vorbis, as our packets ask for no trimming.
    let options = AudioDecoderOptions::default().gapless(true);
    symphonia::default::get_codecs()
        .make_audio_decoder(parameters, &options)
        .map_err(|error| our_error(name, &error))
}

fn our_error(name: &str, error: &SymphoniaError) -> Error {
    if let SymphoniaError::Unsupported(feature) = error {
        return holds_unread(name, format_args!("a rare feature ({feature})"));
    }
    damaged(name, error)
}

/// One of Symphonia's decoders, with its output interleaved.
pub(super) struct SymphoniaDecoder {
    name: &'static str,
    decoder: Box<dyn AudioDecoder>,
    format: DecodedFormat,
    /// The samples in a packet, which only ADPCM must be told.
    block_length: Duration,
    interleaved: Vec<u8>,
}

impl SymphoniaDecoder {
    pub fn new(
        name: &'static str,
        parameters: &AudioCodecParameters,
        format: DecodedFormat,
    ) -> Result<Self> {
        Ok(Self {
            name,
            decoder: make_decoder(name, parameters)?,
            format,
            block_length: Duration::new(parameters.frames_per_block.unwrap_or(0)),
            interleaved: Vec::new(),
        })
    }
}

impl PacketDecoder for SymphoniaDecoder {
    fn decode(&mut self, packet: &[u8]) -> Result<&[u8]> {
        let packet = PacketRef::new(0, Timestamp::ZERO, self.block_length, packet);
        let samples = match self.decoder.decode_ref(&packet) {
            Ok(samples) => samples,
            Err(error) => return Err(our_error(self.name, &error)),
        };
        if samples.num_planes() != self.format.channels {
            return Err(changes_midway(self.name));
        }

        let out = &mut self.interleaved;
        if let GenericAudioBufferRef::S32(integers) = samples {
            interleave_integers(integers, self.format.dtype, out);
        } else {
            samples.copy_bytes_to_vec_interleaved_as::<f32>(out);
        }
        Ok(out)
    }
}

/// Symphonia fills an `i32` from the top, whatever the depth.
fn interleave_integers(samples: &AudioBuffer<i32>, dtype: Dtype, out: &mut Vec<u8>) {
    if dtype == Dtype::Int16 {
        interleave(samples, out, |sample| ((sample >> 16) as i16).to_le_bytes());
    } else if dtype == Dtype::Int24 {
        interleave(samples, out, |sample| (sample >> 8).to_le_bytes());
    } else {
        interleave(samples, out, i32::to_le_bytes);
    }
}

fn interleave<const WIDTH: usize>(
    samples: &AudioBuffer<i32>,
    out: &mut Vec<u8>,
    convert: impl Fn(i32) -> [u8; WIDTH],
) {
    let planes: Vec<&[i32]> = samples.iter_planes().collect();
    out.resize(samples.frames() * planes.len() * WIDTH, 0);
    let (out, _) = out.as_chunks_mut::<WIDTH>();

    // With a constant number of channels, the compiler makes vector code of the loop.
    match *planes {
        [only] => {
            for (to, &from) in out.iter_mut().zip(only) {
                *to = convert(from);
            }
        }
        [left, right] => {
            let (pairs, _) = out.as_chunks_mut::<2>();
            for ((to, &left), &right) in pairs.iter_mut().zip(left).zip(right) {
                *to = [convert(left), convert(right)];
            }
        }
        _ => {
            for (index, frame) in out.chunks_exact_mut(planes.len()).enumerate() {
                for (to, plane) in frame.iter_mut().zip(&planes) {
                    *to = convert(plane[index]);
                }
            }
        }
    }
}
