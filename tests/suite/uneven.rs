//! Samples with uneven times, against the reference's spline and the signal that was sampled.

use std::f64::consts::TAU;

use polyrate::{Backend, Dtype, Order, Output, Result, Signal, Spec};
use polyrate_reference::{self as reference, Padded};

use crate::support::compare::{assert_close, floats, peak};
use crate::support::engines::{ENGINES, cpu};
use crate::support::parse::operation;
use crate::support::random::Random;
use crate::support::states::{assert_same_states, random_states};

/// Times from 5 s on, whose steps are within `jitter` of 10 ms.
fn jittered(random: &mut Random, count: usize, jitter: f64) -> Vec<f64> {
    let mut time = 5.0;
    let mut times = Vec::new();
    for noise in random.noise(count) {
        times.push(time);
        time += 0.01 * (1.0 + jitter * noise);
    }
    times
}

/// The times at `rate` from the first of `times` to the last.
fn grid(times: &[f64], rate: f64) -> Vec<f64> {
    let all = (0..).map(|n| times[0] + f64::from(n) / rate);
    let last = times[times.len() - 1] + 1e-9;
    all.take_while(|&time| time <= last).collect()
}

fn tone(times: &[f64], hertz: f64) -> Vec<f64> {
    times
        .iter()
        .map(|time| (TAU * hertz * time).sin())
        .collect()
}

fn try_run(parameters: &str, times: &[f64], x: &[f64]) -> Result<Output> {
    let resampling = operation(&format!("resample {parameters}"));
    let signal = Signal::interleaved(x, x.len() / times.len())?;
    cpu().engine.run_uneven(&resampling, &signal, times)
}

#[track_caller]
fn run(parameters: &str, times: &[f64], x: &[f64]) -> Vec<f64> {
    floats(&try_run(parameters, times, x).unwrap().signal)
}

#[test]
fn a_higher_rate_gives_the_curve_through_the_samples() {
    let mut random = Random::new(1);
    // The longest takes several pieces.
    for count in [1, 3, 4, 5, 17, 300, 1500] {
        for channels in [1, 3, 7] {
            let times = jittered(&mut random, count, 0.9);
            let x = random.noise(count * channels);
            let at = grid(&times, 777.0);
            let cubic = run("rate=777 max_gap=1", &times, &x);
            let linear = run("rate=777 max_gap=1 uneven=linear", &times, &x);

            let last = |all: &[f64]| -> Vec<f64> {
                all[channels - 1..]
                    .iter()
                    .step_by(channels)
                    .copied()
                    .collect()
            };
            let context = format!("{count} samples of {channels} channels");
            let want = reference::cubic_spline(&times, &last(&x), &at);
            assert_close(&last(&cubic), &want, 1e-9, &context);
            let want = reference::broken_line(&times, &last(&x), &at);
            assert_close(&last(&linear), &want, 1e-9, &context);
        }
    }
}

#[test]
fn a_lower_rate_filters_the_curve_on_every_backend() {
    let mut random = Random::new(2);
    let times = jittered(&mut random, 700, 0.2);
    let x = random.noise(times.len());

    // The grid has twice the input's rate, which is five times the output's.
    let fine = reference::cubic_spline(&times, &x, &grid(&times, 200.0));
    let taps = reference::resample_taps(1, 5, 10, "kaiser:5");
    let want = reference::resample_poly(Padded::new(&fine, "constant"), &taps, 1, 5, None);

    let resampling = operation("resample rate=40 quality=scipy dtype=float32");
    let signal = Signal::interleaved(&x, 1).unwrap();
    for named in ENGINES.iter() {
        let output = named
            .engine
            .run_uneven(&resampling, &signal, &times)
            .unwrap();
        assert_close(&floats(&output.signal), &want, 1e-5, &named.to_string());
        assert_eq!(output.backend, named.engine.backend());
    }
}

#[test]
fn a_tone_in_the_band_stays_and_one_above_it_goes_over_many_blocks() {
    let times = jittered(&mut Random::new(3), 140_000, 0.1);
    let at = grid(&times, 5.0);
    let inner = 120..at.len() - 120;

    let kept = run("rate=5", &times, &tone(&times, 1.7));
    assert_close(
        &kept[inner.clone()],
        &tone(&at, 1.7)[inner.clone()],
        1e-5,
        "kept",
    );
    let removed = run("rate=5", &times, &tone(&times, 7.0));
    assert!(peak(&removed[inner]) < 1e-4);
}

