// Copies columns of samples, in any layout, so that those of a strip lie side by side. Neighbouring
// threads of filter.wgsl then load neighbouring vectors.
//
//   gathered[strip][row][column] = samples[first + (row − skip)·stride]
//
// `first`, `skip` and `stride` are those of the column's `QuadExtent` (see panel.wgsl). A row that
// the column does not have repeats the nearest one that it has. Any finite value will do, since
// such a row meets only zero taps, or goes into outputs that are not stored.
//
// Workgroup (x, y) copies rows 256·x to 256·x + 255 of half strip y. Its threads lie 8 × 8 over
// quads and rows, so that planar and interleaved samples are both read in whole 32-byte sectors.

const GATHER_ROWS_PER_WORKGROUP = 256u;
// The rows that a workgroup copies at once.
const ROWS_PER_STEP = 8u;

@group(0) @binding(1) var<storage> extents: array<QuadExtent>;
@group(0) @binding(2) var<storage> samples: array<Real>;
@group(0) @binding(3) var<storage, read_write> gathered: array<vec4<Real>>;
const RECEIPT_BINDING = 4u;

// One row of a quad.
fn load_row(extent: QuadExtent, row: u32) -> vec4<Real> {
    let nearest = min(max(vec4(row), extent.skip) - extent.skip, extent.count - 1u);
    let at = extent.first + nearest * extent.stride;
    return vec4(samples[at.x], samples[at.y], samples[at.z], samples[at.w]);
}

@compute @workgroup_size(QUADS_PER_HALF_STRIP, ROWS_PER_STEP)
fn main(
    @builtin(workgroup_id) workgroup: vec3<u32>,
    @builtin(local_invocation_id) thread: vec3<u32>,
    @builtin(local_invocation_index) thread_index: u32,
) {
    let quad = workgroup.y * QUADS_PER_HALF_STRIP + thread.x;
    let extent = extents[quad];

    // Where row 0 of this quad goes.
    let strip = quad / QUADS_PER_STRIP;
    let origin = strip * panel.gathered_rows * QUADS_PER_STRIP + quad % QUADS_PER_STRIP;

    let start = workgroup.x * GATHER_ROWS_PER_WORKGROUP;
    let end = min(start + GATHER_ROWS_PER_WORKGROUP, panel.gathered_rows);
    for (var row = start + thread.y; row < end; row += ROWS_PER_STEP) {
        gathered[origin + row * QUADS_PER_STRIP] = load_row(extent, row);
    }
    finish_workgroup(thread_index);
}
