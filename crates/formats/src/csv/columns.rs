//! Names the columns, and chooses the time and the channels among them.

use std::collections::HashMap;

use encoding_rs::{BIG5, EUC_KR, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};
use polyrate_core::quoted;

use super::cell::Kind;
use super::date::Stamp;
use super::layout::Layout;
use super::rows::Row;
use super::time;
use crate::{Options, Result, fail, shown};

/// A name in UTF-8 where its encoding is evident. Letters that stand alone or in pairs among ASCII
/// are Western; a name in another script keeps its bytes, since nothing says which code page it is.
fn decode(cell: &[u8], western: bool) -> Vec<u8> {
    let mut name = match str::from_utf8(cell) {
        Err(_) if western => WINDOWS_1252
            .decode_without_bom_handling(cell)
            .0
            .as_bytes()
            .to_vec(),
        _ => cell.to_vec(),
    };
    let mut after_quote = false;
    name.retain(|&byte| {
        let doubled = after_quote && byte == b'"';
        after_quote = byte == b'"' && !doubled;
        !doubled
    });
    name
}

pub(super) struct Columns {
    /// Empty without a header.
    pub names: Vec<Vec<u8>>,
    /// None, one, or a date and a time of day side by side.
    pub time: Vec<usize>,
    pub channels: Vec<usize>,
}

impl Columns {
    pub fn choose(layout: &Layout, options: &Options) -> Result<Self> {
        let width = layout.kinds.len();
        let names = layout.header.iter().flat_map(|row| {
            let western = !row
                .text
                .windows(3)
                .any(|bytes| bytes.iter().all(|byte| *byte >= 128));
            (0..width).map(move |column| decode(row.cell(column), western))
        });
        let mut columns = Self {
            names: names.collect(),
            time: Vec::new(),
            channels: Vec::new(),
        };
        let first = usize::from(width > 1 && columns.numbers_rows(layout));
        let time = match options.time_column.as_deref() {
            Some(none) if none.eq_ignore_ascii_case("none") => None,
            Some(name) => Some(columns.finder(width)("time_column", name)?),
            None => columns.evident_time(layout, first),
        };
        if let Some(column) = time {
            let stamp = |column| Stamp::parse(layout.sample[0].cell(column));
            let pairs = |date: &usize| {
                stamp(*date).is_some_and(|stamp| !stamp.has_clock)
                    && stamp(date + 1).is_some_and(|stamp| !stamp.has_date())
            };
            let date = [column, column.saturating_sub(1)].into_iter().find(pairs);
            columns.time = date.map_or(vec![column], |date| vec![date, date + 1]);
        }
        let mut channels = match &options.columns {
            None => (first..width).collect(),
            Some(list) => {
                let find = columns.finder(width);
                let mut row = Row::new(list.as_bytes(), 0);
                row.split(b',');
                let each = row
                    .cells()
                    .map(|name| find("columns", &String::from_utf8_lossy(&decode(name, false))));
                // A single name may hold a comma.
                find("columns", list)
                    .map(|column| vec![column])
                    .or_else(|_| each.collect())?
            }
        };
        channels.retain(|column| !columns.time.contains(column));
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
        Ok(Self {
            channels,
            ..columns
        })
    }

    /// Whether the first column is the row numbers that pandas and R write under an empty name.
    fn numbers_rows(&self, layout: &Layout) -> bool {
        let counts_from = |start: u64| {
            layout
                .sample
                .iter()
                .zip(start..)
                .all(|(row, n)| row.cell(0) == n.to_string().as_bytes())
        };
        self.names.first().is_some_and(Vec::is_empty) && (counts_from(0) || counts_from(1))
    }

    fn evident_time(&self, layout: &Layout, first: usize) -> Option<usize> {
        let unit = layout.units.as_ref().map(|row| row.cell(first));
        let named = self
            .names
            .get(first)
            .is_some_and(|name| time::is_named_like_time(name))
            || unit.is_some_and(|unit| {
                time::unit(&String::from_utf8_lossy(unit).to_lowercase()).is_some()
            });
        if named {
            Some(first)
        } else {
            layout.kinds.iter().position(|kind| *kind == Kind::Stamp)
        }
    }

    /// Looks a column up by its name, then by its name in any case or code page, then by its number.
    fn finder(&self, width: usize) -> impl Fn(&str, &str) -> Result<usize> {
        let (mut exact, mut loose) = (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
        for (column, name) in self.names.iter().enumerate() {
            exact.entry(&name[..]).or_default().push(column);
            loose
                .entry(name.to_ascii_lowercase())
                .or_default()
                .push(column);
        }
        move |parameter, name| {
            let pages = [
                WINDOWS_1250,
                WINDOWS_1251,
                WINDOWS_1252,
                SHIFT_JIS,
                GBK,
                BIG5,
                EUC_KR,
            ];
            let found = (exact
                .get(name.as_bytes())
                .or_else(|| loose.get(name.to_ascii_lowercase().as_bytes())))
            .or_else(|| {
                pages
                    .iter()
                    .find_map(|page| exact.get(&*page.encode(name).0))
            });
            match (found.map(Vec::as_slice), name.parse::<usize>()) {
                (Some(&[column]), _) => Ok(column),
                (Some(_), _) => {
                    fail!(
                        Parameter,
                        "`{parameter}`: several columns are named {}: use a number",
                        quoted(name)
                    )
                }
                (None, Ok(number)) if (1..=width).contains(&number) => Ok(number - 1),
                _ => {
                    let names: String = self
                        .names
                        .iter()
                        .take(20)
                        .map(|name| shown(name) + ", ")
                        .collect();
                    fail!(
                        Parameter,
                        "`{parameter}`: there is no column {}: use {names}a number from 1 to {width}",
                        quoted(name)
                    )
                }
            }
        }
    }

    /// The column as a message names it.
    pub fn describe(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => format!("column {}", shown(name)),
            None => format!("column {}", column + 1),
        }
    }
}
