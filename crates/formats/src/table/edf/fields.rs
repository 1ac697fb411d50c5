//! The header: fields of text with fixed widths, first those of the file and then those of its
//! signals.

use std::ops::RangeInclusive;
use std::str::{self, FromStr};

use polyrate_storage::Data;

use crate::error::{Error, ErrorKind, Result, shown};
use crate::shared::refusal::cut_before_samples;

/// The bytes of the fields of the file, and also of those of each signal.
pub(super) const BLOCK_BYTES: usize = 256;

/// The width of a field that holds a number.
pub(super) const NUMBER_WIDTH: usize = 8;
pub(super) const LABEL_WIDTH: usize = 16;
pub(super) const UNIT_WIDTH: usize = 8;
pub(super) const TEXT_WIDTH: usize = 80;

/// The widths of the version, the patient, the recording, the date, the time, the size of the
/// header, a reserved field, the number of records, their duration, and the number of signals.
const FILE_WIDTHS: [usize; 10] = [8, 80, 80, 8, 8, 8, 44, 8, 8, 4];

/// The widths of the fields of [`SignalFields`]. The header has each field for all signals, and
/// then the next.
const SIGNAL_WIDTHS: [usize; 10] = [16, 80, 8, 8, 8, 8, 8, 80, 8, 32];

/// EDF or BDF.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flavour {
    Edf,
    Bdf,
}

impl Flavour {
    /// The flavour of a file that begins with `start`.
    pub fn of(start: &[u8]) -> Option<Self> {
        if start.starts_with(Self::Bdf.version()) {
            return Some(Self::Bdf);
        }

        // A table of text may begin with a zero too, but has no such long first line.
        let block = start.get(..BLOCK_BYTES)?;
        let [version, .., header_bytes, _, _, _, signals] = split(block, FILE_WIDTHS);
        let is_consistent = parse::<u32>(&signals)
            .is_some_and(|count| parse(&header_bytes) == Some((count + 1) * BLOCK_BYTES as u32));
        (version == b"0" && is_consistent).then_some(Self::Edf)
    }

    fn version(self) -> &'static [u8] {
        match self {
            Self::Edf => b"0",
            Self::Bdf => b"\xffBIOSEMI",
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Edf => "EDF",
            Self::Bdf => "BDF",
        }
    }

    pub fn sample_bytes(self) -> usize {
        match self {
            Self::Edf => 2,
            Self::Bdf => 3,
        }
    }

    /// The integers that a sample can be.
    pub fn digital_range(self) -> RangeInclusive<f64> {
        let half = f64::from(1u32 << (8 * self.sample_bytes() - 1));
        -half..=half - 1.0
    }

    pub fn damaged(self, reason: impl std::fmt::Display) -> Error {
        let name = self.name();
        let message = format!("the {name} input is damaged ({reason}): get it again");
        Error::new(ErrorKind::Input, message)
    }

    /// The number in `field`, which holds `what`.
    pub fn number<T: FromStr>(self, field: &[u8], what: &str) -> Result<T> {
        parse(field).ok_or_else(|| self.damaged(format_args!("{what} is {}", shown(field))))
    }
}

/// The number in `field`. Against the specification, some programs write a decimal comma, or a
/// whole number as `256.0`.
pub(super) fn parse<T: FromStr>(field: &[u8]) -> Option<T> {
    let text = str::from_utf8(field).ok()?.trim().replace(',', ".");
    match text.split_once('.') {
        Some((whole, fraction)) if fraction.bytes().all(|digit| digit == b'0') => {
            whole.parse().ok().or_else(|| text.parse().ok())
        }
        Some(_) | None => text.parse().ok(),
    }
}

/// A field without the blanks that fill it. Some programs fill it with zero bytes.
fn trimmed(field: &[u8]) -> Vec<u8> {
    let end = memchr::memchr(0, field).unwrap_or(field.len());
    field[..end].trim_ascii().into()
}

fn split<const COUNT: usize>(mut bytes: &[u8], widths: [usize; COUNT]) -> [Vec<u8>; COUNT] {
    widths.map(|width| trimmed(bytes.split_off(..width).unwrap_or_default()))
}

/// Appends `text`, cut or filled to `width`.
fn append(out: &mut Vec<u8>, text: &[u8], width: usize) {
    let end = out.len() + width;
    out.extend(text);
    out.resize(end, b' ');
}

/// The fields of one signal, without their blanks.
#[derive(Clone, Debug, Default)]
pub(super) struct SignalFields {
    pub label: Vec<u8>,
    pub transducer: Vec<u8>,
    pub unit: Vec<u8>,
    pub range: RangeFields,
    pub prefiltering: Vec<u8>,
    pub samples_per_record: Vec<u8>,
    pub reserved: Vec<u8>,
}

