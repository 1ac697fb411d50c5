//! The roots of unity, at the price of one multiplication and not of a sine.

use std::f64::consts::TAU;

use num_complex::Complex;

/// `e^(−2πi·n/size)` for any `n` below `size`, as a coarse step times a fine one.
pub(crate) struct RootsOfUnity {
    coarse: Vec<Complex<f64>>,
    fine: Vec<Complex<f64>>,
    fine_bits: u32,
}

impl RootsOfUnity {
    pub(crate) fn new(size: usize) -> Self {
        let fine_bits = size.ilog2() / 2;
        let root = |n: usize| Complex::cis(-TAU * n as f64 / size as f64);
        Self {
            coarse: (0..size).step_by(1 << fine_bits).map(root).collect(),
            fine: (0..1 << fine_bits).map(root).collect(),
            fine_bits,
        }
    }

    #[inline]
    pub(crate) fn at(&self, n: usize) -> Complex<f64> {
        self.coarse[n >> self.fine_bits] * self.fine[n & (self.fine.len() - 1)]
    }
}
