//! Micro-benchmarks: each kernel by itself, on one thread, for every instruction set and layout.
//!
//! ```text
//! cargo bench --package polyrate-cpu [-- FILTER]
//! ```
//!
//! Filters are designed and memory is touched before the clock starts. An item is an input value.

use std::fmt;

use divan::Bencher;
use divan::counter::ItemsCount;
use polyrate_core::tile::{Edges, Encoding, FirTask, Source, Unwritten};
use polyrate_core::{
    Control, Dtype, Op, Operation, Pad, PlanData, Progress, Quality, Signal, Spec, Work,
};
use polyrate_cpu::{Cpu, KernelKind, Simd};

/// The values of every input: 4 MiB of `f32`, which a third-level cache holds.
const VALUES: usize = 1 << 20;
/// Repeated, this byte is an ordinary number in every type.
const FILL: u8 = 0x3f;

fn main() {
    divan::main();
}

/// An instruction set, and the channels as `[outer][time][inner]`.
#[derive(Clone, Copy)]
struct Setup {
    simd: Simd,
    outer: usize,
    inner: usize,
}

impl fmt::Display for Setup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let layout = if self.inner > 1 {
            "interleaved"
        } else {
            "planar"
        };
        write!(
            f,
            "{} {layout} {}",
            self.simd.name(),
            self.outer * self.inner
        )
    }
}

fn setups() -> Vec<Setup> {
    let mut setups = Vec::new();
    for simd in Simd::available() {
        for (outer, inner) in [(1, 1), (1, 2), (32, 1), (1, 32)] {
            setups.push(Setup { simd, outer, inner });
        }
    }
    setups
}

/// Times `operation` on samples of `dtype`, with its FIR stages on `kernel` where one is given.
fn time(
    bencher: Bencher,
    setup: Setup,
    kernel: Option<KernelKind>,
    dtype: Dtype,
    operation: Operation,
) {
    let Setup { simd, outer, inner } = setup;
    let mut cpu = Cpu::new(simd, 1);
    if let Some(kernel) = kernel {
        cpu = cpu.preferring(kernel);
    }

    let spec = Spec::array(dtype, &[outer, VALUES / (outer * inner), inner]).unwrap();
    let plan = PlanData::new(&operation.axis(1), &spec).unwrap();
    let mut input = Signal::zeros(spec).unwrap();
    input.as_bytes_mut().fill(FILL);
    let edges = Edges::local(Pad::Antireflect, 0.0);
    let source = Source::new(
        input.as_bytes(),
        Encoding::of(&plan.input),
        plan.input_layout().grid(0),
    )
    .with_edges(&edges);
    let mut output = Unwritten::new(plan.output.clone()).unwrap();
    let control = Control::new();

    let mut run = || {
        let sink = output.sink(plan.output_layout(), 0);
        let progress = Progress::start(&control, 0);
        let outcome = match &plan.work {
            Work::Fir(chain) => {
                let task = FirTask {
                    stages: &chain.stages,
                    source: source.clone(),
                    sink,
                };
                cpu.fir(plan.precision, task, progress)
            }
            Work::Iir(iir) => cpu.iir(iir, &source, sink, progress),
            Work::Fourier => cpu.fourier(plan.precision, &source, sink, progress),
            Work::Upsample(_) | Work::Downsample(_) => unreachable!("these have no kernel"),
        };
        outcome.unwrap();
    };
    run();
    bencher.counter(ItemsCount::new(VALUES)).bench_local(run);
}

/// 44,100 to 16,000 Hz.
fn speech() -> Operation {
    Operation::new(Op::Resample).up(160).down(441)
}

#[divan::bench(args = setups(), sample_count = 20)]
fn banded(bencher: Bencher, setup: Setup) {
    time(
        bencher,
        setup,
        Some(KernelKind::Banded),
        Dtype::Float32,
        speech().quality(Quality::Scipy),
    );
}

/// With fewer interleaved channels than lanes, another kernel runs.
#[divan::bench(args = setups(), sample_count = 20)]
fn across(bencher: Bencher, setup: Setup) {
    time(
        bencher,
        setup,
        Some(KernelKind::Across),
        Dtype::Float32,
        speech().quality(Quality::Scipy),
    );
}

#[divan::bench(args = setups(), sample_count = 20)]
fn dot(bencher: Bencher, setup: Setup) {
    time(
        bencher,
        setup,
        Some(KernelKind::Dot),
        Dtype::Float32,
        speech().quality(Quality::Scipy),
    );
}

#[divan::bench(args = setups(), sample_count = 20)]
fn spectral(bencher: Bencher, setup: Setup) {
    time(
        bencher,
        setup,
        Some(KernelKind::Spectral),
        Dtype::Float32,
        speech(),
    );
}

#[divan::bench(args = setups(), sample_count = 20)]
fn spectral_in_f64(bencher: Bencher, setup: Setup) {
    time(
        bencher,
        setup,
        Some(KernelKind::Spectral),
        Dtype::Float64,
        speech(),
    );
}

/// An awkward ratio: an FFT to twice the rate, then dot products with interpolated coefficients.
#[divan::bench(args = setups(), sample_count = 20)]
fn spectral_then_curve(bencher: Bencher, setup: Setup) {
    time(
        bencher,
        setup,
        None,
        Dtype::Float32,
        Operation::new(Op::Resample).up(44_101).down(48_000),
    );
}

#[divan::bench(args = setups(), sample_count = 20)]
fn iir(bencher: Bencher, setup: Setup) {
    time(
        bencher,
        setup,
        None,
        Dtype::Float32,
        Operation::new(Op::Decimate).factor(12),
    );
}

#[divan::bench(args = setups(), sample_count = 20)]
fn fourier(bencher: Bencher, setup: Setup) {
    time(
        bencher,
        setup,
        None,
        Dtype::Float32,
        Operation::new(Op::Fourier).factor(2),
    );
}

/// No filter: only rounding and saturating.
#[divan::bench(args = setups(), sample_count = 20)]
fn to_int16(bencher: Bencher, setup: Setup) {
    time(
        bencher,
        setup,
        None,
        Dtype::Float32,
        Operation::new(Op::Resample).dtype(Dtype::Int16),
    );
}
