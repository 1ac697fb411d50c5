//! The structs that the host writes and the shaders read. A test compares the layout of each with
//! that of the WGSL struct of the same name.

use bytemuck::{Pod, Zeroable};

use crate::constants::VECTOR_LANES;

/// A `vec4<u32>`, with one value for each of four columns or channels.
type PerLane = [u32; VECTOR_LANES];

/// What receipt.wgsl leaves as proof that a submission ran.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Receipt {
    /// The host uploads 0, and each workgroup adds 1 at its end.
    pub finished_workgroups: u32,
    /// The host's number for the submission.
    pub serial: u32,
}

/// The uniforms of load.wgsl and store.wgsl.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct TileUniforms {
    /// The tiles of the batch.
    pub tile_count: u32,
    /// The threads of all of them.
    pub thread_count: u32,
}

/// The input of one tile, for load.wgsl.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct LoadedTile {
    /// The first of its threads, and a quarter of the index of its first sample.
    pub first_thread: u32,
    /// The index of its report's first word.
    pub report: u32,
    /// The ends of gaps that its report has room for.
    pub max_gap_ends: u32,
    /// The samples of each channel, padding included. A multiple of four.
    pub rows: u32,
    /// The channels that are interleaved.
    pub inner_channels: u32,
    /// The index of its first stored number.
    pub first_number: u32,
    /// The stored numbers from one outer channel to the next.
    pub outer_stride: u32,
    /// The stored numbers from one instant to the next.
    pub time_stride: u32,
    /// The stored numbers from one inner channel to the next.
    pub inner_stride: u32,
    /// The row of the first stored instant.
    pub rows_before: i32,
    /// The instants that are stored.
    pub held_rows: i32,
    /// One of [`pad`](crate::pad).
    pub padding: u32,
    /// The value of a constant padding.
    pub pad_value: f32,
    /// One of [`kind`](crate::kind).
    pub kind: u32,
    /// The size of a stored number.
    pub bits: u32,
    /// The integer that stands for silence.
    pub zero: f32,
    /// The sample that one step of an integer stands for.
    pub step: f32,
    /// The last word of the smallest float whose sums could overflow.
    pub huge_from: u32,
    /// The last word of infinity.
    pub gap_from: u32,
}

/// The output of one tile, for store.wgsl.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct StoredTile {
    /// The first of its threads.
    pub first_thread: u32,
    /// The index of its report's first word.
    pub report: u32,
    /// The index of its first sample.
    pub first_sample: u32,
    /// Its samples.
    pub count: u32,
    /// The index of the word that its first number goes into.
    pub first_word: u32,
    /// The numbers' worth of room in that word before it.
    pub lead: u32,
    /// 1 if the rest of its first and last words is not its own.
    pub shares_words: u32,
    /// One of [`kind`](crate::kind).
    pub kind: u32,
    /// The size of a stored number.
    pub bits: u32,
    /// What a sample is multiplied by before it is rounded.
    pub full_scale: f32,
    /// The lowest result of that which can be stored.
    pub lowest: f32,
    /// One more than the highest.
    pub limit: f32,
    /// The number that stands for silence.
    pub zero: u32,
    /// The highest number.
    pub highest_number: u32,
    /// The sample that one level of dither stands for, or 0 for no dither.
    pub dither_level: f32,
    /// The dither's key for the first sample.
    pub first_key: u32,
    /// What the next instant adds to the key.
    pub time_key: u32,
    /// What the next inner channel adds to it.
    pub inner_key: u32,
    /// What the next outer channel adds to it.
    pub outer_key: u32,
    /// Its inner channels.
    pub inner: u32,
    /// The samples of each of its channels.
    pub instants: u32,
}

/// The uniforms of gather.wgsl and filter.wgsl.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct PanelUniforms {
    /// The stage's number of phases.
    pub up: u32,
    /// The step from one output to the next, in phases.
    pub down: u32,
    /// The phase of each column's first output.
    pub phase: u32,
    /// The inputs of one cycle, a multiple of four.
    pub cycle_inputs: u32,
    /// The outputs of one cycle.
    pub cycle_outputs: u32,
    /// The groups of eight outputs in one cycle.
    pub cycle_groups: u32,
    /// The cycles in one column.
    pub column_cycles: u32,
    /// The rows that one group reads, a multiple of four.
    pub span: u32,
    /// The rows that gather.wgsl copies for each column.
    pub gathered_rows: u32,
    /// The strips of 64 columns.
    pub strips: u32,
    /// The index of the last vector of the filter's input that holds samples.
    pub last_vector: u32,
    /// 1 if the large taps are at the end of the window.
    pub peaks_at_end: u32,
}

/// The rows of four columns that exist in a buffer: row `r` is at `first + (r − skip)·stride`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct QuadExtent {
    /// The index of the first row that exists.
    pub first: PerLane,
    /// The distance from one row to the next.
    pub stride: PerLane,
    /// The rows before the first that exists.
    pub skip: PerLane,
    /// The rows that exist.
    pub count: PerLane,
}

/// Where filter.wgsl loads the inputs of four columns. Its indices count vectors, modulo 2³².
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct QuadLoads {
    /// The four vectors that hold rows 0 to 3.
    pub first: PerLane,
    /// The distance to those that hold the next four rows.
    pub step: u32,
    /// WGSL rounds the size up to the alignment of a vector.
    pub padding: [u32; 3],
}

/// A position in the input, or a distance, of `whole + (phase + (fine + finest/2²⁴)/2²⁴) / phases`
/// samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct InputPosition {
    /// Whole samples.
    pub whole: u32,
    /// Whole phases, below [`DirectUniforms::phases`].
    pub phase: u32,
    /// The first 24 bits of the fraction of a phase.
    pub fine: u32,
    /// Its next 24 bits.
    pub finest: u32,
}

/// The uniforms of direct.wgsl.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct DirectUniforms {
    /// From one output to the next.
    pub step: InputPosition,
    /// The phases from one input to the next: `up` for a table, and 2²⁴ for a curve.
    pub phases: u32,
    /// The terms of one output.
    pub width: u32,
    /// A curve has `2^segment_bits` phases in each segment.
    pub segment_bits: u32,
}

/// Consecutive outputs of up to four channels, for direct.wgsl.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct OutputRun {
    /// The index of each channel's first input.
    pub inputs: PerLane,
    /// The index of each channel's first output.
    pub outputs: PerLane,
    /// The position of the first output, counted from the first input.
    pub start: InputPosition,
    /// The distance from one input of a channel to its next.
    pub input_stride: u32,
    /// The distance from one output of a channel to its next.
    pub output_stride: u32,
    /// From 1 to 4. The lanes beyond them repeat the last channel's indices.
    pub channels: u32,
    /// The outputs of each channel.
    pub count: u32,
}
