//! Writes FLAC (RFC 9639) block by block, with about the search that `flac -5` makes.
//!
//! The encoder is our own because those in Rust took three to four times as long as libFLAC, which
//! is as long as all the rest of a conversion, and libFLAC's crate needs CMake.

mod bits;
mod comments;
mod frame;
mod lpc;
mod predictor;
mod rice;
mod subframe;

use std::fmt;
use std::ops::RangeInclusive;

use polyrate_core::{Dtype, Spec};
use symphonia::core::checksum::Md5;
use symphonia::core::io::Monitor;

use self::comments::comment_block;
use self::frame::{BLOCK_LENGTH, FrameEncoder, StreamShape};
use crate::error::Result;
use crate::fail;
use crate::model::entry::{Arrangement, Writing};
use crate::model::metadata::Metadata;
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};
use crate::shared::pcm::coding::StoredType;
use crate::shared::pcm::write::pack;

const MAGIC: &[u8] = b"fLaC";

// The types of metadata block, and the flag of the last one.
const STREAMINFO: u8 = 0;
const VORBIS_COMMENT: u8 = 4;
const LAST_BLOCK: u8 = 0x80;

/// A metadata block states its size in 24 bits.
const MAX_METADATA_BYTES: usize = (1 << 24) - 1;

// The widths of the fields that STREAMINFO packs into one word.
const RATE_BITS: u32 = 20;
const CHANNEL_BITS: u32 = 3;
const DEPTH_BITS: u32 = 5;
const LENGTH_BITS: u32 = 36;

const MAX_CHANNELS: usize = 1 << CHANNEL_BITS;

pub(super) const WRITING: Writing = Writing {
    dtypes: &[Dtype::Int16, Dtype::Int24, Dtype::Int32],
    nearest_dtype,
    arrangement: Arrangement::Interleaved,
    is_full_scale: true,
    whole_rate_bits: Some(RATE_BITS),
    // The format allows an unknown length, but Python's soundfile cannot read such a file.
    needs_length: true,
    create: create_writer,
};

/// Lossy audio has no more than 16 bits to keep. Few programs read more than 24.
fn nearest_dtype(input: &Spec, metadata: &Metadata) -> Option<Dtype> {
    let dtype = input.dtype();
    if dtype.is_complex() {
        None
    } else if metadata.is_lossy || dtype.size() <= Dtype::Int16.size() {
        Some(Dtype::Int16)
    } else {
        Some(Dtype::Int24)
    }
}

struct FlacWriter {
    dtype: Dtype,
    shape: StreamShape,
    /// The samples of each channel.
    length: u64,
    /// The block of comments, with its header.
    comments: Vec<u8>,
    frames: FrameEncoder,
    /// The samples that do not fill a block yet.
    pending: Vec<u8>,
    /// The bytes of the shortest and the longest frame so far.
    frame_sizes: Option<RangeInclusive<usize>>,
    /// The checksum of the samples so far, or of all if they have been previewed.
    md5: Md5,
    is_previewed: bool,
}

fn create_writer(target: &WriteTarget<'_>) -> Result<Box<dyn Writer>> {
    let channels = target.channels;
    if !(1..=MAX_CHANNELS).contains(&channels) {
        fail!(
            Parameter,
            "FLAC holds from 1 to {MAX_CHANNELS} channels, not {channels}: check `axis`, or set \
             `format` to wav or npy"
        );
    }
    if target.length >> LENGTH_BITS != 0 {
        fail!(
            Parameter,
            "FLAC holds fewer than 2^{LENGTH_BITS} samples of each channel, not {}: set `format` \
             to wav",
            target.length
        );
    }
    let comments = comment_block(target.metadata, channels);
    if comments.len() > MAX_METADATA_BYTES {
        fail!(
            Limit,
            "the tags are past FLAC's limit of 16 MiB: set `format` to wav, which leaves them out"
        );
    }

    let dtype = target.spec.dtype();
    let shape = StreamShape {
        hertz: target.whole_rate()?,
        channels,
        depth: 8 * StoredType::packed(dtype).size() as u32,
    };
    Ok(Box::new(FlacWriter {
        dtype,
        shape,
        length: target.length,
        comments: metadata_block(LAST_BLOCK | VORBIS_COMMENT, &comments),
        frames: FrameEncoder::new(shape),
        pending: Vec::new(),
        frame_sizes: None,
        md5: Md5::default(),
        is_previewed: false,
    }))
}

fn three_bytes(size: usize) -> [u8; 3] {
    let [_, low_bytes @ ..] = (size as u32).to_be_bytes();
    low_bytes
}

