//! Lays a pass out for filter.wgsl, which computes it as a product of matrices.
//!
//! # The sum
//!
//! The phases of a polyphase filter repeat after a *cycle* of outputs. So any two stretches of
//! output that start at the beginning of a cycle use the same taps in the same order, whichever
//! channel or tile they are from. Such a stretch, with the inputs that it needs, is a *column*. The
//! columns of a batch are equally long, and together they are the *panel*. With each column's
//! inputs and outputs counted from its own start, the shader computes
//!
//! ```text
//! y[column][n] = Σⱼ c(phase(n), j) · x[column][first(n) + j]
//! ```
//!
//! A thread computes a *group* of 8 consecutive outputs for 8 columns, from a common window of
//! `span` inputs, and so uses each tap and each input 8 times. One long channel is thus as fast as
//! hundreds of short ones.
//!
//! # An example
//!
//! A stereo tile wants outputs 20 to 49. A cycle has 8 outputs, and a column here has 2 cycles:
//!
//! ```text
//! output       16  20          32              48 50           64
//! the tile         |=============================|
//! left         |   column 0    |   column 2    |   column 4    |
//! right        |   column 1    |   column 3    |   column 5    |
//! skip, count        4, 12           0, 16           0, 2
//! ```
//!
//! The first columns start before the tile, where a cycle does, and the last ones end after it. The
//! shader computes all their outputs, skips `skip` of them, and stores the next `count`.
//!
//! # The memory
//!
//! The shader takes columns in *quads* of 4, one for each lane of a vector, and quads in *strips*
//! of 16. Spare columns fill up the last strip, and store nothing. Two structs describe a quad:
//! [`QuadLoads`] says where its inputs are, and [`QuadExtent`] where its outputs go.
//!
//! Outputs are stored one by one, so they can have any layout. Inputs are loaded as vectors. That
//! works *in place* if the channels are planar, stereo, or interleaved in multiples of four. For
//! any other layout, gather.wgsl first copies them to `[strip][row][column]`, where a *row* is one
//! input of each column.
//!
//! # What is chosen here
//!
//! Whether to gather, and how long the columns are. Long columns leave more of the last strip
//! spare, and overhang short tiles. Short ones overlap more, and are more for the host to describe.

use std::ops::Range;

use polyrate_core::Prototype;
use polyrate_core::tile::{Channel, Region};
use polyrate_shaders::{
    Float, GATHER_ROWS_PER_WORKGROUP, GROUPS_PER_WORKGROUP, OUTPUTS_PER_GROUP, PanelUniforms,
    QUADS_PER_HALF_STRIP, QUADS_PER_STRIP, QuadExtent, QuadLoads, Shader, TERMS_PER_PARTIAL_SUM,
    VECTOR_LANES,
};

use crate::layout::cycle::PhaseCycle;
use crate::layout::placement::{Placement, total_values};
use crate::layout::program::{Binding, PassBuffers, Program, Slot, Workgroups};
use crate::layout::taps::TapTable;

const COLUMNS_PER_STRIP: usize = QUADS_PER_STRIP * VECTOR_LANES;

/// The most inputs or outputs in a panel, with its overlaps and spare columns. Gathered as `f64`,
/// they fill the largest binding.
const MAX_PANEL_VALUES: usize = 1 << 24;
/// The most columns in a panel. gather.wgsl has a row of workgroups for every 32, and a dispatch
/// may have 65,535 rows.
const MAX_PANEL_COLUMNS: usize = 1 << 20;
/// The most inputs or outputs in a column of several cycles. Longer columns would gain nothing,
/// since these already overlap by so little.
const MAX_COLUMN_SAMPLES: usize = 1 << 14;
/// In place, neighbouring threads load planar and stereo samples in 16-byte pieces that lie far
/// apart. If more groups than this load each sample, gathering first is worth its dispatch.
const MAX_SCATTERED_LOADS: usize = 14;
/// The longest running sum for a filter that we designed. The shader adds its large central taps
/// last, which keeps a sum of this length exact enough. A caller's taps may have any shape.
const MAX_LOW_PASS_TERMS: usize = 8 * TERMS_PER_PARTIAL_SUM;

// The costs are estimates, in units of one number that a shader loads.
/// For the host to describe a column.
const COLUMN_COST: usize = 64;
/// To gather one input: a load and a store.
const GATHER_COST: usize = 1 + STORE_COST;
/// To store one number.
const STORE_COST: usize = 2;

/// How the filter gets its inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum InputAccess {
    /// From where load.wgsl or the previous pass has left them.
    InPlace,
    /// From a copy that gather.wgsl makes.
    Gathered,
}

