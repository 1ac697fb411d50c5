//! `dither=tpdf`: its noise against the reference and the theory, and its refusals.

use polyrate::{Dtype, Plan, Sample, Signal, Spec, Stream};
use polyrate_reference as reference;

use crate::support::array::ArrayForm;
use crate::support::compare::assert_close;
use crate::support::engines::{ENGINES, NamedEngine, cpu};
use crate::support::parse::operation;
use crate::support::random::Random;

/// The output of the operation `text` on interleaved `channels`, which must be of the type `D`.
#[track_caller]
fn run<S: Sample, D: Sample>(engine: &NamedEngine, text: &str, x: &[S], channels: usize) -> Vec<D> {
    let signal = Signal::interleaved(x, channels).unwrap();
    let output = engine.run(&operation(text), &signal);
    output.signal.into_vec().unwrap()
}

/// Noise within ±`peak` in eighths, to which dither adds without rounding.
fn eighths(random: &mut Random, count: usize, peak: f64) -> Vec<f64> {
    let noise = random.noise(count).into_iter();
    noise.map(|x| (8.0 * peak * x).round() / 8.0).collect()
}

#[test]
fn every_layout_and_type_gets_the_noise_of_the_reference() {
    let mut random = Random::new(40);
    let mut forms = vec![ArrayForm::interleaved(300, Dtype::Float32)];
    forms.extend((0..10).map(|_| ArrayForm::random(&mut random)));

    for form in forms {
        let samples = random.within(1..=40_000 / form.channels());
        let x: Vec<_> = (0..form.channels())
            .map(|_| eighths(&mut random, samples, 100.0))
            .collect();
        let dtype = random.pick(&[Dtype::Int8, Dtype::Int16, Dtype::Int32]);
        let text = format!("upfirdn taps=1 dtype={dtype} dither=tpdf");

        for engine in ENGINES.iter() {
            for (channel, y) in form.run(engine, &text, &x).iter().enumerate() {
                let want = reference::dithered(&x[channel], channel as u64, 0);
                assert_close(y, &want, 0.0, &format!("{engine}: {text} on {form:?}"));
            }
        }
    }
}

#[test]
fn every_operation_is_dithered_after_its_filter() {
    let x = [eighths(&mut Random::new(41), 3000, 50.0), vec![0.25; 3000]];
    for text in [
        "resample up=44101 down=48000 pad=mean",
        "resample",
        "interp factor=3",
        "decimate factor=3",
        "fourier length=2000",
        "upsample factor=2",
        "downsample factor=3 phase=1",
    ] {
        let form = ArrayForm::interleaved(2, Dtype::Float64);
        for engine in ENGINES.iter() {
            let exact = form.run(engine, text, &x);
            let y = form.run(engine, &format!("{text} dtype=int16 dither=tpdf"), &x);
            for channel in 0..2 {
                let want = reference::dithered(&exact[channel], channel as u64, 0);
                assert_close(&y[channel], &want, 0.0, &format!("{engine}: {text}"));
            }
        }
    }
}

#[test]
fn pieces_and_streams_get_the_noise_of_their_position() {
    let x = eighths(&mut Random::new(42), 2 * 5000, 1000.0);
    let text = "resample up=2 quality=scipy dtype=int16 dither=tpdf";
    let whole: Vec<i16> = run(cpu(), text, &x, 2);

    for engine in ENGINES.iter().filter(|engine| engine.has_float64()) {
        let piece = format!("{text} offset=1000 start=2500 count=700");
        let y: Vec<i16> = run(engine, &piece, &x[2 * 1000..], 2);
        assert_eq!(y, whole[2 * 2500..2 * 3200], "{engine}");

        let stereo = Spec::interleaved(Dtype::Float64, 0, 2).unwrap();
        let mut stream = Stream::new(&engine.engine, &operation(text), &stereo).unwrap();
        let mut y: Vec<i16> = Vec::new();
        for block in x.chunks(2 * 777) {
            y.extend_from_slice(stream.push(block).unwrap());
        }
        y.extend_from_slice(stream.finish().unwrap());
        assert_eq!(y, whole, "{engine}");
    }

    // Far into a recording, positions no longer fit in 32 bits.
    let start = (1 << 40) + 5;
    let far = format!("resample offset={start} dtype=int16 dither=tpdf");
    let y: Vec<i16> = run(cpu(), &far, &x, 1);
    let y: Vec<f64> = y.into_iter().map(f64::from).collect();
    assert_eq!(y, reference::dithered(&x, 0, start));
}

