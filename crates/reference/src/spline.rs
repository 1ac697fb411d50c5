//! The curves through samples `x` at rising times `t`.

use crate::equations::solve;

/// The index of the step that has `time`, or of the nearest one.
fn step_at(t: &[f64], time: f64) -> usize {
    let before = t.iter().filter(|&&own| own <= time).count();
    before.clamp(1, t.len() - 1) - 1
}

/// `numpy.interp`, at the times `at`.
///
/// ```text
/// y = xᵢ + (xᵢ₊₁ − xᵢ)·(time − tᵢ)/(tᵢ₊₁ − tᵢ)
/// ```
pub fn broken_line(t: &[f64], x: &[f64], at: &[f64]) -> Vec<f64> {
    if t.len() == 1 {
        return vec![x[0]; at.len()];
    }
    let value = |&time: &f64| {
        let i = step_at(t, time);
        x[i] + (x[i + 1] - x[i]) * (time - t[i]) / (t[i + 1] - t[i])
    };
    at.iter().map(value).collect()
}

/// `scipy.interpolate.CubicSpline` and MATLAB's `spline`, at the times `at`. With the steps `h` and
/// the second derivatives `m`, and at the share `u` of step `i`:
///
/// ```text
/// y = broken_line − hᵢ²·u·(1 − u)·((2 − u)·mᵢ + (1 + u)·mᵢ₊₁)/6
///
/// hᵢ₋₁·mᵢ₋₁ + 2(hᵢ₋₁ + hᵢ)·mᵢ + hᵢ·mᵢ₊₁ = 6·((xᵢ₊₁ − xᵢ)/hᵢ − (xᵢ − xᵢ₋₁)/hᵢ₋₁)
/// ```
///
/// The first two steps have the same third derivative, and so have the last two. Three samples give
/// a parabola, and two a line.
pub fn cubic_spline(t: &[f64], x: &[f64], at: &[f64]) -> Vec<f64> {
    let mut y = broken_line(t, x, at);
    let count = t.len();
    if count < 3 {
        return y;
    }
    let h: Vec<f64> = t.windows(2).map(|pair| pair[1] - pair[0]).collect();

    // Each row has the factors of all `m`, and then the right side.
    let mut rows = vec![vec![0.0; count + 1]; count];
    for i in 1..count - 1 {
        rows[i][i - 1..=i + 1].copy_from_slice(&[h[i - 1], 2.0 * (h[i - 1] + h[i]), h[i]]);
        rows[i][count] = 6.0 * ((x[i + 1] - x[i]) / h[i] - (x[i] - x[i - 1]) / h[i - 1]);
    }
    if count == 3 {
        rows[0][..2].copy_from_slice(&[1.0, -1.0]);
        rows[2][1..3].copy_from_slice(&[1.0, -1.0]);
    } else {
        for (row, i) in [(0, 1), (count - 1, count - 2)] {
            rows[row][i - 1..=i + 1].copy_from_slice(&[h[i], -(h[i - 1] + h[i]), h[i - 1]]);
        }
    }
    let m = solve(rows);

    for (y, &time) in y.iter_mut().zip(at) {
        let i = step_at(t, time);
        let u = (time - t[i]) / h[i];
        *y -= h[i] * h[i] * u * (1.0 - u) * ((2.0 - u) * m[i] + (1.0 + u) * m[i + 1]) / 6.0;
    }
    y
}
