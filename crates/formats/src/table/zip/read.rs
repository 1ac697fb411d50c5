//! Opens a zip archive. Stored members are read where they lie. Deflated ones can only be read in
//! order, so they are unpacked into a spool.

use std::collections::HashMap;
use std::io::{self, Read, Write};

use polyrate_storage::{Data, MeasuredInput};

use crate::error::{Error, ErrorKind, Result, shown};
use crate::fail;
use crate::model::entry::PROBE_BYTES;
use crate::model::member::{
    ArchiveInput, ArchiveReader, ArchiveWriter, LinkTarget, Member, MemberKind, VisitMember,
};
use crate::model::writer::FileSize;
use crate::shared::spool::{SPOOL_MEMORY, Spool};
use crate::shared::zip::directory::{ListedEntry, ZipDirectory};
use crate::shared::zip::entry::{DEFLATED, ZipEntry};
use crate::shared::zip::packing::Packing;
use crate::shared::zip::write::ZipWriter;

const DAMAGED: MemberKind =
    MemberKind::BadFile("it is damaged (wrong checksum or size): get the archive again");

const UNKNOWN_METHOD: MemberKind = MemberKind::BadFile(
    "it is neither stored nor deflated: unpack the archive, and convert the folder",
);

/// A member's position counts through the archive, and then on through `unpacked`.
struct ZipReader {
    input: MeasuredInput,
    /// The content of the deflated members, in their order.
    unpacked: Spool,
    /// The bytes that each damaged member has left in `unpacked`, by its entry's position.
    damaged: HashMap<u64, u64>,
}

/// Whether any member is sound. Only the start of each is unpacked.
pub(super) fn holds_sound(archive: ArchiveInput) -> Result<bool> {
    let data = archive.input.data();
    for listed in ZipDirectory::find(data)?.entries() {
        let entry = listed?.entry;
        let mut start = Vec::new();
        if let Some(packing) = Packing::of(&entry) {
            let mut content = packing.unpack(entry.packed(data)?).take(PROBE_BYTES as u64);
            content.read_to_end(&mut start)?;
        }
        if (archive.is_sound)(&entry.name, Data::memory(&start))? {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(super) fn open(archive: ArchiveInput) -> Result<Box<dyn ArchiveReader>> {
    let ArchiveInput { input, limits, .. } = archive;
    let directory = ZipDirectory::find(input.data())?;
    directory.check()?;

    // The directory tells all that would refuse the archive, before anything is unpacked.
    let mut unpacked_bytes: u64 = 0;
    for listed in directory.entries() {
        let entry = listed?.entry;
        check_entry(&entry)?;
        if entry.method == DEFLATED {
            unpacked_bytes = unpacked_bytes.saturating_add(entry.size);
        }
    }
    limits.check_unpacked(unpacked_bytes)?;

    let mut unpacked = Spool::default();
    let mut damaged = HashMap::new();
    for listed in directory.entries() {
        let ListedEntry { position, entry } = listed?;
        let start = unpacked.size();
        if !unpack_member(&entry, input.data(), &mut unpacked)? {
            damaged.insert(position, unpacked.size() - start);
        }
    }
    Ok(Box::new(ZipReader {
        input,
        unpacked,
        damaged,
    }))
}

fn check_entry(entry: &ZipEntry) -> Result<()> {
    // These show the formats of Office and of OpenDocument.
    if matches!(&entry.name[..], b"[Content_Types].xml" | b"mimetype") {
        fail!(
            Unsupported,
            "the input is an office document, which is not read: save a spreadsheet as CSV"
        );
    }
    if entry.is_encrypted() {
        fail!(
            Unsupported,
            "member {} is encrypted: unpack the archive, and convert the folder",
            shown(&entry.name)
        );
    }
    Ok(())
}

/// Appends the member's content to `unpacked` if it is deflated, and says whether it has the size
/// and the checksum that `entry` states.
fn unpack_member(entry: &ZipEntry, archive: Data<'_>, unpacked: &mut Spool) -> Result<bool> {
    let Some(packing) = Packing::of(entry) else {
        return Ok(true);
    };

    // One more byte is asked for, since only the end compares the checksum.
    let content = packing.unpack(entry.packed(archive)?);
    let mut content = content.take(entry.size.saturating_add(1));
    let copied = if packing.is_deflated {
        io::copy(&mut content, unpacked)
    } else {
        io::copy(&mut content, &mut io::sink())
    };

    match copied.map_err(Error::from) {
        Ok(size) => Ok(size == entry.size),
        Err(error) if error.kind() == ErrorKind::Input => Ok(false),
        Err(error) => Err(error),
    }
}

impl ZipReader {
    fn kind_of(&self, listed: &ListedEntry) -> MemberKind {
        if listed.entry.is_folder() {
            MemberKind::Other
        } else if listed.entry.is_link() {
            MemberKind::Link
        } else if Packing::of(&listed.entry).is_none() {
            UNKNOWN_METHOD
        } else if self.damaged.contains_key(&listed.position) {
            DAMAGED
        } else {
            MemberKind::File
        }
    }
}

impl ArchiveReader for ZipReader {
    fn visit_members(&self, visit: VisitMember<'_>) -> Result<()> {
        let archive = self.input.data();
        let mut next_unpacked = archive.size();

        for listed in ZipDirectory::find(archive)?.entries() {
            let listed = listed?;
            let kind = self.kind_of(&listed);
            let ListedEntry { position, entry } = listed;

            let content = if entry.method == DEFLATED {
                let start = next_unpacked;
                next_unpacked += self.damaged.get(&position).unwrap_or(&entry.size);
                start..next_unpacked
            } else {
                entry.packed_range(archive)?
            };
            visit(Member {
                kind,
                unpacked_size: content.end - content.start,
                content,
                record: position,
                copied_bytes: entry.copied_bytes(),
                name: entry.name,
            })?;
        }
        Ok(())
    }

    fn content(&self, member: &Member) -> Data<'_> {
        let archive = self.input.data();
        match member.content.start.checked_sub(archive.size()) {
            Some(start) => self.unpacked.data().part(start, member.unpacked_size),
            None => member.content_in(archive),
        }
    }

    fn link_target(&self, link: &Member) -> Result<Option<LinkTarget>> {
        /// No system follows a longer link.
        const MAX_PATH_BYTES: usize = 4096;

        let path = self.content(link).read_at(0, MAX_PATH_BYTES)?;
        Ok(Some(LinkTarget::FromOwnFolder(path.into())))
    }

    fn memory(&self, size: FileSize) -> u64 {
        self.unpacked.size().min(SPOOL_MEMORY) + ZipWriter::memory(self.input.data(), size)
    }

    fn create_writer<'a>(&'a self, out: &'a mut dyn Write) -> Result<Box<dyn ArchiveWriter + 'a>> {
        Ok(Box::new(ZipWriter::new(self.input.data(), out)))
    }
}
