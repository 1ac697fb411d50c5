//! Names the columns, and chooses the time and the channels among them.

use std::collections::HashMap;

use encoding_rs::{
    BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252,
};
use polyrate_core::{ChannelRange, quoted};

use super::layout::TableLayout;
use super::row::Row;
use crate::error::{Result, shown};
use crate::fail;
use crate::model::options::ReadOptions;
use crate::shared::tabular::cell::CellKind;
use crate::shared::tabular::time::names::{is_named_like_time, is_time_unit};
use crate::shared::tabular::time::stamp::Stamp;

/// The code pages in which a name that the user gives is looked for.
static CODE_PAGES: [&Encoding; 7] = [
    WINDOWS_1250,
    WINDOWS_1251,
    WINDOWS_1252,
    SHIFT_JIS,
    GBK,
    BIG5,
    EUC_KR,
];

/// Western words have at most two letters in a row that are not ASCII.
const NON_WESTERN_RUN: usize = 3;

/// The most names that a message offers.
const MAX_NAMES_SHOWN: usize = 20;

/// Ranges let a short list stand for a great many columns. It is given up at this many times the
/// table's width, long after it could be right.
const MAX_LISTINGS_OF_A_COLUMN: usize = 16;

/// What each column of a table is used for.
pub(super) struct Columns {
    /// Of all columns; empty without a header.
    names: Vec<Vec<u8>>,
    /// No column, one, or a date and a time of day side by side.
    pub time: Vec<usize>,
    pub channels: Vec<usize>,
    /// The places among `channels` of those that `hold` lists.
    pub held: Vec<usize>,
}

impl Columns {
    pub fn choose(layout: &TableLayout, options: &ReadOptions) -> Result<Self> {
        let width = layout.width();
        let names = match &layout.names {
            Some(row) => decode_names(row, width),
            None => Vec::new(),
        };
        let first = usize::from(width > 1 && has_row_numbers(layout, &names));

        let time_column = match options.time_column.as_deref() {
            Some(none) if none.eq_ignore_ascii_case("none") => None,
            Some(name) => Some(ColumnIndex::new(&names, width).find("time_column", name)?),
            None => evident_time_column(layout, &names, first),
        };
        let time = match time_column {
            Some(column) => with_other_half(&layout.first_rows[0], column),
            None => Vec::new(),
        };

        let mut channels = match &options.columns {
            Some(list) => ColumnIndex::new(&names, width).find_all("columns", list)?,
            None => (first..width).collect(),
        };
        channels.retain(|column| !time.contains(column));
        if channels.is_empty() {
            fail!(
                Input,
                "the table has no column but its time: add a channel, or set `time_column=none`"
            );
        }
        if channels.len() > width {
            fail!(
                Parameter,
                "`columns` names {} columns, but the table has only {width}",
                channels.len()
            );
        }

        let mut held = Vec::new();
        if let Some(list) = &options.hold {
            let mut listed = ColumnIndex::new(&names, width).find_all("hold", list)?;
            listed.sort_unstable();
            held.extend(0..channels.len());
            held.retain(|&place| listed.binary_search(&channels[place]).is_ok());
        }

        Ok(Self {
            names,
            time,
            channels,
            held,
        })
    }

    /// The name of `column`; empty without a header.
    pub fn name(&self, column: usize) -> &[u8] {
        self.names.get(column).map_or(&[], Vec::as_slice)
    }

    /// The column as a message names it.
    pub fn describe(&self, column: usize) -> String {
        match self.name(column) {
            [] => format!("column {}", column + 1),
            name => format!("column {}", shown(name)),
        }
    }
}

/// The names in `row`, in UTF-8 where their encoding is evident. Names in a script other than the
/// Western one keep their bytes, since nothing says which code page it is.
fn decode_names(row: &Row, width: usize) -> Vec<Vec<u8>> {
    let is_foreign_run = |bytes: &[u8]| bytes.iter().all(|byte| !byte.is_ascii());
    let is_western = !row.text.windows(NON_WESTERN_RUN).any(is_foreign_run);

    let decode = |column| {
        let cell = row.cell(column);
        if is_western && str::from_utf8(cell).is_err() {
            let (name, _) = WINDOWS_1252.decode_without_bom_handling(cell);
            undouble_quotes(name.as_bytes())
        } else {
            undouble_quotes(cell)
        }
    };
    (0..width).map(decode).collect()
}

fn undouble_quotes(mut cell: &[u8]) -> Vec<u8> {
    let mut text = Vec::with_capacity(cell.len());
    while let [byte, rest @ ..] = cell {
        text.push(*byte);
        cell = cell.strip_prefix(b"\"\"").unwrap_or(rest);
    }
    text
}

