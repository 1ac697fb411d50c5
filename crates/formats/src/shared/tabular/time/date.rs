//! Calendar dates in the usual spellings.

use time::{Date, Month};

use super::scan::{Scanner, value_of};

const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/// The letters of "September" and of "Wednesday".
const LONGEST_NAME: usize = 9;

/// What a year of two digits is added to.
const CENTURY: u32 = 2000;

/// The order of a date's three numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DateOrder {
    DayMonthYear,
    MonthDayYear,
    YearMonthDay,
}

/// A date as a cell spells it. It need not exist.
#[derive(Clone, Copy, Debug)]
pub(crate) enum SpeltDate {
    /// Its spelling shows which number is which.
    Clear { year: u32, month: u32, day: u32 },
    /// Such as `01/02/24`.
    Ambiguous { numbers: [u32; 3], separator: u8 },
}

/// The numbers and names in the text of a date.
#[derive(Default)]
pub(super) struct DateParts<'a> {
    /// The runs of digits, of which the first `count` are in use.
    numbers: [&'a [u8]; 3],
    count: usize,
    /// A month that is given by its name, from 1.
    month: Option<u32>,
    /// The byte after the first number.
    separator: Option<u8>,
}

impl<'a> DateParts<'a> {
    /// The parts of `text`, unless it holds anything that no date does.
    pub fn scan(text: &'a [u8]) -> Option<Self> {
        let mut scanner = Scanner::new(text);
        let mut parts = Self::default();

        while let Some(byte) = scanner.peek() {
            if byte.is_ascii_digit() {
                parts.push_number(scanner.digits())?;
                parts.separator = parts.separator.or(scanner.peek());
            } else if byte.is_ascii_alphabetic() {
                let word = scanner.letters();
                if let Some(month) = position_of_name(word, &MONTHS) {
                    parts.month = Some(month);
                } else if position_of_name(word, &WEEKDAYS).is_none() && word != b"T" {
                    return None;
                }
            } else if b"-/.,_ ".contains(&byte) {
                scanner.skip(&[byte]);
            } else {
                return None;
            }
        }
        Some(parts)
    }

    /// Adds a number, unless there are three already.
    pub fn push_number(&mut self, digits: &'a [u8]) -> Option<()> {
        *self.numbers.get_mut(self.count)? = digits;
        self.count += 1;
        Some(())
    }

    /// The date that the parts spell, told by their order and their numbers of digits.
    pub fn to_date(&self) -> Option<SpeltDate> {
        let is_long_year = |digits: &[u8]| digits.len() == 4;
        let is_year = |digits: &[u8]| digits.len() == 2 || is_long_year(digits);

        match (&self.numbers[..self.count], self.month) {
            // 2024-Mar-01.
            (&[year, day], Some(month)) if is_long_year(year) => clear(year, month, day),
            // 01-Mar-24 and Mar 1, 2024.
            (&[day, year], Some(month)) if is_year(year) => clear(year, month, day),
            // 2024-03-01.
            (&[year, month, day], None) if is_long_year(year) => clear(year, value_of(month)?, day),
            // 20240301.
            (&[joined], None) if joined.len() == 8 => {
                clear(&joined[..4], value_of(&joined[4..6])?, &joined[6..])
            }
            // 01.03.2024, 3/1/24 and 24-03-01.
            (&[first, second, last], None) if is_year(last) => Some(SpeltDate::Ambiguous {
                numbers: [value_of(first)?, value_of(second)?, value_of(last)?],
                separator: self.separator.filter(|sign| b"/.-".contains(sign))?,
            }),
            _ => None,
        }
    }

    /// Whether there is nothing of a date.
    pub fn is_empty(&self) -> bool {
        self.count == 0 && self.month.is_none()
    }
}

fn clear(year: &[u8], month: u32, day: &[u8]) -> Option<SpeltDate> {
    let century = if year.len() == 2 { CENTURY } else { 0 };
    Some(SpeltDate::Clear {
        year: century + value_of(year)?,
        month,
        day: value_of(day)?,
    })
}

/// Which of `names` is the start of `word`, counted from 1.
fn position_of_name(word: &[u8], names: &[&str]) -> Option<u32> {
    if word.len() > LONGEST_NAME {
        return None;
    }
    let start = word.get(..3)?;
    let index = names
        .iter()
        .position(|name| start.eq_ignore_ascii_case(name.as_bytes()))?;
    Some(index as u32 + 1)
}

impl SpeltDate {
    /// The Julian day number, if the date exists when read in `order`. A clear date counts as
    /// having its year first.
    pub(super) fn julian_day(self, order: DateOrder) -> Option<i32> {
        match self {
            Self::Clear { year, month, day } if order == DateOrder::YearMonthDay => {
                julian_day(year, month, day)
            }
            Self::Clear { .. } => None,
            Self::Ambiguous { numbers, .. } => {
                let [first, second, last] = numbers;
                match order {
                    DateOrder::DayMonthYear => julian_day(full_year(last), second, first),
                    DateOrder::MonthDayYear => julian_day(full_year(last), first, second),
                    DateOrder::YearMonthDay => julian_day(full_year(first), second, last),
                }
            }
        }
    }
}

/// Whether `year` lacks its century.
pub(super) fn is_short_year(year: u32) -> bool {
    year < 100
}

fn full_year(year: u32) -> u32 {
    if is_short_year(year) {
        CENTURY + year
    } else {
        year
    }
}

fn julian_day(year: u32, month: u32, day: u32) -> Option<i32> {
    let year = i32::try_from(year).ok()?;
    let month = Month::try_from(u8::try_from(month).ok()?).ok()?;
    let day = u8::try_from(day).ok()?;
    let date = Date::from_calendar_date(year, month, day).ok()?;
    Some(date.to_julian_day())
}
