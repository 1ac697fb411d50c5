//! Cases of the operations whose filters the reference designs for itself.

use polyrate::{Dtype, Pad};
use polyrate_reference::{self as reference, Decimation, Padded};

use crate::support::array::ArrayForm;
use crate::support::case::Case;
use crate::support::random::Random;

/// Everyday ratios `(up, down)`, in lowest terms.
pub const RATIOS: [(usize, usize); 12] = [
    (160, 441),
    (147, 160),
    (1, 2),
    (1, 3),
    (1, 12),
    (4, 1),
    (2, 3),
    (3, 2),
    (7, 5),
    (13, 31),
    (1, 50),
    (40, 1),
];

/// `(half_len, cutoff)` for `interp`, its defaults first.
pub const INTERP_FILTERS: [(usize, f64); 5] = [(4, 0.5), (1, 0.2), (3, 0.4), (10, 0.9), (6, 1.0)];

/// The filter of SciPy's `resample_poly` and of MATLAB's `resample`.
const SCIPY_WINDOW: &str = "kaiser:5";
const SCIPY_HALF_LEN: usize = 10;

/// `resample` with a windowed sinc, and each way of padding in turn.
pub fn classic_resample() -> Vec<Case> {
    let mut random = Random::new(1);
    let mut cases = Vec::new();
    for (index, pad) in Pad::ALL.repeat(4).into_iter().enumerate() {
        // The terms are doubled, so the planner has to reduce them.
        let (up, down) = random.pick(&RATIOS);
        let mut text = format!("resample up={} down={} pad={pad}", 2 * up, 2 * down);

        let filters = [
            "scipy", "scipy", "matlab", "hamming", "hann", "blackman", "kaiser:9",
        ];
        let taps = match random.pick(&filters) {
            quality @ ("scipy" | "matlab") => {
                text += &format!(" quality={quality}");
                reference::resample_taps(up, down, SCIPY_HALF_LEN, SCIPY_WINDOW)
            }
            window => {
                let half_len = random.within(1..=12);
                text += &format!(" window={window} half_len={half_len}");
                reference::resample_taps(up, down, half_len, window)
            }
        };

        // The reference walks every tap for every output, so long filters get short signals.
        let most_outputs = 100_000 / up.max(down);
        let samples = random.length(6000.min(most_outputs * down / up));
        let mut length = None;
        if samples > 0 && index % 5 == 0 {
            let outputs = random.within(1..=samples * up / down + 40);
            text += &format!(" length={outputs}");
            length = Some(outputs);
        }

        let form = ArrayForm::random(&mut random);
        cases.push(Case::new(text, form, samples, move |x| {
            reference::resample_poly(Padded::new(x, pad.name()), &taps, up, down, length)
        }));
    }
    cases
}

/// Arrays and their lengths, large enough that every backend cuts them into many tiles.
pub fn long_arrays() -> [(ArrayForm, usize); 3] {
    [
        (ArrayForm::planar(1, Dtype::Float32), 230_000),
        (ArrayForm::interleaved(3, Dtype::Float32), 60_000),
        (ArrayForm::interleaved(37, Dtype::Float32), 15_000),
    ]
}

pub fn long_classic_resample() -> Vec<Case> {
    let mut cases = Vec::new();
    for (form, samples) in long_arrays() {
        let text = "resample up=2 down=3 quality=scipy";
        let taps = reference::resample_taps(2, 3, SCIPY_HALF_LEN, SCIPY_WINDOW);
        cases.push(Case::new(text, form, samples, move |x| {
            reference::resample_poly(Padded::new(x, "constant"), &taps, 2, 3, None)
        }));
    }
    cases
}

pub fn comma_separated(taps: &[f64]) -> String {
    let numbers: Vec<String> = taps.iter().map(f64::to_string).collect();
    numbers.join(",")
}

/// `upfirdn` and `resample` with random taps.
pub fn own_taps() -> Vec<Case> {
    let mut random = Random::new(2);
    let mut cases = Vec::new();
    for _ in 0..24 {
        let tap_count = random.pick(&[1, 2, 3, 16, 50, 701]);
        let taps = random.noise(tap_count);
        let pad = random.pick(Pad::ALL);
        let filter = format!("pad={pad} taps={}", comma_separated(&taps));
        let samples = random.length(1500);

        let up = random.within(1..=9);
        let down = random.pick(&[1, 2, 6, 9, 200]);
        let text = format!("upfirdn up={up} down={down} {filter}");
        let form = ArrayForm::random(&mut random);
        let same_taps = taps.clone();
        cases.push(Case::new(text, form, samples, move |x| {
            reference::upfirdn(Padded::new(x, pad.name()), &same_taps, up, down)
        }));

        let text = format!("resample up=3 down=7 {filter}");
        let form = ArrayForm::random(&mut random);
        cases.push(Case::new(text, form, samples, move |x| {
            reference::resample_poly(Padded::new(x, pad.name()), &taps, 3, 7, None)
        }));
    }
    cases
}

