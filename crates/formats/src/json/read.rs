//! Reads JSON twice: for its shape and parameters, then for its numbers.

use polyrate_core::{Dtype, MAX_RANK, Spec, quoted};

use super::tokens::{Token, Tokens};
use crate::header::Body;
use crate::{Data, Format, Header, Result, Samples, fail, number};

const MAX_FIELDS: usize = 256;
const MAX_FIELD_BYTES: usize = 128 << 20;

/// Numbers in quotes are how some programs keep `NaN` and all their digits.
fn value(text: &[u8]) -> Option<f64> {
    if text == b"null" {
        Some(f64::NAN)
    } else {
        number::parse(text.trim_ascii())
    }
}

fn is_value(text: &[u8]) -> bool {
    number::is_plain(text) || value(text).is_some()
}

/// Finds an array's shape, and checks that every row has it.
#[derive(Default)]
struct Shape {
    lengths: Vec<Option<usize>>,
    /// The depth of the numbers, once one has been seen.
    rank: Option<usize>,
    /// The indices of the item being read.
    path: Vec<usize>,
}

impl Shape {
    fn place(&self) -> String {
        self.path
            .iter()
            .fold("data".into(), |place, index| format!("{place}[{index}]"))
    }

    fn item(&mut self, tokens: &mut Tokens<'_>, first: Token) -> Result<()> {
        let depth = self.path.len();
        match first {
            Token::Mark(open @ (b'[' | b'{')) if self.rank.is_none_or(|rank| depth < rank) => {
                let keyed = open == b'{';
                let item = tokens.first_item(if keyed { b'}' } else { b']' })?;
                self.array(tokens, keyed, item)
            }
            Token::Word | Token::Quoted if depth > 0 && is_value(&tokens.text) => {
                if depth != self.lengths.len() {
                    return Err(
                        self.ragged(tokens, "is a number, where earlier rows have an array")
                    );
                }
                self.rank = Some(depth);
                Ok(())
            }
            Token::Mark(b'[' | b'{') => {
                Err(self.ragged(tokens, "is an array, where earlier rows have a number"))
            }
            _ if depth == 0 => Err(tokens.unexpected(first, "an array of numbers")),
            _ => Err(tokens.unexpected(first, &format!("a number or null for {}", self.place()))),
        }
    }

    /// JavaScript writes a typed array as an object whose keys count from "0": that is `keyed`.
    fn array(
        &mut self,
        tokens: &mut Tokens<'_>,
        keyed: bool,
        mut item: Option<Token>,
    ) -> Result<()> {
        let depth = self.path.len();
        if depth == MAX_RANK {
            return Err(tokens.error(format!(
                "the arrays nest deeper than the limit of {MAX_RANK} dimensions"
            )));
        }
        if depth == self.lengths.len() {
            self.lengths.push(None);
        }
        let mut count = 0;
        while let Some(mut first) = item {
            if keyed {
                if first != Token::Quoted
                    || tokens.text != itoa::Buffer::new().format(count).as_bytes()
                {
                    return Err(tokens.error(format!(
                        "{} is an object: send nested arrays of numbers",
                        self.place()
                    )));
                }
                tokens.expect(b':')?;
                first = tokens.next()?;
            }
            self.path.push(count);
            self.item(tokens, first)?;
            self.path.pop();
            count += 1;
            item = tokens.next_item(if keyed { b'}' } else { b']' })?;
        }
        match *self.lengths[depth].get_or_insert(count) {
            length if length == count => Ok(()),
            length => Err(self.ragged(
                tokens,
                &format!("has length {count}, where earlier rows have {length}"),
            )),
        }
    }

    fn ragged(&self, tokens: &Tokens<'_>, what: &str) -> crate::Error {
        tokens.error(format!(
            "the array is ragged: {} {what}. Give every row the same length, or send clips as .npz",
            self.place()
        ))
    }
}

/// A parameter's value as a query string would give it; `None` for null.
fn field(tokens: &mut Tokens<'_>, name: &str, room: usize) -> Result<Option<String>> {
    let scalar = |tokens: &Tokens<'_>, token| match token {
        Token::Word | Token::Quoted => Ok(String::from_utf8_lossy(&tokens.text).into_owned()),
        _ => Err(tokens.unexpected(
            token,
            &format!("a number, a string or a list of them for {}", quoted(name)),
        )),
    };
    let mut list = String::new();
    match tokens.next()? {
        Token::Word if tokens.text == b"null" => return Ok(None),
        Token::Mark(b'[') => {
            let mut item = tokens.first_item(b']')?;
            while let Some(token) = item.filter(|_| list.len() <= room) {
                let text = scalar(tokens, token)?;
                list += &if text.contains([',', '"']) {
                    format!("\"{}\"", text.replace('"', "\"\""))
                } else {
                    text
                };
                item = tokens.next_item(b']')?;
                list.extend(item.map(|_| ','));
            }
        }
        token => list = scalar(tokens, token)?,
    }
    if list.len() + name.len() > room {
        fail!(
            Limit,
            "the JSON parameters are past the limit of {MAX_FIELD_BYTES} bytes at {}",
            quoted(name)
        );
    }
    Ok(Some(list))
}

