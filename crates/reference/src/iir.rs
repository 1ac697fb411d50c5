//! The Chebyshev type I low-pass filter, applied one complex pole at a time.

use std::f64::consts::PI;

use crate::complex::Complex;

/// The passband ripple of the filter in `scipy.signal.decimate` and in MATLAB's `decimate`.
const RIPPLE_DB: f64 = 0.05;

/// Filters `x`, as if the input had always been `before` until it began. `cutoff` is a fraction of
/// the Nyquist frequency. The analogue filter has `N = order` poles:
///
/// ```text
/// H(s) = g · Πₖ pₖ/(pₖ − s)                            k from 0 to N − 1
///
/// pₖ = ω·(−sinh μ · sin θₖ + i·cosh μ · cos θₖ)        θₖ = π·(k + ½)/N
/// ω = tan(π·cutoff/2)        μ = asinh(1/ε)/N          ε² = 10^(ripple/10) − 1
/// ```
///
/// The gain `g` at 0 Hz is at the top of the ripple for odd `N`, and at its bottom for even `N`.
pub(crate) fn chebyshev(x: &[f64], order: usize, cutoff: f64, before: f64) -> Vec<f64> {
    let epsilon = (10f64.powf(RIPPLE_DB / 10.0) - 1.0).sqrt();
    let mu = (1.0 / epsilon).asinh() / order as f64;
    let omega = (PI * cutoff / 2.0).tan();
    let gain = if order.is_multiple_of(2) {
        10f64.powf(-RIPPLE_DB / 20.0)
    } else {
        1.0
    };

    // Each pole passes a constant unchanged. So `before` is taken out, the poles start at rest,
    // and it is put back afterwards.
    let mut y: Vec<Complex> = x.iter().map(|x| Complex::real(x - before)).collect();
    for k in 0..order {
        let theta = PI * (k as f64 + 0.5) / order as f64;
        let pole = Complex {
            re: -omega * mu.sinh() * theta.sin(),
            im: omega * mu.cosh() * theta.cos(),
        };
        y = one_pole(&y, pole);
    }
    y.iter().map(|y| gain * (y.re + before)).collect()
}

/// The filter `p/(p − s)` under the bilinear transform `s = (1 − z⁻¹)/(1 + z⁻¹)`, from rest.
///
/// ```text
/// y[t] = b·(x[t] + x[t − 1]) + a·y[t − 1]        b = p/(p − 1)        a = (1 + p)/(1 − p)
/// ```
fn one_pole(x: &[Complex], p: Complex) -> Vec<Complex> {
    let b = p / (p - Complex::ONE);
    let a = (Complex::ONE + p) / (Complex::ONE - p);

    let mut y = Vec::new();
    let mut last_input = Complex::ZERO;
    let mut last_output = Complex::ZERO;
    for &input in x {
        let output = b * (input + last_input) + a * last_output;
        y.push(output);
        last_input = input;
        last_output = output;
    }
    y
}
