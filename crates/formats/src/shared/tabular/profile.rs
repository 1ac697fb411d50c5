//! What the values of a column say about whether it is a signal.
//!
//! A column is taken for a state only if its name and its values agree, or if it is mostly empty.
//! Values alone give no more than a note, since a test signal may be a ramp or a square wave.

use super::names::{Hint, NameHints};

/// A state has at most this many different values, unless they are whole numbers.
const MAX_LEVELS: usize = 16;
/// The values of a sparse column stand in runs of at most this many rows.
const MAX_SPARSE_RUN: u64 = 8;
/// Values alone show nothing in fewer rows than this.
const MIN_ROWS: u64 = 16;
/// Events are at least this many rows apart, on average.
const ROWS_PER_EVENT: u64 = 16;
/// A counter that skips numbers rises at least this often for each time that it starts again.
const RISES_PER_WRAP: u64 = 16;
/// One that skips none may have as few as three bits.
const RISES_PER_RESTART: u64 = 6;

/// What a column of numbers is taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Signal,
    /// It is held.
    State,
    /// It is filtered, with a note. The text completes "the column …".
    Doubtful(&'static str),
}

/// The values of one column so far.
#[derive(Clone, Debug, Default)]
pub(super) struct Profile {
    hints: NameHints,
    rows: u64,
    /// The rows that have a value.
    present: u64,
    /// The rows since the last that had none, and the most that there have been.
    run: u64,
    longest_run: u64,
    /// The rows since the last that had one, and the most that there have been.
    gap: u64,
    longest_gap: u64,
    previous: Option<f64>,
    rises: u64,
    rises_by_one: u64,
    falls: u64,
    /// The value to which it has first fallen, and whether it has fallen to another.
    restart: Option<f64>,
    has_other_restart: bool,
    /// The different values, up to one more than [`MAX_LEVELS`].
    levels: Vec<f64>,
    has_fraction: bool,
}

impl Profile {
    pub fn new(hints: NameHints) -> Self {
        Self {
            hints,
            ..Self::default()
        }
    }

    /// Whether further values could still make it anything but a signal. Most columns are settled
    /// within a few rows.
    #[inline]
    pub fn is_open(&self) -> bool {
        let is_named = self.hints.state != Hint::None || self.hints.counter != Hint::None;
        let is_discrete = !self.has_fraction || self.levels.len() <= MAX_LEVELS;
        self.longest_run <= MAX_SPARSE_RUN
            || self.levels.len() <= 2
            || self.counts_every_row()
            || self.has_few_codes()
            || is_named && is_discrete
    }

    /// Adds the next row's value, which is not finite if it has none.
    pub fn add(&mut self, value: f64) {
        self.rows += 1;
        if !value.is_finite() {
            self.run = 0;
            self.gap += 1;
            self.longest_gap = self.longest_gap.max(self.gap);
            return;
        }
        self.gap = 0;
        self.present += 1;
        self.run += 1;
        self.longest_run = self.longest_run.max(self.run);

        self.has_fraction |= value.fract() != 0.0;
        if self.levels.len() <= MAX_LEVELS && !self.levels.contains(&value) {
            self.levels.push(value);
        }

        match self.previous.replace(value) {
            Some(previous) if value > previous => {
                self.rises += 1;
                self.rises_by_one += u64::from(value - previous == 1.0);
            }
            Some(previous) if value < previous => {
                self.falls += 1;
                self.has_other_restart |= *self.restart.get_or_insert(value) != value;
            }
            Some(_) | None => {}
        }
    }

    /// Whether it has had a value that is not whole.
    pub fn has_fraction(&self) -> bool {
        self.has_fraction
    }

    /// Whether most rows are empty, and the others stand nearly alone. A filter would make NaN of
    /// all of it.
    pub fn is_sparse(&self) -> bool {
        self.rows >= MIN_ROWS
            && self.present > 0
            && 2 * self.present <= self.rows
            && self.longest_run <= MAX_SPARSE_RUN
    }

    /// Whether a sparse column is that of a slower sensor, and has no markers: its many different
    /// values come at regular intervals, under a name that suggests nothing else.
    pub fn is_slow_signal(&self) -> bool {
        self.hints.state == Hint::None
            && self.hints.counter == Hint::None
            && !self.hints.is_comment
            && self.levels.len() > MAX_LEVELS
            && self.longest_gap.saturating_mul(self.present) <= 2 * self.rows
    }

    /// What its name and values make it, if it is not sparse.
    pub fn verdict(&self) -> Verdict {
        if self.is_open() && self.present > 0 && (self.is_state() || self.is_counter()) {
            return Verdict::State;
        }
        if self.rows < MIN_ROWS && self.is_open() {
            Verdict::Signal
        } else if self.counts_every_row() && self.rises > 0 && self.seldom_restarts() {
            Verdict::Doubtful("counts the rows")
        } else if self.levels.len() == 2 && self.is_steady() {
            Verdict::Doubtful("has only two values, as a trigger has")
        } else if self.has_few_codes() && self.levels.len() > 2 && self.levels.contains(&0.0) {
            Verdict::Doubtful("steps between zero and a few whole numbers, as a trigger does")
        } else if self.hints.is_pulse && self.present > 0 {
            Verdict::Doubtful("is named like a trigger, but varies as a signal does")
        } else {
            Verdict::Signal
        }
    }

    /// Whether every row is one more than the one before, or starts again from the same value.
    fn counts_every_row(&self) -> bool {
        let restarts = if self.has_other_restart {
            0
        } else {
            self.falls
        };
        !self.has_fraction && self.rises_by_one + restarts + 1 >= self.rows
    }

    fn seldom_restarts(&self) -> bool {
        self.falls * RISES_PER_RESTART <= self.rises
    }

    /// Whether it has a few whole values, and seldom changes.
    fn has_few_codes(&self) -> bool {
        let changes = self.rises + self.falls;
        !self.has_fraction
            && self.levels.len() <= MAX_LEVELS
            && changes <= MAX_LEVELS as u64 + self.rows / ROWS_PER_EVENT
            && (self.rows < MIN_ROWS || self.is_steady())
    }

    /// Whether most rows repeat the one before.
    fn is_steady(&self) -> bool {
        2 * (self.rises + self.falls) <= self.rows
    }

    fn is_state(&self) -> bool {
        let is_whole = !self.has_fraction;
        let is_binary = is_whole && self.levels.len() <= 2;
        let has_few_levels = self.levels.len() <= MAX_LEVELS;
        match self.hints.state {
            Hint::None => false,
            Hint::Weak => is_binary || self.is_steady() && is_whole && has_few_levels,
            Hint::Strong => is_binary || self.is_steady() && (is_whole || has_few_levels),
        }
    }

    fn is_counter(&self) -> bool {
        let counts_by_one = self.rises_by_one == self.rises && !self.has_other_restart;
        let seldom_falls = self.falls * RISES_PER_WRAP <= self.rises;
        match self.hints.counter {
            _ if self.has_fraction => false,
            Hint::None => false,
            Hint::Weak => counts_by_one && self.seldom_restarts() && !self.is_steady(),
            Hint::Strong => counts_by_one || seldom_falls,
        }
    }
}
