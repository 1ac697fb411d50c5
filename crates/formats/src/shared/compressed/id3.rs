//! The ID3v2 tags that may precede compressed audio of any format.
//!
//! A tag begins with `ID3`, two bytes of version, a byte of flags and four bytes of size.

use polyrate_storage::Data;

use crate::error::Result;

/// The bytes of a tag's header, and of its footer. Its size counts neither.
const HEADER_BYTES: u64 = 10;
const HAS_FOOTER: u8 = 0x10;

/// Whether `start` begins with a tag of version 2.2, 2.3 or 2.4.
pub(crate) fn has_tag(start: &[u8]) -> bool {
    matches!(start, [b'I', b'D', b'3', 2..=4, ..])
}

/// `data` after its tags, whose pictures could be taken for frames of audio.
pub(crate) fn skip_tags(mut data: Data<'_>) -> Result<Data<'_>> {
    loop {
        let header = data.read_at(0, HEADER_BYTES as usize)?;
        let [b'I', b'D', b'3', _, _, flags, ref size_bytes @ ..] = *header else {
            return Ok(data);
        };
        if size_bytes.len() < 4 {
            return Ok(data);
        }

        // The size has seven bits a byte, so that it never looks like the start of a frame.
        let mut size = 0;
        for byte in size_bytes {
            size = size << 7 | u64::from(byte & 0x7f);
        }
        if flags & HAS_FOOTER != 0 {
            size += HEADER_BYTES;
        }
        data = data.skip(HEADER_BYTES + size);
    }
}

/// Whether `data`, which begins with `start`, has tags and then `magic`.
pub(crate) fn follows_tags(magic: &[u8], start: &[u8], data: Data<'_>) -> Result<bool> {
    Ok(has_tag(start) && *skip_tags(data)?.read_at(0, magic.len())? == *magic)
}