fn metadata_block(kind: u8, content: &[u8]) -> Vec<u8> {
    [&[kind][..], &three_bytes(content.len()), content].concat()
}

impl FlacWriter {
    /// The start of the file, to the end of STREAMINFO. What is not known yet is zero.
    fn head(&self, md5: Option<[u8; 16]>) -> Vec<u8> {
        let block_length = (BLOCK_LENGTH as u16).to_be_bytes();
        let frame_sizes = self.frame_sizes.clone().unwrap_or(0..=0);

        let mut word = u64::from(self.shape.hertz);
        word = word << CHANNEL_BITS | (self.shape.channels as u64 - 1);
        word = word << DEPTH_BITS | u64::from(self.shape.depth - 1);
        word = word << LENGTH_BITS | self.length;

        // The shortest block and the longest, where the last one does not count.
        let mut info = block_length.repeat(2);
        info.extend(three_bytes(*frame_sizes.start()));
        info.extend(three_bytes(*frame_sizes.end()));
        info.extend(word.to_be_bytes());
        info.extend(md5.unwrap_or_default());
        [MAGIC, &metadata_block(STREAMINFO, &info)].concat()
    }

    /// The bytes that a whole block takes in memory.
    fn block_bytes(&self) -> usize {
        BLOCK_LENGTH * self.shape.channels * self.dtype.size()
    }

    /// The checksum covers interleaved little-endian samples, as WAV would hold them.
    fn add_to_md5(&mut self, samples: &[u8]) {
        let mut scratch = Vec::new();
        for block in samples.chunks(self.block_bytes()) {
            let packed = pack(self.dtype, block, &mut scratch);
            self.md5.process_buf_bytes(packed);
        }
    }

    /// Appends the frame for the pending samples.
    fn encode_pending(&mut self, out: &mut Vec<u8>) {
        let channels = if self.dtype == Dtype::Int16 {
            let widen = |bytes| i16::from_le_bytes(bytes).into();
            split_channels(&self.pending, self.shape.channels, widen)
        } else {
            split_channels(&self.pending, self.shape.channels, i32::from_le_bytes)
        };
        self.pending.clear();

        let start = out.len();
        self.frames.encode(channels, out);
        let size = out.len() - start;
        self.frame_sizes = Some(match &self.frame_sizes {
            Some(sizes) => size.min(*sizes.start())..=size.max(*sizes.end()),
            None => size..=size,
        });
    }
}

/// The samples of each of `channels`, from interleaved ones of `SIZE` bytes.
fn split_channels<const SIZE: usize>(
    bytes: &[u8],
    channels: usize,
    read: impl Fn([u8; SIZE]) -> i32,
) -> Vec<Vec<i32>> {
    let (samples, _) = bytes.as_chunks();
    // Without a stride, the compiler makes vector code of the loop.
    if channels == 1 {
        return vec![samples.iter().map(|&sample| read(sample)).collect()];
    }

    let one_channel = |channel: usize| {
        let instants = samples.chunks_exact(channels);
        instants.map(|instant| read(instant[channel])).collect()
    };
    (0..channels).map(one_channel).collect()
}

impl Writer for FlacWriter {
    fn size(&self) -> FileSize {
        let head_bytes = self.head(None).len() + self.comments.len();
        FileSize::AtMost(head_bytes as u64 + self.shape.max_bytes(self.length))
    }

    fn preview(&mut self, samples: &[u8]) {
        self.add_to_md5(samples);
        self.is_previewed = true;
    }

    fn start(&mut self, _length: Length) -> Result<Vec<u8>> {
        let mut head = if self.is_previewed {
            self.head(Some(self.md5.md5()))
        } else {
            self.head(None)
        };
        head.extend(&self.comments);
        Ok(head)
    }

    fn encode<'a>(&mut self, samples: &'a [u8], scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        if !self.is_previewed {
            self.add_to_md5(samples);
        }

        let mut rest = samples;
        while let Some((part, later)) =
            rest.split_at_checked(self.block_bytes() - self.pending.len())
        {
            self.pending.extend(part);
            self.encode_pending(scratch);
            rest = later;
        }
        self.pending.extend(rest);
        Ok(scratch)
    }

    fn finish(mut self: Box<Self>) -> Result<Trailer> {
        let mut tail = Vec::new();
        if !self.pending.is_empty() {
            self.encode_pending(&mut tail);
        }
        Ok(Trailer {
            tail,
            final_head: Some(self.head(Some(self.md5.md5()))),
            ..Trailer::default()
        })
    }
}

impl fmt::Debug for FlacWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FlacWriter")
            .field("shape", &self.shape)
            .finish_non_exhaustive()
    }
}
