//! Walks an archive a few members at a time, so that threads can share them in bounded memory.

use polyrate_formats::{Member, OpenArchive, Result};

/// A chunk ends once its members unpack to this, as a header may hold as much as its file.
const MAX_CHUNK_BYTES: u64 = 64 << 20;

/// Calls `visit` with all members of `archive`, in order and `most` at a time or fewer.
pub(super) fn for_each_chunk(
    archive: &OpenArchive,
    most: usize,
    mut visit: impl FnMut(Vec<Member>) -> Result<()>,
) -> Result<()> {
    let mut chunk = Vec::new();
    let mut bytes: u64 = 0;

    archive.visit_members(&mut |member| {
        bytes = bytes.saturating_add(member.unpacked_size);
        chunk.push(member);
        if chunk.len() >= most || bytes >= MAX_CHUNK_BYTES {
            bytes = 0;
            visit(std::mem::take(&mut chunk))?;
        }
        Ok(())
    })?;
    visit(chunk)
}
