//! Transposes a matrix, to go between planar and interleaved channels.

use crate::simd::{Lanes, MAX_LANES};

/// `to[column·to_stride + row] = from[row·from_stride + column]`, for all rows and columns.
#[derive(Clone, Copy)]
pub(crate) struct Transposition {
    pub rows: usize,
    pub columns: usize,
    pub from_stride: usize,
    pub to_stride: usize,
}

impl Transposition {
    pub(crate) fn apply<L: Lanes>(self, lanes: L, from: &[L::T], to: &mut [L::T]) {
        let Self {
            rows,
            columns,
            from_stride,
            to_stride,
        } = self;
        let whole_rows = rows / L::N * L::N;
        let whole_columns = columns / L::N * L::N;

        // Squares of N × N values go through the registers.
        lanes.enter(
            #[inline(always)]
            || {
                for row in (0..whole_rows).step_by(L::N) {
                    for column in (0..whole_columns).step_by(L::N) {
                        let mut square = [lanes.zero(); MAX_LANES];
                        for (k, vector) in square[..L::N].iter_mut().enumerate() {
                            *vector = L::load(&from[(row + k) * from_stride + column..]);
                        }
                        lanes.transpose::<1>(&mut square);
                        for (k, vector) in square[..L::N].iter().enumerate() {
                            L::store(vector, &mut to[(column + k) * to_stride + row..]);
                        }
                    }
                }
            },
        );

        // The two margins go value by value, each along the way that it is long.
        for column in whole_columns..columns {
            for row in 0..rows {
                to[column * to_stride + row] = from[row * from_stride + column];
            }
        }
        for row in whole_rows..rows {
            for column in 0..whole_columns {
                to[column * to_stride + row] = from[row * from_stride + column];
            }
        }
    }
}
