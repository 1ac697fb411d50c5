//! FLAC, MP3 and Ogg Vorbis, through Symphonia.
//!
//! A player skips what it cannot decode and stops where the file does. Here both are errors, so
//! the packets are first counted, without decoding, and compared with what the file promises.

use std::collections::HashMap;
use std::io::ErrorKind::UnexpectedEof;
use std::panic::{AssertUnwindSafe, catch_unwind};

use polyrate_core::{Dtype, Rate, Spec};
use symphonia::core::audio::Channels;
use symphonia::core::checksum::Crc32;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_FLAC, CODEC_ID_MP3, CODEC_ID_VORBIS};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as Fault;
use symphonia::core::formats::{FormatOptions, FormatReader, Track, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, Monitor, ReadOnlySource};
use symphonia::core::packet::Packet;
use symphonia::default::formats::{FlacReader, MpaReader, OggReader};

use crate::data::Peek;
use crate::detect::is_mp3;
use crate::header::{Body, frames};
use crate::wav::Speakers;
use crate::{Cursor, Data, Format, Header, Result, Samples, fail, pcm};

const CONVERT: &str = "convert it first, as with `ffmpeg -i FILE out.wav`";

impl MediaSource for Cursor<'_> {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.data.size())
    }
}

/// Calls the decoder, and turns its errors and its panics into ours.
fn guarded<T>(name: &str, call: impl FnOnce() -> Result<T, Fault>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(Fault::IoError(error))) if error.raw_os_error().is_some() => Err(error.into()),
        Ok(Err(Fault::IoError(error))) if error.kind() == UnexpectedEof => {
            fail!(Input, "the {name} file is truncated: get the whole file")
        }
        Ok(Err(Fault::ResetRequired)) => fail!(
            Unsupported,
            "the {name} file is a chain of several streams: {CONVERT}"
        ),
        Ok(Err(fault @ Fault::Unsupported(_))) => {
            fail!(
                Unsupported,
                "the {name} file is not read ({fault}): {CONVERT}"
            )
        }
        Ok(Err(fault)) => fail!(
            Input,
            "the {name} file is damaged ({fault}): get it again, or {CONVERT}"
        ),
        Err(_) => fail!(
            Input,
            "the {name} file is damaged: get it again, or {CONVERT}"
        ),
    }
}

/// `data` after its ID3 tags, whose pictures could be taken for frames.
fn untagged(mut data: Data<'_>) -> Result<Data<'_>> {
    while let [b'I', b'D', b'3', _, _, flags, a, b, c, d] = *data.peek(0, 10)? {
        let size = [a, b, c, d]
            .iter()
            .fold(0, |size, byte| size << 7 | u64::from(byte & 0x7f));
        data = data.part(10 + size + if flags & 0x10 == 0 { 0 } else { 10 }, u64::MAX);
    }
    Ok(data)
}

/// Checks that the pages of an Ogg file are all there and sound, up to one that ends a stream.
fn check_pages(mut data: Data<'_>) -> Result<()> {
    let (mut at, mut ended, mut numbers) = (0, false, HashMap::new());
    loop {
        let head = data.peek(at, 27 + 255)?;
        let sizes = head
            .get(26)
            .and_then(|&count| head[27..].get(..count.into()))
            .filter(|_| head.starts_with(b"OggS"));
        let size = sizes.map(|sizes| {
            27 + sizes
                .iter()
                .map(|&size| 1 + usize::from(size))
                .sum::<usize>()
        });
        let page = match size {
            None if ended => return Ok(()),
            _ => data.peek(at, size.unwrap_or(0))?,
        };
        let is_sound = Some(page.len()) == size && {
            let [stream, number, stated] =
                [14, 18, 22].map(|field| pcm::number(&page[field..][..4], false));
            let mut sum = Crc32::new(0);
            [&page[..22], &[0; 4], &page[26..]]
                .into_iter()
                .for_each(|part| sum.process_buf_bytes(part));
            // A recording of a live stream joins it after the headers, whose position is 0.
            let before =
                numbers.insert(stream, (number, page[6..14] == [0; 8] || page[5] & 4 != 0));
            u64::from(sum.crc()) == stated
                && before.is_none_or(|(last, may_jump)| may_jump || last + 1 == number)
        };
        if !is_sound {
            fail!(
                Input,
                "the Ogg file is truncated or damaged near byte {at}: get the whole file, or {CONVERT}"
            );
        }
        (at, ended) = (at + page.len() as u64, page[5] & 4 != 0);
    }
}

struct Packets<'a> {
    name: &'static str,
    reader: Box<dyn FormatReader + 'a>,
    track: Track,
    codec: AudioCodecParameters,
}

