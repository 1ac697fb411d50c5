//! The tags that programs put before and after compressed audio of any format, and that end up in
//! the middle when files are joined. Their pictures could be taken for frames of sound.
//!
//! | tag | how it is told |
//! |---|---|
//! | ID3v2 | A header of `ID3`, two bytes of version, flags and a size. Perhaps a footer, `3DI` |
//! | ID3v1 | 128 bytes that begin with `TAG` |
//! | APE | A footer, and mostly a header too, of 32 bytes that begin with `APETAGEX` |
//! | Lyrics3v2 | It ends with its size in six digits, and `LYRICS200` |

use std::ops::Range;

use polyrate_storage::Data;

use crate::error::Result;
use crate::shared::binary::{ByteOrder::Little, has_at};

/// The bytes of an ID3v2 tag's header, and of its footer. Its size counts neither.
const ID3V2_HEADER_BYTES: usize = 10;
const ID3V2_HAS_FOOTER: u8 = 0x10;
const ID3V1_BYTES: usize = 128;

const APE_MAGIC: &[u8] = b"APETAGEX";
/// The bytes of an APE tag's header, and of its footer. Its size counts only the footer.
const APE_HEADER_BYTES: usize = 32;
const APE_SIZE: Range<usize> = 12..16;
const APE_FLAGS: Range<usize> = 20..24;
const APE_HAS_HEADER: u64 = 1 << 31;
const APE_IS_HEADER: u64 = 1 << 29;

const LYRICS_MAGIC: &[u8] = b"LYRICS200";
const LYRICS_SIZE_DIGITS: usize = 6;

/// The bytes that [`size_of_tag_at_start`] needs.
pub(crate) const TAG_HEADER_BYTES: usize = APE_HEADER_BYTES;

/// Whether `start` begins with an ID3v2 tag of version 2.2, 2.3 or 2.4.
pub(crate) fn has_id3v2(start: &[u8]) -> bool {
    matches!(start, [b'I', b'D', b'3', 2..=4, ..])
}

/// The size of the whole ID3v2 tag whose header, or footer, `bytes` begin with.
fn id3v2_size(bytes: &[u8], magic: &[u8]) -> Option<u64> {
    let [_, _, flags, size_bytes @ ..] = bytes.get(..ID3V2_HEADER_BYTES)?.strip_prefix(magic)?
    else {
        return None;
    };

    // The size has seven bits a byte, so that it never looks like the start of a frame.
    let mut size = 0;
    for byte in size_bytes {
        size = size << 7 | u64::from(byte & 0x7f);
    }
    if flags & ID3V2_HAS_FOOTER != 0 {
        size += ID3V2_HEADER_BYTES as u64;
    }
    Some(ID3V2_HEADER_BYTES as u64 + size)
}

/// The size of the whole APE tag whose header or footer `bytes` begin with, if that has `flags`.
fn ape_size(bytes: &[u8], flags: u64) -> Option<u64> {
    let header = bytes.get(..APE_HEADER_BYTES)?;
    let own_flags = Little.read(&header[APE_FLAGS]);
    if !header.starts_with(APE_MAGIC) || own_flags & flags != flags {
        return None;
    }

    let mut size = Little.read(&header[APE_SIZE]).max(APE_HEADER_BYTES as u64);
    if own_flags & APE_HAS_HEADER != 0 {
        size += APE_HEADER_BYTES as u64;
    }
    Some(size)
}

/// The size of the tag that `bytes` begin with, if any.
pub(crate) fn size_of_tag_at_start(bytes: &[u8]) -> Option<u64> {
    if bytes.starts_with(b"TAG") {
        return Some(ID3V1_BYTES as u64);
    }
    id3v2_size(bytes, b"ID3").or_else(|| ape_size(bytes, APE_IS_HEADER))
}

/// The size of the tag that `bytes` end with, if any.
fn size_of_tag_at_end(bytes: &[u8]) -> Option<u64> {
    let last = |count: usize| &bytes[bytes.len().saturating_sub(count)..];

    let footer_size = ape_size(last(APE_HEADER_BYTES), 0)
        .or_else(|| id3v2_size(last(ID3V2_HEADER_BYTES), b"3DI"))
        .or_else(|| lyrics_size(last(LYRICS_SIZE_DIGITS + LYRICS_MAGIC.len())));
    if footer_size.is_none() && bytes.len() >= ID3V1_BYTES && last(ID3V1_BYTES).starts_with(b"TAG")
    {
        return Some(ID3V1_BYTES as u64);
    }
    footer_size
}

fn lyrics_size(footer: &[u8]) -> Option<u64> {
    let digits = footer.strip_suffix(LYRICS_MAGIC)?;
    let size: u64 = str::from_utf8(digits).ok()?.parse().ok()?;
    Some(size + footer.len() as u64)
}

/// `data` after the ID3v2 tags that it begins with.
pub(crate) fn skip_id3v2(mut data: Data<'_>) -> Result<Data<'_>> {
    while let Some(size) = id3v2_size(&data.read_at(0, ID3V2_HEADER_BYTES)?, b"ID3") {
        data = data.skip(size);
    }
    Ok(data)
}

/// `data` without the tags that it ends with.
pub(crate) fn strip_end_tags(mut data: Data<'_>) -> Result<Data<'_>> {
    loop {
        let end = data.read_at(data.size().saturating_sub(ID3V1_BYTES as u64), ID3V1_BYTES)?;
        match size_of_tag_at_end(&end) {
            Some(size) if size <= data.size() => data = data.part(0, data.size() - size),
            _ => return Ok(data),
        }
    }
}

/// Whether `data`, which begins with `start`, has ID3v2 tags and then `magic`.
pub(crate) fn follows_id3v2(magic: &[u8], start: &[u8], data: Data<'_>) -> Result<bool> {
    Ok(has_id3v2(start) && has_at(&skip_id3v2(data)?.read_at(0, magic.len())?, 0, magic))
}