#[test]
fn the_error_is_white_and_the_same_at_every_level() {
    const SAMPLES: usize = 200_000;
    // Five standard deviations of a mean of so many errors, or of their products.
    let bound = 5.0 * 0.5 / (SAMPLES as f64).sqrt();
    let mean_product = |one: &[f64], other: &[f64]| {
        let products = one.iter().zip(other).map(|(a, b)| a * b);
        products.sum::<f64>() / one.len().min(other.len()) as f64
    };

    let levels = [0.0, 0.1, 0.25, 0.5, -7.3];
    let x = levels.map(|level| vec![level; SAMPLES]);
    let form = ArrayForm::planar(levels.len(), Dtype::Float32);
    let mut errors = form.run(cpu(), "resample dtype=int16 dither=tpdf", &x);
    for (channel, level) in levels.into_iter().enumerate() {
        for error in &mut errors[channel] {
            *error -= level;
        }
        let own = &errors[channel];
        assert!((own.iter().sum::<f64>() / SAMPLES as f64).abs() < bound);
        assert!((mean_product(own, own) - 0.25).abs() < 2.0 * bound);
        for lag in [1, 2, 3, 256, 4096, 65_536] {
            assert!(mean_product(own, &own[lag..]).abs() < bound, "lag {lag}");
        }
        for other in &errors[..channel] {
            assert!(mean_product(own, other).abs() < bound);
        }
    }
}

#[test]
fn audio_is_dithered_at_the_step_of_its_type() {
    let x = eighths(&mut Random::new(43), 1000, 100.0);
    let quiet: Vec<f32> = x.iter().map(|x| *x as f32 / 128.0).collect();
    let want = reference::dithered(&x, 0, 0);
    for engine in ENGINES.iter() {
        let text = "upfirdn taps=1 full_scale=true dtype=uint8 dither=tpdf";
        let y: Vec<u8> = run(engine, text, &quiet, 1);
        let y: Vec<f64> = y.into_iter().map(|y| f64::from(y) - 128.0).collect();
        assert_eq!(y, want, "{engine}");
    }
}

#[test]
fn the_last_bit_of_a_loud_24_bit_sample_is_dithered_too() {
    let x = [0.875f32; 1000];
    let text = "resample full_scale=true dtype=int24 dither=tpdf";
    let y: Vec<i32> = run(cpu(), text, &x, 1);
    let y: Vec<f64> = y.into_iter().map(f64::from).collect();
    assert_eq!(y, reference::dithered(&[0.875 * 8_388_608.0; 1000], 0, 0));
}

#[test]
fn what_is_not_rounded_gets_no_noise() {
    let x: Vec<i16> = (0..2000).collect();
    assert_eq!(
        run::<i16, i16>(cpu(), "resample dtype=int16 dither=tpdf", &x, 1),
        x
    );
    let widened: Vec<i32> = run(cpu(), "upsample factor=1 dtype=int32 dither=tpdf", &x, 1);
    assert!(widened.into_iter().eq(0..2000));

    // Fewer bits are rounded, even where no filter runs.
    let narrowed = "resample full_scale=true dtype=int8";
    let dithered: Vec<i8> = run(cpu(), &format!("{narrowed} dither=tpdf"), &x, 1);
    assert_ne!(dithered, run::<i16, i8>(cpu(), narrowed, &x, 1));

    let states = [5i16; 2000];
    let y: Vec<i16> = run(
        cpu(),
        "resample down=2 dtype=int16 hold=2 dither=tpdf",
        &states,
        2,
    );
    assert!(y.iter().skip(1).step_by(2).all(|&held| held == 5));
    assert!(y.iter().step_by(2).any(|&filtered| filtered != 5));
}

#[test]
fn a_float_output_is_refused_with_a_remedy_that_works() {
    let plan = |text: &str, dtype| Plan::new(&operation(text), &Spec::array(dtype, &[9]).unwrap());
    for dtype in [Dtype::Float32, Dtype::Int16] {
        let error = plan("resample up=2 dither=tpdf", dtype).unwrap_err();
        assert!(error.to_string().contains("integer `dtype`"), "{error}");
        plan("resample up=2 dither=tpdf dtype=int16", dtype).unwrap();
        plan("resample up=2 dither=none", dtype).unwrap();
    }
    let error = plan("resample up=2 dither=tpdf", Dtype::Complex64).unwrap_err();
    assert!(error.to_string().contains("I/Q"), "{error}");
}
