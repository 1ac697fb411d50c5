//! A chain of stages in `f64`, straight from the sum that defines each:
//!
//! ```text
//! y[n] = Σⱼ c(phase(n), j) · x[first(n) + j]      j below `width`
//! ```

use polyrate_core::tile::{Blank, Grid, Region, Source, View};
use polyrate_core::{Coefficients, Fir};

/// The `region` that `stages` make of `source`, as `[outer][time][inner]`.
pub fn compute(stages: &[Fir], source: &Source, region: &Region) -> Vec<f64> {
    let grid = Grid::interleaved(region.clone());
    let mut output = vec![0.0; region.values()];
    if output.is_empty() {
        return output;
    }
    let Some((fir, earlier_stages)) = stages.split_last() else {
        source.read(Blank::new(&mut output, grid));
        return output;
    };

    let needed = region.during(fir.inputs(region.time.clone()));
    let input = compute(earlier_stages, source, &needed);
    let input = View::new(&input, Grid::interleaved(needed));

    let coefficients = fir.coefficients();
    for n in region.time.clone() {
        let (first, phase) = fir.locate(n);
        let taps = taps_of_phase(fir, &coefficients, phase);
        for channel in region.channels() {
            let terms = (first..)
                .zip(&taps)
                .map(|(t, tap)| tap * input.get(channel, t));
            output[grid.offset(channel, n)] = kahan_sum(terms);
        }
    }
    output
}

/// `c(phase, j)` for every `j`, as [`Coefficients`] documents it.
fn taps_of_phase(fir: &Fir, coefficients: &Coefficients, phase: u128) -> Vec<f64> {
    let width = fir.width();
    match coefficients {
        Coefficients::Table(table) => table[phase as usize * width..][..width].to_vec(),
        Coefficients::Curve { segments, cubics } => {
            let scaled = phase * *segments as u128;
            let segment = (scaled / fir.up()) as usize;
            let u = (scaled % fir.up()) as f64 / fir.up() as f64;

            let mut taps = vec![0.0; width];
            for power in 0..4 {
                let factors = &cubics[(4 * segment + power) * width..][..width];
                for (tap, factor) in taps.iter_mut().zip(factors) {
                    *tap += u.powi(power as i32) * factor;
                }
            }
            taps
        }
    }
}

/// A plain running sum of 300,000 terms would be less exact than what is tested.
fn kahan_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let mut sum = 0.0;
    let mut excess = 0.0;
    for term in terms {
        let corrected = term - excess;
        let next = sum + corrected;
        excess = (next - sum) - corrected;
        sum = next;
    }
    sum
}
