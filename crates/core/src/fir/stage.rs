//! A FIR filter between an upsampler and a downsampler, in polyphase form.
//!
//! ```text
//! y[n] = Σⱼ c(phase, j) · x[first + j]          j from 0 to width − 1
//!
//! first = (n·down + shift) div up − lead
//! phase = (n·down + shift) mod up
//! ```
//!
//! Output `n` lies at `n·down + shift` on the upsampled grid, where the inputs are `up` apart.
//! That is `phase` steps past an input, and the output's window starts `lead` inputs before that
//! one. With `up = 3`, `down = 2`, `shift = 0`, `lead = 1` and `width = 4`:
//!
//! ```text
//! inputs     x[-1]    x[0]     x[1]     x[2]     x[3]
//! grid        |  .  .  |  .  .  |  .  .  |  .  .  |
//! outputs             y[0]  y[1]  y[2]  y[3]
//!
//! y[1] has first = −1 and phase = 2.      y[2] has first = 0 and phase = 1.
//! ```

use std::ops::Range;
use std::sync::Arc;

use crate::design::{Band, Sinc};
use crate::options::PhaseResponse;
use crate::ratio::{Ratio, mul_div};
use crate::tile::Region;

/// The filter that a stage splits into phases.
#[derive(Clone, Debug, PartialEq)]
pub enum Prototype {
    /// A filter in continuous time that meets a band and an attenuation. A backend may take its
    /// stopband to be zero.
    Band(Band),
    /// The minimum-phase filter with the gain of that one, moved to have no delay at 0 Hz.
    MinimumPhase(Band),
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

/// One polyphase stage. It is a recipe: making or cloning one designs nothing, and it serves as
/// the key to what [`Fir::coefficients`] designs.
#[derive(Clone, Debug, PartialEq)]
pub struct Fir {
    up: u128,
    down: u128,
    /// Where output 0 lies on the upsampled grid. It takes out the delay of a filter given by taps.
    shift: usize,
    /// The inputs of a window that come before the one at or before the output.
    lead: i64,
    width: usize,
    prototype: Prototype,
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

impl Fixed {
    /// `whole + phase / up`.
    fn new(whole: i64, phase: u128, up: u128) -> Self {
        // Long division, 32 bits at a time: `phase` is below `up`, and the terms of a `Ratio` may
        // have 94 bits, so a shift by 64 could overflow.
        let high = (phase << 32) / up;
        let rest = (phase << 32) % up;
        let low = (rest << 32) / up;
        Self {
            whole,
            fraction: ((high << 32) | low) as u64,
        }
    }
}

impl Fir {
    /// A stage for `taps` at the upsampled rate, with tap `shift` on output 0.
    pub(crate) fn of_taps(up: u128, down: u128, shift: usize, taps: Arc<[f64]>) -> Self {
        Self::causal(up, down, shift, taps.len(), Prototype::Taps(taps))
    }

    /// As [`Fir::of_taps`], for a windowed sinc.
    pub(crate) fn of_sinc(up: u128, down: u128, shift: usize, sinc: Sinc) -> Self {
        Self::causal(up, down, shift, sinc.order + 1, Prototype::Sinc(sinc))
    }

    /// A stage whose window ends at the input at or before its position on the grid.
    fn causal(up: u128, down: u128, shift: usize, taps: usize, prototype: Prototype) -> Self {
        let width = taps.div_ceil(up as usize);
        Self {
            up,
            down,
            shift,
            lead: width as i64 - 1,
            width,
            prototype,
        }
    }

    /// A stage with no delay that uses `half` inputs on each side.
    pub(crate) fn centred(up: u128, down: u128, half: usize, prototype: Prototype) -> Self {
        Self {
            up,
            down,
            shift: 0,
            lead: half as i64 - 1,
            width: 2 * half,
            prototype,
        }
    }

    /// A stage for the filter with the gain of `band`, and no delay at 0 Hz.
    pub(crate) fn of_band(ratio: Ratio, band: Band, phase: PhaseResponse) -> Self {
        let linear = Self::centred(ratio.up(), ratio.down(), band.half, Prototype::Band(band));
        match phase {
            PhaseResponse::Linear => linear,
            PhaseResponse::Minimum => {
                let reach = band.minimum_phase_reach();
                Self {
                    lead: reach.before as i64 - 1,
                    width: reach.before + reach.after,
                    prototype: Prototype::MinimumPhase(band),
                    ..linear
                }
            }
        }
    }

