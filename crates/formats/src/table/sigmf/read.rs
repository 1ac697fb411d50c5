//! Describes the samples by their document, and compares their checksum as they are read.

use std::cell::RefCell;
use std::io::{self, Read};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use polyrate_core::Rate;
use polyrate_storage::Data;
use serde_json::Value;
use sha2::{Digest, Sha512};

use super::archive::Members;
use super::document::{SigmfDocument, bad_document, count};
use super::{datatype, datetime, segments};
use crate::error::{Result, shown};
use crate::fail;
use crate::model::clock::{Clock, TimeScale};
use crate::model::entry::PROBE_BYTES;
use crate::model::header::{Header, Reader, Samples};
use crate::model::note::{Note, NoteKind};
use crate::model::options::ReadOptions;
use crate::shared::headerless::{HeaderlessSamples, MAX_CHANNELS, MAX_SIDECAR_BYTES};

const NAME: &str = "SigMF";

/// The most bytes of memory for a byte of JSON, parsed and then copied for the output.
const MEMORY_PER_DOCUMENT_BYTE: u64 = 32;

/// The multiply-adds that take about as long as SHA-512 does for one sample.
const HASHING_COST: f64 = 100.0;

const BREAK_NOTE: &str = "its frequency changes or samples are lost between captures, and the \
    filter runs across those places: the samples next to them have a part of both sides";

pub(super) fn read_pair(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let content = options.sidecar.as_deref().unwrap_or_default();
    describe(SigmfDocument::parse(content)?, 0..data.size(), options)
}

pub(super) fn read_archive(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let start = data.read_at(0, PROBE_BYTES)?;
    let members = Members::find(&start, data);
    let Some(Members { meta, data: file }) =
        members.filter(|members| members.meta.end.max(members.data.end) <= data.size())
    else {
        fail!(Input, "the SigMF archive is truncated: get the whole file");
    };

    let size = meta.end - meta.start;
    if size > MAX_SIDECAR_BYTES {
        fail!(
            Limit,
            "the .sigmf-meta is past the limit of {} MiB: split the recording",
            MAX_SIDECAR_BYTES >> 20
        );
    }
    let memory = size * MEMORY_PER_DOCUMENT_BYTE;
    options.check_memory(memory, "the .sigmf-meta", "send fewer annotations")?;
    let document = SigmfDocument::parse(&data.read_at(meta.start, size as usize)?)?;
    describe(document, file, options)
}

/// The header of the samples in the bytes `file` of the input.
fn describe(document: SigmfDocument, file: Range<u64>, options: &ReadOptions) -> Result<Header> {
    let global = &document.global;
    let name = global.get("core:datatype").and_then(Value::as_str);
    let Some((sample_type, byte_order)) = name.and_then(datatype::parse) else {
        return Err(bad_document(format_args!(
            "has {} as core:datatype, and not a type such as cf32_le or ci16_le",
            shown(name.unwrap_or_default().as_bytes())
        )));
    };
    let channels = count(global, "core:num_channels")?.unwrap_or(1);
    if !(1..=MAX_CHANNELS).contains(&channels) {
        return Err(bad_document(format_args!("has {channels} channels")));
    }

    let samples_range = samples_within(&document, file.end - file.start)?;
    let samples = HeaderlessSamples {
        name: NAME,
        doubt: "",
        sample_type,
        byte_order,
        channels,
        size: Some(samples_range.end - samples_range.start),
    };
    samples.check_agrees(options)?;
    let mut header = samples.describe(options)?;

    // Integers stand for ±1 as those of sound do, and so keep their type.
    header.spec = header.spec.with_audio(sample_type.dtype().is_integer());
    if let Some(rate) = rate_of(&document)? {
        header.spec = header.spec.with_rate(rate);
        header.metadata.clock = clock_of(&document)?;
    }
    if segments::has_break(&document.captures)? {
        header.notes.push(Note::new(NoteKind::Reading, BREAK_NOTE));
    }

    let checksum = global.get("core:sha512").and_then(Value::as_str);
    header.reader = Arc::new(DatasetReader {
        inner: header.reader,
        file,
        samples: samples_range,
        checksum: checksum.map(str::to_ascii_lowercase),
        keeps_truncated: options.keeps_truncated(),
    });
    header.metadata.annotations = document.annotations.len();
    header.metadata.attach(document);
    Ok(header)
}

fn rate_of(document: &SigmfDocument) -> Result<Option<Rate>> {
    let text = match document.global.get("core:sample_rate") {
        None | Some(Value::Null) => return Ok(None),
        Some(Value::String(text)) => text.clone(),
        Some(number) => number.to_string(),
    };
    match text.parse() {
        Ok(rate) => Ok(Some(rate)),
        Err(_) => Err(bad_document(format_args!(
            "has {} as core:sample_rate",
            shown(text.as_bytes())
        ))),
    }
}

/// The time of the first sample, if one capture has all of them and states it.
fn clock_of(document: &SigmfDocument) -> Result<Option<Clock>> {
    let [capture] = &document.captures[..] else {
        return Ok(None);
    };
    let start = count(capture, "core:sample_start")?.unwrap_or(0);
    if start != 0 && Some(start) != count(&document.global, "core:offset")? {
        return Ok(None);
    }
    let time = capture.get("core:datetime").and_then(Value::as_str);
    Ok(time.and_then(datetime::parse).map(|origin| Clock {
        scale: TimeScale::Date { is_utc: true },
        origin,
    }))
}

