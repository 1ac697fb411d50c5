//! One row of a table, and its cells.

use std::ops::Range;

use memchr::memchr;

use super::cell::CellKind;

pub(crate) const MAX_COLUMNS: usize = 100_000;

/// As a separator, a space stands for any run of blanks.
pub(crate) const BLANKS: u8 = b' ';

/// The separators that are tried, in the order that settles a tie.
pub(crate) const SEPARATORS: [u8; 5] = [b'\t', b';', b'|', b',', BLANKS];

/// A spreadsheet's error values, which begin as comments do.
const ERROR_VALUES: [&[u8]; 7] = [
    b"#N/A", b"#NV", b"#DIV/0", b"#VALUE!", b"#REF!", b"#NUM!", b"#NAME?",
];

/// Blanks, and the padding that loggers and DOS leave at the end of a file.
fn is_blank(byte: u8) -> bool {
    byte <= b' '
}

/// `range` of `text` without the blanks at its ends.
fn trim(text: &[u8], mut range: Range<usize>) -> Range<usize> {
    while !range.is_empty() && is_blank(text[range.start]) {
        range.start += 1;
    }
    while !range.is_empty() && is_blank(text[range.end - 1]) {
        range.end -= 1;
    }
    range
}

/// If a quote opens at `start`, the position of the one that closes it. Within quotes, a quote is
/// doubled.
fn closing_quote(text: &[u8], start: usize) -> Option<usize> {
    if text.get(start) != Some(&b'"') {
        return None;
    }

    let mut position = start + 1;
    loop {
        position += memchr(b'"', &text[position..])?;
        if text.get(position + 1) != Some(&b'"') {
            return Some(position);
        }
        position += 2;
    }
}

/// `cell` without the single quotes that some programs put around names and times.
fn without_apostrophes(text: &[u8], cell: Range<usize>) -> Range<usize> {
    match text[cell.clone()] {
        [b'\'', .., b'\''] => cell.start + 1..cell.end - 1,
        _ => cell,
    }
}

/// The position of the next separator from `start` on, or the end of `text`.
fn next_separator(text: &[u8], start: usize, separator: u8) -> usize {
    let rest = &text[start..];
    let found = match separator {
        BLANKS => rest.iter().position(|&byte| is_blank(byte)),
        _ => memchr(separator, rest),
    };
    start + found.unwrap_or(rest.len())
}

/// The text of a cell that was in quotes.
pub(crate) fn undouble_quotes(mut cell: &[u8]) -> Vec<u8> {
    let mut text = Vec::with_capacity(cell.len());
    while let [byte, rest @ ..] = cell {
        text.push(*byte);
        cell = cell.strip_prefix(b"\"\"").unwrap_or(rest);
    }
    text
}

/// One row of the file, which spans several lines where a quoted cell does.
#[derive(Clone, Debug, Default)]
pub(crate) struct Row {
    pub text: Vec<u8>,
    /// The number of its first line, from 1.
    pub line: u64,
    /// Where the cells lie in `text`, once it has been split.
    cells: Vec<Range<usize>>,
}

impl Row {
    pub fn new(text: &[u8], line: u64) -> Self {
        Self {
            text: text.into(),
            line,
            cells: Vec::new(),
        }
    }

    /// The row without the blanks around it.
    pub fn trimmed(&self) -> &[u8] {
        &self.text[trim(&self.text, 0..self.text.len())]
    }

    /// The text after the mark, if the row is a comment. A code fence is an empty one.
    pub fn comment(&self) -> Option<&[u8]> {
        let text = self.trimmed();
        match text {
            [b'#', ..] if ERROR_VALUES.iter().any(|error| text.starts_with(error)) => None,
            [b'#' | b'%', rest @ ..] | [b'/', b'/', rest @ ..] => Some(rest),
            [b'`', b'`', b'`', ..] => Some(&[]),
            _ => None,
        }
    }

    /// Whether the row is empty, as a spreadsheet saves an empty row: nothing but separators. Only
    /// a lone `""` is a missing value.
    pub fn is_empty(&self) -> bool {
        let is_filler = |&byte: &u8| is_blank(byte) || b",;|\"".contains(&byte);
        self.text.iter().all(is_filler) && self.trimmed() != b"\"\""
    }

    /// Whether `below` begins on the very next line.
    pub fn is_just_above(&self, below: &Self) -> bool {
        self.line + 1 == below.line
    }

    /// Finds the cells, without their quotes and the blanks around them. It stops at one more than
    /// [`MAX_COLUMNS`].
    pub fn split(&mut self, separator: u8) {
        let text = &self.text[..];
        let is_padding = |byte: u8| is_blank(byte) && (separator == BLANKS || byte != separator);
        let mut start = 0;

        self.cells.clear();
        while start <= text.len() && self.cells.len() <= MAX_COLUMNS {
            while start < text.len() && is_padding(text[start]) {
                start += 1;
            }
            if separator == BLANKS && start == text.len() {
                break;
            }

            // A separator within quotes is text.
            let close = closing_quote(text, start);
            let unquoted = match close {
                Some(close) => close + 1,
                None => start,
            };
            let end = next_separator(text, unquoted, separator);

            // Quotes that do not enclose the whole cell stay in it.
            let content = match close {
                Some(close) if trim(text, unquoted..end).is_empty() => start + 1..close,
                _ => without_apostrophes(text, trim(text, start..end)),
            };
            self.cells.push(trim(text, content));
            start = end + 1;
        }
    }

    /// The number of cells.
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// The number of cells up to the last that is not empty.
    pub fn filled_width(&self) -> usize {
        match self.cells.iter().rposition(|cell| !cell.is_empty()) {
            Some(last) => last + 1,
            None => 0,
        }
    }

    /// The cell in `column`; empty past the last.
    pub fn cell(&self, column: usize) -> &[u8] {
        match self.cells.get(column) {
            Some(range) => &self.text[range.clone()],
            None => &[],
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = &[u8]> {
        self.cells.iter().map(|range| &self.text[range.clone()])
    }

    /// Whether any cell is a number or a time.
    pub fn has_value(&self) -> bool {
        self.cells().any(|cell| CellKind::of(cell).is_value())
    }

    /// Forgets the cells after the first `width`.
    pub fn truncate(&mut self, width: usize) {
        self.cells.truncate(width);
    }

    /// Makes one cell of a comment that begins in `column`, and has separators in it.
    pub fn join_comment(&mut self, column: usize) {
        if self.width() <= column + 1 {
            return;
        }
        let filled = self.filled_width();
        if filled > column + 1 && CellKind::of(self.cell(column)) == CellKind::Text {
            self.cells[column].end = self.cells[filled - 1].end;
            self.truncate(column + 1);
        }
    }

    /// Joins each unit in brackets to the name before it, where blanks have separated them.
    pub fn join_units(&mut self) {
        self.cells.dedup_by(|cell, before| {
            let is_unit = matches!(self.text.get(cell.start), Some(b'(' | b'['));
            if is_unit {
                before.end = cell.end;
            }
            is_unit
        });
    }
}
