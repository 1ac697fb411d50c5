//! Writes the samples, and then a document that is true for them: the input's, or a new one.

use serde_json::{Number, Value};
use sha2::{Digest, Sha512};

use super::document::{Fields, SAMPLE_START, SigmfDocument};
use super::segments::OutputGrid;
use super::{archive, datatype, datetime};
use crate::error::Result;
use crate::fail;
use crate::model::clock::TimeScale;
use crate::model::iq::{IqType, SampleType};
use crate::model::metadata::Metadata;
use crate::model::note::{Note, NoteKind};
use crate::model::writer::{FileSize, Length, Trailer, WriteTarget, Writer};
use crate::shared::headerless::HeaderlessWriter;

/// The version of the specification that a new document follows.
const VERSION: &str = "1.2.0";
const CHECKSUM: &str = "core:sha512";

/// The global fields that are about the input's own files.
const INPUT_ONLY_FIELDS: [&str; 5] = [
    "core:dataset",
    "core:trailing_bytes",
    "core:metadata_only",
    "core:data_doi",
    "core:meta_doi",
];

/// Where the document goes.
#[derive(Debug)]
enum Packing {
    Pair,
    Archive { name: String, size: u64 },
}

#[derive(Debug)]
struct SigmfWriter {
    samples: HeaderlessWriter,
    /// True but for the checksum.
    document: SigmfDocument,
    hash: Sha512,
    packing: Packing,
    notes: Vec<Note>,
}

pub(super) fn create_pair_writer(target: &WriteTarget<'_>) -> Result<Box<dyn Writer>> {
    Ok(Box::new(SigmfWriter::new(target)?))
}

pub(super) fn create_archive_writer(target: &WriteTarget<'_>) -> Result<Box<dyn Writer>> {
    let mut writer = SigmfWriter::new(target)?;
    let name = archive::recording_name(target.metadata.lineage.output_name.as_deref());

    // Every checksum has the same length, so that of no samples tells the size.
    let data_size = writer.samples.size().bound();
    let text = text_with_checksum(writer.document.clone(), Sha512::new());
    let head = archive::member_header(name, "sigmf-data", data_size)?;
    let tail = archive::tail(name, data_size, &text)?;
    writer.packing = Packing::Archive {
        name: name.into(),
        size: data_size + (head.len() + tail.len()) as u64,
    };
    Ok(Box::new(writer))
}

/// The document of samples that did not come from SigMF.
fn new_document(metadata: &Metadata) -> SigmfDocument {
    let mut capture = Fields::new();
    capture.insert(SAMPLE_START.into(), 0.into());
    if let Some(clock) = metadata.clock
        && clock.scale == (TimeScale::Date { is_utc: true })
        && let Some(time) = datetime::text(clock.origin)
    {
        capture.insert("core:datetime".into(), time.into());
    }

    let mut document = SigmfDocument::default();
    document.captures.push(capture);
    document
}

fn out_of_band_note(annotations: usize) -> Option<Note> {
    if annotations == 0 {
        return None;
    }
    let text = format!(
        "{annotations} of its annotations are of frequencies that lie wholly or partly outside the \
         output's band. They were kept, but only a higher rate keeps what they mark"
    );
    Some(Note::new(NoteKind::Writing, text))
}

fn text_with_checksum(mut document: SigmfDocument, hash: Sha512) -> String {
    let checksum = format!("{:x}", hash.finalize());
    document.global.insert(CHECKSUM.into(), checksum.into());
    document.into_text()
}

impl SigmfWriter {
    fn new(target: &WriteTarget<'_>) -> Result<Self> {
        let WriteTarget { spec, metadata, .. } = *target;
        let mut notes = Vec::new();
        let document = match metadata.detail::<SigmfDocument>() {
            Some(document) => {
                let grid = OutputGrid {
                    lineage: &metadata.lineage,
                    length: target.length,
                    hertz: spec.rate().map(|rate| rate.to_f64()),
                };
                let mut document = document.clone();
                grid.move_segments(&mut document)?;
                notes.extend(out_of_band_note(grid.count_out_of_band(&document)?));
                document
            }
            None => new_document(metadata),
        };

        let mut writer = Self {
            samples: HeaderlessWriter::new(target),
            document,
            hash: Sha512::new(),
            packing: Packing::Pair,
            notes,
        };
        writer.describe_samples(target)?;
        Ok(writer)
    }

    /// Sets the global fields.
    fn describe_samples(&mut self, target: &WriteTarget<'_>) -> Result<()> {
        let dtype = target.spec.dtype();
        let mut sample_type = SampleType::Plain(dtype);
        let mut channels = target.channels;
        if let Some(iq) = self.samples.iq_type() {
            sample_type = SampleType::Iq(iq);
            // Two real channels are I and Q.
            if !dtype.is_complex() {
                channels = 1;
            }
        }
        let Some(name) = datatype::name(sample_type).filter(|_| channels > 0) else {
            fail!(
                Parameter,
                "SigMF cannot hold {channels} channels of {sample_type}: set `format` to npy"
            );
        };

        let global = &mut self.document.global;
        global.retain(|key, _| !INPUT_ONLY_FIELDS.contains(&key.as_str()));
        global.entry("core:version").or_insert(VERSION.into());
        global.insert("core:datatype".into(), name.into());
        if channels > 1 || global.contains_key("core:num_channels") {
            global.insert("core:num_channels".into(), channels.into());
        }
        // By way of its text, so that a whole rate is written without `.0`.
        if let Some(rate) = target.spec.rate()
            && let Ok(number) = rate.to_string().parse::<Number>()
        {
            global.insert("core:sample_rate".into(), Value::Number(number));
        }
        Ok(())
    }
}

impl Writer for SigmfWriter {
    fn size(&self) -> FileSize {
        match self.packing {
            Packing::Pair => self.samples.size(),
            Packing::Archive { size, .. } => FileSize::Exact(size),
        }
    }

    fn start(&mut self, _length: Length) -> Result<Vec<u8>> {
        match &self.packing {
            Packing::Pair => Ok(Vec::new()),
            Packing::Archive { name, .. } => {
                archive::member_header(name, "sigmf-data", self.samples.size().bound())
            }
        }
    }

    fn encode<'a>(&mut self, samples: &'a [u8], scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let stored = self.samples.encode(samples, scratch)?;
        self.hash.update(stored);
        Ok(stored)
    }

    fn is_verbatim(&self) -> bool {
        self.samples.is_verbatim()
    }

    fn iq_type(&self) -> Option<IqType> {
        self.samples.iq_type()
    }

    fn keeps_annotations(&self) -> bool {
        !self.document.annotations.is_empty()
    }

    fn finish(self: Box<Self>) -> Result<Trailer> {
        let data_size = self.samples.size().bound();
        let text = text_with_checksum(self.document, self.hash);

        let mut trailer = Box::new(self.samples).finish()?;
        trailer.notes.extend(self.notes);
        match self.packing {
            Packing::Pair => trailer.sidecar = Some(text.into_bytes()),
            Packing::Archive { name, .. } => trailer.tail = archive::tail(&name, data_size, &text)?,
        }
        Ok(trailer)
    }
}
