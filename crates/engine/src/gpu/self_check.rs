//! Runs every shader on a small signal and compares all its outputs with the CPU's. `auto` gives a
//! device no work in a precision before it has passed this.

use polyrate_core::lending::LendableVec;
use polyrate_core::tile::{Encoding, FirTask, Grid, Region, Sink, Source, Tally};
use polyrate_core::{
    Control, Dtype, Fir, Op, Operation, PlanData, Precision, Progress, Quality, Result, Scalar,
    Spec, chain_inputs,
};
use polyrate_cpu::Cpu;
use polyrate_gpu::{CallingThread, Gpu};

/// Enough outputs for the filter shader, and few enough for the direct one.
const MANY_OUTPUTS: i64 = 8192;
const FEW_OUTPUTS: i64 = 10;
/// More taps than one running sum may have.
const LONG_FILTER_TAPS: usize = 300;
/// A signal has this many samples fewer at each end than its outputs need, so that it is padded.
const PADDED_SAMPLES: i64 = 2;
/// Integer outputs may be one apart, where the backends' sums lie on either side of a tie. Noise
/// peaks at 2¹⁴ or more.
const INTEGER_TOLERANCE: f64 = 1.0 / (1 << 14) as f64;

/// The most by which the backends may differ, relative to the output's peak. Each is within 1e-5 or
/// 1e-12 of the definition, but the CPU may leave out a stopband, which is at 6e-10 for `best`.
const SINGLE_TOLERANCE: f64 = 2e-5;
const DOUBLE_TOLERANCE: f64 = 1e-8;

/// Work that is shaped to take a certain way through the shaders.
struct CheckCase {
    operation: Operation,
    channels: usize,
    outputs: i64,
}

/// Cases that use every shader between them, which a test confirms.
fn cases(precision: Precision) -> Vec<CheckCase> {
    let resample = Operation::new(Op::Resample);
    let short = resample.clone().up(2).down(3).quality(Quality::Scipy);
    let taps: Vec<f64> = noise(LONG_FILTER_TAPS).map(f64::from).collect();
    let long = Operation::new(Op::Upfirdn).down(2).taps(taps);
    let awkward = resample.up(44_101).down(48_000).quality(match precision {
        Precision::Single => Quality::High,
        Precision::Double => Quality::Best,
    });

    let case = |operation: &Operation, channels, outputs| CheckCase {
        operation: operation.clone(),
        channels,
        outputs,
    };
    vec![
        // filter.wgsl: planar, stereo, after gather.wgsl, and with partial sums.
        case(&short, 1, MANY_OUTPUTS),
        case(&short, 2, MANY_OUTPUTS),
        case(&short, 3, MANY_OUTPUTS),
        case(&long, 4, MANY_OUTPUTS),
        // Enough samples to be imported, both ways.
        case(&short, 16, MANY_OUTPUTS),
        // direct.wgsl: a thread for each output, a workgroup for each, and a curve.
        case(&short, 5, FEW_OUTPUTS),
        case(&long, 5, FEW_OUTPUTS),
        case(&awkward, 2, MANY_OUTPUTS),
    ]
}

/// Full-scale samples without a pattern, from Marsaglia's 32-bit xorshift.
fn noise(count: usize) -> impl Iterator<Item = i16> {
    let mut state: u32 = 1;
    (0..count).map(move |_| {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
        state as i16
    })
}

/// Fails, and records a wrong answer on `gpu`, unless it agrees with `cpu` in `precision`.
pub(super) fn run(gpu: &Gpu, cpu: &Cpu, precision: Precision) -> Result<()> {
    let backends = CheckedBackends {
        gpu,
        cpu,
        precision,
    };
    let cases = cases(precision);
    let mut is_right = backends.agree::<i16>(&cases[0], INTEGER_TOLERANCE)?;
    for case in &cases {
        is_right &= match precision {
            Precision::Single => backends.agree::<f32>(case, SINGLE_TOLERANCE)?,
            Precision::Double => backends.agree::<f64>(case, DOUBLE_TOLERANCE)?,
        };
    }
    if !is_right {
        return Err(gpu.reject("it disagrees with the CPU"));
    }
    Ok(())
}

