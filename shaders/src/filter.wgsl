// A polyphase FIR stage, computed as a matrix product:   outputs = taps × inputs.
//
// THE SUM
//
// For one channel, a stage computes
//
//   y[n] = Σⱼ c(phase(n), j) · x[first(n) + j]      j from 0 to width − 1
//
// The phases repeat after a *cycle* of outputs. Each cycle is cut into *groups* of 8 outputs. The
// host shifts the taps of a group's outputs onto one common window of `span` inputs and pads them
// with zeros, which gives a banded matrix. For up = 2, down = 3 and four taps in each of the phases
// a and b, a cycle takes 12 inputs to one group, and `span` is 16:
//
//   input k    0  1  2  3  4  5  6  7  8  9  10 11 12 13 14 15
//   output 0   a0 a1 a2 a3 .  .  .  .  .  .  .  .  .  .  .  .
//   output 1   .  b0 b1 b2 b3 .  .  .  .  .  .  .  .  .  .  .
//   output 2   .  .  .  a0 a1 a2 a3 .  .  .  .  .  .  .  .  .
//   output 3   .  .  .  .  b0 b1 b2 b3 .  .  .  .  .  .  .  .
//     ...
//   output 7   .  .  .  .  .  .  .  .  .  .  b0 b1 b2 b3 .  .
//
// Every stretch of samples that starts at the beginning of a cycle meets the same matrices, whether
// it comes from another channel, another clip or a later part of the same channel. The host makes
// each such stretch a *column* of the right-hand matrix, with time running down the *rows*:
//
//   y[column][cycle·cycle_outputs + 8·group + i] = Σₖ taps[group][k][i] · x[column][first_row + k]
//
// for i below 8 and k below `span`. `first_row` is the first input of the group's first output,
// rounded down to a multiple of four.
//
// THE THREADS
//
// Four columns are a *quad*, and are the lanes of a vec4. Four rows of a quad are a *block*. One
// thread computes one group for two quads, and so keeps 8 × 8 sums in registers:
//
//                    left quad      right quad
//   outputs 0 to 3   top_left       top_right
//   outputs 4 to 7   bottom_left    bottom_right
//
// Each step of its loop takes four more rows: 8 vectors of inputs and 8 of taps feed 256
// multiply-adds. A workgroup is 8 × 8 threads: across, the left and right halves of a *strip* of 16
// quads; down, 8 groups. In f64 the sums would spill, so a thread takes only the left quad, and a
// second workgroup (y = 1) takes the strip's right half.
//
// THE MEMORY
//
// `taps` is [group][k][i], so one k is two vectors. `y` has any layout, which `targets` describes.
// `x` is read as vectors, and four loads give a block. With columns A to D and rows 0 to 3:
//
//   COLUMNS_PER_VECTOR   samples          load 0        load 1        load 2        load 3
//   1                    planar           A0 A1 A2 A3   B0 B1 B2 B3   C0 C1 C2 C3   D0 D1 D2 D3
//   2                    stereo           A0 B0 A1 B1   A2 B2 A3 B3   C0 D0 C1 D1   C2 D2 C3 D3
//   4                    side by side     A0 B0 C0 D0   A1 B1 C1 D1   A2 B2 C2 D2   A3 B3 C3 D3
//
// Side by side are channels that are interleaved in multiples of four, and what gather.wgsl writes.
// A column may reach past the samples of its tile. It then reads other samples of `x`, all of them
// finite, which meet only zero taps or go into outputs that are not stored.
//
// THE ROUNDING
//
// The sum takes its blocks from both ends of the window towards the middle, or for minimum phase
// from its start to its end. The large taps of a low-pass filter then come last, and its many small
// ones are rounded against a small sum. With PARTIAL_SUMS, the sum also starts from zero again
// every 128 rows, and the parts are added up in `y`. That bounds the rounding error whatever the
// taps are.
//
// shader.rs defines `Real`, IS_F64, COLUMNS_PER_VECTOR and PARTIAL_SUMS, and adds panel.wgsl.

const OUTPUTS_PER_GROUP = 8u;
const GROUPS_PER_WORKGROUP = 8u;
const ROWS_PER_BLOCK = 4u;
// The taps of one row are two vectors: for the top four outputs, and for the bottom four.
const TAP_VECTORS_PER_ROW = 2u;
const TERMS_PER_PARTIAL_SUM = 128u;
const BLOCKS_PER_PARTIAL_SUM = TERMS_PER_PARTIAL_SUM / ROWS_PER_BLOCK;

