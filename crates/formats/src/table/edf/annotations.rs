//! The time-stamped annotation lists of EDF+ (section 2.2.2 of its specification):
//!
//! ```text
//! +onset [21 duration] 20 text 20 [text 20 …] 0
//! ```
//!
//! The first list of a record begins with an empty text, and its onset is the record's time.

use std::str;

use crate::model::clock::TICKS_PER_UNIT;
use crate::shared::calendar::{fraction_text, parse_seconds};

const BEFORE_DURATION: u8 = 21;
const END_OF_TEXT: u8 = 20;

/// One list: some texts with the same onset and duration.
#[derive(Clone, Debug)]
pub(super) struct Annotation {
    /// In ticks after the start that the header states.
    pub onset: i128,
    /// All that follows the onset, as the file has it.
    rest: Vec<u8>,
}

impl Annotation {
    /// The list that states the time of a record.
    pub fn of_record(onset: i128) -> Self {
        Self {
            onset,
            rest: vec![END_OF_TEXT; 2],
        }
    }

    /// The lists in the bytes that one record has of one signal. `None` stands for a broken one.
    pub fn all_in(bytes: &[u8]) -> impl Iterator<Item = Option<Self>> {
        let used = bytes.iter().rposition(|&byte| byte != 0);
        let lists = bytes[..used.map_or(0, |last| last + 1)].split(|&byte| byte == 0);
        let lists = lists.filter(|list| !list.trim_ascii().is_empty());
        lists.map(Self::parse)
    }

    fn parse(list: &[u8]) -> Option<Self> {
        let (onset, rest) = list.split_at(memchr::memchr2(BEFORE_DURATION, END_OF_TEXT, list)?);
        let onset = str::from_utf8(onset).ok()?.trim();
        let onset = match onset.strip_prefix('-') {
            Some(digits) => -parse_seconds(digits)?,
            None => parse_seconds(onset.strip_prefix('+').unwrap_or(onset))?,
        };

        let mut rest = rest.to_vec();
        if rest.last() != Some(&END_OF_TEXT) {
            rest.push(END_OF_TEXT);
        }
        Some(Self { onset, rest })
    }

    /// Takes away the empty first text that makes its onset that of the record. Returns whether it
    /// had one.
    pub fn take_record_mark(&mut self) -> bool {
        let first_text = memchr::memchr(END_OF_TEXT, &self.rest).map_or(0, |end| end + 1);
        let has_mark = self.rest.get(first_text) == Some(&END_OF_TEXT);
        if has_mark {
            self.rest.remove(first_text);
        }
        has_mark
    }

    pub fn has_text(&self) -> bool {
        let mut texts = self.rest.split(|&byte| byte == END_OF_TEXT).skip(1);
        texts.any(|text| !text.is_empty())
    }

    /// About the memory that it takes, with its copy in an output.
    pub fn memory(&self) -> u64 {
        2 * (size_of::<Self>() + self.rest.len()) as u64
    }

    /// The list as a file has it, where the header's start is `later` by that many ticks.
    pub fn to_bytes(&self, later: i128) -> Vec<u8> {
        let onset = self.onset.saturating_sub(later);
        let sign = if onset < 0 { '-' } else { '+' };
        let size = onset.saturating_abs();
        let onset = format!("{sign}{}{}", size / TICKS_PER_UNIT, fraction_text(size));
        [onset.as_bytes(), &self.rest, &[0]].concat()
    }
}
