//! Writes plain CSV: commas, decimal points and line feeds, with the time counted anew.

use std::io::Write;

use polyrate_core::{Dtype, Spec};

use super::date::{DAY, TICKS};
use super::time::{Clock, SECOND, Spelling};
use crate::{Result, fail, number};

/// The most bytes that a row's time takes.
const TIME_WIDTH: u64 = 44;

/// What a table had besides its samples.
#[derive(Clone, Debug)]
pub(crate) struct Heading {
    /// Of the time and then of the channels; empty without a header.
    pub(super) names: Vec<Vec<u8>>,
    pub(super) clock: Option<Clock>,
    /// Two where the date and the time of day have a column each.
    pub(super) time_cells: usize,
    /// The seconds from the input's first sample to the output's.
    pub shift: f64,
}

impl Heading {
    pub fn has_clock(&self) -> bool {
        self.clock.is_some()
    }
}

/// Counts out the output's times without drift.
#[derive(Clone, Debug)]
struct Ticker {
    spelling: Spelling,
    now: i128,
    /// A step is `whole + part / parts` ticks, and `carry` is the parts not yet counted.
    whole: i128,
    part: u128,
    parts: u128,
    carry: u128,
    /// The ticks of the last digit that is written.
    digit: i128,
    between: Option<u8>,
}

impl Ticker {
    fn new(clock: Clock, heading: &Heading, spec: &Spec) -> Result<Self> {
        let (unit, finest) = match clock.spelling {
            Spelling::Number(unit) => (unit, 1),
            Spelling::Stamp(..) => (SECOND, TICKS / 1_000_000_000),
        };
        let Some(rate) = spec.rate() else {
            fail!(
                Parameter,
                "a single row shows no rate, so the output's times are unknown: set `input_rate`"
            );
        };
        let step = unit.step_of(rate).and_then(|(ticks, parts)| {
            Some((i128::try_from(ticks / parts).ok()?, ticks % parts, parts))
        });
        let Some((whole, part, parts)) = step.filter(|(whole, ..)| *whole >= finest) else {
            fail!(
                Parameter,
                "the time column cannot count steps of {rate} Hz: set `format` to npy or json"
            );
        };
        let now = clock
            .origin
            .saturating_add((heading.shift * unit.per_second() * TICKS as f64).round() as i128);
        // As few digits as are exact, and else enough for a billionth of a step.
        let mut digit = TICKS;
        while digit > finest && digit > whole / 1_000_000_000 {
            let slack = whole / 1_000_000_000_000;
            if part == 0
                && whole % digit == 0
                && now.saturating_add(slack).rem_euclid(digit) <= 2 * slack
            {
                break;
            }
            digit /= 10;
        }
        let between = (heading.time_cells == 2).then_some(b',');
        Ok(Self {
            spelling: clock.spelling,
            now,
            whole,
            part,
            parts,
            carry: 0,
            digit,
            between,
        })
    }

    fn write_fraction(&self, ticks: i128, out: &mut Vec<u8>) {
        if self.digit < TICKS {
            let digits = ((TICKS + ticks % TICKS) as u64) / self.digit as u64;
            out.push(b'.');
            out.extend(&itoa::Buffer::new().format(digits).as_bytes()[1..]);
        }
    }

    fn write(&mut self, out: &mut Vec<u8>) {
        let half = self.digit / 2;
        match self.spelling {
            Spelling::Number(_) => {
                let size = self.now.saturating_abs().saturating_add(half);
                out.extend((self.now < 0 && size >= self.digit).then_some(b'-'));
                out.extend(itoa::Buffer::new().format(size / TICKS).as_bytes());
                self.write_fraction(size, out);
            }
            Spelling::Stamp(like, reading) => {
                let mut ticks = self.now.saturating_add(half);
                let (between, zone) = like.marks();
                if like.has_date() {
                    like.write_date(reading, ticks, out);
                    out.push(self.between.unwrap_or(between));
                }
                if like.has_date() || like.ticks < DAY {
                    ticks = ticks.rem_euclid(DAY);
                }
                let seconds = (ticks / TICKS) as u64;
                let _ = write!(
                    out,
                    "{:02}:{:02}:{:02}",
                    seconds / 3600,
                    seconds / 60 % 60,
                    seconds % 60
                );
                self.write_fraction(ticks.max(0), out);
                out.extend(zone);
            }
        }
        out.push(b',');
        self.carry += self.part;
        let over = self.carry >= self.parts;
        self.carry -= if over { self.parts } else { 0 };
        self.now = self
            .now
            .saturating_add(self.whole)
            .saturating_add(over.into());
    }
}

/// Appends a name so that it stays one cell of text: a spreadsheet would run one that begins like
/// a formula, and may split at other separators than ours.
fn write_name(name: &[u8], out: &mut Vec<u8>) {
    let wide = ["＝", "＋", "－", "＠"];
    let is_formula = |text: &[u8]| {
        let text = &text[text
            .iter()
            .take(64)
            .take_while(|byte| matches!(byte, 0..=b' ' | b'"'))
            .count()..];
        matches!(text.first(), Some(b'=' | b'+' | b'-' | b'@'))
            || wide.iter().any(|sign| text.starts_with(sign.as_bytes()))
    };
    let breaks = |byte: &u8| b";\t\r\n".contains(byte);
    let quote = name
        .iter()
        .any(|byte| breaks(byte) || b",\"|#%".contains(byte))
        .then_some(b'"');
    out.extend(quote);
    for (at, &byte) in name.iter().enumerate() {
        out.extend(
            ((at == 0 || breaks(&name[at - 1])) && is_formula(&name[at..])).then_some(b'\''),
        );
        out.extend((byte == b'"').then_some(b'"'));
        out.push(byte);
    }
    out.extend(quote);
}

#[derive(Clone, Debug)]
pub(crate) struct Writer {
    head: Vec<u8>,
    ticker: Option<Ticker>,
    channels: usize,
    /// The channel that comes next.
    channel: usize,
}

impl Writer {
    pub fn new(spec: &Spec, channels: usize, heading: Option<&Heading>) -> Result<Self> {
        let mut head = Vec::new();
        for name in heading.iter().flat_map(|heading| &heading.names) {
            write_name(name, &mut head);
            head.push(b',');
        }
        if let Some(last) = head.last_mut() {
            *last = b'\n';
        }
        let ticker = heading
            .and_then(|heading| Some(Ticker::new(heading.clock?, heading, spec)))
            .transpose()?;
        Ok(Self {
            head,
            ticker,
            channels,
            channel: 0,
        })
    }

    pub fn head(&self) -> Vec<u8> {
        self.head.clone()
    }

    /// The most bytes that the times of `rows` rows take.
    pub fn overhead(&self, rows: u64) -> u64 {
        if self.ticker.is_some() {
            rows.saturating_mul(TIME_WIDTH)
        } else {
            0
        }
    }

    pub fn write(&mut self, dtype: Dtype, samples: &[u8], out: &mut Vec<u8>) {
        let special = |value: f64| match value {
            f64::INFINITY => "inf",
            f64::NEG_INFINITY => "-inf",
            _ => "NaN",
        };
        for sample in samples.chunks_exact(dtype.size()) {
            if let Some(ticker) = self.ticker.as_mut().filter(|_| self.channel == 0) {
                ticker.write(out);
            }
            number::write(dtype, sample, special, out);
            self.channel = if self.channel + 1 == self.channels {
                0
            } else {
                self.channel + 1
            };
            out.push(if self.channel == 0 { b'\n' } else { b',' });
        }
    }
}
