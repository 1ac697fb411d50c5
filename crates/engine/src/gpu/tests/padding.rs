//! Padding that only the host can do right.

use polyrate_core::Pad;
use polyrate_gpu::Limits;

use super::*;

fn on_gpu(limits: Limits, operation: &Operation, signal: &Signal) -> Vec<f32> {
    let options = Options {
        limits,
        ..Options::default()
    };
    let builder = Engine::builder().backend(Backend::Gpu).gpu_options(options);
    let output = builder.build().unwrap().run(operation, signal).unwrap();
    output.signal.into_vec().unwrap()
}

#[test]
fn a_level_that_was_taken_out_is_put_back_after_a_cascade_that_is_split() {
    let limits = Limits {
        values: 6000,
        ..Limits::default()
    };
    let samples = [5.0f32; 20_000];
    let signal = Signal::interleaved(&samples, 1).unwrap();
    for pad in [Pad::Mean, Pad::Median, Pad::Minimum, Pad::Maximum] {
        let operation = Operation::new(Op::Resample).down(200).pad(pad);
        assert_eq!(on_gpu(limits, &operation, &signal), [5.0; 100], "{pad}");
    }
}

#[test]
fn the_slope_at_an_end_is_that_of_the_integers_and_not_of_their_nearest_floats() {
    // As `f32` these are 128 apart. The first output is the sample 999 steps before them.
    let level = (1 << 30) + 64;
    let samples: Vec<i32> = (0..2000).map(|n| level + n % 2).collect();
    let mut taps = vec![0.0; 1000];
    taps[999] = 1.0;
    let operation = Operation::new(Op::Upfirdn).taps(taps).pad(Pad::Smooth);

    let signal = Signal::interleaved(&samples, 1).unwrap();
    let output = on_gpu(Limits::default(), &operation.dtype(Dtype::Float32), &signal);
    assert_eq!(output[0], (level - 999) as f32);
}
