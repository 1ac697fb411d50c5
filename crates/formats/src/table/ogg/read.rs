//! Counts the samples of an Ogg file, and works out which of them its positions leave out.

use std::ops::Range;

use polyrate_storage::Data;

use super::headers::{OggCodec, StreamHeaders, find_sound};
use super::packets::{OggPackets, PageChecks, StreamEnd};
use super::pages::{NAME, Page};
use crate::error::Result;
use crate::model::header::Header;
use crate::model::note::{Note, NoteKind};
use crate::model::options::ReadOptions;
use crate::shared::compressed::comments::Comments;
use crate::shared::compressed::decode::describe;
use crate::shared::compressed::packets::{PacketStream, Packets, note_on_tracks};
use crate::shared::compressed::tags;
use crate::shared::refusal::{cut_before_samples, holds_no_sound};

/// The first byte of a FLAC frame, which no block of metadata begins with.
const FLAC_SYNC: u8 = 0xff;

/// The end of a page's last packet, by the samples that were counted and by the page's word.
#[derive(Clone, Copy, Debug, Default)]
struct PageEnd {
    counted: u64,
    stated: i64,
}

/// The ends of the pages that say something about trimming.
#[derive(Default)]
struct PageEnds {
    first: Option<PageEnd>,
    last_but_one: PageEnd,
    last: PageEnd,
    count: u64,
    /// The samples in the last packet.
    last_packet_length: u64,
}

impl PageEnds {
    fn push(&mut self, end: PageEnd) {
        self.first.get_or_insert(end);
        self.last_but_one = self.last;
        self.last = end;
        self.count += 1;
    }

    /// The samples that a first page of Vorbis leaves out, by stating fewer than it holds. If it
    /// is also the last page, those are at the end instead (Vorbis I, appendix A.2).
    fn leading(&self) -> u64 {
        match self.first {
            Some(first) if self.count > 1 && first.stated >= 0 => {
                first.counted.saturating_sub(first.stated as u64)
            }
            _ => 0,
        }
    }

    /// The samples that the last page leaves out. Only its own step is looked at, because a file
    /// that was cut or remuxed begins at any position, and has positions that are rounded.
    fn trailing(&self) -> u64 {
        let counted = self.last.counted - self.last_but_one.counted;
        let stated = self.last.stated.saturating_sub(self.last_but_one.stated);
        match u64::try_from(stated) {
            Ok(stated) => counted.saturating_sub(stated),
            Err(_) => 0,
        }
    }
}

/// One stream of sound. A file has several in a row if it is a *chain*.
struct ChainLink {
    codec: OggCodec,
    /// `None` if it has no packet of sound.
    stream: Option<PacketStream>,
    comments: Comments,
    is_by_ffmpeg: bool,
    end: StreamEnd,
}

impl ChainLink {
    fn read(data: Data<'_>, first_page: Page) -> Result<Self> {
        let mut packets = OggPackets::new(data, first_page.clone(), PageChecks::Verify);
        let headers = StreamHeaders::read(&mut packets)?;
        let mut link = Self {
            codec: headers.codec,
            stream: None,
            is_by_ffmpeg: headers.comments.is_by_ffmpeg(),
            comments: headers.comments,
            end: StreamEnd::Marked,
        };

        let mut header_count = headers.count;
        let first_packet = loop {
            match packets.next()? {
                Some([first, ..]) if link.codec == OggCodec::Flac && *first != FLAC_SYNC => {
                    header_count += 1;
                }
                other => break other,
            }
        };
        let Some(first_packet) = first_packet else {
            link.end = packets.end;
            return Ok(link);
        };

        let mut codec = headers.setup.into_codec(first_packet)?;
        let mut page_ends = PageEnds {
            last_packet_length: codec.count_samples(first_packet)?,
            ..PageEnds::default()
        };
        let mut length = 0;
        loop {
            length += page_ends.last_packet_length;
            if packets.is_last_in_page() {
                page_ends.push(PageEnd {
                    counted: length,
                    stated: packets.page.granule_position,
                });
            }
            match packets.next()? {
                Some(packet) => page_ends.last_packet_length = codec.count_samples(packet)?,
                None => break,
            }
        }

        let mut kept = link.kept(&page_ends, codec.delay());
        if !packets.page.ends_stream() {
            kept.end = length;
        }
        link.end = packets.end;
        link.stream = Some(PacketStream::new(codec, [kept], move |data| {
            let mut packets = OggPackets::new(data, first_page.clone(), PageChecks::Skip);
            for _ in 0..header_count {
                packets.next()?;
            }
            Ok(Box::new(packets))
        }));
        Ok(link)
    }

    /// The samples that are the signal, in a stream whose header states `delay`.
    fn kept(&self, page_ends: &PageEnds, delay: u64) -> Range<u64> {
        let mut leading = page_ends.leading();
        let mut trailing = page_ends.trailing();

        // A piece that FFmpeg has cut may begin before position 0. It plays those samples, and
        // only ever means to leave out part of the last packet.
        if self.is_by_ffmpeg {
            leading = 0;
            if trailing > page_ends.last_packet_length {
                trailing = 0;
            }
        }

        let length = page_ends.last.counted;
        match self.codec {
            OggCodec::Flac => 0..length,
            OggCodec::Opus => delay..length - trailing,
            OggCodec::Vorbis => leading..length - trailing,
        }
    }

    /// Refuses a last stream that is not whole, or gives the note on it.
    fn check_end(&self, options: &ReadOptions) -> Result<Option<Note>> {
        let cut = match self.end {
            StreamEnd::Marked | StreamEnd::Chained(_) => return Ok(None),
            // FFmpeg's segmenter never marks the end, nor do many programs that record Opus live.
            StreamEnd::Unmarked if self.is_by_ffmpeg || self.codec == OggCodec::Opus => {
                let text = "its last page is not marked as the last: it is a piece of a stream, or \
                            truncated";
                return Ok(Some(Note::new(NoteKind::Reading, text)));
            }
            StreamEnd::Unmarked => "its last page is not marked as the last",
            StreamEnd::Cut => "it ends within a page",
        };
        options.keep_truncated(NAME, cut).map(Some)
    }
}

/// Whether the file has streams, of which none is sound.
pub(super) fn is_silent(data: Data<'_>) -> bool {
    matches!(find_sound(data, 0), Ok(None))
}

pub(super) fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let offset = data.size() - tags::skip_id3v2(data)?.size();
    let sound = find_sound(data, offset)?.ok_or_else(|| holds_no_sound(NAME))?;
    let mut link = ChainLink::read(data, sound.first_page)?;
    let comments = std::mem::take(&mut link.comments);

    let mut streams = Vec::from_iter(link.stream.take());
    while let StreamEnd::Chained(offset) = link.end {
        let next = find_sound(data, offset)?.ok_or_else(|| holds_no_sound(NAME))?;
        link = ChainLink::read(data, next.first_page)?;
        streams.extend(link.stream.take());
    }
    if streams.is_empty() {
        return Err(cut_before_samples(NAME));
    }

    let mut header = describe(NAME, streams)?;
    header.notes.extend(link.check_end(options)?);
    header.notes.extend(note_on_tracks(sound.count));
    comments.store(&mut header.metadata);
    Ok(header)
}
