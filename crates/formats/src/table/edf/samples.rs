//! Reads signals of one rate from a run of records, as interleaved physical values.

use std::ops::Range;

use polyrate_core::Dtype;
use polyrate_storage::Data;

use super::fields::Flavour;
use super::records::{RecordBuffer, RecordGrid};
use crate::error::Result;
use crate::model::frames::{FrameSamples, FrameSource};
use crate::model::header::{Reader, Samples};

/// The bytes that are interleaved at a time: few enough to stay in the cache.
const STEP_BYTES: usize = 1 << 15;

/// The fewest instants of a step, so that each signal has a run of samples however many there are.
const MIN_STEP_FRAMES: usize = 32;

/// The multiply-adds that take about as long as scaling and moving one sample.
const DECODING_COST: f64 = 20.0;

/// Where a signal lies in each record, and what its integers stand for.
#[derive(Clone, Copy, Debug)]
pub(super) struct StoredSignal {
    pub offset: u64,
    pub samples_per_record: u64,
    pub step: f64,
    pub zero: f64,
}

/// Some signals that have the same number of samples in a record.
#[derive(Clone, Debug)]
pub(super) struct SignalsReader {
    pub flavour: Flavour,
    pub grid: RecordGrid,
    pub records: Range<u64>,
    /// There is at least one.
    pub signals: Vec<StoredSignal>,
    /// `float32` or `float64`.
    pub dtype: Dtype,
}

impl SignalsReader {
    pub fn samples_per_record(&self) -> u64 {
        self.signals[0].samples_per_record
    }

    /// The bytes of a record within which the signals lie.
    fn span(&self) -> Range<u64> {
        let offsets = || self.signals.iter().map(|signal| signal.offset);
        let size = self.samples_per_record() * self.flavour.sample_bytes() as u64;
        offsets().min().unwrap_or(0)..offsets().max().unwrap_or(0) + size
    }
}

impl Reader for SignalsReader {
    fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        Ok(Box::new(FrameSamples::new(RecordFrames {
            records: RecordBuffer::new(data, self.grid, self.span()),
            reader: self.clone(),
            record: self.records.start,
            frame: 0,
        })))
    }

    fn cost_per_sample(&self) -> f64 {
        DECODING_COST
    }
}

struct RecordFrames<'a> {
    reader: SignalsReader,
    records: RecordBuffer<'a>,
    /// The record of the next instant, and its place in that.
    record: u64,
    frame: u64,
}

impl FrameSource for RecordFrames<'_> {
    fn frame_size(&self) -> usize {
        self.reader.signals.len() * self.reader.dtype.size()
    }

    fn read_frames(&mut self, out: &mut [u8]) -> Result<usize> {
        let reader = &self.reader;
        if self.record == reader.records.end {
            return Ok(0);
        }
        let sample_bytes = reader.flavour.sample_bytes();
        let frame_size = self.frame_size();

        let left = reader.samples_per_record() - self.frame;
        let step_frames = (STEP_BYTES / frame_size).max(MIN_STEP_FRAMES);
        let frames = left.min((out.len() / frame_size).min(step_frames) as u64) as usize;
        let out = &mut out[..frames * frame_size];

        for (channel, signal) in reader.signals.iter().enumerate() {
            let offset = signal.offset + self.frame * sample_bytes as u64;
            let stored = self
                .records
                .read(self.record, offset, frames * sample_bytes)?;
            let out = &mut out[channel * reader.dtype.size()..];
            decode(reader, signal, stored, out);
        }

        self.frame += frames as u64;
        if self.frame == reader.samples_per_record() {
            self.record += 1;
            self.frame = 0;
        }
        Ok(frames * frame_size)
    }
}

/// Puts the physical values of one signal into `out`, a frame apart.
fn decode(reader: &SignalsReader, signal: &StoredSignal, stored: &[u8], out: &mut [u8]) {
    let channels = reader.signals.len();
    let physical = |digital: i32| f64::from(digital) * signal.step + signal.zero;
    let of_edf = |bytes| physical(i16::from_le_bytes(bytes).into());
    // Shifting the 24 bits down from the top extends their sign.
    let of_bdf =
        |[low, middle, high]: [u8; 3]| physical(i32::from_le_bytes([0, low, middle, high]) >> 8);

    match reader.flavour {
        Flavour::Edf if reader.dtype == Dtype::Float32 => {
            scatter(stored, out, channels, |d| (of_edf(d) as f32).to_le_bytes());
        }
        Flavour::Bdf if reader.dtype == Dtype::Float32 => {
            scatter(stored, out, channels, |d| (of_bdf(d) as f32).to_le_bytes());
        }
        Flavour::Edf => scatter(stored, out, channels, |d| of_edf(d).to_le_bytes()),
        Flavour::Bdf => scatter(stored, out, channels, |d| of_bdf(d).to_le_bytes()),
    }
}

fn scatter<const FROM: usize, const TO: usize>(
    from: &[u8],
    to: &mut [u8],
    stride: usize,
    convert: impl Fn([u8; FROM]) -> [u8; TO],
) {
    let (from, _) = from.as_chunks();
    let (to, _) = to.as_chunks_mut();
    for (index, &number) in from.iter().enumerate() {
        to[index * stride] = convert(number);
    }
}