/// Whether the first column is the row numbers that pandas (from 0) and R (from 1) write under an
/// empty name.
fn has_row_numbers(layout: &TableLayout, names: &[Vec<u8>]) -> bool {
    let counts_from = |start: u64| {
        let mut numbered = layout.first_rows.iter().zip(start..);
        numbered.all(|(row, number)| row.cell(0) == number.to_string().as_bytes())
    };
    names.first().is_some_and(Vec::is_empty) && (counts_from(0) || counts_from(1))
}

/// The column `first` if its name or its unit is one of time, else the first column of dates.
fn evident_time_column(layout: &TableLayout, names: &[Vec<u8>], first: usize) -> Option<usize> {
    let is_named = names
        .get(first)
        .is_some_and(|name| is_named_like_time(name));
    if is_named || is_time_unit(layout.unit(first)) {
        return Some(first);
    }
    layout
        .kinds
        .iter()
        .position(|&kind| kind == CellKind::Stamp)
}

/// `column`, with its neighbour if the two are a date and then a time of day in `row`.
fn with_other_half(row: &Row, column: usize) -> Vec<usize> {
    let stamp = |column| Stamp::parse(row.cell(column));
    for date in [column, column.saturating_sub(1)] {
        if stamp(date).is_some_and(|stamp| stamp.time.is_none())
            && stamp(date + 1).is_some_and(|stamp| stamp.date.is_none())
        {
            return vec![date, date + 1];
        }
    }
    vec![column]
}

/// Looks columns up as the user names them.
struct ColumnIndex<'a> {
    names: &'a [Vec<u8>],
    width: usize,
    by_name: HashMap<&'a [u8], Vec<usize>>,
    by_lower_case: HashMap<Vec<u8>, Vec<usize>>,
}

impl<'a> ColumnIndex<'a> {
    fn new(names: &'a [Vec<u8>], width: usize) -> Self {
        let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
        let mut by_lower_case: HashMap<_, Vec<_>> = HashMap::new();
        for (column, name) in names.iter().enumerate() {
            by_name.entry(&name[..]).or_default().push(column);
            let lower_case = name.to_ascii_lowercase();
            by_lower_case.entry(lower_case).or_default().push(column);
        }

        Self {
            names,
            width,
            by_name,
            by_lower_case,
        }
    }

    /// The columns that have exactly `name`, else have it in any case, else in some code page.
    fn named(&self, name: &str) -> &[usize] {
        let in_code_page = |page: &&'static Encoding| {
            let (encoded, _, _) = page.encode(name);
            self.by_name.get(&*encoded)
        };
        let found = self
            .by_name
            .get(name.as_bytes())
            .or_else(|| self.by_lower_case.get(name.to_ascii_lowercase().as_bytes()))
            .or_else(|| CODE_PAGES.iter().find_map(in_code_page));
        found.map_or(&[], Vec::as_slice)
    }

    /// The column that `parameter` gives by its name, or else by its number from 1.
    fn find(&self, parameter: &str, name: &str) -> Result<usize> {
        match self.named(name) {
            [] => {}
            [column] => return Ok(*column),
            [_, _, ..] => fail!(
                Parameter,
                "`{parameter}`: several columns are named {}: use a number",
                quoted(name)
            ),
        }

        let width = self.width;
        if let Ok(number) = name.parse::<usize>()
            && (1..=width).contains(&number)
        {
            return Ok(number - 1);
        }

        let offered = self.names.iter().take(MAX_NAMES_SHOWN);
        let names: String = offered.map(|name| shown(name) + ", ").collect();
        fail!(
            Parameter,
            "`{parameter}`: there is no column {}: use {names}a number from 1 to {width}",
            quoted(name)
        )
    }

    /// The columns in `list`, which is written as a row of CSV is.
    fn find_all(&self, parameter: &str, list: &str) -> Result<Vec<usize>> {
        // A single name may hold a comma.
        if let Ok(column) = self.find(parameter, list) {
            return Ok(vec![column]);
        }

        let mut row = Row::new(list.as_bytes(), 0);
        row.split(b',');
        let mut columns = Vec::new();
        for cell in row.cells() {
            let item = String::from_utf8_lossy(&undouble_quotes(cell)).into_owned();
            match ChannelRange::read(&item, self.width) {
                Some(range) if self.named(&item).is_empty() => range.append_to(&mut columns),
                Some(_) | None => columns.push(self.find(parameter, &item)?),
            }
            if columns.len() > MAX_LISTINGS_OF_A_COLUMN * self.width {
                fail!(
                    Parameter,
                    "`{parameter}` names {} columns or more, but the table has only {}",
                    columns.len(),
                    self.width
                );
            }
        }
        Ok(columns)
    }
}
