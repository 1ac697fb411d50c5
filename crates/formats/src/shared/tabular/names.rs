//! What the name of a column says about whether it is a signal.
//!
//! A name is never enough to hold a column: its values must agree (`profile`).

use super::time::names::words;

/// Columns of free text, which most rows leave empty.
const COMMENT_WORDS: &str = "comment comments note notes remark remarks annotation annotations \
    kommentar bemerkung commentaire";

/// Words that name a state when they end a name: `sync`, `Event Marker`, `TTL 2`.
const STATE_WORDS: &str = "trigger triggers trig trg ttl sync marker markers mark event events \
    status state flag flags label labels code sti dio gpio word bits boolean bool markierung";
/// Words that signals have too, such as a `stimulus` or a `gate` voltage.
const DOUBTFUL_STATE_WORDS: &str = "stim stimulus digital din di button btn switch gate stage \
    mode class condition trial block segment id valid is";
/// A column with one of these is worth a note even where its values look like a signal's.
const PULSE_WORDS: &str = "trigger trig ttl sync";

/// Words that name a counter, which may skip numbers, when they end a name.
const COUNTER_WORDS: &str = "frame frames subframe counter packet packets seq nseq sequence";
/// Words that name one only if the column counts by one.
const DOUBTFUL_COUNTER_WORDS: &str = "sample samples index idx count cnt n no nr num number row \
    line record rec scan epoch tick ticks id timestamp timestamps";

/// How strongly a name suggests something.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Hint {
    #[default]
    None,
    Weak,
    Strong,
}

/// All that one name suggests.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct NameHints {
    pub state: Hint,
    pub counter: Hint,
    pub is_comment: bool,
    pub is_pulse: bool,
}

impl NameHints {
    pub fn of(name: &[u8]) -> Self {
        // `TTL2` and `STI 014` are numbered.
        let mut words = words(name);
        for word in &mut words {
            word.truncate(word.trim_end_matches(char::is_numeric).len());
        }
        words.retain(|word| !word.is_empty());

        let is_in = |list: &str, word: &String| list.split(' ').any(|known| known == word);
        let has = |list: &str| words.iter().any(|word| is_in(list, word));
        let ends_in = |list: &str| words.last().is_some_and(|word| is_in(list, word));
        let hint = |is_strong: bool, is_weak: bool| match (is_strong, is_weak) {
            (true, _) => Hint::Strong,
            (false, true) => Hint::Weak,
            (false, false) => Hint::None,
        };

        // A `state of charge` is a quantity.
        let has_state_word = has(STATE_WORDS) || has(DOUBTFUL_STATE_WORDS);
        // `Packet number` is a counter, but `frame_height` only tells of a frame.
        let has_counter_word = has(COUNTER_WORDS) || has(DOUBTFUL_COUNTER_WORDS);
        let names_a_counter =
            ends_in(COUNTER_WORDS) || has(COUNTER_WORDS) && ends_in(DOUBTFUL_COUNTER_WORDS);
        // German and Dutch write `Intervallstatus` as one word.
        let ends_in_status = words.last().is_some_and(|word| word.ends_with("status"));
        Self {
            state: hint(
                ends_in(STATE_WORDS) || ends_in_status,
                has_state_word && !has("of"),
            ),
            counter: hint(names_a_counter, has_counter_word),
            is_comment: has(COMMENT_WORDS),
            is_pulse: ends_in(PULSE_WORDS),
        }
    }
}

/// Whether `name` is that of comments or events, which most rows may lack.
pub(crate) fn is_named_like_event(name: &[u8]) -> bool {
    let hints = NameHints::of(name);
    hints.is_comment || hints.state == Hint::Strong
}
