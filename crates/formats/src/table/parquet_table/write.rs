//! Writes a Parquet table, a row group at a time, with the compression that the input had.

use std::fmt;
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as PhysicalType};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{ColumnPath, Type, TypePtr};

use crate::error::Result;
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};
use crate::shared::arrow::write_schema::schema_message;
use crate::shared::parquet::arrow_schema::ARROW_SCHEMA_KEY;
use crate::shared::parquet::guard::guarded;
use crate::shared::tabular::labels::Labels;
use crate::shared::typed::field::{ColumnType, CountUnit, Field, TypedSchema};
use crate::shared::typed::output::{ColumnBatch, ColumnValues, OutputTable};

/// About the size of a row group before it is compressed.
const GROUP_BYTES: u64 = 16 << 20;
/// The most that a column takes in a row group beside its cells: headers, statistics and its entry
/// in the footer.
const CHUNK_BYTES: u64 = 1024;

struct ParquetWriter {
    table: OutputTable,
    /// What it has written is taken from it after each row group.
    file: SerializedFileWriter<Vec<u8>>,
}

pub(super) fn create_writer(target: &WriteTarget<'_>) -> Result<Box<dyn Writer>> {
    let table = OutputTable::new(target, GROUP_BYTES, nearest_type)?;
    let compression = target
        .metadata
        .detail()
        .copied()
        .unwrap_or(Compression::SNAPPY);

    let file = guarded(|| {
        let leaves = table
            .schema
            .fields
            .iter()
            .map(leaf_of)
            .collect::<Result<_, _>>()?;
        let root = Type::group_type_builder("schema")
            .with_fields(leaves)
            .build()?;
        let properties = properties(&table.schema, compression);
        SerializedFileWriter::new(Vec::new(), Arc::new(root), Arc::new(properties))
    })?;
    Ok(Box::new(ParquetWriter { table, file }))
}

/// Parquet counts no whole seconds, and the library lists categories in the order that they come.
fn nearest_type(column_type: ColumnType) -> ColumnType {
    let finer = |unit: CountUnit| unit.max(CountUnit::Millisecond);
    if let ColumnType::Timestamp { unit, zone } = column_type {
        let unit = finer(unit);
        ColumnType::Timestamp { unit, zone }
    } else if let ColumnType::TimeOfDay(unit) = column_type {
        ColumnType::TimeOfDay(finer(unit))
    } else if let ColumnType::Category { index, .. } = column_type {
        let is_ordered = false;
        ColumnType::Category { index, is_ordered }
    } else {
        column_type
    }
}

fn properties(schema: &TypedSchema, compression: Compression) -> WriterProperties {
    let mut pairs = Vec::new();
    for tag in &schema.metadata {
        pairs.push(KeyValue::new(tag.key.clone(), tag.value.clone()));
    }
    let arrow_schema = BASE64_STANDARD.encode(schema_message(schema));
    pairs.push(KeyValue::new(ARROW_SCHEMA_KEY.into(), arrow_schema));

    // An index of the pages would grow with the file, and filtered samples seldom repeat.
    let mut properties = WriterProperties::builder()
        .set_compression(compression)
        .set_key_value_metadata(Some(pairs))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
        .set_dictionary_enabled(false);
    for field in schema
        .fields
        .iter()
        .filter(|field| field.column_type.is_text())
    {
        let path = ColumnPath::new(vec![field.name.clone()]);
        properties = properties.set_column_dictionary_enabled(path, true);
    }
    properties.build()
}

fn time_unit(unit: CountUnit) -> TimeUnit {
    match unit {
        CountUnit::Second | CountUnit::Millisecond => TimeUnit::MILLIS,
        CountUnit::Microsecond => TimeUnit::MICROS,
        CountUnit::Nanosecond => TimeUnit::NANOS,
    }
}

