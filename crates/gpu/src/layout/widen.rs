//! Lays out the dispatch of widen.wgsl, for integer samples that reach the device as they are
//! stored. They are as little as an eighth of the bytes, and the host only has to copy them.
//!
//! ```text
//! samples[first + i] = gain · integers[i]
//! ```
//!
//! The integers lie without gaps in [`Slot::Integers`], in the order of the samples.

use std::ops::Range;

use polyrate_shaders::{Shader, WIDEN_WORKGROUP_SIZE, WidenUniforms};

use crate::layout::program::{Binding, Program, Slot, Workgroups};

/// A thread unpacks one word.
const WORD_BYTES: usize = size_of::<u32>();

/// How integers are stored, and what they stand for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IntegerFormat {
    /// The size of one: 1, 2 or 4.
    pub bytes: usize,
    pub signed: bool,
    /// A sample is the integer times this power of two.
    pub gain: f32,
}

/// Widens integers into the range `samples` of the first pass's input. Every input is whole blocks
/// of four samples, so the integers fill whole words.
pub fn add_dispatch(program: &mut Program, format: IntegerFormat, samples: Range<usize>) {
    let bytes = samples.len() * format.bytes;
    let word_count = bytes / WORD_BYTES;
    program.reserve_bytes(Slot::Integers, bytes);

    let uniforms = WidenUniforms {
        word_count: word_count as u32,
        bits: format.bytes as u32 * u8::BITS,
        is_signed: u32::from(format.signed),
        first: samples.start as u32,
        gain: format.gain,
    };
    let bindings = vec![
        program.add_uniforms(&[uniforms]),
        Binding::Slot(Slot::Integers),
        Binding::Slot(Slot::samples_after(0)),
    ];
    let workgroups = Workgroups {
        x: word_count.div_ceil(WIDEN_WORKGROUP_SIZE),
        y: 1,
    };
    program.dispatch(Shader::Widen, workgroups, bindings);
}
