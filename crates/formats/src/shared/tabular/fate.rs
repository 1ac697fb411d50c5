//! Settles what becomes of each column beside the time: a signal, a state, a time or nothing.

use std::sync::Arc;

use super::cell::CellKind;
use super::labels::{Labels, MAX_LABEL_MEMORY, MAX_LABELS};
use super::names::Hint;
use super::outline::{Outline, Purpose};
use super::profile::Verdict;
use super::schema::{ChannelField, TableSchema, TimeField};
use super::survey::ChannelSurvey;
use super::time::column::RowNumbering;
use super::time::names::{may_be_temperature, name_with_unit};
use super::time_choice::is_surely_named_time;
use crate::error::Result;
use crate::fail;
use crate::model::metadata::Metadata;
use crate::model::note::{Note, NoteKind};
use crate::model::options::ReadOptions;

/// A wide table may have many columns that are worth a note. So many get one.
const MAX_DOUBTS: usize = 4;
/// Two times keep pace if they last equally long to within this many steps.
const PACE_TOLERANCE: f64 = 1.5;

/// What becomes of a column.
enum Fate {
    Filtered,
    Held,
    HeldText(Labels),
    /// It is a second time, and is written anew as the first is.
    Time(TimeField),
    LeftOut,
}

/// Gives each column its [`Fate`].
pub(super) struct Judge<'a> {
    pub outline: &'a Outline,
    pub options: &'a ReadOptions,
    pub rows: u64,
    /// How long the time column lasts, if there is one.
    pub seconds: Option<f64>,
    pub notes: Vec<Note>,
    pub doubts: usize,
    /// The columns that hold text or that `hold` lists.
    pub text_and_held: Vec<usize>,
}

