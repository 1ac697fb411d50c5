//! Settles what a table's signal is, once all rows have been surveyed: its rate, its channels, and
//! which of them are states.

use std::sync::Arc;

use polyrate_core::Rate;

use super::cell::CellKind;
use super::columns::{Columns, is_surely_named_time};
use super::labels::{Labels, MAX_LABEL_MEMORY, MAX_LABELS};
use super::names::Hint;
use super::outline::{Outline, Purpose};
use super::profile::Verdict;
use super::schema::{ChannelField, TableSchema, TimeField};
use super::survey::ChannelSurvey;
use super::time::column::TimeColumn;
use super::time::names::{may_be_temperature, name_with_unit};
use super::time::style::{ColumnTiming, UnevenColumn};
use crate::error::Result;
use crate::fail;
use crate::model::clock::Clock;
use crate::model::metadata::Metadata;
use crate::model::note::{Note, NoteKind};
use crate::model::options::ReadOptions;

/// A wide table may have many columns that are worth a note. So many get one.
const MAX_DOUBTS: usize = 4;
/// Two times keep pace if they last equally long to within this many steps.
const PACE_TOLERANCE: f64 = 1.5;

/// All that the first pass over a table has found.
pub(crate) struct SurveyedTable<'a> {
    pub outline: &'a Outline,
    pub columns: Columns,
    pub rows: u64,
    pub times: Option<TimeColumn>,
    /// The time of the first row, where `times` count from it or the table has none.
    pub start: Option<Clock>,
    /// One for each of the channels of `columns`.
    pub surveys: Vec<ChannelSurvey>,
}

/// The signal in a table.
pub(crate) struct TableSignal {
    pub channels: Vec<ChannelField>,
    pub rate: Option<Rate>,
    /// What stands in place of a rate, if the times are uneven.
    pub uneven: Option<UnevenColumn>,
    /// The columns that the time is read from.
    pub time_columns: Vec<usize>,
    pub metadata: Metadata,
    pub notes: Vec<Note>,
}

/// The rate of a table's rows, or else their uneven times, or neither.
struct Pacing {
    rate: Option<Rate>,
    uneven: Option<UnevenColumn>,
}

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
struct Judge<'a> {
    outline: &'a Outline,
    options: &'a ReadOptions,
    rows: u64,
    /// How long the time column lasts, if there is one.
    seconds: Option<f64>,
    notes: Vec<Note>,
    doubts: usize,
}

