//! Finds the main track of sound in an MP4 file, and gives its packets.

use polyrate_storage::Data;

use super::boxes::{Boxes, Mp4Box, NAME};
use super::description::codec_setup;
use super::fragments::FragmentPlaces;
use super::tables::TablePlaces;
use crate::error::Result;
use crate::fail;
use crate::shared::buffered::BufferedData;
use crate::shared::codec::setup::CodecSetup;
use crate::shared::compressed::packets::{MAX_PACKET_BYTES, Packets};
use crate::shared::refusal::{damaged, holds_no_sound};

/// Where a `hdlr` box has the kind of its track.
const HANDLER_OFFSET: u64 = 8;
/// The flag of a track that is played unless another is asked for.
const IS_ENABLED: u64 = 1;

/// The `moov` box, which describes all tracks.
fn find_movie(data: Data<'_>) -> Result<Mp4Box<'_>> {
    match Boxes::new(data).find(b"moov")? {
        Some(movie) if !movie.is_cut => Ok(movie),
        _ => fail!(
            Input,
            "the MP4 or M4A file is truncated, damaged or unfinished: it lacks the index (`moov`) \
             without which none of its sound can be found, not even by ffmpeg. Get the whole file"
        ),
    }
}

/// The `trak` boxes of sound.
fn sound_tracks(movie: Mp4Box<'_>) -> Result<Vec<Mp4Box<'_>>> {
    let mut tracks = Vec::new();
    let mut children = movie.children();
    while let Some(track) = children.find(b"trak")? {
        if let Some(handler) = track.find(&[b"mdia", b"hdlr"])?
            && *handler.body.read_at(HANDLER_OFFSET, 4)? == *b"soun"
        {
            tracks.push(track);
        }
    }
    Ok(tracks)
}

/// Whether the file is a film without sound, or a picture such as HEIC or AVIF.
pub(super) fn is_silent(data: Data<'_>) -> bool {
    match find_movie(data) {
        Ok(movie) => sound_tracks(movie).is_ok_and(|tracks| tracks.is_empty()),
        // A picture has this box in place of an index.
        Err(_) => matches!(Boxes::new(data).find(b"meta"), Ok(Some(_))),
    }
}

/// The track of sound that is read: the first that is enabled, or else the first.
pub(super) struct SoundTrack<'a> {
    data: Data<'a>,
    pub movie: Mp4Box<'a>,
    pub track: Mp4Box<'a>,
    /// Its `stbl` box.
    pub tables: Mp4Box<'a>,
    /// The rate of the clock that its times count in.
    pub ticks_per_second: u64,
    /// How many tracks of sound there are in all.
    pub track_count: usize,
}

impl<'a> SoundTrack<'a> {
    pub fn find(data: Data<'a>) -> Result<Self> {
        if is_silent(data) {
            return Err(holds_no_sound(NAME));
        }
        let movie = find_movie(data)?;
        let tracks = sound_tracks(movie)?;

        let mut main = *tracks.first().ok_or_else(|| holds_no_sound(NAME))?;
        for &track in &tracks {
            if track.child(b"tkhd")?.number(1, 3)? & IS_ENABLED != 0 {
                main = track;
                break;
            }
        }

        let media = main.child(b"mdia")?;
        Ok(Self {
            data,
            movie,
            track: main,
            tables: media.child(b"minf")?.child(b"stbl")?,
            ticks_per_second: media.child(b"mdhd")?.number_after_times()?,
            track_count: tracks.len(),
        })
    }

    pub fn codec_setup(&self) -> Result<CodecSetup> {
        codec_setup(self.tables.child(b"stsd")?, self.ticks_per_second)
    }

    /// Its packets. `frame_size` is the bytes of a frame, if it has plain samples.
    pub fn packets(&self, frame_size: Option<u64>) -> Result<Mp4Packets<'a>> {
        let mut fragments = None;
        if let Some(extends) = self.movie.find(&[b"mvex"])? {
            let id = self.track.child(b"tkhd")?.number_after_times()?;
            fragments = Some(FragmentPlaces::new(self.data, extends, id)?);
        }
        Ok(Mp4Packets {
            input: BufferedData::new(self.data),
            tables: TablePlaces::new(self.tables, frame_size)?,
            fragments,
            bytes_read: 0,
            lacks_a_packet: false,
        })
    }
}

/// The packets of a track: those of its tables, and then those of any fragments.
pub(super) struct Mp4Packets<'a> {
    input: BufferedData<'a>,
    tables: TablePlaces<'a>,
    pub fragments: Option<FragmentPlaces<'a>>,
    bytes_read: u64,
    /// Whether a packet has been found to lie past the end of the file.
    lacks_a_packet: bool,
}

impl Mp4Packets<'_> {
    /// Whether the packets have ended because the file did.
    pub fn is_cut(&self) -> bool {
        self.lacks_a_packet || self.fragments.as_ref().is_some_and(|places| places.is_cut)
    }
}

impl Packets for Mp4Packets<'_> {
    fn next(&mut self) -> Result<Option<&[u8]>> {
        let mut place = self.tables.next()?;
        if place.is_none()
            && let Some(fragments) = &mut self.fragments
        {
            place = fragments.next()?;
        }
        let Some(place) = place else {
            return Ok(None);
        };
        if place.offset.saturating_add(place.size) > self.input.size() {
            self.lacks_a_packet = true;
            return Ok(None);
        }

        // A short table could otherwise list the same bytes without end.
        self.bytes_read += place.size.max(1);
        if place.size > MAX_PACKET_BYTES || self.bytes_read > self.input.size() {
            return Err(damaged(NAME, "its packets overlap, or are too long"));
        }
        Ok(Some(self.input.read(place.offset, place.size as usize)?))
    }
}
