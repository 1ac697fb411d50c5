//! One polyphase stage.
//!
//! ```text
//! y[n] = Σⱼ c(phase, j) · x[first + j]      j from 0 to width − 1
//! first = (n·down + shift) div up − lead,   phase = (n·down + shift) mod up
//! ```

use std::ops::Range;
use std::sync::Arc;

use crate::design::{Band, LeastSquares, Sinc};
use crate::ratio::mul_div;

/// A band filter with more coefficients than this has them interpolated.
pub(crate) const MOST_TABULATED: u128 = 1 << 19;

/// What a stage's coefficients are designed from.
#[derive(Clone, Debug, PartialEq)]
pub enum Kernel {
    /// A kernel in continuous time that meets a band and an attenuation. A backend may take its
    /// stopband to be zero.
    Band(Band),
    /// A windowed sinc whose taps sum to `up`.
    Sinc(Sinc),
    /// The least-squares interpolator for a signal below `cutoff` of the Nyquist frequency.
    LeastSquares {
        /// The fraction of the input's Nyquist frequency.
        cutoff: f64,
    },
    /// These taps at the upsampled rate.
    Taps(Arc<[f64]>),
}

/// A FIR filter between an upsampler and a downsampler. It is a recipe: making or cloning one
/// designs nothing, and it serves as the key to what [`Fir::coefficients`] designs.
#[derive(Clone, Debug, PartialEq)]
pub struct Fir {
    up: u128,
    down: u128,
    shift: usize,
    lead: i64,
    width: usize,
    kernel: Kernel,
}

/// The coefficients `c(phase, j)` of a stage.
#[derive(Clone, Debug)]
pub enum Coefficients {
    /// `c(phase, j)` is at `phase · width + j`. There are at most 2²⁴ + 2²³ of them, and `down` is below 2³².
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

/// A position in the input, for stepping through outputs when `up` and `down` are too large for
/// a kernel's integers. Anchored exactly at each tile, it cannot drift.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fixed {
    /// Whole samples.
    pub whole: i64,
    /// The rest in units of 2⁻⁶⁴ sample, rounded down.
    pub fraction: u64,
}

impl Fir {
    /// A stage for `taps` at the upsampled rate, with tap `shift` on output 0.
    pub(crate) fn of_taps(up: u128, down: u128, shift: usize, taps: Arc<[f64]>) -> Self {
        let width = taps.len().div_ceil(up as usize);
        Self {
            up,
            down,
            shift,
            lead: width as i64 - 1,
            width,
            kernel: Kernel::Taps(taps),
        }
    }

    /// As [`Fir::of_taps`], for a windowed sinc.
    pub(crate) fn of_sinc(up: u128, down: u128, shift: usize, sinc: Sinc) -> Self {
        let width = (sinc.order + 1).div_ceil(up as usize);
        Self {
            up,
            down,
            shift,
            lead: width as i64 - 1,
            width,
            kernel: Kernel::Sinc(sinc),
        }
    }

    /// A stage with no delay that uses `half` inputs on each side.
    pub(crate) fn centred(up: u128, down: u128, half: usize, kernel: Kernel) -> Self {
        Self {
            up,
            down,
            shift: 0,
            lead: half as i64 - 1,
            width: 2 * half,
            kernel,
        }
    }

    /// The number of phases. For `upfirdn` it may share a factor with `down`.
    pub fn up(&self) -> u128 {
        self.up
    }

    /// The step between outputs, in phases.
    pub fn down(&self) -> u128 {
        self.down
    }

    /// The inputs, and so the multiply-adds, that go into one output.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The inputs per output.
    pub fn pace(&self) -> f64 {
        self.down as f64 / self.up as f64
    }

    /// What the coefficients are designed from.
    pub fn kernel(&self) -> &Kernel {
        &self.kernel
    }

    /// Whether [`Fir::coefficients`] gives a curve and not a table.
    pub fn is_interpolated(&self) -> bool {
        matches!(self.kernel, Kernel::Band(_))
            && self.up * self.width as u128 > MOST_TABULATED.max(4 * self.width as u128)
    }

    /// The first input and the phase of output `n`.
    pub fn locate(&self, n: i64) -> (i64, u128) {
        let (whole, phase) = mul_div(n, self.down, self.shift as i128, self.up);
        (whole as i64 - self.lead, phase)
    }

    /// The first input and the phase of output `n`, and the step to the next output.
    pub fn locate_fixed(&self, n: i64) -> (Fixed, Fixed) {
        let fixed = |whole: i64, phase: u128| {
            let (high, rest) = ((phase << 32) / self.up, (phase << 32) % self.up);
            Fixed {
                whole,
                fraction: ((high << 32) | ((rest << 32) / self.up)) as u64,
            }
        };
        let (first, phase) = self.locate(n);
        (
            fixed(first, phase),
            fixed((self.down / self.up) as i64, self.down % self.up),
        )
    }

