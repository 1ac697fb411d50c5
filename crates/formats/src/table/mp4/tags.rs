//! The tags of a movie, as iTunes writes them: a list with a box for each.

use super::boxes::{Mp4Box, VERSION_BYTES};
use crate::error::Result;
use crate::model::metadata::Tag;
use crate::shared::compressed::common_tags::{COMMON_TAGS, MAX_TAG_BYTES};

/// A value follows its type and its language.
pub(super) const VALUE_OFFSET: u64 = 8;

/// The list of tags in `movie`, if it has one.
pub(super) fn find_tag_list(movie: Mp4Box<'_>) -> Result<Option<Mp4Box<'_>>> {
    match movie.find(&[b"udta", b"meta"])? {
        Some(tags) => tags.after(VERSION_BYTES).find(&[b"ilst"]),
        None => Ok(None),
    }
}

/// The common tags of text in `movie`.
pub(super) fn read_tags(movie: Mp4Box<'_>) -> Result<Vec<Tag>> {
    let mut tags = Vec::new();
    let Some(list) = find_tag_list(movie)? else {
        return Ok(tags);
    };

    let mut room = MAX_TAG_BYTES;
    let mut items = list.children();
    while let Some(item) = items.next()? {
        if let Some(common) = COMMON_TAGS.iter().find(|tag| tag.mp4 == item.kind)
            && let Some(value) = item.find(&[b"data"])?
            && let Some(left) = room.checked_sub(item.body.size())
        {
            room = left;
            let text = value.after(VALUE_OFFSET).bytes()?;
            tags.push(Tag {
                key: common.key.into(),
                value: String::from_utf8_lossy(&text).into(),
            });
        }
    }
    Ok(tags)
}
