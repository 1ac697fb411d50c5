//! Text in any usual encoding, read in constant memory.
//!
//! UTF-16 and UTF-32 become UTF-8. Other bytes pass as they are: digits and separators are the same
//! in UTF-8 and in every code page, so only names need to know which it is.

use encoding_rs::{Decoder, UTF_16BE, UTF_16LE};
use polyrate_storage::{Cursor, Data, read_up_to};

use crate::error::Result;
use crate::fail;

/// The bytes that are decoded at a time: a multiple of every encoding's unit.
const BLOCK_BYTES: u64 = 1 << 16;
/// The bytes that the encoding is told from.
const ENCODING_PROBE_BYTES: usize = 1024;
/// The decoded bytes that text is told from binary by, and one format of text from another.
const TEXT_PROBE_BYTES: usize = 4096;

/// The first few thousand bytes of `data`, decoded and without blanks around them, if it is text.
pub(crate) fn text_start(data: Data<'_>) -> Result<Option<Vec<u8>>> {
    // Tabs and line ends are text, and so are the escape of terminals and DOS's end of file.
    let is_binary = |byte: &u8| matches!(byte, 0..=8 | 14..=25 | 28..=31);

    let mut text = Text::new(data)?;
    let start = text.buffered()?;
    let start = start[..start.len().min(TEXT_PROBE_BYTES)].trim_ascii();
    if start.iter().any(is_binary) {
        return Ok(None);
    }
    Ok(Some(start.to_vec()))
}

enum TextEncoding {
    /// UTF-8 or a code page.
    Bytes,
    Utf16(Decoder),
    /// With the function that reads a code point in the file's byte order.
    Utf32(fn([u8; 4]) -> u32),
}

impl TextEncoding {
    /// The encoding that `start` shows, and the length of its byte-order mark.
    fn detect(start: &[u8]) -> (Self, u64) {
        let utf16 = |order: &'static encoding_rs::Encoding| {
            Self::Utf16(order.new_decoder_without_bom_handling())
        };

        match start {
            [0xef, 0xbb, 0xbf, ..] => (Self::Bytes, 3),
            [0xff, 0xfe, 0, 0, ..] => (Self::Utf32(u32::from_le_bytes), 4),
            [0, 0, 0xfe, 0xff, ..] => (Self::Utf32(u32::from_be_bytes), 4),
            [0xff, 0xfe, ..] => (utf16(UTF_16LE), 2),
            [0xfe, 0xff, ..] => (utf16(UTF_16BE), 2),
            _ if is_mostly_ascii_in_utf16(start, u16::from_le_bytes) => (utf16(UTF_16LE), 0),
            _ if is_mostly_ascii_in_utf16(start, u16::from_be_bytes) => (utf16(UTF_16BE), 0),
            _ => (Self::Bytes, 0),
        }
    }

    /// Decodes the next `block` of the file.
    fn decode(&mut self, block: Vec<u8>) -> Result<Vec<u8>> {
        match self {
            Self::Bytes => Ok(block),
            Self::Utf16(decoder) => {
                if !block.len().is_multiple_of(2) {
                    fail!(Input, "the UTF-16 text is truncated within a character");
                }
                // Two bytes become at most three, and a character may be left from the last block.
                let mut text = String::with_capacity(2 * block.len() + 8);
                let is_last = false;
                let _ = decoder.decode_to_string(&block, &mut text, is_last);
                Ok(text.into_bytes())
            }
            Self::Utf32(code_point) => {
                let (units, []) = block.as_chunks() else {
                    fail!(Input, "the UTF-32 text is truncated within a character");
                };
                let mut text = String::new();
                for &unit in units {
                    let letter = char::from_u32(code_point(unit));
                    text.push(letter.unwrap_or(char::REPLACEMENT_CHARACTER));
                }
                Ok(text.into_bytes())
            }
        }
    }
}

