//! Writes a shard with the schema, the row groups and the metadata of another.
//!
//! A row group is written column by column, but its clips come row by row. So they wait in a spool
//! until the group's last has come.

use std::collections::HashSet;
use std::io::Write;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use polyrate_core::Rate;

use super::features::{FEATURES_KEY, state_rate};
use super::group::{FinishedGroup, NewCell};
use super::shard::Shard;
use crate::error::Result;
use crate::fail;
use crate::model::member::{ArchiveWriter, Member, NewContent, WriteContent};
use crate::shared::parquet::arrow_schema::{ARROW_SCHEMA_KEY, replace_value};
use crate::shared::parquet::guard::guarded;
use crate::shared::parquet::output::{QueuedOutput, QueuedWriter, queue_before};
use crate::shared::spool::{SPOOL_MEMORY, Spool, copy_data};

/// A page ends once it has this many bytes.
const PAGE_BYTES: u64 = 1 << 20;
/// How often a page is held: as values, encoded, with its levels, and on its way out.
const COPIES_OF_A_PAGE: u64 = 4;
/// A page states its size in 31 bits, and may hold a full page before its last clip.
const MAX_CLIP_BYTES: u64 = i32::MAX as u64 - 2 * PAGE_BYTES;

/// The most memory that writing takes, if the largest clip has `clip_bytes`.
pub(super) fn memory_to_write(clip_bytes: u64) -> u64 {
    let page = PAGE_BYTES + clip_bytes.min(MAX_CLIP_BYTES);
    SPOOL_MEMORY + COPIES_OF_A_PAGE * page
}

/// What the clips of one audio column have come to.
#[derive(Clone, Default)]
struct ColumnRates {
    /// The rate of each converted clip, or `None` for one that is no whole number of hertz.
    converted: HashSet<Option<u64>>,
    has_copies: bool,
}

impl ColumnRates {
    /// The rate that all clips have, if they have one.
    fn common_hertz(&self) -> Option<u64> {
        if self.has_copies || self.converted.len() > 1 {
            return None;
        }
        *self.converted.iter().next()?
    }
}

pub(super) struct ShardWriter<'a> {
    shard: &'a Shard,
    file: SerializedFileWriter<QueuedWriter>,
    out: QueuedOutput<'a>,
    rates: Vec<ColumnRates>,
    /// The row group whose clips are coming, its first row and its first cell.
    group: usize,
    first_row: u64,
    first_cell: usize,
    /// What its cells so far have become. One that was left out is `None`.
    new_cells: Vec<Option<NewCell>>,
    new_clips: Spool,
}

/// Each column keeps its compression. Clips get none, and no dictionary or statistics.
fn properties(shard: &Shard) -> WriterProperties {
    let mut properties = WriterProperties::builder().set_data_page_size_limit(PAGE_BYTES as usize);
    if let Some(group) = shard.file.metadata.row_groups().first() {
        for chunk in group.columns() {
            let path = chunk.column_path().clone();
            properties = properties.set_column_compression(path, chunk.compression());
        }
    }

    for column in &shard.columns {
        let leaf = shard.file.schema().column(column.bytes_leaf);
        properties = properties
            .set_column_compression(leaf.path().clone(), Compression::UNCOMPRESSED)
            .set_column_dictionary_enabled(leaf.path().clone(), false)
            .set_column_statistics_enabled(leaf.path().clone(), EnabledStatistics::None);
    }
    properties.build()
}

impl<'a> ShardWriter<'a> {
    pub fn new(shard: &'a Shard, out: &'a mut dyn Write) -> Result<Self> {
        let (queued, out) = queue_before(out);
        let schema = shard.file.schema().root_schema_ptr();
        let file =
            guarded(|| SerializedFileWriter::new(queued, schema, Arc::new(properties(shard))))?;

        Ok(Self {
            shard,
            file,
            out,
            rates: vec![ColumnRates::default(); shard.columns.len()],
            group: 0,
            first_row: 0,
            first_cell: 0,
            new_cells: Vec::new(),
            new_clips: Spool::default(),
        })
    }

    /// The row after the current group.
    fn end_row(&self) -> u64 {
        self.first_row + self.shard.file.rows(self.group)
    }

