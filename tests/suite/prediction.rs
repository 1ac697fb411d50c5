//! `pad=predict`, against the signal that really went on beyond the ends.

use std::f64::consts::PI;

use polyrate::{Dtype, Plan, Signal, Spec};
use polyrate_reference::{self as reference, Padded};

use crate::support::array::{ArrayForm, run_mono};
use crate::support::compare::{assert_close, floats, peak, scaled};
use crate::support::engines::{ENGINES, cpu};
use crate::support::parse::{operation, plan};
use crate::support::random::Random;
use crate::support::streams::stereo_stream;

/// −80 dB.
const CLEAN: f64 = 1e-4;

/// A sum of tones and an offset, whose magnitude stays below 1.
struct Tones {
    /// In radians per sample.
    frequencies: Vec<f64>,
    phases: Vec<f64>,
}

impl Tones {
    /// `count` tones between the fractions `low` and `high` of the Nyquist frequency.
    fn random(random: &mut Random, count: usize, low: f64, high: f64) -> Self {
        let frequency = |noise: &f64| PI * (low + (high - low) * (noise + 1.0) / 2.0);
        Self {
            frequencies: random.noise(count).iter().map(frequency).collect(),
            phases: scaled(&random.noise(count), PI),
        }
    }

    fn at(&self, time: f64) -> f64 {
        let mut sum = 1.0;
        for (frequency, phase) in self.frequencies.iter().zip(&self.phases) {
            sum += (frequency * time + phase).sin();
        }
        sum / (self.phases.len() + 1) as f64
    }

    /// `count` samples, `step` apart.
    fn sampled(&self, count: usize, step: f64) -> Vec<f64> {
        (0..count).map(|n| self.at(n as f64 * step)).collect()
    }
}

#[test]
fn the_ends_of_tones_are_as_clean_as_the_middle() {
    let mut random = Random::new(30);
    let stereo = ArrayForm::interleaved(2, Dtype::Float32);
    for (parameters, samples) in [
        ("up=160 down=441", 4410),
        ("up=3 quality=best", 700),
        ("up=44101 down=48000", 1000),
        ("down=3 quality=fast", 900),
        ("down=30", 9000),
        ("up=7 down=2000", 100_000),
    ] {
        let text = format!("resample {parameters} pad=predict");
        let ratio = plan(&text, Dtype::Float32, 0).ratio().to_f64();
        let edge = ratio.min(1.0);
        // Many tones, more than the first order carries, low ones, and close ones.
        for (count, low, high) in [
            (12, 0.0, 0.7),
            (36, 0.0, 0.7),
            (4, 0.0, 0.02),
            (3, 0.4, 0.401),
        ] {
            let tones =
                [(); 2].map(|()| Tones::random(&mut random, count, low * edge, high * edge));
            let x = tones.each_ref().map(|tones| tones.sampled(samples, 1.0));
            for engine in ENGINES.iter() {
                for (y, tones) in stereo.run(engine, &text, &x).iter().zip(&tones) {
                    let want = tones.sampled(y.len(), 1.0 / ratio);
                    let context = format!("{engine}: {text}, {count} tones up to {high}");
                    assert_close(y, &want, CLEAN * peak(&want), &context);
                }
            }
        }
    }
}

#[test]
fn a_short_clip_and_the_outputs_past_its_end_follow_its_tones() {
    let tones = Tones::random(&mut Random::new(31), 3, 0.1, 0.8);
    for (parameters, step) in [("up=2 length=200", 0.5), ("length=100", 1.0)] {
        let text = format!("resample {parameters} pad=predict");
        for engine in ENGINES.iter() {
            let y = run_mono(engine, &text, Dtype::Float64, &tones.sampled(48, 1.0));
            let want = tones.sampled(y.len(), step);
            assert_close(&y, &want, CLEAN, &format!("{engine}: {text}"));
        }
    }
}

#[test]
fn a_tone_goes_on_beyond_the_range_of_a_clip_that_holds_only_an_arc_of_it() {
    let tones = Tones {
        frequencies: vec![0.05],
        phases: vec![0.3],
    };
    let text = "resample down=3 pad=predict";
    let y = run_mono(cpu(), text, Dtype::Float32, &tones.sampled(48, 1.0));
    assert_close(&y, &tones.sampled(16, 3.0), CLEAN, text);
}

