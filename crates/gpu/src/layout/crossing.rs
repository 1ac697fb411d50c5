//! How the numbers of a batch's tiles cross between a buffer in the host's memory and the buffer
//! that the shaders use: where each tile lies in the second, and what must be copied.

use std::ops::Range;

use crate::layout::program::{BINDING_ALIGNMENT, NUMBER_ALIGNMENT, WORD_BYTES};

/// Bytes that the device copies, one way or the other. All three are whole words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ByteCopy {
    pub on_host: usize,
    pub on_device: usize,
    pub bytes: usize,
}

/// The crossing of a batch's inputs, or of its outputs.
#[derive(Debug, Default)]
pub struct Crossing {
    /// Where each tile starts, as the shaders see it.
    pub first_bytes: Vec<usize>,
    pub copies: Vec<ByteCopy>,
    /// The bytes of the host's buffer that the shaders use, if they do so directly.
    pub binding: Option<Range<usize>>,
}

impl Crossing {
    /// The shaders use the host's buffer itself, in which the tiles are `ranges`.
    pub fn bound(ranges: &[Range<usize>]) -> Self {
        // Nothing empty can be bound.
        Self::bound_up_to(ranges, |range| {
            range
                .end
                .max(range.start + 1)
                .next_multiple_of(NUMBER_ALIGNMENT)
        })
    }

    /// As [`Crossing::bound`], for outputs in the caller's memory, each of which has a whole word.
    /// The shaders cannot reach beyond the last.
    pub fn bound_within(ranges: &[Range<usize>]) -> Self {
        Self::bound_up_to(ranges, |range| whole_words(range).end)
    }

    fn bound_up_to(ranges: &[Range<usize>], end_of: impl Fn(&Range<usize>) -> usize) -> Self {
        let first = ranges.iter().map(|range| range.start).min().unwrap_or(0);
        let start = binding_start(first);
        let end = ranges.iter().map(end_of).max().unwrap_or(start);
        Self {
            first_bytes: ranges.iter().map(|range| range.start - start).collect(),
            copies: Vec::new(),
            binding: Some(start..end),
        }
    }

    /// Copies `ranges` and a few bytes around them. Those that touch or overlap share a copy.
    pub fn copied(ranges: &[Range<usize>]) -> Self {
        let mut crossing = Self::default();
        for range in ranges {
            let start = range.start - range.start % NUMBER_ALIGNMENT;
            let end = range.end.next_multiple_of(NUMBER_ALIGNMENT);
            let copy = crossing.copy_from(start);
            copy.bytes = copy.bytes.max(end - copy.on_host);

            let first_byte = copy.on_device + (range.start - copy.on_host);
            crossing.first_bytes.push(first_byte);
        }
        crossing.copies.retain(|copy| copy.bytes > 0);
        crossing
    }

    /// As [`Crossing::copied`], for outputs in the caller's memory: only the words that lie wholly
    /// within one of `ranges` are copied.
    pub fn copied_within(ranges: &[Range<usize>]) -> Self {
        let first_bytes = Self::copied(ranges).first_bytes;
        let mut copies: Vec<ByteCopy> = Vec::new();
        for (range, first_byte) in ranges.iter().zip(&first_bytes) {
            let words = whole_words(range);
            let copy = ByteCopy {
                on_host: words.start,
                on_device: first_byte + (words.start - range.start),
                bytes: words.len(),
            };
            match copies.last_mut() {
                Some(last) if last.is_continued_by(copy) => last.bytes += copy.bytes,
                _ if copy.bytes == 0 => {}
                _ => copies.push(copy),
            }
        }
        Self {
            first_bytes,
            copies,
            binding: None,
        }
    }

    /// The last copy if it reaches `on_host`, and else a new one from there.
    fn copy_from(&mut self, on_host: usize) -> &mut ByteCopy {
        let (reaches, on_device) = match self.copies.last() {
            Some(last) => (
                (last.on_host..=last.on_host + last.bytes).contains(&on_host),
                last.on_device + last.bytes,
            ),
            None => (false, 0),
        };
        if !reaches {
            self.copies.push(ByteCopy {
                on_host,
                on_device,
                bytes: 0,
            });
        }
        self.copies.last_mut().expect("there is one now")
    }
}

impl ByteCopy {
    fn is_continued_by(self, next: Self) -> bool {
        self.on_host + self.bytes == next.on_host && self.on_device + self.bytes == next.on_device
    }
}

/// The last offset at which a binding can start, if it is to hold byte `first`.
pub fn binding_start(first: usize) -> usize {
    first - first % BINDING_ALIGNMENT
}

/// The bytes of the words that lie wholly within `bytes`. It starts at or before their end.
pub fn whole_words(bytes: &Range<usize>) -> Range<usize> {
    let start = bytes.start.next_multiple_of(WORD_BYTES).min(bytes.end);
    let end = bytes.end - bytes.end % WORD_BYTES;
    start..end.max(start)
}

/// Places in a staging buffer for tiles of `sizes`, each aligned for any number.
pub fn staged_ranges(sizes: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    let mut ranges = Vec::new();
    let mut start = 0;
    for size in sizes {
        ranges.push(start..start + size);
        start += size.next_multiple_of(NUMBER_ALIGNMENT);
    }
    ranges
}

#[cfg(test)]
mod tests {
    use super::*;

    fn copy(on_host: usize, on_device: usize, bytes: usize) -> ByteCopy {
        ByteCopy {
            on_host,
            on_device,
            bytes,
        }
    }

    #[test]
    fn inputs_that_overlap_are_copied_once_and_keep_their_alignment() {
        let crossing = Crossing::copied(&[1002..1050, 1040..1100, 5006..5010]);
        assert_eq!(crossing.copies, [copy(1000, 0, 104), copy(5000, 104, 16)]);
        assert_eq!(crossing.first_bytes, [2, 40, 110]);
    }

    #[test]
    fn a_binding_of_outputs_ends_with_their_last_whole_word() {
        let ranges = [600..700, 700..803];
        assert_eq!(Crossing::bound(&ranges).binding, Some(512..808));
        assert_eq!(Crossing::bound_within(&ranges).binding, Some(512..800));
        assert_eq!(Crossing::bound_within(&ranges).first_bytes, [88, 188]);
    }

    #[test]
    fn no_copy_of_an_output_touches_a_word_that_its_tile_shares() {
        let crossing = Crossing::copied_within(&[1002..1020, 1020..1031, 1031..1033, 2001..2003]);
        assert_eq!(crossing.copies, [copy(1004, 4, 24)]);
        assert_eq!(crossing.first_bytes, [2, 20, 31, 41]);
    }
}
