//! Each FIR kernel by itself, on every instruction set, against the sum that defines a stage.
//!
//! The suite tests whole operations, on whichever kernel is cheapest. Here each kernel is forced
//! onto the shapes that stress its pointers: ragged lengths, odd channel counts and both layouts.

use polyrate_core::tile::{Encoding, FirTask, Layout, Source, Unwritten};
use polyrate_core::{
    Coefficients, Control, Fir, Op, Operation, PlanData, Precision, Progress, Real, Scalar, Spec,
};
use polyrate_cpu::{Cpu, KernelKind, Simd};
use proptest::prelude::*;

/// `[outer, samples, inner]`.
fn shapes() -> impl Strategy<Value = [usize; 3]> {
    prop_oneof![
        [1..4usize, 1..900usize, 1..4usize],
        [1..2usize, 1..200usize, 1..40usize],
        [1..20usize, 1..100usize, 1..2usize],
    ]
}

/// Samples within ±1 that differ from each other, so that any misplaced one shows.
fn noise<T: Real>(count: usize) -> Vec<T> {
    const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
    let sample = |index: usize| ((index * index) as f64 * GOLDEN_RATIO).fract() * 2.0 - 1.0;
    (0..count).map(|index| sample(index).to()).collect()
}

/// The coefficients of one phase, as [`Coefficients`] describes them.
fn row(stage: &Fir, coefficients: &Coefficients, phase: u128) -> Vec<f64> {
    let width = stage.width();
    match coefficients {
        Coefficients::Table(table) => table[phase as usize * width..][..width].to_vec(),
        Coefficients::Curve { segments, cubics } => {
            let position = phase as f64 / stage.up() as f64 * *segments as f64;
            let cubic = &cubics[4 * position as usize * width..];
            let term = |power: usize, j: usize| {
                position.fract().powi(power as i32) * cubic[power * width + j]
            };
            (0..width)
                .map(|j| (0..4).map(|power| term(power, j)).sum())
                .collect()
        }
    }
}

/// `outputs` samples of each channel of `input`, which is zero beyond its ends.
fn by_definition<T: Real>(stage: &Fir, input: &[T], layout: Layout, outputs: usize) -> Vec<f64> {
    let coefficients = stage.coefficients();
    let mut output = Vec::new();
    for block in input.chunks(layout.samples * layout.inner) {
        for n in 0..outputs {
            let (first, phase) = stage.locate(n as i64);
            let row = row(stage, &coefficients, phase);
            for inner in 0..layout.inner {
                let mut sum = 0.0;
                for (time, coefficient) in (first..).zip(&row) {
                    if (0..layout.samples as i64).contains(&time) {
                        sum +=
                            coefficient * block[time as usize * layout.inner + inner].to::<f64>();
                    }
                }
                output.push(sum);
            }
        }
    }
    output
}

/// Runs the last stage of `operation` on noise of `shape`, with the kernel `kind`.
fn check<T: Real>(kind: KernelKind, operation: &Operation, shape: [usize; 3], tolerance: f64) {
    let spec = Spec::array(T::DTYPE, &shape).unwrap();
    let plan = PlanData::new(&operation.clone().axis(1), &spec).unwrap();
    let stage = plan.stages().last().unwrap();
    let precision = if size_of::<T>() == 4 {
        Precision::Single
    } else {
        Precision::Double
    };

    let layout = plan.input_layout();
    let input = noise::<T>(layout.values());
    let expected = by_definition(stage, &input, layout, plan.output_layout().samples);

    for simd in Simd::available() {
        let cpu = Cpu::new(simd, 1).preferring(kind);
        let mut output = Unwritten::new(plan.output.clone()).unwrap();
        let task = FirTask {
            stages: std::slice::from_ref(stage),
            source: Source::new(
                bytemuck::cast_slice(&input),
                Encoding::of(&spec),
                layout.grid(0),
            ),
            sink: output.sink(plan.output_layout(), 0),
        };
        assert_eq!(cpu.kernel_for(precision, stage, task.sink.region()), kind);
        cpu.fir(precision, task, Progress::start(&Control::new(), 0))
            .unwrap();

        let (output, _) = output.finish().unwrap();
        let found = output.as_slice::<T>().unwrap();
        assert_eq!(found.len(), expected.len());
        for (index, (found, expected)) in found.iter().zip(&expected).enumerate() {
            let error = (found.to::<f64>() - expected).abs();
            assert!(
                error < tolerance,
                "{}: value {index} is {found:?}, not {expected}",
                simd.name()
            );
        }
    }
}

