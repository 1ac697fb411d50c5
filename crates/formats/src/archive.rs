//! Batches of clips. Members are read where they lie, and their names are never used as paths.

use std::cell::Cell;
use std::io::{self, Write};
use std::rc::Rc;

use zip::ZipWriter;
use zip::write::{SimpleFileOptions, StreamWriter};

use crate::{Archive, Content, Data, Header, Options, Result, fail, is_clip, npz, tar};

const MAX_MEMBERS: usize = 1_000_000;

/// How an archive holds a member.
#[derive(Clone, Debug)]
pub(crate) enum Record {
    Npz(npz::Packing),
    Tar(Box<tar::Record>),
}

/// One file in an archive.
#[derive(Clone, Debug)]
pub struct Member {
    /// The name, as the archive has it.
    pub name: Vec<u8>,
    /// The size once unpacked.
    pub unpacked: u64,
    /// Where the packed content lies in the archive, and its size.
    pub(crate) offset: u64,
    pub(crate) size: u64,
    pub(crate) record: Record,
}

pub(crate) fn check_count(members: usize) -> Result<()> {
    if members > MAX_MEMBERS {
        fail!(
            Limit,
            "the archive is past the limit of {MAX_MEMBERS} members: split it into shards"
        );
    }
    Ok(())
}

/// The members of the archive in `data`, in its order.
pub fn members(archive: Archive, data: Data<'_>) -> Result<Vec<Member>> {
    match archive {
        Archive::Npz => npz::members(data),
        Archive::Tar => tar::members(data),
    }
}

impl Member {
    /// The content within `archive`, to pass to the member's [`Header`].
    pub fn data<'a>(&self, archive: Data<'a>) -> Data<'a> {
        archive.part(self.offset, self.size)
    }

    /// The member's signal, or `None` for a member that passes through.
    pub fn header(&self, archive: Data<'_>) -> Result<Option<Header>> {
        let data = self.data(archive);
        match &self.record {
            Record::Npz(packing) => npz::inspect(data, *packing, self.unpacked).map(Some),
            Record::Tar(record) if !record.is_file() || !is_clip(&self.name, data)? => Ok(None),
            Record::Tar(record) => record
                .check_dense()
                .and_then(|()| Header::read_clip(data))
                .map(Some),
        }
    }

    /// Whether the member stands for another, by that one's name.
    pub fn is_link(&self) -> bool {
        matches!(&self.record, Record::Tar(record) if record.is_link())
    }

    /// The bytes that [`ArchiveWriter::copy`] writes.
    pub fn copied_bytes(&self) -> u64 {
        match &self.record {
            Record::Npz(_) => 0,
            Record::Tar(record) => record.span.end - record.span.start,
        }
    }
}

impl Header {
    /// As [`Header::read`], for what must be audio or NPY.
    fn read_clip(data: Data<'_>) -> Result<Self> {
        let options = Options::default();
        if let content @ (Content::Json | Content::Csv) = Content::of(data, &options)? {
            fail!(
                Input,
                "its name says audio or NPY, but it holds text like {content}: fix it, or leave it out"
            );
        }
        Self::read(data, &options)
    }
}

enum Sink<'a> {
    Npz(Box<ZipWriter<StreamWriter<Gate<'a>>>>),
    Tar(&'a mut dyn Write),
}

/// A zip writer finishes the archive when it is dropped, which would make a failed one look whole.
/// So its bytes pass only while the gate is open.
struct Gate<'a> {
    out: &'a mut dyn Write,
    open: Rc<Cell<bool>>,
}

impl Write for Gate<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.open.get() {
            self.out.write(bytes)
        } else {
            Ok(bytes.len())
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Closes the [`Gate`] when dropped.
struct Latch(Rc<Cell<bool>>);

impl Drop for Latch {
    fn drop(&mut self) {
        self.0.set(false);
    }
}

/// Writes an archive in one pass.
pub struct ArchiveWriter<'a> {
    /// First, so that it is dropped before the sink.
    latch: Latch,
    sink: Sink<'a>,
}

impl<'a> ArchiveWriter<'a> {
    /// Begins an archive in `out`.
    pub fn new(archive: Archive, out: &'a mut dyn Write) -> Self {
        let open = Rc::new(Cell::new(true));
        let sink = match archive {
            Archive::Npz => Sink::Npz(Box::new(ZipWriter::new_stream(Gate {
                out,
                open: open.clone(),
            }))),
            Archive::Tar => Sink::Tar(out),
        };
        Self {
            latch: Latch(open),
            sink,
        }
    }

    /// Adds `member` with the `size` bytes that `body` writes as its content.
    pub fn add(
        &mut self,
        member: &Member,
        size: u64,
        body: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        match (&mut self.sink, &member.record) {
            (Sink::Tar(out), Record::Tar(record)) => {
                out.write_all(&record.head(&member.name, size))?;
                body(out)?;
                Ok(out.write_all(tar::padding(size))?)
            }
            (Sink::Npz(zip), _) => {
                // Samples hardly deflate, and numpy.savez does not try either.
                let stored =
                    SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
                let options = stored.large_file(size >= u32::MAX.into());
                zip.start_file(String::from_utf8_lossy(&member.name), options)
                    .map_err(npz::fault)?;
                body(zip)
            }
            _ => fail!(
                Unsupported,
                "a member of an .npz cannot go into a tar archive"
            ),
        }
    }

    /// Adds a member of the tar `archive` unchanged, with all that the archive says about it.
    pub fn copy(&mut self, member: &Member, archive: Data<'_>) -> Result<()> {
        let (Sink::Tar(out), Record::Tar(record)) = (&mut self.sink, &member.record) else {
            fail!(Unsupported, "only members of a tar archive pass through");
        };
        io::copy(
            &mut archive
                .part(record.span.start, member.copied_bytes())
                .reader(),
            out,
        )?;
        Ok(())
    }

    /// Ends the archive. Without this call it stays visibly incomplete.
    pub fn finish(self) -> Result<()> {
        let Self {
            latch: _latch,
            sink,
        } = self;
        match sink {
            Sink::Npz(zip) => zip.finish().map(drop).map_err(npz::fault),
            Sink::Tar(out) => Ok(out.write_all(&[0; 1024])?),
        }
    }
}
