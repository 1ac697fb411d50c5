//! Turns a signal into typed columns, a batch of rows at a time.

use std::sync::Arc;

use bytemuck::pod_read_unaligned;
use polyrate_core::Dtype;

use super::field::{ColumnType, Field, FieldMeaning, IntegerType, TypedSchema, UNIT_KEY, value_of};
use super::key_values::restated_metadata;
use super::output_time::OutputTime;
use super::read::SourceTypes;
use crate::error::Result;
use crate::fail;
use crate::model::metadata::Tag;
use crate::model::writer::WriteTarget;
use crate::shared::number;
use crate::shared::tabular::labels::Labels;
use crate::shared::tabular::row::MAX_COLUMNS;
use crate::shared::tabular::schema::{TableSchema, TimeField, rate_for_times};

/// The most bytes that a number takes in a file, with its share of offsets and of marks for nulls.
const NUMBER_BYTES: u64 = 9;
/// How often a batch is held: as samples, as a column, encoded, and on its way out.
const COPIES_OF_A_BATCH: u64 = 3;

/// The cells of one column in one batch.
pub(crate) struct ColumnBatch {
    /// A null has a zero.
    pub values: ColumnValues,
    /// Whether each cell has a value.
    pub is_valid: Vec<bool>,
}

pub(crate) enum ColumnValues {
    Floats(Vec<f64>),
    /// For text, the places of the cells among the column's labels. An unsigned one has its bits.
    Integers(Vec<i64>),
}

/// Where the values of an output's column come from.
#[derive(Debug)]
enum Origin {
    Time(OutputTime),
    Channel {
        index: usize,
        labels: Option<Arc<Labels>>,
    },
}

/// A column, with the input's column that it stands for.
struct PlacedColumn {
    source: Option<usize>,
    field: Field,
    origin: Origin,
}

/// A table that is being written.
#[derive(Debug)]
pub(crate) struct OutputTable {
    pub schema: TypedSchema,
    origins: Vec<Origin>,
    dtype: Dtype,
    /// The bytes of the samples of one row.
    row_bytes: usize,
    rows: u64,
    batch_rows: usize,
    /// The samples of the batch so far.
    samples: Vec<u8>,
}

impl OutputTable {
    /// A table for `target`, in batches of about `batch_bytes`. `adapt` gives the nearest type that
    /// the format holds.
    pub fn new(
        target: &WriteTarget<'_>,
        batch_bytes: u64,
        adapt: fn(ColumnType) -> ColumnType,
    ) -> Result<Self> {
        if !(1..=MAX_COLUMNS).contains(&target.channels) {
            fail!(
                Parameter,
                "a table has from 1 to {MAX_COLUMNS} columns, and not {}: set `format=npy`",
                target.channels
            );
        }
        let table = TableSchema::of_output(target)?;
        let source = target.metadata.detail::<SourceTypes>();

        let mut columns = Vec::new();
        for time in &table.times {
            columns.push(time_column(time, source, target, adapt)?);
        }
        for channel in 0..target.channels {
            let mut column = channel_column(channel, &table, source, target);
            column.field.column_type = adapt(column.field.column_type);
            columns.push(column);
        }
        if source.is_some_and(|source| !source.is_reordered) {
            columns.sort_by_key(|column| column.source.unwrap_or(usize::MAX));
        }

        let mut output = Self {
            schema: TypedSchema::default(),
            origins: Vec::new(),
            dtype: target.spec.dtype(),
            row_bytes: target.channels * target.spec.dtype().size(),
            rows: target.length,
            batch_rows: 1,
            samples: Vec::new(),
        };
        for column in columns {
            output.schema.fields.push(column.field);
            output.origins.push(column.origin);
        }
        output.batch_rows = (batch_bytes / output.most_row_bytes()).max(1) as usize;
        output.schema.metadata = restated_metadata(
            source.map_or(&TypedSchema::default(), |source| &source.schema),
            &output.schema.fields,
            target.spec.rate(),
            !table.times.is_empty(),
        );
        Ok(output)
    }

    /// The labels of `column`, if it is one of text.
    pub fn labels(&self, column: usize) -> Option<&Arc<Labels>> {
        match &self.origins[column] {
            Origin::Channel { labels, .. } => labels.as_ref(),
            Origin::Time(_) => None,
        }
    }

