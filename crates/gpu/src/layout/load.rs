//! Lays out the dispatch of load.wgsl, which makes the first pass's input from the caller's numbers
//! as they lie in [`Slot::Input`].

use polyrate_core::tile::{Encoding, Grid, LocalPadding, Region, Source};
use polyrate_core::{Real, ScalarType};
use polyrate_shaders::{Float, LoadedTile, SAMPLES_PER_THREAD, Shader, kind, pad};

use crate::layout::placement::{Placement, total_values};
use crate::layout::program::{Binding, Program, Slot};
use crate::layout::reports::ReportPlace;

/// A constant padding is below this, so that sums of it cannot overflow.
const MAX_PAD_VALUE: f64 = <f32 as Real>::SAFE_MAGNITUDE as f64;

/// The numbers that one tile is made from.
#[derive(Clone, Debug)]
pub struct TileInput {
    pub encoding: Encoding,
    /// Where they lie. What the tile needs beyond their times is padding.
    pub held: Grid,
    pub padding: LocalPadding,
    /// The offset of the first in [`Slot::Input`].
    pub first_byte: usize,
}

impl TileInput {
    /// The size of the memory from its first number to its last.
    pub fn bytes(&self) -> usize {
        self.held.span() * self.encoding.scalar_size()
    }
}

/// The value of `kind` in both shaders for the numbers of `encoding`. `None` for 64-bit integers.
pub fn number_kind(encoding: Encoding) -> Option<u32> {
    match ScalarType::of(encoding.dtype()) {
        ScalarType::I8 | ScalarType::I16 | ScalarType::I32 => Some(kind::SIGNED),
        ScalarType::U8 | ScalarType::U16 | ScalarType::U32 => Some(kind::UNSIGNED),
        ScalarType::F32 | ScalarType::F64 => Some(kind::FLOAT),
        ScalarType::I64 | ScalarType::U64 => None,
    }
}

/// The part of `source` from which the shader can make `region` in `float`, and its padding.
/// `None` if only the host can make it.
pub fn loadable_part(
    source: &Source,
    region: &Region,
    float: Float,
) -> Option<(Region, LocalPadding)> {
    let encoding = source.encoding();
    if number_kind(encoding).is_none()
        || encoding.scalar_size() > float.bytes()
        || source.has_bias()
    {
        return None;
    }
    if source.region().contains(region) {
        return Some((region.clone(), LocalPadding::Constant(0.0)));
    }

    let signal = region.during(source.region().time.clone());
    let padding = source.local_padding()?;
    if let LocalPadding::Constant(value) = padding {
        let is_exact = float == Float::F32 || f64::from(value as f32) == value;
        if !(is_exact && value.abs() < MAX_PAD_VALUE) {
            return None;
        }
        return Some((signal.clipped_to(&region.time), padding));
    }

    // Rounding the two last samples first would change their slope.
    let is_rounded =
        float == Float::F32 && encoding.dtype().is_integer() && encoding.scalar_size() > 2;
    if padding == LocalPadding::Smooth && is_rounded {
        return None;
    }

    // The padding at a distance from an end may need the sample at that distance inside it.
    let mut time = signal.clipped_to(&region.time).time;
    let before = signal.time.start - region.time.start;
    if before > 0 {
        time.end = time.end.max(signal.time.start + before + 1);
    }
    let after = region.time.end - signal.time.end;
    if after > 0 {
        time.start = time.start.min(signal.time.end - after - 1);
    }
    let held = region.during(time);
    if signal.contains(&held) && held.samples() <= region.samples() {
        Some((held, padding))
    } else {
        None
    }
}

/// Loads each of `inputs` into its place among `samples`.
pub fn add_dispatch(
    program: &mut Program,
    inputs: &[&TileInput],
    samples: &[Placement],
    reports: &[ReportPlace],
) {
    let mut tiles = Vec::with_capacity(inputs.len());
    for ((input, placement), report) in inputs.iter().zip(samples).zip(reports) {
        tiles.push(describe(input, placement, *report, program.float));
        program.reserve_stored(Slot::Input, input.first_byte + input.bytes());
    }

    let buffers = [
        Binding::Slot(Slot::Input),
        Binding::Slot(Slot::Input),
        Binding::Slot(Slot::samples_after(0)),
    ];
    let threads = total_values(samples) / SAMPLES_PER_THREAD;
    program.dispatch_over_tiles(Shader::Load, &tiles, threads, buffers);
}

