//! Writes an `.npz` in one pass.

use std::cell::Cell;
use std::io::{self, Write};
use std::rc::Rc;

use polyrate_storage::Data;
use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{CompressionMethod, ZipWriter};

use super::error::from_zip;
use crate::error::Result;
use crate::fail;
use crate::model::member::{ArchiveWriter, Member, WriteContent};
use crate::model::writer::FileSize;

/// A zip writer finishes its archive when it is dropped, which would make a failed one look whole.
/// So its bytes pass only until the archive is abandoned.
struct SilenceableOutput<'a> {
    out: &'a mut dyn Write,
    is_silenced: Rc<Cell<bool>>,
}

impl Write for SilenceableOutput<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_silenced.get() {
            return Ok(bytes.len());
        }
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct SilenceOnDrop(Rc<Cell<bool>>);

impl Drop for SilenceOnDrop {
    fn drop(&mut self) {
        self.0.set(true);
    }
}

struct NpzWriter<'a> {
    /// First, so that it is dropped before `zip`.
    _silencer: SilenceOnDrop,
    zip: ZipWriter<StreamWriter<SilenceableOutput<'a>>>,
}

pub(super) fn create_writer<'a>(out: &'a mut dyn Write) -> Box<dyn ArchiveWriter + 'a> {
    let is_silenced = Rc::new(Cell::new(false));
    Box::new(NpzWriter {
        _silencer: SilenceOnDrop(is_silenced.clone()),
        zip: ZipWriter::new_stream(SilenceableOutput { out, is_silenced }),
    })
}

impl ArchiveWriter for NpzWriter<'_> {
    fn add(&mut self, member: &Member, size: FileSize, content: WriteContent<'_>) -> Result<()> {
        // Samples hardly deflate, and numpy.savez does not try either.
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Stored)
            .large_file(size.bound() >= u32::MAX.into());
        let name = String::from_utf8_lossy(&member.name);
        self.zip.start_file(name, options).map_err(from_zip)?;
        content(&mut self.zip)
    }

    fn copy(&mut self, _member: &Member, _archive: Data<'_>) -> Result<()> {
        fail!(Unsupported, "no member of an .npz passes through")
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.zip.finish().map_err(from_zip)?;
        Ok(())
    }
}
