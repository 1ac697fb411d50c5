//! Makes the header of an output: the input's if that was EDF, and else one from the metadata.

use std::str;

use polyrate_core::Rate;

use super::extremes::ValueSpan;
use super::layout::RecordLayout;
use super::range;
use crate::error::{Result, shown};
use crate::fail;
use crate::model::channel_names::listed;
use crate::model::clock::{Clock, TICKS_PER_UNIT, TimeScale};
use crate::model::metadata::Metadata;
use crate::model::note::{Note, NoteKind};
use crate::model::writer::WriteTarget;
use crate::shared::calendar::round_to;
use crate::shared::units::{BracketedName, is_known_unit};
use crate::table::edf::fields::{
    Calibration, FileFields, Flavour, LABEL_WIDTH, RangeFields, SignalFields, TEXT_WIDTH,
    UNIT_WIDTH,
};
use crate::table::edf::source::EdfSource;
use crate::table::edf::start;

/// The ticks to which the times of records are written: the 100 ns in which EDFlib counts.
pub(super) const TIME_STEP: i128 = TICKS_PER_UNIT / 10_000_000;

/// A range that the header can state only this many times too wide gets a note.
const MAX_SLACK: f64 = 16.0;

/// The header states a whole second, and the first record the rest.
#[derive(Clone, Copy, Debug)]
pub(super) struct StartTime {
    /// The ticks from the header's second to the first sample.
    pub fraction: i128,
    /// The ticks by which the header's second is later than the input's.
    pub later: i128,
}

/// The header, whose ranges are set once all samples are known.
#[derive(Debug)]
pub(super) struct Heading {
    pub fields: FileFields,
    pub start: StartTime,
    has_annotations: bool,
    /// The signals that were held.
    states: Vec<usize>,
}

impl Heading {
    pub fn new(
        flavour: Flavour,
        target: &WriteTarget<'_>,
        layout: &RecordLayout,
        frame_rate: Rate,
        notes: &mut Vec<Note>,
    ) -> Self {
        let metadata = target.metadata;
        let source = metadata.detail::<EdfSource>();
        let mut fields = match source {
            Some(source) => source.fields.clone(),
            None => blank_fields(flavour),
        };

        let old_start = start::read(&fields);
        let (new_start, fraction) = split_clock(metadata.clock.unwrap_or(old_start), old_start);
        let has_gaps = layout.stretches.len() > 1;
        let has_annotations = fields.is_plus()
            || source.is_some_and(|source| !source.annotations.is_empty())
            || has_gaps
            || fraction != 0;
        let needs_identity = source.is_none() || (has_annotations && !fields.is_plus());
        if needs_identity {
            start::identify_as_plus(&mut fields);
        }
        if needs_identity || new_start != old_start {
            start::write(&mut fields, new_start);
        }

        if has_annotations {
            let continuity = if has_gaps { 'D' } else { 'C' };
            fields.reserved = format!("{}+{continuity}", flavour.name()).into();
        } else if flavour != fields.flavour || source.is_none() {
            fields.reserved = match flavour {
                Flavour::Edf => Vec::new(),
                Flavour::Bdf => b"24BIT".into(),
            };
        }
        fields.flavour = flavour;
        fields.records = layout.records().to_string().into();
        fields.duration = layout.duration.clone().into();
        fields.signals = signal_fields(metadata, layout, frame_rate, notes);

        Self {
            fields,
            start: StartTime {
                fraction,
                later: new_start.origin - old_start.origin,
            },
            has_annotations,
            states: metadata.states.clone(),
        }
    }

    /// Whether the file is EDF+.
    pub fn needs_annotations(&self) -> bool {
        self.has_annotations
    }

    pub fn add_annotation_signal(&mut self, bytes_per_record: usize) {
        let flavour = self.fields.flavour;
        let samples = bytes_per_record / flavour.sample_bytes();
        self.fields.signals.push(SignalFields {
            label: format!("{} Annotations", flavour.name()).into(),
            range: range::fitted(flavour, -1.0, 1.0).unwrap_or_default(),
            samples_per_record: samples.to_string().into(),
            ..SignalFields::default()
        });
    }

