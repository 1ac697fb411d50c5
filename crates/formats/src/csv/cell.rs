//! Numbers as spreadsheets spell them.

use super::date::Stamp;
use crate::number;

const MISSING: [&str; 12] = [
    "",
    "na",
    "n/a",
    "#n/a",
    "#nv",
    "nan",
    "-nan",
    "-nan(ind)",
    "null",
    "none",
    "-",
    "--",
];

/// What may part thousands besides a point or a comma: apostrophes and spaces, in UTF-8 and in
/// Windows code pages.
const GROUPING: [&[u8]; 7] = [
    b"'",
    b" ",
    "’".as_bytes(),
    b"\xc2\xa0",
    b"\xe2\x80\xaf",
    b"\xe2\x80\x89",
    b"\xa0",
];

pub(super) fn is_missing(cell: &[u8]) -> bool {
    MISSING
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// Respells `cell`, whose decimal mark is `mark`, as programs write numbers. Thousands must come
/// in groups of three, which is what tells one mark from the other.
pub(super) fn respell(cell: &[u8], mark: u8, plain: &mut Vec<u8>) -> Option<()> {
    let other = [if mark == b'.' { b',' } else { b'.' }];
    let digits = |text: &[u8]| text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    plain.clear();
    let mut rest = match cell {
        [b'-', rest @ ..] | [0xe2, 0x88, 0x92, rest @ ..] => {
            plain.push(b'-');
            rest
        }
        [b'+', rest @ ..] | rest => rest,
    };
    let mut count = digits(rest);
    let may_group = (1..=3).contains(&count) && rest[0] != b'0';
    loop {
        plain.extend(&rest[..count]);
        rest = &rest[count..];
        match GROUPING
            .iter()
            .chain([&&other[..]])
            .find_map(|sign| rest.strip_prefix(*sign))
        {
            Some(group) if may_group && digits(group) == 3 => (rest, count) = (group, 3),
            _ => break,
        }
    }
    if let Some(fraction) = rest.strip_prefix(&[mark]) {
        plain.push(b'.');
        rest = fraction;
    }
    // Fortran writes the exponent of a double with a D.
    plain.extend(rest.iter().map(|&byte| {
        if matches!(byte, b'D' | b'd') {
            b'e'
        } else {
            byte
        }
    }));
    (!rest.contains(&b'.') && number::is_plain(plain)).then_some(())
}

/// The value of `cell`, whose decimal mark is `mark`. A missing one is NaN.
#[inline]
pub(super) fn value(cell: &[u8], mark: u8, scratch: &mut Vec<u8>) -> Option<f64> {
    if mark == b'.'
        && let Some(value) = number::parse(cell)
    {
        return Some(value);
    }
    match respell(cell, mark, scratch) {
        Some(()) => number::parse(scratch),
        None if is_missing(cell) => Some(f64::NAN),
        None => number::parse(cell).filter(|value| !value.is_finite()),
    }
}

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Number,
    /// A date, a time of day or both.
    Stamp,
    Text,
    Missing,
}

impl Kind {
    pub fn of(cell: &[u8]) -> Self {
        if number::is_plain(cell) {
            Self::Number
        } else if is_missing(cell) {
            Self::Missing
        } else if b".,"
            .iter()
            .any(|&mark| value(cell, mark, &mut Vec::new()).is_some())
        {
            Self::Number
        } else if Stamp::parse(cell).is_some() {
            Self::Stamp
        } else {
            Self::Text
        }
    }

    pub fn is_value(self) -> bool {
        matches!(self, Self::Number | Self::Stamp)
    }
}
