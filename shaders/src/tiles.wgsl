// What load.wgsl and store.wgsl share. Each has `tiles`, an array whose entries own consecutive
// threads from `first_thread` on, so that tiles of any sizes keep all threads busy.
//
// A tile tells the host what it has found through a *report*: words of `reports` that start out as
// zeros, at these offsets from the tile's `report`.

// Not zero if the tile has values that the shaders cannot take, so that the host must see to it.
const REPORT_NEEDS_HOST = 0u;
// The count of outputs that were out of range.
const REPORT_CLIPPED = 1u;
// The output's first and last words, where they are not the tile's alone.
const REPORT_FIRST_WORD = 2u;
const REPORT_LAST_WORD = 3u;
// How many ends of gaps were found, and then as many of them as there is room for.
const REPORT_GAP_END_COUNT = 4u;
const REPORT_GAP_ENDS = 5u;

// How numbers are stored.
const SIGNED = 0u;
const UNSIGNED = 1u;
const FLOAT = 2u;

const TILE_WORKGROUP_SIZE = 256u;
const WORD_BITS = 32u;
// All bits of a float's first word but the sign. As integers, they rise with the magnitude.
const MAGNITUDE_MASK = 0x7fffffffu;

struct TileUniforms {
    tile_count: u32,
    thread_count: u32,
}

@group(0) @binding(0) var<uniform> batch: TileUniforms;
// Binding 1 holds `tiles`.
@group(0) @binding(2) var<storage, read_write> reports: array<atomic<u32>>;

// The index of the tile that owns `thread`, by bisection.
fn tile_of(thread: u32) -> u32 {
    var first = 0u;
    var end = batch.tile_count;
    while end - first > 1u {
        let middle = (first + end) / 2u;
        if tiles[middle].first_thread <= thread {
            first = middle;
        } else {
            end = middle;
        }
    }
    return first;
}

@compute @workgroup_size(TILE_WORKGROUP_SIZE)
fn main(
    @builtin(global_invocation_id) thread: vec3<u32>,
    @builtin(local_invocation_index) thread_index: u32,
) {
    if thread.x < batch.thread_count {
        run_thread(thread.x);
    }
    finish_workgroup(thread_index);
}
