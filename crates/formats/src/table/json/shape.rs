//! Finds the shape of a nested array, and checks that every row has it.

use polyrate_core::MAX_RANK;

use super::tokens::{Token, Tokens};
use crate::error::{Error, Result};

/// How an array is spelt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Notation {
    /// `[1.5, 2]`.
    Brackets,
    /// `{"0": 1.5, "1": 2}`, as JavaScript writes a typed array.
    Keyed,
}

impl Notation {
    fn close(self) -> u8 {
        match self {
            Self::Brackets => b']',
            Self::Keyed => b'}',
        }
    }
}

/// A recursive descent over one nested array, whose depth is bounded by [`MAX_RANK`].
#[derive(Default)]
pub(super) struct ShapeFinder {
    /// The length of each axis, once a first row along it has ended.
    lengths: Vec<Option<usize>>,
    /// The depth of the numbers, once one has been seen.
    rank: Option<usize>,
    /// The indices of the item being read.
    path: Vec<usize>,
}

impl ShapeFinder {
    pub fn into_shape(self) -> Vec<usize> {
        self.lengths.into_iter().flatten().collect()
    }

    /// Reads the number or the array that begins with the token `first`.
    pub fn read_item(&mut self, tokens: &mut Tokens<'_>, first: Token) -> Result<()> {
        let depth = self.path.len();
        let notation = match first {
            Token::Punctuation(b'[') => Notation::Brackets,
            Token::Punctuation(b'{') => Notation::Keyed,
            Token::Word | Token::Quoted if depth > 0 && tokens.is_sample() => {
                if depth != self.lengths.len() {
                    let fault = "is a number, where earlier rows have an array";
                    return Err(self.ragged(tokens, fault));
                }
                self.rank = Some(depth);
                return Ok(());
            }
            Token::Punctuation(_) | Token::Word | Token::Quoted | Token::End => {
                let expected = match depth {
                    0 => "an array of numbers".into(),
                    _ => format!("a number or null for {}", self.place()),
                };
                return Err(tokens.unexpected(first, &expected));
            }
        };

        if self.rank.is_some_and(|rank| depth >= rank) {
            return Err(self.ragged(tokens, "is an array, where earlier rows have a number"));
        }
        let first_item = tokens.first_item(notation.close())?;
        self.read_array(tokens, notation, first_item)
    }

    /// Reads an array that is open, and whose first item, if any, begins with the token `item`.
    pub fn read_array(
        &mut self,
        tokens: &mut Tokens<'_>,
        notation: Notation,
        mut item: Option<Token>,
    ) -> Result<()> {
        let depth = self.path.len();
        if depth == MAX_RANK {
            return Err(tokens.error(&format!(
                "the arrays nest deeper than the limit of {MAX_RANK} dimensions"
            )));
        }
        if depth == self.lengths.len() {
            self.lengths.push(None);
        }

        let mut count = 0;
        while let Some(mut first) = item {
            if notation == Notation::Keyed {
                self.read_key(tokens, first, count)?;
                first = tokens.next()?;
            }
            self.path.push(count);
            self.read_item(tokens, first)?;
            self.path.pop();

            count += 1;
            item = tokens.next_item(notation.close())?;
        }

        let length = *self.lengths[depth].get_or_insert(count);
        if count != length {
            let fault = format!("has length {count}, where earlier rows have {length}");
            return Err(self.ragged(tokens, &fault));
        }
        Ok(())
    }

    /// Checks that `key` spells `index`, and passes the colon after it.
    fn read_key(&self, tokens: &mut Tokens<'_>, key: Token, index: usize) -> Result<()> {
        if key != Token::Quoted || tokens.text() != itoa::Buffer::new().format(index).as_bytes() {
            let place = self.place();
            return Err(tokens.error(&format!(
                "{place} is an object: send nested arrays of numbers"
            )));
        }
        tokens.expect(b':')
    }

    /// The item being read, as a message names it: `data[3][0]`.
    fn place(&self) -> String {
        let indices: String = self.path.iter().map(|index| format!("[{index}]")).collect();
        format!("data{indices}")
    }

    fn ragged(&self, tokens: &Tokens<'_>, fault: &str) -> Error {
        tokens.error(&format!(
            "the array is ragged: {} {fault}. Give every row the same length, or send clips as \
             .npz",
            self.place()
        ))
    }
}
