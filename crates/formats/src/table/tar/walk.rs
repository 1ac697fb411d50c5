//! Walks the members of a tar archive, and checks that none has been lost.
//!
//! The walk is our own, because the `tar` crate reads a long name or a list
//! of attributes into memory whatever size it claims, and cuts attributes at line feeds.

use tar::Header;

use super::block::{BLOCK_BYTES, has_right_checksum};
use crate::error::{Result, shown};
use crate::fail;
use crate::model::member::{LinkTarget, Member, MemberKind, VisitMember, check_member_count};
use crate::model::peek::Peek;

const MAX_NAME_BYTES: usize = 4096;

/// The most bytes of a long name or of a member's attributes. libarchive has the same limit.
const MAX_EXTENSION_BYTES: u64 = 1 << 20;

/// The bytes after the last member that are checked to be zeros: more than tar pads an archive by.
const CHECKED_PADDING: usize = 1 << 21;

pub(super) fn visit_members(archive: &mut dyn Peek, visit: VisitMember<'_>) -> Result<()> {
    let mut count = 0;
    let mut end = 0;
    while let Some(member) = read_member(archive, end)? {
        check_is_whole(archive, &member)?;
        end += member.copied_bytes;
        count += 1;
        check_member_count(count)?;
        visit(member)?;
    }

    // Only blocks of zeros may follow, and at least one must: else members have been lost.
    let padding = archive.peek(end, CHECKED_PADDING)?;
    if padding.len() < BLOCK_BYTES as usize {
        fail!(
            Input,
            "the tar archive is truncated after {count} members: get the whole file"
        );
    }
    if padding.iter().any(|&byte| byte != 0) {
        fail!(
            Input,
            "more follows the end of the tar archive: join archives with `tar --concatenate`, not \
             `cat`"
        );
    }
    Ok(())
}

/// What the entries before a member's own header say about it, in GNU's format or in pax.
#[derive(Default)]
struct Overrides {
    name: Option<Vec<u8>>,
    link_target: Option<Vec<u8>>,
    size: Option<u64>,
    is_sparse: bool,
}

impl Overrides {
    fn take_attributes(&mut self, mut attributes: &[u8]) {
        while let Some(attribute) = next_attribute(&mut attributes) {
            if let Some(name) = attribute.strip_prefix(b"path=") {
                self.name = Some(name.to_vec());
            } else if let Some(target) = attribute.strip_prefix(b"linkpath=") {
                self.link_target = Some(target.to_vec());
            } else if let Some(size) = attribute.strip_prefix(b"size=") {
                self.size = decimal(size);
            } else if attribute.starts_with(b"GNU.sparse") {
                self.is_sparse = true;
            }
        }
    }
}

fn decimal(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

/// Takes `KEY=VALUE` from the first of pax's `records`. Each is its own length in decimal, a blank,
/// that text and a line feed. The value may hold line feeds too.
fn next_attribute<'a>(records: &mut &'a [u8]) -> Option<&'a [u8]> {
    let blank = records.iter().position(|&byte| byte == b' ')?;
    let length = usize::try_from(decimal(&records[..blank])?).ok()?;
    let record = records.split_off(..length)?;
    record.get(blank + 1..)?.strip_suffix(b"\n")
}

/// The header at `position`, or `None` where the archive ends.
fn read_header(archive: &mut dyn Peek, position: u64) -> Result<Option<Header>> {
    let block = archive.peek(position, BLOCK_BYTES as usize)?;
    if block.len() < BLOCK_BYTES as usize || block.iter().all(|&byte| byte == 0) {
        return Ok(None);
    }

    let header = Header::from_byte_slice(&block);
    if !has_right_checksum(header) || header.entry_size().is_err() {
        fail!(
            Input,
            "the tar archive is truncated or damaged at byte {position}: get it again"
        );
    }
    Ok(Some(header.clone()))
}

/// A member's own header, with what the entries before it say.
struct MemberHeaders {
    header: Header,
    overrides: Overrides,
    /// Where the content begins.
    end: u64,
}

