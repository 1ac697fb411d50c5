// The usual GPU resampler: one output for each thread, with no load reused.
//
//   y[outer][n][inner] = Σⱼ table[phase(n)][j] · x[outer][first(n) + j][inner]
//   first(n) = (phase + n·down) div up      phase(n) = (phase + n·down) mod up
//
// Neighbouring threads write neighbouring outputs. The input is padded already.

struct BaselineUniforms {
    up: u32,
    down: u32,
    // The phase of output 0.
    phase: u32,
    // The terms of one output.
    width: u32,
    // The samples of one channel, in `x` and in `y`.
    inputs: u32,
    outputs: u32,
    // The interleaved channels.
    inner: u32,
    // The length of `y`.
    values: u32,
}

@group(0) @binding(0) var<uniform> shape: BaselineUniforms;
@group(0) @binding(1) var<storage> table: array<f32>;
@group(0) @binding(2) var<storage> x: array<f32>;
@group(0) @binding(3) var<storage, read_write> y: array<f32>;

@compute @workgroup_size(256)
fn main(@builtin(global_invocation_id) thread: vec3<u32>) {
    let index = thread.x;
    if index >= shape.values {
        return;
    }
    let inner = index % shape.inner;
    let n = (index / shape.inner) % shape.outputs;
    let outer = (index / shape.inner) / shape.outputs;

    let position = shape.phase + n * shape.down;
    let first_input = (outer * shape.inputs + position / shape.up) * shape.inner + inner;
    let first_tap = (position % shape.up) * shape.width;

    var sum = 0.0;
    for (var j = 0u; j < shape.width; j++) {
        sum = fma(table[first_tap + j], x[first_input + j * shape.inner], sum);
    }
    y[index] = sum;
}
