//! Plain samples in packets, as films hold them.

use super::interface::{Codec, DecodedFormat, PacketDecoder};
use crate::error::Result;
use crate::shared::binary::{ByteOrder, swap_bytes};
use crate::shared::pcm::coding::StoredType;
use crate::shared::refusal::{damaged, holds_unread};

const NAME: &str = "PCM";

/// A stream of interleaved samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PcmCodec {
    stored: StoredType,
    byte_order: ByteOrder,
    hertz: u32,
    channels: u16,
}

impl PcmCodec {
    /// `stored` is `None` for a depth that is not read.
    pub fn new(
        stored: Option<StoredType>,
        byte_order: ByteOrder,
        hertz: f64,
        channels: u64,
    ) -> Result<Self> {
        Ok(Self {
            stored: stored.ok_or_else(|| holds_unread(NAME, "samples of an unusual depth"))?,
            byte_order,
            hertz: hertz.round() as u32,
            channels: u16::try_from(channels).map_err(|_| damaged(NAME, "too many channels"))?,
        })
    }

    /// The bytes that one sample of every channel is stored in.
    pub fn stored_frame_size(&self) -> u64 {
        self.stored.size() * u64::from(self.channels)
    }
}

impl Codec for PcmCodec {
    fn name(&self) -> &'static str {
        NAME
    }

    fn format(&self) -> DecodedFormat {
        DecodedFormat {
            hertz: self.hertz,
            channels: self.channels.into(),
            dtype: self.stored.dtype,
            speaker_mask: None,
        }
    }

    fn is_lossy(&self) -> bool {
        false
    }

    fn count_samples(&mut self, packet: &[u8]) -> Result<u64> {
        let size = packet.len() as u64;
        if size.checked_rem(self.stored_frame_size()) != Some(0) {
            return Err(damaged(NAME, "a packet ends within a frame"));
        }
        Ok(size / self.stored_frame_size())
    }

    fn decoder(&self) -> Result<Box<dyn PacketDecoder>> {
        Ok(Box::new(PcmDecoder {
            codec: *self,
            little_endian: Vec::new(),
            samples: Vec::new(),
        }))
    }
}

struct PcmDecoder {
    codec: PcmCodec,
    little_endian: Vec<u8>,
    samples: Vec<u8>,
}

impl PacketDecoder for PcmDecoder {
    fn decode(&mut self, packet: &[u8]) -> Result<&[u8]> {
        let stored = self.codec.stored;
        packet.clone_into(&mut self.little_endian);
        if self.codec.byte_order == ByteOrder::Big {
            swap_bytes(&mut self.little_endian, stored.real_size());
        }

        let count = packet.len() / stored.real_size();
        self.samples.resize(count * stored.dtype.size(), 0);
        stored.coding.decode(&self.little_endian, &mut self.samples);
        Ok(&self.samples)
    }
}
