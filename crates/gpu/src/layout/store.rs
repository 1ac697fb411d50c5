//! Lays out the dispatch of store.wgsl, which makes the caller's numbers in [`Slot::Output`] from
//! the last pass's output. An output of the floats that are computed in needs none.

use polyrate_core::tile::{Channel, DitherNoise, Encoding};
use polyrate_shaders::{Float, Shader, StoredTile};

use crate::layout::load::number_kind;
use crate::layout::placement::Placement;
use crate::layout::program::{Binding, Program, Slot, WORD_BYTES};
use crate::layout::reports::ReportPlace;

/// Where one tile's numbers go. They lie without gaps as `[outer][time][inner]`.
#[derive(Clone, Copy, Debug)]
pub struct TileOutput {
    pub encoding: Encoding,
    /// Only integers get it here.
    pub dither: Option<DitherNoise>,
    /// The offset of the first in [`Slot::Output`].
    pub first_byte: usize,
    /// Whether the bytes next to them are someone else's.
    pub shares_words: bool,
}

/// Whether the shaders can write the numbers of `encoding` when they compute in `float`.
pub fn is_storable(encoding: Encoding, float: Float) -> bool {
    number_kind(encoding).is_some() && encoding.scalar_size() <= float.bytes()
}

/// Whether those numbers are other than the floats themselves.
pub fn needs_dispatch(encoding: Encoding, float: Float) -> bool {
    encoding.dtype().is_integer() || encoding.scalar_size() != float.bytes()
}

/// Stores each of `samples`, which lie in `slot`, as its entry of `outputs`.
pub fn add_dispatch(
    program: &mut Program,
    slot: Slot,
    samples: &[Placement],
    outputs: &[TileOutput],
    reports: &[ReportPlace],
) {
    let mut tiles = Vec::with_capacity(outputs.len());
    let mut threads = 0;
    for ((placement, output), report) in samples.iter().zip(outputs).zip(reports) {
        tiles.push(describe(placement, output, *report, threads));

        let bytes = placement.region().values() * output.encoding.scalar_size();
        threads += (output.first_byte % WORD_BYTES + bytes).div_ceil(WORD_BYTES);
        program.reserve_stored(Slot::Output, output.first_byte + bytes);
    }

    let buffers = [Binding::Slot(slot), Binding::Slot(Slot::Output)];
    program.dispatch_over_tiles(Shader::Store, &tiles, threads, buffers);
}

fn describe(
    samples: &Placement,
    output: &TileOutput,
    report: ReportPlace,
    first_thread: usize,
) -> StoredTile {
    let encoding = output.encoding;
    let size = encoding.scalar_size();
    let zero = encoding.zero();
    let (lowest, highest) = encoding.bounds().into_inner();

    let region = samples.region();
    let mut tile = StoredTile {
        first_thread: first_thread as u32,
        report: report.first_word as u32,
        first_sample: samples.start as u32,
        count: region.values() as u32,
        first_word: (output.first_byte / WORD_BYTES) as u32,
        lead: (output.first_byte % WORD_BYTES / size) as u32,
        shares_words: u32::from(output.shares_words),
        kind: number_kind(encoding).expect("the host converts 64-bit integers"),
        bits: size as u32 * u8::BITS,
        full_scale: encoding.step().recip() as f32,
        lowest: (lowest - zero) as f32,
        limit: (highest + 1.0 - zero) as f32,
        zero: zero as u32,
        highest_number: highest as u32,
        inner: region.inner.len() as u32,
        instants: region.samples() as u32,
        ..StoredTile::default()
    };

    if let Some(dither) = output.dither {
        tile.dither_level = dither.level() as f32;
        tile.first_key = dither.key(region.first_channel(), region.time.start);
        tile.time_key = dither.key_distance(Channel::default(), 1);
        tile.inner_key = dither.key_distance(Channel { outer: 0, inner: 1 }, 0);
        tile.outer_key = dither.key_distance(Channel { outer: 1, inner: 0 }, 0);
    }
    tile
}