    /// The most bytes that a row takes in a file, without compression.
    fn most_row_bytes(&self) -> u64 {
        let columns = 0..self.origins.len();
        let text_bytes = columns.filter_map(|column| self.labels(column));
        let text_bytes: usize = text_bytes.map(|labels| labels.longest()).sum();
        NUMBER_BYTES * self.origins.len() as u64 + text_bytes as u64
    }

    /// A bound on the size of the file, for a format that takes `chunk_bytes` more for each column
    /// of each batch, and has the schema up to four times.
    pub fn most_bytes(&self, chunk_bytes: u64) -> u64 {
        /// Enough for the types and the offsets that go with a text of the schema.
        const BYTES_PER_ENTRY: usize = 256;

        let of_tags = |tags: &[Tag]| -> usize {
            tags.iter()
                .map(|tag| BYTES_PER_ENTRY + tag.key.len() + tag.value.len())
                .sum()
        };
        let mut schema_bytes = (BYTES_PER_ENTRY + of_tags(&self.schema.metadata)) as u64;
        let mut batch_bytes = chunk_bytes;
        for (column, field) in self.schema.fields.iter().enumerate() {
            schema_bytes += (BYTES_PER_ENTRY + field.name.len() + of_tags(&field.metadata)) as u64;
            if let ColumnType::Timestamp {
                zone: Some(zone), ..
            } = &field.column_type
            {
                schema_bytes += zone.len() as u64;
            }
            schema_bytes += self.labels(column).map_or(0, |labels| labels.memory());
            batch_bytes += chunk_bytes + field.name.len() as u64;
        }

        // A compressor may add a little to what it cannot shrink.
        let cell_bytes = self.rows.saturating_mul(self.most_row_bytes());
        let batches = self.rows / self.batch_rows as u64 + 1;
        (cell_bytes.saturating_add(cell_bytes / 4))
            .saturating_add(batches.saturating_mul(batch_bytes))
            .saturating_add(4 * schema_bytes)
    }

    /// The memory that a batch takes on its way.
    pub fn memory(&self) -> u64 {
        COPIES_OF_A_BATCH * self.rows.min(self.batch_rows as u64) * self.most_row_bytes()
    }

    /// Takes as many of `samples` as the batch has room for. Returns whether it is full.
    pub fn fill(&mut self, samples: &mut &[u8]) -> bool {
        let room = self.batch_rows * self.row_bytes - self.samples.len();
        let (taken, rest) = samples.split_at(room.min(samples.len()));
        self.samples.extend(taken);
        *samples = rest;
        taken.len() == room
    }

    /// The rows of the batch so far.
    pub fn pending_rows(&self) -> usize {
        self.samples.len() / self.row_bytes
    }

    /// Begins the next batch, once every column of this one has been taken.
    pub fn end_batch(&mut self) {
        self.samples.clear();
    }

    /// The batch's cells of `column`. Each column is taken once.
    pub fn take_column(&mut self, column: usize) -> ColumnBatch {
        let rows = self.pending_rows();
        let field = &self.schema.fields[column];
        let is_float = matches!(field.column_type, ColumnType::Float32 | ColumnType::Float64);

        let (index, labels) = match &mut self.origins[column] {
            Origin::Channel { index, labels } => (*index, labels),
            Origin::Time(time) => {
                let values = if is_float {
                    ColumnValues::Floats((0..rows).map(|_| time.next_float()).collect())
                } else {
                    ColumnValues::Integers((0..rows).map(|_| time.next_integer()).collect())
                };
                let is_valid = vec![true; rows];
                return ColumnBatch { values, is_valid };
            }
        };

        let size = self.dtype.size();
        let samples = self
            .samples
            .chunks_exact(self.row_bytes)
            .map(|row| &row[index * size..][..size]);
        let numbers: Vec<f64> = samples
            .clone()
            .map(|sample| number::value(self.dtype, sample))
            .collect();
        if let Some(labels) = labels {
            let places = numbers.iter().map(|&code| labels.index_of(code));
            return ColumnBatch {
                is_valid: places.clone().map(|place| place.is_some()).collect(),
                values: ColumnValues::Integers(
                    places.map(|place| place.unwrap_or(0) as i64).collect(),
                ),
            };
        }

        // pandas writes a NaN as a null.
        let is_valid = numbers
            .iter()
            .map(|number| !field.is_nullable || !number.is_nan())
            .collect();
        let values = if is_float {
            ColumnValues::Floats(numbers)
        } else if matches!(self.dtype, Dtype::Int64 | Dtype::Uint64) {
            ColumnValues::Integers(samples.map(pod_read_unaligned).collect())
        } else {
            ColumnValues::Integers(
                numbers
                    .iter()
                    .map(|&number| number as i128 as i64)
                    .collect(),
            )
        };
        ColumnBatch { values, is_valid }
    }
}

