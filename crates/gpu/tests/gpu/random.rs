//! Random numbers that are the same in every run.

/// The constants of the linear congruential generator of Knuth's MMIX.
const MULTIPLIER: u64 = 6_364_136_223_846_793_005;
const INCREMENT: u64 = 1_442_695_040_888_963_407;
/// Only the high bits of such a generator are good.
const DISCARDED_BITS: u32 = 33;

pub struct Lcg {
    state: u64,
}

impl Lcg {
    pub fn new(seed: u64) -> Self {
        Self { state: seed }
    }

    /// From 0 to `end − 1`.
    pub fn below(&mut self, end: usize) -> usize {
        self.state = self.state.wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT);
        (self.state >> DISCARDED_BITS) as usize % end
    }

    /// One of `choices`.
    pub fn pick<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.below(choices.len())]
    }

    /// `count` values that are uniform from −1 to 1.
    pub fn noise(&mut self, count: usize) -> Vec<f64> {
        const LEVELS: usize = 1 << 30;
        (0..count)
            .map(|_| 2.0 * self.below(LEVELS) as f64 / LEVELS as f64 - 1.0)
            .collect()
    }
}
