//! The coefficients `c(phase, j)` of a stage: a table with a row for each phase or, where there
//! are too many phases for that, cubics in the phase.

use std::f64::consts::PI;

use super::stage::{Fir, Prototype};
use crate::design::{Band, BandRows, LeastSquares, MinimumRows};

/// A band filter with more coefficients than this has them interpolated: 4 MiB in `f64`.
const MAX_TABULATED: u128 = 1 << 19;
/// So has one with more phases than this. Its curve then has fewer rows to design and to cache.
const MAX_TABULATED_PHASES: u128 = 2048;
/// The coefficients of a cubic, and so the rows of one segment of a curve.
pub const CUBIC_TERMS: usize = 4;
/// Where in a segment its cubic is exact: the extrema of Chebyshev's polynomial of degree 3.
const NODES: [f64; CUBIC_TERMS] = [0.0, 0.25, 0.75, 1.0];

/// The coefficients `c(phase, j)` of a stage.
#[derive(Clone, Debug)]
pub enum Coefficients {
    /// `c(phase, j)` is at `phase · width + j`. There are at most 2²⁴ + 2²³ of them, and `down` is
    /// below 2³².
    Table(Vec<f64>),
    /// With `phase / up · segments = s + u` for a whole `s` and `u` in `[0, 1)`,
    /// `c(phase, j) = Σₚ uᵖ · cubics[(4·s + p) · width + j]` for `p` from 0 to 3.
    Curve {
        /// A power of two.
        segments: usize,
        /// The polynomials' coefficients.
        cubics: Vec<f64>,
    },
}

impl Coefficients {
    /// `c(phase, ·)` of `stage`, whose coefficients these are. A curve is evaluated into `scratch`.
    pub(super) fn row<'a>(
        &'a self,
        stage: &Fir,
        phase: u128,
        scratch: &'a mut Vec<f64>,
    ) -> &'a [f64] {
        let width = stage.width();
        match self {
            Self::Table(table) => &table[phase as usize * width..][..width],
            Self::Curve { segments, cubics } => {
                let position = phase as f64 / stage.up() as f64 * *segments as f64;
                // Rounding may take the last phases to the very end.
                let segment = (position as usize).min(segments - 1);
                let u = position - segment as f64;
                let cubic = &cubics[CUBIC_TERMS * segment * width..][..CUBIC_TERMS * width];

                scratch.clear();
                scratch.resize(width, 0.0);
                for terms in cubic.chunks(width).rev() {
                    for (sum, term) in scratch.iter_mut().zip(terms) {
                        *sum = *sum * u + term;
                    }
                }
                scratch
            }
        }
    }
}

/// Whether the table of a band filter of `up` phases is small, or no larger than a single cubic for
/// each tap.
pub(crate) fn fits_a_table(up: u128, width: usize) -> bool {
    up <= CUBIC_TERMS as u128 || up * width as u128 <= MAX_TABULATED
}

impl Fir {
    /// Whether [`Fir::coefficients`] gives a curve and not a table.
    pub fn is_interpolated(&self) -> bool {
        self.interpolated_band().is_some()
    }

    fn interpolated_band(&self) -> Option<&Band> {
        if self.up() <= MAX_TABULATED_PHASES && fits_a_table(self.up(), self.width()) {
            None
        } else {
            self.band()
        }
    }

    /// The number of values that [`Fir::coefficients`] gives.
    pub fn coefficient_count(&self) -> usize {
        let rows = match self.interpolated_band() {
            Some(band) => CUBIC_TERMS * segments_for(band),
            None => self.up() as usize,
        };
        rows * self.width()
    }

    /// Designs the filter and splits it into its phases.
    pub fn coefficients(&self) -> Coefficients {
        match self.prototype() {
            Prototype::Band(band) if !self.is_interpolated() => {
                Coefficients::Table(self.tabulate_even(&BandRows::new(band)))
            }
            Prototype::Band(band) => {
                let design = BandRows::new(band);
                self.of_rows(|fraction, row| design.weights(fraction, row))
            }
            Prototype::MinimumPhase(band) => {
                let design = MinimumRows::new(band);
                self.of_rows(|fraction, row| design.weights(fraction, row))
            }
            Prototype::LeastSquares { cutoff } => {
                let design = LeastSquares::new(*cutoff, self.width());
                self.of_rows(|fraction, row| design.weights(fraction, row))
            }
            Prototype::Sinc(sinc) => {
                Coefficients::Table(self.split_into_phases(&sinc.taps(self.up() as f64)))
            }
            Prototype::Taps(taps) => Coefficients::Table(self.split_into_phases(taps)),
        }
    }