// Where a quad's inputs are. Load l of block b is x[first[l] + b·step], modulo 2³²: a column may
// begin before the start of `x`.
struct QuadLoads {
    first: vec4<u32>,
    step: u32,
    padding: array<u32, 3>,
}

@group(0) @binding(1) var<storage> taps: array<vec4<Real>>;
@group(0) @binding(2) var<storage> loads: array<QuadLoads>;
@group(0) @binding(3) var<storage> x: array<vec4<Real>>;
@group(0) @binding(4) var<storage> targets: array<QuadExtent>;
@group(0) @binding(5) var<storage, read_write> y: array<Real>;
const RECEIPT_BINDING = 6u;

// Four consecutive inputs, or outputs, of four columns.
struct Block {
    row0: vec4<Real>,
    row1: vec4<Real>,
    row2: vec4<Real>,
    row3: vec4<Real>,
}

// A thread's 8 outputs × 8 columns. Named fields stay in registers, where an array might not.
struct Sums {
    top_left: Block,
    bottom_left: Block,
    top_right: Block,
    bottom_right: Block,
}

// What one thread computes.
struct Assignment {
    // The group within its cycle, which selects the taps.
    group: u32,
    // The block of each column at which the group's window starts.
    first_block: u32,
    left: QuadLoads,
    right: QuadLoads,
}

// Rows 4·block to 4·block + 3 of a quad.
fn load_block(quad: QuadLoads, block: u32) -> Block {
    // Beyond the samples lies whatever earlier work has left, which could be NaN.
    let at = min(quad.first + block * quad.step, vec4(panel.last_vector));
    let load0 = x[at.x];
    let load1 = x[at.y];
    let load2 = x[at.z];
    let load3 = x[at.w];

    if COLUMNS_PER_VECTOR == 1u {
        // Each load is a column: transpose.
        return Block(
            vec4(load0.x, load1.x, load2.x, load3.x),
            vec4(load0.y, load1.y, load2.y, load3.y),
            vec4(load0.z, load1.z, load2.z, load3.z),
            vec4(load0.w, load1.w, load2.w, load3.w),
        );
    } else if COLUMNS_PER_VECTOR == 2u {
        // Each load is two rows of two columns.
        return Block(
            vec4(load0.xy, load2.xy),
            vec4(load0.zw, load2.zw),
            vec4(load1.xy, load3.xy),
            vec4(load1.zw, load3.zw),
        );
    }
    return Block(load0, load1, load2, load3);
}

// sums[i][column] + weights[i] · inputs[column]
fn add_outer_product(sums: Block, weights: vec4<Real>, inputs: vec4<Real>) -> Block {
    return Block(
        fma(weights.xxxx, inputs, sums.row0),
        fma(weights.yyyy, inputs, sums.row1),
        fma(weights.zzzz, inputs, sums.row2),
        fma(weights.wwww, inputs, sums.row3),
    );
}

// Adds the term of one input row to all 64 sums. Its taps start at vector `tap`.
fn add_row(sums: Sums, tap: u32, left: vec4<Real>, right: vec4<Real>) -> Sums {
    let top = taps[tap];
    let bottom = taps[tap + 1u];
    return Sums(
        add_outer_product(sums.top_left, top, left),
        add_outer_product(sums.bottom_left, bottom, left),
        add_outer_product(sums.top_right, top, right),
        add_outer_product(sums.bottom_right, bottom, right),
    );
}

// The sums over steps `start` to `end − 1`, each of which takes one block of the window.
fn sum_steps(work: Assignment, start: u32, end: u32) -> Sums {
    let blocks = panel.span / ROWS_PER_BLOCK;
    var sums = Sums();
    for (var step = start; step < end; step++) {
        // From both ends to the middle. Of five blocks, the order is 0, 4, 1, 3, 2.
        let from_front = step / 2u;
        let from_back = blocks - 1u - from_front;
        let inwards = select(from_front, from_back, step % 2u == 1u);
        let block = select(inwards, step, panel.peaks_at_end == 1u);

        let tap = (work.group * blocks + block) * (ROWS_PER_BLOCK * TAP_VECTORS_PER_ROW);
        let left = load_block(work.left, work.first_block + block);
        // In f64 the right sums are never stored, so the compiler drops them.
        var right = Block();
        if !IS_F64 {
            right = load_block(work.right, work.first_block + block);
        }

        sums = add_row(sums, tap, left.row0, right.row0);
        sums = add_row(sums, tap + TAP_VECTORS_PER_ROW, left.row1, right.row1);
        sums = add_row(sums, tap + 2u * TAP_VECTORS_PER_ROW, left.row2, right.row2);
        sums = add_row(sums, tap + 3u * TAP_VECTORS_PER_ROW, left.row3, right.row3);
    }
    return sums;
}

