//! Reads what the lines above a table state about its time: a rate or a step, and a start.
//!
//! A *detail* is a key and a number. The number follows its key on the same line, whatever stands
//! between them, or lies in the cell below it. The whole key must be known, so that `Heart rate`
//! and `Baud rate` say nothing.

use polyrate_core::Rate;

use crate::model::clock::{TICKS_PER_UNIT, TimeUnit};
use crate::shared::number::leading_digits;
use crate::shared::tabular::cell::CellKind;
use crate::shared::tabular::row::Row;
use crate::shared::tabular::time::names::{unit_spelt, words};
use crate::shared::tabular::time::stamp::Stamp;
use crate::shared::tabular::time::step::rate_of_stated_step;

/// Keys in lower case and without blanks. Those of the second kind may follow other words.
const RATE_KEYS: &str = "rate fs sr srate sfreq hz datarate framerate updaterate scanrate \
    outputrate outputdatarate odr fps samplespersecond samplessec framespersecond";
const RATE_ENDINGS: &str = "samplingrate samplerate samplingfrequency samplefrequency \
    samplingfreq samplefreq measurementfrequency acquisitionrate acquisitionfrequency sampledat \
    abtastrate abtastfrequenz échantillonnage demuestreo";
const STEP_KEYS: &str = "dt deltat deltax increment xincrement xincr timeincrement timestep \
    interval timeinterval epochperiod epochlength";
const STEP_ENDINGS: &str = "samplinginterval sampleinterval samplingperiod sampleperiod \
    logginginterval scaninterval abtastintervall";
const START_KEYS: &str = "start x0 t0 xorigin xzero";

/// With one of these, a key is about some other rate than the table's.
const OTHER_RATES: [&str; 6] = ["orig", "max", "min", "raw", "video", "camera"];

/// A title with one of these is the key of the number under it, which is no rate.
const COUNT_WORDS: [&str; 9] = [
    "frames", "samples", "count", "number", "trial", "subject", "run", "id", "version",
];

/// The units of a rate, in lower case, each with the power of ten that makes it hertz.
const RATE_UNITS: [(&str, u32); 4] = [
    ("hz sps fps s/s sa/s samples/s samples/sec 1/s", 0),
    ("khz ksps ks/s ksa/s", 3),
    ("mhz msps ms/s msa/s", 6),
    ("ghz gsps gs/s gsa/s", 9),
];

/// What separates one detail from the next on a line, and a value from a unit in the next cell.
const BREAKS: [char; 6] = [',', ';', '\t', '|', '{', '}'];

/// The bytes of a line that are looked at.
const MAX_LINE_BYTES: usize = 2000;

/// What the lines above a table state.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StatedTime {
    pub rate: Option<Rate>,
    /// The time of the first row in seconds, where it comes with a step.
    pub start: Option<f64>,
    /// The line of the rate, if that is a number without a key.
    pub bare_rate_line: Option<u64>,
}

/// A key and its number, as they are spelt.
struct Detail<'a> {
    key: &'a str,
    /// With a decimal point.
    number: String,
    /// What follows the number on its line.
    rest: &'a str,
}

/// The details that have been met.
#[derive(Default)]
struct Statements {
    rates: Vec<Rate>,
    starts: Vec<f64>,
    has_step: bool,
}

/// What `rows` and `comments` state. Statements that disagree count for nothing.
pub(super) fn stated_time(rows: &[Row], comments: &[Row], separator: u8) -> StatedTime {
    let mut statements = Statements::default();
    for row in rows.iter().chain(comments) {
        statements.add_line(&lower_case(&row.text), separator);
    }

    for pair in rows.windows(2) {
        if !pair[0].is_just_above(&pair[1]) {
            continue;
        }
        for (key, value) in pair[0].cells().zip(pair[1].cells()) {
            let value = lower_case(value);
            if let Some((number, rest @ "")) = take_number(&value, Commas::MarkDecimals) {
                let key = &lower_case(key);
                statements.add(&Detail { key, number, rest });
            }
        }
    }

    let Statements { rates, starts, .. } = &statements;
    let mut stated = StatedTime::default();
    if rates.windows(2).all(|pair| pair[0] == pair[1]) {
        stated.rate = rates.first().copied();
    }
    if statements.has_step
        && stated.rate.is_some()
        && starts.windows(2).all(|pair| pair[0] == pair[1])
    {
        stated.start = starts.first().copied();
    }
    if rates.is_empty()
        && let Some(row) = bare_rate_row(rows)
    {
        stated.rate = lower_case(row.cell(0)).replace(',', ".").parse().ok();
        stated.bare_rate_line = Some(row.line);
    }
    stated
}

