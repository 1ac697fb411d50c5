//! Reads the cells of one column in one batch.

use super::buffers::{ArrayBuffers, BufferReader};
use super::index::damaged;
use crate::error::Result;
use crate::fail;
use crate::shared::arrow::read_schema::ValueEncoding;
use crate::shared::pcm::float::from_half;
use crate::shared::typed::field::IntegerType;
use crate::shared::typed::source::{Value, decimal_value};

/// The most bytes of one text, and of all the texts that the views of a batch refer to.
const MAX_TEXT_BYTES: u64 = 4 << 20;
const MAX_VIEWED_BYTES: u64 = 256 << 20;

/// A view has a length, and then either a text of up to this many bytes, or its first four bytes,
/// the number of its buffer and its place there.
const MAX_INLINE_BYTES: usize = 12;

/// Reads a buffer bit by bit, from the lowest of each byte.
struct BitReader<'a> {
    bytes: BufferReader<'a>,
    byte: u8,
    bits_left: u8,
}

impl<'a> BitReader<'a> {
    fn new(bytes: BufferReader<'a>) -> Self {
        Self {
            bytes,
            byte: 0,
            bits_left: 0,
        }
    }

    #[inline]
    fn next_bit(&mut self) -> Result<bool> {
        if self.bits_left == 0 {
            [self.byte] = self.bytes.take()?;
            self.bits_left = 8;
        }
        let bit = self.byte & 1 != 0;
        self.byte >>= 1;
        self.bits_left -= 1;
        Ok(bit)
    }
}

/// The buffers of an encoding that come after the marks for nulls.
enum Cells<'a> {
    Nothing,
    Bits(BitReader<'a>),
    Integers(BufferReader<'a>, IntegerType),
    Floats {
        buffer: BufferReader<'a>,
        bytes: usize,
    },
    Decimals {
        buffer: BufferReader<'a>,
        bytes: usize,
        scale: i32,
    },
    Texts {
        offsets: BufferReader<'a>,
        offset_type: IntegerType,
        texts: BufferReader<'a>,
        /// The offset that `texts` stands at.
        position: u64,
    },
    Views {
        views: BufferReader<'a>,
        texts: Vec<Vec<u8>>,
    },
}

pub(super) struct ArrayReader<'a> {
    pub rows_left: u64,
    validity: Option<BitReader<'a>>,
    cells: Cells<'a>,
    /// The latest text.
    text: Vec<u8>,
}

/// The memory that an [`ArrayReader`] takes.
pub(super) fn reader_memory(array: &ArrayBuffers<'_>, encoding: ValueEncoding) -> u64 {
    let mut memory: u64 = 0;
    for (index, buffer) in array.buffers.iter().enumerate() {
        memory = memory.saturating_add(buffer.reader_memory());
        if index >= 2 && encoding == ValueEncoding::Views {
            memory = memory.saturating_add(buffer.size);
        }
    }
    memory
}

impl<'a> ArrayReader<'a> {
    pub fn new(array: &ArrayBuffers<'a>, encoding: ValueEncoding) -> Result<Self> {
        let reader = |index: usize| array.buffers[index].reader();
        let mut validity = None;
        if array.has_nulls && encoding != ValueEncoding::Nothing {
            validity = Some(BitReader::new(reader(0)?));
        }

        let cells = match encoding {
            _ if array.rows == 0 => Cells::Nothing,
            ValueEncoding::Nothing => Cells::Nothing,
            ValueEncoding::Bits => Cells::Bits(BitReader::new(reader(1)?)),
            ValueEncoding::Integer(integer) => Cells::Integers(reader(1)?, integer),
            ValueEncoding::Float { bytes } => Cells::Floats {
                buffer: reader(1)?,
                bytes,
            },
            ValueEncoding::Decimal { bytes, scale } => Cells::Decimals {
                buffer: reader(1)?,
                bytes,
                scale,
            },
            ValueEncoding::Offsets(offset_type) => {
                let mut offsets = reader(1)?;
                let mut texts = reader(2)?;
                let position = next_integer(&mut offsets, offset_type)? as u64;
                texts.skip(position)?;
                Cells::Texts {
                    offsets,
                    offset_type,
                    texts,
                    position,
                }
            }
            ValueEncoding::Views => Cells::Views {
                views: reader(1)?,
                texts: viewed_texts(array)?,
            },
        };
        Ok(Self {
            rows_left: array.rows,
            validity,
            cells,
            text: Vec::new(),
        })
    }

