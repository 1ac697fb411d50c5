//! Cuts text into rows.

use memchr::{memchr, memchr2};
use polyrate_storage::Data;

use crate::error::Result;
use crate::fail;
use crate::shared::tabular::row::{Row, SEPARATORS};
use crate::shared::text::{PieceLimit, Text};

const ROW_LIMIT: PieceLimit = PieceLimit {
    what: "a CSV row",
    bytes: 4 << 20,
};

/// Where a table's rows of data begin, and how they are split.
#[derive(Clone, Copy, Debug)]
pub(super) struct TableBody {
    /// The lines at the start that the user has passed over, whatever they hold.
    pub skipped_lines: u64,
    pub first_line: u64,
    pub separator: u8,
    /// Text that begins in this column goes on to the end of its row.
    pub comment_column: usize,
}

/// A reader of rows. Its methods fill a [`Row`] that the caller reuses, and return `false` at the
/// end of the text.
pub(super) struct Rows<'a> {
    text: Text<'a>,
    lines_read: u64,
}

impl<'a> Rows<'a> {
    /// The rows after the first `skipped_lines`.
    pub fn new(data: Data<'a>, skipped_lines: u64) -> Result<Self> {
        let mut rows = Self {
            text: Text::new(data)?,
            lines_read: 0,
        };
        let mut line = Vec::new();
        while rows.lines_read < skipped_lines && rows.append_line(&mut line)? {
            line.clear();
        }
        Ok(rows)
    }

    /// Appends a line to `out`, and passes its end: LF, CR or both.
    fn append_line(&mut self, out: &mut Vec<u8>) -> Result<bool> {
        if self.text.peek()?.is_none() {
            return Ok(false);
        }
        self.lines_read += 1;

        let find_end = |bytes: &[u8]| memchr2(b'\n', b'\r', bytes);
        if let Some(end) = self.text.read_until(find_end, ROW_LIMIT, out)? {
            self.text.skip_byte();
            if end == b'\r' && self.text.peek()? == Some(b'\n') {
                self.text.skip_byte();
            }
        }
        Ok(true)
    }

    /// Reads the next row of any kind, and does not split it.
    pub fn next(&mut self, row: &mut Row) -> Result<bool> {
        row.text.clear();
        if !self.append_line(&mut row.text)? {
            return Ok(false);
        }
        row.line = self.lines_read;

        // A line that ends within quotes goes on in the next, unless it is a comment.
        let mut is_quoted =
            ends_within_quotes(&row.text, 0, Quotes::Closed) && row.comment().is_none();
        while is_quoted {
            row.text.push(b'\n');
            let start = row.text.len();
            if !self.append_line(&mut row.text)? {
                fail!(
                    Input,
                    "CSV line {}: a quote opens and never closes: is the file truncated?",
                    row.line
                );
            }
            is_quoted = ends_within_quotes(&row.text, start, Quotes::Open);
        }
        Ok(true)
    }

    /// Reads and splits the next row of data.
    pub fn next_data(&mut self, row: &mut Row, body: TableBody) -> Result<bool> {
        while self.next(row)? {
            if row.line >= body.first_line && !row.is_empty() && row.comment().is_none() {
                row.split(body.separator);
                row.join_comment(body.comment_column);
                return Ok(true);
            }
        }
        Ok(false)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quotes {
    Open,
    Closed,
}

/// Whether `text` ends within a quoted cell, given the state of its `quotes` at `position`.
fn ends_within_quotes(text: &[u8], mut position: usize, mut quotes: Quotes) -> bool {
    while let Some(distance) = memchr(b'"', &text[position..]) {
        let quote = position + distance;
        position = quote + 1;

        match quotes {
            // A doubled quote is text.
            Quotes::Open if text.get(position) == Some(&b'"') => position += 1,
            Quotes::Open => quotes = Quotes::Closed,
            // A quote that does not begin a cell is a sign for inches.
            Quotes::Closed => {
                let before = text[..quote].iter().rfind(|&&byte| byte != b' ');
                if before.is_none_or(|byte| SEPARATORS.contains(byte)) {
                    quotes = Quotes::Open;
                }
            }
        }
    }
    quotes == Quotes::Open
}
