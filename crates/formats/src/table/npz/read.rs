//! Lists the arrays of an `.npz`, and reads each as NPY through its packing.

use std::io::Write;
use std::sync::Arc;

use polyrate_storage::{Data, MeasuredInput, Pipe};

use crate::error::{Result, shown};
use crate::fail;
use crate::model::header::{Header, Reader, Samples};
use crate::model::member::{
    ArchiveInput, ArchiveReader, ArchiveWriter, Member, MemberKind, VisitMember,
};
use crate::model::options::ReadOptions;
use crate::model::writer::FileSize;
use crate::shared::zip::directory::{ListedEntry, ZipDirectory};
use crate::shared::zip::entry::ZipEntry;
use crate::shared::zip::packing::Packing;
use crate::shared::zip::write::ZipWriter;
use crate::table::npy;

/// Whether all members of the zip archive in `data` are named as arrays. An archive that is
/// damaged or too long is left for the reader of zip to refuse.
pub(super) fn holds_only_arrays(data: Data<'_>) -> bool {
    let is_array = |listed: Result<ListedEntry>| {
        listed.is_ok_and(|listed| listed.entry.name.ends_with(b".npy"))
    };

    ZipDirectory::find(data).is_ok_and(|directory| directory.entries().all(is_array))
}

pub(super) fn open(archive: ArchiveInput) -> Result<Box<dyn ArchiveReader>> {
    let input = archive.input;
    ZipDirectory::find(input.data())?.check()?;
    Ok(Box::new(NpzReader { input }))
}

fn describe_member(listed: ListedEntry, archive: Data<'_>) -> Result<Member> {
    let ListedEntry { position, entry } = listed;
    if !packing_of(&entry)?.is_size_possible(&entry) {
        fail!(
            Input,
            "the .npz archive is truncated or damaged at member {}",
            shown(&entry.name)
        );
    }

    Ok(Member {
        kind: MemberKind::File,
        unpacked_size: entry.size,
        content: entry.packed_range(archive)?,
        record: position,
        copied_bytes: entry.copied_bytes(),
        name: entry.name,
    })
}

fn packing_of(entry: &ZipEntry) -> Result<Packing> {
    match Packing::of(entry) {
        Some(packing) => Ok(packing),
        None => fail!(
            Unsupported,
            "member {} is neither stored nor deflated: write it with numpy.savez",
            shown(&entry.name)
        ),
    }
}

struct NpzReader {
    input: MeasuredInput,
}

impl ArchiveReader for NpzReader {
    fn visit_members(&self, visit: VisitMember<'_>) -> Result<()> {
        let archive = self.input.data();
        for listed in ZipDirectory::find(archive)?.entries() {
            visit(describe_member(listed?, archive)?)?;
        }
        Ok(())
    }

    fn content(&self, member: &Member) -> Data<'_> {
        member.content_in(self.input.data())
    }

    fn packed_header(&self, member: &Member) -> Result<Option<Header>> {
        let packing = packing_of(&ZipEntry::read_at(self.input.data(), member.record)?)?;
        let unpacked = packing.unpack(self.content(member));
        let mut content = Pipe::new(unpacked, Some(member.unpacked_size));
        if content.read_at(0, npy::MAGIC.len())? != npy::MAGIC {
            fail!(
                Input,
                "it is not an NPY array: write the archive with numpy.savez"
            );
        }

        let header = npy::read_header(&mut content, &ReadOptions::default())?;
        let reader = PackedReader {
            packing,
            array: header.reader,
        };
        Ok(Some(Header::new(header.spec, reader)))
    }

    fn memory(&self, size: FileSize) -> u64 {
        ZipWriter::memory(self.input.data(), size)
    }

    fn create_writer<'a>(&'a self, out: &'a mut dyn Write) -> Result<Box<dyn ArchiveWriter + 'a>> {
        Ok(Box::new(ZipWriter::new(self.input.data(), out)))
    }
}

/// Reads an array through its packing, so that even a stored one has its checksum compared.
#[derive(Debug)]
struct PackedReader {
    packing: Packing,
    array: Arc<dyn Reader>,
}

impl Reader for PackedReader {
    fn samples<'a>(&self, packed: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        let content = self.packing.unpack(packed);
        self.array.samples_from_pipe(Box::new(content))
    }

    fn cost_per_sample(&self) -> f64 {
        self.array.cost_per_sample()
    }
}