    /// The next cell, which must exist.
    #[inline]
    pub fn next_value(&mut self) -> Result<Value<'_>> {
        self.rows_left -= 1;
        let is_valid = match &mut self.validity {
            Some(bits) => bits.next_bit()?,
            None => true,
        };

        // A null takes the room of a value too.
        let value = match &mut self.cells {
            Cells::Nothing => Value::Null,
            Cells::Bits(bits) => Value::Integer(bits.next_bit()?.into()),
            Cells::Integers(buffer, integer) if integer.is_signed => {
                Value::Integer(next_integer(buffer, *integer)?)
            }
            Cells::Integers(buffer, integer) => {
                Value::Unsigned(next_integer(buffer, *integer)? as u64)
            }
            Cells::Floats { buffer, bytes } => Value::Float(match bytes {
                2 => from_half(u16::from_le_bytes(buffer.take()?)).into(),
                4 => f32::from_le_bytes(buffer.take()?).into(),
                _ => f64::from_le_bytes(buffer.take()?),
            }),
            Cells::Decimals {
                buffer,
                bytes,
                scale,
            } => {
                let digits = match bytes {
                    4 => i32::from_le_bytes(buffer.take()?).into(),
                    8 => i64::from_le_bytes(buffer.take()?).into(),
                    _ => i128::from_le_bytes(buffer.take()?),
                };
                decimal_value(digits, *scale)
            }
            Cells::Texts {
                offsets,
                offset_type,
                texts,
                position,
            } => {
                let end = next_integer(offsets, *offset_type)? as u64;
                let size = end
                    .checked_sub(*position)
                    .ok_or_else(|| damaged("offsets fall"))?;
                check_text_size(size, MAX_TEXT_BYTES)?;
                texts.take_into(size, &mut self.text)?;
                *position = end;
                Value::Text(&self.text)
            }
            Cells::Views { views, texts } => {
                let view = views.take()?;
                if is_valid {
                    let text =
                        viewed_text(&view, texts).ok_or_else(|| damaged("a view has no text"))?;
                    check_text_size(text.len() as u64, MAX_TEXT_BYTES)?;
                    text.clone_into(&mut self.text);
                }
                Value::Text(&self.text)
            }
        };
        Ok(if is_valid { value } else { Value::Null })
    }
}

/// An unsigned one of 64 bits has its bits.
#[inline]
fn next_integer(buffer: &mut BufferReader<'_>, integer: IntegerType) -> Result<i64> {
    Ok(match (integer.bits, integer.is_signed) {
        (8, true) => i8::from_le_bytes(buffer.take()?).into(),
        (8, false) => u8::from_le_bytes(buffer.take()?).into(),
        (16, true) => i16::from_le_bytes(buffer.take()?).into(),
        (16, false) => u16::from_le_bytes(buffer.take()?).into(),
        (32, true) => i32::from_le_bytes(buffer.take()?).into(),
        (32, false) => u32::from_le_bytes(buffer.take()?).into(),
        _ => i64::from_le_bytes(buffer.take()?),
    })
}

fn check_text_size(bytes: u64, limit: u64) -> Result<()> {
    if bytes > limit {
        fail!(
            Limit,
            "the text of a column is past the limit of {} MiB: leave it out with `columns`",
            limit >> 20
        );
    }
    Ok(())
}

/// Views refer to their buffers in any order, so those are read whole.
fn viewed_texts(array: &ArrayBuffers<'_>) -> Result<Vec<Vec<u8>>> {
    let mut texts = Vec::new();
    let mut bytes: u64 = 0;
    for buffer in &array.buffers[2..] {
        bytes = bytes.saturating_add(buffer.size);
        check_text_size(bytes, MAX_VIEWED_BYTES)?;

        let mut text = Vec::new();
        buffer.reader()?.take_into(buffer.size, &mut text)?;
        texts.push(text);
    }
    Ok(texts)
}

fn viewed_text<'a>(view: &'a [u8; 16], texts: &'a [Vec<u8>]) -> Option<&'a [u8]> {
    let words: [u32; 4] = bytemuck::cast(*view);
    let [size, _prefix, buffer, start] = words.map(|word| word as usize);
    if size <= MAX_INLINE_BYTES {
        return Some(&view[size_of::<u32>()..][..size]);
    }
    texts.get(buffer)?.get(start..)?.get(..size)
}