/// A stretch of one channel of one tile.
#[derive(Clone, Copy, Debug)]
struct PanelColumn {
    /// The tile's index in the batch.
    tile: usize,
    channel: Channel,
    /// The beginning of a cycle. It may lie before the tile.
    first_output: i64,
}

/// One way to cut the tiles of a pass into columns.
#[derive(Clone, Copy, Debug)]
pub struct PanelLayout<'a> {
    cycle: &'a PhaseCycle,
    buffers: PassBuffers<'a>,
    shader: Shader,
    access: InputAccess,
    /// The cycles in each column.
    column_cycles: usize,
    strips: usize,
}

// Choosing a layout.
impl<'a> PanelLayout<'a> {
    /// The cheapest layout with a power of two cycles in a column. `None` if all are too large.
    pub fn cheapest(cycle: &'a PhaseCycle, buffers: PassBuffers<'a>) -> Option<Self> {
        let (shader, access) = choose_shader(cycle, buffers.inputs);
        let cycle_samples = cycle.inputs.max(cycle.outputs);
        let max_cycles = (MAX_COLUMN_SAMPLES / cycle_samples).max(1);

        let mut candidates = Vec::new();
        for doublings in 0..=max_cycles.ilog2() {
            let column_cycles = 1 << doublings;
            let columns = count_columns(cycle, column_cycles, buffers.outputs);
            candidates.push(Self {
                cycle,
                buffers,
                shader,
                access,
                column_cycles,
                strips: columns.div_ceil(COLUMNS_PER_STRIP),
            });
        }
        candidates.retain(Self::fits);
        candidates.into_iter().min_by_key(Self::cost)
    }

    /// The work of the shaders and the host, in loads of one number.
    pub fn cost(&self) -> usize {
        // For each row of its window, a thread loads 8 inputs and 8 taps. They serve 8 × 8 outputs.
        let loads_per_output = 2 * self.cycle.span / OUTPUTS_PER_GROUP;
        let filter = self.computed_outputs() * (loads_per_output + STORE_COST);
        let gather = self.gathered_rows() * GATHER_COST;
        self.padded_columns() * (COLUMN_COST + gather + filter)
    }

    fn fits(&self) -> bool {
        let column_values = self.gathered_rows().max(self.computed_outputs());
        let columns = self.padded_columns();
        columns <= MAX_PANEL_COLUMNS && columns * column_values <= MAX_PANEL_VALUES
    }

    /// The quads, with the spare ones.
    fn quads(&self) -> usize {
        self.strips * QUADS_PER_STRIP
    }

    /// The columns, with the spare ones.
    fn padded_columns(&self) -> usize {
        self.strips * COLUMNS_PER_STRIP
    }

    /// The inputs that are gathered for each column.
    fn gathered_rows(&self) -> usize {
        match self.access {
            InputAccess::InPlace => 0,
            InputAccess::Gathered => self.cycle.column_rows(self.column_cycles),
        }
    }

    /// The outputs that are computed for each column, with those that only fill up a group.
    fn computed_outputs(&self) -> usize {
        self.column_cycles * self.cycle.groups * OUTPUTS_PER_GROUP
    }
}