#[test]
fn a_short_stretch_of_denser_samples_does_not_alias() {
    let slow = (0..3000).map(|n| f64::from(n) / 100.0);
    let fast = (0..2000).map(|n| 30.0 + f64::from(n) / 500.0);
    let times: Vec<f64> = slow.chain(fast).collect();
    let mut x = tone(&times, 70.0);
    x[..3000].fill(0.0);
    assert!(peak(&run("rate=100", &times, &x)[3150..3250]) < 1e-2);
}

/// Times at 100 Hz for `seconds`, but with so many `steps` at `rate` from 10 s on.
fn with_burst(steps: u32, rate: f64, seconds: u32) -> Vec<f64> {
    let end = 10.0 + f64::from(steps) / rate;
    let before = (0..1000).map(|n| f64::from(n) / 100.0);
    let burst = (0..steps).map(|n| 10.0 + f64::from(n) / rate);
    let after = (0..100 * (seconds - 10)).map(|n| end + f64::from(n) / 100.0);
    before.chain(burst).chain(after).collect()
}

#[test]
fn a_burst_of_a_few_dense_samples_does_not_alias() {
    for (steps, rate) in [(8, 800.0), (12, 1000.0), (24, 1000.0), (50, 4000.0)] {
        // Whole periods of a tone at a quarter of the burst's rate, which has no mean.
        let times = with_burst(steps, rate, 20);
        let mut x = vec![0.0; times.len()];
        for n in 0..steps as usize / 4 * 4 {
            x[1000 + n] = [0.0, 1.0, 0.0, -1.0][n % 4];
        }

        // A grid of 20 kHz resolves every burst.
        let curve = reference::broken_line(&times, &x, &grid(&times, 20_000.0));
        let even = operation("resample input_rate=20000 rate=50");
        let want = cpu().run(&even, &Signal::interleaved(&curve, 1).unwrap());
        let got = run("rate=50 uneven=linear", &times, &x);
        let want = floats(&want.signal);
        let errors: Vec<f64> = got.iter().zip(&want).map(|(a, b)| a - b).collect();
        assert!(peak(&errors) < 0.02, "{steps}: {}", peak(&errors));
    }
}

#[test]
fn a_burst_too_dense_for_any_grid_is_noted_and_costs_little() {
    let times = with_burst(8, 1e7, 2000);
    let spec = polyrate::Spec::interleaved(polyrate::Dtype::Float64, times.len(), 1).unwrap();
    let resampling = operation("resample rate=50");
    let plan = polyrate::Engine::plan_uneven(&resampling, &spec, &times).unwrap();
    assert!(plan.times_note().contains("above 1600 Hz may alias"));
}

#[test]
fn a_stretch_that_is_only_a_little_denser_does_not_alias() {
    for (rate, hertz) in [(140.0, 60.0), (120.0, 56.0)] {
        let slow = (0..3000).map(|n| f64::from(n) / 100.0);
        let fast = (0..2000).map(|n| 30.0 + f64::from(n) / rate);
        let times: Vec<f64> = slow.chain(fast).collect();
        let mut x = tone(&times, hertz);
        x[..3000].fill(0.0);
        assert!(
            peak(&run("rate=100", &times, &x)[3300..4100]) < 1e-2,
            "{rate}"
        );
    }
}

#[test]
fn jitter_alone_brings_no_filter_at_the_same_rate() {
    let mut random = Random::new(11);
    for jitter in [0.05, 0.3, 0.6] {
        let times = jittered(&mut random, 5000, jitter);
        let x = random.noise(times.len());
        let want = reference::broken_line(&times, &x, &grid(&times, 100.0));
        let got = run("rate=100 uneven=linear", &times, &x);
        assert_close(&got, &want, 1e-9, &jitter.to_string());
    }
}

#[test]
fn even_times_give_exactly_what_their_rate_does() {
    let x = Random::new(4).noise(500);
    let times: Vec<f64> = (0..500).map(|n| 1.7e9 + f64::from(n) * 0.003).collect();
    let even = operation("resample input_rate=1000/3 rate=500");
    let want = cpu().run(&even, &Signal::interleaved(&x, 1).unwrap());
    assert_eq!(run("rate=500", &times, &x), floats(&want.signal));
}

