// Turns integers, packed as the caller stored them, into floating-point samples.
//
//   samples[first + i] = gain · (integer i of `words`)
//
// A 32-bit word holds one, two or four integers, with the earliest in its lowest bits. Each thread
// unpacks one word. lib.rs defines `Real`.

const WIDEN_WORKGROUP_SIZE = 256u;
const WORD_BITS = 32u;

struct WidenUniforms {
    word_count: u32,
    // The size of one integer: 8, 16 or 32.
    bits: u32,
    // 1 for two's complement, 0 for unsigned integers.
    is_signed: u32,
    first: u32,
    // A power of two, so f32 holds it exactly.
    gain: f32,
}

@group(0) @binding(0) var<uniform> widen: WidenUniforms;
@group(0) @binding(1) var<storage> words: array<u32>;
@group(0) @binding(2) var<storage, read_write> samples: array<Real>;
const RECEIPT_BINDING = 3u;

fn widen_word(thread: vec3<u32>) {
    if thread.x >= widen.word_count {
        return;
    }
    let word = words[thread.x];
    let per_word = WORD_BITS / widen.bits;
    let other_bits = WORD_BITS - widen.bits;

    for (var i = 0u; i < per_word; i++) {
        // Shift integer i to the top of the word. Shifting it down again extends it, with zeros as
        // a u32 and with its sign as an i32.
        let at_top = word << (other_bits - i * widen.bits);
        let as_unsigned = Real(at_top >> other_bits);
        let as_signed = Real(bitcast<i32>(at_top) >> other_bits);
        let value = select(as_unsigned, as_signed, widen.is_signed != 0u);

        samples[widen.first + thread.x * per_word + i] = value * Real(widen.gain);
    }
}

@compute @workgroup_size(WIDEN_WORKGROUP_SIZE)
fn main(
    @builtin(global_invocation_id) thread: vec3<u32>,
    @builtin(local_invocation_index) thread_index: u32,
) {
    widen_word(thread);
    finish_workgroup(thread_index);
}