#[test]
fn a_minimum_phase_filter_starts_as_if_the_tones_had_always_been_there() {
    // More outputs than the filter remembers.
    const LEAD_IN: usize = 400;
    let mut random = Random::new(40);
    for down in [2, 20] {
        let tones = Tones::random(&mut random, 6, 0.0, 0.9 / down as f64);
        let x = tones.sampled(2 * LEAD_IN * down, 1.0);
        let text = format!("resample down={down} phase_response=minimum pad=predict");
        for engine in ENGINES.iter() {
            let whole = run_mono(engine, &text, Dtype::Float32, &x);
            let y = run_mono(engine, &text, Dtype::Float32, &x[LEAD_IN * down..]);
            assert_close(&y, &whole[LEAD_IN..], CLEAN, &format!("{engine}: {text}"));
        }
    }
}

#[test]
fn tones_above_the_band_leave_nothing_at_the_ends() {
    // Every fourth sample of each is zero, which a fit to those alone would take for silence.
    let tone = |t: i32| (PI / 4.0 * f64::from(t)).sin() + (PI / 2.0 * f64::from(t)).sin();
    let x: Vec<f64> = (0..4001).map(tone).collect();
    let y = run_mono(cpu(), "resample down=8 pad=predict", Dtype::Float32, &x);
    assert!(peak(&y) < CLEAN, "{}", peak(&y));
}

#[test]
fn integers_and_both_parts_of_complex_samples_are_predicted() {
    let mut random = Random::new(32);
    let tones = [(); 2].map(|()| Tones::random(&mut random, 5, 0.0, 0.4));
    let interleaved = |count: usize, step: f64| -> Vec<f64> {
        let instant = |n: usize| tones.each_ref().map(|tones| tones.at(n as f64 * step));
        (0..count).flat_map(instant).collect()
    };
    let x = interleaved(1000, 1.0);
    let want = interleaved(500, 2.0);
    let halving = operation("resample down=2 pad=predict");

    let full_scale = f64::from(i16::MAX);
    let integers: Vec<i16> = x.iter().map(|x| (x * full_scale).round() as i16).collect();
    let stereo = Signal::interleaved(&integers, 2).unwrap();
    let parts = Signal::interleaved(&x, 2).unwrap();
    let spec = Spec::array(Dtype::Complex128, &[1000]).unwrap();
    let complex = Signal::from_bytes(spec, parts.as_bytes()).unwrap();

    for engine in ENGINES.iter() {
        let y = floats(&engine.run(&halving, &stereo).signal);
        assert_close(&scaled(&y, 1.0 / full_scale), &want, CLEAN, "int16");

        let y = engine.run(&halving, &complex).signal;
        let spec = Spec::array(Dtype::Float64, &[1000]).unwrap();
        let y = Signal::from_bytes(spec, y.as_bytes()).unwrap();
        assert_close(&floats(&y), &want, CLEAN, "complex128");
    }
}

/// The [`awkward_signals`] that are not noise. They come first.
const SHAPES: usize = 8;

/// Signals that no model describes, or that a model would carry to infinity.
fn awkward_signals(random: &mut Random, samples: usize) -> Vec<Vec<f64>> {
    let last = samples - 1;
    let shapes: [&dyn Fn(usize) -> f64; SHAPES] = [
        &|_| 0.0,
        &|_| -3.0,
        &|t| f64::from(t == last),
        &|t| f64::from(t == 0),
        &|t| f64::from(t + 2 >= last),
        &|t| f64::from(2 * t > last),
        &|t| (t as f64 / samples as f64).powi(3),
        &|t| (-0.8_f64).powi((last - t) as i32),
    ];
    let sampled = shapes.map(|shape| (0..samples).map(shape).collect());
    let mut signals = sampled.to_vec();
    for _ in 0..20 {
        let noise = random.noise(samples);
        signals.push(noise.iter().map(|x| x.signum()).collect());
        signals.push(noise);
    }
    signals
}

#[test]
fn a_prediction_stays_near_the_signal_s_range_however_far_it_goes() {
    let mut random = Random::new(33);
    for samples in [1, 2, 3, 4, 7, 20, 64, 500] {
        let signals = awkward_signals(&mut random, samples);
        let form = ArrayForm::planar(signals.len(), Dtype::Float64);
        for (x, y) in signals
            .iter()
            .zip(form.run(cpu(), "resample up=3 pad=predict", &signals))
        {
            assert!(peak(&y) <= 3.0 * peak(x), "{} for {x:?}", peak(&y));
        }

        // With one tap, the outputs are the padding itself.
        for down in [1, 7] {
            let text = format!("resample down={down} taps=1 length=5000 pad=predict");
            for (x, y) in signals.iter().zip(form.run(cpu(), &text, &signals)) {
                // A model may fit a curve or a few samples exactly, and then it is trusted further.
                let is_noise = samples >= 20 && signals[SHAPES..].contains(x);
                let bound = if is_noise { 2.2 } else { 17.0 };
                let is_bounded = y.iter().all(|y| y.abs() <= bound * peak(x));
                assert!(is_bounded, "{text} gives {} for {x:?}", peak(&y));
            }
        }
    }
}