impl<'a> Packets<'a> {
    fn open(data: Data<'a>) -> Result<Self> {
        let mut data = untagged(data)?;
        let name = match &*data.peek(0, 4)? {
            b"fLaC" => "FLAC",
            b"OggS" => "Ogg",
            _ => "MP3",
        };
        if name == "MP3" && !is_mp3(&data.peek(0, 1 << 16)?) {
            fail!(
                Input,
                "no MP3 or FLAC follows the ID3 tag: the file is truncated, or else {CONVERT}"
            );
        }
        let stream =
            |source: Box<dyn MediaSource + 'a>| MediaSourceStream::new(source, Default::default());
        let (cursor, options) = (data.reader(), FormatOptions::default());
        let reader = guarded(name, || -> Result<Box<dyn FormatReader + 'a>, Fault> {
            Ok(match name {
                "FLAC" => Box::new(FlacReader::try_new(stream(Box::new(cursor)), options)?),
                "Ogg" => Box::new(OggReader::try_new(stream(Box::new(cursor)), options)?),
                // Where it can seek, this reader guesses a length from the bit rate.
                _ => Box::new(MpaReader::try_new(
                    stream(Box::new(ReadOnlySource::new(cursor))),
                    options,
                )?),
            })
        })?;
        let track = reader.default_track(TrackType::Audio).cloned();
        let codec = track
            .as_ref()
            .and_then(|track| track.codec_params.as_ref()?.audio().cloned());
        match track.zip(
            codec.filter(|codec| {
                [CODEC_ID_FLAC, CODEC_ID_MP3, CODEC_ID_VORBIS].contains(&codec.codec)
            }),
        ) {
            Some((track, codec)) => Ok(Self {
                name,
                reader,
                track,
                codec,
            }),
            None => fail!(
                Unsupported,
                "the file holds Opus or another codec than FLAC, MP3 and Vorbis: {CONVERT}"
            ),
        }
    }

    fn next(&mut self) -> Result<Option<Packet>> {
        loop {
            let packet = guarded(self.name, || match self.reader.next_packet() {
                Err(Fault::IoError(error)) if error.kind() == UnexpectedEof => Ok(None),
                other => other,
            })?;
            if packet
                .as_ref()
                .is_none_or(|packet| packet.track_id == self.track.id)
            {
                return Ok(packet);
            }
        }
    }

    /// The samples of each channel to skip, and then to keep.
    fn count(&mut self, data: Data<'_>) -> Result<(u64, u64)> {
        let (mut total, mut first, mut expected) = (0, true, None);
        let (name, codec, mut last) = (self.name, self.codec.codec, Box::default());
        while let Some(packet) = self.next()? {
            let trimmed = packet.trim_start.get() + packet.trim_end.get();
            total += match codec {
                CODEC_ID_MP3 => mp3_frame_samples(&packet.data),
                // A Vorbis packet overlaps the one before it, so the first gives nothing.
                CODEC_ID_VORBIS if std::mem::take(&mut first) => 0,
                _ => packet.block_dur().get().saturating_sub(trimmed),
            };
            let start = packet.pts.get();
            if name == "FLAC" && expected.is_some_and(|expected| expected != start) {
                fail!(
                    Input,
                    "the FLAC file is damaged near sample {total}: get it again"
                );
            }
            expected = start.checked_add_unsigned(packet.dur.get());
            last = packet.data;
        }
        if name == "FLAC" && self.track.num_frames.is_none() && ends_within_a_frame(data, &last)? {
            fail!(
                Input,
                "the FLAC file is truncated after {total} samples: get the whole file, or {CONVERT}"
            );
        }
        let (delay, padding) = match codec {
            CODEC_ID_MP3 => (
                self.track.delay.unwrap_or(0).into(),
                self.track.padding.unwrap_or(0).into(),
            ),
            _ => (0, 0),
        };
        let length = total.saturating_sub(delay + padding);
        // MP3 encoders differ on whether the frame that holds the count is counted.
        let slack = if codec == CODEC_ID_MP3 && delay == 0 {
            1152
        } else {
            0
        };
        match self.track.num_frames {
            Some(promised) if length + slack < promised => fail!(
                Input,
                "the {name} file is truncated or damaged: it promises {promised} samples, but holds {length}. Get \
                 the whole file, or {CONVERT}"
            ),
            _ => Ok((delay, length)),
        }
    }
}

/// Whether another FLAC frame begins after the `last` whole one. A file from a pipe states no
/// length, so nothing else shows that it was cut.
fn ends_within_a_frame(mut data: Data<'_>, last: &[u8]) -> Result<bool> {
    let tail = data.peek(data.size().saturating_sub(1 << 20), 1 << 20)?;
    let rest = memchr::memmem::rfind(&tail, last).map(|at| &tail[at + last.len()..]);
    Ok(matches!(rest, Some([0xff] | [0xff, 0xf8 | 0xf9, ..])))
}

