//! Turns interleaved physical values into records.

use polyrate_core::Dtype;

use super::layout::RecordLayout;
use super::texts::AnnotationTrack;
use crate::shared::binary::rounded_bytes;
use crate::table::edf::fields::{Calibration, Flavour};

#[derive(Debug)]
pub(super) struct RecordWriter {
    flavour: Flavour,
    dtype: Dtype,
    layout: RecordLayout,
    /// That of each signal.
    lines: Vec<Calibration>,
    track: Option<AnnotationTrack>,
    /// The stretch of the next record, and its number in that.
    stretch: usize,
    record: u64,
    /// The samples that have come of the next record.
    pending: Vec<u8>,
}

/// Where the samples of one signal lie in each frame.
#[derive(Clone, Copy)]
struct FramePart {
    first: usize,
    count: usize,
    frame_width: usize,
}

impl RecordWriter {
    pub fn new(
        flavour: Flavour,
        dtype: Dtype,
        layout: RecordLayout,
        lines: Vec<Calibration>,
        track: Option<AnnotationTrack>,
    ) -> Self {
        Self {
            flavour,
            dtype,
            layout,
            lines,
            track,
            stretch: 0,
            record: 0,
            pending: Vec::new(),
        }
    }

    /// Takes the next samples, and appends the records that they complete to `out`.
    pub fn push(&mut self, mut samples: &[u8], out: &mut Vec<u8>) {
        let frame_size = self.layout.frame_width() * self.dtype.size();
        let frames_per_record = self.layout.frames_per_record;
        let record_size = frames_per_record as usize * frame_size;

        while let Some(stretch) = self.layout.stretches.get(self.stretch) {
            let left = stretch.length - self.record * frames_per_record;
            let size = left.min(frames_per_record) as usize * frame_size;
            let Some(taken) = samples.split_off(..size - self.pending.len()) else {
                self.pending.extend(samples);
                return;
            };

            if taken.len() == record_size {
                self.append_record(taken, out);
            } else {
                let mut frames = std::mem::take(&mut self.pending);
                frames.extend(taken);
                self.pad(&mut frames, record_size);
                self.append_record(&frames, out);
                frames.clear();
                self.pending = frames;
            }

            self.record += 1;
            if left <= frames_per_record {
                self.stretch += 1;
                self.record = 0;
            }
        }
    }

    /// Repeats the last sample of each signal until `frames` have `size`.
    fn pad(&self, frames: &mut Vec<u8>, size: usize) {
        if frames.len() == size {
            return;
        }
        let sample_size = self.dtype.size();
        let mut end = frames.len() - self.layout.frame_width() * sample_size;
        let mut frame = Vec::new();
        for &count in &self.layout.samples_per_frame {
            end += count * sample_size;
            frame.extend(frames[end - sample_size..end].repeat(count));
        }
        while frames.len() < size {
            frames.extend(&frame);
        }
    }

    fn append_record(&mut self, frames: &[u8], out: &mut Vec<u8>) {
        let sample_bytes = self.flavour.sample_bytes();
        let mut position = out.len();
        out.resize(
            position + frames.len() / self.dtype.size() * sample_bytes,
            0,
        );

        let single = |bytes| f64::from(f32::from_le_bytes(bytes));
        let double = f64::from_le_bytes;
        let is_single = self.dtype == Dtype::Float32;
        let mut part = FramePart {
            first: 0,
            count: 0,
            frame_width: self.layout.frame_width(),
        };
        for (line, &count) in self.lines.iter().zip(&self.layout.samples_per_frame) {
            part.first += part.count;
            part.count = count;
            let size = self.layout.frames_per_record as usize * count * sample_bytes;
            let to = &mut out[position..][..size];
            match self.flavour {
                Flavour::Edf if is_single => gather::<4, 2>(frames, part, line, to, single),
                Flavour::Bdf if is_single => gather::<4, 3>(frames, part, line, to, single),
                Flavour::Edf => gather::<8, 2>(frames, part, line, to, double),
                Flavour::Bdf => gather::<8, 3>(frames, part, line, to, double),
            }
            position += size;
        }

        if let Some(track) = &mut self.track {
            track.append(self.stretch, self.record, out);
        }
    }
}

/// Fills `to` with the digital values of one signal of `frames`.
fn gather<const FROM: usize, const TO: usize>(
    frames: &[u8],
    part: FramePart,
    line: &Calibration,
    to: &mut [u8],
    read: impl Fn([u8; FROM]) -> f64,
) {
    let scale = 1.0 / line.step;
    // The range holds every value, but one at its very end may round past it.
    let digital = |bytes| {
        let value = (read(bytes) - line.zero) * scale;
        let raised = if value > line.digital_min {
            value
        } else {
            line.digital_min
        };
        rounded_bytes::<TO>(if raised < line.digital_max {
            raised
        } else {
            line.digital_max
        })
    };

    let (from, _) = frames.as_chunks::<FROM>();
    let (to, _) = to.as_chunks_mut::<TO>();
    let frames = from.chunks_exact(part.frame_width);
    if part.count == 1 {
        for (frame, to) in frames.zip(to) {
            *to = digital(frame[part.first]);
        }
        return;
    }
    for (frame, run) in frames.zip(to.chunks_exact_mut(part.count)) {
        for (&sample, to) in frame[part.first..].iter().zip(run) {
            *to = digital(sample);
        }
    }
}
