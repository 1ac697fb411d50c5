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
const WINDOW_STEPS: usize = 32;
/// The steps over which the rate of a *burst* is measured: a dense stretch too short for a window.
/// Fewer steps would make a burst of one extra sample.
const BURST_STEPS: [usize; 3] = [4, 8, 16];

/// The times that are taken together: few enough to stay in the cache.
const BATCH_TIMES: usize = 512;

/// The densest place where so many steps follow each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeBurst {
    /// Their number.
    pub steps: usize,
    /// Their mean length. It is infinite if there are too few.
    pub mean_step: f64,
}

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
    shortest_window: f64,
    /// The least time that each of [`BURST_STEPS`] has taken.
    shortest_bursts: [f64; BURST_STEPS.len()],
    /// The latest times: a window of them or more, once there are so many.
    recent: Vec<f64>,
    /// Room for the steps of a batch.
    new_steps: Vec<f64>,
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
            shortest_window: f64::INFINITY,
            shortest_bursts: [f64::INFINITY; BURST_STEPS.len()],
            recent: Vec::new(),
            new_steps: Vec::new(),
        }
    }
}

impl TimeSurvey {
    /// Adds the `time` of the next sample, which is at `place`.
    pub fn push(&mut self, time: f64, place: u64) {
        self.add_batch(&[time], place);
    }

    /// Adds the `times` of the next samples, whose places count on from `first_place`.
    pub fn extend(&mut self, times: &[f64], first_place: u64) {
        let places = (first_place..).step_by(BATCH_TIMES);
        for (batch, place) in times.chunks(BATCH_TIMES).zip(places) {
            self.add_batch(batch, place);
        }
    }

    /// Each statistic takes a pass of its own over the `times`, of which there is at least one.
    /// In one loop they would all wait for the histogram's memory.
    #[inline(always)]
    fn add_batch(&mut self, times: &[f64], first_place: u64) {
        if self.count == 0 {
            self.first = times[0];
        }
        if self.recent.len() >= BATCH_TIMES {
            self.recent.drain(..self.recent.len() - WINDOW_STEPS);
        }
        let known = self.recent.len();
        self.recent.extend_from_slice(times);

        // The very first time ends no step.
        let first_end = known.max(1);
        self.add_steps(first_end, first_place + (first_end - known) as u64);
        self.add_windows(known);
        self.add_bursts(known);
        self.last = times[times.len() - 1];
        self.count += times.len() as u64;
    }

    /// Adds the steps that end at the recent times from `first_end` on.
    #[inline(always)]
    fn add_steps(&mut self, first_end: usize, first_place: u64) {
        let mut longest = match self.longest {
            Some(step) => step.seconds,
            None => 0.0,
        };
        self.new_steps.clear();
        for (seconds, place) in spans(&self.recent, first_end, 1).zip(first_place..) {
            if !(seconds > 0.0 && seconds <= f64::MAX) {
                self.first_fault.get_or_insert(TimeStep { seconds, place });
                continue;
            }
            if seconds > longest {
                longest = seconds;
                self.longest = Some(TimeStep { seconds, place });
            }
            self.new_steps.push(seconds);
        }

        for &seconds in &self.new_steps {
            // The bits of a positive float rise with it, so its first bits are a logarithmic bin.
            let leading_bits = seconds.to_bits() >> (FRACTION_BITS - BIN_BITS);
            let index = leading_bits.saturating_sub(FIRST_EXPONENT << BIN_BITS) as usize;
            let index = index.min(OCTAVES * BINS_PER_OCTAVE - 1);
            let octave = &mut self.octaves[index / BINS_PER_OCTAVE];
            if octave.is_empty() {
                octave.resize(BINS_PER_OCTAVE, StepBin::default());
            }
            let bin = &mut octave[index % BINS_PER_OCTAVE];
            bin.count += 1;
            if seconds > bin.longest {
                bin.longest = seconds;
            }
        }
    }

    /// Adds the windows that end after the first `known` of the recent times. They do not overlap.
    #[inline(always)]
    fn add_windows(&mut self, known: usize) {
        let next_end = self.count.max(1).next_multiple_of(WINDOW_STEPS as u64);
        let first_end = known + (next_end - self.count) as usize;
        for end in (first_end..self.recent.len()).step_by(WINDOW_STEPS) {
            let seconds = self.recent[end] - self.recent[end - WINDOW_STEPS];
            self.shortest_window = self.shortest_window.min(seconds);
        }
    }

    /// The same for the bursts, which may begin anywhere.
    #[inline(always)]
    fn add_bursts(&mut self, known: usize) {
        for (shortest, steps) in self.shortest_bursts.iter_mut().zip(BURST_STEPS) {
            let limit = *shortest;
            let spans = || spans(&self.recent, known.max(steps), steps);
            // Few batches have a shorter one, and counting takes vectors, as a minimum does not.
            if spans().filter(|&seconds| seconds < limit).count() > 0 {
                *shortest = spans().fold(limit, f64::min);
            }
        }
    }

    /// The same survey, of times that were pushed in a unit of so many `seconds`.
    #[must_use]
    pub fn in_unit(mut self, seconds: f64) -> Self {
        self.first *= seconds;
        self.last *= seconds;
        self.shortest_window *= seconds;
        for time in self.recent.iter_mut().chain(&mut self.shortest_bursts) {
            *time *= seconds;
        }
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

    /// The densest bursts of a few lengths, which [`TimeSurvey::densest_step`] would average out.
    pub fn bursts(&self) -> impl Iterator<Item = TimeBurst> {
        let bursts = BURST_STEPS.into_iter().zip(self.shortest_bursts);
        bursts.map(|(steps, seconds)| TimeBurst {
            steps,
            mean_step: seconds / steps as f64,
        })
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

/// The time that so many `steps` take, up to each of `times` from `first_end` on.
#[inline(always)]
fn spans(times: &[f64], first_end: usize, steps: usize) -> impl Iterator<Item = f64> {
    let ends = times.get(first_end..).unwrap_or_default();
    let starts = &times[first_end - steps..];
    ends.iter().zip(starts).map(|(end, start)| end - start)
}
