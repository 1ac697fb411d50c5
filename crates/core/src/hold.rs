//! What `hold` comes to for one signal: which channels are states, and where the outputs lie among
//! their samples. The engine makes those channels beside the filter.

use crate::error::Result;
use crate::operation::Operation;
use crate::ratio::{Ratio, mul_div};
use crate::refuse;
use crate::spec::Spec;

/// Brief values that crowd together take one output each. This many outputs can serve one crowd.
/// With the context that it needs, it is as far as SciPy's filter reaches.
pub const HOLD_WINDOW: usize = 7;

/// The earlier outputs whose input can affect a held output: those of the window, and the two that
/// tell a pulse from a counter.
const CONTEXT_OUTPUTS: i64 = HOLD_WINDOW as i64 + 2;

/// The held channels of a plan.
#[derive(Clone, Debug)]
pub struct Hold {
    /// There is at least one.
    pub channels: Vec<HeldChannel>,
    /// Where the outputs lie.
    pub instants: Instants,
    /// The outputs that `length` asks of the whole recording, or 0.
    pub length: i64,
    /// Whether the filter's gain is about 1, as it is unless the user gives the taps.
    pub has_unit_gain: bool,
}

/// One channel of the output that is held. Both numbers are indices from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HeldChannel {
    /// Its place in the caller's signal.
    pub input: usize,
    /// Its place in the output.
    pub output: usize,
}

/// Output `n` lies at `(n·down + shift) / up` among the input's samples.
#[derive(Clone, Copy, Debug)]
pub struct Instants {
    ratio: Ratio,
    shift: i128,
}

impl Instants {
    pub(crate) fn new(ratio: Ratio, shift: i128) -> Self {
        Self { ratio, shift }
    }

    /// The input at or before output `n`. For an output before the first input, it is that one.
    pub fn input_at(self, n: i64) -> i64 {
        let (input, _) = mul_div(n, self.ratio.down(), self.shift, self.ratio.up());
        input.clamp(0, i64::MAX.into()) as i64
    }

    /// The earlier outputs whose input can affect an output. No value lies between two outputs
    /// unless the rate is lowered.
    pub fn context_outputs(self) -> i64 {
        if self.ratio.down() > self.ratio.up() {
            CONTEXT_OUTPUTS
        } else {
            0
        }
    }

    /// The inputs after an output's instant that must have come before its value is known.
    pub fn delay(self) -> u64 {
        self.ratio.down().div_ceil(self.ratio.up()) as u64
    }

    /// The inputs on each side of an output's instant that can affect it.
    pub(crate) fn reach(self) -> u64 {
        let context = self.context_outputs() as u128 * self.ratio.down();
        context.div_ceil(self.ratio.up()) as u64 + 1
    }

    /// The first output of `resample` that needs no input before `offset`.
    pub(crate) fn first_output_with_context(self, offset: i64) -> i64 {
        if offset == 0 {
            return 0;
        }
        self.ratio.scale_up(offset) as i64 + self.context_outputs()
    }
}

/// The channels of `input` that `operation` holds: indices from 0, rising, and each once.
pub(crate) fn held_inputs(operation: &Operation, input: &Spec, axis: usize) -> Result<Vec<usize>> {
    let Some(list) = operation.held_list() else {
        return Ok(Vec::new());
    };
    check_one_channel_axis("hold", input)?;
    let channels = match input.shape.len() {
        1 => 1,
        _ => input.shape[1 - axis],
    };

    let mut held = list.indices("hold", channels)?;
    held.sort_unstable();
    held.dedup();
    Ok(held)
}

/// Where the `held` inputs come in the output, which has the channels `columns` or else all.
pub(crate) fn held_channels(held: &[usize], columns: Option<&[usize]>) -> Vec<HeldChannel> {
    let mut channels = Vec::new();
    let Some(columns) = columns else {
        for &input in held {
            let output = input;
            channels.push(HeldChannel { input, output });
        }
        return channels;
    };

    for (output, &input) in columns.iter().enumerate() {
        if held.binary_search(&input).is_ok() {
            channels.push(HeldChannel { input, output });
        }
    }
    channels
}

/// An axis of clips or trials looks like one of channels, and must not be taken for one by mistake.
pub(crate) fn check_one_channel_axis(parameter: &str, input: &Spec) -> Result<()> {
    if input.shape.len() > 2 {
        refuse!(
            Parameter,
            "`{parameter}` needs one axis of channels, but shape {:?} has several: reshape it to \
             two axes, or pass its parts as a batch",
            input.shape
        );
    }
    Ok(())
}
