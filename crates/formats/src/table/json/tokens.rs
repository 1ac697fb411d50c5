//! Cuts JSON text into tokens, and says where an unexpected one lies.

use std::ops::Range;

use polyrate_storage::Data;

use crate::error::{Error, ErrorKind, Result, shown};
use crate::shared::number;
use crate::shared::text::{PieceLimit, Text};

const TOKEN_LIMIT: PieceLimit = PieceLimit {
    what: "a JSON number or string",
    bytes: 32 << 20,
};

/// The UTF-16 code units that are the first of a pair.
const HIGH_SURROGATES: Range<u16> = 0xd800..0xdc00;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token {
    /// One of `[]{},:`, or a stray control character.
    Punctuation(u8),
    /// A number or a literal.
    Word,
    /// A string.
    Quoted,
    End,
}

pub(super) struct Tokens<'a> {
    input: Text<'a>,
    text: Vec<u8>,
    limit: PieceLimit,
    line: u64,
    /// The positions at which the line and the latest token begin.
    line_start: u64,
    token_start: u64,
}

fn ends_word(byte: &u8) -> bool {
    matches!(
        byte,
        0..=b' ' | b'[' | b']' | b'{' | b'}' | b',' | b':' | b'"'
    )
}

impl<'a> Tokens<'a> {
    pub fn new(data: Data<'a>) -> Result<Self> {
        Ok(Self {
            input: Text::new(data)?,
            text: Vec::new(),
            limit: TOKEN_LIMIT,
            line: 1,
            line_start: 0,
            token_start: 0,
        })
    }

    /// Refuses a token of more than `bytes`, where that is below the usual limit.
    pub fn limit_to(&mut self, bytes: usize) {
        self.limit.bytes = bytes.min(TOKEN_LIMIT.bytes);
    }

    /// The latest word, or the latest string without its quotes and escapes.
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// The latest word or string as a sample. Quotes are how some programs keep `NaN`, or all of
    /// their digits.
    pub fn sample(&self) -> Option<f64> {
        if self.text == b"null" {
            return Some(f64::NAN);
        }
        number::parse(self.text.trim_ascii())
    }

    /// Whether [`Tokens::sample`] has a value, found without working it out where that is possible.
    pub fn is_sample(&self) -> bool {
        number::is_plain(&self.text) || self.sample().is_some()
    }

    /// The position after the latest token.
    pub fn position(&self) -> u64 {
        self.input.position()
    }

    /// Moves forward to a [`Tokens::position`] of an earlier pass.
    pub fn skip_to(&mut self, position: u64) -> Result<()> {
        self.input.skip_to(position)
    }

    pub fn next(&mut self) -> Result<Token> {
        loop {
            self.token_start = self.input.position();
            let Some(byte) = self.input.peek()? else {
                return Ok(Token::End);
            };

            if !ends_word(&byte) {
                let find_end = |bytes: &[u8]| bytes.iter().position(ends_word);
                self.text.clear();
                self.input
                    .read_until(find_end, self.limit, &mut self.text)?;
                return Ok(Token::Word);
            }

            self.input.skip_byte();
            match byte {
                b'\n' => {
                    self.line += 1;
                    self.line_start = self.input.position();
                }
                b' ' | b'\t' | b'\r' => {}
                b'"' => {
                    self.read_string()?;
                    return Ok(Token::Quoted);
                }
                _ => return Ok(Token::Punctuation(byte)),
            }
        }
    }

    /// The next byte of a string.
    fn string_byte(&mut self) -> Result<u8> {
        let Some(byte) = self.input.peek()? else {
            return Err(self.unexpected(Token::End, "a closing quote"));
        };
        self.input.skip_byte();
        Ok(byte)
    }

    /// The UTF-16 code unit after `\u`.
    fn code_unit(&mut self) -> Result<u16> {
        let mut digits = [0; 4];
        for digit in &mut digits {
            *digit = self.string_byte()?;
        }

        if let Ok(text) = str::from_utf8(&digits)
            && let Ok(unit) = u16::from_str_radix(text, 16)
        {
            return Ok(unit);
        }
        let digits = shown(&digits);
        Err(self.error(&format!(
            "{digits} after \\u is not four hexadecimal digits"
        )))
    }

    /// Reads a string whose opening quote has been passed.
    fn read_string(&mut self) -> Result<()> {
        let find_quote_or_escape = |bytes: &[u8]| memchr::memchr2(b'"', b'\\', bytes);
        // The first half of a pair, while it waits for the second.
        let mut units = Vec::new();

        self.text.clear();
        loop {
            self.input
                .read_until(find_quote_or_escape, self.limit, &mut self.text)?;
            if self.string_byte()? == b'"' {
                return Ok(());
            }

            match self.string_byte()? {
                b'u' => {
                    let unit = self.code_unit()?;
                    if HIGH_SURROGATES.contains(&unit) {
                        units = vec![unit];
                    } else {
                        units.push(unit);
                        self.text.extend(String::from_utf16_lossy(&units).bytes());
                        units.clear();
                    }
                }
                b'b' => self.text.push(b'\x08'),
                b'f' => self.text.push(b'\x0c'),
                b'n' => self.text.push(b'\n'),
                b'r' => self.text.push(b'\r'),
                b't' => self.text.push(b'\t'),
                itself => self.text.push(itself),
            }
        }
    }

    /// Passes `punctuation`, which must come next.
    pub fn expect(&mut self, punctuation: u8) -> Result<()> {
        let token = self.next()?;
        if token != Token::Punctuation(punctuation) {
            return Err(self.unexpected(token, &shown(&[punctuation])));
        }
        Ok(())
    }

    /// After an opening bracket: the first token of the first item, or `None` at `close`.
    pub fn first_item(&mut self, close: u8) -> Result<Option<Token>> {
        let token = self.next()?;
        if token == Token::Punctuation(close) {
            return Ok(None);
        }
        Ok(Some(token))
    }

    /// After an item: the first token of the next, or `None` at `close`.
    pub fn next_item(&mut self, close: u8) -> Result<Option<Token>> {
        let token = self.next()?;
        if token == Token::Punctuation(b',') {
            Ok(Some(self.next()?))
        } else if token == Token::Punctuation(close) {
            Ok(None)
        } else {
            Err(self.unexpected(token, &format!("a comma or {}", shown(&[close]))))
        }
    }

    /// An error at the latest token.
    pub fn error(&self, message: &str) -> Error {
        let line = self.line;
        let column = self.token_start - self.line_start + 1;
        let message = format!("JSON line {line}, column {column}: {message}");
        Error::new(ErrorKind::Input, message)
    }

    /// The error for finding `token`, the latest, in the place of what was `expected`.
    pub fn unexpected(&self, token: Token, expected: &str) -> Error {
        let found = |bytes: &[u8]| format!("found {} where {expected} should be", shown(bytes));
        self.error(&match token {
            Token::End => format!("the text is truncated where {expected} should follow"),
            Token::Punctuation(close @ (b']' | b'}')) => {
                format!("{}: is there a comma too many?", found(&[close]))
            }
            Token::Punctuation(other) => found(&[other]),
            Token::Word | Token::Quoted => found(&self.text),
        })
    }
}
