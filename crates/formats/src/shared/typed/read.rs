//! Describes the signal in a typed table.
//!
//! The first pass takes one column after the other. It reads the time to its end, and any other
//! only while it could be a state.

use std::sync::Arc;

use polyrate_core::Dtype;
use polyrate_storage::Data;

use super::data_frame::as_data_frame;
use super::field::{ColumnType, Field, FieldMeaning, TypedSchema, UNIT_KEY, value_of};
use super::key_values::stated_rate;
use super::pandas::{index_names, is_unnamed_index};
use super::samples::TypedReader;
use super::source::{TypedTable, Value, VisitValue};
use super::times::TimeSpeller;
use crate::error::Result;
use crate::fail;
use crate::model::header::{Header, interleaved_spec};
use crate::model::options::{ReadOptions, TableUse};
use crate::shared::tabular::cell::CellKind;
use crate::shared::tabular::columns::{ChannelColumn, Columns};
use crate::shared::tabular::conclusion::SurveyedTable;
use crate::shared::tabular::labels::empty_code;
use crate::shared::tabular::outline::{ColumnOutline, FirstRows, Outline, Purpose};
use crate::shared::tabular::row::MAX_COLUMNS;
use crate::shared::tabular::schema::label_memory;
use crate::shared::tabular::survey::{ChannelSurvey, LabelBudget};
use crate::shared::tabular::time::column::{RowNumbering, TimeColumn};
use crate::shared::tabular::time::style::{Extent, UnevenColumn};

/// The rows that the time column is chosen by, and that are surveyed at a time.
const FIRST_ROWS: usize = 2000;

/// A few bytes can stand for any number of equal cells. No recording comes near this many for each
/// byte of its file.
const MAX_CELLS_PER_BYTE: u64 = 20_000;

/// The whole numbers that an `f64` holds exactly.
const MAX_EXACT_INTEGER: u64 = 1 << f64::MANTISSA_DIGITS;

/// What the reader attaches to the metadata, so that a writer can keep the types.
#[derive(Debug)]
pub(super) struct SourceTypes {
    pub schema: TypedSchema,
    pub table_use: TableUse,
    /// Whether the user has put the columns in an order.
    pub is_reordered: bool,
}

/// A table and its bytes.
#[derive(Clone, Copy)]
struct OpenTable<'a> {
    table: &'a dyn TypedTable,
    data: Data<'a>,
    options: &'a ReadOptions,
}

/// A time column that has been read to its end.
struct ReadTimes {
    times: TimeColumn,
    speller: TimeSpeller,
}

pub(crate) fn read_header(
    table: Arc<dyn TypedTable>,
    data: Data<'_>,
    options: &ReadOptions,
) -> Result<Header> {
    let table = as_data_frame(table);
    let open = OpenTable {
        table: &*table,
        data,
        options,
    };
    open.check_size()?;
    let outline = open.outline()?;
    let mut signal = open.survey(&outline)?.conclude(options)?;

    let fields = &table.schema().fields;
    let mut dtype = Dtype::Float32;
    let mut memory = label_memory(&signal.channels);
    for channel in &signal.channels {
        let column_type = &fields[channel.column].column_type;
        if column_type.is_time() {
            fail!(
                Input,
                "{} holds times that do not keep pace with the samples: leave it out with \
                 `columns`",
                outline.describe(channel.column)
            );
        }
        if !column_type.fits_float32() {
            dtype = Dtype::Float64;
        }
        memory = memory.saturating_add(table.cursor_memory(data, channel.column)?);
    }

    let mut spec = interleaved_spec(dtype, table.rows(), signal.channels.len())?;
    if let Some(rate) = signal.rate {
        spec = spec.with_rate(rate);
    }
    signal.metadata.attach(SourceTypes {
        schema: table.schema().clone(),
        table_use: options.table_use,
        is_reordered: options.columns.is_some(),
    });

    let (uneven, times) = signal.uneven.map(UnevenColumn::split).unzip();
    let time_column = signal.time_columns.first().copied().unwrap_or(0);
    if uneven.is_some() {
        memory = memory.saturating_add(table.cursor_memory(data, time_column)?);
    }
    let reader = TypedReader {
        times,
        time_column,
        empty_code: empty_code(options.table_use),
        table,
        channels: signal.channels,
        dtype,
        memory,
    };
    Ok(Header {
        metadata: signal.metadata,
        uneven: uneven.map(Arc::new),
        notes: signal.notes,
        ..Header::new(spec, reader)
    })
}