    /// The same filter with another step between its outputs.
    pub(super) fn with_down(&self, down: u128) -> Self {
        Self {
            down,
            ..self.clone()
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

    /// The inputs from one output to the next: `down / up`.
    pub fn inputs_per_output(&self) -> f64 {
        self.down as f64 / self.up as f64
    }

    /// What the coefficients are designed from.
    pub fn prototype(&self) -> &Prototype {
        &self.prototype
    }

    /// The prototype, if it is given by its band.
    pub fn band(&self) -> Option<&Band> {
        match &self.prototype {
            Prototype::Band(band) | Prototype::MinimumPhase(band) => Some(band),
            Prototype::Sinc(_) | Prototype::LeastSquares { .. } | Prototype::Taps(_) => None,
        }
    }

    /// The first input and the phase of output `n`.
    pub fn locate(&self, n: i64) -> (i64, u128) {
        let (input, phase) = mul_div(n, self.down, self.shift as i128, self.up);
        (input as i64 - self.lead, phase)
    }

    /// The first input of output `n`.
    pub fn first_input(&self, n: i64) -> i64 {
        let (first, _) = self.locate(n);
        first
    }

    /// The first input and the phase of output `n` as one number, and the step to the next output.
    pub fn locate_fixed(&self, n: i64) -> (Fixed, Fixed) {
        let (first, phase) = self.locate(n);
        let position = Fixed::new(first, phase, self.up);
        let step = Fixed::new((self.down / self.up) as i64, self.down % self.up, self.up);
        (position, step)
    }

    /// The inputs that the non-empty range `outputs` needs.
    pub fn inputs(&self, outputs: Range<i64>) -> Range<i64> {
        self.first_input(outputs.start)..self.first_input(outputs.end - 1) + self.width as i64
    }

    /// The same for some channels.
    pub fn inputs_of(&self, outputs: &Region) -> Region {
        outputs.during(self.inputs(outputs.time.clone()))
    }

    /// The first output that needs no input before `input`.
    pub fn first_output_from(&self, input: i64) -> i64 {
        // The least n with n·down + shift ≥ (input + lead)·up.
        let round_up = self.down as i128 - 1;
        let add = round_up - self.shift as i128;
        let (output, _) = mul_div(input + self.lead, self.up, add, self.down);
        output as i64
    }

    /// The first output that needs `input` or a later one.
    pub fn first_output_needing(&self, input: i64) -> i64 {
        self.first_output_from(input + 1 - self.width as i64)
    }

    /// How far, in inputs, an output's window can start before the output's own instant.
    pub(crate) fn reach_before(&self) -> f64 {
        self.lead as f64 + 1.0 - self.shift_in_inputs()
    }

    /// How far, in inputs, an output's window can end after the output's own instant.
    pub(crate) fn reach_after(&self) -> f64 {
        (self.width as i64 - 1 - self.lead) as f64 + self.shift_in_inputs()
    }

    fn shift_in_inputs(&self) -> f64 {
        self.shift as f64 / self.up as f64
    }

    /// The points of the transforms that design it, if any do.
    pub(crate) fn design_points(&self) -> usize {
        match &self.prototype {
            Prototype::MinimumPhase(band) => band.minimum_phase_points(),
            Prototype::Band(_)
            | Prototype::Sinc(_)
            | Prototype::LeastSquares { .. }
            | Prototype::Taps(_) => 0,
        }
    }

    /// The memory that it keeps alive as a cache's key.
    pub fn bytes(&self) -> usize {
        match &self.prototype {
            Prototype::Taps(taps) => size_of_val::<[f64]>(taps),
            Prototype::Band(_)
            | Prototype::MinimumPhase(_)
            | Prototype::Sinc(_)
            | Prototype::LeastSquares { .. } => 0,
        }
    }
}

/// The inputs of the first of `stages` that the non-empty range `outputs` of the last one needs.
pub fn chain_inputs(stages: &[Fir], outputs: Range<i64>) -> Range<i64> {
    let mut needed = outputs;
    for stage in stages.iter().rev() {
        needed = stage.inputs(needed);
    }
    needed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outputs_lie_where_the_picture_shows_them() {
        let stage = Fir::centred(3, 2, 2, Prototype::LeastSquares { cutoff: 0.5 });
        assert_eq!(stage.locate(1), (-1, 2));
        assert_eq!(stage.locate(2), (0, 1));
        assert_eq!(stage.inputs(1..3), -1..4);
        assert_eq!(stage.first_output_from(0), 2);
        assert_eq!(stage.first_output_needing(3), 2);
    }
}
