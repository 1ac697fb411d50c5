//! The text in an ID3v2 tag. After its header come frames: a name, a size, flags, and content that
//! begins with its encoding. They are read as far as they are valid, as they do not harm the sound.

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use polyrate_storage::Data;

use super::common_tags::{COMMON_TAGS, MAX_TAG_BYTES};
use crate::error::Result;
use crate::model::metadata::Tag;
use crate::shared::binary::ByteOrder::Big;

const HEADER_BYTES: usize = 10;

/// The flags of a tag that is unsynchronised or has an extended header. Both are rare, and such a
/// tag is passed over.
const IS_NOT_PLAIN: u8 = 0xc0;

const MAX_FRAMES: usize = 1000;

/// The bytes of a comment's language, which come between its encoding and its text.
const LANGUAGE_BYTES: usize = 3;

/// A number with seven bits in each byte.
fn syncsafe(bytes: &[u8]) -> u64 {
    let mut number = 0;
    for byte in bytes {
        number = number << 7 | u64::from(byte & 0x7f);
    }
    number
}

/// The tags of text in the ID3v2 tag that `data` begins with, if it does.
pub(crate) fn read_tags(data: Data<'_>) -> Result<Vec<Tag>> {
    let header = data.read_at(0, HEADER_BYTES)?;
    let &[b'I', b'D', b'3', version @ 2..=4, _, flags, ref size @ ..] = &*header else {
        return Ok(Vec::new());
    };
    if flags & IS_NOT_PLAIN != 0 {
        return Ok(Vec::new());
    }

    // A name and a size have the same width. Version 2.2 has no flags.
    let width = if version == 2 { 3 } else { 4 };
    let head_bytes = if version == 2 { 6 } else { 10 };

    let mut tags = Vec::new();
    let mut frames = data.part(HEADER_BYTES as u64, syncsafe(size));
    let mut room = MAX_TAG_BYTES;
    for _ in 0..MAX_FRAMES {
        // Zeros pad the tag.
        let head = frames.read_at(0, head_bytes)?;
        if head.len() < head_bytes || head[0] == 0 {
            break;
        }

        let name = String::from_utf8_lossy(&head[..width]);
        let size = match version {
            4 => syncsafe(&head[width..2 * width]),
            _ => Big.read(&head[width..2 * width]),
        };
        // The second byte of flags marks content that is compressed or otherwise changed.
        let is_plain = version == 2 || head[head_bytes - 1] == 0;
        if is_plain && size <= room && name.starts_with(['T', 'C']) {
            room -= size;
            let content = frames.read_at(head_bytes as u64, size as usize)?;
            tags.extend(tag_of_frame(&name, &content));
        }
        frames = frames.skip(head_bytes as u64 + size);
    }
    Ok(tags)
}

fn tag_of_frame(name: &str, content: &[u8]) -> Option<Tag> {
    let (&encoding, mut text) = content.split_first()?;
    let is_comment = name.starts_with("COM");
    if is_comment {
        text = text.get(LANGUAGE_BYTES..)?;
    }
    let text = decode(encoding, text)?;

    // A comment and a tag of the user's own begin with a description. Players keep their private
    // data in comments that have one.
    let mut strings = text.split('\0');
    let key = match name {
        "TXX" | "TXXX" => strings.next()?,
        _ if is_comment && !strings.next()?.is_empty() => return None,
        _ => COMMON_TAGS.iter().find(|tag| tag.id3.contains(&name))?.key,
    };

    // The values share one tag, as a long key could otherwise be held thousands of times.
    let values: Vec<&str> = strings.filter(|value| !value.is_empty()).collect();
    if values.is_empty() {
        return None;
    }
    Some(Tag {
        key: key.into(),
        value: values.join("; "),
    })
}

/// In UTF-16, each string begins with a byte order mark.
fn decode(encoding: u8, bytes: &[u8]) -> Option<String> {
    let encoding = [WINDOWS_1252, UTF_16LE, UTF_16BE, UTF_8]
        .get(usize::from(encoding))
        .copied()?;
    let (text, _encoding, _had_errors) = encoding.decode(bytes);
    Some(text.replace('\u{feff}', ""))
}