fn describe(
    input: &TileInput,
    samples: &Placement,
    report: ReportPlace,
    float: Float,
) -> LoadedTile {
    let region = samples.region();
    let held = input.held.region();
    let strides = input.held.strides();
    let encoding = input.encoding;
    let size = encoding.scalar_size();
    let (padding, pad_value) = padding_code(input.padding);
    let thresholds = FloatThresholds::of(size, float);

    LoadedTile {
        first_thread: (samples.start / SAMPLES_PER_THREAD) as u32,
        report: report.first_word as u32,
        max_gap_ends: report.max_gap_ends as u32,
        rows: region.samples() as u32,
        inner_channels: region.inner.len() as u32,
        first_number: (input.first_byte / size) as u32,
        outer_stride: strides.outer as u32,
        time_stride: strides.time as u32,
        inner_stride: strides.inner as u32,
        // A tile that holds nothing may lie further from the signal than 32 bits reach.
        rows_before: match held.samples() {
            0 => 0,
            _ => (held.time.start - region.time.start) as i32,
        },
        held_rows: held.samples() as i32,
        padding,
        pad_value,
        kind: number_kind(encoding).expect("the host converts 64-bit integers"),
        bits: size as u32 * u8::BITS,
        zero: encoding.zero() as f32,
        step: encoding.step() as f32,
        huge_from: thresholds.huge_from,
        gap_from: thresholds.gap_from,
    }
}

/// The shader's `padding` and `pad_value`.
fn padding_code(padding: LocalPadding) -> (u32, f32) {
    match padding {
        LocalPadding::Constant(value) => (pad::CONSTANT, value as f32),
        LocalPadding::Edge => (pad::EDGE, 0.0),
        LocalPadding::Reflect => (pad::REFLECT, 0.0),
        LocalPadding::Symmetric => (pad::SYMMETRIC, 0.0),
        LocalPadding::Antisymmetric => (pad::ANTISYMMETRIC, 0.0),
        LocalPadding::Antireflect => (pad::ANTIREFLECT, 0.0),
        LocalPadding::Smooth => (pad::SMOOTH, 0.0),
    }
}

/// The last words of two floats, as in [`LoadedTile`].
struct FloatThresholds {
    huge_from: u32,
    gap_from: u32,
}

impl FloatThresholds {
    /// For floats of `size` bytes that are computed in `float`.
    fn of(size: usize, float: Float) -> Self {
        let last_word = |value: f64| (value.to_bits() >> u32::BITS) as u32;
        let infinity = f32::INFINITY.to_bits();
        match float {
            Float::F32 => Self {
                huge_from: f32::SAFE_MAGNITUDE.to_bits(),
                gap_from: infinity,
            },
            Float::F64 if size == size_of::<f32>() => Self {
                huge_from: infinity,
                gap_from: infinity,
            },
            // Rounded up, so that nothing which the host has found safe is huge here.
            Float::F64 => Self {
                huge_from: last_word(f64::SAFE_MAGNITUDE) + 1,
                gap_from: last_word(f64::INFINITY),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use polyrate_core::Pad;
    use polyrate_core::tile::Edges;

    use super::*;
    use crate::layout::examples::interleaved;

    /// The times that a tile holds of a signal of 100 samples.
    fn held(pad: Pad, time: Range<i64>) -> Option<Range<i64>> {
        let edges = Edges::local(pad, 0.0);
        let grid = Grid::interleaved(interleaved(1, 0..100));
        let source = Source::of_floats(&[0.0f32; 100], grid).with_edges(&edges);
        let (region, _) = loadable_part(&source, &interleaved(1, time), Float::F32)?;
        Some(region.time)
    }

    #[test]
    fn a_tile_holds_the_samples_that_its_padding_mirrors() {
        assert_eq!(held(Pad::Constant, -30..10), Some(0..10));
        assert_eq!(held(Pad::Constant, 200..240), Some(100..100));
        assert_eq!(held(Pad::Reflect, -30..10), Some(0..31));
        assert_eq!(held(Pad::Reflect, 96..120), Some(79..100));
        assert_eq!(held(Pad::Wrap, 10..90), Some(10..90), "it needs no padding");
    }

    #[test]
    fn padding_that_needs_the_far_end_is_left_to_the_host() {
        assert_eq!(held(Pad::Wrap, -4..40), None);
        assert_eq!(held(Pad::Reflect, -99..101), Some(0..100));
        assert_eq!(held(Pad::Reflect, -100..100), None);
    }
}
