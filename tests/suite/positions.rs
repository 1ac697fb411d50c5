//! Lengths, positions and pieces are exact.

use std::f64::consts::TAU;

use polyrate::{Dtype, Plan, Spec};

use crate::tester::{Array, PATHS, Random, assert_close, operation};

fn plan(text: &str, samples: usize) -> Plan {
    Plan::new(
        &operation(text),
        &Spec::array(Dtype::Float32, &[samples]).unwrap(),
    )
    .unwrap()
}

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
        assert_eq!(plan(text, samples).output().shape(), [outputs], "{text}");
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
        let plan = plan(&format!("resample quality=best {ratio}"), 1000);
        assert!(
            plan.stages()
                .iter()
                .all(|stage| stage.taps_per_output < 4000
                    && (stage.interpolated || stage.up <= 1 << 16)),
            "{ratio}"
        );
    }
}

#[test]
fn pieces_join_to_the_whole() {
    let mut random = Random(12);
    let (x, array) = (
        [random.noise(9000), random.noise(9000)],
        Array::interleaved(2, Dtype::Float32),
    );
    for text in [
        "resample up=160 down=441",
        "resample up=3 down=2 quality=scipy pad=antireflect",
        "resample up=1001 down=20011",
        "resample up=5 down=5",
    ] {
        let plan = plan(text, 9000);
        let (up, down, reach) = (
            plan.ratio().up() as usize,
            plan.ratio().down() as usize,
            plan.reach().unwrap() as usize,
        );
        for (path, engine) in PATHS.iter() {
            let (whole, mut start) = (array.run(engine, &operation(text), &x).remove(1), 0);
            while start < whole.len() {
                let count = random.pick(&[1, whole.len() / 3]).min(whole.len() - start);
                let given = (start * down / up).saturating_sub(reach)
                    ..((start + count - 1) * down / up + reach + 1).min(9000);
                let text = format!("{text} offset={} start={start} count={count}", given.start);
                let piece = array.run(
                    engine,
                    &operation(&text),
                    &x.each_ref().map(|x| x[given.clone()].to_vec()),
                );
                assert_close(&piece[1], &whole[start..start + count], 1e-5, || {
                    format!("{path}: {text}")
                });
                start += count;
            }
        }
    }
}

#[test]
fn positions_far_beyond_2_to_the_32_do_not_drift() {
    // A tone of 1/16 cycle a sample, whose phase at any instant follows from integers.
    let tone = |numerator: u128, denominator: u128| {
        (TAU * (numerator % (16 * denominator)) as f64 / (16 * denominator) as f64).sin()
    };
    for (up, down) in [
        (160, 441),
        (44_101, 48_000),
        (1_000_000_000_000_037, 1_234_567_890_123_457),
    ] {
        for offset in [(1 << 32) - 1000, 1 << 55] {
            let x = [(offset..offset + 2000).map(|t| tone(t, 1)).collect()];
            let start = (offset + 700) * up / down;
            let text =
                format!("resample up={up} down={down} offset={offset} start={start} count=200");
            let want: Vec<f64> = (start..start + 200).map(|n| tone(n * down, up)).collect();
            for (path, engine) in PATHS.iter() {
                let got = Array::planar(1, Dtype::Float32).run(engine, &operation(&text), &x);
                assert_close(&got[0], &want, 3e-6, || format!("{path}: {text}"));
            }
        }
    }
}

#[test]
fn a_large_offset_does_not_ring_at_the_ends_or_the_seams() {
    for text in [
        "resample up=2 down=5",
        "resample up=44101 down=48000 quality=fast",
        "resample down=30 quality=best",
    ] {
        for (path, engine) in PATHS.iter() {
            for samples in [1, 5, 40_000] {
                let y = Array::planar(1, Dtype::Float64)
                    .run(engine, &operation(text), &[vec![1013.25; samples]])
                    .remove(0);
                assert_close(&y, &vec![1013.25; y.len()], 1e-5, || {
                    format!("{path}: {text}")
                });
            }
        }
    }
}
