//! The taps of the FIR filters, from their formulas.

use std::f64::consts::PI;

/// `sin(πx)/(πx)`.
pub fn sinc(x: f64) -> f64 {
    if x == 0.0 {
        1.0
    } else {
        (PI * x).sin() / (PI * x)
    }
}

/// The modified Bessel function of order 0, by the midpoint rule:
///
/// ```text
/// I₀(x) = 1/π · ∫ exp(x·cos θ) dθ        θ from 0 to π
/// ```
fn bessel_i0(x: f64) -> f64 {
    /// The integrand is periodic, so this many points are exact to rounding for `x` up to 40.
    const POINTS: u32 = 32;

    let mut sum = 0.0;
    for point in 0..POINTS {
        let theta = PI * (f64::from(point) + 0.5) / f64::from(POINTS);
        sum += (x * theta.cos()).exp();
    }
    sum / f64::from(POINTS)
}

/// Kaiser's window, at `x` from −1 to 1.
///
/// ```text
/// w(x) = I₀(β·√(1 − x²)) / I₀(β)
/// ```
pub fn kaiser(beta: f64, x: f64) -> f64 {
    bessel_i0(beta * (1.0 - x * x).max(0.0).sqrt()) / bessel_i0(beta)
}

/// The window `hamming`, `hann`, `blackman` or `kaiser:BETA`, as a function of `x` from −1 to 1.
pub fn window(name: &str) -> impl Fn(f64) -> f64 {
    move |x| match name {
        "hamming" => 0.54 + 0.46 * (PI * x).cos(),
        "hann" => 0.5 + 0.5 * (PI * x).cos(),
        "blackman" => 0.42 + 0.5 * (PI * x).cos() + 0.08 * (2.0 * PI * x).cos(),
        other => {
            let beta = other.strip_prefix("kaiser:").expect("a window's name");
            kaiser(beta.parse().expect("a number"), x)
        }
    }
}

/// `scipy.signal.firwin`: `count` taps, scaled to sum to 1. `cutoff` is a fraction of the Nyquist
/// frequency.
///
/// ```text
/// h[k] ∝ sinc(cutoff·(k − c)) · window((k − c)/c)        c = (count − 1)/2
/// ```
pub fn windowed_sinc(count: usize, cutoff: f64, window: impl Fn(f64) -> f64) -> Vec<f64> {
    let centre = (count - 1) as f64 / 2.0;

    let mut h = Vec::new();
    for k in 0..count {
        let distance = k as f64 - centre;
        h.push(sinc(cutoff * distance) * window(distance / centre));
    }

    let sum: f64 = h.iter().sum();
    h.iter().map(|tap| tap / sum).collect()
}

/// The filter that `scipy.signal.resample_poly` designs, whose `half_len` is 10 and whose default
/// window is `kaiser:5`.
///
/// ```text
/// h = firwin(2·half_len·m + 1, 1/m, window)        m = max(up, down)
/// ```
pub fn resample_taps(up: usize, down: usize, half_len: usize, window_name: &str) -> Vec<f64> {
    let larger = up.max(down);
    let count = 2 * half_len * larger + 1;
    windowed_sinc(count, 1.0 / larger as f64, window(window_name))
}

/// The `2·half_len·factor + 1` taps that interpolate a signal below `cutoff` of the Nyquist
/// frequency with the least squared error.
///
/// Such a signal has the autocorrelation `r(d) = sinc(cutoff·d)`. The taps `wₖ` of one phase weigh
/// the samples at the distances `dₖ` from the output, and solve the normal equations
///
/// ```text
/// Σₘ r(dₖ − dₘ) · wₘ = r(dₖ)        dₖ = k + phase/factor − half_len
/// ```
pub fn interp_taps(factor: usize, half_len: usize, cutoff: f64) -> Vec<f64> {
    let width = 2 * half_len;
    let r = |distance: f64| sinc(cutoff * distance);

    // Phase 0 falls on an input sample, and copies it.
    let mut h = vec![0.0; width * factor + 1];
    h[half_len * factor] = 1.0;

    for phase in 1..factor {
        let d = |k: usize| (k * factor + phase) as f64 / factor as f64 - half_len as f64;

        let mut equations = Vec::new();
        for k in 0..width {
            let mut row: Vec<f64> = (0..width).map(|m| r(d(k) - d(m))).collect();
            row.push(r(d(k)));
            equations.push(row);
        }

        for (k, weight) in solve(equations).into_iter().enumerate() {
            h[k * factor + phase] = weight;
        }
    }
    h
}

/// Solves linear equations by Gauss–Jordan elimination. Each row ends with its right-hand side.
/// The matrix is positive definite, so no rows need to be exchanged.
fn solve(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    let unknowns = rows.len();
    for k in 0..unknowns {
        // Scale row k to have 1 in column k, and clear that column in every other row.
        let pivot_row: Vec<f64> = rows[k].iter().map(|value| value / rows[k][k]).collect();
        for row in &mut rows {
            let multiple = row[k];
            for column in 0..=unknowns {
                row[column] -= multiple * pivot_row[column];
            }
        }
        rows[k] = pivot_row;
    }
    rows.iter().map(|row| row[unknowns]).collect()
}
