//! Vorbis comments: the tags of FLAC, Vorbis and Opus.
//!
//! They are the encoder's name, a count, and that many strings like `TITLE=…`. Each string follows
//! its size, and numbers have four little-endian bytes.

use crate::model::metadata::{Metadata, Tag};
use crate::shared::binary::ByteOrder::Little;

const NUMBER_BYTES: usize = 4;

/// The tags whose values are whole pictures.
const PICTURE_KEYS: [&str; 2] = ["METADATA_BLOCK_PICTURE", "COVERART"];

/// The tag that overrules the speakers of FLAC (RFC 9639, section 8.6.2).
const SPEAKER_MASK_KEY: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";

/// The comments of one stream.
#[derive(Debug, Default)]
pub(crate) struct Comments {
    /// The program that wrote the file.
    vendor: String,
    tags: Vec<Tag>,
}

impl Comments {
    /// Reads `bytes` as far as they are valid, as damaged tags do not harm the sound.
    pub fn parse(mut bytes: &[u8]) -> Self {
        let vendor = take_string(&mut bytes).unwrap_or_default();
        let count = take_number(&mut bytes).unwrap_or(0);

        let mut tags = Vec::new();
        for _ in 0..count {
            let Some(comment) = take_string(&mut bytes) else {
                break;
            };
            if let Some((key, value)) = comment.split_once('=')
                && !PICTURE_KEYS
                    .iter()
                    .any(|other| key.eq_ignore_ascii_case(other))
            {
                tags.push(Tag {
                    key: key.into(),
                    value: value.into(),
                });
            }
        }
        Self { vendor, tags }
    }

    /// Whether FFmpeg wrote the file. The pieces that it cuts can look like truncated files.
    pub fn is_by_ffmpeg(&self) -> bool {
        self.vendor.starts_with("Lavf") || self.vendor == "ffmpeg"
    }

    /// The speakers that a tag names, as in `0x0607`.
    pub fn speaker_mask(&self) -> Option<u32> {
        let is_mask = |tag: &&Tag| tag.key.eq_ignore_ascii_case(SPEAKER_MASK_KEY);
        let text = self.tags.iter().find(is_mask)?.value.to_ascii_lowercase();
        u32::from_str_radix(text.strip_prefix("0x")?, 16).ok()
    }

    /// Puts the tags into `metadata`.
    pub fn store(self, metadata: &mut Metadata) {
        metadata.tags = self.tags;
    }
}

fn take_number(bytes: &mut &[u8]) -> Option<usize> {
    Some(Little.read(bytes.split_off(..NUMBER_BYTES)?) as usize)
}

fn take_string(bytes: &mut &[u8]) -> Option<String> {
    let size = take_number(bytes)?;
    Some(String::from_utf8_lossy(bytes.split_off(..size)?).into_owned())
}