/// The field that the input had in `column`, or else a new one.
fn field_like(source: Option<&SourceTypes>, column: Option<usize>, name: &[u8]) -> Field {
    match source.zip(column) {
        Some((source, column)) => source.schema.fields[column].clone(),
        None => Field {
            name: String::from_utf8_lossy(name).into_owned(),
            column_type: ColumnType::Unread,
            is_nullable: true,
            meaning: FieldMeaning::Plain,
            metadata: Vec::new(),
        },
    }
}

fn time_column(
    time: &TimeField,
    source: Option<&SourceTypes>,
    target: &WriteTarget<'_>,
    adapt: fn(ColumnType) -> ColumnType,
) -> Result<PlacedColumn> {
    let name = time.names.join(&b' ');
    let name = if name.trim_ascii().is_empty() {
        &b"time"[..]
    } else {
        &name
    };
    let mut field = field_like(source, time.column, name);

    let own_type = source.map(|_| adapt(field.column_type.clone()));
    let mut output = OutputTime::new(
        time,
        own_type.as_ref(),
        rate_for_times(target)?,
        target.length,
    )?;
    output.column_type = adapt(output.column_type);
    field.column_type = output.column_type.clone();
    Ok(PlacedColumn {
        source: time.column,
        field,
        origin: Origin::Time(output),
    })
}

fn channel_column(
    index: usize,
    table: &TableSchema,
    source: Option<&SourceTypes>,
    target: &WriteTarget<'_>,
) -> PlacedColumn {
    let metadata = target.metadata;
    let column = table.channels.get(index).map(|channel| channel.column);
    let labels = table.labels(index).cloned();
    let mut field = match metadata.channel_names.get(index) {
        Some(name) if !name.is_empty() => field_like(source, column, name),
        Some(_) | None => field_like(source, column, format!("channel_{}", index + 1).as_bytes()),
    };

    let is_held = metadata.states.contains(&index);
    field.column_type = match (&labels, source.zip(column)) {
        (Some(labels), _) => text_type(field.column_type, labels),
        (None, Some((source, _))) if is_held || !source.table_use.is_dtype_set => {
            number_type(field.column_type, is_held || source.table_use.keeps_values)
        }
        (None, _) => ColumnType::of_dtype(target.spec.dtype()),
    };
    // Inserted zeros are cells without a text.
    field.is_nullable |= labels.is_some();

    if let Some(unit) = metadata.channel_units.get(index)
        && !unit.is_empty()
        && value_of(&field.metadata, UNIT_KEY).is_none()
    {
        field.metadata.push(Tag {
            key: UNIT_KEY.into(),
            value: String::from_utf8_lossy(unit).into_owned(),
        });
    }
    PlacedColumn {
        source: column,
        field,
        origin: Origin::Channel { index, labels },
    }
}

fn text_type(own: ColumnType, labels: &Labels) -> ColumnType {
    if let ColumnType::Category { index, is_ordered } = own
        && !index.holds(labels.texts().len() as i128 - 1)
    {
        let index = IntegerType::INT32;
        return ColumnType::Category { index, is_ordered };
    }
    if own.is_text() { own } else { ColumnType::Text }
}

/// The type for a column that had `own`. As in an array, integers that are filtered become floats.
fn number_type(own: ColumnType, has_own_values: bool) -> ColumnType {
    if has_own_values && matches!(own, ColumnType::Bool | ColumnType::Integer(_)) {
        own
    } else if own.fits_float32() {
        ColumnType::Float32
    } else {
        ColumnType::Float64
    }
}
