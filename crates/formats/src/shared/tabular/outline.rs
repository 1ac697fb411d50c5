//! What a reader knows of a table's columns before it has seen all rows.

use polyrate_core::Rate;

use super::cell::CellKind;
use super::time::column::RowNumbering;
use crate::error::{Result, shown};

/// A table's columns, by its header and its first rows.
pub(crate) struct Outline {
    pub columns: Vec<ColumnOutline>,
    pub has_names: bool,
    pub numbering: RowNumbering,
    /// The rate that the file states apart from any time column.
    pub stated_rate: Option<Rate>,
}

pub(crate) struct ColumnOutline {
    /// Either may be empty.
    pub name: Vec<u8>,
    pub unit: Vec<u8>,
    pub kind: CellKind,
    pub purpose: Purpose,
}

/// What the file says that a column is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// It says nothing.
    Unstated,
    /// The unnamed row numbers of pandas and R.
    RowNumbers,
    /// The index of a data frame.
    Index,
    /// A state, by its type: true or false, or a category.
    State,
    /// The header names it, but most rows end before it.
    Optional,
    /// Any text after the last column. The user cannot name it, and it mostly stays empty.
    StrayComments,
}

impl Outline {
    /// The columns that the user can name.
    pub fn width(&self) -> usize {
        let is_named = |column: &&ColumnOutline| column.purpose != Purpose::StrayComments;
        self.columns.iter().filter(is_named).count()
    }

    /// The column as a message names it.
    pub fn describe(&self, column: usize) -> String {
        match &self.columns[column].name[..] {
            [] => format!("column {}", column + 1),
            name => format!("column {}", shown(name)),
        }
    }

    /// The column as a parameter can give it: by its name if that needs no care, else by number.
    pub fn reference(&self, column: usize) -> String {
        const MAX_BYTES: usize = 40;

        let name = &self.columns[column].name;
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
        let namesakes = self.columns.iter().filter(|other| other.name == *name);
        if name.first().is_some_and(u8::is_ascii_alphabetic)
            && name.len() <= MAX_BYTES
            && name.iter().all(is_plain)
            && !name.eq_ignore_ascii_case(b"none")
            && namesakes.count() == 1
        {
            return String::from_utf8_lossy(name).into_owned();
        }
        (column + 1).to_string()
    }
}

/// The first rows of a table.
pub(crate) trait FirstRows {
    /// The numbers of `column`, with NaN for any other cell.
    fn numbers(&self, column: usize) -> Result<Vec<f64>>;

    /// How many cells of `column` differ from the one before.
    fn changes(&self, column: usize) -> Result<usize>;

    /// `column`, with its neighbour if the two are a date and then a time of day.
    fn with_other_half(&self, column: usize) -> Vec<usize> {
        vec![column]
    }
}
