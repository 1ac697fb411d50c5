//! Describes a file by its header and its annotations.

use std::ops::Range;
use std::str;

use polyrate_core::{Dtype, Rate};
use polyrate_storage::Data;

use super::extent::ExtentCheck;
use super::fields::{FileFields, SignalFields};
use super::parts::{EdfParts, group_by_rate};
use super::samples::StoredSignal;
use super::source::EdfSource;
use super::start;
use super::timeline::{RecordPace, RecordRun, TimelineScan, seconds};
use crate::error::{Result, shown};
use crate::fail;
use crate::model::channel_names::{find_channels, listed};
use crate::model::header::Header;
use crate::model::metadata::{Metadata, Stretch};
use crate::model::note::{Note, NoteKind};
use crate::model::options::ReadOptions;

/// Values up to this many steps from zero are read as `float32`, whose filters leave noise about
/// 2⁻²¹ of the largest value: a sixteenth of a step.
const MAX_SINGLE_STEPS: f64 = (1 << 17) as f64;

/// The words in a label that make a signal a state. EDF has no field for that.
const STATE_WORDS: [&str; 12] = [
    "dtrig",
    "event",
    "events",
    "hypnogram",
    "marker",
    "markers",
    "mkr",
    "status",
    "sti",
    "trig",
    "trigger",
    "triggers",
];

/// Whether `data` is a file of nothing but annotations, such as a hypnogram.
pub(super) fn has_no_samples(data: Data<'_>) -> bool {
    FileFields::read(data).is_ok_and(|fields| {
        let mut signals = fields.signals.iter();
        signals.all(SignalFields::is_annotations)
    })
}

/// What one record holds.
struct RecordContents {
    size: u64,
    /// The signals that have samples, each with its place among all signals.
    signals: Vec<(usize, StoredSignal)>,
    /// The bytes of each annotation signal.
    texts: Vec<Range<u64>>,
}

impl RecordContents {
    fn of(fields: &FileFields) -> Result<Self> {
        let flavour = fields.flavour;
        let mut contents = Self {
            size: 0,
            signals: Vec::new(),
            texts: Vec::new(),
        };
        for (index, signal) in fields.signals.iter().enumerate() {
            let what = format!("the number of samples of {}", shown(&signal.label));
            let samples: u32 = flavour.number(&signal.samples_per_record, &what)?;
            let offset = contents.size;
            contents.size += u64::from(samples) * flavour.sample_bytes() as u64;

            if signal.is_annotations() {
                contents.texts.push(offset..contents.size);
            } else if samples > 0 {
                let calibration = signal.range.calibration();
                let stored = StoredSignal {
                    offset,
                    samples_per_record: samples.into(),
                    step: calibration.map_or(1.0, |line| line.step),
                    zero: calibration.map_or(0.0, |line| line.zero),
                };
                contents.signals.push((index, stored));
            }
        }

        if contents.signals.is_empty() {
            fail!(
                Input,
                "the {} file has only annotations, and no signal. Their times are in seconds, so \
                 use it as it is with a recording of any rate",
                flavour.name()
            );
        }
        Ok(contents)
    }
}

pub(super) fn read_header(data: Data<'_>, options: &ReadOptions) -> Result<Header> {
    let fields = FileFields::read(data)?;
    let contents = RecordContents::of(&fields)?;
    let record_rate = record_rate(&fields)?;
    let mut notes = Vec::new();
    let extent = ExtentCheck {
        data,
        fields: &fields,
        options,
        record_size: contents.size,
        first_text: contents.texts.first(),
    };
    let grid = extent.record_grid(&mut notes)?;

    let all_signals = || contents.signals.iter().map(|(_, signal)| signal);
    let most_samples = all_signals().map(|signal| signal.samples_per_record).max();
    let record_seconds = 1.0 / record_rate.to_f64();
    let scan = TimelineScan {
        fields: &fields,
        options,
        grid,
        pace: RecordPace {
            seconds: record_seconds,
            tolerance: record_seconds / most_samples.unwrap_or(1) as f64 / 2.0,
        },
        texts: &contents.texts,
    };
    let timeline = scan.run(data)?;
    notes.extend(timeline.notes);

    let mut metadata = Metadata::default();
    let chosen = choose_channels(&fields, &contents, options, &mut metadata)?;
    let (indices, channels): (Vec<usize>, Vec<StoredSignal>) = chosen.into_iter().unzip();
    let signals: Vec<&SignalFields> = indices.iter().map(|&at| &fields.signals[at]).collect();
    describe_channels(&signals, &mut metadata);
    notes.extend(uncalibrated_note(&signals));

    let mut clock = start::read(&fields);
    clock.origin += timeline.runs[0].onset;
    metadata.clock = Some(clock);

    let groups = group_by_rate(&channels);
    metadata.stretches = stretches(&timeline.runs, channels[groups[0][0]].samples_per_record);
    let parts = EdfParts {
        flavour: fields.flavour,
        grid,
        record_rate,
        dtype: float_for(&signals),
        channels,
        groups,
        runs: timeline.runs,
    };

    metadata.annotations = timeline.annotations.len();
    metadata.attach(EdfSource {
        fields,
        channels: indices,
        annotations: timeline.annotations,
        record_seconds,
    });
    let mut header = parts.into_header()?;
    header.metadata = metadata;
    header.notes = notes;
    Ok(header)
}

