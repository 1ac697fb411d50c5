//! Opus (RFC 6716), with the header and the several streams of RFC 7845. It is always decoded at
//! 48 kHz, whatever rate the encoder was given.

use std::ops::Range;

use polyrate_core::Dtype;

use super::interface::{Codec, DecodedFormat, PacketDecoder, xiph_speaker_mask};
use super::opus_packet::{CODE_BITS, Delimiter, frame_length, packet_length, take_frames};
use crate::error::{Error, Result};
use crate::shared::binary::ByteOrder;
use crate::shared::refusal::{damaged, holds_unread};

const NAME: &str = "Opus";
const HERTZ: u32 = 48_000;

/// How the header begins in Ogg and Matroska. MP4 leaves this out.
pub(crate) const HEAD_MAGIC: &[u8] = b"OpusHead";

// The fields of the header, after its magic (RFC 7845, section 5.1).
const CHANNELS: usize = 1;
const PRE_SKIP: Range<usize> = 2..4;
const GAIN: Range<usize> = 8..10;
const FAMILY: usize = 10;
const FIXED_BYTES: usize = 11;

// The families of channel mappings. Family 3 mixes its streams by a matrix, and is not read.
const MONO_OR_STEREO: u8 = 0;
const SURROUND: u8 = 1;
const AMBISONICS: u8 = 2;
const UNRELATED_CHANNELS: u8 = 255;

/// For one to eight channels in WAV's order, the index of each in the order of Vorbis.
const VORBIS_INDICES: [&[usize]; 8] = [
    &[0],
    &[0, 1],
    &[0, 2, 1],
    &[0, 1, 2, 3],
    &[0, 2, 1, 3, 4],
    &[0, 2, 1, 5, 3, 4],
    &[0, 2, 1, 6, 5, 3, 4],
    &[0, 2, 1, 7, 5, 6, 3, 4],
];

/// Opus sound, which is one or more streams of one or two channels each.
#[derive(Clone, Debug)]
pub(crate) struct OpusCodec {
    /// The samples of the encoder's delay.
    pre_skip: u64,
    /// The factor that the header asks for.
    gain: f32,
    streams: usize,
    /// How many of the streams, from the first on, have two channels.
    stereo_streams: usize,
    /// For each channel of the output, its index among those of all streams. 255 is silence.
    mapping: Vec<u8>,
    speaker_mask: Option<u32>,
}

impl OpusCodec {
    /// Reads the header as Ogg and Matroska have it.
    pub fn from_head(head: &[u8]) -> Result<Self> {
        let fields = head.strip_prefix(HEAD_MAGIC).unwrap_or_default();
        Self::from_fields(fields, ByteOrder::Little)
    }

    /// Reads the header from after its magic. In MP4 it is big-endian.
    pub fn from_fields(fields: &[u8], order: ByteOrder) -> Result<Self> {
        let invalid = || damaged(NAME, "its header is not valid");
        let (fixed, table) = fields.split_at_checked(FIXED_BYTES).ok_or_else(invalid)?;
        let channels = usize::from(fixed[CHANNELS]);

        // The gain is in 256ths of a decibel.
        let decibels = f32::from(order.read(&fixed[GAIN]) as i16) / 256.0;
        let mut codec = Self {
            pre_skip: order.read(&fixed[PRE_SKIP]),
            gain: 10_f32.powf(decibels / 20.0),
            streams: 1,
            stereo_streams: channels / 2,
            mapping: (0..fixed[CHANNELS]).collect(),
            speaker_mask: None,
        };

        match fixed[FAMILY] {
            MONO_OR_STEREO => {}
            SURROUND | AMBISONICS | UNRELATED_CHANNELS => {
                let &[streams, stereo_streams, ref mapping @ ..] = table else {
                    return Err(invalid());
                };
                codec.streams = streams.into();
                codec.stereo_streams = stereo_streams.into();
                codec.mapping = mapping.get(..channels).ok_or_else(invalid)?.to_vec();
            }
            family => return Err(holds_unread(NAME, format_args!("channel mapping {family}"))),
        }
        if !codec.has_valid_mapping() {
            return Err(invalid());
        }

        if fixed[FAMILY] == SURROUND {
            let indices = VORBIS_INDICES.get(channels - 1).ok_or_else(invalid)?;
            codec.mapping = indices.iter().map(|&index| codec.mapping[index]).collect();
            codec.speaker_mask = xiph_speaker_mask(channels);
        }
        Ok(codec)
    }

    fn has_valid_mapping(&self) -> bool {
        let coded_channels = self.streams + self.stereo_streams;
        let is_valid = |&index: &u8| usize::from(index) < coded_channels || index == u8::MAX;
        self.streams > 0
            && self.stereo_streams <= self.streams
            && !self.mapping.is_empty()
            && self.mapping.iter().all(is_valid)
    }
}

fn invalid_packet() -> Error {
    damaged(NAME, "a packet is not valid")
}

