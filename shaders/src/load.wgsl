// Turns numbers, as the caller has stored them, into finite and padded samples without gaps:
//
//   samples[tile][outer][row][inner] = (number − zero) · step
//   number = stored[first_number + outer·outer_stride + t·time_stride + inner·inner_stride]
//   t      = row − rows_before
//
// Where `t` is not one of the `held_rows`, the tile's `padding` gives the sample. A tile has a
// multiple of four samples, and each thread makes four.
//
// A shader may assume that no float is NaN or infinite, as Metal's fast-math does. So a stored
// float is looked at as an integer first, and never becomes a float unless it is finite. Otherwise
// it is a *gap*: its sample is zero, and the report gets the first and the last sample of each
// stretch of them. The host then sets the outputs that they reach to NaN.
//
// shader.rs defines `Real`, and adds tiles.wgsl.

// With x[0] the nearer end of a channel and x[1] next to it, the sample at the distance d beyond:
const PAD_CONSTANT = 0u;       // `pad_value`
const PAD_EDGE = 1u;           // x[0]
const PAD_REFLECT = 2u;        // x[d]
const PAD_SYMMETRIC = 3u;      // x[d − 1]
const PAD_ANTISYMMETRIC = 4u;  // −x[d − 1]
const PAD_ANTIREFLECT = 5u;    // 2·x[0] − x[d]
const PAD_SMOOTH = 6u;         // x[0] + d·(x[0] − x[1])

const SAMPLES_PER_THREAD = 4u;

struct LoadedTile {
    first_thread: u32,
    report: u32,
    max_gap_ends: u32,
    // The shape of its samples.
    rows: u32,
    inner_channels: u32,
    // Where its numbers are, counted in numbers.
    first_number: u32,
    outer_stride: u32,
    time_stride: u32,
    inner_stride: u32,
    rows_before: i32,
    held_rows: i32,
    padding: u32,
    pad_value: f32,
    // SIGNED, UNSIGNED or FLOAT, and its size. Only a float has 64 bits, and only if `Real` has.
    kind: u32,
    bits: u32,
    // Of integers. Both are powers of two or zero, so f32 holds them exactly.
    zero: f32,
    step: f32,
    // Of floats: the magnitudes from which a sum could overflow, and from which one is not finite.
    huge_from: u32,
    gap_from: u32,
}

@group(0) @binding(1) var<storage> tiles: array<LoadedTile>;
// The same bytes twice, since WGSL cannot make an f64 of two words.
@group(0) @binding(3) var<storage> stored_words: array<u32>;
@group(0) @binding(4) var<storage> stored_reals: array<Real>;
@group(0) @binding(5) var<storage, read_write> samples: array<vec4<Real>>;
const RECEIPT_BINDING = 6u;

struct Sample {
    value: Real,
    is_gap: bool,
}

fn read_integer(tile: LoadedTile, index: u32) -> Sample {
    // The earliest number of a word is in its lowest bits. Shift this one to the top. Shifting it
    // down again extends it, with zeros as a u32 and with its sign as an i32.
    let first_bit = index * tile.bits;
    let other_bits = WORD_BITS - tile.bits;
    let at_top = stored_words[first_bit / WORD_BITS] << (other_bits - first_bit % WORD_BITS);
    let as_unsigned = Real(at_top >> other_bits);
    let as_signed = Real(bitcast<i32>(at_top) >> other_bits);

    let number = select(as_unsigned, as_signed, tile.kind == SIGNED);
    return Sample((number - Real(tile.zero)) * Real(tile.step), false);
}

fn read_float(tile: LoadedTile, index: u32) -> Sample {
    // The sign and the exponent are in a float's last word.
    let is_double = tile.bits > WORD_BITS;
    let word = stored_words[select(index, 2u * index + 1u, is_double)];
    let magnitude = word & MAGNITUDE_MASK;

    if magnitude >= tile.gap_from {
        return Sample(Real(0), true);
    }
    if magnitude >= tile.huge_from {
        atomicStore(&reports[tile.report + REPORT_NEEDS_HOST], 1u);
        return Sample(Real(0), false);
    }
    if is_double {
        return Sample(stored_reals[index], false);
    }
    return Sample(Real(bitcast<f32>(word)), false);
}

