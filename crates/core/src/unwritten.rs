//! Room for an output that has not been cleared.
//!
//! Every sample of an output is written, so clearing it first is a wasted pass over memory, and
//! one that a single thread makes while the others wait.

use std::mem::MaybeUninit;

use crate::signal::{Storage, alignment, out_of_memory};
use crate::{Result, Signal, Spec};

/// The memory of a signal that is still to be computed.
pub struct Unwritten {
    spec: Spec,
    /// Empty, with capacity for the samples.
    storage: Storage<'static>,
}

fn room<W>(bytes: usize) -> Option<Vec<W>> {
    let mut words = Vec::new();
    words
        .try_reserve_exact(bytes / size_of::<W>())
        .ok()
        .map(|()| words)
}

macro_rules! with_words {
    ($storage:expr, $words:ident => $body:expr) => {
        match $storage {
            Storage::Borrowed(_) => unreachable!("the room is owned"),
            Storage::One($words) => $body,
            Storage::Two($words) => $body,
            Storage::Four($words) => $body,
            Storage::Eight($words) => $body,
        }
    };
}

impl Unwritten {
    /// Room for `spec`. Memory that cannot be had is an error, not an abort.
    pub fn new(spec: Spec) -> Result<Self> {
        let storage = match alignment(spec.dtype) {
            1 => room(spec.bytes()).map(Storage::One),
            2 => room(spec.bytes()).map(Storage::Two),
            4 => room(spec.bytes()).map(Storage::Four),
            _ => room(spec.bytes()).map(Storage::Eight),
        };
        let mut unwritten = Self {
            storage: storage.ok_or_else(|| out_of_memory(&spec))?,
            spec,
        };
        if cfg!(debug_assertions) {
            // NaN, so that any test shows a sample that a backend has missed.
            unwritten.bytes().fill(MaybeUninit::new(0xff));
        }
        Ok(unwritten)
    }

    /// The memory, aligned for the samples.
    pub fn bytes(&mut self) -> &mut [MaybeUninit<u8>] {
        let first = with_words!(&mut self.storage, words => words.as_mut_ptr().cast());
        // SAFETY: the capacity holds this many bytes, and they need not be initialised.
        unsafe { std::slice::from_raw_parts_mut(first, self.spec.bytes()) }
    }

    /// The memory, cleared after all.
    pub fn zeroed(&mut self) -> &mut [u8] {
        let bytes = self.bytes();
        bytes.fill(MaybeUninit::new(0));
        // SAFETY: they have just been initialised.
        unsafe { std::slice::from_raw_parts_mut(bytes.as_mut_ptr().cast(), bytes.len()) }
    }

    /// The finished signal.
    ///
    /// # Safety
    /// Every byte must have been written.
    pub unsafe fn assume_written(mut self) -> Signal<'static> {
        let count = self.spec.bytes() / alignment(self.spec.dtype);
        // SAFETY: the capacity is `count`, and the caller has initialised it.
        with_words!(&mut self.storage, words => unsafe { words.set_len(count) });
        Signal {
            spec: self.spec,
            storage: self.storage,
        }
    }
}
