//! The packets of a file's audio track, still compressed.

use std::io::ErrorKind::UnexpectedEof;
use std::io::{self, Read, Seek, SeekFrom};

use polyrate_storage::{Cursor, Data};
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters};
use symphonia::core::errors::{Error as CodecError, Result as CodecResult};
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, MediaSourceStreamOptions};
use symphonia::core::meta::RawValue;
use symphonia::core::packet::Packet;

use super::guard::{CONVERT_FIRST, guarded};
use super::id3;
use crate::error::Result;
use crate::fail;
use crate::model::metadata::Tag;

/// Makes Symphonia's reader for one kind of container.
type OpenContainer = for<'a> fn(MediaSourceStream<'a>) -> CodecResult<Box<dyn FormatReader + 'a>>;

/// How Symphonia reads one format.
#[derive(Debug)]
pub(crate) struct Container {
    /// The format, as a message names it.
    pub name: &'static str,
    pub open: OpenContainer,
    /// The codecs that are read from it.
    pub codecs: &'static [AudioCodecId],
    /// Whether the reader is told that it can seek.
    pub may_seek: bool,
    /// Whether the decoder removes the encoder's delay and padding by itself.
    pub decoder_trims: bool,
}

/// Our bytes, as Symphonia takes them.
struct MediaCursor<'a> {
    cursor: Cursor<'a>,
    may_seek: bool,
}

impl Read for MediaCursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.cursor.read(buffer)
    }
}

impl Seek for MediaCursor<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.cursor.seek(to)
    }
}

impl MediaSource for MediaCursor<'_> {
    fn is_seekable(&self) -> bool {
        self.may_seek
    }

    fn byte_len(&self) -> Option<u64> {
        self.may_seek.then_some(self.cursor.size())
    }
}

/// The packets of a file's default audio track, in order.
pub(crate) struct Packets<'a> {
    pub container: &'static Container,
    pub track: Track,
    pub codec: AudioCodecParameters,
    /// The tags among the container's headers.
    pub tags: Vec<Tag>,
    reader: Box<dyn FormatReader + 'a>,
}

impl<'a> Packets<'a> {
    /// Reads the headers of the file in `data`.
    pub fn open(container: &'static Container, data: Data<'a>) -> Result<Self> {
        let cursor = MediaCursor {
            cursor: id3::skip_tags(data)?.reader(),
            may_seek: container.may_seek,
        };
        let stream = MediaSourceStream::new(Box::new(cursor), MediaSourceStreamOptions::default());
        let mut reader = guarded(container.name, || (container.open)(stream))?;
        let tags = text_tags(reader.as_mut());

        if let Some(track) = reader.default_track(TrackType::Audio)
            && let Some(parameters) = &track.codec_params
            && let Some(codec) = parameters.audio()
            && container.codecs.contains(&codec.codec)
        {
            return Ok(Self {
                container,
                track: track.clone(),
                codec: codec.clone(),
                tags,
                reader,
            });
        }
        fail!(
            Unsupported,
            "the file holds Opus or another codec than FLAC, MP3 and Vorbis: {CONVERT_FIRST}"
        )
    }

    /// The next packet, or `None` where the file ends, even if that is too soon.
    pub fn next(&mut self) -> Result<Option<Packet>> {
        loop {
            let packet = guarded(self.container.name, || match self.reader.next_packet() {
                Err(CodecError::IoError(error)) if error.kind() == UnexpectedEof => Ok(None),
                other => other,
            })?;
            match packet {
                Some(packet) if packet.track_id != self.track.id => continue,
                ours_or_end => return Ok(ours_or_end),
            }
        }
    }

    /// Refuses a file that holds `length` samples a channel, if it promises more by over `slack`.
    pub fn check_promised_length(&self, length: u64, slack: u64) -> Result<()> {
        if let Some(promised) = self.track.num_frames
            && length + slack < promised
        {
            fail!(
                Input,
                "the {} file is truncated or damaged: it promises {promised} samples, but holds \
                 {length}. Get the whole file, or {CONVERT_FIRST}",
                self.container.name
            );
        }
        Ok(())
    }
}

/// The tags that `reader` has met so far, but for pictures and other binary values.
fn text_tags(reader: &mut dyn FormatReader) -> Vec<Tag> {
    let metadata = reader.metadata();
    let Some(revision) = metadata.current() else {
        return Vec::new();
    };
    let of_tracks = revision
        .per_track
        .iter()
        .flat_map(|track| &track.metadata.tags);

    let mut tags = Vec::new();
    for tag in revision.media.tags.iter().chain(of_tracks) {
        if let RawValue::String(value) = &tag.raw.value {
            tags.push(Tag {
                key: tag.raw.key.clone(),
                value: value.to_string(),
            });
        }
    }
    tags
}

/// The samples of each channel that `packet` decodes to, less those that its container trims.
pub(crate) fn trimmed_length(packet: &Packet) -> u64 {
    let trimmed = packet.trim_start.get() + packet.trim_end.get();
    packet.block_dur().get().saturating_sub(trimmed)
}