struct CheckedBackends<'a> {
    gpu: &'a Gpu,
    cpu: &'a Cpu,
    precision: Precision,
}

impl CheckedBackends<'_> {
    /// Whether both give the same outputs of the type `D` for `case`.
    fn agree<D: Scalar>(&self, case: &CheckCase, tolerance: f64) -> Result<bool> {
        let precision = self.precision;
        let spec = Spec::interleaved(precision.dtype(), case.outputs as usize, case.channels)?;
        let plan = PlanData::new(&case.operation, &spec)?;
        let stages = plan.stages();
        let outputs = Region {
            outer: 0..1,
            inner: 0..case.channels,
            time: 0..case.outputs,
        };

        let needed = chain_inputs(stages, outputs.time.clone());
        let inputs = outputs.during(needed.start + PADDED_SAMPLES..needed.end - PADDED_SAMPLES);
        let samples = LendableVec::from(noise(inputs.values()).collect::<Vec<i16>>());
        let source = Source::new(
            bytemuck::cast_slice(&samples),
            Encoding::plain(Dtype::Int16),
            Grid::interleaved(inputs),
        );

        let expected = compute::<D>(stages, &source, &outputs, |task, progress| {
            self.cpu.fir(precision, task, progress)
        })?;
        let found = compute::<D>(stages, &source, &outputs, |task, progress| {
            self.gpu
                .run(vec![task], precision, &CallingThread, progress)
        })?;
        Ok(is_within(&found, &expected, tolerance))
    }
}

/// The `outputs` that `backend` makes of `source` with `stages`.
fn compute<D: Scalar>(
    stages: &[Fir],
    source: &Source,
    outputs: &Region,
    backend: impl FnOnce(FirTask, Progress) -> Result<()>,
) -> Result<Vec<f64>> {
    let mut values = LendableVec::from(vec![D::from_f64(0.0); outputs.values()]);
    let mut tally = Tally::default();
    let bytes = bytemuck::cast_slice_mut(&mut values);
    let grid = Grid::interleaved(outputs.clone());
    let task = FirTask {
        stages,
        source: source.clone(),
        sink: Sink::new(bytes, Encoding::plain(D::DTYPE), grid, &mut tally),
    };
    backend(task, Progress::start(&Control::new(), 0))?;
    tally.finish()?;
    Ok(values.iter().map(|value| value.to()).collect())
}

/// Whether no value of `found` is further than `tolerance` times the peak from `expected`.
fn is_within(found: &[f64], expected: &[f64], tolerance: f64) -> bool {
    let mut peak: f64 = 0.0;
    for value in expected {
        peak = peak.max(value.abs());
    }
    let mut pairs = found.iter().zip(expected);
    pairs.all(|(found, expected)| (found - expected).abs() <= tolerance * peak)
}

#[cfg(test)]
mod tests {
    use polyrate_cpu::Simd;
    use polyrate_gpu::Options;

    use super::*;

    #[test]
    fn a_sound_device_passes_and_has_then_run_every_shader() {
        let gpu = Gpu::open(Options::default()).unwrap();
        let cpu = Cpu::new(Simd::available()[0], 1);
        for precision in Precision::ALL {
            if precision == Precision::Single || gpu.adapter().float64 {
                run(&gpu, &cpu, precision).unwrap();
                assert_eq!(gpu.unused_shaders(precision), [], "{precision:?}");
            }
        }
    }

    #[test]
    fn one_output_that_is_off_or_nan_is_a_disagreement() {
        let expected = [100.0, 0.0, -1.0];
        assert!(is_within(&[100.0, 0.9, -1.0], &expected, 0.01));
        assert!(!is_within(&[100.0, 1.1, -1.0], &expected, 0.01));
        assert!(!is_within(&[100.0, 0.0, f64::NAN], &expected, 0.01));
    }
}
