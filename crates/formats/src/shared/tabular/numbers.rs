//! Numbers as spreadsheets spell them: with either decimal mark, and perhaps grouped in thousands.

use crate::shared::number::{self, leading_digits};

/// What stands for a missing value, in lower case.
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

/// What may separate thousands, besides the mark that is not the decimal one.
const GROUP_SEPARATORS: [&[u8]; 7] = [
    b"'",
    b" ",
    "’".as_bytes(),
    "\u{a0}".as_bytes(),   // No-break space.
    "\u{202f}".as_bytes(), // Narrow no-break space.
    "\u{2009}".as_bytes(), // Thin space.
    b"\xa0",               // No-break space in Windows code pages.
];

/// The typographic minus sign.
const MINUS: &[u8] = "\u{2212}".as_bytes();

/// What stands between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    fn sign(self) -> &'static [u8] {
        match self {
            Self::Point => b".",
            Self::Comma => b",",
        }
    }

    fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}

pub(crate) fn is_missing(cell: &[u8]) -> bool {
    MISSING
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// The rest of `text` after a separator of thousands, if one comes next with three digits after it.
fn after_group_separator(text: &[u8], mark: DecimalMark) -> Option<&[u8]> {
    let mut separators = GROUP_SEPARATORS.into_iter().chain([mark.other().sign()]);
    let rest = separators.find_map(|separator| text.strip_prefix(separator))?;
    (leading_digits(rest) == 3).then_some(rest)
}

/// Puts `cell` into `plain` as programs write numbers, and returns whether it is one. Thousands
/// must come in groups of three, which is what tells one mark from the other.
pub(crate) fn normalise(cell: &[u8], mark: DecimalMark, plain: &mut Vec<u8>) -> bool {
    plain.clear();

    // The sign.
    let mut rest = cell.strip_prefix(b"+").unwrap_or(cell);
    if let Some(magnitude) = cell.strip_prefix(b"-").or(cell.strip_prefix(MINUS)) {
        plain.push(b'-');
        rest = magnitude;
    }

    // The whole part.
    let count = leading_digits(rest);
    let may_be_grouped = (1..=3).contains(&count) && rest[0] != b'0';
    plain.extend(&rest[..count]);
    rest = &rest[count..];
    while may_be_grouped && let Some(group) = after_group_separator(rest, mark) {
        plain.extend(&group[..3]);
        rest = &group[3..];
    }

    // The fraction and the exponent, which Fortran writes with a D for a double.
    if let Some(fraction) = rest.strip_prefix(mark.sign()) {
        plain.push(b'.');
        rest = fraction;
    }
    plain.extend(rest.iter().map(|&byte| match byte {
        b'D' | b'd' => b'e',
        other => other,
    }));

    !rest.contains(&b'.') && number::is_plain(plain)
}

/// The value of `cell`, if it has one with `mark`. A missing one is NaN.
#[inline]
pub(crate) fn value(cell: &[u8], mark: DecimalMark, scratch: &mut Vec<u8>) -> Option<f64> {
    if mark == DecimalMark::Point
        && let Some(value) = number::parse(cell)
    {
        return Some(value);
    }

    if normalise(cell, mark, scratch) {
        number::parse(scratch)
    } else if is_missing(cell) {
        Some(f64::NAN)
    } else {
        // An infinity is spelt alike with either mark.
        number::parse(cell).filter(|value| !value.is_finite())
    }
}
