//! A table's time column: which it is, what unit it has, and how it is read.

use polyrate_core::Rate;

use super::cell::respell;
use super::clock::Series;
use super::date::{Reading, Stamp, TICKS};
use crate::{Result, fail, shown};

/// A unit of time, as `count` of them in `seconds`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Unit {
    pub name: &'static str,
    count: u128,
    seconds: u128,
}

pub(super) const SECOND: Unit = Unit {
    name: "s",
    count: 1,
    seconds: 1,
};

/// The spellings of each unit, the usual one first, with its count and seconds.
const UNITS: [(&str, u128, u128); 8] = [
    ("s sec secs second seconds", 1, 1),
    ("ms msec millis millisecond milliseconds", 1000, 1),
    (
        "us µs μs usec micros microsecond microseconds",
        1_000_000,
        1,
    ),
    ("ns nsec nanos nanosecond nanoseconds", 1_000_000_000, 1),
    ("ps", 1_000_000_000_000, 1),
    ("min mins minute minutes", 1, 60),
    ("h hr hrs hour hours", 1, 3600),
    ("d day days", 1, 86_400),
];

const NAMES: &str =
    "time times timestamp timestamps date datetime elapsed epoch uptime utc zeit temps tiempo tijd";

/// How many readings a day loggers take, from one an hour to one every two seconds.
const READINGS_A_DAY: [u128; 13] = [
    24, 48, 96, 144, 288, 720, 1440, 2880, 4320, 5760, 8640, 17_280, 43_200,
];

/// The unit that `word` spells, in lower case and perhaps in brackets.
pub(super) fn unit(word: &str) -> Option<Unit> {
    let word = word.trim_matches(['(', ')', '[', ']', ' ']);
    let (names, count, seconds) = *UNITS
        .iter()
        .find(|(names, ..)| names.split(' ').any(|name| name == word))?;
    Some(Unit {
        name: names.split(' ').next()?,
        count,
        seconds,
    })
}

impl Unit {
    pub fn per_second(self) -> f64 {
        self.count as f64 / self.seconds as f64
    }

    /// The rate of a step of `ticks`.
    pub fn rate_of(self, ticks: i128) -> Option<Rate> {
        Rate::fraction(
            TICKS as u128 * self.count,
            u128::try_from(ticks).ok()?.checked_mul(self.seconds)?,
        )
        .ok()
    }

    /// The ticks from one sample to the next at `rate`, as a fraction.
    pub fn step_of(self, rate: Rate) -> Option<(u128, u128)> {
        let (samples, seconds) = rate.to_fraction();
        Some((
            seconds.checked_mul(TICKS as u128 * self.count)?,
            samples.checked_mul(self.seconds)?,
        ))
    }
}

/// The words of a name such as `elapsedTime_ms`, in lower case.
fn words(name: &[u8]) -> Vec<String> {
    let (mut spaced, mut previous) = (String::new(), ' ');
    for letter in String::from_utf8_lossy(&name[..name.len().min(200)]).chars() {
        spaced.extend((letter.is_uppercase() && previous.is_lowercase()).then_some(' '));
        spaced.extend(
            if letter.is_alphanumeric() {
                letter
            } else {
                ' '
            }
            .to_lowercase(),
        );
        previous = letter;
    }
    // The capital of `mS` does not begin a word.
    let spaced = ["m", "u", "µ", "n"].iter().fold(spaced, |text, prefix| {
        text.replace(&format!(" {prefix} s"), &format!(" {prefix}s"))
    });
    spaced.split_whitespace().map(String::from).collect()
}

pub(super) fn is_named_like_time(name: &[u8]) -> bool {
    match &words(name)[..] {
        [word] => {
            word == "t"
                || NAMES.split(' ').any(|name| name == word)
                || (word.len() > 1 && unit(word).is_some_and(|unit| unit.seconds == 1))
        }
        [first, last] if first == "t" => unit(last).is_some(),
        words => words
            .iter()
            .any(|word| NAMES.split(' ').any(|name| name == word)),
    }
}

/// How the times are spelt.
#[derive(Clone, Copy, Debug)]
pub(super) enum Spelling {
    Number(Unit),
    /// Like this one, the first.
    Stamp(Stamp, Reading),
}

/// Where a table's time begins.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    pub spelling: Spelling,
    pub origin: i128,
}

