//! NIST SPHERE, in which TIMIT, Switchboard and other corpora come: a header of text, and then
//! plain samples.
//!
//! The first line is the magic and the second the header's size. Each further one, up to
//! `end_head`, is a field's name, its type and its value, as in `sample_rate -i 16000`.

use std::str::FromStr;

use polyrate_core::Dtype;
use polyrate_storage::Data;

use super::wav;
use crate::error::{Result, shown};
use crate::model::entry::{FormatEntry, FormatProbe, Reading};
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::binary::ByteOrder;
use crate::shared::pcm::coding::StoredType;
use crate::shared::pcm::describe::PcmSound;
use crate::shared::refusal::{cut_before_samples, damaged, holds_unread};

const NAME: &str = "SPHERE";

/// The bytes of the first two lines.
const OPENING_BYTES: usize = 16;
/// Headers have 1 KiB, or a small multiple of that.
const MAX_HEADER_BYTES: usize = 1 << 20;

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "sph",
    title: "NIST SPHERE",
    description: "NIST SPHERE",
    extensions: &["sph", "nist"],
    media_types: &["audio/x-nist"],
    probe: FormatProbe {
        signature: Some(|start| start.starts_with(b"NIST_1A\n")),
        ..FormatProbe::NONE
    },
    ..wav::answered_as_wav(Reading::AnyOrder(read_header))
};

/// The text of a header.
struct SphereFields<'a>(&'a str);

impl SphereFields<'_> {
    fn text(&self, name: &str) -> Option<&str> {
        for line in self.0.lines().take_while(|line| line.trim() != "end_head") {
            let mut words = line.split_whitespace();
            if words.next() == Some(name) {
                return words.nth(1);
            }
        }
        None
    }

    fn number<T: FromStr>(&self, name: &str) -> Result<Option<T>> {
        match self.text(name).map(str::parse) {
            None => Ok(None),
            Some(Ok(number)) => Ok(Some(number)),
            Some(Err(_)) => Err(damaged(NAME, format_args!("its `{name}` is no number"))),
        }
    }

    fn stored_type(&self) -> Result<StoredType> {
        let coding = self.text("sample_coding").unwrap_or("pcm");
        let order = self.text("sample_byte_format").unwrap_or_default();
        if coding.contains("shorten") {
            return Err(holds_unread(NAME, "sound compressed with Shorten"));
        }
        if order.starts_with("shortpack") {
            return Err(holds_unread(NAME, "sound compressed with Shortpack"));
        }

        let width: u64 = self.number("sample_n_bytes")?.unwrap_or(2);
        let dtype = match (coding, width) {
            ("ulaw" | "mu-law", _) => return Ok(StoredType::MU_LAW),
            ("pcm", 1) if order == "mu-law" => return Ok(StoredType::MU_LAW),
            ("alaw", _) => return Ok(StoredType::A_LAW),
            ("pcm", 1) => Dtype::Int8,
            ("pcm", 2) => Dtype::Int16,
            ("pcm", 3) => Dtype::Int24,
            ("pcm", 4) => Dtype::Int32,
            _ => {
                let content = format!("{} in {width} bytes", shown(coding.as_bytes()));
                return Err(holds_unread(NAME, content));
            }
        };
        Ok(StoredType::packed(dtype))
    }

    /// The field lists a sample's bytes by their significance, as they lie in the file.
    fn byte_order(&self, stored: StoredType) -> Result<ByteOrder> {
        match self.text("sample_byte_format") {
            _ if stored.size() == 1 => Ok(ByteOrder::Little),
            None | Some("01" | "012" | "0123") => Ok(ByteOrder::Little),
            Some("10" | "210" | "3210") => Ok(ByteOrder::Big),
            Some(order) => {
                let content = format!("bytes in the order {}", shown(order.as_bytes()));
                Err(holds_unread(NAME, content))
            }
        }
    }
}

/// The size that the second line states.
fn header_size(data: Data<'_>) -> Result<usize> {
    let opening = data.read_at(0, OPENING_BYTES)?;
    if opening.len() < OPENING_BYTES {
        return Err(cut_before_samples(NAME));
    }
    let opening = String::from_utf8_lossy(&opening);
    match opening.split_whitespace().nth(1).map(str::parse) {
        Some(Ok(size @ OPENING_BYTES..=MAX_HEADER_BYTES)) => Ok(size),
        _ => Err(damaged(NAME, "the size of its header is not valid")),
    }
}

fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let size = header_size(data)?;
    let header = data.read_at(0, size)?;
    if header.len() < size {
        return Err(cut_before_samples(NAME));
    }
    let text = String::from_utf8_lossy(&header);
    let fields = SphereFields(&text);

    let stored = fields.stored_type()?;
    let channels: u64 = fields.number("channel_count")?.unwrap_or(1);
    let frame_size = channels.saturating_mul(stored.size());
    let stated_size = match fields.number::<u64>("sample_count")? {
        // A program that writes to a pipe cannot know the count.
        None | Some(0) => None,
        Some(count) => Some(count.saturating_mul(frame_size)),
    };

    let sound = PcmSound {
        name: NAME,
        stored,
        byte_order: fields.byte_order(stored)?,
        channels,
        hertz: fields.number("sample_rate")?.unwrap_or(0.0),
        offset: size as u64,
        size: stated_size,
    };
    sound.describe(data, options)
}
