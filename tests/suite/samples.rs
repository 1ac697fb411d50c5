//! Integer, complex, huge and missing samples.

use polyrate::{Dtype, ErrorKind, Plan, Signal, Spec};

use crate::tester::{Array, PATHS, Random, assert_close, cpu, floats, operation, peak};

#[test]
fn integer_arrays_become_floats_with_their_values_unscaled() {
    let halves = operation("upfirdn up=2 taps=0.5,1,0.5");
    for (path, engine) in PATHS.iter() {
        let narrow = engine
            .run(
                &halves,
                &Signal::interleaved(&[i16::MAX, i16::MIN], 1).unwrap(),
            )
            .unwrap()
            .signal;
        assert_eq!(
            narrow.as_slice::<f32>().unwrap(),
            [16_383.5, 32_767.0, -0.5, -32_768.0, -16_384.0],
            "{path}"
        );
        let wide = engine
            .run(&halves, &Signal::interleaved(&[u32::MAX], 1).unwrap())
            .unwrap()
            .signal;
        assert_eq!(
            wide.as_slice::<f64>().unwrap(),
            [2_147_483_647.5, 4_294_967_295.0, 2_147_483_647.5],
            "{path}"
        );
    }
}

#[test]
fn integer_outputs_round_saturate_and_count() {
    let x = [
        0.5f32, 1.5, -2.6, 32_767.4, 32_767.5, -32_768.5, -32_769.0, 1e20,
    ];
    for (path, engine) in PATHS.iter() {
        let output = engine
            .run(
                &operation("upfirdn taps=1 dtype=int16"),
                &Signal::interleaved(&x, 1).unwrap(),
            )
            .unwrap();
        assert_eq!(
            output.signal.as_slice::<i16>().unwrap(),
            [0, 2, -3, 32_767, 32_767, -32_768, -32_768, 32_767],
            "{path}"
        );
        assert_eq!(output.clipped, 3, "{path}");
    }
}

#[test]
fn audio_integers_stand_for_plus_and_minus_one() {
    let bytes = Signal::interleaved(&[0u8, 128, 192], 1)
        .unwrap()
        .with_audio(true);
    let convert = |text| cpu().run(&operation(text), &bytes).unwrap().signal;
    assert_eq!(floats(&convert("resample dtype=float32")), [-1.0, 0.0, 0.5]);
    assert_eq!(
        convert("resample dtype=int24").as_slice::<i32>().unwrap(),
        [-8_388_608, 0, 4_194_304]
    );
    assert_eq!(
        convert("upsample factor=2").as_slice::<u8>().unwrap(),
        [0, 128, 128, 128, 192, 128]
    );
    assert_eq!(
        convert("upfirdn taps=0.5").as_slice::<u8>().unwrap(),
        [64, 128, 160]
    );
}

#[test]
fn samples_that_only_move_keep_every_bit() {
    let x = [i64::MAX, 1, i64::MIN + 1];
    let run = |text| {
        cpu()
            .run(&operation(text), &Signal::interleaved(&x, 1).unwrap())
            .unwrap()
            .signal
            .into_vec::<i64>()
            .unwrap()
    };
    assert_eq!(run("downsample factor=2"), [i64::MAX, i64::MIN + 1]);
    assert_eq!(run("resample up=3 down=3 dtype=int64"), x);
}

#[test]
fn complex_samples_are_their_two_parts() {
    let mut random = Random(13);
    let parts = [random.noise(300), random.noise(300)];
    let z: Vec<[f64; 2]> = parts[0]
        .iter()
        .zip(&parts[1])
        .map(|(&re, &im)| [re, im])
        .collect();
    for text in [
        "resample up=3 down=2 quality=scipy",
        "decimate factor=3",
        "fourier length=200",
        "downsample factor=7",
    ] {
        for (path, engine) in PATHS.iter() {
            let got: Vec<[f64; 2]> = engine
                .run(&operation(text), &Signal::planar(&z, 1).unwrap())
                .unwrap()
                .signal
                .into_vec()
                .unwrap();
            let want = Array::planar(2, Dtype::Float64).run(engine, &operation(text), &parts);
            for part in 0..2 {
                assert_close(
                    &got.iter().map(|z| z[part]).collect::<Vec<_>>(),
                    &want[part],
                    1e-12,
                    || format!("{path}: {text}"),
                );
            }
        }
    }
}

#[test]
fn the_pad_value_of_a_complex_signal_is_real() {
    let output = cpu().run(
        &operation("upfirdn taps=1,1 pad_value=3"),
        &Signal::planar(&[[1f32, 2.0]], 1).unwrap(),
    );
    assert_eq!(
        output.unwrap().signal.as_slice::<[f32; 2]>().unwrap(),
        [[4.0, 2.0]; 2]
    );
}

