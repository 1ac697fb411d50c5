//! Dates and times of day in the usual spellings.

use std::io::Write;

use time::{Date, Month};

/// Times are counted in parts of their unit so small that no clock rounds finer.
pub(super) const TICKS: i128 = 10i128.pow(18);
pub(super) const DAY: i128 = 86_400 * TICKS;

const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/// The order of a date's three numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reading {
    Dmy,
    Mdy,
    Ymd,
}

#[derive(Clone, Copy, Debug)]
enum Day {
    /// Year, month and day beyond doubt.
    Known([u32; 3]),
    /// Three numbers in some order, and the sign between them.
    Doubtful([u32; 3], u8),
}

/// A cell's date and time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stamp {
    day: Option<Day>,
    pub has_clock: bool,
    /// The ticks since midnight, less the zone's offset.
    pub ticks: i128,
    /// The unit of its last digit, in seconds.
    pub resolution: f64,
    /// The ticks after which a clock without a date starts again.
    pub period: i128,
    zoned: bool,
}

fn take_while<'a>(text: &mut &'a [u8], test: fn(&u8) -> bool) -> &'a [u8] {
    let (taken, rest) = text.split_at(text.iter().take_while(|byte| test(byte)).count());
    *text = rest;
    taken
}

fn number(digits: &[u8]) -> Option<u32> {
    (1..=9).contains(&digits.len()).then(|| {
        digits
            .iter()
            .fold(0, |value, digit| value * 10 + u32::from(digit - b'0'))
    })
}

/// The digits after one of `signs`, if such come next.
fn field<'a>(text: &mut &'a [u8], signs: &[u8]) -> Option<&'a [u8]> {
    let [sign, b'0'..=b'9', ..] = **text else {
        return None;
    };
    signs.contains(&sign).then(|| {
        *text = &text[1..];
        take_while(text, u8::is_ascii_digit)
    })
}

fn named(word: &[u8], names: &[&str]) -> Option<u32> {
    let start = word.get(..3).filter(|_| word.len() <= 9)?;
    names
        .iter()
        .zip(1..)
        .find(|(name, _)| start.eq_ignore_ascii_case(name.as_bytes()))
        .map(|(_, number)| number)
}

/// Reads `text` as a date; `year` is one that came after the time. `Some(None)` is no date at all.
fn day(mut text: &[u8], year: Option<&[u8]>) -> Option<Option<Day>> {
    let (mut numbers, mut count, mut month, mut sign) = ([&[][..]; 3], 0, None, None);
    while let Some(&byte) = text.first() {
        if byte.is_ascii_digit() {
            *numbers.get_mut(count)? = take_while(&mut text, u8::is_ascii_digit);
            count += 1;
            sign = sign.or(text.first().copied());
        } else if byte.is_ascii_alphabetic() {
            let word = take_while(&mut text, u8::is_ascii_alphabetic);
            month = named(word, &MONTHS).or(month);
            named(word, &MONTHS)
                .or(named(word, &WEEKDAYS))
                .or((word == b"T").then_some(0))?;
        } else {
            text = b"-/.,_ ".contains(&byte).then_some(&text[1..])?;
        }
    }
    if let Some(year) = year {
        *numbers.get_mut(count)? = year;
    }
    let known = |year: &[u8], month, day: &[u8]| {
        let century = if year.len() == 2 { 2000 } else { 0 };
        Some(Some(Day::Known([
            century + number(year)?,
            month,
            number(day)?,
        ])))
    };
    match (numbers, month) {
        ([[], ..], None) => Some(None),
        ([a @ [_, _, _, _], b, []], Some(month)) => known(a, month, b),
        ([a, b @ ([_, _] | [_, _, _, _]), []], Some(month)) => known(b, month, a),
        ([a @ [_, _, _, _], b, c], None) => known(a, number(b)?, c),
        ([a, [], []], None) if a.len() == 8 => known(&a[..4], number(&a[4..6])?, &a[6..]),
        ([a, b, c @ ([_, _] | [_, _, _, _])], None) => Some(Some(Day::Doubtful(
            [number(a)?, number(b)?, number(c)?],
            sign.filter(|sign| b"/.-".contains(sign))?,
        ))),
        _ => None,
    }
}

impl Stamp {
    pub fn parse(cell: &[u8]) -> Option<Self> {
        let mut stamp = Self {
            resolution: 86_400.0,
            period: DAY,
            ..Self::default()
        };
        if cell.len() > 64 {
            return None;
        }
        // ISO 8601 without separators: 20240301T101500.
        if cell.get(8) == Some(&b'T')
            && cell.len() >= 15
            && cell[9..15].iter().all(u8::is_ascii_digit)
        {
            return Self::parse(&[&cell[..11], b":", &cell[11..13], b":", &cell[13..]].concat());
        }
        let Some(colon) = memchr::memchr(b':', cell) else {
            stamp.day = Some(day(cell, None)??);
            return Some(stamp);
        };
        let start = colon
            - cell[..colon]
                .iter()
                .rev()
                .take_while(|byte| byte.is_ascii_digit())
                .count();
        let year = stamp.read_clock(&cell[start..], start > 0)?;
        stamp.day = day(&cell[..start], year)?;
        (stamp.day.is_some() || start == 0).then_some(stamp)
    }

