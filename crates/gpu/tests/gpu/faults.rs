//! Lost devices, refused allocations and cancelling.

use polyrate_core::{Control, ErrorKind, Precision, Progress};
use polyrate_gpu::{Limits, Options};

use crate::case::{Case, TINY, resample};
use crate::validation::{assert_clean, open};

fn case() -> Case<f32> {
    Case::noise(&resample("up=2 down=3 quality=scipy"), [1, 200_000, 2], 1.0)
}

#[test]
fn a_device_destroyed_between_runs_gives_an_error() {
    let (gpu, case) = (open(Options::default()), case());
    case.check(&[&gpu]);
    gpu.destroy();
    let error = case.run::<f32>(&gpu).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Device);
    assert!(
        error.to_string().contains("lost") && gpu.check().is_err(),
        "{error}"
    );
    assert_clean(&gpu);
}

#[test]
fn a_device_destroyed_under_its_callers_never_gives_them_a_wrong_answer() {
    let (case, limits) = (
        case(),
        Limits {
            values: 20_000,
            ..Limits::default()
        },
    );
    let expected = case.expected();
    for share in [0.01, 0.4, 0.9] {
        let (gpu, control) = (
            open(Options {
                limits,
                ..Options::default()
            }),
            Control::new(),
        );
        let work = |control: &Control| loop {
            let mut output = case.blank::<f32>();
            match gpu.run(
                vec![case.job(&mut output)],
                Precision::Single,
                Progress::start(control, expected.len()),
            ) {
                Ok(()) => case.assert_right(&output, &expected),
                Err(error) => return error.kind(),
            }
        };
        std::thread::scope(|scope| {
            let callers = [
                scope.spawn(|| work(&control)),
                scope.spawn(|| work(&Control::new())),
            ];
            while control.progress() < share && !callers[0].is_finished() {
                std::thread::sleep(std::time::Duration::from_micros(200));
            }
            gpu.destroy();
            assert_eq!(
                callers.map(|caller| caller.join().unwrap()),
                [ErrorKind::Device; 2]
            );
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
    assert_eq!(
        case().run::<f32>(&gpu).unwrap_err().kind(),
        ErrorKind::Device
    );
    assert_clean(&gpu);
}

#[test]
fn cancelling_stops_the_work_and_leaves_the_device_usable() {
    let (case, control) = (case(), Control::new());
    control.cancel();
    let mut output = case.blank::<f32>();
    let error = TINY
        .run(
            vec![case.job(&mut output)],
            Precision::Single,
            Progress::start(&control, 1),
        )
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert!(output.iter().all(|value| value.is_nan()));
    case.check(&[&TINY]);
}
