//! ADPCM and MPEG audio in the `data` chunk of a WAV file.

use std::ops::Range;

use polyrate_storage::Data;

use super::fmt_chunk::{Compression, FmtChunk};
use crate::error::Result;
use crate::model::header::Header;
use crate::model::options::ReadOptions;
use crate::shared::buffered::BufferedData;
use crate::shared::codec::adpcm::{AdpcmCodec, AdpcmKind};
use crate::shared::compressed::decode::describe;
use crate::shared::compressed::mpeg_stream::read_frames;
use crate::shared::compressed::packets::{PacketStream, Packets};

/// The compressed sound of a file.
pub(super) struct CompressedChunk<'a> {
    /// The format, as a message names it.
    pub name: &'static str,
    pub fmt: &'a FmtChunk,
    pub compression: Compression,
    /// Where it begins.
    pub offset: u64,
    /// Its bytes; `None` for all that follow.
    pub size: Option<u64>,
    /// The samples of each channel, if a `fact` chunk states them.
    pub stated_length: Option<u64>,
}

impl CompressedChunk<'_> {
    /// The header of the file `data`.
    pub fn describe(&self, data: Data<'_>, options: &ReadOptions) -> Result<Header> {
        let present = data.part(self.offset, self.size.unwrap_or(u64::MAX)).size();
        let bytes = self.offset..self.offset + present;

        let mut cut_note = None;
        if let Some(size) = self.size
            && present < size
        {
            let cut = format!("its header promises {size} bytes of sound, but there are {present}");
            cut_note = Some(options.keep_truncated(self.name, cut)?);
        }

        let mut header = match self.compression {
            Compression::Adpcm(kind) => self.describe_adpcm(kind, bytes)?,
            Compression::Mpeg => read_frames(data, bytes, options)?,
        };
        if let Some(note) = cut_note {
            // The frames' own notes would only say the same.
            header.notes = vec![note];
        }
        Ok(header)
    }

    fn describe_adpcm(&self, kind: AdpcmKind, bytes: Range<u64>) -> Result<Header> {
        let block_size = self.fmt.block_size;
        let codec = AdpcmCodec::new(kind, self.fmt.hertz as u32, self.fmt.channels, block_size)?;
        let block_length = codec.samples_in(block_size) as u64;

        let size = bytes.end - bytes.start;
        let short_block_size = (size % block_size as u64) as usize;
        let short_block_length = codec.samples_in(short_block_size) as u64;
        let mut length = size / block_size as u64 * block_length + short_block_length;

        // The stated length leaves out the last block's padding. Any other is not to be trusted.
        if let Some(stated) = self.stated_length
            && stated <= length
            && length - stated < block_length
        {
            length = stated;
        }

        let stream = PacketStream::new(Box::new(codec), Some(0..length), move |data| {
            Ok(Box::new(AdpcmBlocks {
                input: BufferedData::new(data.part(bytes.start, size)),
                offset: 0,
                block_size,
            }))
        });
        describe(self.name, vec![stream])
    }
}

/// Blocks of one size, of which the last may be shorter.
struct AdpcmBlocks<'a> {
    input: BufferedData<'a>,
    offset: u64,
    block_size: usize,
}

impl Packets for AdpcmBlocks<'_> {
    fn next(&mut self) -> Result<Option<&[u8]>> {
        let block = self.input.read(self.offset, self.block_size)?;
        self.offset += block.len() as u64;
        Ok((!block.is_empty()).then_some(block))
    }
}
