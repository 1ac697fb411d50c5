//! Missing samples: NaN and infinity.

use polyrate::{Dtype, ErrorKind, Signal};

use crate::support::array::{ArrayForm, run_mono};
use crate::support::compare::{assert_close, floats};
use crate::support::engines::{ENGINES, cpu};
use crate::support::parse::{operation, plan};
use crate::support::random::Random;

const NAN: f64 = f64::NAN;
const INFINITY: f64 = f64::INFINITY;

#[test]
fn a_nan_or_infinity_spoils_exactly_its_neighbourhood() {
    let mut random = Random::new(14);
    let stereo = ArrayForm::interleaved(2, Dtype::Float32);
    let clean = [random.noise(30_000), random.noise(30_000)];

    let gaps = [
        (0, NAN),
        (11_000, INFINITY),
        (11_001, NAN),
        (20_000, INFINITY),
        (29_999, NAN),
    ];
    let mut damaged = clean.clone();
    for (t, value) in gaps {
        damaged[0][t] = value;
    }
    let distance_to_a_gap = |instant: f64| {
        let distances = gaps.map(|(t, _)| (t as f64 - instant).abs());
        distances.into_iter().fold(INFINITY, f64::min)
    };

    for text in [
        "resample down=2",
        "resample up=3 down=2 quality=scipy",
        "resample up=4410 down=48001",
    ] {
        let plan = plan(text, Dtype::Float32, 1);
        let ratio = plan.ratio().to_f64();
        let reach = plan.reach().unwrap() as f64;

        for engine in ENGINES.iter() {
            let got = stereo.run(engine, text, &damaged);
            let want = stereo.run(engine, text, &clean);
            let context = format!("{engine}: {text}, the other channel");
            assert_close(&got[1], &want[1], 1e-5, &context);

            for (n, (got, want)) in got[0].iter().zip(&want[0]).enumerate() {
                // The stated reach is a bound, so the outputs at its very edge may go either way.
                let distance = distance_to_a_gap(n as f64 / ratio);
                let is_right = if got.is_nan() {
                    distance <= reach
                } else {
                    distance > 0.8 * reach && (got - want).abs() < 1e-5
                };
                assert!(
                    is_right,
                    "{engine}: {text} gives {got} for {want} at {distance} from a gap"
                );
            }
        }
    }
}

#[test]
fn a_nan_does_not_reach_the_far_end_through_a_measured_pad() {
    let mut x = Random::new(15).noise(200);
    x[0] = NAN;
    for pad in [
        "mean",
        "median",
        "minimum",
        "maximum",
        "line",
        "antireflect",
        "predict",
    ] {
        let text = format!("resample up=2 quality=scipy pad={pad}");
        let y = run_mono(cpu(), &text, Dtype::Float64, &x);
        assert!(y[0].is_nan(), "{text}");
        assert!(y[30..].iter().all(|y| y.is_finite()), "{text}");
    }
}

#[test]
fn a_nan_takes_its_whole_channel_and_no_other_where_the_reach_is_unbounded() {
    let channels = 20;
    let damaged = 17;
    let mut x = vec![Random::new(16).noise(500); channels];
    x[damaged][499] = INFINITY;

    for text in [
        "decimate factor=4",
        "decimate factor=4 zero_phase=false",
        "fourier length=77",
    ] {
        for form in [
            ArrayForm::planar(channels, Dtype::Float32),
            ArrayForm::interleaved(channels, Dtype::Float32),
        ] {
            for (channel, y) in form.run(cpu(), text, &x).iter().enumerate() {
                let nans = y.iter().filter(|y| y.is_nan()).count();
                let want = if channel == damaged { y.len() } else { 0 };
                assert_eq!(nans, want, "{text}, channel {channel}");
            }
        }
    }
}

/// Two interleaved channels: `1 2 3 4 NaN` and `NaN 3 NaN ∞ 9`.
fn stereo_with_gaps() -> Signal<'static> {
    let x = &[1.0, NAN, 2.0, 3.0, 3.0, NAN, 4.0, INFINITY, NAN, 9.0];
    Signal::interleaved(x, 2).unwrap()
}

#[test]
fn gaps_can_be_bridged() {
    let output = cpu().run(&operation("resample nan=interpolate"), &stereo_with_gaps());
    assert_eq!(
        floats(&output.signal),
        [1.0, 3.0, 2.0, 3.0, 3.0, 5.0, 4.0, 7.0, 4.0, 9.0]
    );
}

#[test]
fn gaps_are_refused_on_request_and_where_they_cannot_be_kept_or_bridged() {
    let refusal = |text, signal| cpu().engine.run(&operation(text), &signal).unwrap_err();

    let error = refusal("resample up=2 nan=reject", stereo_with_gaps()).to_string();
    assert!(error.starts_with("sample 0 of channel 1 is NaN"), "{error}");

    // An integer cannot hold NaN.
    let error = refusal("resample up=2 dtype=int16", stereo_with_gaps());
    assert_eq!(error.kind(), ErrorKind::Signal, "{error}");

    let all_missing = Signal::interleaved(&[NAN; 3], 1).unwrap();
    let error = refusal("resample up=2 nan=interpolate", all_missing).to_string();
    assert!(error.contains("no finite sample"), "{error}");
}

#[test]
fn a_gap_spoils_its_whole_channel_and_no_other_however_the_work_is_cut() {
    for (text, channels, samples) in [
        ("decimate factor=2", 2, 80_000),
        ("decimate factor=2 zero_phase=false", 2, 80_000),
        ("fourier length=40", 16, 60),
        ("fourier length=41", 16, 59),
        ("resample down=40", 16, 60),
    ] {
        let mut random = Random::new(15);
        let clean: Vec<_> = (0..channels).map(|_| random.noise(samples)).collect();
        let mut damaged = clean.clone();
        damaged[1][samples / 3] = NAN;

        let form = ArrayForm::interleaved(channels, Dtype::Float32);
        let want = form.run(cpu(), text, &clean);
        for (channel, got) in form.run(cpu(), text, &damaged).iter().enumerate() {
            if channel == 1 {
                assert!(got.iter().all(|value| value.is_nan()), "{text}");
            } else {
                assert_close(got, &want[channel], 1e-5, text);
            }
        }
    }
}
