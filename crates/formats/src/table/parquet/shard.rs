//! A shard whose clips have been taken out of their pages, so that they can be read in any order.

use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use parquet::data_type::{ByteArray, ByteArrayType};
use polyrate_storage::Data;

use super::columns::{AudioColumn, find_audio_columns};
use crate::error::Result;
use crate::fail;
use crate::model::member::{ArchiveInput, ArchiveLimits, check_member_count};
use crate::shared::parquet::file::{ChunkId, ParquetFile};
use crate::shared::spool::Spool;

/// As much of the end of a path as names a clip.
const MAX_NAME_BYTES: usize = 255;

/// One audio file in the table. A row has one in each audio column, or a list of them, or none.
pub(super) struct AudioCell {
    /// The number of its row in the whole file, from 0.
    pub row: u64,
    /// The index of its column among those of audio.
    pub column: usize,
    /// The last part of its path, if it has a path.
    pub file_name: Option<Box<[u8]>>,
    /// Where its content lies among the shard's clips. It has none if it only names a file.
    pub content: Option<Range<u64>>,
}

pub(super) struct Shard {
    pub file: ParquetFile,
    limits: Arc<dyn ArchiveLimits>,
    pub columns: Vec<AudioColumn>,
    /// In the order of their rows, and in each row of their columns.
    pub cells: Vec<AudioCell>,
    /// The memory that `cells` take.
    pub cell_bytes: u64,
    clips: Spool,
}

impl Shard {
    pub fn open(archive: ArchiveInput) -> Result<Self> {
        let limits = archive.limits;
        let file = ParquetFile::open(Arc::new(archive.input), limits.clone())?;
        let mut shard = Self {
            columns: find_audio_columns(&file, archive.is_sound)?,
            file,
            limits,
            cells: Vec::new(),
            cell_bytes: 0,
            clips: Spool::default(),
        };
        if shard.columns.is_empty() {
            fail!(
                Unsupported,
                "the Parquet file has a column of bytes, but no column of audio files: to \
                 convert its numbers, save it without that column"
            );
        }

        check_stated_sizes(&shard.file, &*shard.limits)?;
        shard.file.check_pages()?;

        let mut first_row = 0;
        for group in 0..shard.file.metadata.num_row_groups() {
            let first_cell = shard.cells.len();
            for column in 0..shard.columns.len() {
                shard.extract_chunk(group, column, first_row)?;
            }
            shard.cells[first_cell..].sort_by_key(|cell| cell.row);
            first_row += shard.file.rows(group);
        }
        Ok(shard)
    }

    /// The content of all cells.
    pub fn clips(&self) -> Data<'_> {
        self.clips.data()
    }

    /// Adds the cells of one audio column in the row group that begins with `first_row`.
    fn extract_chunk(&mut self, group: usize, column: usize, first_row: u64) -> Result<()> {
        let read = |leaf| self.file.read::<ByteArrayType>(ChunkId { group, leaf });
        let mut contents = read(self.columns[column].bytes_leaf)?;
        let mut paths = self.columns[column].path_leaf.map(read).transpose()?;

        for row in first_row..first_row + self.file.rows(group) {
            contents.advance()?;
            let mut row_paths = Vec::new();
            if let Some(paths) = &mut paths {
                paths.advance()?;
                row_paths = paths.slots();
            }

            let mut row_paths = row_paths.into_iter();
            for content in contents.slots() {
                let path = row_paths.next().flatten();
                if content.is_some() || path.is_some() {
                    let cell = AudioCell {
                        row,
                        column,
                        file_name: path.map(|path| file_name(path.data()).into()),
                        content: content.map(|bytes| self.keep_clip(bytes)).transpose()?,
                    };
                    self.add_cell(cell)?;
                }
            }
        }
        Ok(())
    }

    fn keep_clip(&mut self, clip: &ByteArray) -> Result<Range<u64>> {
        // A dictionary can repeat one clip in every row, so the footer's sizes do not bound this.
        let start = self.clips.size();
        let end = start + clip.len() as u64;
        self.limits.check_unpacked(end)?;
        self.clips.write_all(clip.data())?;
        Ok(start..end)
    }

    fn add_cell(&mut self, cell: AudioCell) -> Result<()> {
        // A list that grows may be half empty.
        let name = cell.file_name.as_deref().unwrap_or_default();
        self.cell_bytes += (2 * size_of_val(&cell) + name.len()) as u64;
        self.cells.push(cell);
        check_member_count(self.cells.len() as u64)?;
        self.limits.check_buffer(self.cell_bytes)
    }
}

/// Refuses a file by its footer. Each row counts as a member, and each slot as a byte at least,
/// since runs of either take no room.
fn check_stated_sizes(file: &ParquetFile, limits: &dyn ArchiveLimits) -> Result<()> {
    let mut rows: u64 = 0;
    let mut bytes: u64 = 0;
    for group in file.metadata.row_groups() {
        rows = rows.saturating_add(group.num_rows().cast_unsigned());
        for chunk in group.columns() {
            let size = chunk.uncompressed_size().max(chunk.num_values());
            bytes = bytes.saturating_add(size.cast_unsigned());
        }
    }
    check_member_count(rows)?;
    limits.check_unpacked(bytes)
}

/// The last part of `path`.
fn file_name(path: &[u8]) -> &[u8] {
    let end = &path[path.len().saturating_sub(MAX_NAME_BYTES)..];
    end.rsplit(|byte| matches!(byte, b'/' | b'\\'))
        .next()
        .unwrap_or(end)
}
