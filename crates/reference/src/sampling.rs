//! The operations that only move samples.

/// Puts `factor − 1` zeros around each sample, `phase` of them before it.
///
/// ```text
/// y[t·factor + phase] = x[t]        and 0 elsewhere
/// ```
pub fn upsample(x: &[f64], factor: usize, phase: usize) -> Vec<f64> {
    let mut y = vec![0.0; x.len() * factor];
    for t in 0..x.len() {
        y[t * factor + phase] = x[t];
    }
    y
}

/// Keeps every `factor`-th sample, from `phase` on.
///
/// ```text
/// y[n] = x[n·factor + phase]
/// ```
pub fn downsample(x: &[f64], factor: usize, phase: usize) -> Vec<f64> {
    x.iter().copied().skip(phase).step_by(factor).collect()
}
