//! The dispatches of one batch, and the buffers that they need.

use std::ops::Range;

use bytemuck::Pod;
use polyrate_shaders::{Float, Receipt, Shader, TILE_WORKGROUP_SIZE, TileUniforms};

use crate::layout::placement::Placement;
use crate::layout::taps::TapTable;

/// Every adapter can bind at multiples of this offset (WebGPU's `minUniformBufferOffsetAlignment`
/// and `minStorageBufferOffsetAlignment`). DX12 also reads uniforms in pieces of this size.
pub const BINDING_ALIGNMENT: usize = 256;
/// A driver may round the size of a uniform struct up to that of a `vec4<u32>`.
const UNIFORM_SIZE_STEP: usize = 16;

/// The least that a shader or a copy can read or write.
pub const WORD_BYTES: usize = size_of::<u32>();
/// The size of the largest number, to which the numbers of a tile are aligned when they are moved.
pub const NUMBER_ALIGNMENT: usize = size_of::<f64>();

/// A buffer that the shaders use, by what it is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    /// The samples after 0, 2 or 4 passes. Each pass reads one of two buffers and writes the other.
    EvenSamples,
    /// The samples after 1, 3 or 5 passes.
    OddSamples,
    /// The input of a pass, as gather.wgsl arranges it.
    Gathered,
    /// The numbers that load.wgsl reads.
    Input,
    /// The numbers that the caller gets.
    Output,
    /// What load.wgsl and store.wgsl have found in each tile.
    Reports,
    /// Each dispatch's uniforms, and its descriptions of columns or runs.
    Uniforms,
    /// The [`Receipt`], in which every dispatch counts its workgroups.
    Receipt,
}

impl Slot {
    /// Every slot, in the order of their discriminants.
    pub const ALL: [Self; 8] = [
        Self::EvenSamples,
        Self::OddSamples,
        Self::Gathered,
        Self::Input,
        Self::Output,
        Self::Reports,
        Self::Uniforms,
        Self::Receipt,
    ];

    /// Where the samples are after `passes` passes.
    pub fn samples_after(passes: usize) -> Self {
        if passes.is_multiple_of(2) {
            Self::EvenSamples
        } else {
            Self::OddSamples
        }
    }
}

/// What one pass reads and writes.
#[derive(Clone, Copy, Debug)]
pub struct PassBuffers<'a> {
    pub input_slot: Slot,
    pub output_slot: Slot,
    /// The input of each tile.
    pub inputs: &'a [Placement],
    /// The output of each tile.
    pub outputs: &'a [Placement],
}

/// What a shader finds at one of its bindings.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Binding {
    /// All that the program has reserved of a buffer.
    Slot(Slot),
    /// These bytes of [`Slot::Uniforms`].
    Uniforms(Range<usize>),
    /// The entry of [`Program::tap_tables`] with this index.
    Taps(usize),
}

/// The workgroups of a dispatch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Workgroups {
    pub x: usize,
    pub y: usize,
}

/// One run of a shader.
#[derive(Debug)]
pub struct Dispatch {
    pub shader: Shader,
    pub workgroups: Workgroups,
    /// In the order of their numbers in the shader.
    pub bindings: Vec<Binding>,
}

/// Dispatches, to be run in order.
#[derive(Debug)]
pub struct Program {
    /// What every shader computes in.
    pub float: Float,
    pub dispatches: Vec<Dispatch>,
    /// The contents of [`Slot::Uniforms`].
    pub uniforms: Vec<u8>,
    pub tap_tables: Vec<TapTable>,
    slot_bytes: [usize; Slot::ALL.len()],
}

impl Program {
    pub fn new(float: Float) -> Self {
        let mut program = Self {
            float,
            dispatches: Vec::new(),
            uniforms: Vec::new(),
            tap_tables: Vec::new(),
            slot_bytes: [0; Slot::ALL.len()],
        };
        program.reserve_bytes(Slot::Receipt, size_of::<Receipt>());
        program
    }

