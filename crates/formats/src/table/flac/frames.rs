//! Finds where each frame of a FLAC file ends, which no header states.
//!
//! A frame ends where another's header follows, and the checksum in the two bytes before that is
//! right. The checksum of a frame together with those two bytes is zero.

use memchr::{memchr_iter, memmem};
use polyrate_storage::Data;
use symphonia::core::checksum::Crc16Ansi;
use symphonia::core::io::Monitor;

use crate::error::{Error, Result};
use crate::shared::binary::has_at;
use crate::shared::buffered::BufferedData;
use crate::shared::codec::flac::{FlacCodec, STREAMINFO_BYTES, StreamInfo};
use crate::shared::codec::flac_frame::{FlacFrame, MAX_HEADER_BYTES};
use crate::shared::codec::interface::{Codec, guarded};
use crate::shared::compressed::packets::{MAX_PACKET_BYTES, Packets};
use crate::shared::refusal::{damaged, holds_unread};

pub(super) const NAME: &str = "FLAC";
pub(super) const MAGIC: &[u8] = b"fLaC";

/// The first byte of every header.
const SYNC_BYTE: u8 = 0xff;

/// The bytes that are first searched for a frame's end. Most frames are shorter.
const FIRST_SEARCH_BYTES: usize = 1 << 14;
/// The most places at which the last frame is tried to end, where other bytes follow it.
const MAX_TRIED_ENDS: usize = 16;

/// Whether `start` is the magic and then a block of STREAMINFO's size.
pub(super) fn has_signature(start: &[u8]) -> bool {
    start.starts_with(MAGIC) && has_at(start, MAGIC.len() + 1, &[0, 0, STREAMINFO_BYTES as u8])
}

/// Where the frames begin in `start`, which may have been cut from a live stream at any byte. The
/// first frame must describe itself, have the right checksum, and be followed by the next.
pub(super) fn find_first_frame(start: &[u8]) -> Option<usize> {
    /// So few bytes pass for a header by chance that a real stream begins within this many.
    const MAX_TRIED_HEADERS: usize = 4;

    let header_at = |offset: usize| Some((offset, FlacFrame::parse(&start[offset..])?));
    let mut headers = memchr_iter(SYNC_BYTE, start).filter_map(header_at);
    for _ in 0..MAX_TRIED_HEADERS {
        let (offset, frame) = headers.next()?;
        let mut later = headers.clone();
        if let Some((end, _)) = later.find(|(_, next)| next.follows(&frame)) {
            let mut checksum = Crc16Ansi::new(0);
            checksum.process_buf_bytes(&start[offset..end]);
            if checksum.crc() == 0 && frame.hertz.is_some() && frame.bits.is_some() {
                return Some(offset);
            }
        }
    }
    None
}

/// When a frame's checksum is compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Checksums {
    /// Only if the next header is not just as expected. This is enough to count the samples.
    WhenInDoubt,
    Always,
}

/// The frames of a file, in order.
pub(super) struct FlacFrames<'a> {
    input: BufferedData<'a>,
    info: StreamInfo,
    checksums: Checksums,
    /// Where the next frame begins.
    offset: u64,
    /// The samples before it.
    position: u64,
    /// Whether the file has ended within a frame.
    pub is_cut: bool,
}

/// What the search for the next header has found.
enum NextHeader {
    /// The frame ends after this many bytes, where this header follows.
    At(usize, FlacFrame),
    /// There are headers, but the frame ends at none of them.
    Unrelated,
    Missing,
}

impl<'a> FlacFrames<'a> {
    /// The frames in `data`, which begins with the first and has no tags at its end.
    pub fn new(data: Data<'a>, info: StreamInfo, checksums: Checksums) -> Self {
        Self {
            input: BufferedData::new(data),
            info,
            checksums,
            offset: 0,
            position: 0,
            is_cut: false,
        }
    }

    fn damage(&self) -> Error {
        damaged(NAME, format_args!("near sample {}", self.position))
    }

