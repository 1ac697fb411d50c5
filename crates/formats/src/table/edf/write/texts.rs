//! The annotation signal of an output: the time of each record, and then some of the annotations.

use super::heading::{StartTime, TIME_STEP};
use super::layout::RecordLayout;
use crate::error::Result;
use crate::fail;
use crate::model::clock::TICKS_PER_UNIT;
use crate::model::metadata::Metadata;
use crate::shared::calendar::{parse_seconds, round_to};
use crate::table::edf::annotations::Annotation;
use crate::table::edf::fields::Flavour;
use crate::table::edf::source::EdfSource;

/// What the time of a record takes beside its whole seconds: a point and seven decimals.
const FRACTION_BYTES: usize = 8;

/// The most text of a record, which keeps its number of samples within eight digits.
const MAX_TEXT_BYTES: usize = 100_000_000;

/// Annotations may lie in any record, so they fill the records in their order from the first on.
#[derive(Clone, Debug)]
pub(super) struct AnnotationTrack {
    /// The bytes that each record has for it.
    pub size: usize,
    /// The ticks of a record.
    duration: i128,
    /// The time of the first record of each stretch.
    onsets: Vec<i128>,
    /// The annotations that are still to be written.
    lists: std::vec::IntoIter<Vec<u8>>,
}

impl AnnotationTrack {
    pub fn new(
        flavour: Flavour,
        metadata: &Metadata,
        layout: &RecordLayout,
        start: StartTime,
    ) -> Result<Self> {
        let duration = parse_seconds(&layout.duration).unwrap_or(0);
        let mut onsets = Vec::new();
        let mut end = 0;
        for stretch in &layout.stretches {
            let later = (stretch.start * TICKS_PER_UNIT as f64) as i128;
            let onset = start.fraction + round_to(later, TIME_STEP);
            if onset < end {
                fail!(
                    Parameter,
                    "at this rate, the stretch before {:.6} s would run into the next, as {} holds \
                     only whole records: choose a rate that gives a whole number of samples in a \
                     record of the input",
                    stretch.start,
                    flavour.name()
                );
            }
            let records = stretch.length.div_ceil(layout.frames_per_record);
            end = onset + i128::from(records) * duration;
            onsets.push(onset);
        }

        let mut lists = Vec::new();
        if let Some(source) = metadata.detail::<EdfSource>() {
            let moved = |annotation: &Annotation| annotation.to_bytes(start.later);
            lists.extend(source.annotations.iter().map(moved));
        }

        // With this much room, each record takes its share before the next list does not fit.
        let total: usize = lists.iter().map(Vec::len).sum();
        let longest = lists.iter().map(Vec::len).max().unwrap_or(0);
        let room = match layout.records() {
            records if records >= lists.len() as u64 => longest,
            records => longest + total.div_ceil(records as usize),
        };
        let last_second = Annotation::of_record(end - end % TICKS_PER_UNIT);
        let size = last_second.to_bytes(0).len() + FRACTION_BYTES + room;
        if size > MAX_TEXT_BYTES {
            fail!(
                Limit,
                "the annotations are past the limit of {MAX_TEXT_BYTES} bytes in a record: split \
                 the recording"
            );
        }

        Ok(Self {
            size: size.next_multiple_of(flavour.sample_bytes()),
            duration,
            onsets,
            lists: lists.into_iter(),
        })
    }

    /// Whether any annotation is still to be written.
    pub fn has_lists(&self) -> bool {
        self.lists.len() > 0
    }

    /// Appends the text of the next record, which is number `record` of its `stretch`.
    pub fn append(&mut self, stretch: usize, record: u64, out: &mut Vec<u8>) {
        let end = out.len() + self.size;
        let onset = self.onsets[stretch] + i128::from(record) * self.duration;
        out.extend(Annotation::of_record(onset).to_bytes(0));

        while let Some(list) = self.lists.as_slice().first()
            && out.len() + list.len() <= end
        {
            out.extend(list);
            self.lists.next();
        }
        out.resize(end, 0);
    }
}
