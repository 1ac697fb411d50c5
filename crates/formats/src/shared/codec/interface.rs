//! What every codec provides.

use std::panic::{AssertUnwindSafe, catch_unwind};

use polyrate_core::Dtype;

use crate::error::Result;
use crate::shared::refusal::damaged;

/// The samples that a codec delivers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DecodedFormat {
    pub hertz: u32,
    pub channels: usize,
    /// Lossless audio keeps its depth. Lossy audio has none, and is `float32`.
    pub dtype: Dtype,
    /// As in WAV, whose order the channels have. Mono and stereo need none.
    pub speaker_mask: Option<u32>,
}

impl DecodedFormat {
    /// The bytes of one sample of every channel.
    pub fn frame_size(&self) -> usize {
        self.channels * self.dtype.size()
    }
}

/// A codec, as it is set up for one stream.
pub(crate) trait Codec: Send + Sync {
    /// Its name in a message.
    fn name(&self) -> &'static str;

    /// What it delivers. This is final once all packets have been counted.
    fn format(&self) -> DecodedFormat;

    /// The encoder's delay in samples, where the stream itself shows it.
    fn delay(&self) -> u64 {
        0
    }

    /// Whether its samples have no depth of their own.
    fn is_lossy(&self) -> bool {
        self.format().dtype == Dtype::Float32
    }

    /// The samples of each channel that `packet` decodes to, without decoding it. It must be given
    /// the stream's packets in order. An empty one, as FFmpeg may write at the end, has none.
    fn count_samples(&mut self, packet: &[u8]) -> Result<u64>;

    /// A decoder that stands before the stream's first packet.
    fn decoder(&self) -> Result<Box<dyn PacketDecoder>>;
}

/// Decodes the packets of one stream, in order.
pub(crate) trait PacketDecoder {
    /// The interleaved samples of `packet`, which is not empty, in the codec's [`DecodedFormat`].
    fn decode(&mut self, packet: &[u8]) -> Result<&[u8]>;
}

/// Makes a `call` into another crate's decoder, which may panic on damaged input.
pub(crate) fn guarded<T>(name: &str, call: impl FnOnce() -> Result<T>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(result) => result,
        Err(_) => Err(damaged(name, "a packet cannot be decoded")),
    }
}

/// The narrowest type that holds integers of `bits` bits.
pub(crate) fn dtype_of_depth(bits: u32) -> Dtype {
    match bits {
        ..=16 => Dtype::Int16,
        17..=24 => Dtype::Int24,
        _ => Dtype::Int32,
    }
}

/// The speakers that FLAC, Vorbis and Opus give a number of channels (RFC 9639, section 9.1.3).
pub(crate) fn xiph_speaker_mask(channels: usize) -> Option<u32> {
    match channels {
        3 => Some(0x007), // 3.0
        4 => Some(0x033), // quadraphonic
        5 => Some(0x037), // 5.0
        6 => Some(0x03f), // 5.1
        7 => Some(0x70f), // 6.1
        8 => Some(0x63f), // 7.1
        _ => None,
    }
}
