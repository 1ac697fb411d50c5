//! `auto` with given costs, so that lavapipe can stand in for a fast GPU.

use polyrate_core::{Control, Dtype, Op, Operation, Quality, Signal, Spec};
use polyrate_gpu::{Limits, Options};

use super::*;
use crate::{Engine, Output, Plan, Stream};

const CPU: Cost = Cost {
    call: 1e-6,
    value: 1e-10,
    multiply_add: 2e-11,
};
/// Slow to reach, and quick to compute.
const DISCRETE: Cost = Cost {
    call: 1e-4,
    value: 5e-10,
    multiply_add: 2e-13,
};
const FREE: Cost = Cost {
    call: 0.0,
    value: 0.0,
    multiply_add: 0.0,
};

fn engine(gpu: Cost, options: Options) -> Engine {
    let engine = Engine::builder().gpu_options(options).build().unwrap();
    engine.0.choice.costs[Precision::Single as usize]
        .set(Some(Costs { cpu: CPU, gpu }))
        .unwrap();
    engine
}

/// It overshoots full scale, so that a sample counted twice shows in `clipped`.
fn loud(samples: usize) -> Signal<'static> {
    let square = (0..samples)
        .map(|n| if n % 14 < 7 { i16::MAX } else { i16::MIN })
        .collect();
    Signal::from_vec(
        Spec::interleaved(Dtype::Int16, samples, 1)
            .unwrap()
            .with_audio(true),
        square,
    )
    .unwrap()
}

fn halve() -> Operation {
    Operation::new(Op::Resample).down(2).quality(Quality::Scipy)
}

fn assert_is_the_cpus(output: &Output, signal: &Signal) {
    let expected = Engine::new()
        .run(&halve().backend(Backend::Cpu), signal)
        .unwrap();
    assert!(expected.clipped > 0);
    assert_eq!(
        (output.backend, output.clipped),
        (Backend::Cpu, expected.clipped)
    );
    assert!(output.signal.as_bytes() == expected.signal.as_bytes());
}

#[test]
fn the_gpu_gets_only_work_that_repays_its_transfers() {
    let engine = engine(DISCRETE, Options::default());
    let backend = |half_len, samples| {
        engine
            .run(
                &Operation::new(Op::Resample).down(2).half_len(half_len),
                &loud(samples),
            )
            .unwrap()
            .backend
    };
    assert_eq!(backend(100, 200_000), Backend::Gpu);
    assert_eq!(
        backend(100, 2000),
        Backend::Cpu,
        "the call costs more than it saves"
    );
    assert_eq!(
        backend(2, 200_000),
        Backend::Cpu,
        "the transfers cost more than they save"
    );
}

#[test]
fn clips_that_are_small_alone_go_to_the_gpu_together() {
    let (engine, signal) = (engine(DISCRETE, Options::default()), loud(2000));
    let plan = Plan::new(
        &Operation::new(Op::Resample).down(2).half_len(100),
        signal.spec(),
    )
    .unwrap();
    let outputs = engine.execute_batch(&[(&plan, &signal); 100], &Control::new());
    assert!(
        outputs
            .into_iter()
            .all(|output| output.unwrap().backend == Backend::Gpu)
    );
}

#[test]
fn a_filter_that_the_cpu_runs_as_an_fft_is_not_charged_for_every_tap() {
    let engine = engine(
        Cost {
            multiply_add: CPU.multiply_add / 2.0,
            ..FREE
        },
        Options::default(),
    );
    let backend = |operation: Operation| {
        engine
            .run(&operation.down(4), &loud(20_000))
            .unwrap()
            .backend
    };
    assert_eq!(
        backend(Operation::new(Op::Resample).half_len(100)),
        Backend::Gpu
    );
    assert_eq!(
        backend(Operation::new(Op::Resample).quality(Quality::High)),
        Backend::Cpu
    );
}

