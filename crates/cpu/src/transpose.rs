//! Moves samples between planar and interleaved channels.

#![expect(
    unsafe_code,
    reason = "another thread's channels may lie between those that are written"
)]

use polyrate_core::tile::{Blank, Channel, Strides, View, ViewMut};

use crate::simd::{Lanes, MAX_LANES};

/// Copies `from` to `to`, which covers the same region, whatever the layout of each.
pub(crate) fn rearrange<'o, L: Lanes>(
    lanes: L,
    from: &View<L::T>,
    mut to: Blank<'o, L::T>,
) -> ViewMut<'o, L::T> {
    let region = from.region();
    assert_eq!(region, to.region());
    let from_strides = from.grid().strides();
    let to_strides = to.grid().strides();

    // A matrix is the inner channels of one outer channel or, if there are none, the outer ones.
    let has_inner = region.inner.len() > 1;
    let between_channels = |strides: Strides| {
        if has_inner {
            strides.inner
        } else {
            strides.outer
        }
    };
    let channels = if has_inner {
        region.inner.len()
    } else {
        region.outer.len()
    };
    let matrices = region.channel_count() / channels.max(1);

    let transposition = if from_strides.time == 1 && between_channels(to_strides) == 1 {
        Transposition {
            rows: channels,
            columns: region.samples(),
            from_stride: between_channels(from_strides),
            to_stride: to_strides.time,
        }
    } else if to_strides.time == 1 && between_channels(from_strides) == 1 {
        Transposition {
            rows: region.samples(),
            columns: channels,
            from_stride: from_strides.time,
            to_stride: between_channels(to_strides),
        }
    } else {
        return to.assign(from, |value| value);
    };

    for outer in region.outer.clone().take(matrices) {
        let channel = Channel {
            outer,
            inner: region.inner.start,
        };
        let matrix = &from.values()[from.grid().offset(channel, region.time.start)..];
        let offset = to.grid().offset(channel, region.time.start);
        // SAFETY: by the strides, the places that are written are the samples of this matrix.
        unsafe { transposition.write(lanes, matrix, to.as_mut_ptr().add(offset)) };
    }
    // SAFETY: the matrices hold every sample.
    unsafe { to.assume_written(region.values()) }
}

/// `to[column·to_stride + row] = from[row·from_stride + column]`, for all rows and columns.
#[derive(Clone, Copy)]
struct Transposition {
    rows: usize,
    columns: usize,
    from_stride: usize,
    to_stride: usize,
}

/// The starts of stretches of `N` that cover `length`, which is at least `N`. The last may overlap
/// the one before it.
#[inline(always)]
fn stretches<L: Lanes>(length: usize) -> impl Iterator<Item = usize> {
    (0..length.div_ceil(L::N)).map(move |number| (number * L::N).min(length - L::N))
}

impl Transposition {
    /// # Safety
    /// The places `column·to_stride + row` from `to` on must be writable. No other is touched.
    #[inline(never)]
    unsafe fn write<L: Lanes>(self, lanes: L, from: &[L::T], to: *mut L::T) {
        let from = &from[..(self.rows - 1) * self.from_stride + self.columns];
        let matrices = Matrices {
            lanes,
            shape: self,
            from,
            to,
        };
        lanes.enter(
            #[inline(always)]
            || match (self.rows >= L::N, self.columns >= L::N) {
                (true, true) => matrices.copy_squares(),
                (true, false) => matrices.copy_few_columns(),
                (false, true) => matrices.copy_few_rows(),
                (false, false) => matrices.copy_singly(0, 0),
            },
        );
    }
}

/// Both sides of a [`Transposition`], as [`Transposition::write`] requires them.
#[derive(Clone, Copy)]
struct Matrices<'a, L: Lanes> {
    lanes: L,
    shape: Transposition,
    /// From its first value to its last.
    from: &'a [L::T],
    to: *mut L::T,
}

