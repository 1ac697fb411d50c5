//! Cuts text into rows, and rows into cells.

use std::ops::Range;

use memchr::{memchr, memchr2};

use crate::text::Text;
use crate::{Data, Result, fail};

const MAX_ROW: (&str, usize) = ("a CSV row", 4 << 20);
pub(super) const MAX_COLUMNS: usize = 100_000;

/// The separators to try, in the order that settles a tie. A space stands for any run of blanks.
pub(super) const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// Blanks, and the padding that loggers and DOS leave at the end of a file.
fn is_blank(byte: &u8) -> bool {
    *byte <= b' '
}

fn trim(text: &[u8], mut range: Range<usize>) -> Range<usize> {
    range.start += text[range.clone()]
        .iter()
        .take_while(|byte| is_blank(byte))
        .count();
    range.end -= text[range.clone()]
        .iter()
        .rev()
        .take_while(|byte| is_blank(byte))
        .count();
    range
}

/// The position of the quote that closes the one at `open`. Within quotes, a quote is doubled.
fn closing_quote(text: &[u8], open: usize) -> Option<usize> {
    let mut at = open + 1;
    loop {
        at += memchr(b'"', &text[at..])?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// One row of the file, which spans lines where a quoted cell does.
#[derive(Clone, Debug, Default)]
pub(super) struct Row {
    pub text: Vec<u8>,
    /// The number of its first line, from 1.
    pub line: u64,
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

    /// The text after the mark, if the row is a comment. `#N/A` and its kin are cells.
    pub fn comment(&self) -> Option<&[u8]> {
        let text = self.trimmed();
        let errors: [&[u8]; 7] = [
            b"#N/A", b"#NV", b"#DIV/0", b"#VALUE!", b"#REF!", b"#NUM!", b"#NAME?",
        ];
        match text {
            [b'#', ..] if errors.iter().any(|error| text.starts_with(error)) => None,
            [b'#' | b'%', rest @ ..] | [b'/', b'/', rest @ ..] => Some(rest),
            [b'`', b'`', b'`', ..] => Some(&[]),
            _ => None,
        }
    }

    /// Whether the row is empty, as a spreadsheet saves an empty row: nothing but separators. Only
    /// a lone `""` is a missing value.
    pub fn is_empty(&self) -> bool {
        self.trimmed() != b"\"\""
            && self
                .text
                .iter()
                .all(|byte| is_blank(byte) || b",;|\"".contains(byte))
    }

    /// Finds the cells, without their quotes and the blanks around them.
    pub fn split(&mut self, separator: u8) {
        self.cells.clear();
        let text = &self.text[..];
        let (blanks, mut at) = (separator == b' ', 0);
        let ends = |byte: &u8| *byte == separator || (blanks && is_blank(byte));
        while at <= text.len() && self.cells.len() <= MAX_COLUMNS {
            at += text[at..]
                .iter()
                .take_while(|byte| is_blank(byte) && (blanks || **byte != separator))
                .count();
            if blanks && at == text.len() {
                break;
            }
            let close = (text.get(at) == Some(&b'"'))
                .then(|| closing_quote(text, at))
                .flatten();
            let from = close.map_or(at, |close| close + 1);
            let found = if blanks {
                text[from..].iter().position(ends)
            } else {
                memchr(separator, &text[from..])
            };
            let end = found.map_or(text.len(), |count| from + count);
            let inner = close
                .filter(|_| text[from..end].iter().all(is_blank))
                .map(|close| at + 1..close);
            self.cells.push(trim(text, inner.unwrap_or(at..end)));
            at = end + 1;
        }
    }

    /// The number of cells.
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// The number of cells up to the last that is not empty.
    pub fn filled(&self) -> usize {
        self.cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1)
    }

    /// The cell in `column`; empty past the last.
    pub fn cell(&self, column: usize) -> &[u8] {
        self.cells
            .get(column)
            .map_or(&[], |range| &self.text[range.clone()])
    }

    pub fn cells(&self) -> impl Iterator<Item = &[u8]> {
        self.cells.iter().map(|range| &self.text[range.clone()])
    }

    /// Joins a unit in brackets to the name before it, where blanks have parted them.
    pub fn join_units(&mut self) {
        self.cells.dedup_by(|unit, name| {
            let joins = matches!(self.text.get(unit.start), Some(b'(' | b'['));
            name.end = if joins { unit.end } else { name.end };
            joins
        });
    }
}

pub(super) struct Rows<'a> {
    text: Text<'a>,
    line: u64,
}

impl<'a> Rows<'a> {
    pub fn new(data: Data<'a>) -> Result<Self> {
        Ok(Self {
            text: Text::new(data)?,
            line: 0,
        })
    }

    /// Appends a line, and passes its end, of whichever kind. False at the end of the text.
    fn append_line(&mut self, out: &mut Vec<u8>) -> Result<bool> {
        if self.text.peek()?.is_none() {
            return Ok(false);
        }
        self.line += 1;
        let end = self
            .text
            .read_until(|ahead| memchr2(b'\n', b'\r', ahead), MAX_ROW, out)?;
        self.text.advance(end.is_some().into());
        if end == Some(b'\r') && self.text.peek()? == Some(b'\n') {
            self.text.advance(1);
        }
        Ok(true)
    }

    /// Reads the next row into `row`, not yet split. False at the end of the text.
    pub fn next(&mut self, row: &mut Row) -> Result<bool> {
        row.text.clear();
        if !self.append_line(&mut row.text)? {
            return Ok(false);
        }
        row.line = self.line;
        let (mut at, mut open) = (0, false);
        loop {
            match memchr(b'"', &row.text[at..]) {
                Some(_) if at == 0 && row.comment().is_some() => return Ok(true),
                Some(count) => {
                    at += count + 1;
                    // A quote that does not begin a cell is a sign for inches.
                    let before = row.text[..at - 1].iter().rev().find(|byte| **byte != b' ');
                    match open {
                        true if row.text.get(at) == Some(&b'"') => at += 1,
                        true => open = false,
                        false => open = before.is_none_or(|byte| SEPARATORS.contains(byte)),
                    }
                }
                None if !open => return Ok(true),
                None => {
                    row.text.push(b'\n');
                    at = row.text.len();
                    if !self.append_line(&mut row.text)? {
                        fail!(
                            Input,
                            "CSV line {}: a quote opens and never closes: is the file truncated?",
                            row.line
                        );
                    }
                }
            }
        }
    }

    /// Reads and splits the next row of the table that begins at line `first`.
    pub fn next_data(&mut self, row: &mut Row, first: u64, separator: u8) -> Result<bool> {
        while self.next(row)? {
            if row.line >= first && !row.is_empty() && row.comment().is_none() {
                row.split(separator);
                return Ok(true);
            }
        }
        Ok(false)
    }
}
