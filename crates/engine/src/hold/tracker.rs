//! The rule for what each output of a held channel shows.
//!
//! An output has the input's value at its instant, unless a value is waiting to be shown. The
//! *interval* of an output is the input after the instant before it, up to its own. A *pulse* is a
//! value in the interval that neither end of it has.
//!
//! ```text
//! input    0 0 7 0 0 0 0 0 0 7 9 0 0 0 0 5 5 5 5 5 5
//! output   0       7       0       7       9       5
//! ```
//!
//! Each interval adds its pulses to a queue, and then its last value if that would not show
//! otherwise. Each output takes one value from the queue. Only the latest [`HOLD_WINDOW`] intervals
//! can hold the queue back, so a crowd of pulses makes no lasting delay, and a piece of a recording
//! needs only so much context.
//!
//! A channel whose value changes at three instants in a row is a counter. It has no pulses, and is
//! simply sampled.

use std::collections::VecDeque;

use polyrate_core::HOLD_WINDOW;

use super::value::State;

/// The different values that are kept of one interval: its pulses, and those of its two ends.
const MAX_VALUES: usize = HOLD_WINDOW + 2;

/// A value, and how often the input changed to it within an interval.
#[derive(Clone, Copy, Debug)]
struct Arrivals {
    value: State,
    count: u64,
}

/// The changes within one interval.
#[derive(Debug, Default)]
struct Changes {
    /// In the order in which each value first came.
    values: Vec<Arrivals>,
    /// The changes to further values, for which there was no room.
    overflow: u64,
}

impl Changes {
    fn add(&mut self, value: State) {
        if let Some(known) = self.values.iter_mut().find(|known| known.value == value) {
            known.count += 1;
        } else if self.values.len() < MAX_VALUES {
            self.values.push(Arrivals { value, count: 1 });
        } else {
            self.overflow += 1;
        }
    }

    fn count_of(&self, value: State) -> u64 {
        match self.values.iter().find(|known| known.value == value) {
            Some(known) => known.count,
            None => 0,
        }
    }

    fn clear(&mut self) {
        self.values.clear();
        self.overflow = 0;
    }
}

/// The values that wait for an output.
#[derive(Debug, Default)]
struct Backlog {
    values: VecDeque<State>,
    /// For each of the latest outputs, how many of `values` came before its interval. It is
    /// negative once later values have been shown.
    came_before: VecDeque<i64>,
}

impl Backlog {
    fn begin_interval(&mut self) {
        if self.values.is_empty() {
            self.came_before.clear();
        } else if self.came_before.len() == HOLD_WINDOW {
            self.came_before.pop_front();
        }
        self.came_before.push_back(self.values.len() as i64);
    }

    /// The value for this output. Those that have waited too long are added to `lost`.
    fn take(&mut self, lost: &mut u64) -> Option<State> {
        if self.values.is_empty() {
            return None;
        }

        // Each output since an interval began may have shown one of its values, or of later ones.
        let mut due = self.values.len() as i64;
        for (outputs_since, before) in (1..).zip(self.came_before.iter().rev()) {
            due = due.min(before + outputs_since);
        }
        for before in &mut self.came_before {
            *before -= due;
        }

        *lost += due as u64 - 1;
        self.values.drain(..due as usize).next_back()
    }
}

/// Follows one held channel. It is told of each change and of each output's instant, in their
/// order, and knows an output once the next instant has come.
#[derive(Debug, Default)]
pub(super) struct StateTracker {
    /// The state that says "no value". It is never a pulse.
    missing: Option<State>,
    /// The input's latest value.
    current: Option<State>,
    /// The values at the latest three instants. That of `own` is the output still to be decided.
    earlier: Option<State>,
    previous: Option<State>,
    own: Option<State>,
    /// The changes in that output's interval, and those since.
    interval: Changes,
    since: Changes,
    backlog: Backlog,
    /// What the latest output took from the backlog.
    last_taken: Option<State>,
    /// The values that no output has shown, or that ran together with an equal one.
    pub lost: u64,
}

impl StateTracker {
    pub fn new(missing: Option<State>) -> Self {
        Self {
            missing,
            ..Self::default()
        }
    }

    /// Takes the input's next value. Those that equal the one before may be left out.
    pub fn see(&mut self, value: State) {
        if self.current != Some(value) {
            self.current = Some(value);
            self.since.add(value);
        }
    }