impl<L: Lanes> Matrices<'_, L> {
    /// # Safety
    /// A vector from this place on must lie within `from`.
    #[inline(always)]
    unsafe fn load(self, row: usize, column: usize) -> L::V {
        let offset = row * self.shape.from_stride + column;
        // SAFETY: the caller's promise.
        unsafe { L::read(self.from.as_ptr().add(offset)) }
    }

    /// # Safety
    /// A vector from this place on must hold only places of the transposed matrix.
    #[inline(always)]
    unsafe fn store(self, row: usize, column: usize, vector: L::V) {
        // SAFETY: the caller's promise.
        unsafe { L::write(vector, self.to.add(column * self.shape.to_stride + row)) }
    }

    /// Goes along the longer side, so that the other matrix is walked once and in order.
    #[inline(always)]
    fn copy_squares(self) {
        let Transposition { rows, columns, .. } = self.shape;
        if rows >= columns {
            for row in stretches::<L>(rows) {
                for column in stretches::<L>(columns) {
                    self.copy_square(row, column);
                }
            }
        } else {
            for column in stretches::<L>(columns) {
                for row in stretches::<L>(rows) {
                    self.copy_square(row, column);
                }
            }
        }
    }

    /// `N` rows of `N` columns, all within the matrix, go through the registers.
    #[inline(always)]
    fn copy_square(self, row: usize, column: usize) {
        let mut square = [self.lanes.zero(); MAX_LANES];
        for (k, vector) in square[..L::N].iter_mut().enumerate() {
            // SAFETY: the square is within the matrix.
            *vector = unsafe { self.load(row + k, column) };
        }
        self.lanes.transpose(&mut square);
        for (k, &vector) in square[..L::N].iter().enumerate() {
            // SAFETY: the square is within the matrix.
            unsafe { self.store(row, column + k, vector) };
        }
    }

    /// Fewer columns than lanes. A square takes in what follows each row, and drops it again.
    #[inline(always)]
    fn copy_few_columns(self) {
        let Transposition {
            rows,
            columns,
            from_stride,
            ..
        } = self.shape;
        let mut row = 0;

        if columns == 2 && from_stride == 2 {
            while row + L::N <= rows {
                // SAFETY: two vectors are these `N` rows, which are within the matrix.
                unsafe {
                    let (left, right) = self.lanes.unzip(self.load(row, 0), self.load(row, L::N));
                    self.store(row, 0, left);
                    self.store(row, 1, right);
                }
                row += L::N;
            }
        }

        while (row + L::N - 1) * from_stride + L::N <= self.from.len() {
            let mut square = [self.lanes.zero(); MAX_LANES];
            for (k, vector) in square[..L::N].iter_mut().enumerate() {
                // SAFETY: the loop's condition is that for the last of these.
                *vector = unsafe { self.load(row + k, 0) };
            }
            self.lanes.transpose(&mut square);
            for (column, &vector) in square[..L::N].iter().enumerate() {
                if column < columns {
                    // SAFETY: the rows begin within `from`, so the matrix has them.
                    unsafe { self.store(row, column, vector) };
                }
            }
            row += L::N;
        }
        self.copy_singly(row, 0);
    }

    /// Fewer rows than lanes. If nothing lies between the transposed rows, each can be stored as a
    /// whole vector, whose spare lanes the next ones overwrite.
    #[inline(always)]
    fn copy_few_rows(self) {
        let Transposition {
            rows,
            columns,
            to_stride,
            ..
        } = self.shape;
        let is_packed = to_stride == rows;
        let mut column = 0;

        if is_packed && rows == 2 {
            while column + L::N <= columns {
                // SAFETY: two vectors are these `N` columns, which are within the matrix.
                unsafe {
                    let (first, second) =
                        self.lanes.zip(self.load(0, column), self.load(1, column));
                    self.store(0, column, first);
                    self.store(L::N, column, second);
                }
                column += L::N;
            }
        }

        while is_packed && (column + L::N - 1) * rows + L::N <= columns * rows {
            let mut square = [self.lanes.zero(); MAX_LANES];
            for (row, vector) in square[..L::N].iter_mut().enumerate() {
                // SAFETY: the row exists, and by the loop's condition so do these columns.
                *vector = unsafe { self.load(row.min(rows - 1), column) };
            }
            self.lanes.transpose(&mut square);
            for (k, &vector) in square[..L::N].iter().enumerate() {
                // SAFETY: the loop's condition is that for the last of these.
                unsafe { self.store(0, column + k, vector) };
            }
            column += L::N;
        }
        self.copy_singly(0, column);
    }

    /// Copies all from `first_row` and `first_column` on, value by value.
    #[inline(always)]
    fn copy_singly(self, first_row: usize, first_column: usize) {
        let shape = self.shape;
        for row in first_row..shape.rows {
            for column in first_column..shape.columns {
                let value = self.from[row * shape.from_stride + column];
                // SAFETY: the place is within the matrix.
                unsafe { self.to.add(column * shape.to_stride + row).write(value) };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use polyrate_core::tile::{Grid, Region};

    use super::*;
    use crate::simd::{Simd, with_lanes};

    /// Copies some channels of a wider signal, and sees that the others are left alone.
    fn check<L: Lanes<T = f32>>(lanes: L, channels: usize, others: usize, samples: i64) {
        let region = |inner| Region {
            outer: 0..2,
            inner,
            time: 0..samples,
        };
        let whole = region(0..others + channels);
        let part = region(others..others + channels);
        let planar = Grid::planar(whole.clone());
        let interleaved = Grid::interleaved(whole.clone());

        for (from_grid, to_grid) in [(&planar, &interleaved), (&interleaved, &planar)] {
            let from: Vec<f32> = (0..whole.values()).map(|index| index as f32).collect();
            let from = View::new(&from, from_grid.clone());
            let mut to = vec![-1.0; whole.values()];
            let (skipped, grid) = to_grid.part(part.clone());
            rearrange(
                lanes,
                &from.part(part.clone()),
                Blank::new(&mut to[skipped..], grid),
            );

            for channel in whole.channels() {
                for time in 0..samples {
                    let is_copied = part.has_sample(channel, time);
                    let expected = if is_copied {
                        from.get(channel, time)
                    } else {
                        -1.0
                    };
                    assert_eq!(to[to_grid.offset(channel, time)], expected);
                }
            }
        }
    }

    #[test]
    fn every_shape_is_copied_and_nothing_beside_it() {
        for simd in Simd::available() {
            for channels in 1..=19 {
                for samples in [1, 2, 3, 8, 15, 16, 17, 41] {
                    for others in [0, 1] {
                        with_lanes!(simd, Single, f32, lanes => {
                            check(lanes, channels, others, samples);
                        });
                    }
                }
            }
        }
    }
}
