//! The blocks that a tar archive is made of: a member has a header block, then its content.

use crate::shared::binary::has_at;

pub(super) const BLOCK_BYTES: u64 = 512;

/// Where a POSIX or GNU header has its signature.
const SIGNATURE_OFFSET: usize = 257;

/// Whether `start` begins with a header. The oldest have no signature, but all have a checksum.
pub(super) fn is_header(start: &[u8]) -> bool {
    let Some(block) = start.get(..BLOCK_BYTES as usize) else {
        return false;
    };
    // Text may have the word at that place, but has no zeros.
    let has_signature = has_at(block, SIGNATURE_OFFSET, b"ustar") && block.contains(&0);
    has_signature || has_right_checksum(tar::Header::from_byte_slice(block))
}

pub(super) fn has_right_checksum(header: &tar::Header) -> bool {
    let mut summed = header.clone();
    summed.set_cksum();
    header.cksum().ok() == summed.cksum().ok()
}

/// The zeros that fill the last block of `size` bytes.
pub(super) fn padding(size: u64) -> &'static [u8] {
    &[0; BLOCK_BYTES as usize][..(size.wrapping_neg() % BLOCK_BYTES) as usize]
}
