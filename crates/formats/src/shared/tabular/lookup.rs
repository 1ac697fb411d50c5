//! Looks columns up as the user names them.

use std::collections::HashMap;

use encoding_rs::{
    BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252,
};
use polyrate_core::{ChannelRange, quoted};

use super::outline::{ColumnOutline, Outline};
use super::row::{Row, undouble_quotes};
use crate::error::{Result, shown};
use crate::fail;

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

/// The most names that a message offers.
const MAX_NAMES_SHOWN: usize = 20;

/// Ranges let a short list stand for a great many columns. It is given up at this many times the
/// table's width, long after it could be right.
const MAX_LISTINGS_OF_A_COLUMN: usize = 16;

/// The columns by their names.
pub(super) struct ColumnIndex<'a> {
    columns: &'a [ColumnOutline],
    width: usize,
    by_name: HashMap<&'a [u8], Vec<usize>>,
    by_lower_case: HashMap<Vec<u8>, Vec<usize>>,
}

impl<'a> ColumnIndex<'a> {
    pub fn new(outline: &'a Outline) -> Self {
        let width = outline.width();
        let columns = &outline.columns[..if outline.has_names { width } else { 0 }];

        let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
        let mut by_lower_case: HashMap<_, Vec<_>> = HashMap::new();
        for (column, ColumnOutline { name, .. }) in columns.iter().enumerate() {
            by_name.entry(&name[..]).or_default().push(column);
            let lower_case = name.to_ascii_lowercase();
            by_lower_case.entry(lower_case).or_default().push(column);
        }

        Self {
            columns,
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
    pub fn find(&self, parameter: &str, name: &str) -> Result<usize> {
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

        let offered = self.columns.iter().take(MAX_NAMES_SHOWN);
        let names: String = offered.map(|column| shown(&column.name) + ", ").collect();
        fail!(
            Parameter,
            "`{parameter}`: there is no column {}: use {names}a number from 1 to {width}",
            quoted(name)
        )
    }

    /// The columns in `list`, which is written as a row of CSV is.
    pub fn find_all(&self, parameter: &str, list: &str) -> Result<Vec<usize>> {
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
