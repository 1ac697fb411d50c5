//! The tags of a FLAC file, which are Vorbis comments (RFC 9639, section 8.6).

use crate::model::metadata::{Metadata, Tag};

const VENDOR: &str = "polyrate";

/// The comment that names the speakers, where they are not the usual ones.
const SPEAKER_MASK_KEY: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";

/// The speakers that 1 to 8 channels feed unless a comment says otherwise (section 9.1.3).
const USUAL_SPEAKER_MASKS: [u32; 8] = [0x4, 0x3, 0x7, 0x33, 0x607, 0x60f, 0x70f, 0x63f];

/// How the keys begin that describe the old samples or their encoding, and so would be false.
const STALE_KEYS: &[&str] = &[
    SPEAKER_MASK_KEY,
    "REPLAYGAIN_",
    "R128_",
    "MP3GAIN_",
    "ITUNNORM",
    "ITUNSMPB",
    "LOOPSTART",
    "LOOPEND",
    "LOOPLENGTH",
    "ENCODER",
    "DURATION",
];

/// The content of the block of comments.
pub(super) fn comment_block(metadata: &Metadata, channels: usize) -> Vec<u8> {
    let mut comments: Vec<String> = metadata.tags.iter().filter_map(comment).collect();
    if let Some(mask) = metadata.speaker_mask
        && mask != USUAL_SPEAKER_MASKS[channels - 1]
    {
        comments.push(format!("{SPEAKER_MASK_KEY}=0x{mask:04X}"));
    }

    let mut block = Vec::new();
    append_text(VENDOR, &mut block);
    block.extend((comments.len() as u32).to_le_bytes());
    for comment in &comments {
        append_text(comment, &mut block);
    }
    block
}

/// `tag` as `KEY=value`, unless it would be false of the output.
fn comment(tag: &Tag) -> Option<String> {
    let upper_case = tag.key.to_ascii_uppercase();
    if tag.key.is_empty() || STALE_KEYS.iter().any(|key| upper_case.starts_with(key)) {
        return None;
    }

    // A key is printable ASCII up to `}`, without the `=` that ends it.
    let is_barred = |letter| !matches!(letter, ' '..='}') || letter == '=';
    Some(format!("{}={}", tag.key.replace(is_barred, "_"), tag.value))
}

fn append_text(text: &str, block: &mut Vec<u8>) {
    block.extend((text.len() as u32).to_le_bytes());
    block.extend(text.as_bytes());
}
