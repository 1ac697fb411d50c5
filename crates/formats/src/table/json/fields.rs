//! The fields beside `data` in a JSON object, which are parameters.

use polyrate_core::{Spec, Value, quoted};

use super::tokens::{Token, Tokens};
use crate::error::Result;
use crate::fail;
use crate::model::header::EmbeddedParameter;

const MAX_FIELDS: usize = 256;
/// Over all names and values.
pub(super) const MAX_FIELD_BYTES: usize = 128 << 20;

/// The fields that have been read.
pub(super) struct Fields {
    fields: Vec<EmbeddedParameter>,
    bytes: usize,
    most_bytes: usize,
}

impl Fields {
    /// No fields yet. They may come to `most_bytes`, where that is below the usual limit.
    pub fn within(most_bytes: usize) -> Self {
        Self {
            fields: Vec::new(),
            bytes: 0,
            most_bytes: most_bytes.min(MAX_FIELD_BYTES),
        }
    }

    /// Reads the value of the field `name`, whose colon has been passed. `null` is no value.
    pub fn read(&mut self, tokens: &mut Tokens<'_>, name: String) -> Result<()> {
        let room = self.most_bytes - self.bytes;
        let text = match tokens.next()? {
            Token::Word if tokens.text() == b"null" => return Ok(()),
            Token::Punctuation(b'[') => read_list(tokens, &name, room)?,
            token @ (Token::Word | Token::Quoted | Token::Punctuation(_) | Token::End) => {
                scalar(tokens, token, &name)?
            }
        };

        if name.len() + text.len() > room {
            fail!(
                Limit,
                "the JSON parameters are past the limit of {MAX_FIELD_BYTES} bytes at {}",
                quoted(&name)
            );
        }
        if self.fields.len() == MAX_FIELDS {
            fail!(
                Input,
                "the JSON object has more than {MAX_FIELDS} fields: put the samples in an array as \
                 `data`"
            );
        }
        self.bytes += name.len() + text.len();
        self.fields.push(EmbeddedParameter { name, text });
        Ok(())
    }

    /// The fields that are parameters. An object with `shape` is an earlier answer, whose `rate`
    /// and `dtype` describe its own samples and not the next output: its rate goes into `spec`.
    pub fn into_parameters(self, spec: &mut Spec) -> Result<Vec<EmbeddedParameter>> {
        if !self.fields.iter().any(|field| field.name == "shape") {
            return Ok(self.fields);
        }

        let mut parameters = Vec::new();
        for field in self.fields {
            match field.name.as_str() {
                "shape" => check_shape(&field.text, spec.shape())?,
                "rate" => *spec = spec.clone().with_rate(Value::read_as("rate", &field.text)?),
                "dtype" => {}
                _ => parameters.push(field),
            }
        }
        Ok(parameters)
    }
}

fn check_shape(stated: &str, shape: &[usize]) -> Result<()> {
    let lengths: Result<Vec<usize>, _> = stated.split(',').map(str::parse).collect();
    if lengths.as_deref() != Ok(shape) {
        fail!(
            Input,
            "`shape` is {}, but `data` has shape {shape:?}: leave it out",
            quoted(stated)
        );
    }
    Ok(())
}

/// The text of `token`, which must be a number, a literal or a string.
fn scalar(tokens: &Tokens<'_>, token: Token, name: &str) -> Result<String> {
    match token {
        Token::Word | Token::Quoted => Ok(String::from_utf8_lossy(tokens.text()).into_owned()),
        Token::Punctuation(_) | Token::End => {
            let expected = format!("a number, a string or a list of them for {}", quoted(name));
            Err(tokens.unexpected(token, &expected))
        }
    }
}

/// Reads an array that is open as a query string would give it: with commas, and with quotes where
/// an item needs them. It stops early once the text is longer than `room`.
fn read_list(tokens: &mut Tokens<'_>, name: &str, room: usize) -> Result<String> {
    let mut list = String::new();
    let mut item = tokens.first_item(b']')?;

    while let Some(token) = item
        && list.len() <= room
    {
        let text = scalar(tokens, token, name)?;
        if text.contains([',', '"']) {
            list += &format!("\"{}\"", text.replace('"', "\"\""));
        } else {
            list += &text;
        }

        item = tokens.next_item(b']')?;
        if item.is_some() {
            list.push(',');
        }
    }
    Ok(list)
}