#[test]
fn gaps_are_refused_left_empty_or_bridged() {
    // The stretch in the middle is a single sample that no output lies on.
    let ticks = (0..1000).chain([1201]).chain(1500..2500);
    let times: Vec<f64> = ticks.map(|n| f64::from(n) / 100.0).collect();
    let level = |time: f64| if time < 12.0 { 1.0 } else { 2.0 };
    let x: Vec<f64> = times.iter().map(|&time| level(time)).collect();

    let error = try_run("rate=50", &times, &x).unwrap_err().to_string();
    for word in ["position 1001:", "2.99 s", "gaps=nan", "gaps=bridge"] {
        assert!(error.contains(word), "{error}");
    }
    let error = try_run("rate=50 gaps=nan dtype=int16", &times, &x).unwrap_err();
    assert!(error.to_string().contains("`dtype=float32`"), "{error}");

    for rate in [50.0, 250.0] {
        let at = grid(&times, rate);
        let kept = run(&format!("rate={rate} gaps=nan"), &times, &x);
        assert_eq!(kept.len(), at.len());
        for (&time, value) in at.iter().zip(kept) {
            if (9.9901..14.9999).contains(&time) {
                assert!(value.is_nan(), "{time}");
            } else {
                assert!((value - level(time)).abs() < 1e-5, "{time}");
            }
        }

        let bridged = run(&format!("rate={rate} gaps=bridge"), &times, &x);
        assert_close(&bridged, &reference::broken_line(&times, &x, &at), 1e-2, "");
    }
    assert!(try_run("rate=50 max_gap=2.99", &times, &x).is_ok());
}

#[test]
fn each_stretch_between_gaps_has_its_own_spline() {
    let mut random = Random::new(5);
    let mut times = Vec::new();
    let mut stretches = Vec::new();
    for number in 0..40 {
        let count = random.pick(&[2, 3, 9, 120]);
        stretches.push(times.len()..times.len() + count);
        let stretch = jittered(&mut random, count, 0.5);
        times.extend(stretch.iter().map(|time| time + 2.0013 * f64::from(number)));
    }
    let x = random.noise(times.len());

    let at = grid(&times, 300.0);
    let got = run("rate=300 gaps=nan", &times, &x);
    let mut finite = 0;
    for stretch in stretches {
        let own = &times[stretch.clone()];
        let first = at.partition_point(|&time| time < own[0] - 1e-9);
        let end = at.partition_point(|&time| time <= own[own.len() - 1] + 1e-9);
        let want = reference::cubic_spline(own, &x[stretch], &at[first..end]);
        assert_close(&got[first..end], &want, 1e-9, "");
        finite += end - first;
    }
    assert_eq!(got.iter().filter(|value| value.is_finite()).count(), finite);
}

#[test]
fn a_missing_value_spreads_a_little_is_refused_or_is_bridged_in_time() {
    let times = jittered(&mut Random::new(6), 150_000, 0.5);
    let mut x = times.clone();
    // The second hole lies across two blocks.
    x[500] = f64::NAN;
    x[130_000..132_000].fill(f64::NAN);
    let at = grid(&times, 110.0);

    for (&time, value) in at.iter().zip(run("rate=110 max_gap=1", &times, &x)) {
        let is_near =
            |first: usize, last: usize| times[first - 16] < time && time < times[last + 16];
        if is_near(500, 500) || is_near(130_000, 131_999) {
            assert!(value.is_nan(), "{time}");
        } else {
            assert!((value - time).abs() < 1e-6, "{time}");
        }
    }
    let bridged = run("rate=110 nan=interpolate", &times, &x);
    assert_close(&bridged, &at, 1e-9, "");
    let error = try_run("rate=110 nan=reject", &times, &x).unwrap_err();
    assert!(error.to_string().contains("sample 500 "), "{error}");
}

#[test]
fn held_channels_follow_the_reference_at_their_own_times() {
    let mut random = Random::new(7);
    for case in 0..60 {
        let count = if case == 0 { 70_000 } else { 400 };
        let times = jittered(&mut random, count, 0.6);
        let states = random_states(&mut random, count);
        let both: Vec<f64> = states.iter().flat_map(|&state| [1.0, state]).collect();
        let rate = random.pick(&[7.0, 31.0, 100.0, 260.0]);

        let got = run(
            &format!("rate={rate} hold=2 nan=reject quality=fast"),
            &times,
            &both,
        );
        let input_at = |&time: &f64| times.partition_point(|&own| own <= time + 1e-9) - 1;
        let at: Vec<usize> = grid(&times, rate).iter().map(input_at).collect();
        let held: Vec<f64> = got[1..].iter().step_by(2).copied().collect();
        assert_same_states(&held, &reference::hold(&states, &at), &rate.to_string());
        assert!(got.iter().step_by(2).all(|one| (one - 1.0).abs() < 1e-3));
    }
}

