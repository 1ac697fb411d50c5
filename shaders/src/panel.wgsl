// The declarations that gather.wgsl and filter.wgsl share. The top of filter.wgsl explains them.
//
//   column   a stretch of one channel that starts at the beginning of a cycle of the phases
//   row      one sample of a column, counted from the column's start
//   quad     4 columns, which a thread handles as the lanes of a vec4
//   strip    16 quads, or 64 columns
//   panel    all columns of a dispatch

const QUADS_PER_STRIP = 16u;
// A workgroup has one thread across for each quad of half a strip.
const QUADS_PER_HALF_STRIP = 8u;

struct PanelUniforms {
    // The stage's ratio. Output n of a column has its first input in row (phase + n·down) div up.
    up: u32,
    down: u32,
    phase: u32,
    // The inputs, the outputs and the groups of eight outputs in one cycle.
    cycle_inputs: u32,
    cycle_outputs: u32,
    cycle_groups: u32,
    // The cycles in one column.
    column_cycles: u32,
    // The rows that one group reads. Like `cycle_inputs`, it is a multiple of four.
    span: u32,
    // The rows that gather.wgsl copies for each column.
    gathered_rows: u32,
    strips: u32,
    // The index of the last vec4 of the filter's input that holds samples.
    last_vector: u32,
    // 1 if the large taps are at the end of the window, as those of minimum phase are.
    peaks_at_end: u32,
}

// The rows of a quad's columns that exist in a buffer. Each lane is one column:
//
//   row r is at buffer[first + (r − skip)·stride]      for r from skip to skip + count − 1
struct QuadExtent {
    first: vec4<u32>,
    stride: vec4<u32>,
    skip: vec4<u32>,
    count: vec4<u32>,
}

@group(0) @binding(0) var<uniform> panel: PanelUniforms;
