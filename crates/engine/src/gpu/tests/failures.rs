//! Devices that are lost, drop work, miscalculate or hang.

use std::time::Instant;

use polyrate_gpu::{FaultSwitch, InjectedFault, Limits};

use super::*;
use crate::EngineBuilder;

#[test]
fn auto_finishes_on_the_cpu_when_the_device_is_destroyed_midway_and_then_reopens_it() {
    let limits = Limits {
        values: 20_000,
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
    assert_eq!(backend_of(&engine, &halve(), MEDIUM_SAMPLES), Backend::Gpu);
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
    let engine = unchecked_engine_with(FREE, options);
    let signal = loud(MEDIUM_SAMPLES);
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

fn options_with(faults: &FaultSwitch) -> Options {
    Options {
        faults: faults.clone(),
        ..Options::default()
    }
}

fn gpu_engine(options: Options) -> EngineBuilder {
    Engine::builder().backend(Backend::Gpu).gpu_options(options)
}

/// Waits until the driver has answered again.
fn await_recovery(engine: &Engine) {
    let start = Instant::now();
    while engine.gpu_status().hung {
        assert!(start.elapsed() < Duration::from_secs(60), "it still hangs");
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[test]
fn auto_finishes_dropped_work_on_the_cpu_and_does_not_give_the_gpu_up() {
    for fault in [
        InjectedFault::DropSubmission,
        InjectedFault::SkipDispatches,
        InjectedFault::StopMidway,
        InjectedFault::Lost,
    ] {
        let faults = FaultSwitch::default();
        let engine = engine_with(FREE, options_with(&faults));
        let signal = loud(9000);
        assert_eq!(engine.run(&halve(), &signal).unwrap().backend, Backend::Gpu);

        faults.turn_on(fault);
        assert_is_the_cpus(&engine.run(&halve(), &signal).unwrap(), &signal);
        assert_eq!(engine.fallbacks(), 1, "{fault:?}");
        assert!(!engine.gpu_status().distrusted, "{fault:?}");
    }
}

#[test]
fn auto_never_uses_a_gpu_again_that_was_wrong_at_first_or_later() {
    // The self-check finds the first, and the check of a few outputs the second.
    for make_engine in [unchecked_engine_with, engine_with] {
        let faults = FaultSwitch::default();
        let engine = make_engine(FREE, options_with(&faults));

        // A constant, since a sum that is clipped or near zero would hide the error.
        let constant = vec![0.5f32; MEDIUM_SAMPLES];
        let signal = Signal::interleaved(&constant, 1).unwrap();
        let expected = Engine::new().run(&halve().backend(Backend::Cpu), &signal);

        faults.turn_on(InjectedFault::Miscompute);
        let output = engine.run(&halve(), &signal).unwrap();
        assert_eq!(output.backend, Backend::Cpu);
        assert!(output.signal.as_bytes() == expected.unwrap().signal.as_bytes());
        assert!(engine.gpu_status().distrusted);

        faults.turn_off();
        let on_gpu = halve().backend(Backend::Gpu);
        assert_eq!(backend_of(&engine, &on_gpu, 999), Backend::Gpu);
        assert_eq!(backend_of(&engine, &halve(), MEDIUM_SAMPLES), Backend::Cpu);
        assert_eq!(engine.fallbacks(), 1);
    }
}

#[test]
fn a_hung_gpu_costs_one_time_out_and_one_device_and_then_recovers() {
    let faults = FaultSwitch::default();
    let builder = gpu_engine(options_with(&faults)).gpu_timeout(Duration::from_secs(1));
    let engine = builder.build().unwrap();
    let hung_device = Arc::downgrade(&engine.backends.gpu.device.open().unwrap());

    faults.turn_on(InjectedFault::Hang);
    let error = engine.check().unwrap_err();
    assert!(
        error.to_string().contains("did not answer in 1s"),
        "{error}"
    );
    assert!(engine.gpu_status().hung);
    assert!(hung_device.upgrade().is_none());

    // A call that opened another device would time out on it, and say so.
    for _ in 0..3 {
        assert_eq!(engine.check(), Err(unresponsive()));
    }
    let on_cpu = halve().backend(Backend::Cpu);
    assert_eq!(backend_of(&engine, &on_cpu, 999), Backend::Cpu);

    faults.turn_off();
    await_recovery(&engine);
    engine.backends.gpu.device.open().unwrap();
}

#[test]
fn auto_finishes_on_the_cpu_when_the_gpu_hangs_and_the_engine_can_be_dropped() {
    let faults = FaultSwitch::default();
    let options = Options {
        timeout: Duration::from_millis(100),
        ..options_with(&faults)
    };
    let engine = engine_with(FREE, options);
    let signal = loud(MEDIUM_SAMPLES);

    // The fault stays on, so anything that waits for the device waits for ever.
    faults.turn_on(InjectedFault::Hang);
    for fallbacks in [1, 2, 2] {
        assert_is_the_cpus(&engine.run(&halve(), &signal).unwrap(), &signal);
        assert_eq!(engine.fallbacks(), fallbacks);
    }
    drop(engine);
}

#[test]
fn a_driver_that_hangs_in_listing_and_opening_holds_nobody_up() {
    let faults = FaultSwitch::default();
    let options = Options {
        driver_timeout: Duration::from_millis(100),
        ..options_with(&faults)
    };
    let engine = gpu_engine(options).build().unwrap();

    faults.turn_on(InjectedFault::HangInDriver);
    assert_eq!(engine.adapters(), []);
    assert_eq!(engine.check(), Err(unresponsive()));
    assert!(engine.gpu_status().hung);

    let gpu = &engine.backends.gpu;
    gpu.add_unmeasured(Precision::Single, WORTH_MEASURING);
    let auto = halve().backend(Backend::Auto);
    assert_eq!(backend_of(&engine, &auto, MEDIUM_SAMPLES), Backend::Cpu);
    let experience = gpu.experience(Precision::Single);
    assert!(experience.get().is_none(), "it may look again");

    faults.turn_off();
    await_recovery(&engine);
    engine.check().unwrap();
    while engine.adapters().is_empty() {
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[test]
fn a_time_out_of_zero_is_refused() {
    let error = Engine::builder()
        .gpu_timeout(Duration::ZERO)
        .build()
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Parameter);
}
