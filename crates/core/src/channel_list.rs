//! A list of channels, as a user writes it.

use std::fmt;

use crate::error::{Result, quoted};
use crate::refuse;
use crate::value::{Kind, Value};

/// Ranges could otherwise make a short list stand for more channels than memory holds.
const MAX_LISTED_CHANNELS: usize = 1 << 20;

/// Channels in a given order: numbers from 1 and ranges, with commas, such as `1-384,386`. The
/// channels of a file that names them may be given by name too.
///
/// Make one from its text, with `into`. It is checked when it meets a signal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChannelList {
    text: String,
}

impl ChannelList {
    /// Whether it is `none` or empty, which for `hold` lists no channel. Not public API.
    #[doc(hidden)]
    pub fn is_none(&self) -> bool {
        self.text.is_empty() || self.text.eq_ignore_ascii_case("none")
    }

    /// The listed channels of a signal that has `count` of them, as indices from 0. `parameter`
    /// is for the error.
    pub(crate) fn indices(&self, parameter: &str, count: usize) -> Result<Vec<usize>> {
        let mut indices = Vec::new();
        for item in self.text.split(',') {
            let Some(range) = ChannelRange::read(item, count) else {
                refuse!(
                    Parameter,
                    "`{parameter}`: there is no channel {}: use numbers from 1 to {count} and \
                     ranges such as 1-{count}, with commas",
                    quoted(item.trim())
                );
            };
            if range.count() > MAX_LISTED_CHANNELS - indices.len() {
                refuse!(
                    Limit,
                    "`{parameter}` is past the limit of {MAX_LISTED_CHANNELS} channels: list fewer"
                );
            }
            range.append_to(&mut indices);
        }
        Ok(indices)
    }
}

impl From<&str> for ChannelList {
    fn from(text: &str) -> Self {
        Self {
            text: text.trim().into(),
        }
    }
}

impl fmt::Display for ChannelList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

impl Value for ChannelList {
    const KIND: Kind = Kind::Text;

    fn read(text: &str) -> Result<Self> {
        Ok(text.into())
    }
}

/// One item of a list: a number, or a range that may run either way.
#[derive(Clone, Copy, Debug)]
pub struct ChannelRange {
    /// Both are indices from 0, and are part of the range.
    first: usize,
    last: usize,
}

impl ChannelRange {
    /// The range that `item` is, if it lies within `count` channels.
    pub fn read(item: &str, count: usize) -> Option<Self> {
        let index = |text: &str| {
            let number: usize = text.trim().parse().ok()?;
            (1..=count).contains(&number).then(|| number - 1)
        };
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        Some(Self {
            first: index(first)?,
            last: index(last)?,
        })
    }

    fn count(self) -> usize {
        self.first.abs_diff(self.last) + 1
    }

    /// Appends its channels, as indices from 0.
    pub fn append_to(self, indices: &mut Vec<usize>) {
        if self.first <= self.last {
            indices.extend(self.first..=self.last);
        } else {
            indices.extend((self.last..=self.first).rev());
        }
    }
}
