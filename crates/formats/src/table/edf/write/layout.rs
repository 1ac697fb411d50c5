//! Chooses how long a record is. A file has only whole records, and states their duration in eight
//! characters, from which readers work out the rate. Both the rate and the length should be exact.

use polyrate_core::{Rate, Ratio};

use crate::error::Result;
use crate::fail;
use crate::model::metadata::Stretch;
use crate::model::note::{Note, NoteKind};
use crate::model::writer::WriteTarget;
use crate::table::edf::fields::{Flavour, NUMBER_WIDTH};
use crate::table::edf::source::EdfSource;

/// The most samples in a record, of all signals. EDFlib reads no record above 10 MiB.
const MAX_RECORD_SAMPLES: u64 = 1 << 20;

/// What the fields of the header have room for. One signal may be needed for annotations.
const MAX_RECORDS: u64 = 99_999_999;
const MAX_SIGNALS: usize = 9998;

/// The specification recommends records of whole seconds.
const USUAL_SECONDS: f64 = 1.0;

/// How the signal is cut into records. A *frame* is one instant of the signal, in which a channel
/// may have several samples.
#[derive(Clone, Debug)]
pub(super) struct RecordLayout {
    /// Those of each signal.
    pub samples_per_frame: Vec<usize>,
    pub frames_per_record: u64,
    /// The seconds of a record, as the header states them.
    pub duration: String,
    /// There is at least one. Each begins with a record, and is padded to end with one.
    pub stretches: Vec<Stretch>,
}

/// The seconds that `frames` take at `rate`, if a field can state them exactly.
fn duration_text(frames: u64, rate: Rate) -> Option<String> {
    let (samples, seconds) = rate.to_fraction();
    // A rate displays as its exact decimal, where there is one.
    let duration = Rate::fraction(seconds.checked_mul(frames.into())?, samples).ok()?;
    let text = duration.to_string();
    (text.len() <= NUMBER_WIDTH && text.parse() == Ok(duration)).then_some(text)
}

/// The fewest frames that take a time with each number of decimals, of those that can be stated.
fn shortest_records(rate: Rate) -> impl Iterator<Item = u64> {
    let (samples, seconds) = rate.to_fraction();
    (0..NUMBER_WIDTH as u32 - 1).filter_map(move |decimals| {
        let per_unit = Ratio::new(samples, seconds * 10u128.pow(decimals))?;
        u64::try_from(per_unit.up()).ok()
    })
}

fn greatest_common_divisor(one: u64, other: u64) -> u64 {
    match other {
        0 => one,
        _ => greatest_common_divisor(other, one % other),
    }
}

/// The divisors of `number` up to `most`.
fn divisors(number: u64, most: u64) -> Vec<u64> {
    let mut divisors = Vec::new();
    for small in 1..=number.isqrt().min(most) {
        if number.is_multiple_of(small) {
            divisors.extend([small, number / small]);
        }
    }
    divisors.retain(|&divisor| divisor <= most);
    divisors
}

impl RecordLayout {
    pub fn choose(flavour: Flavour, target: &WriteTarget<'_>, rate: Rate) -> Result<Self> {
        let name = flavour.name();
        let metadata = target.metadata;
        let signals = match metadata.samples_per_frame.len() {
            0 => target.channels,
            signals => signals,
        };
        if !(1..=MAX_SIGNALS).contains(&signals) || target.length == 0 {
            fail!(
                Parameter,
                "{name} holds 1 to {MAX_SIGNALS} channels of at least one sample, and not \
                 {signals} of {}: set `format` to npy",
                target.length
            );
        }

        let mut samples_per_frame = metadata.samples_per_frame.clone();
        samples_per_frame.resize(signals, 1);
        let mut stretches = metadata.stretches.clone();
        if stretches.is_empty() {
            stretches.push(Stretch {
                start: 0.0,
                length: target.length,
            });
        }

        let source = metadata.detail::<EdfSource>();
        let best_seconds = source.map_or(USUAL_SECONDS, |source| source.record_seconds);
        let most_frames = MAX_RECORD_SAMPLES / target.channels as u64;
        let layout_of = |frames: u64| {
            let duration = duration_text(frames, rate)?;
            let records = count_records(&stretches, frames);
            (frames <= most_frames && records <= MAX_RECORDS).then_some((frames, duration))
        };

        // As little padding as will do, and then the duration that is nearest to the best.
        let misfit = |&frames: &u64| (frames as f64 / rate.to_f64() / best_seconds).ln().abs();
        let mut multiples: Vec<u64> = shortest_records(rate).chain([1]).collect();
        multiples.retain(|&multiple| multiple <= most_frames);
        multiples.sort_unstable();
        let dividing_when_padded = |multiple: u64| {
            let padded = |stretch: &Stretch| stretch.length.next_multiple_of(multiple);
            let lengths = stretches.iter().map(padded);
            let mut dividing = divisors(lengths.fold(0, greatest_common_divisor), most_frames);
            dividing.sort_by(|one, other| misfit(one).total_cmp(&misfit(other)));
            dividing
        };

        let lengths = multiples.into_iter().flat_map(dividing_when_padded);
        let mut candidates = lengths.filter_map(layout_of);
        let Some((frames_per_record, duration)) = candidates.next() else {
            fail!(
                Parameter,
                "{name} cannot state the rate {rate} Hz, as a number of samples in a time of at \
                 most 8 digits: use `resample` with a round `rate`, or set `format` to npy"
            );
        };
        Ok(Self {
            samples_per_frame,
            frames_per_record,
            duration,
            stretches,
        })
    }

    /// The samples of a frame, over all signals.
    pub fn frame_width(&self) -> usize {
        self.samples_per_frame.iter().sum()
    }

    pub fn records(&self) -> u64 {
        count_records(&self.stretches, self.frames_per_record)
    }

    /// The note for a signal that does not fill its last record.
    pub fn padding_note(&self) -> Option<Note> {
        let frames: u64 = self.stretches.iter().map(|stretch| stretch.length).sum();
        let padding = self.records() * self.frames_per_record - frames;
        if padding == 0 {
            return None;
        }
        let record_seconds: f64 = self.duration.parse().ok()?;
        let seconds = padding as f64 / self.frames_per_record as f64 * record_seconds;
        let text = format!(
            "the file holds only whole records of {} s, so the last samples were repeated for \
             {seconds:.6} s",
            self.duration
        );
        Some(Note::new(NoteKind::Writing, text))
    }
}

fn count_records(stretches: &[Stretch], frames_per_record: u64) -> u64 {
    let of_stretch = |stretch: &Stretch| stretch.length.div_ceil(frames_per_record);
    stretches.iter().map(of_stretch).sum()
}
