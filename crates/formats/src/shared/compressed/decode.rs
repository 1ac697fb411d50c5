//! Describes compressed audio whose packets have been counted, and decodes it.

use polyrate_core::{Dtype, Rate};
use polyrate_storage::Data;
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::CODEC_ID_FLAC;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};

use super::guard::{CONVERT_FIRST, guarded};
use super::packets::{Container, Packets};
use crate::error::Result;
use crate::fail;
use crate::model::header::{Header, Reader, Samples, interleaved_spec};

/// Symphonia's first 18 channel positions are the bits of a speaker mask.
const SPEAKER_BITS: u32 = 18;

/// Which of the decoded samples of each channel are the signal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KeptSamples {
    /// The encoder's delay, which is dropped.
    pub delay: u64,
    /// The samples after those.
    pub length: u64,
}

/// The header of the file that `packets` come from.
pub(crate) fn describe(packets: &Packets<'_>, kept: KeptSamples) -> Result<Header> {
    let codec = &packets.codec;
    let hertz = codec.sample_rate.unwrap_or(0);
    let channels = codec.channels.as_ref().map_or(0, Channels::count);
    if hertz == 0 || channels == 0 {
        fail!(
            Input,
            "the {} file is damaged: it states no rate or no channels",
            packets.container.name
        );
    }

    let dtype = decoded_dtype(codec);
    let spec = interleaved_spec(dtype, kept.length, channels)?
        .with_rate(Rate::hz(hertz.into())?)
        .with_audio(true);
    let reader = CompressedReader {
        container: packets.container,
        dtype,
        channels,
        kept,
    };

    let mut header = Header::new(spec, reader);
    header.metadata.tags = packets.tags.clone();
    header.metadata.is_lossy = dtype == Dtype::Float32;
    // Mono and stereo need no mask.
    if let Some(Channels::Positioned(positions)) = &codec.channels
        && channels > 2
        && positions.bits() < 1 << SPEAKER_BITS
    {
        header.metadata.speaker_mask = Some(positions.bits() as u32);
    }
    Ok(header)
}

/// Lossless audio keeps its depth, and lossy audio has none.
fn decoded_dtype(codec: &AudioCodecParameters) -> Dtype {
    match codec.bits_per_sample {
        _ if codec.codec != CODEC_ID_FLAC => Dtype::Float32,
        None => Dtype::Float32,
        Some(..=16) => Dtype::Int16,
        Some(..=24) => Dtype::Int24,
        Some(_) => Dtype::Int32,
    }
}

#[derive(Clone, Copy, Debug)]
struct CompressedReader {
    container: &'static Container,
    dtype: Dtype,
    channels: usize,
    kept: KeptSamples,
}

impl Reader for CompressedReader {
    fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        let packets = Packets::open(self.container, data)?;
        let options = AudioDecoderOptions::default().gapless(self.container.decoder_trims);
        let decoder = guarded(self.container.name, || {
            symphonia::default::get_codecs().make_audio_decoder(&packets.codec, &options)
        })?;

        let frame_size = self.channels * self.dtype.size();
        Ok(Box::new(DecodedSamples {
            packets,
            decoder,
            dtype: self.dtype,
            channels: self.channels,
            decoded: Vec::new(),
            consumed: 0,
            bytes_to_drop: self.kept.delay as usize * frame_size,
            bytes_left: self.kept.length as usize * frame_size,
        }))
    }
}

struct DecodedSamples<'a> {
    packets: Packets<'a>,
    decoder: Box<dyn AudioDecoder>,
    dtype: Dtype,
    channels: usize,
    /// The latest packet's samples, interleaved.
    decoded: Vec<u8>,
    /// The bytes of `decoded` that have been passed.
    consumed: usize,
    /// What is left of the encoder's delay.
    bytes_to_drop: usize,
    /// What is left of the signal.
    bytes_left: usize,
}

impl DecodedSamples<'_> {
    fn decode_next_packet(&mut self) -> Result<()> {
        let name = self.packets.container.name;
        let Some(packet) = self.packets.next()? else {
            fail!(
                Input,
                "the {name} file is damaged: it holds fewer samples than its packets say"
            );
        };

        let channels = guarded(name, || {
            let samples = self.decoder.decode(&packet)?;
            if self.dtype == Dtype::Float32 {
                samples.copy_bytes_to_vec_interleaved_as::<f32>(&mut self.decoded);
            } else if self.dtype == Dtype::Int16 {
                samples.copy_bytes_to_vec_interleaved_as::<i16>(&mut self.decoded);
            } else {
                samples.copy_bytes_to_vec_interleaved_as::<i32>(&mut self.decoded);
            }
            Ok(samples.num_planes())
        })?;
        if channels != self.channels {
            fail!(
                Unsupported,
                "the {name} file changes its number of channels midway: {CONVERT_FIRST}"
            );
        }

        // Symphonia fills an `i32` from the top, and we hold 24 bits at its low end.
        if self.dtype == Dtype::Int24 {
            let (samples, _) = self.decoded.as_chunks_mut();
            for sample in samples {
                *sample = (i32::from_le_bytes(*sample) >> 8).to_le_bytes();
            }
        }

        self.consumed = self.bytes_to_drop.min(self.decoded.len());
        self.bytes_to_drop -= self.consumed;
        Ok(())
    }
}

impl Samples for DecodedSamples<'_> {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        let wanted = block.len().min(self.bytes_left);
        let mut filled = 0;
        while filled < wanted {
            if self.consumed == self.decoded.len() {
                self.decode_next_packet()?;
            }
            let available = &self.decoded[self.consumed..];
            let count = available.len().min(wanted - filled);
            block[filled..][..count].copy_from_slice(&available[..count]);
            filled += count;
            self.consumed += count;
        }
        self.bytes_left -= wanted;
        Ok(wanted)
    }
}