#[test]
fn a_pulse_beside_a_gap_is_kept_and_the_gap_has_no_state() {
    let ticks = (0..20).chain(41..60);
    let times: Vec<f64> = ticks.map(f64::from).collect();
    let mut x = vec![0.0; times.len()];
    x[18] = 7.0;
    x[21] = 9.0;

    let nan = f64::NAN;
    let kept = run("rate=0.2 hold=1 gaps=nan", &times, &x);
    let want = [0., 0., 0., 7., nan, nan, nan, nan, nan, 9., 0., 0.];
    assert_same_states(&kept, &want, "");
    let bridged = run("rate=0.2 hold=1 gaps=bridge", &times, &x);
    assert_eq!(bridged, [0., 0., 0., 0., 7., 0., 0., 0., 0., 9., 0., 0.]);
}

#[test]
fn every_layout_type_and_mix_gives_the_same_channels() {
    let mut random = Random::new(8);
    let times = jittered(&mut random, 200, 0.4);
    let whole = |value: &f64| (value * 100.0).round();
    let planar: Vec<f64> = random.noise(4 * 200).iter().map(whole).collect();
    let alone = |x: &[f64]| run("rate=30 quality=scipy", &times, x);
    let want: Vec<f64> = planar.chunks(200).flat_map(alone).collect();
    let run_on = |parameters: &str, signal: Signal| {
        let resampling = operation(&format!("resample rate=30 quality=scipy {parameters}"));
        let output = cpu()
            .engine
            .run_uneven(&resampling, &signal, &times)
            .unwrap();
        assert_eq!(output.backend, Backend::Cpu);
        output.signal
    };

    let cube = Spec::array(Dtype::Float64, &[2, 2, 200]).unwrap();
    let got = run_on("axis=-1", Signal::new(cube, &planar).unwrap());
    assert_close(&floats(&got), &want, 1e-9, "three axes");

    let integers: Vec<i16> = planar.iter().map(|&value| value as i16).collect();
    let columns = Spec::interleaved(Dtype::Int16, 200, 4).unwrap();
    let columns = Signal::new(columns.with_order(Order::ColumnMajor), &integers).unwrap();
    let got = run_on("columns=3,4 mono=true gain=20", columns);
    let outputs = want.len() / 4;
    let mean = |n: usize| 5.0 * (want[2 * outputs + n] + want[3 * outputs + n]);
    let mixed: Vec<f64> = (0..outputs).map(mean).collect();
    assert_close(&floats(&got), &mixed, 1e-2, "a mix");

    let pairs: Vec<[f64; 2]> = (0..200).map(|n| [planar[n], planar[200 + n]]).collect();
    let got = run_on("", Signal::interleaved(&pairs, 1).unwrap());
    let imaginary: Vec<f64> = got
        .as_slice::<[f64; 2]>()
        .unwrap()
        .iter()
        .map(|pair| pair[1])
        .collect();
    assert_close(&imaginary, &want[outputs..2 * outputs], 1e-9, "complex");
}

#[test]
fn what_uneven_times_cannot_do_is_refused_with_a_remedy() {
    let rising = [0.0, 0.011, 0.02, 0.032];
    for (parameters, times, words) in [
        (
            "rate=9",
            [0.0, 0.1, 0.1, 0.3],
            "position 2: the time repeats",
        ),
        (
            "rate=9",
            [0.0, 0.2, 0.1, 0.3],
            "position 2: the time runs back",
        ),
        ("rate=9", [0.0, f64::NAN, 0.2, 0.3], "position 1"),
        ("rate=9 gaps=nan", [0.0, 1.0, 2.0, 1e300], "limit"),
        ("down=2", rising, "`rate=94`, in place of"),
        ("rate=9 uneven=reject", rising, "`uneven=cubic`"),
        ("rate=9 input_rate=200", rising, "leave it out"),
        ("rate=9 length=5", rising, "`length` needs even times"),
        ("rate=9 pad=mean", rising, "`pad=mean` needs even times"),
        ("rate=9 max_gap=0", rising, "`max_gap"),
        ("rate=0.0001", rising, "resample to 0.3 Hz first"),
    ] {
        let error = try_run(parameters, &times, &[1.0; 4]).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
