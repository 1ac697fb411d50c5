//! `auto` with given costs, so that lavapipe can stand in for a fast GPU.

use std::time::Duration;

use polyrate_core::{Backend, Control, Dtype, Op, Operation, Quality, Signal, Spec};
use polyrate_gpu::{Limits, Options};

use super::costs::Probe;
use super::*;
use crate::{Engine, Output, Plan, Stream};

const CPU: TimeModel = TimeModel {
    per_call: 1e-6,
    per_value: 1e-10,
    per_multiply_add: 2e-11,
};
/// Slow to reach, and quick to compute.
const DISCRETE: TimeModel = TimeModel {
    per_call: 1e-4,
    per_value: 5e-10,
    per_multiply_add: 2e-13,
};
const FREE: TimeModel = TimeModel {
    per_call: 0.0,
    per_value: 0.0,
    per_multiply_add: 0.0,
};

/// An engine that believes that it has measured `gpu`.
fn engine_with(gpu: TimeModel, options: Options) -> Engine {
    let engine = Engine::builder().gpu_options(options).build().unwrap();
    let comparison = engine.backends.gpu.comparison(Precision::Single);
    comparison.set(Some(Comparison { cpu: CPU, gpu })).unwrap();
    engine
}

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

#[test]
fn the_gpu_gets_only_work_that_repays_its_transfers() {
    let engine = engine_with(DISCRETE, Options::default());
    assert_eq!(backend_of(&engine, &halve_with(100), 200_000), Backend::Gpu);
    assert_eq!(
        backend_of(&engine, &halve_with(100), 2000),
        Backend::Cpu,
        "the call costs more than it saves"
    );
    assert_eq!(
        backend_of(&engine, &halve_with(2), 200_000),
        Backend::Cpu,
        "the transfers cost more than they save"
    );
}

#[test]
fn clips_that_are_small_alone_go_to_the_gpu_together() {
    let engine = engine_with(DISCRETE, Options::default());
    let signal = loud(2000);
    let plan = Plan::new(&halve_with(100), signal.spec()).unwrap();
    for output in engine.execute_batch(&[(&plan, &signal); 100], &Control::new()) {
        assert_eq!(output.unwrap().backend, Backend::Gpu);
    }
}

#[test]
fn a_filter_that_the_cpu_runs_as_an_fft_is_not_charged_for_every_tap() {
    let twice_as_fast = TimeModel {
        per_multiply_add: CPU.per_multiply_add / 2.0,
        ..FREE
    };
    let engine = engine_with(twice_as_fast, Options::default());
    let quarter = Operation::new(Op::Resample).down(4);
    assert_eq!(
        backend_of(&engine, &quarter.clone().half_len(100), 20_000),
        Backend::Gpu
    );
    assert_eq!(
        backend_of(&engine, &quarter.quality(Quality::High), 20_000),
        Backend::Cpu
    );
}

#[test]
fn fitting_recovers_the_model_that_made_the_times() {
    let probe = |values: f64, direct: f64| Probe {
        load: Load {
            values,
            direct,
            spectral: direct,
        },
        seconds: DISCRETE.seconds(values, direct),
    };
    let fitted = TimeModel::fit(probe(0.0, 0.0), probe(7e6, 7e7), probe(7e6, 5e8));
    let error = fitted.seconds(1e9, 1e12) / DISCRETE.seconds(1e9, 1e12) - 1.0;
    assert!(error.abs() < 1e-9, "{fitted:?}");
}

#[test]
fn both_backends_can_be_measured() {
    for precision in Precision::ALL {
        let backends = Engine::new().backends;
        let Comparison { cpu, gpu } = backends
            .gpu
            .measure(&backends.cpu, precision, 4096)
            .unwrap();
        for model in [cpu, gpu] {
            assert!(
                model.per_call > 0.0 && model.seconds(1e6, 1e8).is_finite(),
                "{model:?}"
            );
        }
    }
}

#[test]
fn only_a_large_call_looks_for_a_gpu_and_a_software_adapter_is_never_opened() {
    let engine = Engine::new();
    let gpu = &engine.backends.gpu;
    let known = || gpu.comparison(Precision::Single).get().copied();
    let large_call = || backend_of(&engine, &halve_with(500), 1_100_000);

    large_call();
    assert_eq!(known(), None, "one such call does not repay measuring");

    *gpu.unmeasured_seconds.lock().unwrap() = WORTH_MEASURING_SECONDS;
    backend_of(&engine, &halve(), 20_000);
    assert_eq!(known(), None, "a small call never waits for it");

    let backend = large_call();
    if engine.adapters()[0].software {
        assert_eq!(known(), Some(None));
        assert_eq!(backend, Backend::Cpu);
        assert!(gpu.device.current().is_none());
    } else {
        assert!(matches!(known(), Some(Some(_))));
    }
}

#[test]
fn auto_finishes_on_the_cpu_when_the_device_is_destroyed_midway_and_then_reopens_it() {
    let limits = Limits {
        values: 2000,
        ..Limits::default()
    };
    let engine = engine_with(
        FREE,
        Options {
            limits,
            ..Options::default()
        },
    );
    let signal = loud(2_000_000);
    let plan = Plan::new(&halve(), signal.spec()).unwrap();
    let control = Control::new();

    let output = std::thread::scope(|scope| {
        let work = scope.spawn(|| engine.execute(&plan, &signal, &control));
        while control.progress() == 0.0 && !work.is_finished() {
            std::thread::sleep(Duration::from_micros(100));
        }
        engine.destroy_gpu();
        work.join().unwrap().unwrap()
    });

    assert_is_the_cpus(&output, &signal);
    assert_eq!(engine.fallbacks(), 1);
    assert_eq!(control.progress(), 1.0);
    assert_eq!(backend_of(&engine, &halve(), 999), Backend::Gpu);
}

#[test]
fn a_stream_goes_on_after_its_device_is_destroyed() {
    let engine = engine_with(FREE, Options::default());
    let mono = Spec::interleaved(Dtype::Float32, 0, 1).unwrap();
    let mut stream = Stream::new(&engine, &halve(), &mono).unwrap();
    let block = [0.5f32; 1000];

    stream.push::<f32, f32>(&block).unwrap();
    engine.destroy_gpu();
    let output = stream.push::<f32, f32>(&block).unwrap();

    assert_eq!(output.len(), 500);
    assert!(output.iter().all(|sample| (sample - 0.5).abs() < 1e-5));
    assert_eq!(engine.fallbacks(), 1);
}

#[test]
fn auto_survives_refused_allocations_and_stops_asking() {
    let options = Options {
        largest_buffer: Some(1 << 16),
        ..Options::default()
    };
    let engine = engine_with(FREE, options);
    let signal = loud(90_000);
    for fallbacks in [1, 2, 2] {
        assert_is_the_cpus(&engine.run(&halve(), &signal).unwrap(), &signal);
        assert_eq!(engine.fallbacks(), fallbacks);
    }
}

#[test]
fn asking_for_the_gpu_gets_its_fault_and_then_a_new_device() {
    let engine = Engine::builder().backend(Backend::Gpu).build().unwrap();
    engine.check().unwrap();
    engine.destroy_gpu();

    let error = engine.check().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Device);
    assert!(error.to_string().contains("try again"), "{error}");

    engine.check().unwrap();
    assert_eq!(engine.fallbacks(), 0);
}
