//! When `auto` measures, and what it then gives to the GPU.

use super::*;
use crate::execution::Execution;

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
fn both_backends_can_be_measured() {
    for precision in Precision::ALL {
        let backends = Engine::new().backends;
        let device = backends.gpu.device.open().unwrap();
        if precision == Precision::Double && !device.gpu().adapter().float64 {
            continue;
        }
        let measured = probes::measure(device.gpu(), &backends.cpu, precision, 4096).unwrap();
        assert!(measured.per_staged_byte.is_normal(), "{measured:?}");
        for model in [measured.cpu, measured.gpu] {
            assert!(
                model.per_call > 0.0 && model.working_seconds(1e6, 1e8).is_finite(),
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

    let known = gpu.experience(Precision::Single).get().unwrap();
    assert_eq!(known.is_none(), engine.adapters()[0].software);
    assert_eq!(gpu.device.current().is_none(), known.is_none());
    assert_eq!(
        engine.gpu_status().adapter.as_ref(),
        engine.adapters().first()
    );
}

#[test]
fn on_a_machine_that_shows_no_gpu_small_calls_and_streams_count_as_work_but_load_no_driver() {
    let engine = Engine::new();
    let gpu = &engine.backends.gpu;
    gpu.may_have_gpu.set(false).unwrap();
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
fn a_stream_of_large_blocks_looks_for_a_gpu_and_one_of_small_blocks_never_waits() {
    let engine = Engine::new();
    let gpu = &engine.backends.gpu;
    gpu.may_have_gpu.set(true).unwrap();
    gpu.add_unmeasured(Precision::Single, WORTH_MEASURING);

    push_one_block(&engine, 48_000);
    assert_eq!(engine.gpu_status(), GpuStatus::default());
    push_one_block(&engine, 500_000);
    assert!(engine.gpu_status().searched);
}

#[test]
fn real_calls_take_the_work_away_from_a_gpu_that_was_measured_too_fast() {
    // A software adapter takes far more than 10 µs. The CPU is believed to take 0.6 ms.
    let too_good = TimeModel {
        per_call: 1e-5,
        ..FREE
    };
    let engine = engine_with(too_good, Options::default());
    let Some(Some(experience)) = engine.backends.gpu.experience(Precision::Single).get() else {
        panic!("it has been measured");
    };
    let signal = loud(1_000_000);
    let plan = Plan::new(&halve(), signal.spec()).unwrap();
    let mut execution =
        Execution::new(&plan.data, &signal, &engine.backends.cpu, &Control::new()).unwrap();
    let load = Load::of(&execution.restart());

    assert_eq!(experience.choose(load), Choice::Gpu);
    let has_learnt = (0..30).any(|_| {
        engine.run(&halve(), &signal).unwrap();
        experience.choose(load) != Choice::Gpu
    });
    // A real GPU may well keep the work.
    assert!(has_learnt || !engine.adapters()[0].software);
}

#[test]
fn a_device_gets_no_work_before_a_medium_call_has_checked_it() {
    let engine = unchecked_engine_with(FREE, Options::default());
    engine.backends.gpu.may_have_gpu.set(false).unwrap();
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
