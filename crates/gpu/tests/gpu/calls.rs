//! Ways to call a device: with many clips, from many threads, and under the profiler.

use polyrate_core::{Control, Precision, Progress};
use polyrate_gpu::CallingThread;

use crate::case::{Case, Destination, resample};
use crate::devices::{TINY, USUAL, assert_clean};
use crate::random::Lcg;

#[test]
fn clips_of_any_length_and_rate_run_together() {
    let operations = [
        resample("up=160 down=441 quality=scipy"),
        resample("up=2 quality=fast"),
    ];
    let mut random = Lcg::new(4);
    let mut clips = Vec::new();
    for _ in 0..1500 {
        let operation = random.pick(&operations);
        let samples = random.below(500);
        let channels = 1 + random.below(2);
        clips.push(Case::<i16>::scaled_noise(
            operation,
            [1, samples, channels],
            3e4,
        ));
    }

    let mut outputs: Vec<Destination<f32>> = clips.iter().map(Case::destination).collect();
    let mut tasks = Vec::new();
    for (clip, output) in clips.iter().zip(&mut outputs) {
        tasks.push(clip.task(output));
    }
    let control = Control::new();
    let progress = Progress::start(&control, 0);
    USUAL
        .run(tasks, Precision::Single, &CallingThread, progress)
        .unwrap();

    for (clip, output) in clips.iter().zip(outputs) {
        clip.assert_right(&output.finish(), &clip.expected());
    }
    assert_clean(&USUAL);
}

#[test]
fn clips_of_different_integer_types_run_together() {
    let operation = resample("up=2 down=3 quality=scipy");
    let shape = [1, 30_001, 1];
    let narrow = Case::<i8>::scaled_noise(&operation, shape, 127.0);
    let wide = Case::<i32>::scaled_noise(&operation, shape, 2e9);

    let mut narrow_output = narrow.destination::<f32>();
    let mut wide_output = wide.destination::<f32>();
    let tasks = vec![narrow.task(&mut narrow_output), wide.task(&mut wide_output)];
    let control = Control::new();
    let progress = Progress::start(&control, 0);
    USUAL
        .run(tasks, Precision::Single, &CallingThread, progress)
        .unwrap();

    narrow.assert_right(&narrow_output.finish(), &narrow.expected());
    wide.assert_right(&wide_output.finish(), &wide.expected());
    assert_clean(&USUAL);
}

#[test]
fn threads_share_a_device() {
    std::thread::scope(|scope| {
        for up in 2..8 {
            let operation = resample(&format!("up={up} down=5 quality=scipy"));
            let case = Case::noise(&operation, [2, 9000, up]);
            scope.spawn(move || case.check(&[&TINY]));
        }
    });
}

#[test]
fn profiling_gives_the_same_output_and_times_each_step() {
    let case = Case::noise(&resample("up=2 down=3"), [2, 9000, 2]);
    let mut output = case.destination::<f32>();
    let tasks = vec![case.task(&mut output)];
    let control = Control::new();
    let progress = Progress::start(&control, 0);
    let timing = TINY
        .profile(tasks, Precision::Single, &CallingThread, progress)
        .unwrap();

    case.assert_right(&output.finish(), &case.expected());
    for time in [
        timing.prepare,
        timing.upload,
        timing.kernel,
        timing.download,
        timing.deliver,
    ] {
        assert!(!time.is_zero(), "{timing:?}");
    }
    assert_clean(&TINY);
}
