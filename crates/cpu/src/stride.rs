//! `upsample` and `downsample`: samples move, and no arithmetic touches them.
//!
//! ```text
//! upsample:    y[n·factor + phase] = x[n], and silence elsewhere
//! downsample:  y[n] = x[n·factor + phase]
//! ```
//!
//! Input and output are aligned samples of one encoding, as `[outer][time][inner]`.

use bytemuck::{cast_slice, cast_slice_mut};
use polyrate_core::plan::Stride;
use polyrate_core::tile::{Encoding, Layout};
use polyrate_core::{Scalar, with_scalar};

const EVERY_SAMPLE: Stride = Stride {
    factor: 1,
    phase: 0,
};

/// Spreads `input`, which lies as `layout`, over `output`.
pub fn upsample(fill: Stride, encoding: Encoding, layout: Layout, input: &[u8], output: &mut [u8]) {
    if output.is_empty() {
        return;
    }
    with_scalar!(encoding.dtype(), S => {
        let output: &mut [S] = cast_slice_mut(output);
        output.fill(S::from_f64(encoding.zero()));
        copy(layout, cast_slice(input), EVERY_SAMPLE, output, fill);
    });
}

/// Fills `output` with the samples that `keep` picks from `input`, which lies as `layout`.
pub fn downsample(
    keep: Stride,
    encoding: Encoding,
    layout: Layout,
    input: &[u8],
    output: &mut [u8],
) {
    if output.is_empty() {
        return;
    }
    with_scalar!(encoding.dtype(), S => {
        copy::<S>(layout, cast_slice(input), keep, cast_slice_mut(output), EVERY_SAMPLE);
    });
}

/// Copies the instants of `input` that `read` picks to those of `output` that `write` picks.
fn copy<S: Copy>(layout: Layout, input: &[S], read: Stride, output: &mut [S], write: Stride) {
    let Layout { outer, inner, .. } = layout;
    let input_blocks = input.chunks(input.len() / outer);
    let output_blocks = output.chunks_mut(output.len() / outer);
    for (from, to) in input_blocks.zip(output_blocks) {
        if inner == 1 {
            // Single values spare a call of `memcpy` for each.
            for (to, from) in picked(to.iter_mut(), write).zip(picked(from.iter(), read)) {
                *to = *from;
            }
        } else {
            let instants = picked(from.chunks(inner), read);
            for (to, from) in picked(to.chunks_mut(inner), write).zip(instants) {
                to.copy_from_slice(from);
            }
        }
    }
}

fn picked<I: Iterator>(instants: I, stride: Stride) -> impl Iterator<Item = I::Item> {
    instants.skip(stride.phase).step_by(stride.factor)
}
