//! When `auto` measures, and what it then gives to the GPU.

use super::*;
use crate::gpu::costs::Probe;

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
        let device = backends.gpu.device.open().unwrap();
        if precision == Precision::Double && !device.gpu().adapter().float64 {
            continue;
        }
        let Comparison { cpu, gpu } = measure(&device, &backends.cpu, precision, 4096).unwrap();
        for model in [cpu, gpu] {
            assert!(
                model.per_call > 0.0 && model.seconds(1e6, 1e8).is_finite(),
                "{model:?}"
            );
        }
    }
}

fn push_one_block(engine: &Engine, samples: usize) -> Backend {
    let signal = loud(samples);
    let mut stream = Stream::new(engine, &halve(), signal.spec()).unwrap();
    stream.push_bytes(signal.as_bytes()).unwrap();
    stream.backend()
}

#[test]
fn a_steady_load_of_medium_calls_looks_for_a_gpu_and_a_software_adapter_is_never_opened() {
    let engine = Engine::new();
    let gpu = &engine.backends.gpu;
    // Each is a nominal 2.6 ms.
    let signal = loud(250_000);
    let mut calls = 0;
    while !engine.gpu_status().searched {
        engine.run(&halve_with(500), &signal).unwrap();
        calls += 1;
        assert!(calls < 250, "it never looks");
    }
    assert!(calls > 150, "{calls} calls do not repay measuring");

    let known = gpu.comparison(Precision::Single).get().unwrap();
    assert_eq!(known.is_none(), engine.adapters()[0].software);
    assert_eq!(gpu.device.current().is_none(), known.is_none());
    assert_eq!(
        engine.gpu_status().adapter.as_ref(),
        engine.adapters().first()
    );
}

#[test]
fn tiny_calls_and_streams_count_as_work_but_never_wait_for_the_measuring() {
    let engine = Engine::new();
    let gpu = &engine.backends.gpu;
    let work = || gpu.add_unmeasured(Precision::Single, Duration::ZERO);
    gpu.add_unmeasured(Precision::Single, WORTH_MEASURING);

    backend_of(&engine, &halve(), 20_000);
    let after_tiny_call = work();
    assert!(after_tiny_call > WORTH_MEASURING);
    push_one_block(&engine, MEDIUM_SAMPLES);
    assert!(work() > after_tiny_call + MEDIUM_CALL);
    assert_eq!(engine.gpu_status(), GpuStatus::default());

    backend_of(&engine, &halve(), MEDIUM_SAMPLES);
    assert!(engine.gpu_status().searched);
}

#[test]
fn a_device_gets_no_work_before_a_medium_call_has_checked_it() {
    let engine = unchecked_engine_with(FREE, Options::default());
    // A call that asks for the GPU opens it without a check.
    backend_of(&engine, &halve().backend(Backend::Gpu), 999);
    assert_eq!(backend_of(&engine, &halve(), 999), Backend::Cpu);
    assert_eq!(push_one_block(&engine, MEDIUM_SAMPLES), Backend::Cpu);

    assert_eq!(backend_of(&engine, &halve(), MEDIUM_SAMPLES), Backend::Gpu);
    assert_eq!(backend_of(&engine, &halve(), 999), Backend::Gpu);
    assert_eq!(push_one_block(&engine, 999), Backend::Gpu);

    let device = engine.backends.gpu.device.current().unwrap();
    assert!(!device.has_passed(Precision::Double));
}
