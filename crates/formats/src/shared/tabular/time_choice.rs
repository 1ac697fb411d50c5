//! Tells which of a table's columns are times, by their names and their first rows.

use polyrate_core::Rate;

use super::cell::CellKind;
use super::names::{Hint, NameHints};
use super::outline::{ColumnOutline, FirstRows, Outline, Purpose};
use super::time::names::{
    is_conductance_unit, is_named_like_abscissa, is_named_like_date, is_named_like_time,
    is_only_time, is_time_unit, may_be_temperature, unit_in,
};
use crate::error::Result;
use crate::model::note::{Note, NoteKind};

/// A column that rises in fewer rows than this may do so by chance.
const MIN_RISING_ROWS: usize = 16;
/// A number from here on is a Unix time, and no count of samples.
const FIRST_UNIX_TIME: f64 = 1e9;

/// Whether a column is read unless `columns` says otherwise. Some instruments name a column for
/// the time, and leave it empty.
pub(super) fn is_of_use(column: &ColumnOutline) -> bool {
    let is_empty_time = column.kind == CellKind::Missing && is_surely_named_time(column);
    column.purpose != Purpose::RowNumbers && !is_empty_time
}

/// Whether the name of `column` can only be that of the time itself.
pub(super) fn is_surely_named_time(column: &ColumnOutline) -> bool {
    let ColumnOutline { name, unit, .. } = column;
    is_only_time(name) && !may_be_temperature(name, unit) || is_named_like_abscissa(name)
}

/// Looks for the time column.
pub(super) struct Chooser<'a> {
    outline: &'a Outline,
    rows: &'a dyn FirstRows,
    known_rate: Option<Rate>,
    /// A column that would be the time by its name, but only counts the samples.
    pub sample_counter: Option<usize>,
    pub notes: Vec<Note>,
}

impl<'a> Chooser<'a> {
    pub fn new(outline: &'a Outline, rows: &'a dyn FirstRows, input_rate: Option<Rate>) -> Self {
        Self {
            outline,
            rows,
            known_rate: input_rate.or(outline.stated_rate),
            sample_counter: None,
            notes: Vec::new(),
        }
    }

    /// The index of a data frame, else the first column by its name or unit, else the first column
    /// of dates, else any other that is named like time and rises.
    pub fn evident_time(&mut self) -> Result<Option<usize>> {
        let columns = &self.outline.columns;
        let is_index = |column: &ColumnOutline| column.purpose == Purpose::Index;
        let Some(first) = columns.iter().position(is_of_use) else {
            return Ok(None);
        };

        for leader in columns.iter().position(is_index).into_iter().chain([first]) {
            let ColumnOutline {
                name, unit, kind, ..
            } = &columns[leader];
            if self.is_still_date(leader)? {
                return Ok(self.other_time(leader)?.or(Some(leader)));
            }
            if *kind == CellKind::Stamp {
                return Ok(Some(leader));
            }
            // A unit that all columns have is that of the signal.
            let has_own_unit = columns
                .iter()
                .any(|other| other.purpose != Purpose::StrayComments && other.unit != *unit);
            if is_named_like_time(name) || has_own_unit && self.is_time_by_unit(leader)? {
                return self.unless_it_counts_samples(leader);
            }
        }
        if let Some(other) = self.other_time(first)? {
            return Ok(Some(other));
        }
        if let Some(counting) = self.counting_time()? {
            if self.known_rate.is_none() || self.agrees_with_rate(counting)? {
                self.note_taken_for_seconds(counting)?;
                return Ok(Some(counting));
            }
            self.sample_counter = Some(counting);
        }

        // Some oscilloscopes list their settings in the first columns, beside the samples.
        let has_numbers = |&column: &usize| columns[column].kind == CellKind::Number;
        if self.outline.width() > 1
            && let Some(leftmost) = (first..columns.len()).find(has_numbers)
            && (leftmost == first || !self.outline.has_names)
            && let Some(unnamed) = self.unnamed_time(leftmost)?
        {
            return Ok(Some(unnamed));
        }
        self.note_time_or_temperature()?;
        Ok(None)
    }

    /// Whether `column` has a unit of time, and seldom falls. Intervals between heartbeats have
    /// such a unit too, and fall about as often as they rise.
    fn is_time_by_unit(&self, column: usize) -> Result<bool> {
        const RISES_PER_FALL: usize = 3;

        let ColumnOutline { name, unit, .. } = &self.outline.columns[column];
        let is_axis = name.eq_ignore_ascii_case(b"x") || is_named_like_abscissa(name);
        if !is_time_unit(unit) || is_conductance_unit(unit) && !is_axis {
            return Ok(false);
        }
        let numbers = self.rows.numbers(column)?;
        let rises = steps(&numbers).filter(|&step| step > 0.0).count();
        let falls = steps(&numbers).filter(|&step| step < 0.0).count();
        Ok(falls * RISES_PER_FALL <= rises)
    }

