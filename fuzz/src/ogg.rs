//! Repairs the checksums of Ogg pages (RFC 3533, section 6).

use std::ops::Range;

pub const MAGIC: &[u8] = b"OggS";

const CHECKSUM: Range<usize> = 22..26;
const HEADER_BYTES: usize = 27;
const POLYNOMIAL: u32 = 0x04c1_1db7;

/// `file` with the right checksum in each of the whole pages that it begins with.
pub fn with_checksums(file: &[u8]) -> Vec<u8> {
    let mut file = file.to_vec();
    let mut rest = &mut file[..];
    while let Some(size) = page_size(rest) {
        let page;
        (page, rest) = rest.split_at_mut(size);
        page[CHECKSUM].fill(0);
        let checksum = crc(page);
        page[CHECKSUM].copy_from_slice(&checksum.to_le_bytes());
    }
    file
}

fn page_size(bytes: &[u8]) -> Option<usize> {
    let segments = usize::from(*bytes.get(HEADER_BYTES - 1)?);
    let table = bytes[HEADER_BYTES..].get(..segments)?;
    let content: usize = table.iter().copied().map(usize::from).sum();
    let size = HEADER_BYTES + segments + content;
    (size <= bytes.len()).then_some(size)
}

fn crc(bytes: &[u8]) -> u32 {
    let mut crc = 0;
    for &byte in bytes {
        crc ^= u32::from(byte) << 24;
        for _ in 0..8 {
            crc = (crc << 1) ^ ((crc >> 31) * POLYNOMIAL);
        }
    }
    crc
}