/// The two digital values that stand for two physical ones. All others lie on that line.
#[derive(Clone, Debug, Default)]
pub(super) struct RangeFields {
    pub physical_min: Vec<u8>,
    pub physical_max: Vec<u8>,
    pub digital_min: Vec<u8>,
    pub digital_max: Vec<u8>,
}

/// The numbers of [`RangeFields`]: a digital value `d` stands for `d · step + zero`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Calibration {
    /// Negative for an amplifier that inverts.
    pub step: f64,
    pub zero: f64,
    pub digital_min: f64,
    pub digital_max: f64,
}

impl RangeFields {
    /// `None` if they state no line.
    pub fn calibration(&self) -> Option<Calibration> {
        let physical_min: f64 = parse(&self.physical_min)?;
        let physical_max: f64 = parse(&self.physical_max)?;
        let digital_min: f64 = parse(&self.digital_min)?;
        let digital_max: f64 = parse(&self.digital_max)?;

        let step = (physical_max - physical_min) / (digital_max - digital_min);
        let zero = physical_min - digital_min * step;
        (step.is_normal() && zero.is_finite()).then_some(Calibration {
            step,
            zero,
            digital_min,
            digital_max,
        })
    }
}

impl SignalFields {
    /// Whether it holds text, and no samples.
    pub fn is_annotations(&self) -> bool {
        let labels: [&[u8]; 2] = [b"EDF Annotations", b"BDF Annotations"];
        labels
            .iter()
            .any(|own| own.eq_ignore_ascii_case(&self.label))
    }

    fn in_order(&mut self) -> [&mut Vec<u8>; 10] {
        [
            &mut self.label,
            &mut self.transducer,
            &mut self.unit,
            &mut self.range.physical_min,
            &mut self.range.physical_max,
            &mut self.range.digital_min,
            &mut self.range.digital_max,
            &mut self.prefiltering,
            &mut self.samples_per_record,
            &mut self.reserved,
        ]
    }
}

/// All the fields of a header, without their blanks.
#[derive(Clone, Debug)]
pub(super) struct FileFields {
    pub flavour: Flavour,
    pub patient: Vec<u8>,
    pub recording: Vec<u8>,
    pub date: Vec<u8>,
    pub time: Vec<u8>,
    /// Begins with `EDF+C` or `EDF+D` in EDF+, for a recording without or with gaps.
    pub reserved: Vec<u8>,
    pub records: Vec<u8>,
    pub duration: Vec<u8>,
    pub signals: Vec<SignalFields>,
}

impl FileFields {
    pub fn read(data: Data<'_>) -> Result<Self> {
        let block = data.read_at(0, BLOCK_BYTES)?;
        let Some(flavour) = Flavour::of(&block) else {
            return Err(Flavour::Edf.damaged("it has no header"));
        };
        if block.len() < BLOCK_BYTES {
            return Err(cut_before_samples(flavour.name()));
        }
        let [
            _,
            patient,
            recording,
            date,
            time,
            _,
            reserved,
            records,
            duration,
            count,
        ] = split(&block, FILE_WIDTHS);

        let count = usize::from(flavour.number::<u16>(&count, "the number of signals")?);
        let bytes = data.read_at(BLOCK_BYTES as u64, count * BLOCK_BYTES)?;
        if bytes.len() < count * BLOCK_BYTES {
            return Err(cut_before_samples(flavour.name()));
        }

        let mut signals = vec![SignalFields::default(); count];
        let mut position = 0;
        for (index, width) in SIGNAL_WIDTHS.into_iter().enumerate() {
            for signal in &mut signals {
                *signal.in_order()[index] = trimmed(&bytes[position..][..width]);
                position += width;
            }
        }

        Ok(Self {
            flavour,
            patient,
            recording,
            date,
            time,
            reserved,
            records,
            duration,
            signals,
        })
    }

    /// The bytes of the header.
    pub fn size(&self) -> usize {
        (1 + self.signals.len()) * BLOCK_BYTES
    }

    pub fn is_plus(&self) -> bool {
        matches!(self.reserved[..], [b'E' | b'B', b'D', b'F', b'+', ..])
    }

    /// Whether the records may have gaps between them.
    pub fn is_discontinuous(&self) -> bool {
        self.is_plus() && self.reserved.get(4) == Some(&b'D')
    }

    pub fn into_bytes(mut self) -> Vec<u8> {
        let size = self.size().to_string();
        let count = self.signals.len().to_string();
        let fields: [&[u8]; 10] = [
            self.flavour.version(),
            &self.patient,
            &self.recording,
            &self.date,
            &self.time,
            size.as_bytes(),
            &self.reserved,
            &self.records,
            &self.duration,
            count.as_bytes(),
        ];

        let mut out = Vec::new();
        for (field, width) in fields.into_iter().zip(FILE_WIDTHS) {
            append(&mut out, field, width);
        }
        for (index, width) in SIGNAL_WIDTHS.into_iter().enumerate() {
            for signal in &mut self.signals {
                append(&mut out, signal.in_order()[index], width);
            }
        }
        out
    }
}