/// The tolerances of a kernel that only rounds.
const SINGLE_ROUNDING: f64 = 1e-5;
const DOUBLE_ROUNDING: f64 = 1e-13;

fn upfirdn(up: u64, down: u64, taps_per_phase: usize) -> Operation {
    let mut taps = noise::<f64>(up as usize * taps_per_phase);
    for tap in &mut taps {
        *tap /= (taps_per_phase as f64).sqrt();
    }
    Operation::new(Op::Upfirdn).up(up).down(down).taps(taps)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        ..Default::default()
    })]

    #[test]
    fn the_across_kernel_gives_the_sum(
        shape in [1..3usize, 1..200usize, 16..70usize],
        [up, down] in [1..8u64, 1..5u64],
        width in prop_oneof![9 => 4..40usize, 1 => 130..300usize],
    ) {
        let operation = upfirdn(up, down, width);
        check::<f32>(KernelKind::Across, &operation, shape, SINGLE_ROUNDING);
        check::<f64>(KernelKind::Across, &operation, shape, DOUBLE_ROUNDING);
    }

    #[test]
    fn the_spectral_kernel_gives_the_sum_of_long_taps(
        shape in shapes(),
        (up, down) in prop::sample::select(vec![(1, 1), (1, 2), (3, 1), (2, 3), (4, 2), (7, 5)]),
        width in 400..1100usize,
    ) {
        let operation = upfirdn(up, down, width);
        check::<f32>(KernelKind::Spectral, &operation, shape, SINGLE_ROUNDING);
        check::<f64>(KernelKind::Spectral, &operation, shape, DOUBLE_ROUNDING);
    }

    #[test]
    fn the_banded_kernel_gives_the_sum(
        shape in shapes(),
        [up, down] in prop_oneof![3 => [1..8u64, 1..8u64], 1 => [1..60u64, 1..200u64]],
        width in prop_oneof![4 => 1..40usize, 1 => 100..600usize],
    ) {
        let operation = upfirdn(up, down, width);
        check::<f32>(KernelKind::Banded, &operation, shape, SINGLE_ROUNDING);
        check::<f64>(KernelKind::Banded, &operation, shape, DOUBLE_ROUNDING);
    }

    #[test]
    fn the_dot_kernel_gives_the_sum(
        shape in shapes(),
        [up, down] in [1..4u64, 1..30u64],
        width in prop_oneof![9 => 1..60usize, 1 => 1030..1100usize],
    ) {
        let operation = upfirdn(up, down, width);
        check::<f32>(KernelKind::Dot, &operation, shape, SINGLE_ROUNDING);
        check::<f64>(KernelKind::Dot, &operation, shape, DOUBLE_ROUNDING);
    }

    #[test]
    fn the_curve_kernel_gives_the_sum(shape in shapes(), up in 500_000..2_000_000u64) {
        // The denominator is prime, so the phases are far too many for a table.
        let operation = Operation::new(Op::Resample).up(up).down(1_000_003);
        check::<f32>(KernelKind::Curve, &operation, shape, SINGLE_ROUNDING);
        check::<f64>(KernelKind::Curve, &operation, shape, DOUBLE_ROUNDING);
    }

    #[test]
    fn the_spectral_kernel_gives_the_sum_to_within_the_stopband(
        shape in shapes(),
        (up, down) in prop::sample::select(vec![(1, 2), (2, 1), (2, 3), (5, 7), (9, 8), (1, 6)]),
    ) {
        // `quality=high` is 125 dB down.
        const STOPBAND: f64 = 5.7e-7;
        let operation = Operation::new(Op::Resample).up(up).down(down);
        check::<f32>(KernelKind::Spectral, &operation, shape, SINGLE_ROUNDING);
        check::<f64>(KernelKind::Spectral, &operation, shape, STOPBAND);
    }
}
