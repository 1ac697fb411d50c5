//! Writes one row group with its new clips, and without the rows that have lost one.

use std::collections::HashSet;
use std::ops::Range;

use parquet::basic::Type as PhysicalType;
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType,
    Int32Type, Int64Type, Int96Type,
};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use polyrate_storage::Data;

use super::shard::{AudioCell, Shard};
use crate::error::Result;
use crate::shared::parquet::column::RowReader;
use crate::shared::parquet::file::ChunkId;
use crate::shared::parquet::guard::{damaged, guarded};
use crate::shared::parquet::output::{QueuedOutput, QueuedWriter};

/// What a cell holds in the output.
pub(super) struct NewCell {
    /// Where its content lies among the group's new clips.
    pub content: Range<u64>,
    /// The extension that its path gets, or `None` if it is unchanged.
    pub extension: Option<&'static str>,
}

/// A row group, all of whose cells have been converted, copied or left out.
pub(super) struct FinishedGroup<'a> {
    pub shard: &'a Shard,
    pub index: usize,
    pub rows: Range<u64>,
    pub cells: &'a [AudioCell],
    /// One for each of `cells`: `None` if it was left out.
    pub new_cells: &'a [Option<NewCell>],
    pub new_clips: Data<'a>,
}

/// The copy of one chunk from the input to the output.
struct ChunkCopy<'a, 'writer, 'out> {
    group: &'a FinishedGroup<'a>,
    leaf: usize,
    dropped_rows: &'a HashSet<u64>,
    writer: &'a mut SerializedColumnWriter<'writer>,
    out: &'a mut QueuedOutput<'out>,
}

impl FinishedGroup<'_> {
    pub fn write(
        &self,
        file: &mut SerializedFileWriter<QueuedWriter>,
        out: &mut QueuedOutput<'_>,
    ) -> Result<()> {
        let mut dropped_rows = HashSet::new();
        for (cell, new_cell) in self.cells.iter().zip(self.new_cells) {
            if new_cell.is_none() {
                dropped_rows.insert(cell.row);
            }
        }
        if dropped_rows.len() as u64 == self.rows.end - self.rows.start {
            return Ok(());
        }

        let mut group_writer = guarded(|| file.next_row_group())?;
        let mut leaf = 0;
        while let Some(mut writer) = guarded(|| group_writer.next_column())? {
            let copy = ChunkCopy {
                group: self,
                leaf,
                dropped_rows: &dropped_rows,
                writer: &mut writer,
                out,
            };
            copy.run()?;
            guarded(|| writer.close())?;
            leaf += 1;
        }
        guarded(|| group_writer.close())?;
        Ok(out.drain()?)
    }
}

impl<'a> ChunkCopy<'a, '_, '_> {
    fn run(self) -> Result<()> {
        let shard = self.group.shard;
        for (index, column) in shard.columns.iter().enumerate() {
            if column.bytes_leaf == self.leaf {
                return self.copy_with_new_clips(index);
            }
            if column.path_leaf == Some(self.leaf) {
                return self.copy_with_new_paths(index);
            }
        }

        match shard.file.schema().column(self.leaf).physical_type() {
            PhysicalType::BOOLEAN => self.copy::<BoolType>(),
            PhysicalType::INT32 => self.copy::<Int32Type>(),
            PhysicalType::INT64 => self.copy::<Int64Type>(),
            PhysicalType::INT96 => self.copy::<Int96Type>(),
            PhysicalType::FLOAT => self.copy::<FloatType>(),
            PhysicalType::DOUBLE => self.copy::<DoubleType>(),
            PhysicalType::BYTE_ARRAY => self.copy::<ByteArrayType>(),
            PhysicalType::FIXED_LEN_BYTE_ARRAY => self.copy::<FixedLenByteArrayType>(),
        }
    }

    fn copy<T: DataType>(self) -> Result<()> {
        self.copy_edited::<T>(|_| Ok(()))
    }

    /// Copies the rows that are kept, each after `edit` has seen it.
    fn copy_edited<T: DataType>(
        self,
        mut edit: impl FnMut(&mut RowReader<T>) -> Result<()>,
    ) -> Result<()> {
        let mut reader = self.group.shard.file.read::<T>(ChunkId {
            group: self.group.index,
            leaf: self.leaf,
        })?;
        for row in self.group.rows.clone() {
            reader.advance()?;
            if !self.dropped_rows.contains(&row) {
                edit(&mut reader)?;
                reader.write_row(self.writer.typed::<T>())?;
                self.out.drain()?;
            }
        }
        Ok(())
    }

    /// The cells of the audio column `column` in the rows that are kept, with their new content.
    fn kept_cells(&self, column: usize) -> Vec<(&'a AudioCell, &'a NewCell)> {
        let mut kept = Vec::new();
        for (cell, new_cell) in self.group.cells.iter().zip(self.group.new_cells) {
            if let Some(new_cell) = new_cell
                && cell.column == column
                && !self.dropped_rows.contains(&cell.row)
            {
                kept.push((cell, new_cell));
            }
        }
        kept
    }

    fn copy_with_new_clips(self, column: usize) -> Result<()> {
        let clips = self.group.new_clips;
        let mut cells = self.kept_cells(column);
        cells.retain(|(cell, _)| cell.content.is_some());

        self.replace_values(cells, |_, NewCell { content, .. }| {
            let size = (content.end - content.start) as usize;
            Ok(clips.read_at(content.start, size)?.into_owned())
        })
    }

    fn copy_with_new_paths(self, column: usize) -> Result<()> {
        let mut cells = self.kept_cells(column);
        cells.retain(|(cell, _)| cell.file_name.is_some());

        self.replace_values(cells, |path, new_cell| {
            Ok(match new_cell.extension {
                Some(extension) if !path.is_empty() => with_extension(path, extension),
                Some(_) | None => path.to_vec(),
            })
        })
    }

    /// Copies a leaf that has a value for each of `cells`, and gives it what `replace` returns.
    fn replace_values(
        self,
        cells: Vec<(&AudioCell, &NewCell)>,
        replace: impl Fn(&[u8], &NewCell) -> Result<Vec<u8>>,
    ) -> Result<()> {
        let mut cells = cells.into_iter();
        self.copy_edited::<ByteArrayType>(|reader| {
            for value in &mut reader.values {
                let Some((_, new_cell)) = cells.next() else {
                    return Err(damaged("its clips and their paths do not agree"));
                };
                *value = ByteArray::from(replace(value.data(), new_cell)?);
            }
            Ok(())
        })
    }
}

/// `path` with `extension` in place of its own.
fn with_extension(path: &[u8], extension: &str) -> Vec<u8> {
    let stem = match path.iter().rposition(|byte| b"./\\".contains(byte)) {
        Some(point) if path[point] == b'.' => &path[..point],
        _ => path,
    };
    [stem, b".", extension.as_bytes()].concat()
}
