//! Tells JSON from other text, and JSON that is a signal from a label or a note beside one.

use polyrate_storage::Data;

use super::tokens::{Token, Tokens};
use crate::error::Result;

/// The values that begin with a letter.
const LITERALS: [&[u8]; 5] = [b"NaN", b"null", b"Infinity", b"true", b"false"];

/// Whether text that begins with `start` is meant as JSON, even if it is not valid.
pub(super) fn begins_like_json(start: &[u8]) -> bool {
    // Comments and a code fence may hide which format it is.
    let mut text = start;
    while text.starts_with(b"//") || text.starts_with(b"```") {
        let line_end = memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len());
        text = text[line_end..].trim_ascii();
    }

    match text {
        [b'{', ..] => true,
        // A table may begin with `[s]` or `[Header]`.
        [b'[', rest @ ..] => {
            let item = rest.trim_ascii();
            let is_letter = |byte: &u8| byte.is_ascii_alphabetic() || !byte.is_ascii();
            !item.first().is_some_and(is_letter)
                || LITERALS.iter().any(|literal| item.starts_with(literal))
        }
        _ => false,
    }
}

/// Whether `data` is meant as a signal. Text that cannot be scanned counts as one, so that its
/// fault is reported.
pub(super) fn is_meant_as_signal(data: Data<'_>) -> bool {
    has_numbers(data).unwrap_or(true)
}

/// Whether the text is an array that begins with a number, or an object with such a `data`.
fn has_numbers(data: Data<'_>) -> Result<bool> {
    let mut tokens = Tokens::new(data)?;
    let mut token = tokens.next()?;
    if token == Token::Punctuation(b'{') {
        if !skip_to_data(&mut tokens)? {
            return Ok(false);
        }
        token = tokens.next()?;
    }

    let is_array = token == Token::Punctuation(b'[');
    while token == Token::Punctuation(b'[') {
        token = tokens.next()?;
    }
    Ok(is_array && matches!(token, Token::Word | Token::End))
}

/// Within the outer object, moves past `"data":`. Returns `false` if there is no such field.
fn skip_to_data(tokens: &mut Tokens<'_>) -> Result<bool> {
    let mut depth: u64 = 0;
    loop {
        match tokens.next()? {
            Token::Punctuation(b':') if depth == 0 && tokens.text() == b"data" => return Ok(true),
            Token::Punctuation(b'[' | b'{') => depth += 1,
            Token::Punctuation(b']' | b'}') => depth = depth.saturating_sub(1),
            Token::Punctuation(_) | Token::Word | Token::Quoted => {}
            Token::End => return Ok(false),
        }
    }
}