// Held sample `t` of the channel whose first number is `channel`.
fn read_held(tile: LoadedTile, channel: u32, t: i32) -> Sample {
    let index = channel + u32(t) * tile.time_stride;
    if tile.kind == FLOAT {
        return read_float(tile, index);
    }
    return read_integer(tile, index);
}

// Sample `t`, which is not held. The host sees to it that those which it is made of are.
fn read_padding(tile: LoadedTile, channel: u32, t: i32) -> Sample {
    if tile.padding == PAD_CONSTANT {
        return Sample(Real(tile.pad_value), false);
    }
    let end = select(tile.held_rows - 1, 0, t < 0);
    let inwards = select(-1, 1, t < 0);
    let distance = abs(t - end);

    var depth = 0;
    switch tile.padding {
        case PAD_REFLECT, PAD_ANTIREFLECT: { depth = distance; }
        case PAD_SYMMETRIC, PAD_ANTISYMMETRIC: { depth = distance - 1; }
        case PAD_SMOOTH: { depth = 1; }
        default: {}
    }
    let inside = read_held(tile, channel, end + inwards * depth);
    if tile.padding == PAD_ANTISYMMETRIC {
        return Sample(-inside.value, inside.is_gap);
    }
    if tile.padding != PAD_ANTIREFLECT && tile.padding != PAD_SMOOTH {
        return inside;
    }

    // Both of these go on from the end, away from the sample inside.
    let last = read_held(tile, channel, end);
    if last.is_gap || inside.is_gap {
        return Sample(Real(0), true);
    }
    let steps = select(1, distance, tile.padding == PAD_SMOOTH);
    return Sample(fma(Real(steps), last.value - inside.value, last.value), false);
}

fn read_row(tile: LoadedTile, channel: u32, row: u32) -> Sample {
    let t = i32(row) - tile.rows_before;
    if t >= 0 && t < tile.held_rows {
        return read_held(tile, channel, t);
    }
    return read_padding(tile, channel, t);
}

// Reports the gap in `row` if it is the first of its stretch, and if it is the last. An entry is
// twice the sample's index in the tile, plus 1 for a last one.
fn report_gap(tile: LoadedTile, channel: u32, row: u32, index: u32) {
    for (var is_last = 0u; is_last < 2u; is_last++) {
        // Before row 0 this wraps around, so one test covers both ends of the tile.
        let neighbour = row + 2u * is_last - 1u;
        if neighbour < tile.rows && read_row(tile, channel, neighbour).is_gap {
            continue;
        }
        let entry = atomicAdd(&reports[tile.report + REPORT_GAP_END_COUNT], 1u);
        if entry < tile.max_gap_ends {
            atomicStore(&reports[tile.report + REPORT_GAP_ENDS + entry], 2u * index + is_last);
        }
    }
}

fn run_thread(thread: u32) {
    let tile = tiles[tile_of(thread)];
    let first = (thread - tile.first_thread) * SAMPLES_PER_THREAD;
    var inner = first % tile.inner_channels;
    var row = first / tile.inner_channels % tile.rows;
    // The rows are a multiple of four, so all four samples have the same outer channel.
    let outer = first / tile.inner_channels / tile.rows;

    var values = vec4<Real>();
    for (var i = 0u; i < SAMPLES_PER_THREAD; i++) {
        let channel = tile.first_number + outer * tile.outer_stride + inner * tile.inner_stride;
        let sample = read_row(tile, channel, row);
        if sample.is_gap {
            report_gap(tile, channel, row, first + i);
        }
        // Shifted in, since an index that varies would move the vector out of its registers.
        values = vec4(values.yzw, sample.value);

        inner++;
        if inner == tile.inner_channels {
            inner = 0u;
            row++;
        }
    }
    samples[thread] = values;
}
