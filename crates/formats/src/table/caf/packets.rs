//! Compressed sound in a CAF file. The `pakt` chunk states the encoder's delay, the signal's
//! length and each packet's size.

use std::ops::Range;

use polyrate_storage::Data;

use super::chunks::{CafChunks, NAME};
use crate::error::{Result, shown};
use crate::fail;
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::binary::ByteOrder::Big;
use crate::shared::buffered::BufferedData;
use crate::shared::codec::setup::CodecSetup;
use crate::shared::compressed::decode::describe;
use crate::shared::compressed::packets::{
    MAX_PACKET_BYTES, PacketStream, Packets, count_samples, rescale,
};
use crate::shared::refusal::{damaged, holds_unread};

// The fields before the table.
const PACKET_COUNT: Range<usize> = 0..8;
const SIGNAL_LENGTH: Range<usize> = 8..16;
const DELAY: Range<usize> = 16..20;
const TABLE_OFFSET: usize = 24;

fn codec_setup(chunks: &CafChunks<'_>) -> Result<CodecSetup> {
    let cookie = match chunks.cookie {
        Some(cookie) => cookie.read_at(0, MAX_PACKET_BYTES as usize)?.into_owned(),
        None => Vec::new(),
    };
    match &chunks.description.codec {
        b"alac" => Ok(CodecSetup::Alac(cookie)),
        b"aac " | b"aach" | b"aacp" => CodecSetup::from_descriptor(NAME, &cookie),
        b".mp1" | b".mp2" | b".mp3" => Ok(CodecSetup::Mpeg),
        other => Err(holds_unread(
            NAME,
            format_args!("the codec {}", shown(other)),
        )),
    }
}

/// The packets of a file, by its table.
struct CafPackets<'a> {
    sound: BufferedData<'a>,
    sound_offset: u64,
    table: BufferedData<'a>,
    table_offset: u64,
    /// The packets that are still to come.
    left: u64,
    /// The bytes of every packet, or 0 if they vary.
    constant_size: u64,
    /// Whether the table also has the samples in each packet, which the codec tells as well.
    has_lengths: bool,
    /// The samples that are the signal, at the rate that the file states.
    signal: Range<u64>,
}

impl<'a> CafPackets<'a> {
    fn open(data: Data<'a>) -> Result<Self> {
        let chunks = CafChunks::find(data)?;
        let Some(table) = chunks
            .packet_table
            .filter(|table| table.size() >= TABLE_OFFSET as u64)
        else {
            fail!(
                Input,
                "the CAF file is truncated or unfinished: it has no table of its packets, without \
                 which none can be found. Get the whole file"
            );
        };
        let fields = table.read_at(0, TABLE_OFFSET)?;
        let delay = Big.read(&fields[DELAY]);

        let sound = data.part(chunks.sound_offset, chunks.sound_size.unwrap_or(u64::MAX));
        Ok(Self {
            sound: BufferedData::new(sound),
            sound_offset: 0,
            table: BufferedData::new(table),
            table_offset: TABLE_OFFSET as u64,
            left: Big.read(&fields[PACKET_COUNT]),
            constant_size: chunks.description.packet_size,
            has_lengths: chunks.description.packet_length == 0,
            signal: delay..delay.saturating_add(Big.read(&fields[SIGNAL_LENGTH])),
        })
    }

    /// The table's next number, which has seven bits a byte and the eighth set in all but the last.
    fn take_number(&mut self) -> Result<Option<u64>> {
        let mut number: u64 = 0;
        while let &[byte] = self.table.read(self.table_offset, 1)? {
            self.table_offset += 1;
            number = number << 7 | u64::from(byte & 0x7f);
            if byte & 0x80 == 0 {
                return Ok(Some(number));
            }
        }
        Ok(None)
    }
}

impl Packets for CafPackets<'_> {
    fn next(&mut self) -> Result<Option<&[u8]>> {
        if self.left == 0 {
            return Ok(None);
        }
        let size = match self.constant_size {
            0 => self.take_number()?,
            size => Some(size),
        };
        if self.has_lengths {
            self.take_number()?;
        }

        let Some(size) = size else {
            return Ok(None);
        };
        if size > MAX_PACKET_BYTES {
            return Err(damaged(NAME, "a packet is too long"));
        }
        let packet = self.sound.read(self.sound_offset, size as usize)?;
        if (packet.len() as u64) < size {
            return Ok(None);
        }
        self.sound_offset += size;
        self.left -= 1;
        Ok(Some(packet))
    }
}

pub(super) fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let chunks = CafChunks::find(data)?;
    let setup = codec_setup(&chunks)?;
    let mut packets = CafPackets::open(data)?;
    let counted = count_samples(NAME, setup, &mut packets)?;

    // HE-AAC may be described at half the rate that it decodes to.
    let hertz = counted.codec.format().hertz.into();
    let samples_in = |ticks| rescale(ticks, chunks.description.hertz as u64, hertz);
    let mut kept = samples_in(packets.signal.start)..counted.length;
    if !packets.signal.is_empty() {
        kept.end = kept.end.min(samples_in(packets.signal.end));
    }

    let stream = PacketStream::new(counted.codec, [kept], |data| {
        Ok(Box::new(CafPackets::open(data)?))
    });
    let mut header = describe(NAME, vec![stream])?;
    if packets.left > 0 {
        let cut = format!("it lacks {} of its packets", packets.left);
        header.notes.push(options.keep_truncated(NAME, cut)?);
    }
    Ok(header)
}