impl Judge<'_> {
    pub fn add_column(
        &mut self,
        mut survey: ChannelSurvey,
        schema: &mut TableSchema,
        metadata: &mut Metadata,
    ) -> Result<()> {
        let choice = survey.choice;
        let channel = schema.channels.len();
        let fate = self.fate(&mut survey)?;
        if matches!(fate, Fate::Held | Fate::HeldText(_)) {
            if choice.is_held {
                metadata.listed_states.push(channel);
            } else {
                metadata.states.push(channel);
            }
        }

        let column = choice.column;
        match fate {
            Fate::Held if survey.is_inexact => fail!(
                Input,
                "{} is a state with integers past 2^53, which would be rounded: leave it out with \
                 `columns`",
                self.outline.describe(column)
            ),
            Fate::Filtered | Fate::Held => schema.channels.push(ChannelField {
                column,
                labels: None,
            }),
            Fate::HeldText(labels) => schema.channels.push(ChannelField {
                column,
                labels: Some(Arc::new(labels)),
            }),
            Fate::Time(field) => schema.times.push(field),
            Fate::LeftOut => {}
        }
        Ok(())
    }

    fn fate(&mut self, survey: &mut ChannelSurvey) -> Result<Fate> {
        let choice = survey.choice;
        let column = &self.outline.columns[choice.column];

        // A number that the user has listed must stay a channel, whatever the output's format.
        let must_be_channel = choice.is_listed && column.kind == CellKind::Number;
        let second_time = self.second_time(survey);
        let keeps_pace = second_time.is_some();
        if !must_be_channel && let Some(field) = second_time {
            return Ok(Fate::Time(field));
        }
        if survey.has_text() {
            return self.fate_of_text(survey);
        }
        if column.purpose == Purpose::StrayComments {
            return Ok(Fate::LeftOut);
        }
        let is_absent = column.purpose == Purpose::Optional && survey.filled_rows == 0;
        if is_absent && survey.hints.is_comment && !choice.is_listed {
            return Ok(Fate::LeftOut);
        }

        let is_time = is_surely_named_time(column);
        let is_sparse = survey.profile.is_sparse() && !self.options.table_use.is_nan_set;
        if choice.is_held
            || choice.is_sample_counter
            || choice.is_other_time && is_time
            || column.purpose == Purpose::State
            || is_sparse && !survey.profile.is_slow_signal()
        {
            return Ok(Fate::Held);
        }
        if is_sparse {
            self.note_slow_signal(choice.column);
            return Ok(Fate::Filtered);
        }

        // A column that has been made ordinary stays so.
        let is_former_time = is_time && self.options.time_column.is_some();
        match survey.profile.verdict() {
            Verdict::State if !is_former_time => return Ok(Fate::Held),
            Verdict::Doubtful(doubt) => self.note_doubt(choice.column, doubt),
            Verdict::State => self.note_doubt(choice.column, "counts the rows"),
            Verdict::Signal
                if choice.is_other_time
                    && !keeps_pace
                    && !may_be_temperature(&column.name, &column.unit) =>
            {
                self.note_stray_time(choice.column)
            }
            Verdict::Signal => {}
        }
        Ok(Fate::Filtered)
    }

    /// The column as a time, if it keeps pace with the one that was chosen.
    fn second_time(&self, survey: &mut ChannelSurvey) -> Option<TimeField> {
        let seconds = self.seconds?;
        let extent = survey.extent(seconds)?;
        let step = seconds / self.rows.saturating_sub(1).max(1) as f64;
        if (extent.seconds - seconds).abs() > PACE_TOLERANCE * step || extent.seconds <= 0.0 {
            return None;
        }

        let column = &self.outline.columns[survey.choice.column];
        Some(TimeField {
            column: Some(survey.choice.column),
            names: vec![name_with_unit(&column.name, &column.unit)],
            clock: extent.clock,
            date_style: extent.date_style,
        })
    }

    fn fate_of_text(&mut self, survey: &mut ChannelSurvey) -> Result<Fate> {
        let choice = survey.choice;
        let described = self.outline.describe(choice.column);

        // Text in most rows may as well be numbers that are spelt in some unknown way.
        let is_state = self.outline.columns[choice.column].purpose == Purpose::State
            || self.outline.columns[choice.column].purpose == Purpose::StrayComments
            || choice.is_still_date
            || survey.hints.is_comment
            || survey.hints.state == Hint::Strong
            || 2 * survey.filled_rows <= self.rows;
        if !is_state && !choice.is_held {
            // A sensor that has failed leaves a signal above its text.
            if survey.profile.has_fraction() {
                fail!(
                    Input,
                    "{} is not a number: correct such cells, empty them to mean NaN, or leave the \
                     column out with `columns`",
                    survey.first_text.as_deref().unwrap_or_default()
                );
            }
            fail!(
                Input,
                "{} is not a number: the column holds text, so keep it with `hold={}`, or choose \
                 the numeric ones with `columns`",
                survey.first_text.as_deref().unwrap_or_default(),
                self.hold_for_all_text(choice.column)
            );
        }

        if self.options.table_use.is_text_lost {
            if choice.is_listed {
                fail!(
                    Parameter,
                    "{described} holds text, which only a table as the output keeps, and not with \
                     `hold=none` or `mono=true`: leave it out of `columns`"
                );
            }
            let text = format!(
                "{described} was left out, as it holds text: only a table as the output keeps \
                 that, and not with `hold=none` or `mono=true`"
            );
            self.notes.push(Note::new(NoteKind::Reading, text));
            return Ok(Fate::LeftOut);
        }

        match survey.labels.take() {
            Some(labels) => Ok(Fate::HeldText(labels)),
            None => fail!(
                Limit,
                "{described} is past the limit of {MAX_LABELS} different texts, or of {} MiB for \
                 all: leave it out with `columns`",
                MAX_LABEL_MEMORY >> 20
            ),
        }
    }

    /// The value of `hold` after which neither `column` nor any other text is refused.
    fn hold_for_all_text(&self, column: usize) -> String {
        const MAX_LISTED: usize = 32;

        if self.text_and_held.len() > MAX_LISTED || !self.text_and_held.contains(&column) {
            return self.outline.reference(column);
        }
        let columns = self.text_and_held.iter();
        let references = Vec::from_iter(columns.map(|&column| self.outline.reference(column)));
        references.join(",")
    }

    fn note_slow_signal(&mut self, column: usize) {
        self.note_filtered(format!(
            "{} is empty in most rows, so a filter makes NaN of it: set `nan=interpolate` if it is \
             a slower signal, or `hold={}` if it has markers",
            self.outline.describe(column),
            self.outline.reference(column)
        ));
    }

    fn note_stray_time(&mut self, column: usize) {
        // Only the reader of text passes over rows that have neither the time nor a sample.
        let condition = match self.outline.numbering {
            RowNumbering::CsvLines => "",
            RowNumbering::Rows => ", from the rows that have it",
        };
        self.note_filtered(format!(
            "{0} rises as a time does, but not at the pace of the time column, and is taken for a \
             signal: `hold={1}` keeps its values. If some channels go by it, read them with \
             `time_column={1}` and `columns`{condition}",
            self.outline.describe(column),
            self.outline.reference(column)
        ));
    }

    fn note_doubt(&mut self, column: usize, doubt: &str) {
        self.note_filtered(format!(
            "{} {doubt}, and is taken for a signal: if it is a state, set `hold={}`",
            self.outline.describe(column),
            self.outline.reference(column)
        ));
    }

    /// Adds a note on a column that a filter may harm, if there is a filter.
    fn note_filtered(&mut self, text: String) {
        self.doubts += 1;
        if self.doubts <= MAX_DOUBTS && !self.options.table_use.keeps_values {
            self.notes.push(Note::new(NoteKind::Reading, text));
        }
    }
}
