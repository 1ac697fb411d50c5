//! Cuts JSON text into tokens.

use crate::text::Text;
use crate::{Data, Error, ErrorKind, Result, shown};

const MAX_TOKEN: (&str, usize) = ("a JSON number or string", 32 << 20);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token {
    /// One of `[]{},:`.
    Mark(u8),
    /// A number or a literal.
    Word,
    /// A string.
    Quoted,
    End,
}

pub(super) struct Tokens<'a> {
    pub source: Text<'a>,
    /// The latest word, or the latest string without its quotes and escapes.
    pub text: Vec<u8>,
    line: u64,
    /// Where the line and the latest token begin.
    line_start: u64,
    pub start: u64,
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
            source: Text::new(data)?,
            text: Vec::new(),
            line: 1,
            line_start: 0,
            start: 0,
        })
    }

    pub fn next(&mut self) -> Result<Token> {
        loop {
            self.start = self.source.position();
            let Some(byte) = self.source.peek()? else {
                return Ok(Token::End);
            };
            if !ends_word(&byte) {
                self.text.clear();
                self.source.read_until(
                    |ahead| ahead.iter().position(ends_word),
                    MAX_TOKEN,
                    &mut self.text,
                )?;
                return Ok(Token::Word);
            }
            self.source.advance(1);
            match byte {
                b'\n' => (self.line, self.line_start) = (self.line + 1, self.start + 1),
                b' ' | b'\t' | b'\r' => {}
                b'"' => return self.string(),
                _ => return Ok(Token::Mark(byte)),
            }
        }
    }

    fn byte(&mut self) -> Result<u8> {
        let byte = self
            .source
            .peek()?
            .ok_or_else(|| self.unexpected(Token::End, "a closing quote"))?;
        self.source.advance(1);
        Ok(byte)
    }

    fn code_unit(&mut self) -> Result<u16> {
        let digits = [self.byte()?, self.byte()?, self.byte()?, self.byte()?];
        let unit = str::from_utf8(&digits)
            .ok()
            .and_then(|digits| u16::from_str_radix(digits, 16).ok());
        unit.ok_or_else(|| {
            self.error(format!(
                "{} after \\u is not four hexadecimal digits",
                shown(&digits)
            ))
        })
    }

    fn string(&mut self) -> Result<Token> {
        self.text.clear();
        let mut high = None;
        loop {
            self.source.read_until(
                |ahead| memchr::memchr2(b'"', b'\\', ahead),
                MAX_TOKEN,
                &mut self.text,
            )?;
            if self.byte()? == b'"' {
                return Ok(Token::Quoted);
            }
            match self.byte()? {
                b'u' => match self.code_unit()? {
                    unit @ 0xd800..0xdc00 => high = Some(unit),
                    unit => {
                        let units: Vec<u16> = high.take().into_iter().chain([unit]).collect();
                        self.text
                            .extend(String::from_utf16_lossy(&units).as_bytes());
                    }
                },
                b'b' => self.text.push(8),
                b'f' => self.text.push(12),
                b'n' => self.text.push(b'\n'),
                b'r' => self.text.push(b'\r'),
                b't' => self.text.push(b'\t'),
                other => self.text.push(other),
            }
        }
    }

    /// Passes `mark`, which must come next.
    pub fn expect(&mut self, mark: u8) -> Result<()> {
        match self.next()? {
            token if token == Token::Mark(mark) => Ok(()),
            token => Err(self.unexpected(token, &shown(&[mark]))),
        }
    }

    /// After an item: the first token of the next, or `None` at `close`.
    pub fn next_item(&mut self, close: u8) -> Result<Option<Token>> {
        match self.next()? {
            Token::Mark(b',') => self.next().map(Some),
            token if token == Token::Mark(close) => Ok(None),
            token => Err(self.unexpected(token, &format!("a comma or {}", shown(&[close])))),
        }
    }

    /// After an opening bracket: the first token of the first item, or `None` at `close`.
    pub fn first_item(&mut self, close: u8) -> Result<Option<Token>> {
        Ok(Some(self.next()?).filter(|token| *token != Token::Mark(close)))
    }

    pub fn error(&self, message: String) -> Error {
        let column = self.start - self.line_start + 1;
        Error::new(
            ErrorKind::Input,
            format!("JSON line {}, column {column}: {message}", self.line),
        )
    }

    pub fn unexpected(&self, token: Token, expected: &str) -> Error {
        self.error(match token {
            Token::End => format!("the text is truncated where {expected} should follow"),
            Token::Mark(mark @ (b']' | b'}')) => {
                format!(
                    "found {} where {expected} should be: is there a comma too many?",
                    shown(&[mark])
                )
            }
            Token::Mark(mark) => format!("found {} where {expected} should be", shown(&[mark])),
            Token::Word | Token::Quoted => {
                format!("found {} where {expected} should be", shown(&self.text))
            }
        })
    }
}