/// The member whose blocks begin at `start`, or `None` where the archive ends. Only its headers
/// are read, and in their order.
pub(super) fn read_member(archive: &mut dyn Peek, start: u64) -> Result<Option<Member>> {
    match read_headers(archive, start)? {
        Some(found) => describe_member(&found.header, found.overrides, start, found.end).map(Some),
        None => Ok(None),
    }
}

/// What the member `link` stands for.
pub(super) fn read_link_target(
    archive: &mut dyn Peek,
    link: &Member,
) -> Result<Option<LinkTarget>> {
    let Some(found) = read_headers(archive, link.record)? else {
        return Ok(None);
    };
    let path = match found.overrides.link_target {
        Some(path) => path,
        None => found.header.link_name_bytes().unwrap_or_default().into(),
    };
    if found.header.entry_type().is_hard_link() {
        Ok(Some(LinkTarget::FromTop(path)))
    } else {
        Ok(Some(LinkTarget::FromOwnFolder(path)))
    }
}

fn read_headers(archive: &mut dyn Peek, start: u64) -> Result<Option<MemberHeaders>> {
    let mut overrides = Overrides::default();
    let mut position = start;

    while let Some(header) = read_header(archive, position)? {
        position += BLOCK_BYTES;
        let kind = header.entry_type();
        if !(kind.is_gnu_longname() || kind.is_gnu_longlink() || kind.is_pax_local_extensions()) {
            return Ok(Some(MemberHeaders {
                header,
                overrides,
                end: position,
            }));
        }

        let size = header.entry_size()?;
        if size > MAX_EXTENSION_BYTES {
            fail!(
                Limit,
                "the name or the attributes of a tar member are past the limit of {} MiB",
                MAX_EXTENSION_BYTES >> 20
            );
        }
        let text = archive.peek(position, size as usize)?;
        let as_name = || text.strip_suffix(b"\0").unwrap_or(&text).to_vec();
        if kind.is_gnu_longname() {
            overrides.name = Some(as_name());
        } else if kind.is_gnu_longlink() {
            overrides.link_target = Some(as_name());
        } else {
            overrides.take_attributes(&text);
        }
        position += size.next_multiple_of(BLOCK_BYTES);
    }

    if position > start {
        fail!(
            Input,
            "the tar archive is truncated within a member's header: get the whole file"
        );
    }
    Ok(None)
}

/// The member whose blocks begin at `start`, and its content at `offset`.
fn describe_member(
    header: &Header,
    overrides: Overrides,
    start: u64,
    offset: u64,
) -> Result<Member> {
    let name = match overrides.name {
        Some(name) => name,
        None => header.path_bytes().into_owned(),
    };
    if name.len() > MAX_NAME_BYTES {
        fail!(
            Limit,
            "the name of member {} is past the limit of {MAX_NAME_BYTES} bytes",
            shown(&name)
        );
    }

    let entry_type = header.entry_type();
    let kind = if entry_type.is_gnu_sparse() {
        fail!(
            Unsupported,
            "member {} is sparse: make the archive without `--sparse`",
            shown(&name)
        );
    } else if entry_type.is_file() && overrides.is_sparse {
        MemberKind::UnreadableFile("it is sparse: make the archive without `--sparse`")
    } else if entry_type.is_file() || entry_type.is_contiguous() {
        MemberKind::File
    } else if entry_type.is_hard_link() || entry_type.is_symlink() {
        MemberKind::Link
    } else {
        MemberKind::Other
    };

    // No file is larger, and the sums below cannot overflow.
    let stated_size = overrides.size.unwrap_or(header.entry_size()?);
    let size = stated_size.min(i64::MAX as u64);
    Ok(Member {
        name,
        kind,
        unpacked_size: size,
        content: offset..offset + size,
        record: start,
        copied_bytes: offset - start + size.next_multiple_of(BLOCK_BYTES),
    })
}

fn check_is_whole(archive: &mut dyn Peek, member: &Member) -> Result<()> {
    if member.unpacked_size > 0 && archive.peek(member.content.end - 1, 1)?.is_empty() {
        fail!(
            Input,
            "the tar archive is truncated within member {}: get the whole file",
            shown(&member.name)
        );
    }
    Ok(())
}
