//! Integer, complex and huge samples.

use polyrate::{Dtype, Sample, Signal};

use crate::support::array::{ArrayForm, run_mono};
use crate::support::compare::{assert_close, floats, peak, scaled};
use crate::support::engines::{ENGINES, NamedEngine, cpu};
use crate::support::parse::operation;
use crate::support::random::Random;

fn mono<T: Sample>(x: &[T]) -> Signal<'_> {
    Signal::interleaved(x, 1).unwrap()
}

/// The output of the operation `text`, which must be of the type `T`.
#[track_caller]
fn run<T: Sample>(engine: &NamedEngine, text: &str, signal: &Signal) -> Vec<T> {
    let output = engine.run(&operation(text), signal);
    output.signal.into_vec().unwrap()
}

#[test]
fn integer_arrays_become_floats_with_their_values_unscaled() {
    let midpoints = "upfirdn up=2 taps=0.5,1,0.5";
    for engine in ENGINES.iter() {
        assert_eq!(
            run::<f32>(engine, midpoints, &mono(&[i16::MAX, i16::MIN])),
            [16_383.5, 32_767.0, -0.5, -32_768.0, -16_384.0],
            "{engine}"
        );
        assert_eq!(
            run::<f64>(engine, midpoints, &mono(&[u32::MAX])),
            [2_147_483_647.5, 4_294_967_295.0, 2_147_483_647.5],
            "{engine}"
        );
    }
}

#[test]
fn integer_outputs_round_saturate_and_count() {
    let x = [
        0.5f32, 1.5, -2.6, 32_767.4, 32_767.5, -32_768.5, -32_769.0, 1e20,
    ];
    for engine in ENGINES.iter() {
        let output = engine.run(&operation("upfirdn taps=1 dtype=int16"), &mono(&x));
        assert_eq!(
            output.signal.as_slice::<i16>().unwrap(),
            [0, 2, -3, 32_767, 32_767, -32_768, -32_768, 32_767],
            "{engine}"
        );
        assert_eq!(output.clipped, 3, "{engine}");
    }
}

#[test]
fn audio_integers_stand_for_plus_and_minus_one() {
    let audio = mono(&[0u8, 128, 192]).with_audio(true);
    assert_eq!(
        run::<f32>(cpu(), "resample dtype=float32", &audio),
        [-1.0, 0.0, 0.5]
    );
    assert_eq!(
        run::<i32>(cpu(), "resample dtype=int24", &audio),
        [-8_388_608, 0, 4_194_304]
    );
    assert_eq!(
        run::<u8>(cpu(), "upsample factor=2", &audio),
        [0, 128, 128, 128, 192, 128]
    );
    assert_eq!(run::<u8>(cpu(), "upfirdn taps=0.5", &audio), [64, 128, 160]);
}

#[test]
fn samples_that_only_move_keep_every_bit() {
    let x = [i64::MAX, 1, i64::MIN + 1];
    assert_eq!(
        run::<i64>(cpu(), "downsample factor=2", &mono(&x)),
        [i64::MAX, i64::MIN + 1]
    );
    assert_eq!(
        run::<i64>(cpu(), "resample up=3 down=3 dtype=int64", &mono(&x)),
        x
    );
}

#[test]
fn complex_samples_are_their_two_parts() {
    let mut random = Random::new(13);
    let parts = [random.noise(300), random.noise(300)];
    let complex: Vec<[f64; 2]> = (0..300).map(|t| [parts[0][t], parts[1][t]]).collect();
    let signal = Signal::planar(&complex, 1).unwrap();

    for text in [
        "resample up=3 down=2 quality=scipy",
        "decimate factor=3",
        "fourier length=200",
        "downsample factor=7",
    ] {
        for engine in ENGINES.iter() {
            let output: Vec<[f64; 2]> = run(engine, text, &signal);
            let want = ArrayForm::planar(2, Dtype::Float64).run(engine, text, &parts);
            for part in 0..2 {
                let got: Vec<f64> = output.iter().map(|sample| sample[part]).collect();
                assert_close(&got, &want[part], 1e-12, &format!("{engine}: {text}"));
            }
        }
    }
}

#[test]
fn the_pad_value_of_a_complex_signal_is_real() {
    let signal = Signal::planar(&[[1f32, 2.0]], 1).unwrap();
    let y: Vec<[f32; 2]> = run(cpu(), "upfirdn taps=1,1 pad_value=3", &signal);
    assert_eq!(y, [[4.0, 2.0]; 2]);
}

#[test]
fn values_near_the_largest_float_do_not_overflow_on_the_way() {
    let noise = Random::new(17).noise(20_000);
    let small: Vec<f64> = noise.iter().map(|x| 0.1 * x + 0.5).collect();
    let scale = 2f64.powi(f32::MAX_EXP - 1);
    let huge = scaled(&small, scale);

    for text in ["resample down=2", "fourier length=999"] {
        for engine in ENGINES.iter() {
            let want = scaled(&run_mono(engine, text, Dtype::Float32, &small), scale);
            let got = run_mono(engine, text, Dtype::Float32, &huge);
            let tolerance = 1e-5 * peak(&want);
            assert_close(&got, &want, tolerance, &format!("{engine}: {text}"));
        }
    }
}

#[test]
fn the_recipe_for_matlabs_fir_decimate_keeps_a_ramp_straight_to_its_ends() {
    let ramp: Vec<f64> = (1..=109).map(f64::from).collect();
    let signal = Signal::interleaved(&ramp, 1).unwrap();
    let recipe = operation("decimate factor=2 filter=fir order=30 pad=antireflect");
    let odd: Vec<f64> = ramp.iter().copied().step_by(2).collect();
    assert_close(
        &floats(&cpu().run(&recipe, &signal).signal),
        &odd,
        1e-12,
        "",
    );

    let recursive = operation("decimate factor=2 pad=edge");
    let error = cpu().engine.run(&recursive, &signal).unwrap_err();
    assert!(error.to_string().contains("`filter=fir`"), "{error}");
}

#[test]
fn recursive_decimation_lowers_a_constant_by_its_ripple_in_each_direction() {
    let signal = Signal::interleaved(&[1.0; 400], 1).unwrap();
    let output = cpu().run(&operation("decimate factor=4"), &signal);
    let gain = 10f64.powf(-2.0 * 0.05 / 20.0);
    assert_close(&floats(&output.signal), &[gain; 100], 1e-9, "");
}

#[test]
fn a_channel_of_denormals_counts_as_silence_and_spares_a_faint_one_beside_it() {
    const FAINT: f64 = 1e-30;
    let x = [vec![1e-41; 20_000], vec![FAINT; 20_000]];
    let stereo = ArrayForm::interleaved(2, Dtype::Float32);
    for text in ["resample down=3", "resample down=3 quality=scipy pad=edge"] {
        let y = stereo.run(cpu(), text, &x);
        assert!(y[0].iter().all(|&value| value == 0.0), "{text}");
        assert!(y[1].iter().all(|value| (value / FAINT - 1.0).abs() < 1e-5));
    }
}
