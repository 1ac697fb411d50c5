//! Writes floats as EDF or BDF.
//!
//! The header states the range of each signal, which only all of its samples tell, and a filter can
//! overshoot the range that the input had. So unless the samples are all at hand, they first go to
//! a temporary file while their extremes are found, and become records afterwards. Nothing is ever
//! clipped.

mod extremes;
mod heading;
mod layout;
mod range;
mod record_writer;
mod texts;

use std::io::Write;

use polyrate_core::Dtype;

use self::extremes::Extremes;
use self::heading::Heading;
use self::layout::RecordLayout;
use self::record_writer::RecordWriter;
use self::texts::AnnotationTrack;
use super::fields::Flavour;
use crate::error::Result;
use crate::fail;
use crate::model::note::Note;
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};
use crate::shared::spool::{SPOOL_MEMORY, Spool};

/// The bytes that are read back from the temporary file at a time: a multiple of a float's.
const DRAINED_BYTES: usize = 1 << 18;

#[derive(Debug)]
struct EdfWriter {
    dtype: Dtype,
    heading: Heading,
    layout: RecordLayout,
    track: Option<AnnotationTrack>,
    extremes: Extremes,
    /// The samples that have come before the header could be written.
    spool: Spool,
    /// Whether `extremes` are those of all samples.
    is_previewed: bool,
    /// Present once the header has been written.
    records: Option<RecordWriter>,
    notes: Vec<Note>,
}

pub(super) fn create_writer(flavour: Flavour, target: &WriteTarget<'_>) -> Result<Box<dyn Writer>> {
    let Some(rate) = target.spec.rate() else {
        fail!(
            Parameter,
            "{} needs a sample rate, and the input has none: set `input_rate`",
            flavour.name()
        );
    };
    let layout = RecordLayout::choose(flavour, target, rate)?;
    let mut notes = Vec::from_iter(layout.padding_note());
    let mut heading = Heading::new(flavour, target, &layout, rate, &mut notes);

    let mut track = None;
    if heading.needs_annotations() {
        let annotations = AnnotationTrack::new(flavour, target.metadata, &layout, heading.start)?;
        heading.add_annotation_signal(annotations.size);
        track = Some(annotations);
    }

    Ok(Box::new(EdfWriter {
        dtype: target.spec.dtype(),
        heading,
        layout,
        track,
        extremes: Extremes::new(target.spec.dtype(), target.channels),
        spool: Spool::default(),
        is_previewed: false,
        records: None,
        notes,
    }))
}

impl EdfWriter {
    /// Settles the ranges by the extremes of all samples, and gives the header.
    fn begin(&mut self) -> Result<Vec<u8>> {
        let spans = self.extremes.of_signals(&self.layout.samples_per_frame);
        let lines = self.heading.set_ranges(&spans, &mut self.notes)?;
        self.records = Some(RecordWriter::new(
            self.heading.fields.flavour,
            self.dtype,
            self.layout.clone(),
            lines,
            self.track.clone(),
        ));
        Ok(self.heading.fields.clone().into_bytes())
    }
}

impl Writer for EdfWriter {
    fn size(&self) -> FileSize {
        let sample_bytes = self.heading.fields.flavour.sample_bytes() as u64;
        let samples = self.layout.frames_per_record * self.layout.frame_width() as u64;
        let text_bytes = self.track.as_ref().map_or(0, |track| track.size as u64);
        let record_bytes = samples * sample_bytes + text_bytes;
        FileSize::Exact(self.heading.fields.size() as u64 + self.layout.records() * record_bytes)
    }

    fn preview(&mut self, samples: &[u8]) {
        self.extremes.add(samples);
        self.is_previewed = true;
    }

    fn start(&mut self, _length: Length) -> Result<Vec<u8>> {
        if self.is_previewed {
            self.begin()
        } else {
            Ok(Vec::new())
        }
    }

    fn encode<'a>(&mut self, samples: &'a [u8], scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        match &mut self.records {
            Some(records) => records.push(samples, scratch),
            None => {
                self.extremes.add(samples);
                self.spool.write_all(samples)?;
            }
        }
        Ok(scratch)
    }

    fn memory(&self) -> u64 {
        // A record as floats and as integers, with room for their vectors to grow.
        let samples = self.layout.frames_per_record * self.layout.frame_width() as u64;
        let text_bytes = self.track.as_ref().map_or(0, |track| track.size as u64);
        2 * SPOOL_MEMORY + 3 * (samples * self.dtype.size() as u64 + text_bytes)
    }

    fn keeps_annotations(&self) -> bool {
        self.track.as_ref().is_some_and(AnnotationTrack::has_lists)
    }

    fn drain(&mut self, write: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if self.records.is_some() {
            return Ok(());
        }
        write(&self.begin()?)?;

        let spool = std::mem::take(&mut self.spool);
        let mut reader = spool.data().reader();
        let mut samples = vec![0; DRAINED_BYTES];
        let mut scratch = Vec::new();
        loop {
            let count = polyrate_storage::read_up_to(&mut reader, &mut samples)?;
            if count == 0 {
                return Ok(());
            }
            scratch.clear();
            write(self.encode(&samples[..count], &mut scratch)?)?;
        }
    }

    fn finish(mut self: Box<Self>) -> Result<Trailer> {
        let mut tail = Vec::new();
        self.drain(&mut |bytes| Ok(tail.write_all(bytes)?))?;
        Ok(Trailer {
            tail,
            notes: self.notes,
            ..Trailer::default()
        })
    }
}
