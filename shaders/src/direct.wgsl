// A polyphase FIR stage with one dot product for each output. It serves where outputs cannot share
// their taps as they do in filter.wgsl: the ratio is awkward, the windows lie far apart, or the
// signal is short.
//
//   y[channel][n] = Σⱼ coefficient(phase(n), j) · x[channel][first(n) + j]      j below `width`
//
// `x` and `y` have any layout. The host cuts the work into *runs*: up to 256 consecutive outputs of
// up to four channels, which are the lanes of a vec4 and so share each coefficient. It gives the
// exact position of a run's first output, and 32-bit steps from there neither overflow nor drift.
//
// Workgroup (x, y) has 64 threads and works on run y. THREADS_PER_OUTPUT is one of:
//
//   1    Each thread computes one output, and the workgroup outputs 64·x to 64·x + 63.
//   64   The workgroup computes output x. Thread t sums the terms t, t + 64, t + 128 and so on,
//        and the 64 partial sums are added up in workgroup memory.
//
// shader.rs defines `Real` and THREADS_PER_OUTPUT, and adds table.wgsl or curve.wgsl, which define
// `coefficient_row` and `coefficient`.

const DIRECT_WORKGROUP_SIZE = 64u;
// The partial sums are added up in two rounds of this many each.
const REDUCTION_RADIX = 8u;
// A digit of a position. 256 steps of it fit a u32, and f32 holds it exactly.
const DIGIT_BITS = 24u;
const DIGIT_MASK = (1u << DIGIT_BITS) - 1u;

// A position in the input, or a distance, in samples:
//
//   whole + (phase + (fine + finest / 2²⁴) / 2²⁴) / phases
//
// With a table, `phases` is the stage's `up`, and `fine` and `finest` are zero. With a curve,
// `phases` is 2²⁴, and the last three fields are the digits of a 72-bit fraction.
struct InputPosition {
    whole: u32,
    phase: u32,
    fine: u32,
    finest: u32,
}

struct DirectUniforms {
    // From one output to the next.
    step: InputPosition,
    phases: u32,
    // The terms of one output.
    width: u32,
    // A curve has 2^segment_bits phases in each segment.
    segment_bits: u32,
}

struct OutputRun {
    // For each channel, the index in `x` of its first input and in `y` of its first output.
    inputs: vec4<u32>,
    outputs: vec4<u32>,
    // The position of the first output, counted from that first input.
    start: InputPosition,
    // From one sample of a channel to its next.
    input_stride: u32,
    output_stride: u32,
    // From 1 to 4. The lanes beyond them repeat the last channel's indices.
    channels: u32,
    // The outputs of each channel.
    count: u32,
}

@group(0) @binding(0) var<uniform> direct: DirectUniforms;
@group(0) @binding(1) var<storage> runs: array<OutputRun>;
@group(0) @binding(2) var<storage> x: array<Real>;
@group(0) @binding(3) var<storage, read_write> y: array<Real>;
// Binding 4 holds the coefficients.
const RECEIPT_BINDING = 5u;

var<workgroup> partial_sums: array<vec4<Real>, THREADS_PER_OUTPUT>;

// start + n·step, digit by digit with carries.
fn locate(start: InputPosition, n: u32) -> InputPosition {
    let finest = start.finest + n * direct.step.finest;
    let fine = start.fine + n * direct.step.fine + (finest >> DIGIT_BITS);
    let phase = start.phase + n * direct.step.phase + (fine >> DIGIT_BITS);
    let whole = start.whole + n * direct.step.whole + phase / direct.phases;
    return InputPosition(whole, phase % direct.phases, fine & DIGIT_MASK, finest & DIGIT_MASK);
}

// For output `n` of a run, the sum of every THREADS_PER_OUTPUT-th term from `first_term` on.
fn sum_terms(run: OutputRun, n: u32, first_term: u32) -> vec4<Real> {
    let position = locate(run.start, n);
    let row = coefficient_row(position);

    var sum = vec4<Real>();
    for (var j = first_term; j < direct.width; j += THREADS_PER_OUTPUT) {
        // Mono and stereo runs skip the loads of their unused lanes.
        let at = run.inputs + (position.whole + j) * run.input_stride;
        var inputs = vec4(x[at.x]);
        if run.channels > 1u { inputs.y = x[at.y]; }
        if run.channels > 2u { inputs = vec4(inputs.xy, x[at.z], x[at.w]); }

        sum = fma(vec4(coefficient(row, j)), inputs, sum);
    }
    return sum;
}

// Stores output `n` of each of a run's channels.
fn store_output(run: OutputRun, n: u32, sum: vec4<Real>) {
    let at = run.outputs + n * run.output_stride;
    y[at.x] = sum.x;
    if run.channels > 1u { y[at.y] = sum.y; }
    if run.channels > 2u { y[at.z] = sum.z; }
    if run.channels > 3u { y[at.w] = sum.w; }
}

// The total of REDUCTION_RADIX partial sums that lie `stride` apart.
fn reduce(first: u32, stride: u32) -> vec4<Real> {
    var sum = partial_sums[first];
    for (var i = 1u; i < REDUCTION_RADIX; i++) {
        sum += partial_sums[first + i * stride];
    }
    return sum;
}

@compute @workgroup_size(DIRECT_WORKGROUP_SIZE)
fn main(
    @builtin(workgroup_id) workgroup: vec3<u32>,
    @builtin(local_invocation_index) thread: u32,
) {
    let run = runs[workgroup.y];

    if THREADS_PER_OUTPUT == 1u {
        let n = workgroup.x * DIRECT_WORKGROUP_SIZE + thread;
        if n < run.count {
            store_output(run, n, sum_terms(run, n, 0u));
        }
    } else if workgroup.x < run.count {
        // The whole workgroup takes this branch or none of it does, as the barriers require.
        let n = workgroup.x;
        partial_sums[thread] = sum_terms(run, n, thread);
        workgroupBarrier();

        // From 64 sums to 8, and then to one.
        if thread < REDUCTION_RADIX {
            partial_sums[thread] = reduce(thread, REDUCTION_RADIX);
        }
        workgroupBarrier();
        if thread == 0u {
            store_output(run, n, reduce(0u, 1u));
        }
    }
    finish_workgroup(thread);
}