    /// Writes the current group, and moves on to the next.
    fn write_group(&mut self) -> Result<()> {
        let rows = self.first_row..self.end_row();
        let later_cells = &self.shard.cells[self.first_cell..];
        let count = later_cells.partition_point(|cell| cell.row < rows.end);
        self.new_cells.resize_with(count, || None);

        let group = FinishedGroup {
            shard: self.shard,
            index: self.group,
            rows: rows.clone(),
            cells: &later_cells[..count],
            new_cells: &self.new_cells,
            new_clips: self.new_clips.data(),
        };
        group.write(&mut self.file, &mut self.out)?;

        self.group += 1;
        self.first_row = rows.end;
        self.first_cell += count;
        self.new_cells.clear();
        self.new_clips = Spool::default();
        Ok(())
    }

    /// Gives the cell of `member` new `content`, and its path `extension`.
    fn fill_cell(
        &mut self,
        member: &Member,
        extension: Option<&'static str>,
        content: WriteContent<'_>,
    ) -> Result<()> {
        let index = member.record as usize;
        while self.shard.cells[index].row >= self.end_row() {
            self.write_group()?;
        }

        let start = self.new_clips.size();
        self.new_clips.append_content(content)?;
        let end = self.new_clips.size();
        if end - start > MAX_CLIP_BYTES {
            fail!(
                Limit,
                "it is past the limit of 2 GiB for a value in Parquet: choose a lower rate, or \
                 `format=flac`"
            );
        }

        self.new_cells.resize_with(index - self.first_cell, || None);
        self.new_cells.push(Some(NewCell {
            content: start..end,
            extension,
        }));
        Ok(())
    }

    fn rates_of(&mut self, member: &Member) -> &mut ColumnRates {
        &mut self.rates[self.shard.cells[member.record as usize].column]
    }

    /// The features with the rate of each column that has changed.
    fn new_features(&self) -> Option<String> {
        let mut features = self.shard.file.value_of(FEATURES_KEY)?.to_owned();
        for (column, rates) in self.shard.columns.iter().zip(&self.rates) {
            if !rates.converted.is_empty() {
                let leaf = self.shard.file.schema().column(column.bytes_leaf);
                state_rate(&mut features, leaf.path().parts(), rates.common_hertz());
            }
        }
        Some(features)
    }

    /// The footer's keys and values.
    fn new_metadata(&self) -> Vec<KeyValue> {
        let old = self
            .shard
            .file
            .metadata
            .file_metadata()
            .key_value_metadata();
        let mut pairs = old.cloned().unwrap_or_default();
        let Some(features) = self.new_features() else {
            return pairs;
        };

        for pair in &mut pairs {
            if pair.key == FEATURES_KEY {
                pair.value = Some(features.clone());
            } else if pair.key == ARROW_SCHEMA_KEY
                && let Some(schema) = &mut pair.value
                && let Some(replaced) = replace_value(schema, FEATURES_KEY, &features)
            {
                *schema = replaced;
            }
        }
        pairs
    }
}

impl ArchiveWriter for ShardWriter<'_> {
    fn add(&mut self, member: &Member, new: NewContent, content: WriteContent<'_>) -> Result<()> {
        self.fill_cell(member, Some(new.extension), content)?;
        let hertz = match new.rate.map(Rate::to_fraction) {
            Some((hertz, 1)) => u64::try_from(hertz).ok(),
            Some(_) | None => None,
        };
        self.rates_of(member).converted.insert(hertz);
        Ok(())
    }

    fn copy(&mut self, member: &Member) -> Result<()> {
        let clip = member.content_in(self.shard.clips());
        let content = |out: &mut dyn Write| copy_data(clip, out).map(|()| None);
        self.fill_cell(member, None, Box::new(content))?;
        self.rates_of(member).has_copies = true;
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        while self.group < self.shard.file.metadata.num_row_groups() {
            self.write_group()?;
        }
        for pair in self.new_metadata() {
            self.file.append_key_value_metadata(pair);
        }
        guarded(|| self.file.finish())?;
        Ok(self.out.drain()?)
    }
}