    /// Reads the time and what follows it, and returns a year that came last.
    fn read_clock<'a>(&mut self, mut text: &'a [u8], dated: bool) -> Option<Option<&'a [u8]>> {
        let first = i128::from(number(take_while(&mut text, u8::is_ascii_digit))?);
        let second = i128::from(number(field(&mut text, b":")?).filter(|minutes| *minutes < 60)?);
        let third = field(&mut text, b":");
        let fraction = field(&mut text, b".,:").map(|digits| &digits[..digits.len().min(18)]);
        let mut seconds = 3600 * first + 60 * second;
        (self.has_clock, self.resolution) = (true, 1.0);
        match (third, fraction) {
            (Some(third), _) => {
                seconds += i128::from(number(third).filter(|seconds| *seconds <= 60)?)
            }
            // A spreadsheet shows tenths of a second as 59:59.9.
            (None, Some(_)) if !dated => (seconds, self.period) = (seconds / 60, DAY / 24),
            (None, Some(_)) => return None,
            (None, None) => self.resolution = 60.0,
        }
        let mut unit = TICKS as u64;
        for digit in fraction.unwrap_or_default() {
            unit /= 10;
            if *digit != b'0' {
                self.ticks += i128::from(unit * u64::from(digit - b'0'));
                self.resolution = unit as f64 / TICKS as f64;
            }
        }
        let mut year = None;
        while let Some(&byte) = text.first() {
            if let Some(digits) = field(&mut text, b"+-") {
                let (hours, minutes) = match field(&mut text, b":") {
                    Some(minutes) => (number(digits)?, number(minutes)?),
                    None if digits.len() == 4 => (number(digits)? / 100, number(digits)? % 100),
                    None => (number(digits)?, 0),
                };
                let offset = (hours < 24 && minutes < 60)
                    .then(|| i128::from(3600 * hours + 60 * minutes))?;
                (seconds, self.zoned) = (
                    if byte == b'+' {
                        seconds - offset
                    } else {
                        seconds + offset
                    },
                    true,
                );
            } else if byte.is_ascii_digit() {
                year = Some(take_while(&mut text, u8::is_ascii_digit));
            } else if byte.is_ascii_alphabetic() {
                match &take_while(&mut text, u8::is_ascii_alphabetic).to_ascii_uppercase()[..] {
                    b"AM" if first <= 12 => seconds -= first / 12 * 43_200,
                    b"PM" if first <= 12 => seconds += (1 - first / 12) * 43_200,
                    b"Z" | b"UTC" | b"GMT" => self.zoned = true,
                    // Names such as CET are not unique, so the time counts as local.
                    [_, _, b'T'] | [_, _, _, b'T'] => {}
                    _ => return None,
                }
            } else {
                text = text
                    .strip_prefix(b" ")
                    .or_else(|| text.strip_prefix("\u{202f}".as_bytes()))?;
            }
        }
        self.ticks += seconds * TICKS;
        Some(year)
    }

    pub fn has_date(&self) -> bool {
        self.day.is_some()
    }

    /// The ticks since the start of the Julian days, if the date exists when read so.
    pub fn instant(&self, reading: Reading) -> Option<i128> {
        let full = |year| if year < 100 { 2000 + year } else { year };
        let [year, month, day] = match (self.day, reading) {
            (None, Reading::Ymd) => return Some(self.ticks),
            (Some(Day::Known(date)), Reading::Ymd) => date,
            (Some(Day::Doubtful([year, month, day], _)), Reading::Ymd) => [full(year), month, day],
            (Some(Day::Doubtful([day, month, year], _)), Reading::Dmy)
            | (Some(Day::Doubtful([month, day, year], _)), Reading::Mdy) => {
                [full(year), month, day]
            }
            _ => return None,
        };
        let month = Month::try_from(u8::try_from(month).ok()?).ok()?;
        let date =
            Date::from_calendar_date(year.try_into().ok()?, month, day.try_into().ok()?).ok()?;
        Some(i128::from(date.to_julian_day()) * DAY + self.ticks)
    }

    /// The stamp to spell others like, given whether its `reading` has proved to be the only one.
    pub fn settled(self, reading: Reading, certain: bool) -> Self {
        match self.day {
            // Nobody writes the month first with points.
            Some(Day::Doubtful(date, sign))
                if certain || (sign, reading, date[2] > 99) == (b'.', Reading::Dmy, true) =>
            {
                Self {
                    day: Some(Day::Known(date)),
                    ..self
                }
            }
            _ => self,
        }
    }

    /// Appends the date of `instant`: in this stamp's own order where that was in doubt, so that a
    /// wrong guess changes nothing, and else as ISO 8601.
    pub fn write_date(&self, reading: Reading, instant: i128, out: &mut Vec<u8>) {
        let date = i32::try_from(instant.div_euclid(DAY))
            .ok()
            .and_then(|day| Date::from_julian_day(day).ok());
        let (year, month, day) = date.unwrap_or(Date::MAX).to_calendar_date();
        let month = u8::from(month);
        let _ = match self.day {
            Some(Day::Doubtful([_, _, last], sign)) if reading != Reading::Ymd => {
                let (a, b) = if reading == Reading::Dmy {
                    (day, month)
                } else {
                    (month, day)
                };
                let (sign, year) = (char::from(sign), if last < 100 { year % 100 } else { year });
                write!(out, "{a:02}{sign}{b:02}{sign}{year:02}")
            }
            _ => write!(out, "{year:04}-{month:02}-{day:02}"),
        };
    }

    /// What stands between the date and the time, and after the time.
    pub fn marks(&self) -> (u8, &'static [u8]) {
        let iso = !matches!(self.day, Some(Day::Doubtful(..)));
        (
            if iso { b'T' } else { b' ' },
            if self.zoned { b"Z" } else { b"" },
        )
    }
}
