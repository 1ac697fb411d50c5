//! Room for an output that has not been cleared.
//!
//! Every sample of an output is written, so clearing it first is a wasted pass over memory, and
//! one that a single thread makes while the others wait.

#![expect(unsafe_code, reason = "the capacity of a vector becomes its content")]

use std::mem::MaybeUninit;

use super::encoding::Encoding;
use super::grid::Layout;
use super::scratch::POISON;
use super::sink::Sink;
use super::tally::Tally;
use crate::error::Result;
use crate::refuse;
use crate::signal::Signal;
use crate::spec::Spec;
use crate::words::{Words, with_vector, word_count};

/// The memory of a signal that is still to be computed.
pub struct Unwritten {
    spec: Spec,
    /// Empty, with capacity for the samples.
    words: Words,
    /// It is full only once every byte has been written.
    tally: Tally,
}

/// The first `bytes` bytes of the capacity of the empty vector in `words`.
fn room_in(words: &mut Words, bytes: usize) -> &mut [MaybeUninit<u8>] {
    with_vector!(words, vector => {
        let capacity = vector.spare_capacity_mut();
        assert!(bytes <= size_of_val(capacity));
        // SAFETY: the capacity holds this many bytes, and they need not be initialised.
        unsafe { std::slice::from_raw_parts_mut(capacity.as_mut_ptr().cast(), bytes) }
    })
}

impl Unwritten {
    /// Room for `spec`. Memory that cannot be had is an error, not an abort.
    pub fn new(spec: Spec) -> Result<Self> {
        let mut words = Words::with_capacity_for(&spec)?;
        if cfg!(debug_assertions) {
            room_in(&mut words, spec.bytes()).fill(MaybeUninit::new(POISON));
        }
        let tally = Tally::expecting(word_count(&spec));
        Ok(Self { spec, words, tally })
    }

    /// Takes new memory if a device that has failed may still write to this.
    pub fn leave_device_behind(&mut self) -> Result<()> {
        if self.may_be_written() {
            *self = Self::new(self.spec.clone())?;
        }
        Ok(())
    }

    fn may_be_written(&self) -> bool {
        with_vector!(&self.words, vector => vector.may_be_written())
    }

    /// The memory, to tell the system how it will be used.
    pub fn memory(&mut self) -> &[MaybeUninit<u8>] {
        room_in(&mut self.words, self.spec.bytes())
    }

    /// A sink for all samples, which lie as `layout` with the first at time `origin`. Whatever an
    /// earlier sink has stored no longer counts.
    pub fn sink(&mut self, layout: Layout, origin: i64) -> Sink<'_> {
        let grid = layout.grid(origin);
        let values = word_count(&self.spec);
        assert_eq!(
            grid.region().values(),
            values,
            "the layout is not that of the signal"
        );

        let room = room_in(&mut self.words, self.spec.bytes());
        Sink::uninitialised(room, Encoding::of(&self.spec), grid, &mut self.tally)
    }

    /// The memory, cleared after all, for work that writes only some of it.
    pub fn zeroed(&mut self) -> &mut [u8] {
        let room = room_in(&mut self.words, self.spec.bytes());
        room.fill(MaybeUninit::new(0));
        self.tally = Tally::expecting(0);
        // SAFETY: the bytes have just been initialised.
        unsafe { std::slice::from_raw_parts_mut(room.as_mut_ptr().cast(), room.len()) }
    }

    /// The signal and its count of saturated samples, or an error if any sample is unwritten.
    pub fn finish(mut self) -> Result<(Signal<'static>, u64)> {
        if self.may_be_written() {
            refuse!(
                Device,
                "a GPU may still write to the output, which is a fault in polyrate: report it, \
                 and use backend=cpu"
            );
        }
        let clipped = self.tally.finish()?;
        let count = word_count(&self.spec);
        // SAFETY: the capacity holds `count` words, and the full tally proves that all are written.
        with_vector!(&mut self.words, vector => unsafe { vector.set_len(count) });
        Ok((Signal::from_words(self.spec, self.words), clipped))
    }
}