fn leaf_of(field: &Field) -> Result<TypePtr, ParquetError> {
    let plain = |physical| Type::primitive_type_builder(&field.name, physical);
    let annotated = |physical, logical| plain(physical).with_logical_type(Some(logical));

    let leaf = match &field.column_type {
        ColumnType::Bool => plain(PhysicalType::BOOLEAN),
        ColumnType::Integer(integer) => {
            let physical = if integer.bits > 32 {
                PhysicalType::INT64
            } else {
                PhysicalType::INT32
            };
            annotated(
                physical,
                LogicalType::integer(integer.bits as i8, integer.is_signed),
            )
        }
        ColumnType::Float32 => plain(PhysicalType::FLOAT),
        // No output has the last two.
        ColumnType::Float64 | ColumnType::Decimal { .. } | ColumnType::Unread => {
            plain(PhysicalType::DOUBLE)
        }
        ColumnType::Text | ColumnType::LargeText | ColumnType::Category { .. } => {
            annotated(PhysicalType::BYTE_ARRAY, LogicalType::String)
        }
        ColumnType::Timestamp { unit, zone } => annotated(
            PhysicalType::INT64,
            LogicalType::timestamp(zone.is_some(), time_unit(*unit)),
        ),
        // Only Arrow's schema says that it is one.
        ColumnType::Duration(_) => plain(PhysicalType::INT64),
        ColumnType::TimeOfDay(unit) => {
            let is_long = *unit > CountUnit::Millisecond;
            let physical = if is_long {
                PhysicalType::INT64
            } else {
                PhysicalType::INT32
            };
            let is_utc = false;
            annotated(physical, LogicalType::time(is_utc, time_unit(*unit)))
        }
        ColumnType::Date => annotated(PhysicalType::INT32, LogicalType::Date),
    };

    let repetition = if field.is_nullable {
        Repetition::OPTIONAL
    } else {
        Repetition::REQUIRED
    };
    Ok(Arc::new(leaf.with_repetition(repetition).build()?))
}

/// Those of `values` that are valid, as `convert` makes them.
fn stored<V: Copy, S>(values: &[V], is_valid: &[bool], convert: impl Fn(V) -> S) -> Vec<S> {
    let valid = values
        .iter()
        .zip(is_valid)
        .filter(|(_, is_valid)| **is_valid);
    valid.map(|(&value, _)| convert(value)).collect()
}

fn write_column(
    writer: &mut ColumnWriter<'_>,
    cells: &ColumnBatch,
    labels: Option<&Labels>,
) -> Result<usize, ParquetError> {
    // A column that cannot have nulls takes no heed of these.
    let valid = &cells.is_valid;
    let levels: Vec<i16> = valid.iter().map(|&is_valid| is_valid.into()).collect();
    let levels = Some(&levels[..]);

    match (writer, &cells.values, labels) {
        (ColumnWriter::FloatColumnWriter(writer), ColumnValues::Floats(floats), _) => {
            writer.write_batch(&stored(floats, valid, |float| float as f32), levels, None)
        }
        (ColumnWriter::DoubleColumnWriter(writer), ColumnValues::Floats(floats), _) => {
            writer.write_batch(&stored(floats, valid, |float| float), levels, None)
        }
        (ColumnWriter::BoolColumnWriter(writer), ColumnValues::Integers(flags), _) => {
            writer.write_batch(&stored(flags, valid, |flag| flag != 0), levels, None)
        }
        (ColumnWriter::Int32ColumnWriter(writer), ColumnValues::Integers(numbers), _) => writer
            .write_batch(
                &stored(numbers, valid, |number| number as i32),
                levels,
                None,
            ),
        (ColumnWriter::Int64ColumnWriter(writer), ColumnValues::Integers(numbers), _) => {
            writer.write_batch(&stored(numbers, valid, |number| number), levels, None)
        }
        (
            ColumnWriter::ByteArrayColumnWriter(writer),
            ColumnValues::Integers(places),
            Some(labels),
        ) => {
            let text_at = |place: i64| {
                ByteArray::from(&*String::from_utf8_lossy(&labels.texts()[place as usize]))
            };
            writer.write_batch(&stored(places, valid, text_at), levels, None)
        }
        _ => Err(ParquetError::General(
            "a column has another type than its values".into(),
        )),
    }
}

impl ParquetWriter {
    fn write_group(&mut self) -> Result<()> {
        let table = &mut self.table;
        guarded(|| {
            let mut group = self.file.next_row_group()?;
            let mut column = 0;
            while let Some(mut writer) = group.next_column()? {
                let cells = table.take_column(column);
                let labels = table.labels(column).map(|labels| &**labels);
                write_column(writer.untyped(), &cells, labels)?;
                writer.close()?;
                column += 1;
            }
            group.close()
        })?;
        table.end_batch();
        Ok(())
    }
}

impl Writer for ParquetWriter {
    fn size(&self) -> FileSize {
        FileSize::AtMost(self.table.most_bytes(CHUNK_BYTES))
    }

    fn memory(&self) -> u64 {
        self.table.memory()
    }

    /// The magic comes with the first row group.
    fn start(&mut self, _length: Length) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    fn encode<'a>(&mut self, mut samples: &'a [u8], out: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        while self.table.fill(&mut samples) {
            self.write_group()?;
            self.file.flush()?;
            out.append(self.file.inner_mut());
        }
        Ok(out)
    }

    fn finish(mut self: Box<Self>) -> Result<Trailer> {
        if self.table.pending_rows() > 0 {
            self.write_group()?;
        }
        Ok(Trailer {
            tail: guarded(|| self.file.into_inner())?,
            ..Trailer::default()
        })
    }
}

impl fmt::Debug for ParquetWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table.fmt(f)
    }
}
