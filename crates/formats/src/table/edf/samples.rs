//! Reads signals of one rate from a run of records, as interleaved physical values.

use std::array::from_fn;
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
            planes: Vec::new(),
            arch: pulp::Arch::new(),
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
    /// The physical values of a step, one signal after the other.
    planes: Vec<u8>,
    arch: pulp::Arch,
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

        // Two passes, of which the first takes vectors, are faster than one.
        self.planes.resize(out.len(), 0);
        let planes = self.planes.chunks_exact_mut(frames * reader.dtype.size());
        for (signal, plane) in reader.signals.iter().zip(planes) {
            let offset = signal.offset + self.frame * sample_bytes as u64;
            let stored = self
                .records
                .read(self.record, offset, frames * sample_bytes)?;
            self.arch.dispatch(
                #[inline(always)]
                || decode(reader, signal, stored, plane),
            );
        }
        if reader.dtype == Dtype::Float32 {
            interleave::<4>(&self.planes, frames, out);
        } else {
            interleave::<8>(&self.planes, frames, out);
        }

        self.frame += frames as u64;
        if self.frame == reader.samples_per_record() {
            self.record += 1;
            self.frame = 0;
        }
        Ok(frames * frame_size)
    }
}

/// Puts the physical values of one signal into `out`.
#[inline(always)]
fn decode(reader: &SignalsReader, signal: &StoredSignal, stored: &[u8], out: &mut [u8]) {
    let physical = |digital: i32| f64::from(digital) * signal.step + signal.zero;
    let of_edf = |bytes| physical(i16::from_le_bytes(bytes).into());
    // Shifting the 24 bits down from the top extends their sign.
    let of_bdf =
        |[low, middle, high]: [u8; 3]| physical(i32::from_le_bytes([0, low, middle, high]) >> 8);

    match reader.flavour {
        Flavour::Edf if reader.dtype == Dtype::Float32 => {
            convert_all(stored, out, |d| (of_edf(d) as f32).to_le_bytes());
        }
        Flavour::Bdf if reader.dtype == Dtype::Float32 => {
            convert_all(stored, out, |d| (of_bdf(d) as f32).to_le_bytes());
        }
        Flavour::Edf => convert_all(stored, out, |d| of_edf(d).to_le_bytes()),
        Flavour::Bdf => convert_all(stored, out, |d| of_bdf(d).to_le_bytes()),
    }
}

#[inline(always)]
fn convert_all<const FROM: usize, const TO: usize>(
    from: &[u8],
    to: &mut [u8],
    convert: impl Fn([u8; FROM]) -> [u8; TO],
) {
    let (from, _) = from.as_chunks();
    let (to, _) = to.as_chunks_mut();
    for (to, &number) in to.iter_mut().zip(from) {
        *to = convert(number);
    }
}

/// Makes `out` the frames of `planes`, each of which has so many `frames` of `SIZE` bytes.
fn interleave<const SIZE: usize>(planes: &[u8], frames: usize, out: &mut [u8]) {
    /// So many signals are moved together, with one store for each frame.
    const GROUP: usize = 4;

    let (planes, _) = planes.as_chunks::<SIZE>();
    let (out, _) = out.as_chunks_mut::<SIZE>();
    let signals = planes.len() / frames;
    let grouped = signals - signals % GROUP;
    for first in (0..grouped).step_by(GROUP) {
        interleave_group::<SIZE, GROUP>(planes, frames, first, out);
    }
    for signal in grouped..signals {
        interleave_group::<SIZE, 1>(planes, frames, signal, out);
    }
}

/// The same for the `GROUP` signals from `first` on.
fn interleave_group<const SIZE: usize, const GROUP: usize>(
    planes: &[[u8; SIZE]],
    frames: usize,
    first: usize,
    out: &mut [[u8; SIZE]],
) {
    let group: [_; GROUP] = from_fn(|signal| &planes[(first + signal) * frames..][..frames]);
    for (index, frame) in (0..frames).zip(out.chunks_exact_mut(planes.len() / frames)) {
        let values: [_; GROUP] = from_fn(|signal| group[signal][index]);
        frame[first..first + GROUP].copy_from_slice(&values);
    }
}
