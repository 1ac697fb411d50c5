//! Turns a matrix between planar and interleaved.

use crate::simd::{Lanes, MOST_LANES};

/// `to[c·to_stride + r] = from[r·from_stride + c]` for `rows` × `columns` values.
pub(crate) fn turn<L: Lanes>(
    lanes: L,
    (rows, columns): (usize, usize),
    (from, from_stride): (&[L::T], usize),
    (to, to_stride): (&mut [L::T], usize),
) {
    let whole = (rows / L::N * L::N, columns / L::N * L::N);
    lanes.enter(
        #[inline(always)]
        || {
            for row in (0..whole.0).step_by(L::N) {
                for column in (0..whole.1).step_by(L::N) {
                    let mut vectors = [lanes.zero(); MOST_LANES];
                    for (k, vector) in vectors[..L::N].iter_mut().enumerate() {
                        *vector = bytemuck::pod_read_unaligned(bytemuck::cast_slice(
                            &from[(row + k) * from_stride + column..][..L::N],
                        ));
                    }
                    lanes.transpose::<1>(&mut vectors);
                    for (k, vector) in vectors[..L::N].iter().enumerate() {
                        to[(column + k) * to_stride + row..][..L::N]
                            .copy_from_slice(L::lanes(vector));
                    }
                }
            }
        },
    );
    // The rims, along whichever way they are long.
    for column in whole.1..columns {
        (0..rows).for_each(|row| to[column * to_stride + row] = from[row * from_stride + column]);
    }
    for row in whole.0..rows {
        (0..whole.1)
            .for_each(|column| to[column * to_stride + row] = from[row * from_stride + column]);
    }
}
