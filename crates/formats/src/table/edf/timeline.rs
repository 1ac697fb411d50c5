//! The pass over the annotation signals of EDF+: when each record starts, and what was annotated.

use std::ops::Range;

use polyrate_storage::Data;

use super::annotations::Annotation;
use super::fields::FileFields;
use super::records::{RecordBuffer, RecordGrid};
use crate::error::Result;
use crate::fail;
use crate::model::clock::TICKS_PER_UNIT;
use crate::model::note::{Note, NoteKind};
use crate::model::options::ReadOptions;

/// The most memory for annotations and gaps, and the most text of one signal in one record.
const MAX_MEMORY: u64 = 256 << 20;

/// The memory that is counted for a run of records, here and on its way to an output.
const RUN_BYTES: u64 = 256;

/// Records that follow each other without a gap.
#[derive(Clone, Debug)]
pub(super) struct RecordRun {
    /// In ticks after the start that the header states.
    pub onset: i128,
    pub records: Range<u64>,
}

/// How far apart records lie that have no gap between them.
#[derive(Clone, Copy)]
pub(super) struct RecordPace {
    pub seconds: f64,
    /// A record whose time is off by no more than these seconds has only been rounded.
    pub tolerance: f64,
}

/// What the annotation signals say.
#[derive(Debug)]
pub(super) struct Timeline {
    /// There is at least one.
    pub runs: Vec<RecordRun>,
    pub annotations: Vec<Annotation>,
    pub notes: Vec<Note>,
}

pub(super) fn seconds(ticks: i128) -> f64 {
    ticks as f64 / TICKS_PER_UNIT as f64
}

/// The pass, and what it has found so far.
pub(super) struct TimelineScan<'a> {
    pub fields: &'a FileFields,
    pub options: &'a ReadOptions,
    pub grid: RecordGrid,
    pub pace: RecordPace,
    /// The bytes of a record that each annotation signal has.
    pub texts: &'a [Range<u64>],
}

impl TimelineScan<'_> {
    pub fn run(&self, data: Data<'_>) -> Result<Timeline> {
        let mut timeline = Timeline {
            runs: vec![RecordRun {
                onset: 0,
                records: 0..self.grid.count,
            }],
            annotations: Vec::new(),
            notes: Vec::new(),
        };
        let (Some(first), Some(last)) = (self.texts.first(), self.texts.last()) else {
            return Ok(timeline);
        };

        let mut buffer = RecordBuffer::new(data, self.grid, first.start..last.end);
        let mut annotation_bytes = 0;
        let mut broken_lists = 0;
        for record in 0..self.grid.count {
            let mut onset = None;
            for text in self.texts {
                let size = text.end - text.start;
                let run_bytes = timeline.runs.len() as u64 * RUN_BYTES;
                self.check_memory(annotation_bytes + run_bytes + size)?;

                for list in Annotation::all_in(buffer.read(record, text.start, size as usize)?) {
                    let Some(mut list) = list else {
                        broken_lists += 1;
                        continue;
                    };
                    if onset.is_none() && list.take_record_mark() {
                        onset = Some(list.onset);
                    }
                    if list.has_text() {
                        annotation_bytes += list.memory();
                        self.check_memory(annotation_bytes)?;
                        timeline.annotations.push(list);
                    }
                }
            }
            self.place_record(&mut timeline, record, onset)?;
        }

        if broken_lists > 0 {
            let text = format!("{broken_lists} annotations have no onset, and were left out");
            timeline.notes.push(Note::new(NoteKind::Incomplete, text));
        }
        Ok(timeline)
    }

    fn check_memory(&self, bytes: u64) -> Result<()> {
        const REMEDY: &str = "split the recording";

        if bytes > MAX_MEMORY {
            fail!(
                Limit,
                "the annotations are past the limit of {} MiB: {REMEDY}",
                MAX_MEMORY >> 20
            );
        }
        self.options.check_memory(bytes, "the annotations", REMEDY)
    }

    /// The record `number` starts `overlap` seconds before those before it have ended. Less than a
    /// record comes from a clock that jitters or is rounded.
    fn accept_overlap(&self, timeline: &mut Timeline, number: u64, overlap: f64) -> Result<()> {
        let finding =
            || format!("record {number} starts {overlap:.6} s before the one before it has ended");
        if overlap > self.pace.seconds - self.pace.tolerance && !self.options.keeps_truncated() {
            fail!(
                Input,
                "{}: set `truncated=keep` to put such records end to end",
                finding()
            );
        }
        if timeline.notes.is_empty() {
            let text = format!("{}: such records were put end to end", finding());
            timeline.notes.push(Note::new(NoteKind::Reading, text));
        }
        Ok(())
    }

    /// Begins a new run with `record` if a gap lies before its `onset`.
    fn place_record(
        &self,
        timeline: &mut Timeline,
        record: u64,
        onset: Option<i128>,
    ) -> Result<()> {
        let flavour = self.fields.flavour;
        let may_have_gaps = self.fields.is_discontinuous();
        let number = record + 1;
        let (Some(onset), Some(run)) = (onset, timeline.runs.last_mut()) else {
            if may_have_gaps {
                return Err(flavour.damaged(format_args!("record {number} states no time")));
            }
            return Ok(());
        };
        if record == 0 {
            run.onset = onset;
            return Ok(());
        }

        let expected = (record - run.records.start) as f64 * self.pace.seconds;
        let gap = seconds(onset - run.onset) - expected;
        if !may_have_gaps {
            if gap.abs() >= self.pace.seconds && timeline.notes.is_empty() {
                let text = format!(
                    "record {number} states a time that is off by {gap:.3} s, but the header says \
                     that there are no gaps: the records were put end to end"
                );
                timeline.notes.push(Note::new(NoteKind::Reading, text));
            }
        } else if gap < -self.pace.tolerance {
            self.accept_overlap(timeline, number, -gap)?;
        } else if gap > self.pace.tolerance {
            run.records.end = record;
            timeline.runs.push(RecordRun {
                onset,
                records: record..self.grid.count,
            });
        }
        Ok(())
    }
}