#[test]
fn a_nan_or_infinity_spoils_exactly_its_neighbourhood() {
    let mut random = Random(14);
    let clean = [random.noise(30_000), random.noise(30_000)];
    let (mut x, gaps) = (clean.clone(), [0, 11_000, 11_001, 20_000, 29_999]);
    gaps.iter()
        .zip([f64::NAN, f64::INFINITY].iter().cycle())
        .for_each(|(&at, &bad)| x[0][at] = bad);
    for text in [
        "resample down=2",
        "resample up=3 down=2 quality=scipy",
        "resample up=4410 down=48001",
    ] {
        let plan = Plan::new(
            &operation(text),
            &Spec::array(Dtype::Float32, &[1]).unwrap(),
        )
        .unwrap();
        let (ratio, reach) = (plan.ratio().to_f64(), plan.reach().unwrap() as f64);
        for (path, engine) in PATHS.iter() {
            let array = Array::interleaved(2, Dtype::Float32);
            let (got, want) = (
                array.run(engine, &operation(text), &x),
                array.run(engine, &operation(text), &clean),
            );
            assert_close(&got[1], &want[1], 1e-5, || {
                format!("{path}: {text}, the other channel")
            });
            for (n, (got, want)) in got[0].iter().zip(&want[0]).enumerate() {
                let distance = gaps
                    .iter()
                    .map(|&at| (at as f64 - n as f64 / ratio).abs())
                    .fold(f64::MAX, f64::min);
                let right = if got.is_nan() {
                    distance <= reach
                } else {
                    distance > 0.8 * reach && (got - want).abs() < 1e-5
                };
                assert!(
                    right,
                    "{path}: {text} gives {got} for {want} at {distance} from a gap"
                );
            }
        }
    }
}

#[test]
fn a_nan_does_not_reach_the_far_end_through_a_measured_pad() {
    let mut x = [Random(15).noise(200)];
    x[0][0] = f64::NAN;
    for pad in [
        "mean",
        "median",
        "minimum",
        "maximum",
        "line",
        "antireflect",
    ] {
        let y = Array::planar(1, Dtype::Float64)
            .run(
                cpu(),
                &operation(&format!("resample up=2 quality=scipy pad={pad}")),
                &x,
            )
            .remove(0);
        assert!(
            y[0].is_nan() && y[30..].iter().all(|y| y.is_finite()),
            "{pad}"
        );
    }
}

#[test]
fn a_nan_takes_its_whole_channel_and_no_other_where_the_reach_is_unbounded() {
    let mut x = vec![Random(16).noise(500); 20];
    x[17][499] = f64::INFINITY;
    for text in [
        "decimate factor=4",
        "decimate factor=4 zero_phase=false",
        "fourier length=77",
    ] {
        for array in [
            Array::planar(20, Dtype::Float32),
            Array::interleaved(20, Dtype::Float32),
        ] {
            for (channel, y) in array.run(cpu(), &operation(text), &x).iter().enumerate() {
                assert!(
                    y.iter().all(|y| y.is_nan() == (channel == 17)),
                    "{text}, channel {channel}"
                );
            }
        }
    }
}

#[test]
fn gaps_can_be_bridged_or_refused() {
    let nan = f64::NAN;
    let x = [1.0, nan, 2.0, 3.0, 3.0, nan, 4.0, f64::INFINITY, nan, 9.0];
    let run = |text| cpu().run(&operation(text), &Signal::interleaved(&x, 2).unwrap());
    assert_eq!(
        floats(&run("resample nan=interpolate").unwrap().signal),
        [1.0, 3.0, 2.0, 3.0, 3.0, 5.0, 4.0, 7.0, 4.0, 9.0]
    );
    assert!(
        run("resample up=2 nan=reject")
            .unwrap_err()
            .to_string()
            .starts_with("sample 0 of channel 1 is NaN")
    );
    assert_eq!(
        run("resample up=2 dtype=int16").unwrap_err().kind(),
        ErrorKind::Signal,
        "an integer cannot hold NaN"
    );
    let empty = cpu().run(
        &operation("resample up=2 nan=interpolate"),
        &Signal::interleaved(&[nan; 3], 1).unwrap(),
    );
    assert!(empty.unwrap_err().to_string().contains("no finite sample"));
}

#[test]
fn values_near_the_largest_float_do_not_overflow_on_the_way() {
    let small = [Random(17)
        .noise(20_000)
        .iter()
        .map(|x| 0.1 * x + 0.5)
        .collect::<Vec<_>>()];
    let (scale, array) = (2f64.powi(127), Array::planar(1, Dtype::Float32));
    let huge = [small[0].iter().map(|x| x * scale).collect()];
    for text in ["resample down=2", "fourier length=999"] {
        for (path, engine) in PATHS.iter() {
            let want: Vec<f64> = array.run(engine, &operation(text), &small)[0]
                .iter()
                .map(|y| y * scale)
                .collect();
            assert_close(
                &array.run(engine, &operation(text), &huge)[0],
                &want,
                1e-5 * peak(&want),
                || format!("{path}: {text}"),
            );
        }
    }
}
