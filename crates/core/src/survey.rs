//! What one pass over uneven times finds, in bounded memory. It is all that planning needs of them.

/// Steps are counted in bins of this many bits to the octave, so the median is right to 1/128.
const BIN_BITS: u32 = 7;
const BINS_PER_OCTAVE: usize = 1 << BIN_BITS;
/// The octaves from 2⁻⁶⁴ to 2⁶⁴ seconds. Steps beyond them count as the nearest.
const OCTAVES: usize = 128;
/// The bits of an `f64` below its exponent, and the exponent field of the first octave.
const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const FIRST_EXPONENT: u64 = 1023 - OCTAVES as u64 / 2;

/// The steps over which the local rate is measured: enough to average jitter out.
const WINDOW_STEPS: u64 = 32;

/// The time from one sample to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeStep {
    /// Its length.
    pub seconds: f64,
    /// Where the later sample is: the number of its line, for example.
    pub place: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct StepBin {
    count: u64,
    longest: f64,
}

/// The statistics of the times so far.
#[derive(Clone, Debug)]
pub struct TimeSurvey {
    count: u64,
    first: f64,
    last: f64,
    /// A histogram of the steps. An octave has no bins until a step falls in it.
    octaves: Vec<Vec<StepBin>>,
    longest: Option<TimeStep>,
    first_fault: Option<TimeStep>,
    window_start: f64,
    shortest_window: f64,
}

impl Default for TimeSurvey {
    fn default() -> Self {
        Self {
            count: 0,
            first: 0.0,
            last: 0.0,
            octaves: vec![Vec::new(); OCTAVES],
            longest: None,
            first_fault: None,
            window_start: 0.0,
            shortest_window: f64::INFINITY,
        }
    }
}

impl TimeSurvey {
    /// Adds the `time` of the next sample, which is at `place`.
    #[inline]
    pub fn push(&mut self, time: f64, place: u64) {
        if self.count == 0 {
            self.first = time;
            self.window_start = time;
        } else {
            let seconds = time - self.last;
            self.add_step(TimeStep { seconds, place });
            if self.count.is_multiple_of(WINDOW_STEPS) {
                self.shortest_window = self.shortest_window.min(time - self.window_start);
                self.window_start = time;
            }
        }
        self.last = time;
        self.count += 1;
    }

    #[inline]
    fn add_step(&mut self, step: TimeStep) {
        if !(step.seconds > 0.0 && step.seconds.is_finite()) {
            self.first_fault.get_or_insert(step);
            return;
        }
        if self
            .longest
            .is_none_or(|known| step.seconds > known.seconds)
        {
            self.longest = Some(step);
        }

        // The bits of a positive float rise with it, so its first bits are a logarithmic bin.
        let leading_bits = step.seconds.to_bits() >> (FRACTION_BITS - BIN_BITS);
        let index = leading_bits.saturating_sub(FIRST_EXPONENT << BIN_BITS) as usize;
        let index = index.min(OCTAVES * BINS_PER_OCTAVE - 1);
        let octave = &mut self.octaves[index / BINS_PER_OCTAVE];
        if octave.is_empty() {
            octave.resize(BINS_PER_OCTAVE, StepBin::default());
        }
        let bin = &mut octave[index % BINS_PER_OCTAVE];
        bin.count += 1;
        if step.seconds > bin.longest {
            bin.longest = step.seconds;
        }
    }

    /// The same survey, of times that were pushed in a unit of so many `seconds`.
    #[must_use]
    pub fn in_unit(mut self, seconds: f64) -> Self {
        self.first *= seconds;
        self.last *= seconds;
        self.window_start *= seconds;
        self.shortest_window *= seconds;
        for step in self.longest.iter_mut().chain(&mut self.first_fault) {
            step.seconds *= seconds;
        }
        for bin in self.octaves.iter_mut().flatten() {
            bin.longest *= seconds;
        }
        self
    }

    /// The number of times.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The first time.
    pub fn first(&self) -> f64 {
        self.first
    }

    /// The latest time.
    pub fn last(&self) -> f64 {
        self.last
    }

    /// The first step that does not rise, or is not finite.
    pub fn first_fault(&self) -> Option<TimeStep> {
        self.first_fault
    }

    /// The first of the longest steps.
    pub fn longest_step(&self) -> Option<TimeStep> {
        self.longest
    }

    /// The median step, or one of the steps that are less than 1% longer.
    pub fn median_step(&self) -> Option<f64> {
        let steps: u64 = self.bins().map(|bin| bin.count).sum();
        let mut shorter = 0;
        for bin in self.bins() {
            shorter += bin.count;
            if 2 * shorter >= steps {
                return Some(bin.longest);
            }
        }
        None
    }

    /// The mean step where the samples are densest. It is infinite if they are too few to tell.
    pub fn densest_step(&self) -> f64 {
        self.shortest_window / WINDOW_STEPS as f64
    }

    /// The steps that are longer than `seconds`. Those less than 1% shorter may be counted too.
    pub fn steps_above(&self, seconds: f64) -> u64 {
        let above = self.bins().filter(|bin| bin.longest > seconds);
        above.map(|bin| bin.count).sum()
    }

    /// The bins that have steps, from the shortest on.
    fn bins(&self) -> impl Iterator<Item = &StepBin> {
        self.octaves.iter().flatten().filter(|bin| bin.count > 0)
    }
}
