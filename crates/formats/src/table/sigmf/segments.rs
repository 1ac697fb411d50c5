//! Moves captures and annotations from the input's samples to the output's.

use super::datetime;
use super::document::{Fields, SAMPLE_START, SigmfDocument, count};
use crate::error::Result;
use crate::model::clock::TICKS_PER_UNIT;
use crate::model::lineage::{Lineage, OutputPosition};

const OFFSET: &str = "core:offset";
const SAMPLE_COUNT: &str = "core:sample_count";
const GLOBAL_INDEX: &str = "core:global_index";
const DATETIME: &str = "core:datetime";

/// The grid of the output's samples.
pub(super) struct OutputGrid<'a> {
    pub lineage: &'a Lineage,
    pub length: u64,
    /// The rate in hertz, where known.
    pub hertz: Option<f64>,
}

/// What the indices of a document count from, before and after.
struct IndexBases {
    input: u64,
    output: u64,
}

fn start_of(segment: &Fields) -> Result<u64> {
    Ok(count(segment, SAMPLE_START)?.unwrap_or(0))
}

impl OutputGrid<'_> {
    /// Makes every index in `document` one of the output's.
    pub fn move_segments(&self, document: &mut SigmfDocument) -> Result<()> {
        let bases = self.move_offset(document)?;

        let mut captures: Vec<Fields> = Vec::new();
        for capture in std::mem::take(&mut document.captures) {
            let Some(capture) = self.move_capture(capture, &bases)? else {
                continue;
            };
            // One that is shorter than the output's step has no sample left.
            captures.pop_if(|last| last[SAMPLE_START] == capture[SAMPLE_START]);
            captures.push(capture);
        }
        document.captures = captures;

        for annotation in std::mem::take(&mut document.annotations) {
            let moved = self.move_annotation(annotation, &bases)?;
            document.annotations.extend(moved);
        }
        Ok(())
    }

    /// How many annotations of `document`, which has been moved, lay within the input's band and
    /// reach past the output's.
    pub fn count_out_of_band(&self, document: &SigmfDocument) -> Result<usize> {
        let Some(hertz) = self.hertz else {
            return Ok(0);
        };
        let nyquist = hertz / 2.0;
        let input_nyquist = nyquist / self.lineage.ratio.to_f64();
        if input_nyquist <= nyquist {
            return Ok(0);
        }

        let number = |fields: &Fields, key: &str| fields.get(key)?.as_f64();
        let mut lost = 0;
        for annotation in &document.annotations {
            let lower = number(annotation, "core:freq_lower_edge");
            let Some((lower, upper)) = lower.zip(number(annotation, "core:freq_upper_edge")) else {
                continue;
            };
            let start = start_of(annotation)?;
            let has_begun = |capture: &Fields| start_of(capture).is_ok_and(|own| own <= start);
            let begun = &document.captures[..document.captures.partition_point(has_begun)];
            let tuned = begun.last().and_then(|last| number(last, "core:frequency"));

            // The edges are radio frequencies where those are known, and else those of baseband.
            let is_in_input =
                |centre: &f64| lower - centre <= input_nyquist && centre - upper <= input_nyquist;
            if let Some(centre) = [tuned.unwrap_or(0.0), 0.0].into_iter().find(is_in_input)
                && (upper - centre).max(centre - lower) > nyquist
            {
                lost += 1;
            }
        }
        Ok(lost)
    }

    /// A file that is part of a longer recording has the index of its first sample as its offset.
    /// The specification counts all indices from the start of the recording, but some programs
    /// count them from the start of the file. Each way is kept.
    fn move_offset(&self, document: &mut SigmfDocument) -> Result<IndexBases> {
        let mut bases = IndexBases {
            input: 0,
            output: 0,
        };
        let Some(offset) = count(&document.global, OFFSET)? else {
            return Ok(bases);
        };
        let new_offset = self.lineage.first_sample(offset);
        document.global.insert(OFFSET.into(), new_offset.into());

        let mut counts_from_recording = true;
        for segment in document.captures.iter().chain(&document.annotations) {
            counts_from_recording &= start_of(segment)? >= offset;
        }
        if counts_from_recording {
            bases.input = offset;
            bases.output = new_offset;
        }
        Ok(bases)
    }

    fn position(&self, index: u64, bases: &IndexBases) -> OutputPosition {
        self.lineage.position(index - bases.input)
    }

    fn clamp(&self, sample: i128) -> u64 {
        sample.clamp(0, self.length.into()) as u64
    }

    /// A capture begins with the first output that lies in it, and gets the time of that.
    fn move_capture(&self, mut capture: Fields, bases: &IndexBases) -> Result<Option<Fields>> {
        let position = self.position(start_of(&capture)?, bases);
        let start = self.clamp(position.ceiling());
        if start == self.length && start > 0 {
            return Ok(None);
        }
        let index = bases.output.saturating_add(start);
        capture.insert(SAMPLE_START.into(), index.into());
        capture.remove("core:header_bytes");

        let outputs_later = start as f64 - position.floor as f64 - position.fraction;
        if let Some(index) = count(&capture, GLOBAL_INDEX)? {
            let moved = index as f64 * self.lineage.ratio.to_f64() + outputs_later;
            capture.insert(GLOBAL_INDEX.into(), (moved.round() as u64).into());
        }
        if outputs_later != 0.0
            && let Some(hertz) = self.hertz
            && let Some(time) = capture.get_mut(DATETIME)
            && let Some(ticks) = time.as_str().and_then(datetime::parse)
        {
            let delay = outputs_later / hertz * TICKS_PER_UNIT as f64;
            if let Some(text) = datetime::text(ticks.saturating_add(delay as i128)) {
                *time = text.into();
            }
        }
        Ok(Some(capture))
    }

    /// An annotation covers at least the time that it did, so none becomes empty. One that lies
    /// wholly outside the output is left out.
    fn move_annotation(&self, mut fields: Fields, bases: &IndexBases) -> Result<Option<Fields>> {
        let old_start = start_of(&fields)?;
        let start = self.position(old_start, bases).floor;
        if start > self.length.into() {
            return Ok(None);
        }

        if let Some(old_count) = count(&fields, SAMPLE_COUNT)?.filter(|&count| count > 0) {
            let old_end = old_start.saturating_add(old_count);
            let end = self.position(old_end, bases).ceiling();
            let new_count = self.clamp(end) - self.clamp(start);
            if new_count == 0 {
                return Ok(None);
            }
            fields.insert(SAMPLE_COUNT.into(), new_count.into());
        }
        let index = bases.output.saturating_add(self.clamp(start));
        fields.insert(SAMPLE_START.into(), index.into());
        Ok(Some(fields))
    }
}

/// Whether the receiver was tuned anew or lost samples between two captures.
pub(super) fn has_break(captures: &[Fields]) -> Result<bool> {
    for pair in captures.windows(2) {
        let frequency = |index: usize| pair[index].get("core:frequency")?.as_f64();
        let lost_samples = |index: usize| -> Result<i128> {
            let start = start_of(&pair[index])?;
            let in_stream = count(&pair[index], GLOBAL_INDEX)?.unwrap_or(start);
            Ok(i128::from(in_stream) - i128::from(start))
        };
        if frequency(0) != frequency(1) || lost_samples(0)? != lost_samples(1)? {
            return Ok(true);
        }
    }
    Ok(false)
}
