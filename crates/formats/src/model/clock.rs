//! When the samples of a recording were taken.

use polyrate_core::Rate;

/// Times are whole *ticks*, this many to their unit: so fine that no clock rounds finer.
pub(crate) const TICKS_PER_UNIT: i128 = 10i128.pow(18);

pub(crate) const SECONDS_PER_DAY: i128 = 86_400;

/// The ticks of a day, where the unit is the second.
pub(crate) const TICKS_PER_DAY: i128 = SECONDS_PER_DAY * TICKS_PER_UNIT;

/// The time of a signal's first sample. The others follow evenly, at the signal's rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock {
    /// What the time counts, and from when.
    pub scale: TimeScale,
    /// The time of the first sample, in 10⁻¹⁸ of the scale's unit.
    pub origin: i128,
}

impl Clock {
    /// The clock that begins at the shortest decimal for `seconds`, unless ticks cannot hold that.
    pub(crate) fn of_seconds(seconds: f64) -> Option<Self> {
        let scientific = format!("{seconds:e}");
        let (significand, exponent) = scientific.split_once('e')?;
        let (whole, decimals) = significand.split_once('.').unwrap_or((significand, ""));
        let digits: i128 = format!("{whole}{decimals}").parse().ok()?;

        let exponent: i32 = exponent.parse().ok()?;
        let shift = exponent - decimals.len() as i32 + TICKS_PER_UNIT.ilog10() as i32;
        let scale = 10i128.checked_pow(shift.unsigned_abs())?;
        Some(Self {
            scale: TimeScale::Elapsed(TimeUnit::SECOND),
            origin: if shift < 0 {
                digits / scale
            } else {
                digits.checked_mul(scale)?
            },
        })
    }

    /// Moves the first sample later by `seconds`, as an operation does that drops or adds some.
    pub fn advance(&mut self, seconds: f64) {
        let ticks = seconds * self.scale.unit().per_second() * TICKS_PER_UNIT as f64;
        self.origin = self.origin.saturating_add(ticks.round() as i128);
    }
}

/// What a [`Clock`] counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeScale {
    /// A plain number of some unit, since an instant that the file does not state.
    Elapsed(TimeUnit),
    /// Seconds since midnight, on a day that the file does not state.
    TimeOfDay {
        /// Whether the time is UTC, and not that of an unknown zone.
        is_utc: bool,
        /// Whether the hours start again at midnight. Those of a stopwatch go on past 24.
        wraps: bool,
    },
    /// Seconds since the midnight that begins Julian day number 0.
    Date {
        /// Whether the time is UTC, and not that of an unknown zone.
        is_utc: bool,
    },
}

impl TimeScale {
    /// The unit that the scale counts.
    pub fn unit(self) -> TimeUnit {
        match self {
            Self::Elapsed(unit) => unit,
            Self::TimeOfDay { .. } | Self::Date { .. } => TimeUnit::SECOND,
        }
    }
}

/// A unit of time, of which there are `count` in `seconds`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeUnit {
    count: u128,
    seconds: u128,
}

/// The time from one sample to the next: exactly `whole + numerator / denominator` ticks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TickStep {
    pub whole: i128,
    pub numerator: u128,
    pub denominator: u128,
}

/// Counts the times of one sample after the other exactly, so that they never drift.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TickCounter {
    step: TickStep,
    /// The next time is `ticks + remainder / step.denominator`.
    ticks: i128,
    remainder: u128,
}

impl TickCounter {
    pub fn new(first: i128, step: TickStep) -> Self {
        Self {
            step,
            ticks: first,
            remainder: 0,
        }
    }

    /// The whole ticks of the next time.
    pub fn next_ticks(&mut self) -> i128 {
        let ticks = self.ticks;
        self.ticks = ticks.saturating_add(self.step.whole);
        self.remainder += self.step.numerator;
        if self.remainder >= self.step.denominator {
            self.remainder -= self.step.denominator;
            self.ticks = self.ticks.saturating_add(1);
        }
        ticks
    }
}

impl TimeUnit {
    pub(crate) const SECOND: Self = Self::of_seconds(1);
    pub(crate) const MILLISECOND: Self = Self::part_of_a_second(1000);
    pub(crate) const MICROSECOND: Self = Self::part_of_a_second(1_000_000);
    pub(crate) const NANOSECOND: Self = Self::part_of_a_second(1_000_000_000);
    pub(crate) const PICOSECOND: Self = Self::part_of_a_second(1_000_000_000_000);
    pub(crate) const MINUTE: Self = Self::of_seconds(60);
    pub(crate) const HOUR: Self = Self::of_seconds(3600);
    pub(crate) const DAY: Self = Self::of_seconds(SECONDS_PER_DAY as u128);

    const fn of_seconds(seconds: u128) -> Self {
        Self { count: 1, seconds }
    }

    const fn part_of_a_second(count: u128) -> Self {
        Self { count, seconds: 1 }
    }

    /// How many of this unit make a second.
    pub fn per_second(self) -> f64 {
        self.count as f64 / self.seconds as f64
    }

    /// The rate of samples that are `ticks` apart.
    pub(crate) fn rate_of(self, ticks: i128) -> Option<Rate> {
        let samples = TICKS_PER_UNIT as u128 * self.count;
        let seconds = u128::try_from(ticks).ok()?.checked_mul(self.seconds)?;
        Rate::fraction(samples, seconds).ok()
    }

    /// The rate of `samples` in so many `units` of this.
    pub(crate) fn rate_of_fraction(self, samples: u128, units: u128) -> Option<Rate> {
        let samples = samples.checked_mul(self.count)?;
        Rate::fraction(samples, units.checked_mul(self.seconds)?).ok()
    }

    /// `ticks` of this unit as ticks of `other`, rounded toward zero, unless that overflows.
    pub(crate) fn convert(self, ticks: i128, other: Self) -> Option<i128> {
        let multiplier = i128::try_from(other.count * self.seconds).ok()?;
        let divisor = i128::try_from(self.count * other.seconds).ok()?;
        let whole = (ticks / divisor).checked_mul(multiplier)?;
        whole.checked_add(ticks % divisor * multiplier / divisor)
    }

    /// The time from one sample to the next at `rate`, unless it overflows.
    pub(crate) fn step_of(self, rate: Rate) -> Option<TickStep> {
        let (samples, seconds) = rate.to_fraction();
        let ticks = seconds.checked_mul(TICKS_PER_UNIT as u128 * self.count)?;
        let denominator = samples.checked_mul(self.seconds)?;
        Some(TickStep {
            whole: i128::try_from(ticks / denominator).ok()?,
            numerator: ticks % denominator,
            denominator,
        })
    }
}