impl Codec for OpusCodec {
    fn name(&self) -> &'static str {
        NAME
    }

    fn format(&self) -> DecodedFormat {
        DecodedFormat {
            hertz: HERTZ,
            channels: self.mapping.len(),
            dtype: Dtype::Float32,
            speaker_mask: self.speaker_mask,
        }
    }

    fn delay(&self) -> u64 {
        self.pre_skip
    }

    fn count_samples(&mut self, packet: &[u8]) -> Result<u64> {
        if packet.is_empty() {
            return Ok(0);
        }
        Ok(packet_length(packet).ok_or_else(invalid_packet)? as u64)
    }

    fn decoder(&self) -> Result<Box<dyn PacketDecoder>> {
        let mut streams = Vec::new();
        for index in 0..self.streams {
            let channels = if index < self.stereo_streams { 2 } else { 1 };
            streams.push(StreamDecoder::new(channels)?);
        }
        Ok(Box::new(MultistreamDecoder {
            codec: self.clone(),
            streams,
            interleaved: Vec::new(),
        }))
    }
}

/// Decodes one stream.
struct StreamDecoder {
    decoder: opus_pure::OpusDecoder,
    channels: usize,
    /// One frame, as a packet of its own.
    frame_packet: Vec<u8>,
    /// The latest packet's samples, interleaved.
    samples: Vec<f32>,
}

impl StreamDecoder {
    fn new(channels: usize) -> Result<Self> {
        let decoder = opus_pure::OpusDecoder::new(HERTZ as i32, channels);
        Ok(Self {
            decoder: decoder.map_err(|error| damaged(NAME, error))?,
            channels,
            frame_packet: Vec::new(),
            samples: Vec::new(),
        })
    }

    /// Takes this stream's share from the start of `packet`, and decodes its `length` samples.
    fn decode(&mut self, packet: &mut &[u8], delimiter: Delimiter, length: usize) -> Result<()> {
        if packet_length(packet) != Some(length) {
            return Err(invalid_packet());
        }
        let contents = packet[0];
        let frames = take_frames(packet, delimiter).ok_or_else(invalid_packet)?;

        let frame_length = frame_length(contents);
        self.samples.resize(length * self.channels, 0.0);
        let outputs = self.samples.chunks_mut(frame_length * self.channels);

        for (frame, out) in frames.into_iter().zip(outputs) {
            // In a pause, an encoder may send frames of no content (DTX), which libopus conceals
            // as if they were lost. This decoder does that only for an empty packet, and would
            // otherwise be off for seconds after each pause.
            self.frame_packet.clear();
            if frame.len() > 1 {
                self.frame_packet.push(contents & !CODE_BITS);
                self.frame_packet.extend(frame);
            }
            let result = self.decoder.decode(&self.frame_packet, frame_length, out);
            result.map_err(|error| damaged(NAME, error))?;
        }
        Ok(())
    }
}

/// Decodes all streams, and puts their channels in place.
struct MultistreamDecoder {
    codec: OpusCodec,
    streams: Vec<StreamDecoder>,
    interleaved: Vec<f32>,
}

impl MultistreamDecoder {
    fn interleave(&mut self, length: usize) {
        let channels = self.codec.mapping.len();
        let stereo_channels = 2 * self.codec.stereo_streams;
        self.interleaved.resize(length * channels, 0.0);

        for (channel, &index) in self.codec.mapping.iter().enumerate() {
            if index == u8::MAX {
                continue;
            }
            let index = usize::from(index);
            let from = if index < stereo_channels {
                let samples = &self.streams[index / 2].samples;
                samples[index % 2..].iter().step_by(2)
            } else {
                let samples = &self.streams[index - self.codec.stereo_streams].samples;
                samples.iter().step_by(1)
            };
            let to = self.interleaved[channel..].iter_mut().step_by(channels);
            for (to, from) in to.zip(from) {
                *to = from * self.codec.gain;
            }
        }
    }

    /// Whether the only stream's samples are the output as they are.
    fn needs_no_mapping(&self) -> bool {
        let identity = &[0, 1][..self.streams[0].channels];
        self.streams.len() == 1 && self.codec.mapping == identity && self.codec.gain == 1.0
    }
}

impl PacketDecoder for MultistreamDecoder {
    fn decode(&mut self, mut packet: &[u8]) -> Result<&[u8]> {
        let length = packet_length(packet).ok_or_else(invalid_packet)?;

        for (index, stream) in self.streams.iter_mut().enumerate() {
            let delimiter = if index + 1 < self.codec.streams {
                Delimiter::StatedSize
            } else {
                Delimiter::EndOfPacket
            };
            stream.decode(&mut packet, delimiter, length)?;
        }

        if self.needs_no_mapping() {
            return Ok(bytemuck::cast_slice(&self.streams[0].samples));
        }
        self.interleave(length);
        Ok(bytemuck::cast_slice(&self.interleaved))
    }
}