/// The bytes that are samples, in a file of `size`. One that does not conform has others too.
fn samples_within(document: &SigmfDocument, size: u64) -> Result<Range<u64>> {
    let mut start = 0;
    for (index, capture) in document.captures.iter().enumerate() {
        match count(capture, "core:header_bytes")? {
            Some(bytes) if index == 0 => start = bytes,
            Some(1..) => fail!(
                Unsupported,
                "the SigMF recording has headers between its samples, which are not read: read it \
                 with Python's sigmf, and save its samples as NPY"
            ),
            Some(0) | None => {}
        }
    }

    let trailing = count(&document.global, "core:trailing_bytes")?.unwrap_or(0);
    match size.checked_sub(trailing) {
        Some(end) if start <= end => Ok(start..end),
        Some(_) | None => Err(bad_document("states more bytes than the samples' file has")),
    }
}

/// Reads the samples where they lie in the input.
#[derive(Debug)]
struct DatasetReader {
    /// Reads bytes that are nothing but samples.
    inner: Arc<dyn Reader>,
    /// The bytes of the input that are the `.sigmf-data`.
    file: Range<u64>,
    /// The bytes of that which are samples.
    samples: Range<u64>,
    /// The SHA-512 of the whole `.sigmf-data`, in lower case.
    checksum: Option<String>,
    keeps_truncated: bool,
}

fn part_of<'a>(data: Data<'a>, range: &Range<u64>) -> Data<'a> {
    data.part(range.start, range.end - range.start)
}

impl Reader for DatasetReader {
    fn samples<'a>(&self, data: Data<'a>) -> Result<Box<dyn Samples + 'a>> {
        let file = part_of(data, &self.file);
        let Some(checksum) = self.checksum.clone() else {
            return self.inner.samples(part_of(file, &self.samples));
        };

        let mut input = HashingReader(Rc::new(RefCell::new(HashedInput {
            file: file.reader(),
            hash: Sha512::new(),
        })));
        io::copy(
            &mut input.by_ref().take(self.samples.start),
            &mut io::sink(),
        )?;
        let samples = input.clone().take(self.samples.end - self.samples.start);
        Ok(Box::new(CheckedSamples {
            samples: self.inner.samples_from_pipe(Box::new(samples))?,
            input,
            checksum: Some(checksum),
            keeps_truncated: self.keeps_truncated,
            notes: Vec::new(),
        }))
    }

    fn native_samples<'a>(&self, data: Data<'a>) -> Option<Data<'a>> {
        if self.checksum.is_some() {
            return None;
        }
        let file = part_of(data, &self.file);
        self.inner.native_samples(part_of(file, &self.samples))
    }

    fn cost_per_sample(&self) -> f64 {
        match self.checksum {
            Some(_) => HASHING_COST,
            None => 0.0,
        }
    }
}

struct HashedInput<'a> {
    file: polyrate_storage::Cursor<'a>,
    hash: Sha512,
}

/// Hashes all that is read through it or through a clone.
#[derive(Clone)]
struct HashingReader<'a>(Rc<RefCell<HashedInput<'a>>>);

impl HashingReader<'_> {
    /// Reads the rest of the file, and gives the hash of all of it.
    fn finish(&mut self) -> io::Result<String> {
        io::copy(self, &mut io::sink())?;
        let Self(input) = self;
        Ok(format!("{:x}", input.borrow_mut().hash.finalize_reset()))
    }
}

impl Read for HashingReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(input) = self;
        let mut input = input.borrow_mut();
        let count = input.file.read(buffer)?;
        input.hash.update(&buffer[..count]);
        Ok(count)
    }
}

/// Samples whose checksum is compared at their end. The output gets a true checksum of its own,
/// which must not vouch for samples that were damaged.
struct CheckedSamples<'a> {
    samples: Box<dyn Samples + 'a>,
    input: HashingReader<'a>,
    /// `None` once it has been compared.
    checksum: Option<String>,
    keeps_truncated: bool,
    notes: Vec<Note>,
}

impl Samples for CheckedSamples<'_> {
    fn read(&mut self, block: &mut [u8]) -> Result<usize> {
        const FINDING: &str = "the SigMF samples do not have the core:sha512 of their .sigmf-meta";

        let filled = self.samples.read(block)?;
        if filled < block.len()
            && let Some(checksum) = self.checksum.take()
            && self.input.finish()? != checksum
        {
            // SigMF states no length, so a cut shows only here.
            if !self.keeps_truncated {
                fail!(
                    Input,
                    "{FINDING}, so they are truncated or changed: get the file again, or set \
                     `truncated=keep` to convert what it holds"
                );
            }
            let text = format!("{FINDING}. What the file holds was converted");
            self.notes.push(Note::new(NoteKind::Incomplete, text));
        }
        Ok(filled)
    }

    fn take_notes(&mut self) -> Vec<Note> {
        std::mem::take(&mut self.notes)
    }
}
