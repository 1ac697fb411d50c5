//! The one loop in which prediction spends its time.

/// The sums that are made at once: four vectors of AVX2, which hides the latency of an addition.
pub(super) const BLOCK: usize = 16;

/// `Σₖ weights[k] · values[k·step + i]` for each `i` below [`BLOCK`]. A caller that wants fewer
/// sums must still leave room for all of them in `values`.
#[inline(always)]
pub(super) fn weighted_sums(weights: &[f64], values: &[f64], step: usize) -> [f64; BLOCK] {
    let mut sums = [0.0; BLOCK];
    for (k, weight) in weights.iter().enumerate() {
        let row = &values[k * step..k * step + BLOCK];
        for i in 0..BLOCK {
            sums[i] += weight * row[i];
        }
    }
    sums
}

/// A copy of `values`, with the room after them that [`weighted_sums`] needs.
pub(super) fn with_room(values: &[f64]) -> Vec<f64> {
    [values, &[0.0; BLOCK]].concat()
}
