//! Puts samples in the order that a format wants them.

use polyrate_core::{Order, Signal, Spec};

use crate::Result;

/// The length and the stride in samples of each of `axes` that has more than one index. Neighbours
/// that are also neighbours in memory are joined.
fn walk(spec: &Spec, axes: &[usize]) -> Vec<(usize, usize)> {
    let shape = spec.shape();
    let mut steps: Vec<(usize, usize)> = Vec::new();
    for &axis in axes.iter().filter(|&&axis| shape[axis] != 1) {
        let faster = if spec.order() == Order::RowMajor {
            &shape[axis + 1..]
        } else {
            &shape[..axis]
        };
        let stride: usize = faster.iter().product();
        match steps.last_mut() {
            Some(last) if last.1 == shape[axis] * stride => *last = (last.0 * shape[axis], stride),
            _ => steps.push((shape[axis], stride)),
        }
    }
    steps
}

/// Whether memory already holds the samples with `axes` from the slowest to the fastest.
pub(crate) fn is_arranged(spec: &Spec, axes: &[usize]) -> bool {
    walk(spec, axes).len() <= 1
}

/// The samples of `signal` with `axes` from the slowest to the fastest, as a flat signal.
pub(crate) fn arrange(signal: &Signal<'_>, axes: &[usize]) -> Result<Signal<'static>> {
    let spec = signal.spec();
    let size = spec.dtype().size();
    let mut arranged = Signal::zeros(Spec::array(spec.dtype(), &[spec.bytes() / size])?)?;
    let (steps, from, to) = (walk(spec, axes), signal.as_bytes(), arranged.as_bytes_mut());
    match size {
        _ if steps.len() <= 1 || from.is_empty() => to.copy_from_slice(from),
        1 => gather::<1>(from, to, &steps),
        2 => gather::<2>(from, to, &steps),
        4 => gather::<4>(from, to, &steps),
        8 => gather::<8>(from, to, &steps),
        _ => gather::<16>(from, to, &steps),
    }
    Ok(arranged)
}

/// Fills a band of rows at a time, so that every cache line that is read is used whole.
fn gather<const SIZE: usize>(from: &[u8], to: &mut [u8], steps: &[(usize, usize)]) {
    const BAND: usize = 64;
    let (from, to) = (from.as_chunks::<SIZE>().0, to.as_chunks_mut::<SIZE>().0);
    let (rows, row_stride) = steps[0];
    let width = to.len() / rows;
    for (band, to) in to.chunks_mut(BAND * width).enumerate() {
        for column in 0..width {
            let (mut start, mut rest) = (band * BAND * row_stride, column);
            for &(length, stride) in steps[1..].iter().rev() {
                start += rest % length * stride;
                rest /= length;
            }
            for (to, from) in to[column..]
                .iter_mut()
                .step_by(width)
                .zip(from[start..].iter().step_by(row_stride))
            {
                *to = *from;
            }
        }
    }
}
