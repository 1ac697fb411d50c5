//! EBML (RFC 8794), of which Matroska is made. An *element* is an id, a size and a body, which is
//! a value or more elements. The leading zeros of an id or a size say how many more bytes it has.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::shared::binary::ByteOrder::Big;
use crate::shared::buffered::BufferedData;
use crate::shared::compressed::packets::MAX_PACKET_BYTES;
use crate::shared::refusal::damaged;

pub(super) const NAME: &str = "Matroska";

/// The most bytes of an id and a size.
const MAX_HEADER_BYTES: usize = 12;
/// Far more than the elements that are listed whole have in any real file.
const MAX_CHILDREN: usize = 10_000;

/// The error for an element at `offset` that breaks the rules.
pub(super) fn damage_near(offset: u64) -> Error {
    damaged(NAME, format_args!("near byte {offset}"))
}

/// A number of one to eight bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct VariableNumber {
    /// Without the leading zeros and the one that ends them.
    pub value: u64,
    /// Its bytes.
    pub width: usize,
}

impl VariableNumber {
    /// Takes the number that `bytes` begin with, if it is valid and all there.
    pub fn take(bytes: &mut &[u8]) -> Option<Self> {
        let width = bytes.first()?.leading_zeros() as usize + 1;
        if width > size_of::<u64>() {
            return None;
        }
        let value = Big.read(bytes.split_off(..width)?) & Self::largest(width);
        Some(Self { value, width })
    }

    /// The largest value of `width` bytes.
    pub fn largest(width: usize) -> u64 {
        (1 << (7 * width)) - 1
    }
}

/// The header of an element.
#[derive(Clone, Debug)]
pub(super) struct Element {
    /// With its leading one, as the specification writes it.
    pub id: u64,
    /// Where the body lies. It is empty if its size is not known.
    pub body: Range<u64>,
    /// A program that writes live does not know the size of a segment or a cluster.
    pub has_size: bool,
}

impl Element {
    /// The element at `offset`, or `None` if the file ends within its header.
    pub fn read(input: &mut BufferedData<'_>, offset: u64) -> Result<Option<Self>> {
        let header = input.read(offset, MAX_HEADER_BYTES)?;
        let mut rest = header;
        let id = VariableNumber::take(&mut rest);
        let size = VariableNumber::take(&mut rest);

        let Some((id, size)) = id.zip(size) else {
            if header.len() < MAX_HEADER_BYTES {
                return Ok(None);
            }
            return Err(damage_near(offset));
        };
        let start = offset + (id.width + size.width) as u64;
        let has_size = size.value != VariableNumber::largest(size.width);
        Ok(Some(Self {
            id: Big.read(&header[..id.width]),
            body: start..if has_size { start + size.value } else { start },
            has_size,
        }))
    }

    /// The elements in the body.
    pub fn children(&self, input: &mut BufferedData<'_>) -> Result<Vec<Self>> {
        let mut children = Vec::new();
        let mut offset = self.body.start;
        while offset < self.body.end {
            match Self::read(input, offset)? {
                Some(child) if child.body.end <= self.body.end && children.len() < MAX_CHILDREN => {
                    offset = child.body.end;
                    children.push(child);
                }
                _ => return Err(damage_near(offset)),
            }
        }
        Ok(children)
    }

    /// The body.
    pub fn bytes<'i>(&self, input: &'i mut BufferedData<'_>) -> Result<&'i [u8]> {
        let size = self.body.end - self.body.start;
        if size > MAX_PACKET_BYTES {
            return Err(damage_near(self.body.start));
        }
        input.read(self.body.start, size as usize)
    }

    /// The body as an unsigned integer.
    pub fn unsigned(&self, input: &mut BufferedData<'_>) -> Result<u64> {
        match self.bytes(input)? {
            bytes if bytes.len() <= size_of::<u64>() => Ok(Big.read(bytes)),
            _ => Err(damage_near(self.body.start)),
        }
    }

    /// The body as a signed integer.
    pub fn signed(&self, input: &mut BufferedData<'_>) -> Result<i64> {
        let value = self.unsigned(input)?;
        let unused_bits = u64::BITS - 8 * (self.body.end - self.body.start) as u32;
        Ok((value.unbounded_shl(unused_bits) as i64).unbounded_shr(unused_bits))
    }

    /// The body as a float of four or eight bytes.
    pub fn float(&self, input: &mut BufferedData<'_>) -> Result<f64> {
        let bits = self.unsigned(input)?;
        Ok(match self.body.end - self.body.start {
            4 => f32::from_bits(bits as u32).into(),
            _ => f64::from_bits(bits),
        })
    }
}