// With `accumulate`, `y` holds the earlier partial sums already.
fn store_sample(at: u32, value: Real, accumulate: bool) {
    if PARTIAL_SUMS && accumulate {
        y[at] += value;
    } else {
        y[at] = value;
    }
}

// Stores one output of each of a quad's columns, if it is in the cycle and the column wants it.
// `index` counts from the column's first wanted output.
fn store_row(
    extent: QuadExtent,
    index: vec4<u32>,
    in_cycle: bool,
    values: vec4<Real>,
    accumulate: bool,
) {
    let at = extent.first + index * extent.stride;
    // Before the first wanted output the index has wrapped around, so one test covers both ends.
    let wanted = (index < extent.count) & vec4(in_cycle);
    if wanted.x { store_sample(at.x, values.x, accumulate); }
    if wanted.y { store_sample(at.y, values.y, accumulate); }
    if wanted.z { store_sample(at.z, values.z, accumulate); }
    if wanted.w { store_sample(at.w, values.w, accumulate); }
}

// Stores a group as outputs `n` to `n + 7` of a quad's columns. The cycle has `remaining` outputs
// from `n` on, which may be fewer than eight in its last group.
fn store_group(quad: u32, n: u32, remaining: u32, top: Block, bottom: Block, accumulate: bool) {
    let extent = targets[quad];
    let index = n - extent.skip;
    store_row(extent, index, true, top.row0, accumulate);
    store_row(extent, index + 1u, remaining > 1u, top.row1, accumulate);
    store_row(extent, index + 2u, remaining > 2u, top.row2, accumulate);
    store_row(extent, index + 3u, remaining > 3u, top.row3, accumulate);
    store_row(extent, index + 4u, remaining > 4u, bottom.row0, accumulate);
    store_row(extent, index + 5u, remaining > 5u, bottom.row1, accumulate);
    store_row(extent, index + 6u, remaining > 6u, bottom.row2, accumulate);
    store_row(extent, index + 7u, remaining > 7u, bottom.row3, accumulate);
}

// All the work of one thread.
fn compute_group(workgroup: vec3<u32>, thread: vec3<u32>) {
    // Groups are numbered through as [strip][cycle][group], so short columns leave no thread idle.
    let number = workgroup.x * GROUPS_PER_WORKGROUP + thread.y;
    let groups_per_column = panel.column_cycles * panel.cycle_groups;
    if number >= panel.strips * groups_per_column {
        return;
    }
    let cycle = (number % groups_per_column) / panel.cycle_groups;
    let group = number % panel.cycle_groups;

    // Where the group's window starts in each column.
    let output_in_cycle = group * OUTPUTS_PER_GROUP;
    let input_in_cycle = (panel.phase + output_in_cycle * panel.down) / panel.up;
    let first_block = (cycle * panel.cycle_inputs + input_in_cycle) / ROWS_PER_BLOCK;

    // The thread's columns. In f64 there is no right quad, and the left one stands in for it.
    let strip = number / groups_per_column;
    let left_quad = strip * QUADS_PER_STRIP + workgroup.y * QUADS_PER_HALF_STRIP + thread.x;
    let right_quad = left_quad + select(QUADS_PER_HALF_STRIP, 0u, IS_F64);
    let work = Assignment(group, first_block, loads[left_quad], loads[right_quad]);

    // Once for each partial sum, or just once without PARTIAL_SUMS.
    let steps = panel.span / ROWS_PER_BLOCK;
    var start = 0u;
    loop {
        let end = select(steps, min(start + BLOCKS_PER_PARTIAL_SUM, steps), PARTIAL_SUMS);
        let sums = sum_steps(work, start, end);

        let n = cycle * panel.cycle_outputs + output_in_cycle;
        let remaining = panel.cycle_outputs - output_in_cycle;
        let accumulate = start > 0u;
        store_group(left_quad, n, remaining, sums.top_left, sums.bottom_left, accumulate);
        if !IS_F64 {
            store_group(right_quad, n, remaining, sums.top_right, sums.bottom_right, accumulate);
        }

        start = end;
        if !PARTIAL_SUMS || start == steps {
            break;
        }
    }
}

@compute @workgroup_size(QUADS_PER_HALF_STRIP, GROUPS_PER_WORKGROUP)
fn main(
    @builtin(workgroup_id) workgroup: vec3<u32>,
    @builtin(local_invocation_id) thread: vec3<u32>,
    @builtin(local_invocation_index) thread_index: u32,
) {
    compute_group(workgroup, thread);
    finish_workgroup(thread_index);
}