/// The row with a lone number between a title and a header that counts frames, as systems of motion
/// capture state their rate.
fn bare_rate_row(rows: &[Row]) -> Option<&Row> {
    /// The names may stand under a row of groups.
    const MAX_ROWS_TO_NAMES: usize = 2;

    let index = rows
        .iter()
        .rposition(|row| row.cell(0).eq_ignore_ascii_case(b"frame"))?;
    let is_lone = |row: &Row, kind| row.filled_width() == 1 && CellKind::of(row.cell(0)) == kind;
    for pair in rows[..index].windows(2).rev().take(MAX_ROWS_TO_NAMES) {
        if let [title, number] = pair
            && is_lone(title, CellKind::Text)
            && is_lone(number, CellKind::Number)
            && title.is_just_above(number)
            && words(title.cell(0))
                .iter()
                .all(|word| !COUNT_WORDS.contains(&word.as_str()))
        {
            return Some(number);
        }
    }
    None
}

fn lower_case(text: &[u8]) -> String {
    String::from_utf8_lossy(&text[..text.len().min(MAX_LINE_BYTES)]).to_lowercase()
}

/// What a comma between two digits does.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Commas {
    MarkDecimals,
    SeparateCells,
}

impl Statements {
    fn add_line(&mut self, text: &str, separator: u8) {
        let mut key_start = 0;
        let mut previous = ' ';
        for (position, letter) in text.char_indices() {
            let may_begin = position >= key_start && !previous.is_alphanumeric();
            let commas = if separator != b',' || previous == '"' {
                Commas::MarkDecimals
            } else {
                Commas::SeparateCells
            };
            previous = letter;

            if may_begin && let Some((number, rest)) = take_number(&text[position..], commas) {
                let key = last_phrase(&text[key_start..position]);
                self.add(&Detail { key, number, rest });
                key_start = text.len() - rest.len();
            }
        }
    }

    fn add(&mut self, detail: &Detail<'_>) {
        let name = detail.name();
        let is_one_of = |keys: &str| keys.split(' ').any(|key| key == name);
        let ends_in = |endings: &str| endings.split(' ').any(|ending| name.ends_with(ending));
        if OTHER_RATES.iter().any(|word| name.starts_with(word)) {
            return;
        }

        if is_one_of(RATE_KEYS) || ends_in(RATE_ENDINGS) {
            self.rates.extend(detail.as_rate());
        } else if is_one_of(STEP_KEYS) || ends_in(STEP_ENDINGS) {
            if let Some(rate) = detail.as_step() {
                self.rates.push(rate);
                self.has_step = true;
            }
        } else if is_one_of(START_KEYS)
            && matches!(detail.unit(), None | Some("s"))
            && let Ok(seconds) = detail.number.parse()
        {
            self.starts.push(seconds);
        }
    }
}

/// The last stretch of `text` between two breaks that has a letter.
fn last_phrase(text: &str) -> &str {
    let mut phrases = text.rsplit(BREAKS);
    let phrase = phrases.find(|phrase| phrase.contains(char::is_alphabetic));
    phrase.unwrap_or_default()
}

