//! What the name of a column says: whether it is the time, and in which unit.

use crate::model::clock::TimeUnit;

/// The spellings of each unit, in lower case, the usual one first.
const UNITS: [(TimeUnit, &str); 8] = [
    (TimeUnit::SECOND, "s sec secs second seconds"),
    (
        TimeUnit::MILLISECOND,
        "ms msec millis millisecond milliseconds",
    ),
    (
        TimeUnit::MICROSECOND,
        "us µs μs usec micros microsecond microseconds",
    ),
    (TimeUnit::NANOSECOND, "ns nsec nanos nanosecond nanoseconds"),
    (TimeUnit::PICOSECOND, "ps"),
    (TimeUnit::MINUTE, "min mins minute minutes"),
    (TimeUnit::HOUR, "h hr hrs hour hours"),
    (TimeUnit::DAY, "d day days"),
];

/// The words that mark a column as the time.
const TIME_WORDS: &str =
    "time times timestamp timestamps date datetime elapsed epoch uptime utc zeit temps tiempo tijd";

/// The other words that a name may have, and still say nothing but that it is the time.
const QUALIFIERS: &str = "t in since start stamp unix local system device sensor host sample \
    recording relative rel absolute abs";

/// The names of a plot's horizontal axis, without their blanks.
const ABSCISSA_NAMES: [&str; 3] = ["xvalue", "xvalues", "xaxis"];

/// Temperatures too are called so: plain, of a surface, of the dew point, hot, and the lowest.
const TEMPERATURE_NAMES: [&[u8]; 5] = [b"T", b"T_s", b"T_d", b"T_h", b"T_min"];

/// The bytes of a name that are looked at.
const MAX_NAME_BYTES: usize = 200;

/// The unit that `word` spells, in lower case and perhaps in brackets.
pub(crate) fn unit_spelt(word: &str) -> Option<TimeUnit> {
    let word = word.trim_matches(['(', ')', '[', ']', ' ']);
    let is_spelt = |spellings: &str| spellings.split(' ').any(|spelling| spelling == word);
    let (unit, _) = UNITS.iter().find(|(_, spellings)| is_spelt(spellings))?;
    Some(*unit)
}

/// The usual spelling of `unit`.
fn symbol(unit: TimeUnit) -> Option<&'static str> {
    let (_, spellings) = UNITS.iter().find(|(known, _)| *known == unit)?;
    spellings.split(' ').next()
}

/// Whether `cell` is a unit of time and nothing else.
pub(crate) fn is_time_unit(cell: &[u8]) -> bool {
    unit_spelt(&String::from_utf8_lossy(cell).to_lowercase()).is_some()
}

/// Whether `cell` is a fraction of a siemens, though some instruments spell those of a second so.
pub(crate) fn is_conductance_unit(cell: &[u8]) -> bool {
    ["mS", "uS", "µS", "μS", "nS"]
        .iter()
        .any(|unit| unit.as_bytes() == cell)
}

/// The words of a name such as `elapsedTime_ms`, in lower case.
pub(crate) fn words(name: &[u8]) -> Vec<String> {
    let name = String::from_utf8_lossy(&name[..name.len().min(MAX_NAME_BYTES)]);
    let mut spaced = String::new();
    let mut previous = ' ';

    for letter in name.chars() {
        if letter.is_uppercase() && previous.is_lowercase() {
            spaced.push(' ');
        }
        if letter.is_alphanumeric() {
            spaced.extend(letter.to_lowercase());
        } else {
            spaced.push(' ');
        }
        previous = letter;
    }

    // The capital of `mS` does not begin a word.
    for prefix in ["m", "u", "µ", "n"] {
        spaced = spaced.replace(&format!(" {prefix} s"), &format!(" {prefix}s"));
    }
    spaced.split_whitespace().map(String::from).collect()
}

/// The last word of `text` that is a unit of time.
pub(crate) fn unit_in(text: &[u8]) -> Option<TimeUnit> {
    // A bare `mS` would be split into two words, of which the last means seconds.
    let whole = unit_spelt(&String::from_utf8_lossy(text).to_lowercase());
    whole.or_else(|| words(text).iter().rev().find_map(|word| unit_spelt(word)))
}

pub(crate) fn is_named_like_time(name: &[u8]) -> bool {
    let is_time_word = |word: &String| TIME_WORDS.split(' ').any(|known| known == word);
    // `s`, `min` or `day` alone may well be something else.
    let is_small_unit = |word: &str| {
        word.len() > 1 && unit_spelt(word).is_some_and(|unit| unit.per_second() >= 1.0)
    };

    match words(name).as_slice() {
        [word] => word == "t" || is_time_word(word) || is_small_unit(word),
        [first, last] if first == "t" => unit_spelt(last).is_some(),
        several => several.iter().any(is_time_word),
    }
}

/// Whether `name` is that of the time itself, unlike `reaction time` or `time to empty`.
pub(crate) fn is_only_time(name: &[u8]) -> bool {
    let is_known = |word: &String| {
        let mut known = TIME_WORDS.split(' ').chain(QUALIFIERS.split(' '));
        known.any(|known| known == word) || unit_spelt(word).is_some()
    };
    is_named_like_time(name) && words(name).iter().all(is_known)
}

/// Whether a column with `name` and `unit` may as well be a temperature as a time. `temps` is
/// French for the one, and short for the other.
pub(crate) fn may_be_temperature(name: &[u8], unit: &[u8]) -> bool {
    let is_temps = words(name).iter().any(|word| word == "temps") && unit_in(name).is_none();
    (is_temps || TEMPERATURE_NAMES.contains(&name)) && !is_time_unit(unit)
}

/// Whether `name` is what an instrument calls the horizontal axis of its screen.
pub(crate) fn is_named_like_abscissa(name: &[u8]) -> bool {
    ABSCISSA_NAMES.contains(&words(name).concat().as_str())
}

pub(crate) fn is_named_like_date(name: &[u8]) -> bool {
    words(name).iter().any(|word| word.starts_with("date"))
}

/// The name to write over a time column. It gains its unit if only the row of `units` had that.
pub(crate) fn name_with_unit(name: &[u8], units: &[u8]) -> Vec<u8> {
    let implied = unit_in(name).unwrap_or(TimeUnit::SECOND);
    if let Some(stated) = unit_in(units)
        && stated != implied
        && let Some(symbol) = symbol(stated)
    {
        return [name, b" (", symbol.as_bytes(), b")"].concat();
    }
    name.into()
}