// Turning it into dispatches.
impl PanelLayout<'_> {
    /// Adds the filter's dispatch, after that of gather.wgsl if it is needed.
    pub fn add_dispatches(&self, program: &mut Program) {
        let columns = self.columns();
        let uniforms = program.add_uniforms(&[self.uniforms()]);

        let (input_slot, loads) = match self.access {
            InputAccess::InPlace => (self.buffers.input_slot, self.in_place_loads(&columns)),
            InputAccess::Gathered => {
                self.add_gather(program, uniforms.clone(), &columns);
                (Slot::Gathered, self.gathered_loads())
            }
        };

        let groups = self.strips * self.column_cycles * self.cycle.groups;
        let workgroups = Workgroups {
            x: groups.div_ceil(GROUPS_PER_WORKGROUP),
            // In `f64` a workgroup has registers for only half a strip.
            y: match program.float {
                Float::F32 => 1,
                Float::F64 => 2,
            },
        };
        let bindings = vec![
            uniforms,
            program.add_taps(TapTable::Banded(self.cycle.clone())),
            program.add_uniforms(&loads),
            Binding::Slot(input_slot),
            program.add_uniforms(&self.output_extents(&columns)),
            Binding::Slot(self.buffers.output_slot),
        ];
        program.dispatch(self.shader, workgroups, bindings);
    }

    fn add_gather(&self, program: &mut Program, uniforms: Binding, columns: &[PanelColumn]) {
        program.reserve_samples(Slot::Gathered, self.filter_input_values());
        let workgroups = Workgroups {
            x: self.gathered_rows().div_ceil(GATHER_ROWS_PER_WORKGROUP),
            y: self.quads() / QUADS_PER_HALF_STRIP,
        };
        let bindings = vec![
            uniforms,
            program.add_uniforms(&self.input_extents(columns)),
            Binding::Slot(self.buffers.input_slot),
            Binding::Slot(Slot::Gathered),
        ];
        program.dispatch(Shader::Gather, workgroups, bindings);
    }

    /// The samples in the buffer that the filter reads.
    fn filter_input_values(&self) -> usize {
        match self.access {
            InputAccess::InPlace => total_values(self.buffers.inputs),
            InputAccess::Gathered => self.padded_columns() * self.gathered_rows(),
        }
    }

    fn uniforms(&self) -> PanelUniforms {
        let pass = &self.cycle.pass;
        PanelUniforms {
            up: pass.fir().up() as u32,
            down: pass.fir().down() as u32,
            phase: pass.phase(0) as u32,
            cycle_inputs: self.cycle.inputs as u32,
            cycle_outputs: self.cycle.outputs as u32,
            cycle_groups: self.cycle.groups as u32,
            column_cycles: self.column_cycles as u32,
            span: self.cycle.span as u32,
            gathered_rows: self.gathered_rows() as u32,
            strips: self.strips as u32,
            last_vector: (self.filter_input_values() / VECTOR_LANES - 1) as u32,
            peaks_at_end: matches!(pass.fir().prototype(), Prototype::MinimumPhase(_)).into(),
        }
    }

    /// The columns that are not spare. Interleaved channels are neighbours, so that the columns of
    /// a quad are those that share vectors in memory.
    fn columns(&self) -> Vec<PanelColumn> {
        let mut columns = Vec::with_capacity(self.padded_columns());
        for (tile, output) in self.buffers.outputs.iter().enumerate() {
            let region = output.region();
            for outer in region.outer.clone() {
                for first_output in column_starts(self.cycle, self.column_cycles, region) {
                    for inner in region.inner.clone() {
                        columns.push(PanelColumn {
                            tile,
                            channel: Channel { outer, inner },
                            first_output,
                        });
                    }
                }
            }
        }
        columns
    }

    /// Where the filter stores each column's outputs. A spare column has a count of zero.
    fn output_extents(&self, columns: &[PanelColumn]) -> Vec<QuadExtent> {
        let length = (self.column_cycles * self.cycle.outputs) as i64;
        let mut extents = vec![QuadExtent::default(); self.quads()];
        for (index, column) in columns.iter().enumerate() {
            let output = &self.buffers.outputs[column.tile];
            let time = column.first_output..column.first_output + length;
            set_extent(&mut extents, index, output, column.channel, time);
        }
        extents
    }

    /// Where gather.wgsl finds each column's inputs. A spare column repeats the first sample.
    fn input_extents(&self, columns: &[PanelColumn]) -> Vec<QuadExtent> {
        let spare = QuadExtent {
            count: [1; VECTOR_LANES],
            ..QuadExtent::default()
        };
        let length = self.gathered_rows() as i64;
        let mut extents = vec![spare; self.quads()];
        for (index, column) in columns.iter().enumerate() {
            let input = &self.buffers.inputs[column.tile];
            let start = self.cycle.pass.first_input(column.first_output);
            set_extent(
                &mut extents,
                index,
                input,
                column.channel,
                start..start + length,
            );
        }
        extents
    }

    /// Where the filter loads each quad from the tiles' own samples. A spare quad loads vector 0.
    fn in_place_loads(&self, columns: &[PanelColumn]) -> Vec<QuadLoads> {
        let mut loads = vec![QuadLoads::default(); self.quads()];
        for (index, column) in columns.iter().enumerate() {
            // A column may start before its tile, so its first row is found by extrapolating.
            let input = &self.buffers.inputs[column.tile];
            let tile_start = input.region().time.start;
            let rows_into_tile = self.cycle.pass.first_input(column.first_output) - tile_start;
            let tile_index = i64::from(input.index(column.channel, tile_start));
            let first_index = tile_index + rows_into_tile * i64::from(input.stride());
            set_load(&mut loads, index, first_index, input.stride());
        }
        loads
    }

    /// Where the filter loads each quad from `[strip][row][column]`.
    fn gathered_loads(&self) -> Vec<QuadLoads> {
        let strip_values = self.gathered_rows() * COLUMNS_PER_STRIP;
        let mut loads = vec![QuadLoads::default(); self.quads()];
        for index in 0..self.padded_columns() {
            let strip = index / COLUMNS_PER_STRIP;
            let first_index = strip * strip_values + index % COLUMNS_PER_STRIP;
            set_load(
                &mut loads,
                index,
                first_index as i64,
                COLUMNS_PER_STRIP as u32,
            );
        }
        loads
    }
}