/// More taps than one dispatch of a shader may walk.
pub fn very_long_filter() -> Vec<Case> {
    let taps = Random::new(3).noise(70_001);
    let text = format!("upfirdn down=4001 taps={}", comma_separated(&taps));
    let form = ArrayForm::interleaved(2, Dtype::Float32);
    vec![Case::new(text, form, 70_000, move |x| {
        reference::upfirdn(Padded::new(x, "constant"), &taps, 1, 4001)
    })]
}

pub fn interp() -> Vec<Case> {
    let mut random = Random::new(6);
    let mut cases = Vec::new();
    for _ in 0..12 {
        let factor = random.within(1..=9);
        let (half_len, cutoff) = random.pick(&INTERP_FILTERS);
        let text = format!("interp factor={factor} half_len={half_len} cutoff={cutoff}");
        let form = ArrayForm::random(&mut random);
        let case = Case::new(text, form, random.length(900), move |x| {
            reference::interp(x, factor, half_len, cutoff)
        });
        // Two ways to solve the normal equations differ by their condition number.
        cases.push(case.with_slack(1e-10));
    }
    cases
}

/// Both filters, with and without zero phase, and the FIR one with each way of padding.
pub fn decimate() -> Vec<Case> {
    let mut random = Random::new(7);
    let mut cases = Vec::new();
    for _ in 0..10 {
        for filter in ["iir", "fir"] {
            for zero_phase in [true, false] {
                cases.push(random_decimate(&mut random, filter, zero_phase));
            }
        }
    }
    for &pad in Pad::ALL {
        cases.push(padded_decimate(&mut random, pad));
    }
    cases
}

fn random_decimate(random: &mut Random, filter: &str, zero_phase: bool) -> Case {
    let factor = random.within(2..=13);
    let samples = random.length(2000);
    let order = match filter {
        "iir" => random.pick(&[8, 8, 1, 3, 11]),
        _ => random.pick(&[20 * factor, 7, 30]),
    };
    let mut text =
        format!("decimate factor={factor} filter={filter} order={order} zero_phase={zero_phase}");

    // One choice more than there are phases, which stands for `last`.
    let mut phase = random.within(0..=factor);
    if phase == factor {
        text += " phase=last";
        phase = samples.saturating_sub(1) % factor;
    } else {
        text += &format!(" phase={phase}");
    }

    let decimation = Decimation {
        factor,
        order,
        zero_phase,
        phase,
    };
    let oracle: fn(&[f64], Decimation) -> Vec<f64> = match filter {
        "iir" => reference::decimate_iir,
        _ => |x, decimation| reference::decimate_fir(Padded::new(x, "constant"), decimation),
    };
    let form = ArrayForm::random(random);
    Case::new(text, form, samples, move |x| oracle(x, decimation))
}

fn padded_decimate(random: &mut Random, pad: Pad) -> Case {
    let factor = random.within(2..=7);
    let decimation = Decimation {
        factor,
        order: 30,
        zero_phase: true,
        phase: 0,
    };
    let text = format!("decimate factor={factor} filter=fir order=30 pad={pad}");
    let form = ArrayForm::random(random);
    Case::new(text, form, random.length(400), move |x| {
        reference::decimate_fir(Padded::new(x, pad.name()), decimation)
    })
}

/// Poles so near to 1 that `f32` could not hold them.
pub fn steep_decimate() -> Vec<Case> {
    let decimation = Decimation {
        factor: 20_000,
        order: 8,
        zero_phase: true,
        phase: 0,
    };
    let form = ArrayForm::planar(1, Dtype::Float32);
    let oracle = move |x: &[f64]| reference::decimate_iir(x, decimation);
    vec![Case::new("decimate factor=20000", form, 300_000, oracle)]
}

pub fn upsample_and_downsample() -> Vec<Case> {
    let mut random = Random::new(9);
    let mut cases = Vec::new();
    for _ in 0..16 {
        let factor = random.within(1..=7);
        let phase = random.within(0..=factor - 1);
        let samples = random.length(300);

        let text = format!("upsample factor={factor} phase={phase}");
        let form = ArrayForm::random(&mut random);
        cases.push(Case::new(text, form, samples, move |x| {
            reference::upsample(x, factor, phase)
        }));

        let text = format!("downsample factor={factor} phase={phase}");
        let form = ArrayForm::random(&mut random);
        cases.push(Case::new(text, form, samples, move |x| {
            reference::downsample(x, factor, phase)
        }));
    }
    cases
}

/// Every pair of small lengths, where the Nyquist frequency matters most, and some larger pairs.
pub fn fourier() -> Vec<Case> {
    let mut lengths = vec![(1009, 500), (500, 1009), (300, 420), (420, 300), (257, 263)];
    for samples in 1..=6 {
        for length in 1..=6 {
            lengths.push((samples, length));
        }
    }

    let mut random = Random::new(10);
    let mut cases = Vec::new();
    for (samples, length) in lengths {
        let text = format!("fourier length={length}");
        let form = ArrayForm::random(&mut random);
        cases.push(Case::new(text, form, samples, move |x| {
            reference::fourier(x, length)
        }));
    }
    cases
}
