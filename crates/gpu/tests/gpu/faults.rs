//! Lost and hung devices, work that is dropped or wrong, refused allocations and cancelling.

use std::time::{Duration, Instant};

use polyrate_core::{Control, ErrorKind, Precision, Progress};
use polyrate_gpu::{CallingThread, FaultKind, FaultSwitch, Gpu, InjectedFault, Limits, Options};

use crate::case::{Case, resample};
use crate::devices::{TINY, assert_clean, open, open_with_limits};

/// 1.6 MB of input.
fn stereo_case() -> Case<f32> {
    Case::noise(&resample("up=2 down=3 quality=scipy"), [1, 200_000, 2])
}

#[test]
fn a_device_destroyed_between_runs_gives_an_error() {
    let gpu = open(Options::default());
    let case = stereo_case();
    case.check(&[&gpu]);

    gpu.destroy();
    let error = case.run::<f32>(&gpu).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Device);
    assert!(error.to_string().contains("lost"), "{error}");
    assert!(gpu.check().is_err());
    assert_clean(&gpu);
}

/// Runs `case` and checks its output, again and again until it fails.
fn run_until_error(gpu: &Gpu, case: &Case<f32>, expected: &[f64], control: &Control) -> ErrorKind {
    loop {
        match case.run_under::<f32>(gpu, control) {
            Ok(output) => case.assert_right(&output, expected),
            Err(error) => return error.kind(),
        }
    }
}

#[test]
fn a_device_destroyed_under_its_callers_never_gives_them_a_wrong_answer() {
    let case = stereo_case();
    let expected = case.expected();
    // Some twenty batches, so that the device can go at any point of a call.
    let limits = Limits {
        values: 20_000,
        ..Limits::default()
    };

    for progress_at_fault in [0.01, 0.4, 0.9] {
        let gpu = open_with_limits(limits);
        let control = Control::new();
        std::thread::scope(|scope| {
            let watched = scope.spawn(|| run_until_error(&gpu, &case, &expected, &control));
            let other = scope.spawn(|| run_until_error(&gpu, &case, &expected, &Control::new()));
            while control.progress() < progress_at_fault && !watched.is_finished() {
                std::thread::sleep(Duration::from_micros(200));
            }

            gpu.destroy();
            assert_eq!(watched.join().unwrap(), ErrorKind::Device);
            assert_eq!(other.join().unwrap(), ErrorKind::Device);
        });
        assert_clean(&gpu);
    }
}

#[test]
fn a_refused_allocation_gives_an_error() {
    let gpu = open(Options {
        largest_buffer: Some(1 << 20),
        ..Options::default()
    });
    let error = stereo_case().run::<f32>(&gpu).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Device);
    assert_clean(&gpu);
}

#[test]
fn cancelling_stops_the_work_and_leaves_the_device_usable() {
    let case = stereo_case();
    let control = Control::new();
    control.cancel();

    let mut output = case.destination::<f32>();
    let tasks = vec![case.task(&mut output)];
    let result = TINY.run(
        tasks,
        Precision::Single,
        &CallingThread,
        Progress::start(&control, 1),
    );
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(output.values.iter().all(|value| value.is_nan()));

    case.check(&[&TINY]);
}

/// A device that fails as `faults` says.
fn open_with_faults(faults: &FaultSwitch, timeout: Duration) -> Gpu {
    open(Options {
        faults: faults.clone(),
        timeout,
        ..Options::default()
    })
}

/// A short signal of the same shape for every `level`, so that one's results fit the other's.
fn constant_case(level: f64) -> Case<f32> {
    let operation = resample("up=2 down=3 quality=scipy");
    Case::from_fn(&operation, [1, 20_000, 3], |_| level)
}

