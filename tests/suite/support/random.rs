//! Seeded random numbers, which are the same on every machine.

use std::ops::RangeInclusive;

/// The generator SplitMix64, of Steele, Lea and Flood.
pub struct Random {
    state: u64,
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Self { state: seed }
    }

    /// 64 random bits. The constants are those of the published algorithm.
    pub fn bits(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut mixed = self.state;
        mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    pub fn within(&mut self, range: RangeInclusive<usize>) -> usize {
        let count = range.end() - range.start() + 1;
        range.start() + self.bits() as usize % count
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.within(0..=choices.len() - 1)]
    }

    /// White noise from −1 to 1.
    pub fn noise(&mut self, samples: usize) -> Vec<f64> {
        /// Few enough that every value is exact in `f32`.
        const BITS: u32 = 21;

        let mut noise = Vec::with_capacity(samples);
        for _ in 0..samples {
            let integer = self.bits() >> (u64::BITS - BITS);
            noise.push(integer as f64 / f64::from(1 << (BITS - 1)) - 1.0);
        }
        noise
    }

    /// A signal's length: often near `most`, and sometimes empty or shorter than any filter.
    pub fn length(&mut self, most: usize) -> usize {
        match self.within(0..=9) {
            0 => 0,
            1 => 1,
            2 => self.within(2..=9),
            3 => self.within(10..=200),
            4..=7 => self.within(most / 8..=most),
            _ => most,
        }
    }
}