/// The number or the time that `text` begins with, and the rest.
fn take_number(text: &str, commas: Commas) -> Option<(String, &str)> {
    let bytes = text.as_bytes();
    let mut end = usize::from(text.starts_with(['+', '-']));
    if leading_digits(&bytes[end..]) == 0 {
        return None;
    }

    loop {
        end += leading_digits(&bytes[end..]);
        end += match bytes[end..] {
            [b'.' | b':' | b'/' | b'e', b'0'..=b'9', ..] => 1,
            [b',', b'0'..=b'9', ..] if commas == Commas::MarkDecimals => 1,
            [b'e', b'+' | b'-', b'0'..=b'9', ..] => 2,
            _ => break,
        };
    }

    // `1,000` may be one or a thousand, and `10 000` is not ten. Such a number is left unreadable.
    let (number, rest) = text.split_at(end);
    let is_grouped = |tail: &str| leading_digits(tail.as_bytes()) == 3;
    let may_be_thousands = match number.split_once(',') {
        Some((whole, tail)) => whole != "0" && tail.len() == 3,
        None => rest.strip_prefix([' ', ',', '\'']).is_some_and(is_grouped) && end <= 2,
    };
    if may_be_thousands {
        return Some((String::new(), rest));
    }
    Some((number.trim_start_matches('+').replace(',', "."), rest))
}

impl Detail<'_> {
    /// The key's letters and digits, without its unit.
    fn name(&self) -> String {
        let before_brackets = self.key.split(['(', '[']).next().unwrap_or_default();
        let mut words: Vec<&str> = words_of(before_brackets).collect();
        if words.len() > 1 && words.last().is_some_and(|word| is_unit(word)) {
            words.pop();
            words.pop_if(|word| *word == "in");
        }
        words.concat()
    }

    /// The unit after the number, in the next cell or in the key. It may be none that is known.
    fn unit(&self) -> Option<&str> {
        let mut cells = self.rest.split(BREAKS).map(first_word);
        if let Some(own) = cells.next().flatten() {
            return Some(own);
        }
        if let Some(next) = cells.next().flatten().filter(|word| is_unit(word)) {
            return Some(next);
        }
        match self.key.split(['(', '[', ')', ']']).nth(1) {
            Some(in_brackets) => Some(in_brackets.trim()),
            None => words_of(self.key)
                .skip(1)
                .last()
                .filter(|word| is_unit(word)),
        }
    }

    fn as_rate(&self) -> Option<Rate> {
        let exponent = rate_exponent(self.unit().unwrap_or("hz"))?;
        let (samples, seconds) = self.number.parse::<Rate>().ok()?.to_fraction();
        Rate::fraction(samples.checked_mul(10u128.pow(exponent))?, seconds).ok()
    }

    fn as_step(&self) -> Option<Rate> {
        // With a single colon, it could be hours or minutes.
        if self.number.matches(':').count() == 2 {
            let ticks = Stamp::parse(self.number.as_bytes())?.time?.ticks;
            return Rate::fraction(TICKS_PER_UNIT as u128, u128::try_from(ticks).ok()?).ok();
        }

        let unit = match self.unit() {
            Some(word) => unit_spelt(word)?,
            // A bare whole number is as likely to count milliseconds.
            None if !self.number.contains(['.', 'e']) => return None,
            None => TimeUnit::SECOND,
        };
        rate_of_stated_step(&self.number, unit)
    }
}

fn words_of(text: &str) -> impl Iterator<Item = &str> {
    let pieces = text.split(|letter: char| !letter.is_alphanumeric());
    pieces.filter(|word| !word.is_empty())
}

fn first_word(cell: &str) -> Option<&str> {
    let word = cell.split_whitespace().next()?;
    let word = word.trim_matches(['(', ')', '[', ']', '"', '\'', '.']);
    word.contains(char::is_alphabetic).then_some(word)
}

fn rate_exponent(word: &str) -> Option<u32> {
    let is_spelt = |spellings: &str| spellings.split(' ').any(|spelling| spelling == word);
    let (_, exponent) = RATE_UNITS
        .iter()
        .find(|(spellings, _)| is_spelt(spellings))?;
    Some(*exponent)
}

fn is_unit(word: &str) -> bool {
    rate_exponent(word).is_some() || unit_spelt(word).is_some()
}
