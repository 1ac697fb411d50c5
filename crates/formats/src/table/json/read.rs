//! Reads JSON twice: for its shape and parameters, then for its numbers.

use polyrate_core::{Dtype, Spec};
use polyrate_storage::Data;

use super::fields::{Fields, MAX_FIELD_BYTES};
use super::shape::{Notation, ShapeFinder};
use super::tokens::{Token, Tokens};
use crate::error::{ErrorKind, Result};
use crate::fail;
use crate::model::header::{Header, Reader, Samples, sample_count};
use crate::model::options::ReadOptions;

/// The memory that a byte of a token or a field may come to. It is held as the token, as text in
/// which a byte that is not UTF-8 has become three, and in the list that it is an item of.
const MEMORY_PER_TEXT_BYTE: u64 = 8;

pub(super) fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let most_text = options.memory.unwrap_or(u64::MAX) / MEMORY_PER_TEXT_BYTE;
    let most_text = usize::try_from(most_text).unwrap_or(usize::MAX);
    let mut tokens = Tokens::new(data)?;
    tokens.limit_to(most_text);

    let header = scan(tokens, Fields::within(most_text), options);
    if let Err(error) = &header
        && error.kind() == ErrorKind::Limit
        && most_text < MAX_FIELD_BYTES
    {
        // It is memory that has set the limit on the text.
        let needed = (most_text as u64 + 1) * MEMORY_PER_TEXT_BYTE;
        options.check_memory(needed, "the JSON's text", "send long `taps` as a file")?;
    }
    header
}

fn scan(mut tokens: Tokens<'_>, mut fields: Fields, options: &ReadOptions) -> Result<Header> {
    let mut shape = ShapeFinder::default();
    let mut array_position = 0;

    let first = tokens.next()?;
    if first == Token::Punctuation(b'{') {
        let key = tokens.first_item(b'}')?;
        if key == Some(Token::Quoted) && tokens.text() == b"0" {
            shape.read_array(&mut tokens, Notation::Keyed, key)?;
        } else {
            array_position = read_object(&mut tokens, key, &mut shape, &mut fields)?;
        }
    } else {
        shape.read_item(&mut tokens, first)?;
    }

    let after = tokens.next()?;
    if after != Token::End {
        return Err(tokens.unexpected(after, "the end of the text"));
    }

    let spec = Spec::array(Dtype::Float64, &shape.into_shape())?;
    let reader = JsonReader {
        array_position,
        count: sample_count(&spec),
    };
    let mut header = Header::new(spec, reader);
    if !options.samples_only {
        header.parameters = fields.into_parameters(&mut header.spec)?;
    }
    Ok(header)
}

/// Reads the outer object from its first key on, and returns the position at which `data` begins.
fn read_object(
    tokens: &mut Tokens<'_>,
    mut next_key: Option<Token>,
    shape: &mut ShapeFinder,
    fields: &mut Fields,
) -> Result<u64> {
    let mut array_position = None;

    while let Some(key) = next_key {
        if key != Token::Quoted {
            return Err(tokens.unexpected(key, "a field's name in double quotes"));
        }
        let name = String::from_utf8_lossy(tokens.text()).into_owned();
        tokens.expect(b':')?;

        if name != "data" {
            fields.read(tokens, name)?;
        } else if array_position.is_some() {
            return Err(tokens.error("`data` comes twice: send one signal"));
        } else {
            array_position = Some(tokens.position());
            let first = tokens.next()?;
            shape.read_item(tokens, first)?;
        }
        next_key = tokens.next_item(b'}')?;
    }

    match array_position {
        Some(position) => Ok(position),
        None => fail!(
            Input,
            "the JSON object has no field `data`: send {{\"data\": [1, 2, 3]}}, or a bare array"
        ),
    }
}

#[derive(Debug)]
struct JsonReader {
    /// Where in the decoded text the array begins.
    array_position: u64,
    /// The numbers in it.
    count: usize,
}

impl Reader for JsonReader {
    fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        let mut tokens = Tokens::new(data)?;
        tokens.skip_to(self.array_position)?;
        Ok(Box::new(JsonSamples {
            tokens,
            left: self.count,
        }))
    }
}

/// The numbers of an array whose structure has been checked, so that it can now be ignored.
struct JsonSamples<'a> {
    tokens: Tokens<'a>,
    left: usize,
}

impl JsonSamples<'_> {
    fn next(&mut self) -> Result<f64> {
        loop {
            let token = self.tokens.next()?;
            let sample = match token {
                Token::Punctuation(_) => continue,
                Token::Word | Token::Quoted => self.tokens.sample(),
                Token::End => None,
            };
            let Some(sample) = sample else {
                return Err(self.tokens.unexpected(token, "a number"));
            };

            // A number in quotes is the key of a typed array if a colon follows it.
            let is_key = token == Token::Quoted && self.tokens.next()? == Token::Punctuation(b':');
            if !is_key {
                return Ok(sample);
            }
        }
    }
}

impl Samples for JsonSamples<'_> {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        let (slots, _) = block.as_chunks_mut();
        let count = self.left.min(slots.len());
        for slot in &mut slots[..count] {
            *slot = self.next()?.to_le_bytes();
        }
        self.left -= count;
        Ok(count * size_of::<f64>())
    }
}
