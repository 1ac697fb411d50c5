//! The classic windowed sinc, as `scipy.signal.firwin` and MATLAB's `fir1` make it.

use std::f64::consts::PI;

use super::special::{KaiserWindow, kaiser, sinc};
use crate::options::Window;

/// Taps are summed in blocks of this many: millions in one running sum would lose digits.
const SUM_BLOCK: usize = 1024;

/// A low-pass filter at the upsampled rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sinc {
    /// One less than the number of taps.
    pub order: usize,
    /// The taps between two zero crossings. The cutoff is the Nyquist frequency divided by this.
    pub period: usize,
    /// The window.
    pub window: Window,
}

/// `window` at `x` from −1 to 1, up to a constant factor.
fn window_at(window: Window, x: f64) -> f64 {
    match window {
        Window::Kaiser(beta) => kaiser(beta, x),
        Window::Hamming => 0.54 + 0.46 * (PI * x).cos(),
        Window::Hann => 0.5 + 0.5 * (PI * x).cos(),
        Window::Blackman => 0.42 + 0.5 * (PI * x).cos() + 0.08 * (2.0 * PI * x).cos(),
    }
}

impl Sinc {
    /// The taps from the first to the centre.
    pub(crate) fn half(&self) -> f64 {
        self.order as f64 / 2.0
    }

    /// The filter at `distance` taps from its centre, up to a constant factor.
    pub(crate) fn at(&self, distance: f64) -> f64 {
        window_at(self.window, distance / self.half()) * sinc(distance / self.period as f64)
    }

    /// Sets `values` to the window from its first tap on.
    fn fill_window(&self, values: &mut [f64]) {
        let half = self.half();
        if let Window::Kaiser(beta) = self.window {
            KaiserWindow::new(beta).fill(half, -1.0, half, values);
            return;
        }
        for (k, value) in values.iter_mut().enumerate() {
            *value = window_at(self.window, (half - k as f64) / half);
        }
    }

    /// The taps, which sum to `gain`.
    pub fn taps(&self, gain: f64) -> Vec<f64> {
        let mut taps = vec![0.0; self.order + 1];
        self.fill_window(&mut taps[..=self.order / 2]);
        for k in 0..=self.order / 2 {
            taps[k] *= sinc((self.half() - k as f64) / self.period as f64);
            taps[self.order - k] = taps[k];
        }

        let block_sums = taps
            .chunks(SUM_BLOCK)
            .map(|block| block.iter().sum::<f64>());
        let sum: f64 = block_sums.sum();
        for tap in &mut taps {
            *tap = *tap / sum * gain;
        }
        taps
    }
}