    /// The workgroups of all dispatches, modulo 2³² as the shaders count them.
    pub fn workgroup_count(&self) -> u32 {
        let grids = self.dispatches.iter().map(|dispatch| dispatch.workgroups);
        grids.map(|grid| grid.x as u64 * grid.y as u64).sum::<u64>() as u32
    }

    /// The size that `slot` must have.
    pub fn slot_bytes(&self, slot: Slot) -> usize {
        self.slot_bytes[slot as usize]
    }

    /// Makes sure that `slot` has at least `bytes`.
    pub fn reserve_bytes(&mut self, slot: Slot, bytes: usize) {
        let reserved = &mut self.slot_bytes[slot as usize];
        *reserved = bytes.max(*reserved);
    }

    /// Makes sure that `slot` can hold `count` floats.
    pub fn reserve_samples(&mut self, slot: Slot, count: usize) {
        self.reserve_bytes(slot, count * self.float.bytes());
    }

    /// Makes sure that `slot` can hold numbers of any size up to byte `end`. Nothing empty can be
    /// bound, so it has room for at least one.
    pub fn reserve_stored(&mut self, slot: Slot, end: usize) {
        self.reserve_bytes(slot, end.max(1).next_multiple_of(NUMBER_ALIGNMENT));
    }

    /// Sends `values` along with the batch, and gives the binding that holds them.
    pub fn add_uniforms<P: Pod>(&mut self, values: &[P]) -> Binding {
        let start = self.uniforms.len();
        self.uniforms
            .extend_from_slice(bytemuck::cast_slice(values));
        let end = self.uniforms.len().next_multiple_of(UNIFORM_SIZE_STEP);

        let next_start = end.next_multiple_of(BINDING_ALIGNMENT);
        self.uniforms.resize(next_start, 0);
        self.reserve_bytes(Slot::Uniforms, next_start);
        Binding::Uniforms(start..end)
    }

    /// Asks for `table` on the device, and gives the binding that holds it.
    pub fn add_taps(&mut self, table: TapTable) -> Binding {
        self.tap_tables.push(table);
        Binding::Taps(self.tap_tables.len() - 1)
    }

    /// Adds a dispatch of a shader that has tiles.wgsl, with the `buffers` that are its own.
    pub fn dispatch_over_tiles<Tile: Pod>(
        &mut self,
        shader: Shader,
        tiles: &[Tile],
        threads: usize,
        buffers: impl IntoIterator<Item = Binding>,
    ) {
        let uniforms = TileUniforms {
            tile_count: tiles.len() as u32,
            thread_count: threads as u32,
        };
        let mut bindings = vec![
            self.add_uniforms(&[uniforms]),
            self.add_uniforms(tiles),
            Binding::Slot(Slot::Reports),
        ];
        bindings.extend(buffers);
        let workgroups = Workgroups {
            x: threads.div_ceil(TILE_WORKGROUP_SIZE),
            y: 1,
        };
        self.dispatch(shader, workgroups, bindings);
    }

    /// Adds a dispatch with `bindings`, and then the receipt that every shader has.
    pub fn dispatch(&mut self, shader: Shader, workgroups: Workgroups, mut bindings: Vec<Binding>) {
        bindings.push(Binding::Slot(Slot::Receipt));
        self.dispatches.push(Dispatch {
            shader,
            workgroups,
            bindings,
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uniforms_start_where_any_adapter_can_bind_them() {
        let mut program = Program::new(Float::F32);
        assert_eq!(program.add_uniforms(&[1u32; 5]), Binding::Uniforms(0..32));
        assert_eq!(
            program.add_uniforms(&[2u32; 80]),
            Binding::Uniforms(256..576)
        );
        assert_eq!(program.slot_bytes(Slot::Uniforms), 768);
        assert_eq!(program.uniforms[256..260], 2u32.to_ne_bytes());
    }
}
