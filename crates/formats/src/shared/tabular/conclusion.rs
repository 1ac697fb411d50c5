//! Settles what a table's signal is, once all rows have been surveyed: its rate, its channels, and
//! which of them are states.

use polyrate_core::Rate;

use super::columns::Columns;
use super::fate::Judge;
use super::outline::Outline;
use super::schema::{ChannelField, TableSchema, TimeField};
use super::survey::ChannelSurvey;
use super::time::column::TimeColumn;
use super::time::names::name_with_unit;
use super::time::style::{ColumnTiming, UnevenColumn};
use crate::error::Result;
use crate::fail;
use crate::model::clock::Clock;
use crate::model::metadata::Metadata;
use crate::model::note::{Note, NoteKind};
use crate::model::options::ReadOptions;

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
        let mut text_and_held = Vec::new();
        for survey in &self.surveys {
            let is_nameable = survey.choice.column < outline.width();
            let is_text = survey.has_text() && !survey.profile.has_fraction();
            if is_nameable && (is_text && !survey.choice.is_other_time || survey.choice.is_held) {
                text_and_held.push(survey.choice.column);
            }
        }
        let mut judge = Judge {
            text_and_held,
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
