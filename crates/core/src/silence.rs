//! Notices an integer output that rounding has left nothing of.

use bytemuck::cast_slice;

use crate::dtype::Dtype;
use crate::plan::PlanData;
use crate::real::Scalar;
use crate::tile::Encoding;
use crate::with_scalar;

/// How an output came to round to silence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Silence {
    /// Floats within ±1 were rounded to the integers −1, 0 and 1, where `full_scale` was meant.
    Unscaled,
    /// The signal lies below half a step of the output's type.
    TooQuiet,
}

/// Looks at the input and the output of one signal, whole or block by block. Each look ends at the
/// first sample that settles it, which in an ordinary signal is among the first.
#[derive(Clone, Debug)]
pub struct SilenceWatch {
    /// The silence that may have happened, until an output shows that it has not.
    suspected: Option<Silence>,
    /// Whether an input has had something for rounding to lose.
    has_seen_detail: bool,
    /// The steps by which dither can move an output.
    dither_steps: f64,
    input: Encoding,
    output: Encoding,
}

impl SilenceWatch {
    /// A watch over the input and the output of `plan`'s filter.
    pub fn new(plan: &PlanData) -> Self {
        let given = plan.given_input().dtype();
        let filtered = plan.input.dtype();
        let output = plan.output.dtype();

        let suspected = if !output.is_integer() || filtered == output {
            None
        } else if plan.output.is_audio() || given.is_integer() {
            Some(Silence::TooQuiet)
        } else {
            Some(Silence::Unscaled)
        };
        Self {
            suspected,
            has_seen_detail: false,
            dither_steps: f64::from(plan.asked_dither.is_some()),
            input: Encoding::of(&plan.input),
            output: Encoding::of(&plan.output),
        }
    }

    /// Looks at aligned samples of the output.
    pub fn see_output(&mut self, bytes: &[u8]) {
        let loudest_silence = match self.suspected {
            Some(Silence::Unscaled) => 1.0 + self.dither_steps,
            Some(Silence::TooQuiet) => 0.0,
            None => return,
        };
        let zero = self.output.zero();
        let is_audible = |value: f64| (value - zero).abs() > loudest_silence;
        if any_value(bytes, self.output.dtype(), is_audible) {
            self.suspected = None;
        }
    }

    /// Looks at aligned samples of the input. That is spared once an output has been audible.
    pub fn see_input(&mut self, bytes: &[u8]) {
        if self.has_seen_detail {
            return;
        }
        let dtype = self.input.dtype();
        let zero = self.input.zero();
        self.has_seen_detail = match self.suspected {
            // Labels of 0 and 1 that were held as floats lose nothing.
            Some(Silence::Unscaled) => any_value(bytes, dtype, |value| value.fract() != 0.0),
            Some(Silence::TooQuiet) => any_value(bytes, dtype, |value| value != zero),
            None => false,
        };
    }

    /// The silence, if all that has been seen shows one.
    pub fn verdict(&self) -> Option<Silence> {
        if self.has_seen_detail {
            self.suspected
        } else {
            None
        }
    }
}

fn any_value(bytes: &[u8], dtype: Dtype, test: impl Fn(f64) -> bool) -> bool {
    // An empty slice need not be aligned.
    if bytes.is_empty() {
        return false;
    }
    with_scalar!(dtype, S => cast_slice::<u8, S>(bytes).iter().any(|value| test(value.to())))
}
