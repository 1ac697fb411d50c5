//! Cases of `resample` with a filter given by its band.
//!
//! The planner is free to choose the stages of such a filter. So the reference evaluates the stages
//! that it chose, and `quality.rs` checks that together they meet the band.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::ops::Range;

use polyrate::{Pad, Spec};
use polyrate_core::design::Band;
use polyrate_core::{Fir, PlanData, Prototype};
use polyrate_reference::{self as reference, Padded};

use super::cases::{RATIOS, long_arrays};
use crate::support::array::ArrayForm;
use crate::support::bands::{BEST, BandFilter, FAST, HIGH};
use crate::support::case::Case;
use crate::support::parse::operation;
use crate::support::random::Random;

/// Ratios `(up, down)` with large terms, or so steep that they take several stages.
const AWKWARD_RATIOS: [(usize, usize); 6] = [
    (44_101, 48_000),
    (200_000, 200_099),
    (3_141_592_653, 1_000_000_000),
    (2_500_000_000, 30_000_123_456),
    (11, 3001),
    (997, 2),
];

pub fn any_ratio() -> Vec<Case> {
    let custom = BandFilter::custom(0.6, 100.0);
    let filters = [HIGH, HIGH, FAST, BEST, custom];
    let pads = [
        Pad::Reflect,
        Pad::Reflect,
        Pad::Constant,
        Pad::Edge,
        Pad::Mean,
        Pad::Wrap,
    ];

    let mut random = Random::new(4);
    let mut cases = Vec::new();
    for &(up, down) in RATIOS.iter().chain(&AWKWARD_RATIOS).chain(&RATIOS) {
        let form = ArrayForm::random(&mut random);
        let samples = random.length(2500.min(5000 * down / up));
        let filter = random.pick(&filters);
        let pad = random.pick(&pads);
        cases.push(band_case(form, samples, up, down, filter, pad));
    }
    cases
}

pub fn minimum_phase() -> Vec<Case> {
    let custom = BandFilter::custom(0.6, 100.0);
    let mut random = Random::new(5);
    let mut cases = Vec::new();
    for (up, down, filter, pad) in [
        (1, 3, HIGH, Pad::Edge),
        (160, 147, HIGH, Pad::Reflect),
        (3, 1, FAST, Pad::Constant),
        (44_101, 48_000, FAST, Pad::Mean),
        (3_141_592_653, 1_000_000_000, custom, Pad::Edge),
        (11, 3001, custom, Pad::Wrap),
        (2, 1, BandFilter::custom(0.7, 185.0), Pad::Edge),
    ] {
        let form = ArrayForm::random(&mut random);
        let samples = 2500.min(5000 * down / up);
        let filter = filter.with_minimum_phase();
        cases.push(band_case(form, samples, up, down, filter, pad));
    }
    cases
}

pub fn long_signals() -> Vec<Case> {
    let pad = Pad::Reflect;
    let mut cases = Vec::new();
    for (form, samples) in long_arrays() {
        cases.push(band_case(form, samples, 160, 441, HIGH, pad));
        cases.push(band_case(form, samples / 2, 8001, 48_001, HIGH, pad));
    }
    cases
}

pub fn band_case(
    form: ArrayForm,
    samples: usize,
    up: usize,
    down: usize,
    filter: BandFilter,
    pad: Pad,
) -> Case {
    let text = format!("resample up={up} down={down} {filter} pad={pad}");
    let spec = Spec::array(form.dtype, &[samples]).unwrap();
    let plan = PlanData::new(&operation(&text), &spec).unwrap();
    let outputs = (samples * up).div_ceil(down) as i64;

    // Zeros are slow to find, so that is done once, and only if the case is run.
    let kernels = OnceCell::new();
    let case = Case::new(text, form, samples, move |x| {
        if x.is_empty() {
            return Vec::new();
        }
        let kernels: &Vec<_> =
            kernels.get_or_init(|| plan.stages().iter().map(StageKernel::of).collect());
        let signal = Padded::new(x, pad.name()).for_ratio(up, down);
        signal.filter(|x| evaluate(kernels, x, 0..outputs))
    });
    // The library may approximate the coefficients, to within the filter's attenuation.
    case.with_slack(10f64.powf(-filter.attenuation / 20.0))
}

/// The filter of one stage, as the reference has it.
struct StageKernel {
    stage: Fir,
    half_len: i64,
    /// The taps of a minimum-phase filter.
    minimum: Option<Vec<f64>>,
}

/// The linear filter of `band`, at `distance` samples from its centre.
fn linear_kernel(band: &Band, distance: f64) -> f64 {
    let window = reference::kaiser(band.beta, distance / band.half as f64);
    reference::sinc(band.cutoff * distance) * window
}

impl StageKernel {
    fn of(stage: &Fir) -> Self {
        let band = stage.band().unwrap();
        let mut half_len = band.half as i64;
        let mut minimum = None;
        if matches!(stage.prototype(), Prototype::MinimumPhase(_)) {
            let per_input = band.taps_per_input() as i64;
            let taps = -half_len * per_input..=half_len * per_input;
            let taps = taps.map(|k| linear_kernel(band, k as f64 / per_input as f64));
            minimum = Some(reference::minimum_phase(&taps.collect::<Vec<_>>()));
            // All of its length lies to one side.
            half_len *= 2;
        }
        Self {
            stage: stage.clone(),
            half_len,
            minimum,
        }
    }

    fn at(&self, distance: f64) -> f64 {
        let band = self.stage.band().unwrap();
        match &self.minimum {
            Some(taps) => reference::undelayed(taps, distance * band.taps_per_input() as f64),
            None => linear_kernel(band, distance),
        }
    }
}

/// Some `outputs` of the last of `kernels`, for the endless input `x` of the first.
fn evaluate(kernels: &[StageKernel], x: &dyn Fn(i64) -> f64, outputs: Range<i64>) -> Vec<f64> {
    let Some((last, earlier)) = kernels.split_last() else {
        return outputs.map(x).collect();
    };
    let stage = &last.stage;
    let half_len = last.half_len;

    // The inputs that the outputs need, and two more on each side for the rounding of the instant.
    let instant = |n: i64| (n as f64 * stage.down() as f64 / stage.up() as f64) as i64;
    let first = instant(outputs.start) - half_len - 2;
    let end = instant(outputs.end) + half_len + 2;
    let inputs = evaluate(earlier, x, first..end);
    let input = |t: i64| inputs[(t - first) as usize];

    // Kaiser's window is slow to compute, and the same distances come up again and again.
    let mut known = HashMap::new();
    let kernel = |distance: f64| {
        let entry = known.entry(distance.to_bits());
        *entry.or_insert_with(|| last.at(distance))
    };
    reference::resample_kernel(&input, kernel, half_len, stage.up(), stage.down(), outputs)
}