    /// Notes the first column that was not taken for the time, only as it may be a temperature.
    fn note_time_or_temperature(&mut self) -> Result<()> {
        for (column, ColumnOutline { name, unit, .. }) in self.outline.columns.iter().enumerate() {
            if self.known_rate.is_none()
                && may_be_temperature(name, unit)
                && self.looks_like_time(column)?
            {
                self.note_possible_time(column);
                break;
            }
        }
        Ok(())
    }

    fn note_possible_time(&mut self, column: usize) {
        let text = format!(
            "{} rises evenly, but nothing says that it is the time: if it is, set \
             `time_column={}`, and `input_rate` too unless it counts seconds",
            self.outline.describe(column),
            self.outline.reference(column)
        );
        self.notes.push(Note::new(NoteKind::Reading, text));
    }

    /// Whether `column` steps by the known rate, in seconds or in milliseconds.
    fn agrees_with_rate(&self, column: usize) -> Result<bool> {
        const MILLISECONDS: f64 = 1000.0;

        let Some(rate) = self.known_rate else {
            return Ok(false);
        };
        let step = mean_step(&self.rows.numbers(column)?);
        Ok(is_step_of(step, rate) || is_step_of(step / MILLISECONDS, rate))
    }

    /// A column of dates, or else one that looks like a time, other than `rejected`.
    fn other_time(&self, rejected: usize) -> Result<Option<usize>> {
        let columns = &self.outline.columns;
        for (column, outline) in columns.iter().enumerate() {
            if outline.kind == CellKind::Stamp && !self.is_still_date(column)? {
                return Ok(Some(column));
            }
        }
        for column in (0..columns.len()).filter(|&column| column != rejected) {
            if !self.looks_like_time(column)? || self.counts_samples(column)? {
                continue;
            }
            let ColumnOutline { name, unit, .. } = &columns[column];
            if !may_be_temperature(name, unit) || self.agrees_with_rate(column)? {
                return Ok(Some(column));
            }
        }
        Ok(None)
    }

    /// Whether `column` tells when the recording was made, and not when each row was: its date
    /// never changes, or it is called `date` and mostly repeats.
    pub fn is_still_date(&self, column: usize) -> Result<bool> {
        let ColumnOutline { name, kind, .. } = &self.outline.columns[column];
        if *kind != CellKind::Stamp || self.rows.with_other_half(column).len() > 1 {
            return Ok(false);
        }
        let changes = self.rows.changes(column)?;
        let mostly_repeats = 2 * (changes + 1) <= self.rows.numbers(column)?.len();
        Ok(mostly_repeats && (changes == 0 || name.eq_ignore_ascii_case(b"date")))
    }

    /// The first column that counts by one, under a name that only the time has.
    fn counting_time(&self) -> Result<Option<usize>> {
        for (column, outline) in self.outline.columns.iter().enumerate() {
            if is_only_time(&outline.name)
                && is_surely_named_time(outline)
                && !self.is_named_like_counter(column)
                && self.counts_samples(column)?
            {
                return Ok(Some(column));
            }
        }
        Ok(None)
    }

    /// A `timestamp` or an `epoch` is often a counter, and a `time` is not.
    fn is_named_like_counter(&self, column: usize) -> bool {
        NameHints::of(&self.outline.columns[column].name).counter != Hint::None
    }

    /// `column`, unless it counts by one and something else tells the rate. `input_rate` alone
    /// does that only for a counter's name, and else has to fit the times.
    fn unless_it_counts_samples(&mut self, column: usize) -> Result<Option<usize>> {
        if !self.counts_samples(column)? {
            self.note_if_unit_is_doubtful(column)?;
            return Ok(Some(column));
        }

        let other = self.other_time(column)?;
        let rate = if self.is_named_like_counter(column) {
            self.known_rate
        } else {
            self.outline.stated_rate
        };
        let has_other_rate = rate.is_some_and(|rate| rate.to_fraction() != (1, 1));
        if other.is_some() || has_other_rate {
            self.sample_counter = Some(column);
            return Ok(other);
        }

        self.note_taken_for_seconds(column)?;
        Ok(Some(column))
    }

    /// Notes a time of whole numbers that nothing gives a unit, as loggers count milliseconds so.
    fn note_if_unit_is_doubtful(&mut self, column: usize) -> Result<()> {
        let ColumnOutline { name, unit, .. } = &self.outline.columns[column];
        let has_unit = unit_in(name).or(unit_in(unit)).is_some() || is_named_like_date(name);
        if has_unit || self.known_rate.is_some() {
            return Ok(());
        }

        let numbers = self.rows.numbers(column)?;
        let is_count = |number: &f64| number.fract() == 0.0 && *number < FIRST_UNIX_TIME;
        if always_rises(&numbers) && numbers.iter().all(is_count) {
            let text = format!(
                "{} has whole numbers and no unit, so it was taken for seconds: if it counts ms, \
                 µs or ns, set `input_rate`",
                self.outline.describe(column)
            );
            self.notes.push(Note::new(NoteKind::Reading, text));
        }
        Ok(())
    }

