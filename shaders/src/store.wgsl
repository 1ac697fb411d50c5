// Turns samples into the numbers that the caller wants, and counts those that are out of range:
//
//   number[i] = clamp(round(sample · full_scale), lowest, limit − 1) + zero
//   sample = samples[first_sample + i] + dither
//
// `round` takes ties to even, as the host does. A FLOAT is an f64 sample, narrowed to f32.
//
// Each thread packs one 32-bit word, with the earliest number in its lowest bits. In the caller's
// own memory a tile may start and end inside a word, whose other bytes someone else is writing. So
// such a word goes to the tile's report, and the host stores the bytes that are the tile's:
//
//   words       | first_word      |                 |                 |
//   int16       |  lead  |   0    |   1    |   2    |   3    |        |
//   goes to      REPORT_FIRST_WORD      `stored`      REPORT_LAST_WORD
//
// shader.rs defines `Real`, and adds tiles.wgsl.

// The bits of 2⁹³ as an f32. Below it, a sample times any full scale is still finite.
const HUGE_SAMPLE = 0x6e000000u;

struct StoredTile {
    first_thread: u32,
    report: u32,
    first_sample: u32,
    count: u32,
    first_word: u32,
    // The numbers' worth of room in the first word that comes before the tile.
    lead: u32,
    // 1 if the rest of its first and last words is not its own.
    shares_words: u32,
    // SIGNED, UNSIGNED or FLOAT, and its size, which is at most a word.
    kind: u32,
    bits: u32,
    // These three are powers of two or zero, so f32 holds them exactly.
    full_scale: f32,
    lowest: f32,
    limit: f32,
    // As stored numbers, modulo 2³².
    zero: u32,
    highest_number: u32,
    // The sample that one level of dither stands for, which is a power of two, or 0 for no dither.
    dither_level: f32,
    // The dither's key for the first sample, and what one step along each axis adds to it.
    first_key: u32,
    time_key: u32,
    inner_key: u32,
    outer_key: u32,
    // The samples lie as [outer][instants][inner].
    inner: u32,
    instants: u32,
}

@group(0) @binding(1) var<storage> tiles: array<StoredTile>;
@group(0) @binding(3) var<storage> samples: array<Real>;
@group(0) @binding(4) var<storage, read_write> stored: array<u32>;
const RECEIPT_BINDING = 5u;

struct Number {
    // Modulo 2³².
    bits: u32,
    is_clipped: bool,
}

// The nearest whole number to a `magnitude`, with ties to even. Each step is exact. The built-in
// `round` should do the same, but in f64 lavapipe's takes ties towards zero.
fn round_to_even(magnitude: Real) -> Real {
    const HALF = Real(0.5);
    let lower = floor(magnitude);
    let excess = magnitude - lower;
    let is_odd = floor(lower * HALF) != lower * HALF;
    return select(lower, lower + Real(1), excess > HALF || (excess == HALF && is_odd));
}

// The noise of the tile's sample `index`, as dither.rs in polyrate-core defines it.
fn dither(tile: StoredTile, index: u32) -> Real {
    let row = index / tile.inner;
    let outer = row / tile.instants;
    let channel_key = (index - row * tile.inner) * tile.inner_key + outer * tile.outer_key;
    let key = tile.first_key + channel_key + (row - outer * tile.instants) * tile.time_key;

    var hash = (key ^ (key >> 16u)) * 0x85ebca6bu;
    hash = (hash ^ (hash >> 13u)) * 0xc2b2ae35u;
    let levels = i32(hash >> 16u) - i32(hash & 0xffffu);
    return Real(f32(levels) * tile.dither_level);
}

fn encode(tile: StoredTile, sample: Real) -> Number {
    // Only taps of an absurd size get a sum this far, or make it overflow.
    let narrowed = bitcast<u32>(f32(sample));
    if (narrowed & MAGNITUDE_MASK) >= HUGE_SAMPLE {
        atomicStore(&reports[tile.report + REPORT_NEEDS_HOST], 1u);
        return Number();
    }
    if tile.kind == FLOAT {
        return Number(narrowed, false);
    }

    // Neither an i32 nor a u32 holds every number, but a u32 holds every magnitude.
    let magnitude = round_to_even(abs(sample) * Real(tile.full_scale));
    if sample < Real(0) {
        let most = Real(-tile.lowest);
        return Number(tile.zero - u32(min(magnitude, most)), magnitude > most);
    }
    if magnitude >= Real(tile.limit) {
        return Number(tile.highest_number, true);
    }
    return Number(tile.zero + u32(magnitude), false);
}

fn run_thread(thread: u32) {
    let tile = tiles[tile_of(thread)];
    let word_index = thread - tile.first_thread;
    let per_word = WORD_BITS / tile.bits;
    let mask = 0xffffffffu >> (WORD_BITS - tile.bits);

    var word = 0u;
    var numbers = 0u;
    var clipped = 0u;
    for (var place = 0u; place < per_word; place++) {
        // Before the tile this wraps around, so one test covers both ends.
        let index = word_index * per_word + place - tile.lead;
        if index < tile.count {
            var sample = samples[tile.first_sample + index];
            if tile.dither_level != 0.0 {
                sample += dither(tile, index);
            }
            let number = encode(tile, sample);
            word |= (number.bits & mask) << (place * tile.bits);
            numbers++;
            clipped += u32(number.is_clipped);
        }
    }

    if clipped > 0u {
        atomicAdd(&reports[tile.report + REPORT_CLIPPED], clipped);
    }
    if numbers == per_word || tile.shares_words == 0u {
        stored[tile.first_word + word_index] = word;
    } else {
        let entry = select(REPORT_LAST_WORD, REPORT_FIRST_WORD, word_index == 0u);
        atomicStore(&reports[tile.report + entry], word);
    }
}