#[test]
fn fitting_recovers_the_cost_that_made_the_times() {
    let probe = |values: f64, direct: f64| {
        (
            Load {
                values,
                direct,
                spectral: direct,
            },
            DISCRETE.of(values, direct),
        )
    };
    let fitted = Cost::fit([probe(0.0, 0.0), probe(7e6, 7e7), probe(7e6, 5e8)]);
    assert!(
        (fitted.of(1e9, 1e12) / DISCRETE.of(1e9, 1e12) - 1.0).abs() < 1e-9,
        "{fitted:?}"
    );
}

#[test]
fn both_backends_can_be_measured() {
    for precision in [Precision::Single, Precision::Double] {
        let Costs { cpu, gpu } = Engine::new().0.measure(precision, 4096).unwrap();
        assert!(
            [cpu, gpu]
                .iter()
                .all(|cost| cost.call > 0.0 && cost.of(1e6, 1e8).is_finite()),
            "{cpu:?} {gpu:?}"
        );
    }
}

#[test]
fn only_a_large_call_looks_for_a_gpu_and_a_software_adapter_is_never_opened() {
    let engine = Engine::new();
    let known = || {
        engine.0.choice.costs[Precision::Single as usize]
            .get()
            .copied()
    };
    let large = || {
        engine
            .run(
                &Operation::new(Op::Resample).down(2).half_len(500),
                &loud(1_100_000),
            )
            .unwrap()
    };
    large();
    assert_eq!(known(), None, "one such call does not repay measuring");
    *engine.0.choice.unmeasured.lock().unwrap() = WORTHWHILE;
    engine.run(&halve(), &loud(20_000)).unwrap();
    assert_eq!(known(), None);
    let backend = large().backend;
    if engine.adapters()[0].software {
        assert_eq!((known(), backend), (Some(None), Backend::Cpu));
        assert!(engine.0.device.current().is_none());
    } else {
        assert!(known().is_some_and(|costs| costs.is_some()));
    }
}

#[test]
fn auto_finishes_on_the_cpu_when_the_device_is_destroyed_midway_and_then_reopens_it() {
    let limits = Limits {
        values: 2000,
        ..Limits::default()
    };
    let (engine, signal, control) = (
        engine(
            FREE,
            Options {
                limits,
                ..Options::default()
            },
        ),
        loud(2_000_000),
        Control::new(),
    );
    let plan = Plan::new(&halve(), signal.spec()).unwrap();
    let output = std::thread::scope(|scope| {
        let work = scope.spawn(|| engine.execute(&plan, &signal, &control));
        while control.progress() == 0.0 && !work.is_finished() {
            std::thread::sleep(Duration::from_micros(100));
        }
        engine.destroy_gpu();
        work.join().unwrap().unwrap()
    });
    assert_is_the_cpus(&output, &signal);
    assert_eq!((engine.fallbacks(), control.progress()), (1, 1.0));
    assert_eq!(
        engine.run(&halve(), &loud(999)).unwrap().backend,
        Backend::Gpu
    );
}

#[test]
fn a_stream_goes_on_after_its_device_is_destroyed() {
    let (engine, block) = (engine(FREE, Options::default()), [0.5f32; 1000]);
    let mut stream = Stream::new(
        &engine,
        &halve(),
        &Spec::interleaved(Dtype::Float32, 0, 1).unwrap(),
    )
    .unwrap();
    stream.push::<f32, f32>(&block).unwrap();
    engine.destroy_gpu();
    let output = stream.push::<f32, f32>(&block).unwrap();
    assert!(output.len() == 500 && output.iter().all(|y| (y - 0.5).abs() < 1e-5));
    assert_eq!(engine.fallbacks(), 1);
}

#[test]
fn auto_survives_refused_allocations_and_stops_asking() {
    let (engine, signal) = (
        engine(
            FREE,
            Options {
                largest_buffer: Some(1 << 16),
                ..Options::default()
            },
        ),
        loud(90_000),
    );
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
    assert!(
        error.kind() == ErrorKind::Device && error.to_string().contains("try again"),
        "{error}"
    );
    engine.check().unwrap();
    assert_eq!(engine.fallbacks(), 0);
}