    /// Puts an output's instant on the latest value, and gives the output before it, if any.
    pub fn mark_instant(&mut self) -> Option<State> {
        let output = self.own.map(|own| {
            self.queue_interval(own, self.current);
            self.show(own)
        });

        self.earlier = self.previous;
        self.previous = self.own;
        self.own = self.current;
        std::mem::swap(&mut self.interval, &mut self.since);
        self.since.clear();
        output
    }

    /// Ends the input, and gives the last output, if any. It can then follow another input.
    pub fn finish(&mut self) -> Option<State> {
        let output = self.own.map(|own| {
            self.queue_interval(own, None);
            // A counter has no pulses, but a lone output may have.
            if self.rests(own, None) || self.previous.is_none() {
                self.queue_tail(own);
            }
            self.show(own)
        });
        if output.is_none() {
            let values = self.since.values.iter();
            let unseen = values.filter(|known| Some(known.value) != self.missing);
            self.lost += unseen.count() as u64;
        }

        *self = Self {
            lost: self.lost + self.backlog.values.len() as u64,
            ..Self::new(self.missing)
        };
        output
    }

    /// Queues what the interval that ends with `own` has to show. `next` is at the next instant.
    fn queue_interval(&mut self, own: State, next: Option<State>) {
        self.backlog.begin_interval();
        if self.interval.values.is_empty() {
            return;
        }

        let rests = self.rests(own, next);
        if !rests && !self.turns_back(own) {
            // A counter passes over values, and loses none.
            self.backlog.values.push_back(own);
            return;
        }

        let is_like_own = |value: Option<State>| value == Some(own);
        let is_missing = |value: Option<State>| value.is_some() && value == self.missing;
        let mut pulses = 0;
        for &Arrivals { value, count } in &self.interval.values {
            if value == own || Some(value) == self.previous || is_missing(Some(value)) {
                continue;
            }
            if rests && pulses < HOLD_WINDOW {
                self.backlog.values.push_back(value);
                pulses += 1;
                self.lost += count - 1;
            } else {
                self.lost += count;
            }
        }
        self.lost += self.interval.overflow + self.bounces(own);

        // After pulses, a value at which the channel rests will show anyway, or has shown already.
        let neighbours = [self.earlier, self.previous, next];
        let equals = neighbours.into_iter().filter(|&value| is_like_own(value));
        let needs_an_output = if pulses == 0 {
            !is_like_own(self.previous)
        } else {
            equals.count() < 2 && !is_missing(Some(own))
        };
        if needs_an_output {
            self.backlog.values.push_back(own);
        }
    }

    /// Whether the channel is no counter: two instants in a row have the same value, or one has
    /// none.
    fn rests(&self, own: State, next: Option<State>) -> bool {
        let is_missing = |value: Option<State>| value.is_some() && value == self.missing;
        (self.previous.is_some() && self.earlier == self.previous)
            || self.previous == Some(own)
            || next == Some(own)
            || is_missing(self.previous)
            || is_missing(Some(own))
    }

    /// Whether the interval that ends with `own` comes back to the value of one of its ends.
    fn turns_back(&self, own: State) -> bool {
        let returns = self
            .previous
            .map_or(0, |previous| self.interval.count_of(previous));
        returns > 0 || self.interval.count_of(own) > 1
    }

    /// How often the input went back to its previous value, on its way from there to `own`.
    fn bounces(&self, own: State) -> u64 {
        match self.previous {
            Some(previous) if previous != own => {
                let returns = self.interval.count_of(own).saturating_sub(1);
                self.interval.count_of(previous).min(returns)
            }
            Some(_) | None => 0,
        }
    }

    /// Queues the pulses after the last instant, which have no later output to show in. A value
    /// that lasts to the end is a step and no pulse, unless it is a marker among empty cells. It
    /// would show too early, so it is left out.
    fn queue_tail(&mut self, own: State) {
        for &Arrivals { value, count } in &self.since.values {
            if value == own || Some(value) == self.missing {
                continue;
            }
            let is_step = Some(value) == self.current && Some(own) != self.missing;
            if is_step {
                self.lost += 1;
            } else {
                self.backlog.values.push_back(value);
            }
            self.lost += count - 1;
        }
        self.lost += self.since.overflow;
    }

    /// The output at whose instant the input is `own`.
    fn show(&mut self, own: State) -> State {
        let taken = self.backlog.take(&mut self.lost);
        if taken.is_some() && taken == self.last_taken && taken != self.missing {
            self.lost += 1;
        }
        self.last_taken = taken;
        taken.unwrap_or(own)
    }
}