    /// Gives each signal a range that holds its span: the one that it has, if that will do.
    pub fn set_ranges(
        &mut self,
        spans: &[ValueSpan],
        notes: &mut Vec<Note>,
    ) -> Result<Vec<Calibration>> {
        let flavour = self.fields.flavour;
        let mut lines = Vec::new();
        let mut changed = Vec::new();
        let mut coarse = Vec::new();

        for (index, (signal, span)) in self.fields.signals.iter_mut().zip(spans).enumerate() {
            let old = signal.range.calibration();
            if let Some(line) = old.filter(|line| range::holds(flavour, line, span))
                && span.is_finite
            {
                lines.push(line);
                continue;
            }

            let is_state = self.states.contains(&index);
            let line;
            (signal.range, line) = new_range(flavour, signal, span, is_state)?;
            lines.push(line);

            let stated_width = line.step * (line.digital_max - line.digital_min);
            let width = span.highest - span.lowest;
            if old.is_some() {
                changed.push(shown(&signal.label));
            } else if !span.is_whole && !span.is_flat && stated_width > MAX_SLACK * width {
                coarse.push(shown(&signal.label));
            }
        }

        if !changed.is_empty() {
            let text = format!(
                "the range of {} did not hold the output, and was changed so that nothing clips",
                listed(changed.into_iter())
            );
            notes.push(Note::new(NoteKind::Writing, text));
        }
        if !coarse.is_empty() {
            let text = format!(
                "the range of {} needs more digits than the header has, so its steps are coarse: \
                 `format=npy` keeps them",
                listed(coarse.into_iter())
            );
            notes.push(Note::new(NoteKind::Writing, text));
        }
        Ok(lines)
    }
}

/// A range for a signal that has none, or one that does not hold its `span`.
fn new_range(
    flavour: Flavour,
    signal: &SignalFields,
    span: &ValueSpan,
    is_state: bool,
) -> Result<(RangeFields, Calibration)> {
    let name = flavour.name();
    let label = shown(&signal.label);
    if !span.is_finite {
        fail!(
            Input,
            "channel {label} holds NaN or infinity, and {name} cannot: pass `nan=interpolate`"
        );
    }

    let old = signal.range.calibration();
    let mut exact = range::exact(flavour, span);
    if is_state && exact.is_none() {
        exact = old.and_then(|line| range::on_line(flavour, &line, span));
    }
    if is_state && exact.is_none() && (span.is_whole || old.is_some()) {
        let roomier = match flavour {
            Flavour::Edf => "bdf",
            Flavour::Bdf => "npy",
        };
        fail!(
            Parameter,
            "{name} has too few bits for the states of channel {label}: set `format` to \
             {roomier}, or leave the channel out with `columns`"
        );
    }

    // The old range stays part of the new one, unless it belongs to samples of more bits.
    let mut lowest = span.lowest;
    let mut highest = span.highest;
    if let Some(line) = old
        && flavour.digital_range().contains(&line.digital_max)
    {
        for digital in [line.digital_min, line.digital_max] {
            lowest = lowest.min(digital * line.step + line.zero);
            highest = highest.max(digital * line.step + line.zero);
        }
    }

    if let Some(fields) = exact.or_else(|| range::fitted(flavour, lowest, highest))
        && let Some(line) = fields.calibration()
    {
        return Ok((fields, line));
    }
    fail!(
        Parameter,
        "{name} cannot state the range of channel {label}, from {lowest:e} to {highest:e}: set \
         `format` to npy"
    )
}

fn blank_fields(flavour: Flavour) -> FileFields {
    FileFields {
        flavour,
        patient: Vec::new(),
        recording: Vec::new(),
        date: Vec::new(),
        time: Vec::new(),
        reserved: Vec::new(),
        records: Vec::new(),
        duration: Vec::new(),
        signals: Vec::new(),
    }
}

/// The whole second of `clock` and the ticks after it. A time since an unknown instant is no start,
/// so then it is `otherwise`.
fn split_clock(clock: Clock, otherwise: Clock) -> (Clock, i128) {
    match clock.scale {
        TimeScale::Elapsed(_) => (otherwise, 0),
        TimeScale::TimeOfDay { .. } | TimeScale::Date { .. } => {
            let ticks = round_to(clock.origin, TIME_STEP);
            let fraction = ticks.rem_euclid(TICKS_PER_UNIT);
            let origin = ticks.saturating_sub(fraction);
            (Clock { origin, ..clock }, fraction)
        }
    }
}