#[test]
fn the_reference_predicts_the_same() {
    let mut random = Random::new(34);
    for (samples, down) in [(3, 1), (30, 1), (300, 1), (900, 5), (3000, 9)] {
        let mut signals = awkward_signals(&mut random, samples);
        signals.truncate(SHAPES + 2);
        for count in [2, 40] {
            // Noise 60 dB down keeps the equations regular, so that rounding cannot matter.
            let tones = Tones::random(&mut random, count, 0.0, 0.9).sampled(samples, 1.0);
            let noise = scaled(&random.noise(samples), 1e-3);
            signals.push(
                tones
                    .iter()
                    .zip(noise)
                    .map(|(x, noise)| x + noise)
                    .collect(),
            );
        }

        let length = 10 * samples / down;
        let text = format!("resample down={down} taps=1 length={length} pad=predict");
        for (index, x) in signals.iter().enumerate() {
            let padded = Padded::new(x, "predict");
            let want = reference::resample_poly(padded, &[1.0], 1, down, Some(length));
            let y = run_mono(cpu(), &text, Dtype::Float64, x);
            let context = format!("{text}, signal {index}");
            if index < SHAPES {
                // These are singular but for the load on the diagonal, so the rounding of the fit
                // grows with distance. They are compared as far as `quality=high` reaches.
                let reached = length.min(samples / down + 100);
                assert_close(&y[..reached], &want[..reached], 1e-3, &context);
            } else {
                assert_close(&y, &want, 1e-8, &context);
            }
        }
    }
}

#[test]
fn the_size_of_the_samples_does_not_matter() {
    let x = Tones::random(&mut Random::new(35), 3, 0.0, 0.4).sampled(400, 1.0);
    let text = "resample down=2 pad=predict";
    for (dtype, factor) in [
        (Dtype::Float32, 1e38),
        (Dtype::Float32, 1e-25),
        (Dtype::Float64, 1e308),
        (Dtype::Float64, 1e-290),
    ] {
        for engine in ENGINES.iter() {
            let want = run_mono(engine, text, dtype, &x);
            let y = run_mono(engine, text, dtype, &scaled(&x, factor));
            let context = format!("{engine}: {dtype} times {factor:e}");
            assert_close(&scaled(&y, 1.0 / factor), &want, 1e-5, &context);
        }
    }

    let denormals = run_mono(cpu(), text, Dtype::Float64, &scaled(&x, 1e-320));
    assert!(denormals.iter().all(|y| y.abs() < 1e-319));

    // A ramp that ends at the largest float would go on to infinity.
    let step = f64::from(f32::MAX) / 99.0;
    let ramp: Vec<f64> = (0..100).map(|t| f64::from(t) * step).collect();
    let y = run_mono(
        cpu(),
        "resample length=200 pad=predict",
        Dtype::Float32,
        &ramp,
    );
    assert!(y.iter().all(|y| y.is_finite()));
}

#[test]
fn a_nan_spoils_the_same_outputs_as_with_zeros_for_padding() {
    let tones = Tones::random(&mut Random::new(36), 2, 0.0, 0.1);
    for parameters in ["up=2 quality=scipy", "down=8"] {
        for place in [0, 1, 40, 300, 2700, 2995, 2999] {
            let mut x = tones.sampled(3000, 1.0);
            x[place] = if place % 2 == 0 {
                f64::NAN
            } else {
                f64::INFINITY
            };
            for engine in ENGINES.iter() {
                let spoilt = |pad: &str| -> Vec<bool> {
                    let text = format!("resample {parameters} pad={pad}");
                    let y = run_mono(engine, &text, Dtype::Float32, &x);
                    y.iter().map(|y| !y.is_finite()).collect()
                };
                let context = format!("{engine}: {parameters}, at {place}");
                assert_eq!(spoilt("predict"), spoilt("constant"), "{context}");
            }
        }
    }
}

#[test]
fn a_signal_that_ends_in_silence_is_followed_by_silence() {
    let mut x = Random::new(37).noise(300);
    x[200] = 1e30;
    x.resize(500, 0.0);
    let y = run_mono(cpu(), "resample length=900 pad=predict", Dtype::Float32, &x);
    assert_eq!(peak(&y[500..]), 0.0);
}

