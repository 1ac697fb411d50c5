//! Transposes samples into the order that a format wants them.

use polyrate_core::{Order, Signal, Spec};

use crate::error::Result;
use crate::model::header::sample_count;

/// The rows that are filled together, so that every cache line that is read is used whole. A line
/// has 64 bytes, and the smallest sample has one.
const ROWS_PER_BAND: usize = 64;

/// One loop over the samples in memory: an axis, or several that lie within each other.
#[derive(Clone, Copy)]
struct AxisLoop {
    length: usize,
    /// The samples from one index to the next.
    stride: usize,
}

/// The nested loops that visit the samples with `axes` from the slowest to the fastest. An axis of
/// one index needs no loop, and neighbours that are also neighbours in memory share one.
fn loops_over(spec: &Spec, axes: &[usize]) -> Vec<AxisLoop> {
    let shape = spec.shape();
    let mut loops: Vec<AxisLoop> = Vec::new();

    for &axis in axes {
        let length = shape[axis];
        if length == 1 {
            continue;
        }

        let faster_axes = match spec.order() {
            Order::RowMajor => &shape[axis + 1..],
            Order::ColumnMajor => &shape[..axis],
        };
        let stride: usize = faster_axes.iter().product();

        match loops.last_mut() {
            Some(outer) if outer.stride == length * stride => {
                outer.length *= length;
                outer.stride = stride;
            }
            _ => loops.push(AxisLoop { length, stride }),
        }
    }
    loops
}

/// Whether memory already holds the samples with `axes` from the slowest to the fastest.
pub(crate) fn is_arranged(spec: &Spec, axes: &[usize]) -> bool {
    loops_over(spec, axes).len() <= 1
}

/// The samples of `signal` with `axes` from the slowest to the fastest, as a flat signal.
pub(crate) fn arrange(signal: &Signal<'_>, axes: &[usize]) -> Result<Signal<'static>> {
    let spec = signal.spec();
    let loops = loops_over(spec, axes);
    let mut arranged = Signal::zeros(Spec::array(spec.dtype(), &[sample_count(spec)])?)?;

    let from = signal.as_bytes();
    let to = arranged.as_bytes_mut();
    match spec.dtype().size() {
        _ if loops.len() <= 1 || from.is_empty() => to.copy_from_slice(from),
        1 => gather::<1>(from, to, &loops),
        2 => gather::<2>(from, to, &loops),
        4 => gather::<4>(from, to, &loops),
        8 => gather::<8>(from, to, &loops),
        _ => gather::<16>(from, to, &loops),
    }
    Ok(arranged)
}

/// Copies samples of `SIZE` bytes. `to` has a row for each index of the outermost loop, and a
/// column for each combination of the others.
fn gather<const SIZE: usize>(from: &[u8], to: &mut [u8], loops: &[AxisLoop]) {
    let (from, _) = from.as_chunks::<SIZE>();
    let (to, _) = to.as_chunks_mut::<SIZE>();
    let rows = loops[0];
    let width = to.len() / rows.length;

    for (index, band) in to.chunks_mut(ROWS_PER_BAND * width).enumerate() {
        let band_start = index * ROWS_PER_BAND * rows.stride;
        for column in 0..width {
            let start = band_start + column_offset(column, &loops[1..]);
            let sources = from[start..].iter().step_by(rows.stride);
            let targets = band[column..].iter_mut().step_by(width);
            for (target, source) in targets.zip(sources) {
                *target = *source;
            }
        }
    }
}

/// Where in memory the `column`th pass through `loops` lies, in samples.
fn column_offset(column: usize, loops: &[AxisLoop]) -> usize {
    let mut offset = 0;
    let mut rest = column;
    for axis in loops.iter().rev() {
        offset += rest % axis.length * axis.stride;
        rest /= axis.length;
    }
    offset
}
