//! Lengths, positions and pieces are exact.

use std::f64::consts::TAU;

use polyrate::{Dtype, Plan, Spec};

use crate::support::array::{ArrayForm, run_mono};
use crate::support::compare::assert_close;
use crate::support::engines::ENGINES;
use crate::support::parse::{operation, plan};
use crate::support::random::Random;

#[test]
fn lengths_come_from_exact_ratios() {
    for (text, samples, outputs) in [
        ("resample input_rate=12499 rate=15001", 12_499, 15_001),
        ("resample input_rate=1000.495 rate=1000", 200_099, 200_000),
        (
            "resample input_rate=0.3 rate=0.1",
            3_000_000_000_000_001,
            1_000_000_000_000_001,
        ),
        ("resample input_rate=30000/1001 rate=24000/1001", 5, 4),
    ] {
        let plan = plan(text, Dtype::Float32, samples);
        assert_eq!(plan.output().shape(), [outputs], "{text}");
    }
}

#[test]
fn filters_do_not_grow_with_the_terms_of_the_ratio() {
    for ratio in [
        "input_rate=48000.000000001 rate=48000",
        "input_rate=333.3333333333333 rate=0.012345678901234567",
        "up=100000",
        "down=100000",
    ] {
        let text = format!("resample quality=best {ratio}");
        for stage in plan(&text, Dtype::Float32, 1000).stages() {
            assert!(stage.taps_per_output < 4000, "{text}");
            // A stage that does not interpolate keeps a set of coefficients for each of its phases.
            assert!(stage.interpolated || stage.up <= 1 << 16, "{text}");
        }
    }
}

#[test]
fn pieces_join_to_the_whole() {
    const SAMPLES: usize = 9000;
    let mut random = Random::new(12);
    let x = [random.noise(SAMPLES), random.noise(SAMPLES)];
    let stereo = ArrayForm::interleaved(2, Dtype::Float32);

    for text in [
        "resample up=160 down=441",
        "resample up=3 down=2 quality=scipy pad=antireflect",
        "resample up=1001 down=20011",
        "resample up=5 down=5",
        "resample up=3 down=2 quality=scipy pad=predict",
        "resample down=8 pad=predict",
    ] {
        let plan = plan(text, Dtype::Float32, SAMPLES);
        let reach = plan.reach().unwrap() as usize;
        let instant = |n: usize| n * plan.ratio().down() as usize / plan.ratio().up() as usize;

        for engine in ENGINES.iter() {
            let whole = stereo.run(engine, text, &x).remove(1);
            let mut start = 0;
            while start < whole.len() {
                let count = random.pick(&[1, whole.len() / 3]).min(whole.len() - start);

                // The piece is given only the samples within reach of its outputs.
                let offset = instant(start).saturating_sub(reach);
                let end = SAMPLES.min(instant(start + count - 1) + reach + 1);
                let given = x.each_ref().map(|channel| channel[offset..end].to_vec());
                let text = format!("{text} offset={offset} start={start} count={count}");
                let piece = stereo.run(engine, &text, &given).remove(1);

                let want = &whole[start..start + count];
                assert_close(&piece, want, 1e-5, &format!("{engine}: {text}"));
                start += count;
            }
        }
    }
}

#[test]
fn positions_far_beyond_2_to_the_32_do_not_drift() {
    // A tone of 16 samples a cycle, at the instant numerator/denominator. Its phase is found in
    // integers, so it is exact however late the instant is.
    let tone = |numerator: u128, denominator: u128| {
        let period = 16 * denominator;
        (TAU * (numerator % period) as f64 / period as f64).sin()
    };

    for (up, down) in [
        (160, 441),
        (44_101, 48_000),
        (1_000_000_000_000_037, 1_234_567_890_123_457),
    ] {
        for offset in [(1 << 32) - 1000, 1 << 55] {
            let x: Vec<f64> = (offset..offset + 2000).map(|t| tone(t, 1)).collect();
            let start = (offset + 700) * up / down;
            let want: Vec<f64> = (start..start + 200).map(|n| tone(n * down, up)).collect();

            let text =
                format!("resample up={up} down={down} offset={offset} start={start} count=200");
            for engine in ENGINES.iter() {
                let got = run_mono(engine, &text, Dtype::Float32, &x);
                assert_close(&got, &want, 3e-6, &format!("{engine}: {text}"));
            }
        }
    }
}

#[test]
fn a_large_offset_does_not_ring_at_the_ends_or_the_seams() {
    let level = 1013.25;
    for text in [
        "resample up=2 down=5",
        "resample up=44101 down=48000 quality=fast",
        "resample down=30 quality=best",
    ] {
        for engine in ENGINES.iter() {
            for samples in [1, 5, 40_000] {
                let y = run_mono(engine, text, Dtype::Float64, &vec![level; samples]);
                let want = vec![level; y.len()];
                assert_close(&y, &want, 1e-5, &format!("{engine}: {text}"));
            }
        }
    }
}

#[test]
fn outputs_far_beyond_the_input_are_its_padding_or_are_refused() {
    let length = 1u64 << 60;
    let piece = |down: u64, start: u64| {
        format!("resample down={down} pad=edge length={length} start={start} count=3")
    };
    for down in [9, 1000] {
        for engine in ENGINES.iter() {
            let text = piece(down, length / down);
            let got = run_mono(engine, &text, Dtype::Float64, &[1.0, 2.0, 8.0]);
            assert_close(&got, &[8.0; 3], 1e-5, &format!("{engine}: {text}"));
        }

        let spec = Spec::array(Dtype::Float64, &[3]).unwrap();
        let error = Plan::new(&operation(&piece(down, length - 3)), &spec).unwrap_err();
        assert!(error.to_string().contains("past the limit"), "{error}");
    }
}
