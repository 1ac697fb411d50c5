//! What load.wgsl and store.wgsl do in place of the host: padding, gaps, rounding and clipping.

use polyrate_core::{Dtype, ErrorKind, Op, Operation, Precision, Scalar, Spec};
use polyrate_gpu::{Gpu, Options};

use crate::case::{Case, resample};
use crate::devices::{TINY, assert_clean, open};
use crate::random::Lcg;

/// Passes every sample through unchanged, but for its type.
fn identity() -> Operation {
    Operation::new(Op::Upfirdn).taps(vec![1.0])
}

fn precisions(gpu: &Gpu) -> Vec<Precision> {
    let mut precisions = Precision::ALL.to_vec();
    precisions.retain(|&precision| precision == Precision::Single || gpu.adapter().float64);
    precisions
}

#[test]
fn the_shaders_pad_in_every_local_way_and_a_gap_at_an_end_spreads_into_its_padding() {
    let gpu = open(Options::default());
    for pad in [
        "constant",
        "constant pad_value=0.75",
        "edge",
        "reflect",
        "symmetric",
        "antisymmetric",
        "antireflect",
        "smooth",
    ] {
        let operation = resample(&format!("up=2 down=3 quality=scipy pad={pad}"));
        for shape in [[2, 3000, 3], [1, 25, 1]] {
            let mut case = Case::noise(&operation, shape);
            case.check(&[&gpu, &TINY]);
            case.samples[shape[2]] = f32::NAN;
            *case.samples.last_mut().unwrap() = f32::NEG_INFINITY;
            case.check(&[&gpu]);
        }
    }
    assert_eq!(gpu.host_counts().prepared_tiles, 0);

    Case::noise(&resample("up=2 down=3 pad=wrap"), [1, 3000, 1]).check(&[&gpu]);
    assert!(gpu.host_counts().prepared_tiles > 0);
}

#[test]
fn the_host_converts_a_tile_only_if_its_gaps_are_too_many_to_report() {
    let gpu = open(Options::default());
    let operation = resample("up=2 down=3 quality=scipy");
    let mut random = Lcg::new(8);

    let mut case = Case::noise(&operation, [2, 20_000, 3]);
    // A dead channel, and short gaps anywhere.
    for sample in case.samples[..60_000].iter_mut().step_by(3) {
        *sample = f32::NAN;
    }
    for _ in 0..100 {
        let start = random.below(119_990);
        case.samples[start..start + 1 + random.below(9)].fill(f32::INFINITY);
    }
    case.check(&[&gpu]);
    assert_eq!(gpu.host_counts().prepared_tiles, 0);

    for sample in case.samples.iter_mut().step_by(50) {
        *sample = f32::NAN;
    }
    case.check(&[&gpu]);
    assert!(gpu.host_counts().prepared_tiles > 0);
}

#[test]
fn an_integer_output_refuses_a_gap_only_if_that_reaches_it() {
    // Every other input is skipped.
    let with_gap_at = |gap: usize| {
        let sample = |index| if index == gap { f64::NAN } else { 1.0 };
        let case = Case::<f32>::from_fn(&identity().down(2), [1, 1000, 1], sample);
        case.run_stored::<i16>(&TINY, Precision::Single)
    };
    assert_eq!(with_gap_at(501).unwrap().numbers, [1; 500]);

    let refusal = with_gap_at(500).map(drop).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Signal);
    assert!(refusal.to_string().contains("nan=interpolate"), "{refusal}");
    assert_clean(&TINY);
}

/// Fails unless `samples` are stored as `expected` in `dtype`, with `clipped` of them out of range.
#[track_caller]
fn assert_stored<D: Scalar>(spec: Spec, samples: &[f64], expected: &[D], clipped: u64) {
    let mut case = Case::<f32>::from_fn(&identity(), [1, samples.len(), 1], |n| samples[n]);
    case.output_type = Some(spec);
    for precision in precisions(&TINY) {
        let stored = case.run_stored::<D>(&TINY, precision).unwrap();
        assert_eq!(stored.numbers, expected, "{precision:?}");
        assert_eq!(stored.clipped, clipped, "{precision:?}");
    }
}

fn plain(dtype: Dtype) -> Spec {
    Spec::array(dtype, &[0]).unwrap()
}

#[test]
fn ties_round_to_even_and_only_what_rounds_out_of_range_is_clipped() {
    let ties = [0.5, 1.5, 2.5, -0.5, -1.5, -2.5, 0.49999997];
    assert_stored::<i8>(plain(Dtype::Int8), &ties, &[0, 2, 2, 0, -2, -2, 0], 0);

    let ends = [32767.49, 32767.5, -32768.5, -32768.51, 1e20];
    let saturated = [32767, 32767, -32768, -32768, 32767];
    assert_stored::<i16>(plain(Dtype::Int16), &ends, &saturated, 3);

    let unsigned = [-0.5, -0.6, 255.4, 255.5];
    assert_stored::<u8>(plain(Dtype::Uint8), &unsigned, &[0, 0, 255, 255], 2);

    // The largest `f32` below 2³², and 2³² itself.
    let wide = [4294967040.0, 4294967296.0, 3e9];
    let expected = [4_294_967_040, u32::MAX, 3_000_000_000];
    assert_stored::<u32>(plain(Dtype::Uint32), &wide, &expected, 1);
}

#[test]
fn the_range_of_every_integer_type_of_audio_stands_for_plus_and_minus_one() {
    let audio = |dtype| plain(dtype).with_audio(true);
    let samples = [-1.5, -1.0, 0.0, 0.5, 1.0];
    assert_stored::<u8>(audio(Dtype::Uint8), &samples, &[0, 0, 128, 192, 255], 2);

    let int24 = [-(1 << 23), -(1 << 23), 0, 1 << 22, (1 << 23) - 1];
    assert_stored::<i32>(audio(Dtype::Int24), &samples, &int24, 2);
    let int32 = [i32::MIN, i32::MIN, 0, 1 << 30, i32::MAX];
    assert_stored::<i32>(audio(Dtype::Int32), &samples, &int32, 2);
    let uint32 = [0, 0, 1 << 31, 3 << 30, u32::MAX];
    assert_stored::<u32>(audio(Dtype::Uint32), &samples, &uint32, 2);
}

#[test]
fn huge_samples_are_clipped_like_any_others() {
    let huge = [3e38, -1e30, 7.0];
    assert_stored::<i16>(plain(Dtype::Int16), &huge, &[i16::MAX, i16::MIN, 7], 2);
}