impl OpenTable<'_> {
    fn check_size(self) -> Result<()> {
        let rows = self.table.rows();
        let width = self.table.schema().fields.len();
        if rows == 0 || width == 0 {
            fail!(Input, "the table is empty: send rows of numbers");
        }
        if width > MAX_COLUMNS {
            fail!(
                Limit,
                "the table is past the limit of {MAX_COLUMNS} columns: give each sample a row"
            );
        }
        if rows.saturating_mul(width as u64) / MAX_CELLS_PER_BYTE > self.data.size() {
            fail!(
                Limit,
                "the table is past the limit of {MAX_CELLS_PER_BYTE} cells for each byte of its \
                 file: save it without compression, as Arrow or NPY"
            );
        }
        Ok(())
    }

    fn outline(self) -> Result<Outline> {
        let schema = self.table.schema();
        let index = index_names(&schema.metadata);
        let has_time_name = schema.fields.iter().any(|field| field.name == "time");

        let mut columns = Vec::new();
        for (position, field) in schema.fields.iter().enumerate() {
            let mut column = ColumnOutline {
                name: field.name.clone().into(),
                unit: value_of(&field.metadata, UNIT_KEY)
                    .unwrap_or_default()
                    .into(),
                kind: self.kind_of(position, field)?,
                purpose: Purpose::Unstated,
            };

            let is_index = index.contains(&field.name);
            let is_unnamed = is_index && is_unnamed_index(&field.name);
            let is_coded = field.column_type == ColumnType::Bool
                || column.kind == CellKind::Number && field.meaning == FieldMeaning::Categories;
            if column.kind == CellKind::Text || is_coded {
                column.purpose = Purpose::State;
            } else if is_unnamed && matches!(field.column_type, ColumnType::Integer(_)) {
                column.purpose = Purpose::RowNumbers;
            } else if is_index {
                column.purpose = Purpose::Index;
                if is_unnamed && !has_time_name {
                    column.name = b"time".into();
                }
            }
            columns.push(column);
        }

        Ok(Outline {
            columns,
            has_names: true,
            numbering: RowNumbering::Rows,
            stated_rate: stated_rate(&schema.metadata),
        })
    }

    fn kind_of(self, column: usize, field: &Field) -> Result<CellKind> {
        if field.column_type.is_time() {
            return Ok(CellKind::Stamp);
        }
        if field.column_type == ColumnType::Unread || field.meaning == FieldMeaning::Periods {
            return Ok(CellKind::Text);
        }
        if !field.column_type.is_text() {
            return Ok(CellKind::Number);
        }

        // Dates are often kept as text.
        let mut kind = CellKind::Text;
        self.read(column, 1, &mut |value| {
            if matches!(value, Value::Text(text) if CellKind::of(text) == CellKind::Stamp) {
                kind = CellKind::Stamp;
            }
            Ok(())
        })?;
        Ok(kind)
    }

    fn column_type(&self, column: usize) -> &ColumnType {
        &self.table.schema().fields[column].column_type
    }

    fn check_memory(self, column: usize) -> Result<()> {
        let bytes = self.table.cursor_memory(self.data, column)?;
        let remedy = "save the table in smaller batches";
        self.options.check_memory(bytes, "reading a column", remedy)
    }

    /// Shows `visit` the first `rows` cells of `column`, or all if it has fewer.
    fn read(self, column: usize, rows: usize, visit: VisitValue<'_>) -> Result<()> {
        self.check_memory(column)?;
        let rows = self.table.rows().min(rows as u64) as usize;
        self.table.open(self.data, column)?.read(rows, visit)
    }

    fn survey(self, outline: &Outline) -> Result<SurveyedTable<'_>> {
        let columns = Columns::choose(outline, &self, self.options)?;
        let channels = columns.channels.iter().map(|choice| &choice.column);
        for &column in columns.time.iter().chain(channels) {
            if self.table.schema().fields[column].meaning == FieldMeaning::Periods {
                fail!(
                    Unsupported,
                    "{} holds periods of pandas, which are not read: make them dates with \
                     `to_timestamp()`, or set `time_column=none` and choose the other columns with \
                     `columns`",
                    outline.describe(column)
                );
            }
            if *self.column_type(column) == ColumnType::Unread {
                fail!(
                    Unsupported,
                    "{} holds lists, structs or bytes, which are not read: choose the other \
                     columns with `columns`, or give each sample a row",
                    outline.describe(column)
                );
            }
        }

        let mut time = None;
        if let Some(&column) = columns.time.first() {
            time = self.read_times(column, outline)?;
        }
        let mut budget = LabelBudget::new(self.options);
        let mut surveys = Vec::new();
        for &choice in &columns.channels {
            surveys.push(self.survey_column(choice, outline, &mut budget)?);
        }

        Ok(SurveyedTable {
            outline,
            columns,
            rows: self.table.rows(),
            start: time.as_ref().and_then(|time| time.speller.start()),
            times: time.map(|time| time.times),
            surveys,
        })
    }

    fn read_times(self, column: usize, outline: &Outline) -> Result<Option<ReadTimes>> {
        let column_type = self.column_type(column);
        let mut speller = TimeSpeller::new(column_type);
        let mut times = None;
        let mut row = 0;

        self.read(column, usize::MAX, &mut |value| {
            let text = speller.spell(value);
            let begin = || TimeSpeller::reader(text, &outline.columns[column], column_type);
            row += 1;
            times.get_or_insert_with(begin).push(text, row)
        })?;
        Ok(times.map(|times| ReadTimes { times, speller }))
    }

    fn survey_column(
        self,
        choice: ChannelColumn,
        outline: &Outline,
        budget: &mut LabelBudget<'_>,
    ) -> Result<ChannelSurvey> {
        let column = choice.column;
        let column_type = self.column_type(column);
        let mut survey = ChannelSurvey::new(choice, outline);
        if column_type.is_time() {
            survey.set_extent(self.extent_of(column, outline));
            return Ok(survey);
        }

        self.check_memory(column)?;
        if column_type.is_text() {
            survey.mark_text(|| outline.describe(column));
            for category in self.table.categories(self.data, column)? {
                survey.add_label(&category, budget)?;
            }
        }

        let mut speller = TimeSpeller::new(column_type);
        let mut cursor = self.table.open(self.data, column)?;
        let mut rows_left = self.table.rows();
        let must_see_all = column_type.is_text() || choice.is_held;
        while rows_left > 0 && (must_see_all || survey.wants_numbers() || survey.may_be_time()) {
            let rows = rows_left.min(FIRST_ROWS as u64);
            cursor.read(rows as usize, &mut |value| {
                if survey.may_be_time() {
                    survey.add_time(speller.spell(value), outline);
                }
                add_value(&mut survey, value, budget)
            })?;
            rows_left -= rows;
        }
        Ok(survey)
    }

    /// Where the times of `column` begin and how long they last, if every row has one.
    fn extent_of(self, column: usize, outline: &Outline) -> Option<Extent> {
        let ReadTimes { times, speller } = self.read_times(column, outline).ok()??;
        Some(Extent {
            clock: speller.start()?,
            ..times.extent()?
        })
    }
}

