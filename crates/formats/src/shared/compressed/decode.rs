//! Describes sound whose packets have been counted, and decodes it.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use polyrate_core::Rate;
use polyrate_storage::Data;

use super::packets::{PacketStream, Packets};
use crate::error::Result;
use crate::model::header::{Header, Reader, Samples, interleaved_spec};
use crate::shared::codec::interface::{PacketDecoder, guarded};
use crate::shared::refusal::{changes_midway, cut_before_samples, damaged};

/// The header of a file of the format `name`, whose signal is `streams` one after the other.
pub(crate) fn describe(name: &str, streams: Vec<PacketStream>) -> Result<Header> {
    let Some(first) = streams.first() else {
        return Err(cut_before_samples(name));
    };
    let format = first.codec.format();
    if format.hertz == 0 || format.channels == 0 {
        return Err(damaged(name, "it states no rate or no channels"));
    }
    if streams.iter().any(|stream| stream.codec.format() != format) {
        return Err(changes_midway(name));
    }

    let is_lossy = first.codec.is_lossy();
    let length = streams.iter().map(PacketStream::length).sum();
    let spec = interleaved_spec(format.dtype, length, format.channels)?
        .with_rate(Rate::hz(format.hertz.into())?)
        .with_audio(true);
    let reader = CompressedReader {
        streams: streams.into_iter().map(Arc::new).collect(),
    };

    let mut header = Header::new(spec, reader);
    header.metadata.speaker_mask = format.speaker_mask;
    header.metadata.is_lossy = is_lossy;
    Ok(header)
}

struct CompressedReader {
    streams: Vec<Arc<PacketStream>>,
}

impl fmt::Debug for CompressedReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CompressedReader").finish_non_exhaustive()
    }
}

impl Reader for CompressedReader {
    fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        Ok(Box::new(DecodedSamples {
            data,
            later_streams: self.streams.clone().into_iter(),
            current: None,
            left_over: Vec::new(),
            left_over_start: 0,
        }))
    }
}

/// A stream that is being decoded.
struct RunningStream<'a> {
    stream: Arc<PacketStream>,
    packets: Box<dyn Packets + 'a>,
    decoder: Box<dyn PacketDecoder>,
    /// The samples of each channel that have been decoded.
    position: u64,
    /// How many of the stream's kept ranges have been delivered in full.
    finished_ranges: usize,
}

impl<'a> RunningStream<'a> {
    fn start(stream: Arc<PacketStream>, data: Data<'a>) -> Result<Self> {
        Ok(Self {
            packets: (stream.open)(data)?,
            decoder: guarded(stream.codec.name(), || stream.codec.decoder())?,
            stream,
            position: 0,
            finished_ranges: 0,
        })
    }

    fn is_finished(&self) -> bool {
        self.finished_ranges == self.stream.kept.len()
    }

    /// Decodes the next packet, and hands the samples that are kept to `deliver`.
    fn decode_packet(&mut self, mut deliver: impl FnMut(&[u8])) -> Result<()> {
        let name = self.stream.codec.name();
        let Some(packet) = self.packets.next()? else {
            return Err(damaged(name, "it holds fewer samples than its packets say"));
        };
        if packet.is_empty() {
            return Ok(());
        }
        let decoder = &mut self.decoder;
        let samples = guarded(name, move || decoder.decode(packet))?;

        let frame_size = self.stream.codec.format().frame_size();
        let decoded = self.position..self.position + (samples.len() / frame_size) as u64;
        self.position = decoded.end;
        let offset_of = |sample: u64| {
            (sample.clamp(decoded.start, decoded.end) - decoded.start) as usize * frame_size
        };

        for &Range { start, end } in &self.stream.kept[self.finished_ranges..] {
            deliver(&samples[offset_of(start)..offset_of(end)]);
            if end > decoded.end {
                break;
            }
            self.finished_ranges += 1;
        }
        Ok(())
    }
}

struct DecodedSamples<'a> {
    data: Data<'a>,
    later_streams: std::vec::IntoIter<Arc<PacketStream>>,
    current: Option<RunningStream<'a>>,
    /// The samples of the latest packet that did not fit the latest block.
    left_over: Vec<u8>,
    /// The bytes of `left_over` that have been delivered since.
    left_over_start: usize,
}

/// Copies as much of `samples` as fits to the start of `room`, which then is the room after them.
/// Returns the count.
fn fill(room: &mut &mut [u8], samples: &[u8]) -> usize {
    let count = samples.len().min(room.len());
    let (filled, rest) = std::mem::take(room).split_at_mut(count);
    filled.copy_from_slice(&samples[..count]);
    *room = rest;
    count
}

impl Samples for DecodedSamples<'_> {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        let size = block.len();
        let mut room = block;
        self.left_over_start += fill(&mut room, &self.left_over[self.left_over_start..]);

        while !room.is_empty() {
            match &mut self.current {
                Some(current) if !current.is_finished() => {
                    self.left_over.clear();
                    self.left_over_start = 0;
                    current.decode_packet(|samples| {
                        let count = fill(&mut room, samples);
                        self.left_over.extend(&samples[count..]);
                    })?;
                }
                _ => match self.later_streams.next() {
                    Some(next) => self.current = Some(RunningStream::start(next, self.data)?),
                    None => break,
                },
            }
        }
        Ok(size - room.len())
    }
}
