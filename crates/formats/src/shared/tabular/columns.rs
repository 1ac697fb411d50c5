//! Chooses the time and the channels among a table's columns.

use super::lookup::ColumnIndex;
use super::outline::{FirstRows, Outline};
use super::time_choice::{Chooser, is_of_use};
use crate::error::Result;
use crate::fail;
use crate::model::note::Note;
use crate::model::options::ReadOptions;

/// What each column of a table is used for.
pub(crate) struct Columns {
    /// No column, one, or a date and a time of day side by side.
    pub time: Vec<usize>,
    /// The columns that may become channels, in the output's order.
    pub channels: Vec<ChannelColumn>,
    pub notes: Vec<Note>,
}

/// A column that may become a channel.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ChannelColumn {
    pub column: usize,
    /// Whether `hold` lists it.
    pub is_held: bool,
    /// Whether `columns` lists it.
    pub is_listed: bool,
    /// Whether it is named like time, and counts samples.
    pub is_sample_counter: bool,
    /// Whether it looks like a time, beside the one that was chosen.
    pub is_other_time: bool,
    /// Whether it has a date that stands still from row to row.
    pub is_still_date: bool,
}

impl Columns {
    pub fn choose(outline: &Outline, rows: &dyn FirstRows, options: &ReadOptions) -> Result<Self> {
        let mut chooser = Chooser::new(outline, rows, options.input_rate);
        let find_all = |parameter, list| ColumnIndex::new(outline).find_all(parameter, list);

        let time_column = match options.time_column.as_deref() {
            Some(none) if none.eq_ignore_ascii_case("none") => None,
            Some(name) => Some(ColumnIndex::new(outline).find("time_column", name)?),
            None => chooser.evident_time()?,
        };
        let time = match time_column {
            Some(column) => rows.with_other_half(column),
            None => Vec::new(),
        };

        let mut listed = match &options.columns {
            Some(list) => find_all("columns", list)?,
            None => (0..outline.columns.len())
                .filter(|&column| is_of_use(&outline.columns[column]))
                .collect(),
        };
        listed.retain(|column| !time.contains(column));
        if options.columns.is_some() && listed.len() > outline.width() {
            fail!(
                Parameter,
                "`columns` names {} columns, but the table has only {}",
                listed.len(),
                outline.width()
            );
        }

        let mut held = match &options.hold {
            Some(list) => find_all("hold", list)?,
            None => Vec::new(),
        };
        held.sort_unstable();

        let mut channels = Vec::new();
        for column in listed {
            channels.push(ChannelColumn {
                column,
                is_held: held.binary_search(&column).is_ok(),
                is_listed: options.columns.is_some(),
                is_sample_counter: chooser.sample_counter == Some(column),
                is_other_time: !time.is_empty() && chooser.is_further_time(column)?,
                is_still_date: chooser.is_still_date(column)?,
            });
        }
        Ok(Self {
            time,
            channels,
            notes: chooser.notes,
        })
    }
}
