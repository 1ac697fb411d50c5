//! Apple's Core Audio Format: big-endian chunks with sizes of eight bytes. They hold plain
//! samples, or packets and a table of their sizes.

mod chunks;
mod packets;

use polyrate_storage::Data;

use self::chunks::{CafChunks, Description, NAME};
use super::wav;
use crate::error::Result;
use crate::model::entry::{FormatEntry, FormatProbe, Reading};
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::binary::ByteOrder;
use crate::shared::pcm::coding::StoredType;
use crate::shared::pcm::describe::PcmSound;
use crate::shared::refusal::holds_unread;

// The flags of plain samples.
const IS_FLOAT: u64 = 1;
const IS_LITTLE_ENDIAN: u64 = 2;

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "caf",
    title: "CAF",
    description: "CAF",
    extensions: &["caf"],
    media_types: &["audio/x-caf"],
    probe: FormatProbe {
        signature: Some(|start| start.starts_with(b"caff\0\x01")),
        ..FormatProbe::NONE
    },
    ..wav::answered_as_wav(Reading::AnyOrder(read_header))
};

/// How the samples are stored, if they are plain numbers.
fn stored_type(description: &Description) -> Result<Option<StoredType>> {
    let bits = description.bits;
    let stored = match &description.codec {
        b"ulaw" => Some(StoredType::MU_LAW),
        b"alaw" => Some(StoredType::A_LAW),
        b"lpcm" if description.flags & IS_FLOAT != 0 => StoredType::float(bits),
        b"lpcm" => StoredType::signed(bits),
        _ => return Ok(None),
    };
    match stored {
        Some(stored) if stored.size() * description.channels == description.packet_size => {
            Ok(Some(stored))
        }
        _ => {
            let content = format!("{bits} bits in frames of {} bytes", description.packet_size);
            Err(holds_unread(NAME, content))
        }
    }
}

fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let chunks = CafChunks::find(data)?;
    let description = &chunks.description;
    let Some(stored) = stored_type(description)? else {
        return packets::read_header(data, options);
    };

    let sound = PcmSound {
        name: NAME,
        stored,
        byte_order: match description.flags & IS_LITTLE_ENDIAN {
            0 => ByteOrder::Big,
            _ => ByteOrder::Little,
        },
        channels: description.channels,
        hertz: description.hertz,
        offset: chunks.sound_offset,
        size: chunks.sound_size,
    };
    sound.describe(data, options)
}
