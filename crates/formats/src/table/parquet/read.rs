//! Presents the audio cells of a shard as the members of an archive.

use std::io::Write;
use std::sync::Arc;

use polyrate_storage::Data;

use super::columns::find_audio_columns;
use super::shard::{AudioCell, Shard};
use super::write::{ShardWriter, memory_to_write};
use crate::error::Result;
use crate::model::member::{
    ArchiveInput, ArchiveReader, ArchiveWriter, Member, MemberKind, VisitMember,
};
use crate::model::writer::FileSize;
use crate::shared::parquet::file::ParquetFile;
use crate::shared::spool::SPOOL_MEMORY;

const ONLY_A_PATH: MemberKind = MemberKind::BadFile(
    "the row names an audio file, but does not hold it: convert the folder of those files",
);

pub(super) fn open(archive: ArchiveInput) -> Result<Box<dyn ArchiveReader>> {
    Ok(Box::new(Shard::open(archive)?))
}

/// Whether the file has a column of audio files.
pub(super) fn holds_sound(archive: ArchiveInput) -> Result<bool> {
    let file = ParquetFile::open(Arc::new(archive.input), archive.limits)?;
    Ok(!find_audio_columns(&file, archive.is_sound)?.is_empty())
}

impl Shard {
    /// Such as `row 7.audio.a.mp3`. All before the first point is a member's key, so the cells of
    /// one row are left out together.
    fn member_name(&self, cell: &AudioCell) -> Vec<u8> {
        let column = self.columns[cell.column].name.replace('/', "_");
        let mut name = format!("row {}.{column}", cell.row).into_bytes();
        if let Some(file_name) = &cell.file_name {
            name.push(b'.');
            name.extend(file_name);
        }
        name
    }
}

impl ArchiveReader for Shard {
    fn visit_members(&self, visit: VisitMember<'_>) -> Result<()> {
        for (index, cell) in self.cells.iter().enumerate() {
            let kind = match cell.content {
                Some(_) => MemberKind::File,
                None => ONLY_A_PATH,
            };
            let content = cell.content.clone().unwrap_or_default();
            let size = content.end - content.start;

            visit(Member {
                name: self.member_name(cell),
                kind,
                unpacked_size: size,
                content,
                record: index as u64,
                copied_bytes: size,
            })?;
        }
        Ok(())
    }

    fn content(&self, member: &Member) -> Data<'_> {
        member.content_in(self.clips())
    }

    fn memory(&self, size: FileSize) -> u64 {
        let held = self.file.memory() + self.cell_bytes + self.clips().size().min(SPOOL_MEMORY);
        held.saturating_add(memory_to_write(size.bound()))
    }

    fn other_bytes(&self) -> u64 {
        let mut bytes = self.file.footer_bytes;
        for group in self.file.metadata.row_groups() {
            for (leaf, chunk) in group.columns().iter().enumerate() {
                if self.columns.iter().all(|column| column.bytes_leaf != leaf) {
                    bytes = bytes.saturating_add(chunk.uncompressed_size().cast_unsigned());
                }
            }
        }
        bytes
    }

    fn create_writer<'a>(&'a self, out: &'a mut dyn Write) -> Result<Box<dyn ArchiveWriter + 'a>> {
        Ok(Box::new(ShardWriter::new(self, out)?))
    }
}
