//! Sun and NeXT audio: six numbers of four bytes, perhaps a comment, and plain samples.

use polyrate_core::Dtype;
use polyrate_storage::Data;

use super::wav;
use crate::error::Result;
use crate::model::entry::{FormatEntry, FormatProbe, Reading};
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::binary::ByteOrder;
use crate::shared::pcm::coding::StoredType;
use crate::shared::pcm::describe::PcmSound;
use crate::shared::refusal::{cut_before_samples, damaged, holds_unread};

const NAME: &str = "AU";

// The header's numbers, by their index.
const OFFSET: usize = 1;
const SIZE: usize = 2;
const ENCODING: usize = 3;
const RATE: usize = 4;
const CHANNELS: usize = 5;
const HEADER_BYTES: usize = 24;

/// The size in a file that was written to a pipe.
const UNKNOWN_SIZE: u64 = u32::MAX as u64;

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "au",
    title: "AU",
    description: "Sun audio",
    extensions: &["au"],
    media_types: &["audio/basic"],
    probe: FormatProbe {
        signature: Some(|start| byte_order(start).is_some()),
        ..FormatProbe::NONE
    },
    ..wav::answered_as_wav(Reading::AnyOrder(read_header))
};

/// The magic number is spelt backwards in a little-endian file. DEC's lacks a letter. The offset
/// after it is small.
fn byte_order(start: &[u8]) -> Option<ByteOrder> {
    match start {
        [b'.', b's', b'n', b'd', 0, ..] => Some(ByteOrder::Big),
        [b'd', b'n', b's', b'.', _, _, _, 0, ..] | [0, b'd', b's', b'.', _, _, 0, 0, ..] => {
            Some(ByteOrder::Little)
        }
        _ => None,
    }
}

fn stored_type(encoding: u64) -> Result<StoredType> {
    let dtype = match encoding {
        1 => return Ok(StoredType::MU_LAW),
        2 => Dtype::Int8,
        3 => Dtype::Int16,
        4 => Dtype::Int24,
        5 => Dtype::Int32,
        6 => Dtype::Float32,
        7 => Dtype::Float64,
        27 => return Ok(StoredType::A_LAW),
        23..=26 => return Err(holds_unread(NAME, "ADPCM")),
        _ => return Err(holds_unread(NAME, format_args!("encoding {encoding}"))),
    };
    Ok(StoredType::packed(dtype))
}

fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let header = data.read_at(0, HEADER_BYTES)?;
    let byte_order = match byte_order(&header) {
        Some(order) if header.len() == HEADER_BYTES => order,
        _ => return Err(cut_before_samples(NAME)),
    };
    let number = |index: usize| byte_order.read(&header[4 * index..][..4]);

    let offset = number(OFFSET);
    if offset < HEADER_BYTES as u64 {
        return Err(damaged(NAME, "its samples begin within its header"));
    }
    if offset > data.size() {
        return Err(cut_before_samples(NAME));
    }

    let sound = PcmSound {
        name: NAME,
        stored: stored_type(number(ENCODING))?,
        byte_order,
        channels: number(CHANNELS),
        hertz: number(RATE) as f64,
        offset,
        size: match number(SIZE) {
            // A writer that was stopped has left the 0 that it began with.
            0 | UNKNOWN_SIZE => None,
            size => Some(size),
        },
    };
    sound.describe(data, options)
}