/// The variant of filter.wgsl for `inputs`, and whether they must be gathered for it.
fn choose_shader(cycle: &PhaseCycle, inputs: &[Placement]) -> (Shader, InputAccess) {
    let callers_taps = matches!(cycle.pass.fir().prototype(), Prototype::Taps(_));
    let max_terms = if callers_taps {
        TERMS_PER_PARTIAL_SUM
    } else {
        MAX_LOW_PASS_TERMS
    };
    let needs_partial_sums = cycle.span > max_terms;

    // Each cycle loads `groups · span` rows, and advances by `inputs`.
    let loaded_seldom = cycle.groups * cycle.span <= MAX_SCATTERED_LOADS * cycle.inputs;
    if loaded_seldom && !needs_partial_sums {
        if inputs.iter().all(|input| input.stride() == 1) {
            return (Shader::PlanarFilter, InputAccess::InPlace);
        }
        if inputs.iter().all(|input| input.stride() == 2) {
            return (Shader::StereoFilter, InputAccess::InPlace);
        }
    }

    // The other two variants need the four columns of a quad side by side.
    let shader = if needs_partial_sums {
        Shader::LongFilter
    } else {
        Shader::Filter
    };
    let in_fours = |input: &Placement| input.stride().is_multiple_of(VECTOR_LANES as u32);
    if inputs.iter().all(in_fours) {
        (shader, InputAccess::InPlace)
    } else {
        (shader, InputAccess::Gathered)
    }
}

/// The first output of each column that one channel of `region` is cut into.
fn column_starts(
    cycle: &PhaseCycle,
    column_cycles: usize,
    region: &Region,
) -> impl ExactSizeIterator<Item = i64> + use<> {
    let length = column_cycles * cycle.outputs;
    let into_cycle = region.time.start.rem_euclid(cycle.outputs as i64);
    let first = region.time.start - into_cycle;
    let count = ((region.time.end - first) as usize).div_ceil(length);
    (0..count).map(move |column| first + (column * length) as i64)
}

/// The columns of all tiles, without the spare ones.
fn count_columns(cycle: &PhaseCycle, column_cycles: usize, outputs: &[Placement]) -> usize {
    let mut count = 0;
    for output in outputs {
        let per_channel = column_starts(cycle, column_cycles, output.region()).len();
        count += output.region().channel_count() * per_channel;
    }
    count
}

/// Describes column `index` as `channel` during `time`, as far as `placement` holds it.
fn set_extent(
    extents: &mut [QuadExtent],
    index: usize,
    placement: &Placement,
    channel: Channel,
    time: Range<i64>,
) {
    let held = &placement.region().time;
    let start = time.start.max(held.start);
    let end = time.end.min(held.end);

    let quad = &mut extents[index / VECTOR_LANES];
    let lane = index % VECTOR_LANES;
    quad.first[lane] = placement.index(channel, start);
    quad.stride[lane] = placement.stride();
    quad.skip[lane] = (start - time.start) as u32;
    quad.count[lane] = (end - start) as u32;
}

/// Sets the load of column `index`, whose rows lie `stride` samples apart from `first_index` on.
///
/// Four loads fetch rows 0 to 3 of a quad's columns A to D, and each column names one of them:
///
/// ```text
/// stride       A names       B names       C names       D names
/// 1            A0 A1 A2 A3   B0 B1 B2 B3   C0 C1 C2 C3   D0 D1 D2 D3
/// 2            A0 B0 A1 B1   A2 B2 A3 B3   C0 D0 C1 D1   C2 D2 C3 D3
/// 4, 8, ...    A0 B0 C0 D0   A1 B1 C1 D1   A2 B2 C2 D2   A3 B3 C3 D3
/// ```
fn set_load(loads: &mut [QuadLoads], index: usize, first_index: i64, stride: u32) {
    let quad = &mut loads[index / VECTOR_LANES];
    let lane = index % VECTOR_LANES;

    // The load is the vector that holds this row of the column.
    let row = match stride {
        1 => 0,
        2 => 2 * (lane % 2),
        _ => lane,
    };
    let sample = first_index + row as i64 * i64::from(stride);
    // A column may start before the buffer. The index then wraps around, here and in the shader.
    quad.first[lane] = sample.div_euclid(VECTOR_LANES as i64) as u32;
    // Four rows further on is 4·stride samples, or `stride` vectors.
    quad.step = stride;
}

#[cfg(test)]
mod tests;
