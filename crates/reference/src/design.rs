//! The FIR filters, from their formulas.

use std::f64::consts::PI;

/// `sin(πx) / (πx)`.
pub fn sinc(x: f64) -> f64 {
    if x == 0.0 {
        1.0
    } else {
        (PI * x).sin() / (PI * x)
    }
}

/// `I₀(x) = (1/π)·∫ exp(x·cos θ) dθ` over 0 to π. The midpoint rule is exact to rounding for `x` up to 40.
fn i0(x: f64) -> f64 {
    (0..32)
        .map(|k| (x * (PI * (f64::from(k) + 0.5) / 32.0).cos()).exp())
        .sum::<f64>()
        / 32.0
}

/// Kaiser's window at `x` from −1 to 1.
pub fn kaiser(beta: f64, x: f64) -> f64 {
    i0(beta * (1.0 - x * x).max(0.0).sqrt()) / i0(beta)
}

/// The window `hamming`, `hann`, `blackman` or `kaiser:BETA`, from −1 to 1.
pub fn window(name: &str) -> impl Fn(f64) -> f64 {
    move |x| match name {
        "hamming" => 0.54 - 0.46 * (PI * (x + 1.0)).cos(),
        "hann" => (PI * (x + 1.0) / 2.0).sin().powi(2),
        "blackman" => 0.42 - 0.5 * (PI * (x + 1.0)).cos() + 0.08 * (2.0 * PI * (x + 1.0)).cos(),
        _ => kaiser(
            name.trim_start_matches("kaiser:")
                .parse()
                .expect("a window's name"),
            x,
        ),
    }
}

/// `scipy.signal.firwin`: `count` taps that sum to 1, cut off at `cutoff` of the Nyquist frequency.
pub fn windowed_sinc(count: usize, cutoff: f64, window: impl Fn(f64) -> f64) -> Vec<f64> {
    let centre = (count - 1) as f64 / 2.0;
    let taps: Vec<f64> = (0..count)
        .map(|k| k as f64 - centre)
        .map(|d| sinc(cutoff * d) * window(d / centre))
        .collect();
    let sum: f64 = taps.iter().sum();
    taps.iter().map(|tap| tap / sum).collect()
}

/// The `2·half_len·factor + 1` taps that interpolate a signal below `cutoff` of the Nyquist
/// frequency with the least squared error.
pub fn interp_taps(factor: usize, half_len: usize, cutoff: f64) -> Vec<f64> {
    let (n, mut taps) = (2 * half_len, vec![0.0; 2 * half_len * factor + 1]);
    taps[half_len * factor] = 1.0;
    for phase in 1..factor {
        // Tap `k·factor + phase` weighs the sample at this distance from the output.
        let distance = |k: usize| (k * factor + phase) as f64 / factor as f64 - half_len as f64;
        let equation = |k: usize| {
            (0..n)
                .map(|m| distance(k) - distance(m))
                .chain([distance(k)])
                .map(|d| sinc(cutoff * d))
                .collect()
        };
        for (k, weight) in solve((0..n).map(equation).collect())
            .into_iter()
            .enumerate()
        {
            taps[k * factor + phase] = weight;
        }
    }
    taps
}

/// Gauss–Jordan elimination. Each row ends with its right-hand side.
fn solve(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    for k in 0..rows.len() {
        let pivot: Vec<f64> = rows[k].iter().map(|value| value / rows[k][k]).collect();
        for row in &mut rows {
            *row = row
                .iter()
                .zip(&pivot)
                .map(|(value, by)| value - row[k] * by)
                .collect();
        }
        rows[k] = pivot;
    }
    rows.iter().map(|row| row[rows.len()]).collect()
}
