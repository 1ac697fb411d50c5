//! What the reader finds in a file, without converting it.

use std::sync::Arc;

use polyrate_core::{ChannelRange, Rate};
use polyrate_formats::{
    Archive, FileClass, Header, InputFormat, Result, SignalFile, listed, shown,
};
use polyrate_storage::{Input, MeasuredInput, Opened, Place};
use serde::Serialize;
use serde_json::Number;

use crate::limits::Limits;
use crate::pair::samples_of_input;
use crate::request::Request;
use crate::spool::spool;
use crate::states::holding_states;
use crate::uneven::found_times_note;

/// What a file holds. Its JSON is that of `polyrate info --json`.
#[derive(Clone, Debug, Serialize)]
pub struct FileDescription {
    /// The short name of its format.
    pub format: &'static str,
    /// What is in it.
    #[serde(flatten)]
    pub content: DescribedContent,
}

/// What is in a file.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum DescribedContent {
    /// One signal.
    Signal(SignalDescription),
    /// Many files.
    Archive {
        /// The files in it.
        members: u64,
        /// Those of them that are sound, arrays or recordings.
        clips: u64,
    },
}

/// One signal, as a conversion with the same parameters would read it.
#[derive(Clone, Debug, Serialize)]
pub struct SignalDescription {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The type of the samples as they are read.
    pub dtype: &'static str,
    /// In hertz, where known.
    pub rate: Option<Number>,
    /// How long it lasts, where its rate and its time axis are known.
    pub seconds: Option<f64>,
    /// The columns of a table that give the time.
    pub time_columns: Vec<String>,
    /// The line of a text table that has its first sample, from 1.
    pub first_line: Option<u64>,
    /// The channels' names, or none at all.
    pub names: Vec<String>,
    /// Their units, or none at all.
    pub units: Vec<String>,
    /// The channels that are held, by their numbers from 1.
    pub held: Vec<usize>,
    /// What the user should know about how it is read.
    pub notes: Vec<String>,
}

/// Reads the header of `input`, as `request` says to. Text and compressed audio are scanned to
/// their end.
pub fn describe(request: &Request, input: &Place, limits: &Limits) -> Result<FileDescription> {
    let samples = samples_of_input(input)?;
    let request = &request.for_samples(&samples).for_file(&samples.place)?;
    let input = samples.place;
    let input: Input = match input.open()? {
        Opened::Whole(input) => input,
        Opened::Pipe(pipe) => {
            let folder = std::env::temp_dir();
            spool(pipe, request.options(), limits.stream_above, &folder)?
        }
    };
    let input = input.measure()?;
    let format = InputFormat::detect(input.data(), request.options())?;

    let content = match Archive::of(format) {
        Some(archive) => describe_archive(archive, input, request, limits)?,
        None => {
            let options = request.options_for(format);
            let file = SignalFile::read_as(format, input.data(), &options)?;
            DescribedContent::Signal(describe_signal(file, request)?)
        }
    };
    Ok(FileDescription {
        format: format.name(),
        content,
    })
}

fn describe_archive(
    archive: Archive,
    input: MeasuredInput,
    request: &Request,
    limits: &Limits,
) -> Result<DescribedContent> {
    let archive = archive.open(input, Arc::new(*limits))?;
    let mut members = 0;
    let mut clips = 0;
    archive.visit_members(&mut |member| {
        let class = archive.classify(&member, request.options())?;
        members += u64::from(class.is_some());
        clips += u64::from(matches!(
            class,
            Some(FileClass::Sound | FileClass::Array | FileClass::Recording)
        ));
        Ok(())
    })?;
    Ok(DescribedContent::Archive { members, clips })
}

fn describe_signal(file: SignalFile, request: &Request) -> Result<SignalDescription> {
    let findings = recording_findings(&file.header)?;
    let Header {
        spec,
        mut metadata,
        mut notes,
        uneven,
        ..
    } = file.header;
    notes.extend(uneven.as_deref().map(found_times_note));
    let rate = spec.rate().or(request.operation().given_input_rate());
    let time_axis = match spec.shape() {
        [_] => Some(0),
        _ => spec.axis(),
    };

    // It gives the channels to hold as numbers and ranges.
    let operation = holding_states(request.operation().clone(), file.format, &mut metadata)?;
    let list = operation.given_hold().map(ToString::to_string);
    let channels = spec.shape().get(1).copied().unwrap_or(1);
    let mut held = Vec::new();
    for item in list.unwrap_or_default().split(',') {
        if let Some(range) = ChannelRange::read(item, channels) {
            range.append_to(&mut held);
        }
    }
    held.sort_unstable();
    held.dedup();

    let seconds_at = |(rate, axis): (Rate, usize)| spec.shape()[axis] as f64 / rate.to_f64();
    Ok(SignalDescription {
        shape: spec.shape().into(),
        dtype: spec.dtype().name(),
        // By way of its text, so that a whole rate is written without `.0`.
        rate: rate.and_then(|rate| rate.to_string().parse().ok()),
        seconds: rate.zip(time_axis).map(seconds_at),
        time_columns: texts(&metadata.time_columns),
        first_line: metadata.first_line,
        names: texts(&metadata.channel_names),
        units: texts(&metadata.channel_units),
        held: held.into_iter().map(|channel| channel + 1).collect(),
        notes: findings
            .into_iter()
            .chain(notes.into_iter().map(|note| note.text))
            .collect(),
    })
}

/// What a shape and a rate do not tell of a recording.
fn recording_findings(header: &Header) -> Result<Vec<String>> {
    let metadata = &header.metadata;
    let mut findings = Vec::new();
    if let Some(parts) = header
        .parts
        .as_ref()
        .filter(|parts| parts.groups().len() > 1)
    {
        for (group, channels) in parts.groups().iter().enumerate() {
            let names = channels
                .iter()
                .map(|&at| shown(&metadata.channel_names[at]));
            if let Some(rate) = parts.part(group, 0)?.spec.rate() {
                findings.push(format!("at {rate} Hz: {}", listed(names)));
            }
        }
    }
    if let [_, after_gaps @ ..] = &metadata.stretches[..] {
        let ends = after_gaps.iter().map(|after| format!("{} s", after.start));
        findings.push(format!("it has gaps, which end at {}", listed(ends)));
    }
    if let Some(iq) = metadata.iq_type {
        findings.push(format!("its I/Q pairs are stored as {iq}"));
    }
    if metadata.annotations > 0 {
        findings.push(format!("annotations: {}", metadata.annotations));
    }
    Ok(findings)
}

fn texts(labels: &[Vec<u8>]) -> Vec<String> {
    let text = |label: &Vec<u8>| String::from_utf8_lossy(label).into_owned();
    labels.iter().map(text).collect()
}