fn mp3_frame_samples(frame: &[u8]) -> u64 {
    if frame.get(1).is_some_and(|version| version & 0x18 == 0x18) {
        1152
    } else {
        576
    }
}

pub(crate) fn inspect(data: Data<'_>) -> Result<Header> {
    let mut content = untagged(data)?;
    if *content.peek(0, 4)? == *b"OggS" {
        check_pages(content)?;
    }
    let mut packets = Packets::open(data)?;
    let (skip, length) = packets.count(data)?;
    let codec = &packets.codec;
    let (Some(hertz @ 1..), Some(channels)) = (
        codec.sample_rate,
        codec.channels.as_ref().filter(|set| set.count() > 0),
    ) else {
        fail!(
            Input,
            "the {} file is damaged: it states no rate or no channels",
            packets.name
        );
    };
    let dtype = match codec
        .bits_per_sample
        .filter(|_| codec.codec == CODEC_ID_FLAC)
    {
        None => Dtype::Float32,
        Some(..=16) => Dtype::Int16,
        Some(..=24) => Dtype::Int24,
        Some(_) => Dtype::Int32,
    };
    let spec = frames(dtype, length, channels.count())?
        .with_rate(Rate::hz(hertz.into())?)
        .with_audio(true);
    let mut header = Header::new(spec, Format::Wav, Body::Compressed { skip });
    if let Channels::Positioned(positions) = channels {
        // The first 18 positions are those of WAV.
        let mask = Some(positions.bits()).filter(|mask| channels.count() > 2 && *mask < 1 << 18);
        header.labels.speakers = mask.map(|mask| Speakers::new(mask as u32));
    }
    Ok(header)
}

pub(crate) struct Decoder<'a> {
    packets: Packets<'a>,
    decoder: Box<dyn AudioDecoder>,
    spec: Spec,
    /// The latest packet's samples, and how many of its bytes have been used.
    pending: Vec<u8>,
    at: usize,
    /// The bytes still to drop at the start, and still to give.
    skip: usize,
    left: usize,
}

impl<'a> Decoder<'a> {
    pub fn new(data: Data<'a>, spec: &Spec, skip: u64) -> Result<Self> {
        let packets = Packets::open(data)?;
        // MP3 is trimmed here: the decoder would drop all but the first of several joined files.
        let options = AudioDecoderOptions::default().gapless(packets.codec.codec != CODEC_ID_MP3);
        let make = || symphonia::default::get_codecs().make_audio_decoder(&packets.codec, &options);
        let decoder = guarded(packets.name, make)?;
        let skip =
            skip as usize * spec.shape()[1..].iter().product::<usize>() * spec.dtype().size();
        Ok(Self {
            packets,
            decoder,
            spec: spec.clone(),
            pending: Vec::new(),
            at: 0,
            skip,
            left: spec.bytes(),
        })
    }

    fn decode(&mut self) -> Result<()> {
        let name = self.packets.name;
        let Some(packet) = self.packets.next()? else {
            fail!(
                Input,
                "the {name} file is damaged: it holds fewer samples than its packets say"
            );
        };
        let (dtype, pending) = (self.spec.dtype(), &mut self.pending);
        let channels = guarded(name, || {
            let samples = self.decoder.decode(&packet)?;
            match dtype {
                Dtype::Float32 => samples.copy_bytes_to_vec_interleaved_as::<f32>(pending),
                Dtype::Int16 => samples.copy_bytes_to_vec_interleaved_as::<i16>(pending),
                _ => samples.copy_bytes_to_vec_interleaved_as::<i32>(pending),
            }
            Ok(samples.num_planes())
        })?;
        if channels != self.spec.shape()[1..].iter().product() {
            fail!(
                Unsupported,
                "the {name} file changes its number of channels midway: {CONVERT}"
            );
        }
        if dtype == Dtype::Int24 {
            for sample in self.pending.as_chunks_mut().0 {
                *sample = (i32::from_le_bytes(*sample) >> 8).to_le_bytes();
            }
        }
        self.at = self.skip.min(self.pending.len());
        self.skip -= self.at;
        Ok(())
    }
}

impl Samples for Decoder<'_> {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        let (wanted, mut filled) = (block.len().min(self.left), 0);
        while filled < wanted {
            if self.at == self.pending.len() {
                self.decode()?;
            }
            let count = (wanted - filled).min(self.pending.len() - self.at);
            block[filled..][..count].copy_from_slice(&self.pending[self.at..][..count]);
            (filled, self.at) = (filled + count, self.at + count);
        }
        self.left -= wanted;
        Ok(wanted)
    }
}