/// A plain decimal as its first 19 digits, with their sign and power of ten.
fn decimal(text: &[u8]) -> Option<(bool, u64, i32)> {
    let end = text
        .iter()
        .position(|byte| matches!(byte, b'e' | b'E'))
        .unwrap_or(text.len());
    let power: i16 = if end < text.len() {
        str::from_utf8(&text[end + 1..]).ok()?.parse().ok()?
    } else {
        0
    };
    let (mut digits, mut power, mut after_point) = (0u64, i32::from(power), false);
    for byte in &text[..end] {
        match byte {
            b'.' => after_point = true,
            b'-' => {}
            _ if digits >= 10u64.pow(18) => power += i32::from(!after_point),
            _ => {
                (digits, power) = (
                    digits * 10 + u64::from(byte - b'0'),
                    power - i32::from(after_point),
                )
            }
        }
    }
    Some((text[0] == b'-', digits, power))
}

/// Reads times that are numbers.
struct Counter {
    unit: Option<Unit>,
    /// Whether the column is named like a date.
    is_date: bool,
    series: Series,
    /// Over all times: the power of the lowest and of the highest digit, and the most digits.
    lowest: i32,
    highest: i32,
    most: i32,
    plain: Vec<u8>,
}

impl Counter {
    fn push(&mut self, cell: &[u8], line: u64) -> Option<()> {
        // A time is never grouped unless it has both marks, and then the later one is the decimal.
        let mark = cell
            .iter()
            .rfind(|byte| b".,".contains(byte))
            .copied()
            .unwrap_or(b'.');
        respell(cell, mark, &mut self.plain)?;
        let (negative, mut digits, mut power) = decimal(&self.plain)?;
        let scale = 10i128.checked_pow((power + 18).unsigned_abs());
        let ticks = match scale {
            _ if digits == 0 => 0,
            _ if power >= -18 => scale?.checked_mul(digits.into())?,
            scale => scale.map_or(0, |scale| (i128::from(digits) + scale / 2) / scale),
        };
        self.series
            .push(if negative { -ticks } else { ticks }, line);
        if digits != 0 {
            // Digits past the fifteenth are a float's noise.
            while digits >= 10u64.pow(15) || digits % 10 == 0 {
                (digits, power) = ((digits + 5) / 10, power + 1);
            }
            let count = digits.ilog10() as i32 + 1;
            (self.lowest, self.highest) = (self.lowest.min(power), self.highest.max(power + count));
            self.most = self.most.max(count);
        }
        Some(())
    }

    /// Whether the times could be a spreadsheet's dates, which count days from 1900.
    fn may_be_days(&self) -> bool {
        (20_000..80_000).contains(&(self.series.first / TICKS))
    }

    /// Unix times of our age have ten digits in seconds, and three more for each finer unit.
    fn unit(&self) -> Unit {
        let guessed = match (self.series.first / TICKS).checked_ilog10() {
            Some(11..=12) => unit("ms"),
            Some(14..=15) => unit("us"),
            Some(17..=18) => unit("ns"),
            _ => None,
        };
        let days = unit("d").filter(|_| self.is_date && self.may_be_days());
        self.unit.or(guessed).or(days).unwrap_or(SECOND)
    }
}

/// Reads dates in every order that they may have, until all but one have failed.
struct Calendar {
    first: Stamp,
    readings: Vec<(Reading, Series)>,
    resolution: f64,
    /// The ticks of the midnights that a clock without a date has passed.
    passed: i128,
}

impl Calendar {
    fn push(&mut self, cell: &[u8], line: u64) -> Option<()> {
        let mut stamp =
            Stamp::parse(cell).filter(|stamp| stamp.has_date() == self.first.has_date())?;
        if !stamp.has_date() {
            let last = self.readings.last()?.1.last;
            self.passed += if last - (stamp.ticks + self.passed) > stamp.period / 2 {
                stamp.period
            } else {
                0
            };
            stamp.ticks += self.passed;
        }
        self.resolution = self.resolution.min(stamp.resolution);
        self.readings.retain_mut(|(reading, series)| {
            stamp
                .instant(*reading)
                .map(|ticks| series.push(ticks, line))
                .is_some()
        });
        self.readings.first().map(drop)
    }