#[test]
fn work_that_did_not_run_to_its_end_stores_no_sample() {
    for (fault, cause) in [
        (InjectedFault::DropSubmission, "dropped a submission"),
        (InjectedFault::DropUpload, "dropped a submission"),
        (InjectedFault::DropReadback, "dropped a submission"),
        (InjectedFault::SkipDispatches, "finished 0 of"),
        (InjectedFault::StopMidway, "workgroups"),
        (InjectedFault::Lost, "lost"),
    ] {
        let faults = FaultSwitch::default();
        let gpu = open_with_faults(&faults, Duration::MAX);
        let earlier = constant_case(0.25);
        earlier.assert_right(&earlier.run::<f32>(&gpu).unwrap(), &earlier.expected());

        faults.turn_on(fault);
        let case = constant_case(0.5);
        let mut output = case.destination::<f32>();
        let control = Control::new();
        let tasks = vec![case.task(&mut output)];
        let result = gpu.run(
            tasks,
            Precision::Single,
            &CallingThread,
            Progress::start(&control, 0),
        );

        let error = result.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Device, "{fault:?}");
        assert!(error.to_string().contains(cause), "{fault:?}: {error}");
        assert_eq!(gpu.fault(), Some(FaultKind::Failed), "{fault:?}");
        assert!(
            output.values.iter().all(|value| value.is_nan()),
            "{fault:?}"
        );
        assert_clean(&gpu);
    }
}

/// Runs `case` on a device that hangs, and cancels it after `patience`.
fn run_and_cancel(gpu: &Gpu, case: &Case<f32>, patience: Duration) -> ErrorKind {
    let control = Control::new();
    std::thread::scope(|scope| {
        let call = scope.spawn(|| case.run_under::<f32>(gpu, &control));
        std::thread::sleep(patience);
        control.cancel();
        call.join().unwrap().unwrap_err().kind()
    })
}

#[test]
fn coefficients_that_did_not_arrive_are_not_used() {
    let faults = FaultSwitch::default();
    let gpu = open_with_faults(&faults, Duration::MAX);

    faults.turn_on(InjectedFault::DropCoefficients);
    let case = constant_case(0.5);
    let error = case.run::<f32>(&gpu).unwrap_err();
    assert!(error.to_string().contains("coefficients"), "{error}");
    assert_clean(&gpu);
}

#[test]
fn sums_that_are_a_thousandth_too_large_are_found() {
    for parameters in ["up=2 down=3", "down=40", "input_rate=48000 rate=44101"] {
        let faults = FaultSwitch::default();
        faults.turn_on(InjectedFault::Miscompute);
        let gpu = open_with_faults(&faults, Duration::MAX);

        let operation = resample(&format!("{parameters} pad=edge"));
        let case = Case::<i16>::from_fn(&operation, [1, 8000, 2], |_| 1000.0);
        let error = case.run::<f32>(&gpu).unwrap_err();
        assert!(error.to_string().contains("wrong sum"), "{error}");
        assert_eq!(gpu.fault(), Some(FaultKind::WrongAnswer));
    }
}

#[test]
fn a_hung_device_times_out_for_all_its_callers_at_once() {
    let timeout = Duration::from_millis(300);
    let faults = FaultSwitch::default();
    faults.turn_on(InjectedFault::Hang);
    let gpu = open_with_faults(&faults, timeout);

    let case = constant_case(0.5);
    let start = Instant::now();
    let [first, second] = std::thread::scope(|scope| {
        let calls = [(); 2].map(|()| scope.spawn(|| case.run::<f32>(&gpu)));
        calls.map(|call| call.join().unwrap())
    });
    faults.turn_off();

    assert!(start.elapsed() >= timeout);
    assert_eq!(first, second);
    let error = first.unwrap_err();
    assert!(error.to_string().contains("answer in 300ms"), "{error}");
    assert_eq!(gpu.fault(), Some(FaultKind::Hung));
}

#[test]
fn a_call_that_waits_for_a_hung_device_can_be_cancelled() {
    let faults = FaultSwitch::default();
    faults.turn_on(InjectedFault::Hang);
    let gpu = open_with_faults(&faults, Duration::MAX);

    let case = constant_case(0.5);
    let outcome = run_and_cancel(&gpu, &case, Duration::from_millis(500));
    faults.turn_off();

    assert_eq!(outcome, ErrorKind::Cancelled);
    case.check(&[&gpu]);
}

#[test]
fn a_hang_is_found_even_if_no_call_waits_for_the_whole_time_out() {
    let faults = FaultSwitch::default();
    faults.turn_on(InjectedFault::Hang);
    let gpu = open_with_faults(&faults, Duration::from_secs(1));

    let case = constant_case(0.5);
    let mut outcomes = (0..200).map(|_| run_and_cancel(&gpu, &case, Duration::from_millis(50)));
    let found = outcomes.any(|outcome| outcome == ErrorKind::Device);
    faults.turn_off();

    assert!(found);
    assert_eq!(gpu.fault(), Some(FaultKind::Hung));
}
