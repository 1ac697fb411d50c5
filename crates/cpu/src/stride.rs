//! `upsample` and `downsample`: samples move, and no arithmetic touches them.

use bytemuck::{cast_slice, cast_slice_mut};
use polyrate_core::plan::Stride;
use polyrate_core::tile::Layout;
use polyrate_core::{Dtype, Scalar, with_scalar};

/// Copies the instants at the teeth of one comb to those of the other.
fn copy<S: Copy>(from: (&[S], Layout, Stride), to: (&mut [S], Layout, Stride)) {
    let inner = from.1.inner;
    for (source, target) in from
        .0
        .chunks(from.1.samples * inner)
        .zip(to.0.chunks_mut(to.1.samples * inner))
    {
        if inner == 1 {
            let target = target.iter_mut().skip(to.2.phase).step_by(to.2.factor);
            target
                .zip(source.iter().skip(from.2.phase).step_by(from.2.factor))
                .for_each(|(to, from)| *to = *from);
        } else {
            let target = target
                .chunks_mut(inner)
                .skip(to.2.phase)
                .step_by(to.2.factor);
            target
                .zip(
                    source
                        .chunks(inner)
                        .skip(from.2.phase)
                        .step_by(from.2.factor),
                )
                .for_each(|(to, from)| to.copy_from_slice(from));
        }
    }
}

const EVERY: Stride = Stride {
    factor: 1,
    phase: 0,
};

/// Puts the samples of `input` at the teeth of `comb` in `output`, and silence between them.
pub fn upsample(
    comb: Stride,
    dtype: Dtype,
    audio: bool,
    input: (&[u8], Layout),
    output: (&mut [u8], Layout),
) {
    if output.0.is_empty() {
        return;
    }
    with_scalar!(dtype, S => {
        let to: &mut [S] = cast_slice_mut(output.0);
        to.fill(S::from_f64(polyrate_core::silence(dtype, audio)));
        copy((cast_slice(input.0), input.1, EVERY), (to, output.1, comb));
    });
}

/// Fills `output` with the samples of `input` at the teeth of `comb`.
pub fn downsample(comb: Stride, dtype: Dtype, input: (&[u8], Layout), output: (&mut [u8], Layout)) {
    if output.0.is_empty() {
        return;
    }
    with_scalar!(dtype, S => copy::<S>((cast_slice(input.0), input.1, comb), (cast_slice_mut(output.0), output.1, EVERY)));
}
