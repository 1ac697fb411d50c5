//! What `peers/native.py` loads. A wrong argument is a fault of the benchmark, so it aborts.

mod peak;

use std::ffi::{CStr, c_char};

use polyrate::{Control, Engine, Operation, Plan, Signal};
use rubato::audioadapter_buffers::direct::SequentialSlice;
use rubato::{Fft, FixedSync, Resampler, WindowFunction};

/// Samples that Python owns.
#[repr(C)]
pub struct Clip {
    values: *const f32,
    count: usize,
}

/// Outputs that Rust owns.
pub struct Outputs(Vec<Vec<f32>>);

/// An engine and an operation.
pub struct Polyrate(Engine, Operation);

/// # Safety
/// `clips` must point to `count` clips that outlive the result.
unsafe fn borrow<'a>(clips: *const Clip, count: usize) -> impl Iterator<Item = &'a [f32]> {
    // SAFETY: the caller's promise.
    unsafe {
        std::slice::from_raw_parts(clips, count)
            .iter()
            .map(|clip| std::slice::from_raw_parts(clip.values, clip.count))
    }
}

/// Reads `OP name=value …`, where `threads` and `simd` go to the engine. Null if the machine cannot do it.
///
/// # Safety
/// `settings` must be a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polyrate_new(settings: *const c_char) -> Option<Box<Polyrate>> {
    // SAFETY: the caller's promise.
    let mut words = unsafe { CStr::from_ptr(settings) }
        .to_str()
        .unwrap()
        .split(' ');
    let (mut engine, mut operation) = (
        Engine::builder(),
        Operation::new(words.next().unwrap().parse().unwrap()),
    );
    for (name, value) in words.map(|word| word.split_once('=').unwrap()) {
        match name {
            "threads" => engine = engine.threads(value.parse().unwrap()),
            "simd" => engine = engine.simd(value),
            _ => operation.set(name, value).unwrap(),
        }
    }
    Some(Box::new(Polyrate(engine.build().ok()?, operation)))
}

/// Frees an engine.
#[unsafe(no_mangle)]
pub extern "C" fn polyrate_free(_: Box<Polyrate>) {}

/// Plans and runs every clip, as one batch.
///
/// # Safety
/// `clips` must point to `count` clips.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polyrate_run(
    this: &Polyrate,
    clips: *const Clip,
    count: usize,
    channels: usize,
    planar: bool,
) -> Box<Outputs> {
    let signal = if planar {
        Signal::planar
    } else {
        Signal::interleaved
    };
    // SAFETY: the caller's promise.
    let signals: Vec<_> = unsafe { borrow(clips, count) }
        .map(|clip| signal(clip, channels).unwrap())
        .collect();
    let plans: Vec<_> = signals
        .iter()
        .map(|signal| Plan::new(&this.1, signal.spec()).unwrap())
        .collect();
    let outputs = this.0.execute_batch(
        &plans.iter().zip(&signals).collect::<Vec<_>>(),
        &Control::new(),
    );
    Box::new(Outputs(
        outputs
            .into_iter()
            .map(|output| output.unwrap().signal.into_vec().unwrap())
            .collect(),
    ))
}

/// rubato's FFT resampler for one channel, with blocks of at least `block` input samples.
#[unsafe(no_mangle)]
pub extern "C" fn rubato_new(input_rate: usize, rate: usize, block: usize) -> Box<Fft<f32>> {
    Box::new(
        Fft::new_custom(
            input_rate,
            rate,
            block,
            1,
            1,
            WindowFunction::BlackmanHarris2,
            FixedSync::Both,
        )
        .unwrap(),
    )
}

/// Runs every clip, which is one channel.
///
/// # Safety
/// `clips` must point to `count` clips.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rubato_run(
    this: &mut Fft<f32>,
    clips: *const Clip,
    count: usize,
) -> Box<Outputs> {
    let run = |clip: &[f32]| {
        this.process_all(
            &SequentialSlice::new(clip, 1, clip.len()).unwrap(),
            clip.len(),
            None,
        )
        .unwrap()
        .take_data()
    };
    // SAFETY: the caller's promise.
    Box::new(Outputs(unsafe { borrow(clips, count) }.map(run).collect()))
}

/// One of the outputs.
#[unsafe(no_mangle)]
pub extern "C" fn outputs_get(outputs: &Outputs, index: usize) -> Clip {
    Clip {
        values: outputs.0[index].as_ptr(),
        count: outputs.0[index].len(),
    }
}

/// Frees them.
#[unsafe(no_mangle)]
pub extern "C" fn outputs_free(_: Box<Outputs>) {}