/// The records in a second, exactly.
fn record_rate(fields: &FileFields) -> Result<Rate> {
    let duration: Rate = (fields.flavour).number(&fields.duration, "the duration of a record")?;
    let (numerator, denominator) = duration.to_fraction();
    Ok(Rate::fraction(denominator, numerator)?)
}

/// A field as UTF-8. The specification allows only ASCII, but `µV` in Latin-1 is common.
fn decoded(field: &[u8]) -> Vec<u8> {
    match str::from_utf8(field) {
        Ok(_) => field.into(),
        Err(_) => encoding_rs::mem::decode_latin1(field).as_bytes().into(),
    }
}

/// The signals that `columns` lists. Tells `metadata` which of them `hold` lists.
fn choose_channels(
    fields: &FileFields,
    contents: &RecordContents,
    options: &ReadOptions,
    metadata: &mut Metadata,
) -> Result<Vec<(usize, StoredSignal)>> {
    let label = |&(index, _): &(usize, StoredSignal)| decoded(&fields.signals[index].label);
    let names: Vec<Vec<u8>> = contents.signals.iter().map(label).collect();
    let chosen = match &options.columns {
        Some(list) => find_channels("columns", list, &names)?,
        None => (0..names.len()).collect(),
    };

    if let Some(list) = &options.hold {
        let held = find_channels("hold", list, &names)?;
        let places = (0..chosen.len()).filter(|&place| held.contains(&chosen[place]));
        metadata.listed_states = places.collect();
    }
    Ok(chosen.iter().map(|&at| contents.signals[at]).collect())
}

fn describe_channels(signals: &[&SignalFields], metadata: &mut Metadata) {
    for (channel, signal) in signals.iter().enumerate() {
        metadata.channel_names.push(decoded(&signal.label));
        metadata.channel_units.push(decoded(&signal.unit));
        if is_state(signal) {
            metadata.states.push(channel);
        }
    }
}

/// BioSemi gives its status channel the unit `Boolean`.
fn is_state(signal: &SignalFields) -> bool {
    let mut words = signal.label.split(|byte| !byte.is_ascii_alphabetic());
    let is_state_word = |word: &[u8]| {
        let mut known = STATE_WORDS.iter();
        known.any(|known| word.eq_ignore_ascii_case(known.as_bytes()))
    };
    signal.unit.eq_ignore_ascii_case(b"Boolean") || words.any(is_state_word)
}

fn uncalibrated_note(signals: &[&SignalFields]) -> Option<Note> {
    let mut labels = Vec::new();
    for signal in signals {
        if signal.range.calibration().is_none() {
            labels.push(shown(&signal.label));
        }
    }
    if labels.is_empty() {
        return None;
    }
    let text = format!(
        "the header gives no range for {}, whose integers were read as they are",
        listed(labels.into_iter())
    );
    Some(Note::new(NoteKind::Reading, text))
}

/// The narrowest float in which all of `signals` keep their steps through a filter.
fn float_for(signals: &[&SignalFields]) -> Dtype {
    let fits_single = |signal: &&SignalFields| {
        signal.range.calibration().is_some_and(|line| {
            let widest = line.digital_min.abs().max(line.digital_max.abs());
            let steps = widest + (line.zero / line.step).abs();
            let is_in_range = (line.step as f32).is_normal()
                && ((line.step * MAX_SINGLE_STEPS.powi(2)) as f32).is_finite();
            steps <= MAX_SINGLE_STEPS && is_in_range
        })
    };
    if signals.iter().all(fits_single) {
        Dtype::Float32
    } else {
        Dtype::Float64
    }
}

/// The stretches of a recording with gaps.
fn stretches(runs: &[RecordRun], samples_per_record: u64) -> Vec<Stretch> {
    if runs.len() == 1 {
        return Vec::new();
    }
    let stretch = |run: &RecordRun| Stretch {
        start: seconds(run.onset - runs[0].onset),
        length: (run.records.end - run.records.start) * samples_per_record,
    };
    runs.iter().map(stretch).collect()
}