/// The fields of each signal. Only one that may keep the input's range has any.
fn signal_fields(
    metadata: &Metadata,
    layout: &RecordLayout,
    frame_rate: Rate,
    notes: &mut Vec<Note>,
) -> Vec<SignalFields> {
    let source = metadata.detail::<EdfSource>();
    let lineage = &metadata.lineage;
    let mut signals = Vec::new();
    let mut altered = Vec::new();

    for (channel, &samples_per_frame) in layout.samples_per_frame.iter().enumerate() {
        let input = source.zip(lineage.input_channel(channel));
        let mut signal = match input.and_then(|(source, channel)| source.signal(channel)) {
            Some(signal) => signal.clone(),
            None => new_signal(metadata, channel, &mut altered),
        };

        if !metadata.states.contains(&channel) {
            if lineage.has_gain {
                signal.range = RangeFields::default();
            }
            let nyquist = frame_rate.to_f64() * samples_per_frame as f64 / 2.0;
            lower_low_pass(&mut signal.prefiltering, nyquist);
        }
        let samples = samples_per_frame as u64 * layout.frames_per_record;
        signal.samples_per_record = samples.to_string().into();
        signals.push(signal);
    }

    if !altered.is_empty() {
        let text = format!(
            "the header holds names of {LABEL_WIDTH} and units of {UNIT_WIDTH} characters of \
             ASCII, so these were changed: {}",
            listed(altered.into_iter())
        );
        notes.push(Note::new(NoteKind::Writing, text));
    }
    signals
}

/// The fields of a channel that was no signal of EDF. Adds any text that they cannot hold to
/// `altered`.
fn new_signal(metadata: &Metadata, channel: usize, altered: &mut Vec<String>) -> SignalFields {
    let mut name = text_of(&metadata.channel_names, channel);
    let mut unit = text_of(&metadata.channel_units, channel);
    // A text table has a unit after its name, and EDF has a field for it.
    if let Some(BracketedName { stem, ending }) = BracketedName::of(name)
        && !stem.is_empty()
        && (ending == unit || unit.is_empty() && is_known_unit(ending))
    {
        name = stem;
        unit = ending;
    }

    let mut field = |text: &[u8], width: usize| {
        let (ascii, is_faithful) = to_ascii(text, width);
        if !is_faithful {
            altered.push(shown(text));
        }
        ascii
    };

    let mut signal = SignalFields {
        label: field(name, LABEL_WIDTH),
        unit: field(unit, UNIT_WIDTH),
        ..SignalFields::default()
    };
    if signal.label.is_empty() || signal.is_annotations() {
        signal.label = format!("Channel {}", channel + 1).into();
    }
    signal
}

fn text_of(texts: &[Vec<u8>], channel: usize) -> &[u8] {
    texts.get(channel).map(Vec::as_slice).unwrap_or_default()
}

/// `text` in at most `width` printable characters of ASCII, and whether that says the same. Units
/// are spelt as the standard texts of EDF+ have them.
fn to_ascii(text: &[u8], width: usize) -> (Vec<u8>, bool) {
    let mut ascii = String::new();
    let mut is_faithful = true;
    for character in String::from_utf8_lossy(text).trim().chars() {
        match character {
            ' '..='~' => ascii.push(character),
            'µ' | 'μ' => ascii.push('u'),
            '°' => ascii.push_str("deg"),
            'Ω' => ascii.push_str("Ohm"),
            '²' => ascii.push_str("^2"),
            _ => {
                ascii.push('_');
                is_faithful = false;
            }
        }
    }
    is_faithful &= ascii.len() <= width;
    ascii.truncate(width);
    (ascii.into(), is_faithful)
}

/// Lowers the cutoff in a field such as `HP:0.1Hz LP:75Hz` to `nyquist`, if it is above that.
/// Readers such as MNE take it for the band of the signal.
fn lower_low_pass(prefiltering: &mut Vec<u8>, nyquist: f64) {
    let Ok(text) = str::from_utf8(prefiltering) else {
        return;
    };
    let Some((before, rest)) = text.split_once("LP:") else {
        return;
    };
    let rest = rest.trim_start();
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let cutoff = rest[..rest.len() - after.len()].parse::<f64>();

    let is_in_hertz = !after.trim_start().starts_with(['k', 'K']);
    if is_in_hertz && cutoff.is_ok_and(|cutoff| cutoff > nyquist) {
        let lowered = format!("{before}LP:{}{after}", nyquist as f32);
        if lowered.len() <= TEXT_WIDTH {
            *prefiltering = lowered.into();
        }
    }
}