/// Without a byte-order mark, UTF-16 shows in digits and separators: every other byte is zero.
fn is_mostly_ascii_in_utf16(start: &[u8], code_unit: fn([u8; 2]) -> u16) -> bool {
    let (pairs, _) = start.as_chunks::<2>();
    let is_ascii = |pair: &&[u8; 2]| {
        matches!(
            u8::try_from(code_unit(**pair)),
            Ok(b'\t' | b'\n' | b'\r' | b' '..=b'~')
        )
    };
    2 * pairs.iter().filter(is_ascii).count() > pairs.len()
}

/// The most bytes that one piece of text may have, since it is held in memory.
#[derive(Clone, Copy)]
pub(crate) struct PieceLimit {
    /// The piece, as a message names it.
    pub what: &'static str,
    pub bytes: usize,
}

/// A buffered reader of decoded text.
pub(crate) struct Text<'a> {
    input: Cursor<'a>,
    encoding: TextEncoding,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that have been passed.
    consumed: usize,
    /// The decoded bytes that came before `buffer`.
    buffer_position: u64,
}

impl<'a> Text<'a> {
    pub fn new(data: Data<'a>) -> Result<Self> {
        let (encoding, mark_length) = TextEncoding::detect(&data.read_at(0, ENCODING_PROBE_BYTES)?);
        Ok(Self {
            input: data.skip(mark_length).reader(),
            encoding,
            buffer: Vec::new(),
            consumed: 0,
            buffer_position: 0,
        })
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        self.buffer_position += self.buffer.len() as u64;
        self.consumed = 0;

        // A short text gets a short buffer.
        let size = self.input.size().next_multiple_of(4).min(BLOCK_BYTES);
        let mut block = std::mem::take(&mut self.buffer);
        block.resize(size as usize, 0);
        let count = read_up_to(&mut self.input, &mut block)?;
        block.truncate(count);

        self.buffer = self.encoding.decode(block)?;
        Ok(())
    }

    /// Some of the bytes that come next; none at the end.
    #[inline]
    fn buffered(&mut self) -> Result<&[u8]> {
        if self.consumed == self.buffer.len() {
            self.refill()?;
        }
        Ok(&self.buffer[self.consumed..])
    }

    /// The byte that comes next.
    #[inline]
    pub fn peek(&mut self) -> Result<Option<u8>> {
        Ok(self.buffered()?.first().copied())
    }

    /// Moves past the byte that [`Text::peek`] or [`Text::read_until`] has just returned.
    #[inline]
    pub fn skip_byte(&mut self) {
        self.consumed += 1;
    }

    /// The decoded bytes read so far.
    pub fn position(&self) -> u64 {
        self.buffer_position + self.consumed as u64
    }

    /// Moves forward to `position`, or to the end.
    pub fn skip_to(&mut self, position: u64) -> Result<()> {
        while self.position() < position {
            let available = self.buffered()?.len() as u64;
            if available == 0 {
                break;
            }
            self.consumed += available.min(position - self.position()) as usize;
        }
        Ok(())
    }

    /// Appends to `out` up to the byte that `find` locates. That byte is returned but not passed;
    /// `None` is the end of the text.
    #[inline]
    pub fn read_until(
        &mut self,
        find: impl Fn(&[u8]) -> Option<usize>,
        limit: PieceLimit,
        out: &mut Vec<u8>,
    ) -> Result<Option<u8>> {
        loop {
            let bytes = self.buffered()?;
            let count = find(bytes).unwrap_or(bytes.len());
            let found = bytes.get(count).copied();
            let is_at_end = bytes.is_empty();
            out.extend_from_slice(&bytes[..count]);
            self.consumed += count;

            if out.len() > limit.bytes {
                fail!(
                    Limit,
                    "{} is past the limit of {} bytes: send such data as NPY",
                    limit.what,
                    limit.bytes
                );
            }
            if found.is_some() || is_at_end {
                return Ok(found);
            }
        }
    }
}
