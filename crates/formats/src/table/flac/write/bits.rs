//! Packs numbers of any width into bytes, with the most significant bit first.

/// The bytes past the last bit that a [`BitWriter`] may write to.
pub(super) const SLACK_BYTES: usize = size_of::<u64>();

/// Writes into a buffer that has room for all bits, and for [`SLACK_BYTES`] more.
#[derive(Default)]
pub(super) struct BitWriter<'a> {
    buffer: &'a mut [u8],
    /// The bytes that are complete.
    position: usize,
    /// The latest bits, at the low end.
    recent: u64,
    /// How many of those belong to the byte at `position`: at most 7.
    partial_bits: u32,
}

impl<'a> BitWriter<'a> {
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self {
            buffer,
            position: 0,
            recent: 0,
            partial_bits: 0,
        }
    }

    /// Writes `value`, which must fit `width` bits. The width is from 1 to 32.
    #[inline]
    pub fn put(&mut self, value: u32, width: u32) {
        self.recent = self.recent << width | u64::from(value);
        let bits = self.partial_bits + width;

        // A whole word is stored every time, since a branch here could not be predicted.
        let word = self.recent << (u64::BITS - bits);
        self.buffer[self.position..][..SLACK_BYTES].copy_from_slice(&word.to_be_bytes());
        self.position += (bits / 8) as usize;
        self.partial_bits = bits % 8;
    }

    /// Writes the low `width` bits of `value`, in two's complement.
    pub fn put_signed(&mut self, value: i32, width: u32) {
        let mask = u32::MAX >> (u32::BITS - width);
        self.put(value.cast_unsigned() & mask, width);
    }

    /// Writes `count` zeros, however many.
    #[inline]
    pub fn put_zeros(&mut self, mut count: u32) {
        while count > 0 {
            let width = count.min(u32::BITS);
            self.put(0, width);
            count -= width;
        }
    }

    /// The bytes written. Zeros fill the last one.
    pub fn finish(self) -> usize {
        self.position + usize::from(self.partial_bits > 0)
    }
}
