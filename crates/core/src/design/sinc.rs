//! The classic windowed sinc, as `scipy.signal.firwin` and MATLAB's `fir1` make it.

use std::f64::consts::PI;

use super::{kaiser, sinc};
use crate::Window;

/// A low-pass filter at the upsampled rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sinc {
    /// One less than the number of taps.
    pub order: usize,
    /// The cutoff is the Nyquist frequency divided by this.
    pub period: usize,
    /// The window.
    pub window: Window,
}

impl Sinc {
    /// The filter at `distance` taps from its centre, up to a constant factor.
    pub(crate) fn at(&self, distance: f64) -> f64 {
        let x = distance / (self.order as f64 / 2.0);
        let window = match self.window {
            Window::Kaiser(beta) => kaiser(beta, x),
            Window::Hamming => 0.54 + 0.46 * (PI * x).cos(),
            Window::Hann => 0.5 + 0.5 * (PI * x).cos(),
            Window::Blackman => 0.42 + 0.5 * (PI * x).cos() + 0.08 * (2.0 * PI * x).cos(),
        };
        window * sinc(distance / self.period as f64)
    }

    /// The taps, which sum to `gain`.
    pub fn taps(&self, gain: f64) -> Vec<f64> {
        let mut taps = vec![0.0; self.order + 1];
        for k in 0..=self.order / 2 {
            taps[k] = self.at(self.order as f64 / 2.0 - k as f64);
            taps[self.order - k] = taps[k];
        }
        // Summed in blocks: millions of taps in one running sum would lose digits.
        let sum = taps
            .chunks(1024)
            .map(|block| block.iter().sum::<f64>())
            .sum::<f64>();
        taps.iter_mut().for_each(|tap| *tap = *tap / sum * gain);
        taps
    }
}