    /// The coefficients whose rows `weights` fills, given each phase as a fraction of a sample.
    fn of_rows(&self, weights: impl Fn(f64, &mut [f64])) -> Coefficients {
        if let Some(band) = self.interpolated_band() {
            let segments = segments_for(band);
            let cubics = fit_cubics(segments, self.width(), weights);
            return Coefficients::Curve { segments, cubics };
        }

        let mut table = vec![0.0; self.coefficient_count()];
        for (phase, row) in table.chunks_exact_mut(self.width()).enumerate() {
            weights(phase as f64 / self.up() as f64, row);
        }
        Coefficients::Table(table)
    }

    /// The table of an even filter, whose later rows mirror its earlier ones.
    fn tabulate_even(&self, rows: &BandRows) -> Vec<f64> {
        let up = self.up() as usize;
        let width = self.width();
        let mut table = vec![0.0; self.coefficient_count()];
        for phase in 0..up {
            let (earlier, later) = table.split_at_mut(phase * width);
            let row = &mut later[..width];
            if 2 * phase <= up {
                rows.weights(phase as f64 / up as f64, row);
            } else {
                row.copy_from_slice(&earlier[(up - phase) * width..][..width]);
                row.reverse();
            }
        }
        table
    }

    /// Tap `age·up + phase` multiplies the input that is `age` before the last of its window.
    fn split_into_phases(&self, taps: &[f64]) -> Vec<f64> {
        let width = self.width();
        let mut table = vec![0.0; self.coefficient_count()];
        for (age, taps_of_age) in taps.chunks(self.up() as usize).enumerate() {
            for (phase, &tap) in taps_of_age.iter().enumerate() {
                table[phase * width + (width - 1 - age)] = tap;
            }
        }
        table
    }
}

/// Enough cubics between two inputs to keep their error below the stopband of `band`.
fn segments_for(band: &Band) -> usize {
    // A cubic through the nodes of a step h misses a tone of ω by at most (ωh)⁴ / 1536, which is
    // (ωh)⁴ / 4! times 1/64, the peak of the product of the distances to the nodes.
    const ERROR_DIVISOR: f64 = 1536.0;
    // The stopband is near e^−β / 10, and the error may be a quarter of that.
    const MARGIN: f64 = 40.0;

    let highest_tone = PI * band.cutoff;
    let needed = highest_tone * (band.beta.exp() * MARGIN / ERROR_DIVISOR).powf(0.25);
    (needed.ceil() as usize).next_power_of_two()
}

/// For each segment, the cubics through the `weights` at its [`NODES`].
fn fit_cubics(segments: usize, width: usize, weights: impl Fn(f64, &mut [f64])) -> Vec<f64> {
    let mut cubics = vec![0.0; CUBIC_TERMS * segments * width];
    for (segment, rows) in cubics.chunks_exact_mut(CUBIC_TERMS * width).enumerate() {
        for (row, node) in rows.chunks_exact_mut(width).zip(NODES) {
            weights((segment as f64 + node) / segments as f64, row);
        }

        // The value at u = 0 is the constant term. The other three terms come from the rises to
        // the other nodes, by the inverse of the matrix [u, u², u³] at u = ¼, ¾ and 1.
        for j in 0..width {
            let [a, b, c] = [1, 2, 3].map(|node| rows[node * width + j] - rows[j]);
            rows[width + j] = (24.0 * a - 8.0 * b + 3.0 * c) / 3.0;
            rows[2 * width + j] = (-56.0 * a + 40.0 * b - 16.0 * c) / 3.0;
            rows[3 * width + j] = (32.0 * a - 32.0 * b + 16.0 * c) / 3.0;
        }
    }
    cubics
}
