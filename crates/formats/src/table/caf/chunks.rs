//! Finds the chunks of a CAF file that matter.

use std::ops::Range;

use polyrate_storage::Data;

use crate::error::Result;
use crate::shared::binary::ByteOrder::Big;
use crate::shared::iff::MAX_CHUNKS;
use crate::shared::refusal::cut_before_samples;

pub(super) const NAME: &str = "CAF";

const FIRST_CHUNK: u64 = 8;
const CHUNK_HEADER_BYTES: usize = 12;
/// The size of a `data` chunk that runs to the end of the file.
const UNKNOWN_SIZE: u64 = u64::MAX;
/// The `data` chunk begins with a count of edits.
const EDIT_COUNT_BYTES: u64 = 4;

// The fields of the `desc` chunk.
const RATE: Range<usize> = 0..8;
const CODEC: Range<usize> = 8..12;
const FLAGS: Range<usize> = 12..16;
const PACKET_SIZE: Range<usize> = 16..20;
const PACKET_LENGTH: Range<usize> = 20..24;
const CHANNELS: Range<usize> = 24..28;
const BITS: Range<usize> = 28..32;

/// What the `desc` chunk says.
pub(super) struct Description {
    pub hertz: f64,
    pub codec: [u8; 4],
    pub flags: u64,
    /// The bytes of each packet, or 0 if the table of packets has them.
    pub packet_size: u64,
    /// The samples in each packet, or 0 if the table of packets has them.
    pub packet_length: u64,
    pub channels: u64,
    pub bits: u64,
}

impl Description {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let field = |range: Range<usize>| Some(Big.read(bytes.get(range)?));
        Some(Self {
            hertz: f64::from_bits(field(RATE)?),
            codec: bytes.get(CODEC)?.try_into().ok()?,
            flags: field(FLAGS)?,
            packet_size: field(PACKET_SIZE)?,
            packet_length: field(PACKET_LENGTH)?,
            channels: field(CHANNELS)?,
            bits: field(BITS)?,
        })
    }
}

/// The chunks that matter.
pub(super) struct CafChunks<'a> {
    pub description: Description,
    /// The codec's setup.
    pub cookie: Option<Data<'a>>,
    pub packet_table: Option<Data<'a>>,
    /// Where the samples or packets begin.
    pub sound_offset: u64,
    /// Their bytes, if those are stated.
    pub sound_size: Option<u64>,
}

impl<'a> CafChunks<'a> {
    pub fn find(data: Data<'a>) -> Result<Self> {
        let mut description = None;
        let mut cookie = None;
        let mut packet_table = None;
        let mut sound_offset = None;
        let mut sound_size = None;
        let mut offset = FIRST_CHUNK;

        for _ in 0..MAX_CHUNKS {
            let header = data.read_at(offset, CHUNK_HEADER_BYTES)?;
            if header.len() < CHUNK_HEADER_BYTES {
                break;
            }
            let (id, size) = header.split_at(4);
            let size = Big.read(size);
            offset += CHUNK_HEADER_BYTES as u64;
            let body = data.part(offset, size);

            match id {
                b"desc" => description = Description::parse(&body.read_at(0, BITS.end)?),
                b"kuki" => cookie = Some(body),
                b"pakt" => packet_table = Some(body),
                b"data" if body.size() >= EDIT_COUNT_BYTES => {
                    sound_offset = Some(offset + EDIT_COUNT_BYTES);
                    sound_size = (size != UNKNOWN_SIZE).then(|| size - EDIT_COUNT_BYTES);
                }
                _ => {}
            }
            offset = offset.saturating_add(size);
        }

        Ok(Self {
            description: description.ok_or_else(|| cut_before_samples(NAME))?,
            cookie,
            packet_table,
            sound_offset: sound_offset.ok_or_else(|| cut_before_samples(NAME))?,
            sound_size,
        })
    }
}
