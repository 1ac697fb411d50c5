//! What the FIR kernels have in common.

use polyrate_core::tile::{Blank, View, ViewMut};
use polyrate_core::{Fir, Real, Scalar};

use crate::memory::Aligned;
use crate::prefetch::Prefetcher;
use crate::simd::Lanes;

/// Terms in one running sum. Longer filters add such sums up, which keeps rounding errors small.
pub(super) const TERMS_PER_SUM: usize = 128;

/// One stage, ready to run. A kernel knows nothing of edges, NaN or integers.
pub(super) trait Kernel<T>: Send + Sync {
    /// The memory that it holds.
    fn bytes(&self) -> usize;

    /// Fills `output` from `input`, which has the same channels and every sample that is needed.
    fn run<'a>(
        &self,
        input: &View<T>,
        output: Blank<'a, T>,
        scratch: &mut Aligned,
        prefetcher: Prefetcher,
    ) -> Filtered<'a, T>;
}

/// What a kernel has written.
pub(super) struct Filtered<'a, T> {
    pub output: ViewMut<'a, T>,
    /// If not, the input may have held a NaN, an infinity or values whose sums overflow.
    pub is_finite: bool,
}

/// Panics unless `input` holds all that `stage` needs for `output`. Kernels that read through
/// pointers rely on it.
pub(super) fn assert_covers<T: Copy>(stage: &Fir, input: &View<T>, output: &Blank<T>) {
    let needed = stage.inputs_of(output.region());
    assert_eq!(*input.region(), needed);
}

/// Rounds `coefficients` into the start of `row`.
pub(super) fn round_into<T: Real>(row: &mut [T], coefficients: &[f64]) {
    for (rounded, coefficient) in row.iter_mut().zip(coefficients) {
        *rounded = coefficient.to();
    }
}

/// The rows of `width` in `coefficients`, each rounded and padded with zeros to whole vectors.
pub(super) fn padded_rows<L: Lanes>(lanes: L, coefficients: &[f64], width: usize) -> Vec<L::V> {
    let rows = coefficients.chunks(width);
    let vectors = width.div_ceil(L::N);
    let mut table = vec![lanes.zero(); rows.len() * vectors];
    for (padded, row) in table.chunks_mut(vectors).zip(rows) {
        round_into::<L::T>(bytemuck::cast_slice_mut(padded), row);
    }
    table
}

/// Steps from output to output of a stage with a table, without dividing.
#[derive(Clone, Copy)]
pub(super) struct PhaseWalk {
    /// The first input of the current output, as an index into the kernel's input.
    pub first: usize,
    /// The phase of the current output.
    pub phase: usize,
    up: usize,
    /// `down div up` and `down mod up`.
    inputs_per_step: usize,
    phases_per_step: usize,
}

impl PhaseWalk {
    /// The walk from `output` on, over an input that begins at time `origin`.
    pub(super) fn new(stage: &Fir, output: i64, origin: i64) -> Self {
        let (first, phase) = stage.locate(output);
        let up = stage.up() as usize;
        let down = stage.down() as usize;
        Self {
            first: (first - origin) as usize,
            phase: phase as usize,
            up,
            inputs_per_step: down / up,
            phases_per_step: down % up,
        }
    }

    #[inline(always)]
    pub(super) fn step(&mut self) {
        // Written as a choice of values: the carry follows no pattern that a branch could predict.
        let phase = self.phase + self.phases_per_step;
        let carries = phase >= self.up;
        self.phase = phase - if carries { self.up } else { 0 };
        self.first += self.inputs_per_step + usize::from(carries);
    }
}