#[test]
fn a_tone_that_has_just_stopped_does_not_come_back() {
    let mut x: Vec<f64> = (0..2000).map(|t| (0.2 * f64::from(t)).sin()).collect();
    x.extend([0.0; 20]);
    let ends = ["predict", "constant"].map(|pad| {
        let text = format!("resample down=3 pad={pad}");
        run_mono(cpu(), &text, Dtype::Float64, &x).split_off(400)
    });
    assert_close(&ends[0], &ends[1], 1e-6, "the end");
}

#[test]
fn a_curve_that_is_shorter_than_the_filter_is_not_followed_far() {
    let curve = |count: u32, shape: fn(f64) -> f64| -> Vec<f64> {
        let places = (0..count).map(|t| f64::from(t) / f64::from(count - 1));
        places.map(shape).collect()
    };
    for (x, down) in [
        (curve(1000, |s| (20.0 * s * s).sin()), 100),
        (curve(100, |s| 2.0 * (2.0 * s - 1.0).powi(2) - 1.0), 100),
        (curve(9, |s| (2.0 * s - 1.0).powi(3)), 10),
    ] {
        for phase in ["linear", "minimum"] {
            let text = format!("resample down={down} pad=predict phase_response={phase}");
            let highest = peak(&run_mono(cpu(), &text, Dtype::Float64, &x));
            assert!(highest < 3.0, "{text}: {highest}");
        }
    }
}

#[test]
fn only_the_first_outputs_of_a_stream_wait_for_the_window() {
    let engine = &cpu().engine;
    let mut predicting = stereo_stream(engine, "resample down=3 pad=predict").unwrap();
    let mut plain = stereo_stream(engine, "resample down=3 pad=constant").unwrap();
    assert_eq!(predicting.delay(), 512);

    let mut held_back = 0;
    for pushed in 1..1000 {
        let instant = [0.5_f32; 2];
        held_back += plain.push::<f32, f32>(&instant).unwrap().len();
        let given = predicting.push::<f32, f32>(&instant).unwrap().len();
        assert_eq!(given, if pushed < 512 { 0 } else { held_back });
        held_back -= given;
    }
}

#[test]
fn a_last_piece_without_the_window_is_refused_and_told_where_to_begin() {
    let x = Random::new(38).noise(2000);
    let text = "resample up=2 quality=scipy pad=predict";
    let piece_from = |offset: usize| format!("{text} offset={offset} start=3900");

    let spec = Spec::array(Dtype::Float64, &[2000 - 1489]).unwrap();
    let error = Plan::new(&operation(&piece_from(1489)), &spec).unwrap_err();
    assert!(error.to_string().contains("from sample 1488"), "{error}");

    let whole = run_mono(cpu(), text, Dtype::Float64, &x);
    let piece = run_mono(cpu(), &piece_from(1488), Dtype::Float64, &x[1488..]);
    assert_close(&piece, &whole[3900..], 1e-12, text);

    // Outputs that do not reach the end need no prediction.
    let inner = format!("{} count=10", piece_from(1489));
    assert!(Plan::new(&operation(&inner), &spec).is_ok());
}

#[test]
fn the_stretches_of_uneven_times_are_predicted_apart() {
    let tones = Tones::random(&mut Random::new(39), 2, 0.0, 0.02);
    let places = (0..600).chain(1000..1600).map(f64::from);
    let times: Vec<f64> = places.map(|t| t + 0.2 * (0.7 * t).sin()).collect();
    let x: Vec<f64> = times.iter().map(|&time| tones.at(time)).collect();

    let resampling = operation("resample rate=0.25 gaps=nan pad=predict");
    let signal = Signal::interleaved(&x, 1).unwrap();
    let output = cpu().engine.run_uneven(&resampling, &signal, &times);
    let y = floats(&output.unwrap().signal);
    let want = tones.sampled(y.len(), 4.0);
    for stretch in [0..150, 251..y.len()] {
        assert_close(&y[stretch.clone()], &want[stretch], CLEAN, "a stretch");
    }
}

#[test]
fn the_estimates_of_a_plan_cover_the_prediction() {
    let channels = 10_000;
    let spec = Spec::interleaved(Dtype::Float32, 600, channels).unwrap();
    let [reflected, predicted] = ["reflect", "predict"].map(|pad| {
        let text = format!("resample down=2 axis=0 pad={pad}");
        Plan::new(&operation(&text), &spec).unwrap()
    });
    let ends = 2 * channels as u64;

    // At least a factorisation of order 127, and nearly the filter's reach in `f64`.
    let added_work = predicted.multiply_adds() - reflected.multiply_adds();
    assert!(added_work > (ends * 127_u64.pow(3) / 6) as f64);
    let added_bytes = predicted.scratch_bytes(1) - reflected.scratch_bytes(1);
    assert!(added_bytes > ends * 8 * (reflected.reach().unwrap() - 2));
}