    fn finish(self, given: Option<Rate>) -> Result<(Clock, Option<Rate>)> {
        if let [(Reading::Dmy, a), (Reading::Mdy, b), ..] = &self.readings[..]
            && !self.first.has_clock
            && given.is_none()
            && a.last - a.first != b.last - b.first
        {
            fail!(
                Input,
                "the dates are ambiguous, as the day or the month may come first: write them as 2024-03-01"
            );
        }
        let rates = self
            .readings
            .iter()
            .map(|(_, series)| series.rate(SECOND, self.resolution, given));
        let mut rates: Vec<_> = rates.collect();
        let best = rates.iter().position(Result::is_ok).unwrap_or(0);
        let (reading, series) = &self.readings[best];
        let certain = rates.iter().filter(|rate| rate.is_ok()).count() == 1;
        let spelling = Spelling::Stamp(self.first.settled(*reading, certain), *reading);
        Ok((
            Clock {
                spelling,
                origin: series.first,
            },
            rates.swap_remove(best)?,
        ))
    }
}

enum Times {
    Numbers(Counter),
    Stamps(Calendar),
}

/// Reads a time column, cell by cell.
pub(super) struct Reader(Times);

impl Reader {
    /// A reader for cells like `first`, in a column that has `name` and perhaps a row of `units`.
    pub fn new(first: &[u8], name: &[u8], units: &[u8]) -> Self {
        let is_date = words(name).iter().any(|word| word.starts_with("date"));
        let stamp = Stamp::parse(first).filter(|_| is_date || !crate::number::is_plain(first));
        Self(match stamp {
            Some(first) => {
                let readings = [Reading::Dmy, Reading::Mdy, Reading::Ymd];
                let readings = readings.map(|reading| (reading, Series::default())).into();
                Times::Stamps(Calendar {
                    first,
                    readings,
                    resolution: f64::MAX,
                    passed: 0,
                })
            }
            None => {
                let unit = [units, name]
                    .into_iter()
                    .flat_map(|text| words(text).into_iter().rev())
                    .find_map(|word| unit(&word));
                let (series, plain) = (Series::default(), Vec::new());
                Times::Numbers(Counter {
                    unit,
                    is_date,
                    series,
                    lowest: i32::MAX,
                    highest: -99,
                    most: 0,
                    plain,
                })
            }
        })
    }

    pub fn push(&mut self, cell: &[u8], line: u64) -> Result<()> {
        let read = match &mut self.0 {
            Times::Numbers(counter) => counter.push(cell, line),
            Times::Stamps(calendar) => calendar.push(cell, line),
        };
        if read.is_none() {
            fail!(
                Input,
                "CSV line {line}: the time {} is neither a number nor a date like those of the other rows: correct \
                 or remove the row, or ignore the time with `time_column=none` and `columns`",
                shown(cell)
            );
        }
        Ok(())
    }

    /// The clock and its rate, which a single row does not show.
    pub fn finish(self, given: Option<Rate>) -> Result<(Clock, Option<Rate>)> {
        match self.0 {
            Times::Stamps(calendar) => calendar.finish(given),
            Times::Numbers(counter) => {
                // Times are rounded either to so many decimals or to so many digits.
                let resolution =
                    10f64.powi(counter.lowest.max(counter.highest - counter.most).min(30));
                let clock = Clock {
                    spelling: Spelling::Number(counter.unit()),
                    origin: counter.series.first,
                };
                let rate = counter.series.rate(counter.unit(), resolution, given)?;
                let suits_days = |rate: Rate| match rate.to_fraction() {
                    (count, 1) => count % 86_400 == 0 || READINGS_A_DAY.contains(&count),
                    _ => false,
                };
                if counter.unit.is_none()
                    && !counter.is_date
                    && counter.may_be_days()
                    && given.is_none()
                    && rate.is_some_and(suits_days)
                {
                    fail!(
                        Input,
                        "the time column is ambiguous, as it may count seconds or a spreadsheet's days: add \
                         `(s)` or `(days)` to its name"
                    );
                }
                Ok((clock, rate))
            }
        }
    }
}

/// The name to write over a time in `unit`: it gains the unit if only a row of units had it.
pub(super) fn name_with_unit(name: &[u8], units: &[u8]) -> Vec<u8> {
    let stated = |text| words(text).iter().rev().find_map(|word| unit(word));
    match stated(units) {
        Some(unit) if unit != stated(name).unwrap_or(SECOND) => {
            [name, b" (", unit.name.as_bytes(), b")"].concat()
        }
        _ => name.into(),
    }
}
