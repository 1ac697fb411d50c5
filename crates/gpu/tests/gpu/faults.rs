//! Lost devices, refused allocations and cancelling.

use std::time::Duration;

use polyrate_core::{Control, ErrorKind, Precision, Progress};
use polyrate_gpu::{Gpu, Limits, Options};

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
    let result = TINY.run(tasks, Precision::Single, Progress::start(&control, 1));
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(output.values.iter().all(|value| value.is_nan()));

    case.check(&[&TINY]);
}