impl SurveyedTable<'_> {
    pub fn conclude(mut self, options: &ReadOptions) -> Result<TableSignal> {
        let outline = self.outline;
        let steps = self.rows.saturating_sub(1) as f64;
        if let Some(times) = &mut self.times
            && let Some(rate) = options.input_rate.or(outline.stated_rate)
        {
            times.suit_unit_to(steps / rate.to_f64());
        }

        let extent = self.times.as_ref().and_then(TimeColumn::extent);
        let mut judge = Judge {
            outline,
            options,
            rows: self.rows,
            seconds: extent.map(|extent| extent.seconds),
            notes: std::mem::take(&mut self.columns.notes),
            doubts: 0,
        };
        let mut schema = TableSchema::default();
        let mut metadata = Metadata::default();
        for survey in std::mem::take(&mut self.surveys) {
            judge.add_column(survey, &mut schema, &mut metadata)?;
        }
        if schema.channels.is_empty() {
            fail!(
                Input,
                "the table has no column but its time: add a channel, or set `time_column=none`"
            );
        }
        describe_channels(outline, &schema, &mut metadata);

        let mut notes = judge.notes;
        let time_columns = self.columns.time.clone();
        let Pacing { rate, uneven } =
            self.settle_time(options, &mut schema, &mut metadata, &mut notes)?;
        let channels = schema.channels.clone();
        metadata.attach(schema);
        Ok(TableSignal {
            channels,
            rate,
            uneven,
            time_columns,
            metadata,
            notes,
        })
    }

    /// Finds the clock, and returns the rate. Times come before `input_rate`, which must fit them,
    /// and that comes before a rate which the file only states.
    fn settle_time(
        self,
        options: &ReadOptions,
        schema: &mut TableSchema,
        metadata: &mut Metadata,
        notes: &mut Vec<Note>,
    ) -> Result<Pacing> {
        let outline = self.outline;
        let stated = outline.stated_rate;
        let Some(times) = self.times else {
            if let (Some(given), Some(stated)) = (options.input_rate, stated)
                && given != stated
            {
                let text = format!("the file states {stated} Hz, but `input_rate` was used");
                notes.push(Note::new(NoteKind::Reading, text));
            }
            metadata.clock = self.start;
            return Ok(Pacing {
                rate: options.input_rate.or(stated),
                uneven: None,
            });
        };

        let fitting = stated.filter(|&rate| times.fits(rate));
        let timing = times.finish(options.input_rate.or(fitting))?;
        if let (None, Some(stated)) = (options.input_rate, stated) {
            notes.extend(contradiction_note(stated, &timing));
        }
        let clock = self.start.unwrap_or(timing.clock);
        metadata.clock = Some(clock);

        let mut names = Vec::new();
        for &column in &self.columns.time {
            let name = &outline.columns[column].name;
            names.push(name_with_unit(name, &outline.columns[column].unit));
            metadata.time_columns.push(match name[..] {
                [] => (column + 1).to_string().into(),
                _ => name.clone(),
            });
        }
        let main = TimeField {
            column: self.columns.time.first().copied(),
            names,
            clock,
            date_style: timing.date_style,
        };
        schema.times.insert(0, main);
        Ok(Pacing {
            rate: timing.rate,
            uneven: timing.uneven,
        })
    }
}

/// The note for a `stated` rate that is not that of the time column.
fn contradiction_note(stated: Rate, timing: &ColumnTiming) -> Option<Note> {
    /// How far a clock may drift, and how far jitter may move the median step.
    const EVEN_TOLERANCE: f64 = 0.01;
    const UNEVEN_TOLERANCE: f64 = 0.25;

    let is_near = |hertz: f64, tolerance: f64| (hertz / stated.to_f64() - 1.0).abs() < tolerance;
    let agrees = match &timing.uneven {
        Some(uneven) => is_near(uneven.times.survey.median_step()?.recip(), UNEVEN_TOLERANCE),
        None => is_near(timing.rate?.to_f64(), EVEN_TOLERANCE),
    };
    if agrees {
        return None;
    }

    let text = format!(
        "the file states {stated} Hz, but its time column has another rate, which was used: if the \
         column is wrong, set `time_column=none` and leave it out with `columns`"
    );
    Some(Note::new(NoteKind::Reading, text))
}

fn describe_channels(outline: &Outline, schema: &TableSchema, metadata: &mut Metadata) {
    let columns = || {
        schema
            .channels
            .iter()
            .map(|channel| &outline.columns[channel.column])
    };
    if outline.has_names {
        metadata.channel_names = columns().map(|column| column.name.clone()).collect();
    }
    if columns().any(|column| !column.unit.is_empty()) {
        metadata.channel_units = columns().map(|column| column.unit.clone()).collect();
    }
}

impl Judge<'_> {
    fn add_column(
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
        if survey.hints.is_comment && survey.filled_rows == 0 && !choice.is_listed {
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
                self.outline.reference(choice.column)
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

    fn note_slow_signal(&mut self, column: usize) {
        self.note_filtered(format!(
            "{} is empty in most rows, so a filter makes NaN of it: set `nan=interpolate` if it is \
             a slower signal, or `hold={}` if it has markers",
            self.outline.describe(column),
            self.outline.reference(column)
        ));
    }

    fn note_stray_time(&mut self, column: usize) {
        self.note_filtered(format!(
            "{0} rises as a time does, but not at the pace of the time column, and is taken for a \
             signal: `hold={1}` keeps its values. If some channels go by it, read them with \
             `time_column={1}` and `columns`",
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
