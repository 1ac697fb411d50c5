//! A pass: a FIR stage with its coefficients designed, or a slice of such a stage's taps.
//!
//! ```text
//! y[n] = Σⱼ c(phase(n), j) · x[first(n) + j]      j in `taps`
//! ```
//!
//! For a whole stage, `taps` is `0..width`. The outputs of a stage's slices add up to its own.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use polyrate_core::{Cache, Coefficients, Fir};
use polyrate_shaders::ROWS_PER_BLOCK;

use crate::layout::limits::{Limits, MAX_BINDING_BYTES};

/// The bound on the designed filters that the host keeps for one device.
const DESIGN_CACHE_BYTES: usize = 64 << 20;

/// The most samples that [`FirPass::inputs`] adds to a range: almost a block at each end.
pub const MAX_ALIGNMENT_INPUTS: usize = 2 * (ROWS_PER_BLOCK - 1);

/// A stage and its coefficients.
#[derive(Debug)]
struct DesignedFir {
    /// Stands for the stage in keys, as comparing millions of taps is slow.
    id: u64,
    fir: Fir,
    coefficients: Coefficients,
}

/// The most recently used designs.
#[derive(Debug)]
pub struct DesignCache {
    designs: Cache<Fir, DesignedFir>,
    next_id: AtomicU64,
}

impl DesignCache {
    pub fn new() -> Self {
        Self {
            designs: Cache::new(DESIGN_CACHE_BYTES),
            next_id: AtomicU64::new(0),
        }
    }

    /// The pass that is all of `fir`.
    pub fn pass(&self, fir: &Fir) -> FirPass {
        let design = self.designs.get(fir, || {
            let design = DesignedFir {
                id: self.next_id.fetch_add(1, Relaxed),
                fir: fir.clone(),
                coefficients: fir.coefficients(),
            };
            let bytes = fir.bytes() + fir.coefficient_count() * size_of::<f64>();
            (design, bytes)
        });
        FirPass {
            design,
            taps: 0..fir.width(),
        }
    }
}

/// Equal for two passes of one [`DesignCache`] only if they have the same coefficients.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PassKey {
    design: u64,
    taps: Range<usize>,
}

/// The part of a stage's sum that has `j` in a range. A clone shares the coefficients.
#[derive(Clone, Debug)]
pub struct FirPass {
    design: Arc<DesignedFir>,
    taps: Range<usize>,
}

impl FirPass {
    /// The whole stage.
    pub fn fir(&self) -> &Fir {
        &self.design.fir
    }

    /// The coefficients of the whole stage.
    pub fn coefficients(&self) -> &Coefficients {
        &self.design.coefficients
    }

    pub fn key(&self) -> PassKey {
        PassKey {
            design: self.design.id,
            taps: self.taps.clone(),
        }
    }

    /// The terms of one output.
    pub fn width(&self) -> usize {
        self.taps.len()
    }

    /// The most terms of this stage that one dispatch may take. Its loops must be short, and the
    /// coefficients of all phases must fit one binding, in `f64` too.
    pub fn max_width(&self, limits: Limits) -> usize {
        let rows = self.fir().coefficient_count() / self.fir().width();
        let bindable = MAX_BINDING_BYTES / size_of::<f64>() / rows;
        bindable.clamp(1, limits.taps)
    }

    /// The fewest passes of at most `max_width` terms whose outputs add up to this one's. They are
    /// about equally wide.
    pub fn slices(&self, max_width: usize) -> impl Iterator<Item = Self> {
        let count = self.width().div_ceil(max_width);
        let width = self.width().div_ceil(count);
        self.taps.clone().step_by(width).map(move |first| Self {
            design: Arc::clone(&self.design),
            taps: first..self.taps.end.min(first + width),
        })
    }

    /// The first input of output `n`.
    pub fn first_input(&self, n: i64) -> i64 {
        self.fir().first_input(n) + self.taps.start as i64
    }

    /// The phase of output `n`.
    pub fn phase(&self, n: i64) -> u128 {
        let (_first, phase) = self.fir().locate(n);
        phase
    }

    /// The inputs that the non-empty range `outputs` needs, widened to whole blocks of four so that
    /// a shader can load them as vectors. Blocks are counted from the first input of output 0.
    pub fn inputs(&self, outputs: &Range<i64>) -> Range<i64> {
        let start = self.first_input(outputs.start);
        let end = self.first_input(outputs.end - 1) + self.width() as i64;

        let origin = self.first_input(0);
        let before = (start - origin).rem_euclid(ROWS_PER_BLOCK as i64);
        let after = (origin - end).rem_euclid(ROWS_PER_BLOCK as i64);
        start - before..end + after
    }

    /// This pass's part of row `index` of the [`Coefficients`]: the taps of one phase of a table,
    /// or the factors of one power in one segment of a curve.
    pub fn coefficient_row(&self, index: usize) -> &[f64] {
        let values = match self.coefficients() {
            Coefficients::Table(table) => table,
            Coefficients::Curve { cubics, .. } => cubics,
        };
        let row = &values[index * self.fir().width()..];
        &row[self.taps.clone()]
    }

    /// Replaces `taps` by what output `n` multiplies its inputs with.
    pub fn taps_of_output(&self, n: i64, taps: &mut Vec<f64>) {
        /// The coefficients of a cubic.
        const POWERS: usize = 4;

        let phase = self.phase(n);
        taps.clear();
        match self.coefficients() {
            Coefficients::Table(_) => taps.extend(self.coefficient_row(phase as usize)),
            Coefficients::Curve { segments, .. } => {
                let up = self.fir().up();
                let position = phase * *segments as u128;
                let segment = (position / up) as usize;
                let within = (position % up) as f64 / up as f64;

                // Horner's rule.
                taps.resize(self.width(), 0.0);
                for power in (0..POWERS).rev() {
                    let factors = self.coefficient_row(POWERS * segment + power);
                    for (tap, factor) in taps.iter_mut().zip(factors) {
                        *tap = *tap * within + factor;
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::layout::examples;

    #[test]
    fn inputs_are_widened_to_whole_blocks() {
        // Output n reads the four inputs that end at ⌊3n/2⌋, so blocks start at −3, 1, 5 and so on.
        let pass = examples::two_thirds();
        assert_eq!(pass.inputs(&(0..1)), -3..1);
        assert_eq!(pass.inputs(&(4..7)), 1..13, "they read 3 to 9");
    }

    #[test]
    fn slices_share_the_taps_out_evenly() {
        let pass = examples::upfirdn(1, 1, 10);
        let slices: Vec<_> = pass.slices(8).collect();
        assert_eq!(slices.len(), 2);
        assert_eq!(slices[0].coefficient_row(0), [10.0, 9.0, 8.0, 7.0, 6.0]);
        assert_eq!(slices[1].coefficient_row(0), [5.0, 4.0, 3.0, 2.0, 1.0]);
        assert_eq!(slices[0].first_input(20), 11);
        assert_eq!(slices[1].first_input(20), 16);
        assert_ne!(slices[0].key(), slices[1].key());
    }
}
