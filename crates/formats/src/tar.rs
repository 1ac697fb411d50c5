//! Tar archives, such as WebDataset shards.

use std::io;
use std::ops::Range;

use tar::{EntryType, Header};

use crate::archive::{self, check_count};
use crate::data::Peek;
use crate::{Data, Error, ErrorKind, Member, Result, fail, shown};

const BLOCK: u64 = 512;
const MAX_NAME: usize = 4096;

/// What the archive says about a member.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    /// All of its blocks, from the long names and attributes before it to the padding after it.
    pub span: Range<u64>,
    header: Header,
    sparse: bool,
}

/// Whether `start` begins with a tar header. The oldest have no signature, but all have a checksum.
pub(crate) fn is_tar(start: &[u8]) -> bool {
    let Some(block) = start.get(..BLOCK as usize) else {
        return false;
    };
    let stated = Header::from_byte_slice(block);
    let mut summed = stated.clone();
    summed.set_cksum();
    block[257..].starts_with(b"ustar") && block.contains(&0)
        || stated.cksum().ok() == summed.cksum().ok()
}

fn fault(error: io::Error) -> Error {
    match error.raw_os_error() {
        Some(_) => error.into(),
        None => Error::new(
            ErrorKind::Input,
            format!(
                "the tar archive is truncated or damaged: {}",
                shown(error.to_string().as_bytes())
            ),
        ),
    }
}

pub(crate) fn members(mut data: Data<'_>) -> Result<Vec<Member>> {
    let mut reader = tar::Archive::new(data.reader());
    let (mut members, mut end) = (Vec::new(), 0);
    for entry in reader.entries_with_seek().map_err(fault)? {
        let mut entry = entry.map_err(fault)?;
        let (name, header) = (entry.path_bytes().into_owned(), entry.header().clone());
        if name.len() > MAX_NAME {
            fail!(
                Limit,
                "the name of member {} is past the limit of {MAX_NAME} bytes",
                shown(&name)
            );
        }
        if header.entry_type().is_gnu_sparse() {
            fail!(
                Unsupported,
                "member {} is sparse: make the archive without `--sparse`",
                shown(&name)
            );
        }
        let (offset, size) = (entry.raw_file_position(), entry.size());
        if data.part(offset, size).size() < size {
            fail!(
                Input,
                "the tar archive is truncated within member {}: get the whole file",
                shown(&name)
            );
        }
        let attributes = if header.entry_type().is_file() {
            entry.pax_extensions().map_err(fault)?
        } else {
            None
        };
        let sparse = attributes
            .into_iter()
            .flatten()
            .flatten()
            .any(|pair| pair.key_bytes().starts_with(b"GNU.sparse"));
        let span = end..offset + size.next_multiple_of(BLOCK);
        end = span.end;
        let record = archive::Record::Tar(Box::new(Record {
            span,
            header,
            sparse,
        }));
        members.push(Member {
            name,
            unpacked: size,
            offset,
            size,
            record,
        });
        check_count(members.len())?;
    }
    // Only blocks of zeros may follow, and at least one must: else members have been lost.
    if data.size() < end + BLOCK {
        fail!(
            Input,
            "the tar archive is truncated after {} members: get the whole file",
            members.len()
        );
    }
    if data.peek(end, 1 << 21)?.iter().any(|byte| *byte != 0) {
        fail!(
            Input,
            "more follows the end of the tar archive: join archives with `tar --concatenate`, not `cat`"
        );
    }
    Ok(members)
}

/// The zeros that fill the last block of `size` bytes.
pub(crate) fn padding(size: u64) -> &'static [u8] {
    &[0; BLOCK as usize][..(size.wrapping_neg() % BLOCK) as usize]
}

impl Record {
    pub fn is_file(&self) -> bool {
        matches!(
            self.header.entry_type(),
            EntryType::Regular | EntryType::Continuous
        )
    }

    pub fn is_link(&self) -> bool {
        matches!(
            self.header.entry_type(),
            EntryType::Link | EntryType::Symlink
        )
    }

    pub fn check_dense(&self) -> Result<()> {
        if self.sparse {
            fail!(
                Unsupported,
                "it is sparse: make the archive without `--sparse`"
            );
        }
        Ok(())
    }

    /// The blocks before new content of `size` bytes. Mode, owner and time stay as they were.
    pub fn head(&self, name: &[u8], size: u64) -> Vec<u8> {
        let block = |mut header: Header, name: &[u8], size| {
            let field = &mut header.as_old_mut().name;
            let fitting = name.len().min(field.len());
            field.fill(0);
            field[..fitting].copy_from_slice(&name[..fitting]);
            header.set_size(size);
            header.set_cksum();
            header.as_bytes().to_vec()
        };
        let mut header = Header::new_gnu();
        let mut blocks = Vec::new();
        if name.len() > header.as_old().name.len() {
            let (mut long, length) = (header.clone(), name.len() as u64 + 1);
            long.set_entry_type(EntryType::GNULongName);
            blocks = [
                &block(long, b"././@LongLink", length),
                name,
                &[0],
                padding(length),
            ]
            .concat();
        }
        let (new, old) = (header.as_old_mut(), self.header.as_old());
        (new.mode, new.uid, new.gid, new.mtime) = (old.mode, old.uid, old.gid, old.mtime);
        header.set_entry_type(EntryType::Regular);
        blocks.extend(block(header, name, size));
        blocks
    }
}
