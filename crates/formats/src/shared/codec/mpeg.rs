//! MPEG audio of layers I, II and III. A packet is one frame, or in some containers several.

use nanomp3_core::{DecodeError, Decoder, MAX_SAMPLES_PER_FRAME};
use polyrate_core::Dtype;

use super::interface::{Codec, DecodedFormat, PacketDecoder};
use super::mpeg_frame::MpegFrame;
use super::mpeg_reservoir::EarlyReservoir;
use crate::error::Result;
use crate::shared::refusal::{changes_midway, damaged};

/// A stream of MPEG audio.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MpegCodec {
    first: MpegFrame,
    /// The most that any frame has. Where a stream changes to mono, both channels get that.
    channels: usize,
}

impl MpegCodec {
    pub fn new(first_packet: &[u8]) -> Result<Self> {
        let first = whole_frame("MPEG", first_packet)?;
        Ok(Self {
            first,
            channels: first.channels,
        })
    }
}

/// The header of the frame that `packet` begins with, and holds all of.
fn whole_frame(name: &str, packet: &[u8]) -> Result<MpegFrame> {
    match MpegFrame::parse(packet) {
        Some(frame) if frame.size <= packet.len() => Ok(frame),
        _ => Err(damaged(name, "a packet is no whole frame")),
    }
}

impl Codec for MpegCodec {
    fn name(&self) -> &'static str {
        self.first.name()
    }

    fn format(&self) -> DecodedFormat {
        DecodedFormat {
            hertz: self.first.hertz,
            channels: self.channels,
            dtype: Dtype::Float32,
            speaker_mask: None,
        }
    }

    fn count_samples(&mut self, mut packet: &[u8]) -> Result<u64> {
        let mut count = 0;
        while !packet.is_empty() {
            let frame = whole_frame(self.name(), packet)?;
            if frame.hertz != self.first.hertz {
                return Err(changes_midway(self.name()));
            }
            self.channels = self.channels.max(frame.channels);
            count += frame.length as u64;
            packet = &packet[frame.size..];
        }
        Ok(count)
    }

    fn decoder(&self) -> Result<Box<dyn PacketDecoder>> {
        Ok(Box::new(MpegDecoder {
            codec: *self,
            decoder: Decoder::new(),
            early_reservoir: Some(EarlyReservoir::default()),
            samples: Vec::new(),
        }))
    }
}

struct MpegDecoder {
    codec: MpegCodec,
    decoder: Decoder,
    /// `None` once a frame has been decoded.
    early_reservoir: Option<EarlyReservoir>,
    samples: Vec<f32>,
}

impl PacketDecoder for MpegDecoder {
    fn decode(&mut self, mut packet: &[u8]) -> Result<&[u8]> {
        let name = self.codec.name();
        let mut filled = 0;

        while !packet.is_empty() {
            let frame = whole_frame(name, packet)?;
            let (bytes, rest) = packet.split_at(frame.size);
            packet = rest;
            // The decoder would panic.
            if frame.has_undefined_mixed_block(bytes) {
                return Err(damaged(name, "a frame at 8 kHz has a mixed block"));
            }

            if self.samples.len() < filled + MAX_SAMPLES_PER_FRAME {
                self.samples.resize(filled + MAX_SAMPLES_PER_FRAME, 0.0);
            }
            let out = &mut self.samples[filled..];

            let early_reservoir = self.early_reservoir.as_mut();
            let (_, result) = match early_reservoir.and_then(|early| early.take(&frame, bytes)) {
                Some(substitute) => {
                    let _ = self.decoder.decode(&substitute.filler, out);
                    self.decoder.decode(&substitute.frame, out)
                }
                None => self.decoder.decode(bytes, out),
            };
            match result {
                Ok(_) => self.early_reservoir = None,
                // In a piece that was cut from a stream, the first frames lack their earlier bytes.
                Err(DecodeError::ReservoirUnavailable(_)) => out.fill(0.0),
                Err(error) => return Err(damaged(name, error)),
            }

            if frame.channels < self.codec.channels {
                for index in (0..2 * frame.length).rev() {
                    out[index] = out[index / 2];
                }
            }
            filled += frame.length * self.codec.channels;
        }
        Ok(bytemuck::cast_slice(&self.samples[..filled]))
    }
}
