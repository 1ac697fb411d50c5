//! Reads the metadata of a FLAC file, and holds its frames against it.

use polyrate_storage::Data;

use super::frames::{Checksums, FlacFrames, MAGIC, NAME, find_first_frame};
use crate::error::Result;
use crate::model::entry::PROBE_BYTES;
use crate::model::header::Header;
use crate::model::note::{Note, NoteKind};
use crate::model::options::ReadOptions;
use crate::shared::binary::ByteOrder::Big;
use crate::shared::codec::flac::{FlacCodec, StreamInfo};
use crate::shared::codec::flac_frame::{FlacFrame, MAX_HEADER_BYTES};
use crate::shared::codec::interface::Codec;
use crate::shared::compressed::comments::Comments;
use crate::shared::compressed::decode::describe;
use crate::shared::compressed::packets::{PacketStream, Packets};
use crate::shared::compressed::tags;
use crate::shared::iff::MAX_CHUNKS;
use crate::shared::refusal::{cut_before_samples, damaged};

/// A block of metadata begins with a flag, seven bits of type, and three bytes of size.
const BLOCK_HEADER_BYTES: usize = 4;
const IS_LAST_BLOCK: u8 = 0x80;
const STREAMINFO: u8 = 0;
const COMMENTS: u8 = 4;
/// The last type that is defined.
const PICTURE: u8 = 6;

/// Whether the file has tags before the magic, or another block first, or begins with a frame
/// that describes itself, as a piece of a live stream does.
pub(super) fn has_marker(start: &[u8], data: Data<'_>) -> Result<bool> {
    let first_block = start.strip_prefix(MAGIC).and_then(<[u8]>::first);
    let first_frame = FlacFrame::parse(start);
    Ok(
        first_block.is_some_and(|kind| kind & !IS_LAST_BLOCK <= PICTURE)
            || first_frame.is_some_and(|frame| frame.hertz.is_some() && frame.bits.is_some())
            || tags::follows_id3v2(MAGIC, start, data)?,
    )
}

/// The blocks that matter. The others, such as cue sheets and pictures, are not even parsed.
#[derive(Default)]
struct Blocks {
    info: StreamInfo,
    comments: Comments,
    /// Where the frames begin.
    end: u64,
    /// The bytes of something else before them, in a piece of a stream that has no metadata.
    unread_bytes: usize,
}

impl Blocks {
    fn read(data: Data<'_>) -> Result<Self> {
        let mut blocks = Self {
            end: data.size() - tags::skip_id3v2(data)?.size(),
            ..Self::default()
        };
        if *data.read_at(blocks.end, MAGIC.len())? != *MAGIC {
            let start = data.read_at(blocks.end, PROBE_BYTES)?;
            if FlacFrame::parse(&start).is_none() {
                blocks.unread_bytes = find_first_frame(&start).unwrap_or(0);
                blocks.end += blocks.unread_bytes as u64;
            }
            return Ok(blocks);
        }
        blocks.end += MAGIC.len() as u64;

        for _ in 0..MAX_CHUNKS {
            let [kind, ref size @ ..] = *data.read_at(blocks.end, BLOCK_HEADER_BYTES)? else {
                return Err(cut_before_samples(NAME));
            };
            let size = Big.read(size);
            let start = blocks.end + BLOCK_HEADER_BYTES as u64;
            blocks.end = start + size;
            if blocks.end > data.size() {
                return Err(cut_before_samples(NAME));
            }

            match kind & !IS_LAST_BLOCK {
                STREAMINFO => {
                    blocks.info = StreamInfo::parse(&data.read_at(start, size as usize)?)?
                }
                COMMENTS => blocks.comments = Comments::parse(&data.read_at(start, size as usize)?),
                _ => {}
            }
            if kind & IS_LAST_BLOCK != 0 {
                return Ok(blocks);
            }
        }
        Err(damaged(NAME, "its metadata has no end"))
    }
}

pub(super) fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let blocks = Blocks::read(data)?;
    let info = blocks.info;
    let offset = blocks.end;
    let frame_bytes = tags::strip_end_tags(data.skip(offset))?;
    let size = frame_bytes.size();

    let first_header = frame_bytes.read_at(0, MAX_HEADER_BYTES)?;
    let first_frame = FlacFrame::parse(&first_header);
    let mut codec = match first_frame {
        Some(_) => FlacCodec::new(info, &first_header)?,
        None => FlacCodec::without_frames(info),
    };

    let mut frames = FlacFrames::new(frame_bytes, info, Checksums::WhenInDoubt);
    let mut length = 0;
    while let Some(frame) = frames.next()? {
        length += codec.count_samples(frame)?;
    }

    let stream = PacketStream::new(Box::new(codec), Some(0..length), move |data| {
        let frames = FlacFrames::new(data.part(offset, size), info, Checksums::Always);
        Ok(Box::new(frames))
    });
    let mut header = describe(NAME, vec![stream])?;

    if blocks.unread_bytes > 0 {
        let text = format!(
            "its first {} bytes are no whole frame, and were left out: it may have lost its start",
            blocks.unread_bytes
        );
        header.notes.push(Note::new(NoteKind::Incomplete, text));
    }
    if frames.is_cut {
        let cut = format!("it ends within a frame, after {length} samples");
        header.notes.push(options.keep_truncated(NAME, cut)?);
    } else if length < info.length {
        let note = explain_shortfall(&blocks, first_frame, length, options)?;
        header.notes.extend(note);
    }

    let metadata = &mut header.metadata;
    if metadata.speaker_mask.is_some() {
        metadata.speaker_mask = blocks.comments.speaker_mask().or(metadata.speaker_mask);
    }
    blocks.comments.store(metadata);
    Ok(header)
}

/// Decides on a file that ends with a whole frame, but has only `length` samples and states more.
fn explain_shortfall(
    blocks: &Blocks,
    first_frame: Option<FlacFrame>,
    length: u64,
    options: &ReadOptions,
) -> Result<Option<Note>> {
    let promised = blocks.info.length;
    let shortfall = format!("it promises {promised} samples, but holds {length}");

    if let Some(first) = first_frame {
        // The last piece of a recording that has been split states the length of them all.
        let possible_starts = [first.number, first.number * blocks.info.block_length];
        if possible_starts.contains(&(promised - length)) {
            return Ok(None);
        }

        // FFmpeg keeps the old length when it copies some of a file's frames.
        if blocks.comments.is_by_ffmpeg() {
            let text =
                format!("{shortfall}, as a piece does that FFmpeg has cut from a longer file");
            return Ok(Some(Note::new(NoteKind::Reading, text)));
        }
    }
    options.keep_truncated(NAME, shortfall).map(Some)
}