    /// Searches the `count` bytes from the start of `frame` on for the next header.
    fn find_next_header(&mut self, frame: &FlacFrame, count: usize) -> Result<NextHeader> {
        let bytes = self.input.read(self.offset, count)?;
        let mut found = NextHeader::Missing;
        let mut checksum = Crc16Ansi::new(0);
        let mut summed = 0;

        for size in memchr_iter(SYNC_BYTE, bytes).skip(1) {
            let Some(next) = FlacFrame::parse(&bytes[size..]) else {
                continue;
            };
            let is_alike = next.channels == frame.channels
                && next.hertz == frame.hertz
                && next.bits == frame.bits;
            let is_as_expected = is_alike && next.follows(frame) && next.length == frame.length;
            if is_as_expected && self.checksums == Checksums::WhenInDoubt {
                return Ok(NextHeader::At(size, next));
            }

            checksum.process_buf_bytes(&bytes[summed..size]);
            summed = size;
            if checksum.crc() == 0 && (is_alike || next.follows(frame)) {
                return Ok(NextHeader::At(size, next));
            }
            if is_alike || checksum.crc() == 0 {
                found = NextHeader::Unrelated;
            }
        }
        Ok(found)
    }

    /// The bytes of `frame`, unless the file ends within it.
    fn find_size(&mut self, frame: &FlacFrame) -> Result<Option<usize>> {
        let left = self.input.size() - self.offset;
        let mut count = FIRST_SEARCH_BYTES;
        loop {
            match self.find_next_header(frame, count)? {
                // Pieces that FFmpeg has joined each count their frames from 0.
                NextHeader::At(size, next) if next.follows(frame) || next.number == 0 => {
                    return Ok(Some(size));
                }
                NextHeader::At(..) => return Err(self.damage()),
                _ if (count as u64) < left.min(MAX_PACKET_BYTES) => count *= 4,
                found @ (NextHeader::Unrelated | NextHeader::Missing) => {
                    return self.find_last_size(count, &found);
                }
            }
        }
    }

    /// As [`FlacFrames::find_size`], for a frame after which no header follows in `count` bytes.
    fn find_last_size(&mut self, count: usize, found: &NextHeader) -> Result<Option<usize>> {
        let damage = self.damage();
        let reaches_the_end = self.offset + count as u64 >= self.input.size();
        let bytes = self.input.read(self.offset, count)?;
        if !reaches_the_end {
            return Err(damage);
        }

        let begins_a_file = |offset| has_signature(&bytes[offset..]);
        if memmem::find_iter(bytes, MAGIC).any(begins_a_file) {
            return Err(holds_unread(NAME, "a second file after the first"));
        }
        if matches!(found, NextHeader::Unrelated) {
            return Err(damage);
        }

        let mut checksum = Crc16Ansi::new(0);
        checksum.process_buf_bytes(bytes);
        if checksum.crc() == 0 {
            return Ok(Some(bytes.len()));
        }

        // Either other bytes follow the frame, or it is cut short.
        let size = find_decodable_size(self.info, bytes)?;
        self.is_cut = match size {
            Some(size) => matches!(bytes[size..], [0xff] | [0xff, 0xf8 | 0xf9, ..]),
            None => true,
        };
        Ok(size)
    }
}

/// The size of the frame that `bytes` begin with, if it is whole. One in 65,536 places has a
/// checksum of zero by chance, so the frame must also decode.
fn find_decodable_size(info: StreamInfo, bytes: &[u8]) -> Result<Option<usize>> {
    let mut decoder = FlacCodec::new(info, bytes)?.decoder()?;
    let mut checksum = Crc16Ansi::new(0);
    let mut tries = 0;

    for (index, &byte) in bytes.iter().enumerate() {
        checksum.process_byte(byte);
        if checksum.crc() != 0 {
            continue;
        }
        if guarded(NAME, || decoder.decode(&bytes[..=index]).map(drop)).is_ok() {
            return Ok(Some(index + 1));
        }
        tries += 1;
        if tries == MAX_TRIED_ENDS {
            break;
        }
    }
    Ok(None)
}

impl Packets for FlacFrames<'_> {
    fn next(&mut self) -> Result<Option<&[u8]>> {
        let header = self.input.read(self.offset, MAX_HEADER_BYTES)?;
        let Some(frame) = FlacFrame::parse(header) else {
            // Anything may follow the last frame, but the first must be where the metadata ends.
            if self.offset == 0 && header.len() == MAX_HEADER_BYTES {
                return Err(self.damage());
            }
            self.is_cut |= self.offset == 0 && !header.is_empty();
            return Ok(None);
        };
        let Some(size) = self.find_size(&frame)? else {
            return Ok(None);
        };

        let start = self.offset;
        self.offset += size as u64;
        self.position += frame.length;
        Ok(Some(self.input.read(start, size)?))
    }
}