    /// The inputs that the non-empty range `outputs` needs.
    pub fn inputs(&self, outputs: Range<i64>) -> Range<i64> {
        self.locate(outputs.start).0..self.locate(outputs.end - 1).0 + self.width as i64
    }

    /// The first output that needs no input before `input`.
    pub fn first_output_from(&self, input: i64) -> i64 {
        mul_div(
            input + self.lead,
            self.up,
            self.down as i128 - 1 - self.shift as i128,
            self.down,
        )
        .0 as i64
    }

    /// The first output that needs `input` or a later one.
    pub fn first_output_needing(&self, input: i64) -> i64 {
        self.first_output_from(input + 1 - self.width as i64)
    }

    /// How far, in inputs, an output's window can lie before and after the output's own instant.
    pub(crate) fn extent(&self) -> (f64, f64) {
        let shift = self.shift as f64 / self.up as f64;
        (
            self.lead as f64 + 1.0 - shift,
            (self.width as i64 - 1 - self.lead) as f64 + shift,
        )
    }

    /// The memory that it keeps alive as a cache's key.
    pub fn bytes(&self) -> usize {
        if let Kernel::Taps(taps) = &self.kernel {
            size_of_val(&**taps)
        } else {
            0
        }
    }

    /// The number of values that [`Fir::coefficients`] gives.
    pub fn coefficient_count(&self) -> usize {
        self.width
            * self
                .segments()
                .map_or(self.up as usize, |segments| 4 * segments)
    }

    /// For an interpolated stage, enough cubics to keep their error below the stopband.
    fn segments(&self) -> Option<usize> {
        let Kernel::Band(band) = self.kernel else {
            return None;
        };
        // A cubic over a step h misses a tone of ω by (ωh)⁴/1536; the stopband is near e^−β/10.
        let needed =
            std::f64::consts::PI * band.cutoff * ((band.beta.exp() * 40.0) / 1536.0).powf(0.25);
        self.is_interpolated()
            .then(|| (needed.ceil() as usize).next_power_of_two())
    }

    /// Designs the filter and splits it into its phases.
    pub fn coefficients(&self) -> Coefficients {
        match (&self.kernel, self.segments()) {
            (Kernel::Band(band), Some(segments)) => Coefficients::Curve {
                segments,
                cubics: cubics(band, segments),
            },
            (Kernel::Band(band), None) => {
                self.tabulate(|fraction, row| band.weights(fraction, row))
            }
            (Kernel::LeastSquares { cutoff }, _) => {
                let design = LeastSquares::new(*cutoff, self.width);
                self.tabulate(|fraction, row| design.weights(fraction, row))
            }
            (Kernel::Sinc(sinc), _) => self.split(&sinc.taps(self.up as f64)),
            (Kernel::Taps(taps), _) => self.split(taps),
        }
    }

    fn tabulate(&self, weights: impl Fn(f64, &mut [f64])) -> Coefficients {
        let mut table = vec![0.0; self.coefficient_count()];
        for (phase, row) in table.chunks_exact_mut(self.width).enumerate() {
            weights(phase as f64 / self.up as f64, row);
        }
        Coefficients::Table(table)
    }

    fn split(&self, taps: &[f64]) -> Coefficients {
        let mut table = vec![0.0; self.coefficient_count()];
        for (age, taps) in taps.chunks(self.up as usize).enumerate() {
            for (phase, &tap) in taps.iter().enumerate() {
                table[(phase + 1) * self.width - 1 - age] = tap;
            }
        }
        Coefficients::Table(table)
    }
}

/// For each segment, the cubics through the weights at `u` = 0, ¼, ¾ and 1.
fn cubics(band: &Band, segments: usize) -> Vec<f64> {
    let width = 2 * band.half;
    let mut cubics = vec![0.0; 4 * segments * width];
    for (segment, rows) in cubics.chunks_exact_mut(4 * width).enumerate() {
        for (row, u) in rows.chunks_exact_mut(width).zip([0.0, 0.25, 0.75, 1.0]) {
            band.weights((segment as f64 + u) / segments as f64, row);
        }
        for j in 0..width {
            let [a, b, c] = [1, 2, 3].map(|node| rows[node * width + j] - rows[j]);
            rows[width + j] = (24.0 * a - 8.0 * b + 3.0 * c) / 3.0;
            rows[2 * width + j] = (-56.0 * a + 40.0 * b - 16.0 * c) / 3.0;
            rows[3 * width + j] = (32.0 * a - 32.0 * b + 16.0 * c) / 3.0;
        }
    }
    cubics
}

/// The inputs of the first of `stages` that the non-empty range `outputs` of the last one needs.
pub fn chain_inputs(stages: &[Fir], outputs: Range<i64>) -> Range<i64> {
    stages
        .iter()
        .rev()
        .fold(outputs, |range, stage| stage.inputs(range))
}
