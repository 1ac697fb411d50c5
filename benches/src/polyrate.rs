//! polyrate, called as a Rust user calls it.

use std::ffi::{CStr, c_char};

use polyrate::{Control, Engine, Operation, Plan, Signal};

use crate::clips::{ClipView, Outputs, borrow};

/// An engine, and the operation to time on it.
pub struct Contender {
    engine: Engine,
    operation: Operation,
}

/// Reads `OP name=value …`, where `threads` and `simd` go to the engine. The result is null if the
/// machine lacks that instruction set.
///
/// # Safety
/// `settings` must be a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polyrate_new(settings: *const c_char) -> Option<Box<Contender>> {
    // SAFETY: the caller's promise.
    let settings = unsafe { CStr::from_ptr(settings) };
    let mut words = settings.to_str().unwrap().split(' ');

    let mut builder = Engine::builder();
    let mut operation = Operation::new(words.next().unwrap().parse().unwrap());
    for word in words {
        let (name, value) = word.split_once('=').unwrap();
        match name {
            "threads" => builder = builder.threads(value.parse().unwrap()),
            "simd" => builder = builder.simd(value),
            _ => operation.set(name, value).unwrap(),
        }
    }

    let engine = builder.build().ok()?;
    Some(Box::new(Contender { engine, operation }))
}

/// Frees what [`polyrate_new`] made.
#[unsafe(no_mangle)]
pub extern "C" fn polyrate_free(contender: Box<Contender>) {
    drop(contender);
}

/// Plans every clip, and runs them as one batch.
///
/// # Safety
/// `clips` must point to `count` clips.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polyrate_run(
    contender: &Contender,
    clips: *const ClipView,
    count: usize,
    channels: usize,
    planar: bool,
) -> Box<Outputs> {
    // SAFETY: the caller's promise.
    let clips = unsafe { borrow(clips, count) };

    let mut signals = Vec::with_capacity(count);
    let mut plans = Vec::with_capacity(count);
    for clip in clips {
        let signal = if planar {
            Signal::planar(clip, channels).unwrap()
        } else {
            Signal::interleaved(clip, channels).unwrap()
        };
        plans.push(Plan::new(&contender.operation, signal.spec()).unwrap());
        signals.push(signal);
    }

    let batch: Vec<_> = plans.iter().zip(&signals).collect();
    let mut outputs = Vec::with_capacity(count);
    for result in contender.engine.execute_batch(&batch, &Control::new()) {
        outputs.push(result.unwrap().signal.into_vec().unwrap());
    }
    Box::new(Outputs { clips: outputs })
}
