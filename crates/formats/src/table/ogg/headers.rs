//! Finds the stream of sound among those of an Ogg file, and reads its codec's headers.

use polyrate_storage::Data;

use super::packets::OggPackets;
use super::pages::{NAME, Page, PageOrEnd, damage_near};
use crate::error::Result;
use crate::shared::buffered::BufferedData;
use crate::shared::codec::flac::StreamInfo;
use crate::shared::codec::opus::{self, OpusCodec};
use crate::shared::codec::setup::CodecSetup;
use crate::shared::codec::vorbis::{self, VorbisCodec};
use crate::shared::compressed::comments::Comments;
use crate::shared::compressed::packets::Packets;
use crate::shared::refusal::{cut_before_samples, holds_unread};

const FLAC_MAGIC: &[u8] = b"\x7fFLAC";
/// Where STREAMINFO lies in FLAC's first packet (RFC 9639, section 10.1).
const FLAC_STREAMINFO_OFFSET: usize = 17;
/// FLAC's second packet is the comments, behind the header of a block.
const FLAC_BLOCK_HEADER_BYTES: usize = 4;

/// How the first packet begins in the streams that hold pictures, text or an index.
const SILENT_MAGICS: [&[u8]; 7] = [
    b"\x80theora",
    b"\x80daala",
    b"\x80kate",
    b"\x01video",
    b"OVP80",
    b"BBCD\0",
    b"fishead\0",
];
/// More than the longest magic.
const MAGIC_BYTES: usize = 16;

/// The codecs that are read from Ogg.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OggCodec {
    Flac,
    Opus,
    Vorbis,
}

/// The streams of sound that begin together.
pub(super) struct SoundStreams {
    /// The first page of the first of them.
    pub first_page: Page,
    pub count: usize,
}

/// The streams of sound that begin at `offset`, or `None` if only other streams do.
pub(super) fn find_sound(data: Data<'_>, mut offset: u64) -> Result<Option<SoundStreams>> {
    let mut input = BufferedData::new(data);
    let mut found: Option<SoundStreams> = None;
    let start = offset;

    loop {
        let page = match Page::read(&mut input, offset)? {
            PageOrEnd::Page(page) if page.begins_stream() => page,
            PageOrEnd::Page(_) if offset > start => return Ok(found),
            PageOrEnd::CutPage => return Err(cut_before_samples(NAME)),
            PageOrEnd::NoPage if offset >= data.size() => return Err(cut_before_samples(NAME)),
            PageOrEnd::Page(_) | PageOrEnd::NoPage => return Err(damage_near(offset)),
        };
        page.verify(&mut input)?;
        offset = page.body.end;

        let magic = input.read(page.body.start, MAGIC_BYTES)?;
        if !SILENT_MAGICS.iter().any(|other| magic.starts_with(other)) {
            let streams = found.get_or_insert(SoundStreams {
                first_page: page,
                count: 0,
            });
            streams.count += 1;
        }
    }
}

/// What the packets before the sound say.
pub(super) struct StreamHeaders {
    pub codec: OggCodec,
    pub setup: CodecSetup,
    pub comments: Comments,
    /// How many packets they are.
    pub count: u64,
}

fn next_header<'p>(packets: &'p mut OggPackets<'_>) -> Result<&'p [u8]> {
    packets.next()?.ok_or_else(|| cut_before_samples(NAME))
}

impl StreamHeaders {
    /// Takes the headers from `packets`. FLAC may have more of them, which are left.
    pub fn read(packets: &mut OggPackets<'_>) -> Result<Self> {
        let first = next_header(packets)?.to_vec();
        let mut read_comments = |offset: usize| -> Result<Comments> {
            let packet = next_header(packets)?;
            Ok(Comments::parse(packet.get(offset..).unwrap_or_default()))
        };

        if first.starts_with(opus::HEAD_MAGIC) {
            Ok(Self {
                codec: OggCodec::Opus,
                setup: CodecSetup::Opus(OpusCodec::from_head(&first)?),
                comments: read_comments(b"OpusTags".len())?,
                count: 2,
            })
        } else if first.starts_with(vorbis::IDENTIFICATION_MAGIC) {
            Ok(Self {
                codec: OggCodec::Vorbis,
                comments: read_comments(vorbis::COMMENTS_MAGIC.len())?,
                setup: CodecSetup::Vorbis(VorbisCodec::new(&first, next_header(packets)?)?),
                count: 3,
            })
        } else if first.starts_with(FLAC_MAGIC) {
            let block = first.get(FLAC_STREAMINFO_OFFSET..).unwrap_or_default();
            Ok(Self {
                codec: OggCodec::Flac,
                setup: CodecSetup::Flac(StreamInfo::parse(block)?),
                comments: read_comments(FLAC_BLOCK_HEADER_BYTES)?,
                count: 2,
            })
        } else if first.starts_with(b"Speex") {
            Err(holds_unread(NAME, "Speex"))
        } else {
            Err(holds_unread(
                NAME,
                "another codec than Vorbis, Opus and FLAC",
            ))
        }
    }
}
