//! `scipy.signal.decimate`: a low-pass filter, and then every `factor`-th sample.

use crate::design::{window, windowed_sinc};
use crate::fir::convolve;
use crate::iir::chebyshev;
use crate::pad::Padded;
use crate::sampling::downsample;

/// Where SciPy and MATLAB put the recursive filter's cutoff, as a fraction of the output's Nyquist
/// frequency.
const IIR_CUTOFF: f64 = 0.8;

/// The parameters of `decimate`.
#[derive(Clone, Copy, Debug)]
pub struct Decimation {
    /// The rate is divided by this.
    pub factor: usize,
    /// The filter's order.
    pub order: usize,
    /// Whether the filter's delay is removed.
    pub zero_phase: bool,
    /// The first sample that is kept.
    pub phase: usize,
}

/// `ftype="fir"`. `h` is a Hamming-windowed sinc.
///
/// ```text
/// y[n] = Σₖ h[k] · x[n·factor + phase + delay − k]        delay = order/2 for zero phase, else 0
/// ```
pub fn decimate_fir(x: Padded, decimation: Decimation) -> Vec<f64> {
    let Decimation {
        factor,
        order,
        zero_phase,
        phase,
    } = decimation;

    let h = windowed_sinc(order + 1, 1.0 / factor as f64, window("hamming"));
    let delay = if zero_phase { order / 2 } else { 0 };
    let outputs = x.x.len().saturating_sub(phase).div_ceil(factor);
    convolve(x, &h, 1, factor, phase + delay, outputs)
}

/// `ftype="iir"`. `H` is a Chebyshev type I filter.
///
/// ```text
/// y[n] = v[n·factor + phase]        v = reverse(H(reverse(H(x)))) for zero phase, else H(x)
/// ```
pub fn decimate_iir(x: &[f64], decimation: Decimation) -> Vec<f64> {
    let cutoff = IIR_CUTOFF / decimation.factor as f64;
    let filtered = if decimation.zero_phase && !x.is_empty() {
        forward_and_backward(x, decimation.order, cutoff)
    } else {
        chebyshev(x, decimation.order, cutoff, 0.0)
    };
    downsample(&filtered, decimation.factor, decimation.phase)
}

/// `scipy.signal.sosfiltfilt`: each pass starts as if its first sample had always been the input.
fn forward_and_backward(x: &[f64], order: usize, cutoff: f64) -> Vec<f64> {
    // SciPy's default `padlen`, with its default odd extension.
    let margin = 3 * (order + 1);
    let padded = Padded::new(x, "antireflect");
    let extended = -(margin as i64)..(x.len() + margin) as i64;

    let mut y: Vec<f64> = extended.map(|t| padded.at(t)).collect();
    for _pass in 0..2 {
        y = chebyshev(&y, order, cutoff, y[0]);
        y.reverse();
    }
    y[margin..margin + x.len()].to_vec()
}
