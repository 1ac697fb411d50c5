//! Text in any usual encoding, read in constant memory.
//!
//! UTF-16 and UTF-32 become UTF-8. Other bytes pass as they are: digits and separators are the same
//! in UTF-8 and in every code page, so only names need to know which it is.

use encoding_rs::{Decoder, UTF_16BE, UTF_16LE};

use crate::data::{Peek, read_up_to};
use crate::{Cursor, Data, Result, fail};

const BLOCK: usize = 1 << 16;

enum Encoding {
    Bytes,
    Utf16(Decoder),
    Utf32(fn([u8; 4]) -> u32),
}

/// The encoding that `start` shows, and the length of its byte-order mark.
fn encoding(start: &[u8]) -> (Encoding, u64) {
    let utf16 = |order: &'static encoding_rs::Encoding| {
        Encoding::Utf16(order.new_decoder_without_bom_handling())
    };
    // Without a mark, UTF-16 shows in digits and separators: every other byte is zero.
    let pairs = start.as_chunks::<2>().0;
    let mostly = |zero: usize| {
        let plain = |pair: &&[u8; 2]| {
            pair[zero] == 0 && matches!(pair[1 - zero], b'\t' | b'\n' | b'\r' | b' '..=b'~')
        };
        2 * pairs.iter().filter(plain).count() > pairs.len()
    };
    match start {
        [0xef, 0xbb, 0xbf, ..] => (Encoding::Bytes, 3),
        [0xff, 0xfe, 0, 0, ..] => (Encoding::Utf32(u32::from_le_bytes), 4),
        [0, 0, 0xfe, 0xff, ..] => (Encoding::Utf32(u32::from_be_bytes), 4),
        [0xff, 0xfe, ..] => (utf16(UTF_16LE), 2),
        [0xfe, 0xff, ..] => (utf16(UTF_16BE), 2),
        _ if mostly(1) => (utf16(UTF_16LE), 0),
        _ if mostly(0) => (utf16(UTF_16BE), 0),
        _ => (Encoding::Bytes, 0),
    }
}

pub(crate) struct Text<'a> {
    source: Cursor<'a>,
    encoding: Encoding,
    buffer: Vec<u8>,
    at: usize,
    /// The decoded bytes that came before the buffer.
    before: u64,
}

impl<'a> Text<'a> {
    pub fn new(mut data: Data<'a>) -> Result<Self> {
        let (encoding, mark) = encoding(&data.peek(0, 1024)?);
        Ok(Self {
            source: data.part(mark, u64::MAX).reader(),
            encoding,
            buffer: Vec::new(),
            at: 0,
            before: 0,
        })
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        self.before += self.buffer.len() as u64;
        self.at = 0;
        let mut block = std::mem::take(&mut self.buffer);
        block.resize(
            self.source
                .data
                .size()
                .next_multiple_of(4)
                .min(BLOCK as u64) as usize,
            0,
        );
        let count = read_up_to(&mut self.source, &mut block)?;
        block.truncate(count);
        self.buffer = match &mut self.encoding {
            Encoding::Bytes => block,
            Encoding::Utf16(_) if count % 2 == 1 => {
                fail!(Input, "the UTF-16 text is truncated within a character")
            }
            Encoding::Utf32(_) if count % 4 != 0 => {
                fail!(Input, "the UTF-32 text is truncated within a character")
            }
            Encoding::Utf16(decoder) => {
                let mut text = String::with_capacity(2 * count + 8);
                let _ = decoder.decode_to_string(&block, &mut text, false);
                text.into_bytes()
            }
            Encoding::Utf32(unit) => {
                let letter = |bytes: &[u8; 4]| {
                    char::from_u32(unit(*bytes)).unwrap_or(char::REPLACEMENT_CHARACTER)
                };
                block
                    .as_chunks()
                    .0
                    .iter()
                    .map(letter)
                    .collect::<String>()
                    .into_bytes()
            }
        };
        Ok(())
    }

    /// Some of the bytes that come next; none at the end.
    #[inline]
    pub fn ahead(&mut self) -> Result<&[u8]> {
        if self.at == self.buffer.len() {
            self.refill()?;
        }
        Ok(&self.buffer[self.at..])
    }

    /// The byte that comes next.
    #[inline]
    pub fn peek(&mut self) -> Result<Option<u8>> {
        Ok(self.ahead()?.first().copied())
    }

    /// Moves past `count` of the bytes that [`Text::ahead`] gave.
    #[inline]
    pub fn advance(&mut self, count: usize) {
        self.at += count;
    }

    /// The decoded bytes read so far.
    pub fn position(&self) -> u64 {
        self.before + self.at as u64
    }

    /// Moves forward to `position`, or to the end.
    pub fn skip_to(&mut self, position: u64) -> Result<()> {
        while self.position() < position && self.peek()?.is_some() {
            self.at +=
                ((self.buffer.len() - self.at) as u64).min(position - self.position()) as usize;
        }
        Ok(())
    }

    /// Appends to `out` up to the byte that `find` locates, which is returned but not passed.
    /// `what` names the stretch in case it is longer than `limit`.
    #[inline]
    pub fn read_until(
        &mut self,
        find: impl Fn(&[u8]) -> Option<usize>,
        (what, limit): (&str, usize),
        out: &mut Vec<u8>,
    ) -> Result<Option<u8>> {
        loop {
            let ahead = self.ahead()?;
            let count = find(ahead).unwrap_or(ahead.len());
            let (stop, ended) = (ahead.get(count).copied(), ahead.is_empty());
            out.extend_from_slice(&ahead[..count]);
            self.advance(count);
            if out.len() > limit {
                fail!(
                    Limit,
                    "{what} is past the limit of {limit} bytes: send such data as NPY"
                );
            }
            if stop.is_some() || ended {
                return Ok(stop);
            }
        }
    }
}
