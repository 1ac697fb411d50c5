//! `auto` with given costs, so that lavapipe can stand in for a fast GPU.

mod choice;
mod failures;
mod memory;
mod padding;
mod sharing;

use polyrate_core::{Backend, Control, Dtype, Op, Operation, Quality, Signal, Spec};
use polyrate_gpu::Options;

use super::*;
use crate::gpu::choice::costs::{Comparison, TimeModel};
use crate::{Engine, Output, Plan, Stream};

const CPU: TimeModel = TimeModel {
    per_call: 1e-6,
    per_byte: 5e-11,
    per_multiply_add: 2e-11,
};
/// Slow to reach, and quick to compute.
const DISCRETE: TimeModel = TimeModel {
    per_call: 1e-4,
    per_byte: 2.5e-10,
    per_multiply_add: 2e-13,
};
const FREE: TimeModel = TimeModel {
    per_call: 0.0,
    per_byte: 0.0,
    per_multiply_add: 0.0,
};

/// An engine that believes that it has measured `gpu`, and has yet to check a device.
fn unchecked_engine_with(gpu: TimeModel, options: Options) -> Engine {
    let engine = Engine::builder().gpu_options(options).build().unwrap();
    let comparison = Comparison {
        cpu: CPU,
        gpu,
        per_staged_byte: 0.0,
        imports: true,
    };
    let experience = engine.backends.gpu.experience(Precision::Single);
    experience.get_or_init(|| Some(Experience::new(comparison)));
    engine
}

/// The same, with a device that counts as checked.
fn engine_with(gpu: TimeModel, options: Options) -> Engine {
    let engine = unchecked_engine_with(gpu, options);
    let device = engine.backends.gpu.device.open().unwrap();
    device.record_pass(Precision::Single);
    engine
}

/// With [`halve`], just enough samples for a call that may wait for a check.
const MEDIUM_SAMPLES: usize = 2_000_000;

/// A square wave that overshoots full scale, so that a sample counted twice shows in `clipped`.
fn loud(samples: usize) -> Signal<'static> {
    let square = (0..samples).map(|n| if n % 14 < 7 { i16::MAX } else { i16::MIN });
    let spec = Spec::interleaved(Dtype::Int16, samples, 1)
        .unwrap()
        .with_audio(true);
    Signal::from_vec(spec, square.collect()).unwrap()
}

fn halve() -> Operation {
    Operation::new(Op::Resample).down(2).quality(Quality::Scipy)
}

fn halve_with(half_len: u64) -> Operation {
    Operation::new(Op::Resample).down(2).half_len(half_len)
}

fn backend_of(engine: &Engine, operation: &Operation, samples: usize) -> Backend {
    engine.run(operation, &loud(samples)).unwrap().backend
}

fn assert_is_the_cpus(output: &Output, signal: &Signal) {
    let expected = Engine::new()
        .run(&halve().backend(Backend::Cpu), signal)
        .unwrap();
    assert!(expected.clipped > 0);
    assert_eq!(output.backend, Backend::Cpu);
    assert_eq!(output.clipped, expected.clipped);
    assert!(output.signal.as_bytes() == expected.signal.as_bytes());
}