    /// Notes that `column` is the time though it counts by one, unless a known rate bears that out.
    fn note_taken_for_seconds(&mut self, column: usize) -> Result<()> {
        if self.known_rate.is_some() || self.rows.numbers(column)?.len() < MIN_RISING_ROWS {
            return Ok(());
        }
        let mut text = format!(
            "{} counts by one and has no unit, so it was taken for seconds: if it counts \
             samples, set `input_rate`",
            self.outline.describe(column)
        );
        if !self.is_named_like_counter(column) {
            let reference = self.outline.reference(column);
            text += &format!(", `time_column=none` and `hold={reference}`");
        }
        self.notes.push(Note::new(NoteKind::Reading, text));
        Ok(())
    }

    /// Whether `column` has no unit, and nearly always rises by one.
    fn counts_samples(&self, column: usize) -> Result<bool> {
        /// A few samples may have been lost.
        const STEPS_PER_SKIP: usize = 10;

        let ColumnOutline {
            name, unit, kind, ..
        } = &self.outline.columns[column];
        if *kind != CellKind::Number || unit_in(name).or(unit_in(unit)).is_some() {
            return Ok(false);
        }
        let numbers = self.rows.numbers(column)?;
        let skips = steps(&numbers).filter(|&step| step != 1.0).count();
        Ok(numbers.len() > 1
            && numbers[0].fract() == 0.0
            && numbers[0] < FIRST_UNIX_TIME
            && skips * STEPS_PER_SKIP < numbers.len())
    }

    /// Whether `column` has dates, or a name or unit of time and numbers that rise. A reaction time
    /// or an interval between heartbeats has such a name too, and is a signal.
    fn looks_like_time(&self, column: usize) -> Result<bool> {
        let ColumnOutline {
            name, unit, kind, ..
        } = &self.outline.columns[column];
        if *kind != CellKind::Number {
            return Ok(*kind == CellKind::Stamp && !self.is_still_date(column)?);
        }

        if may_be_temperature(name, unit) {
            Ok(rises_evenly(&self.rows.numbers(column)?))
        } else if is_only_time(name) || is_named_like_abscissa(name) {
            let numbers = self.rows.numbers(column)?;
            let never_falls = steps(&numbers).all(|step| step >= 0.0);
            Ok(never_falls && steps(&numbers).any(|step| step > 0.0))
        } else if is_named_like_time(name) || is_time_unit(unit) && !is_conductance_unit(unit) {
            Ok(always_rises(&self.rows.numbers(column)?))
        } else {
            Ok(false)
        }
    }

    /// Whether `column` looks like a time beside the chosen one. That of slower channels ends
    /// early, in empty cells.
    pub fn is_further_time(&self, column: usize) -> Result<bool> {
        if self.looks_like_time(column)? {
            return Ok(true);
        }
        let ColumnOutline { name, unit, .. } = &self.outline.columns[column];
        if !is_named_like_time(name) || may_be_temperature(name, unit) {
            return Ok(false);
        }
        let numbers = self.rows.numbers(column)?;
        let filled = numbers.iter().take_while(|number| !number.is_nan()).count();
        let (times, rest) = numbers.split_at(filled);
        Ok(always_rises(times) && rest.iter().all(|number| number.is_nan()))
    }

    /// The `first` column, if it is the time though its name does not say so. One that only might
    /// be gets a note.
    fn unnamed_time(&mut self, first: usize) -> Result<Option<usize>> {
        if is_named_like_abscissa(&self.outline.columns[first].name) {
            let is_time = self.looks_like_time(first)? && !self.counts_samples(first)?;
            return Ok(is_time.then_some(first));
        }
        let numbers = self.rows.numbers(first)?;
        let is_counter = NameHints::of(&self.outline.columns[first].name).counter == Hint::Strong;
        if is_counter || !always_rises(&numbers) || self.counts_samples(first)? {
            return Ok(None);
        }

        let is_stated = |rate: Rate| is_step_of(mean_step(&numbers), rate);
        if self.outline.stated_rate.is_some_and(is_stated) {
            return Ok(Some(first));
        }

        if rises_evenly(&numbers) {
            self.note_possible_time(first);
        }
        Ok(None)
    }
}

fn steps(numbers: &[f64]) -> impl Iterator<Item = f64> {
    numbers.windows(2).map(|pair| pair[1] - pair[0])
}

fn always_rises(numbers: &[f64]) -> bool {
    numbers.len() >= MIN_RISING_ROWS && steps(numbers).all(|step| step > 0.0)
}

fn mean_step(numbers: &[f64]) -> f64 {
    steps(numbers).sum::<f64>() / numbers.len().saturating_sub(1) as f64
}

fn rises_evenly(numbers: &[f64]) -> bool {
    /// How far any step may be from the mean.
    const TOLERANCE: f64 = 0.5;

    let mean = mean_step(numbers);
    always_rises(numbers) && steps(numbers).all(|step| (step / mean - 1.0).abs() < TOLERANCE)
}

/// Whether samples at `rate` are about so many `seconds` apart.
fn is_step_of(seconds: f64, rate: Rate) -> bool {
    const TOLERANCE: f64 = 0.01;

    (seconds * rate.to_f64() - 1.0).abs() < TOLERANCE
}