/// Reads the fields of the outer object from its first key on, and returns where `data` begins.
fn object(
    tokens: &mut Tokens<'_>,
    mut item: Option<Token>,
    shape: &mut Shape,
    fields: &mut Vec<(String, String)>,
) -> Result<u64> {
    let (mut offset, mut room) = (None, MAX_FIELD_BYTES);
    while let Some(key) = item {
        if key != Token::Quoted {
            return Err(tokens.unexpected(key, "a field's name in double quotes"));
        }
        let name = String::from_utf8_lossy(&tokens.text).into_owned();
        tokens.expect(b':')?;
        if name == "data" {
            if offset.replace(tokens.source.position()).is_some() {
                return Err(tokens.error("`data` comes twice: send one signal".into()));
            }
            let first = tokens.next()?;
            shape.item(tokens, first)?;
        } else if let Some(text) = field(tokens, &name, room)? {
            room -= name.len() + text.len();
            fields.push((name, text));
        }
        if fields.len() > MAX_FIELDS {
            fail!(
                Input,
                "the JSON object has more than {MAX_FIELDS} fields: put the samples in an array as `data`"
            );
        }
        item = tokens.next_item(b'}')?;
    }
    match offset {
        Some(offset) => Ok(offset),
        None => fail!(
            Input,
            "the JSON object has no field `data`: send {{\"data\": [1, 2, 3]}}, or a bare array"
        ),
    }
}

pub(crate) fn inspect(data: Data<'_>) -> Result<Header> {
    let mut tokens = Tokens::new(data)?;
    let (mut shape, mut fields, mut offset) = (Shape::default(), Vec::new(), 0);
    match tokens.next()? {
        Token::Mark(b'{') => match tokens.first_item(b'}')? {
            key @ Some(Token::Quoted) if tokens.text == b"0" => {
                shape.array(&mut tokens, true, key)?
            }
            key => offset = object(&mut tokens, key, &mut shape, &mut fields)?,
        },
        first => shape.item(&mut tokens, first)?,
    }
    match tokens.next()? {
        Token::End => {}
        token => return Err(tokens.unexpected(token, "the end of the text")),
    }
    let lengths: Vec<usize> = shape.lengths.into_iter().flatten().collect();
    let header = Header::new(
        Spec::array(Dtype::Float64, &lengths)?,
        Format::Json,
        Body::Json { offset },
    );
    Ok(Header { fields, ..header })
}

/// Whether the text is an array that begins with a number, or an object with such a `data`.
pub(crate) fn has_samples(data: Data<'_>) -> Result<bool> {
    let mut tokens = Tokens::new(data)?;
    let mut token = tokens.next()?;
    if token == Token::Mark(b'{') {
        let mut depth = 1u64;
        while !(depth == 1 && token == Token::Mark(b':') && tokens.text == b"data") {
            token = tokens.next()?;
            match token {
                Token::Mark(b'[' | b'{') => depth += 1,
                Token::Mark(b']' | b'}') if depth > 1 => depth -= 1,
                Token::End => return Ok(false),
                _ => {}
            }
        }
        token = tokens.next()?;
    }
    let is_array = token == Token::Mark(b'[');
    while token == Token::Mark(b'[') {
        token = tokens.next()?;
    }
    Ok(is_array && matches!(token, Token::Word | Token::End))
}

/// The numbers of an array whose structure has been checked.
pub(crate) struct Numbers<'a> {
    tokens: Tokens<'a>,
    left: usize,
}

impl<'a> Numbers<'a> {
    pub fn new(data: Data<'a>, offset: u64, count: usize) -> Result<Self> {
        let mut tokens = Tokens::new(data)?;
        tokens.source.skip_to(offset)?;
        Ok(Self {
            tokens,
            left: count,
        })
    }

    fn next(&mut self) -> Result<f64> {
        loop {
            let token = self.tokens.next()?;
            if matches!(token, Token::Mark(_)) {
                continue;
            }
            let Some(number) = value(&self.tokens.text).filter(|_| token != Token::End) else {
                return Err(self.tokens.unexpected(token, "a number"));
            };
            if token == Token::Word || self.tokens.next()? != Token::Mark(b':') {
                return Ok(number);
            }
        }
    }
}

impl Samples for Numbers<'_> {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        let count = self.left.min(block.len() / 8);
        for slot in &mut block.as_chunks_mut().0[..count] {
            *slot = self.next()?.to_le_bytes();
        }
        self.left -= count;
        Ok(8 * count)
    }
}
