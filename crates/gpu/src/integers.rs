//! Integer samples, which cross to the device as they are stored.

use polyrate_core::Scalar;
use polyrate_core::tile::{Region, Source};
use polyrate_shaders::{SWEEP, Shader, Widen};

use crate::buffers::Slot;
use crate::program::{Binding, Program, pack};

type Writer<'a> = &'a mut dyn FnMut(&[u8]);

/// How integers are stored, and what they stand for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Integers {
    pub size: usize,
    signed: bool,
    gain: f32,
}

impl Integers {
    /// How `region` is stored, if it is integers that need nothing but widening.
    pub fn of(source: &Source, region: &Region) -> Option<Self> {
        Self::visit(source, region, None)
    }

    /// Gives `write` the bytes of such a region, in the order of memory.
    pub fn copy(source: &Source, region: &Region, write: Writer) {
        Self::visit(source, region, Some(write));
    }

    fn visit(source: &Source, region: &Region, mut write: Option<Writer>) -> Option<Self> {
        let write = &mut write;
        Self::held_as::<i16>(true, source, region, write)
            .or_else(|| Self::held_as::<i32>(true, source, region, write))
            .or_else(|| Self::held_as::<i8>(true, source, region, write))
            .or_else(|| Self::held_as::<u8>(false, source, region, write))
            .or_else(|| Self::held_as::<u16>(false, source, region, write))
            .or_else(|| Self::held_as::<u32>(false, source, region, write))
    }

    fn held_as<S: Scalar>(
        signed: bool,
        source: &Source,
        region: &Region,
        write: &mut Option<Writer>,
    ) -> Option<Self> {
        let (view, gain) = source.stored::<S>(region)?;
        if let Some(write) = write {
            pack(&view, write);
        }
        Some(Self {
            size: size_of::<S>(),
            signed,
            gain: gain as f32,
        })
    }

    /// Widens `count` integers into the first stage's input, from index `first`. They fill whole words.
    pub fn widen(self, program: &mut Program, first: usize, count: usize) {
        let words = count * self.size / 4;
        program.reserve(Slot::Integers, 4 * words);
        let widen = program.note(&[Widen {
            words: words as u32,
            bits: 8 * self.size as u32,
            has_sign: self.signed.into(),
            first: first as u32,
            gain: self.gain,
        }]);
        let bindings = [
            widen,
            Binding::Slot(Slot::Integers),
            Binding::Slot(Slot::after(0)),
        ];
        program.dispatch(Shader::Widen, [words.div_ceil(SWEEP), 1], bindings);
    }
}
