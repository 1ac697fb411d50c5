//! Fields of binary headers, and loops over numbers of a fixed width.

/// The order of a number's bytes in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// The unsigned number in `bytes`, of which there are at most eight.
    pub fn read(self, bytes: &[u8]) -> u64 {
        let mut value = 0;
        for (index, &byte) in bytes.iter().enumerate() {
            match self {
                Self::Little => value |= u64::from(byte) << (8 * index),
                Self::Big => value = value << 8 | u64::from(byte),
            }
        }
        value
    }
}

/// Whether `bytes` hold `expected` at `offset`.
pub(crate) fn has_at(bytes: &[u8], offset: usize, expected: &[u8]) -> bool {
    (bytes.get(offset..)).is_some_and(|rest| rest.starts_with(expected))
}

/// Fills `to` with `convert` of each group of bytes in `from`.
pub(crate) fn convert_each<const FROM: usize, const TO: usize>(
    from: &[u8],
    to: &mut [u8],
    convert: impl Fn([u8; FROM]) -> [u8; TO],
) {
    let (from, _) = from.as_chunks();
    let (to, _) = to.as_chunks_mut();
    for (from, to) in from.iter().zip(to) {
        *to = convert(*from);
    }
}

/// The nearest integer to `value`, in its `WIDTH` lowest bytes. It must be below 2⁵¹ in size.
#[inline]
pub(crate) fn rounded_bytes<const WIDTH: usize>(value: f64) -> [u8; WIDTH] {
    // Floats of this size are whole numbers, so adding it rounds, and leaves the result at the low
    // end of the mantissa. Unlike `round` and `as`, that has vector instructions on every CPU.
    const ROUNDER: f64 = (3u64 << 51) as f64;

    let bytes = (value + ROUNDER).to_le_bytes();
    std::array::from_fn(|index| bytes[index])
}

/// Reverses the bytes of each number of `width` bytes.
pub(crate) fn swap_bytes(bytes: &mut [u8], width: usize) {
    // With a constant width, the compiler makes vector shuffles of this.
    fn swap_each<const WIDTH: usize>(bytes: &mut [u8]) {
        let (numbers, _) = bytes.as_chunks_mut::<WIDTH>();
        for number in numbers {
            number.reverse();
        }
    }

    match width {
        2 => swap_each::<2>(bytes),
        4 => swap_each::<4>(bytes),
        8 => swap_each::<8>(bytes),
        _ => {
            for number in bytes.chunks_exact_mut(width) {
                number.reverse();
            }
        }
    }
}
