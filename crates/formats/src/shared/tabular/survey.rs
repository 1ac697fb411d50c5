//! Gathers what all rows show of a column that may become a channel.

use super::cell::CellKind;
use super::columns::ChannelColumn;
use super::labels::{Labels, MAX_LABEL_MEMORY, MAX_LABELS};
use super::names::{Hint, NameHints};
use super::outline::{Outline, Purpose};
use super::profile::Profile;
use super::time::column::TimeColumn;
use super::time::style::Extent;
use crate::error::Result;
use crate::model::options::ReadOptions;

/// What the rows so far show of one column.
pub(crate) struct ChannelSurvey {
    pub choice: ChannelColumn,
    pub(super) hints: NameHints,
    pub(super) profile: Profile,
    /// Its cells, if it may turn out to hold text and has not had too many different ones.
    pub(super) labels: Option<Labels>,
    may_be_text: bool,
    /// The rows that have added a label.
    pub(super) filled_rows: u64,
    /// Where its first cell is that is no number.
    pub(super) first_text: Option<String>,
    /// Whether an integer has been too large for a sample.
    pub(super) is_inexact: bool,
    /// Its cells as times, while they are such.
    times: Option<TimeColumn>,
    may_be_time: bool,
    /// What the times have come to, where a reader has had to restate them.
    restated_extent: Option<Extent>,
}

/// The memory that the labels of all columns have taken.
pub(crate) struct LabelBudget<'a> {
    options: &'a ReadOptions,
    used: u64,
}

impl<'a> LabelBudget<'a> {
    pub fn new(options: &'a ReadOptions) -> Self {
        Self { options, used: 0 }
    }
}

impl ChannelSurvey {
    pub fn new(choice: ChannelColumn, outline: &Outline) -> Self {
        let column = &outline.columns[choice.column];
        let mut hints = NameHints::of(&column.name);
        // An oscilloscope may call its counter `X`, and put `Sequence` under that.
        hints.counter = hints.counter.max(NameHints::of(&column.unit).counter);
        if column.purpose == Purpose::Index {
            hints.counter = Hint::Strong;
        }

        // Markers may be numbers in one row and words in another.
        let may_be_text = column.kind != CellKind::Number || choice.is_held || hints.is_comment;
        Self {
            choice,
            hints,
            profile: Profile::new(hints),
            labels: may_be_text.then(Labels::default),
            may_be_text,
            filled_rows: 0,
            first_text: None,
            is_inexact: false,
            times: None,
            may_be_time: choice.is_other_time && !choice.is_held,
            restated_extent: None,
        }
    }

    /// Whether [`ChannelSurvey::add_number`] could still change anything.
    #[inline]
    pub fn wants_numbers(&self) -> bool {
        self.first_text.is_none() && self.profile.is_open()
    }

    /// Adds the next row's value, which is NaN if it has none.
    pub fn add_number(&mut self, value: f64) {
        self.profile.add(value);
    }

    /// Records that an integer is too large to be a sample without rounding.
    pub fn mark_inexact(&mut self) {
        self.is_inexact = true;
    }

    /// Whether a cell that is no number may be right here.
    #[inline]
    pub fn may_be_text(&self) -> bool {
        self.may_be_text
    }

    pub fn has_text(&self) -> bool {
        self.first_text.is_some()
    }

    /// Records that the cell at `place` is no number.
    pub fn mark_text(&mut self, place: impl FnOnce() -> String) {
        self.first_text.get_or_insert_with(place);
    }

    /// Adds the next row's cell, which is not empty. Past the limits, all labels are given up.
    pub fn add_label(&mut self, text: &[u8], budget: &mut LabelBudget<'_>) -> Result<()> {
        self.filled_rows += 1;
        let Some(labels) = &mut self.labels else {
            return Ok(());
        };

        let before = labels.memory();
        labels.add(text);
        budget.used += labels.memory() - before;
        if labels.texts().len() > MAX_LABELS || budget.used > MAX_LABEL_MEMORY {
            budget.used -= labels.memory();
            self.labels = None;
            return Ok(());
        }
        let remedy = "leave it out with `columns`";
        (budget.options).check_memory(budget.used, "a column of text", remedy)
    }

    /// Whether [`ChannelSurvey::add_time`] has any use.
    #[inline]
    pub fn may_be_time(&self) -> bool {
        self.may_be_time
    }

    /// Adds the next row's cell as a time.
    pub fn add_time(&mut self, cell: &[u8], outline: &Outline) {
        let column = &outline.columns[self.choice.column];
        let start = || TimeColumn::new(cell, &column.name, &column.unit, outline.numbering);
        if self.times.get_or_insert_with(start).push(cell, 0).is_err() {
            self.may_be_time = false;
            self.times = None;
        }
    }

    /// Gives the column's times whole, in place of [`ChannelSurvey::add_time`].
    pub fn set_extent(&mut self, extent: Option<Extent>) {
        self.restated_extent = extent;
    }

    /// Its times, if all its cells are such. A unit that is not stated is guessed from the
    /// `seconds` that the table lasts.
    pub(super) fn extent(&mut self, seconds: f64) -> Option<Extent> {
        let Some(times) = &mut self.times else {
            return self.restated_extent;
        };
        times.suit_unit_to(seconds);
        times.extent()
    }
}