fn add_value(
    survey: &mut ChannelSurvey,
    value: Value<'_>,
    budget: &mut LabelBudget<'_>,
) -> Result<()> {
    let magnitude = match value {
        Value::Text(text) => return survey.add_label(text, budget),
        Value::Integer(number) => number.unsigned_abs(),
        Value::Unsigned(number) => number,
        Value::Null | Value::Float(_) => 0,
    };
    if magnitude > MAX_EXACT_INTEGER {
        survey.mark_inexact();
    }
    if survey.wants_numbers() {
        survey.add_number(value.to_f64());
    }
    Ok(())
}

impl FirstRows for OpenTable<'_> {
    fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        let mut numbers = Vec::new();
        self.read(column, FIRST_ROWS, &mut |value| {
            numbers.push(value.to_f64());
            Ok(())
        })?;
        Ok(numbers)
    }

    fn changes(&self, column: usize) -> Result<usize> {
        let mut speller = TimeSpeller::new(self.column_type(column));
        let mut previous: Option<Vec<u8>> = None;
        let mut changes = 0;
        self.read(column, FIRST_ROWS, &mut |value| {
            let text = speller.spell(value);
            if previous.as_deref().is_some_and(|previous| previous != text) {
                changes += 1;
            }
            previous = Some(text.to_vec());
            Ok(())
        })?;
        Ok(changes)
    }
}
