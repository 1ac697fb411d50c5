//! `pad` and `pad_value`, for the operations that take them.

use std::ops::Range;

use super::data::{Chain, PlanData, Work};
use crate::error::Result;
use crate::fir::chain_inputs;
use crate::operation::Operation;
use crate::options::{Filter, Pad};
use crate::predict::Predictor;
use crate::refuse;
use crate::tile::End;

impl PlanData {
    /// How the ends are predicted, if they are.
    pub fn predictor(&self) -> Option<Predictor> {
        match &self.work {
            Work::Fir(chain) if chain.pad == Pad::Predict => Some(Predictor::new(self.ratio)),
            Work::Fir(_)
            | Work::Iir(_)
            | Work::Fourier
            | Work::Upsample(_)
            | Work::Downsample(_) => None,
        }
    }

    /// How many samples the FIR stages read beyond `end` of `inputs`, to make `outputs`.
    pub fn padding_needed(&self, end: End, inputs: &Range<i64>, outputs: Range<i64>) -> usize {
        if outputs.is_empty() {
            return 0;
        }
        let read = chain_inputs(self.stages(), outputs);
        let beyond = match end {
            End::First => inputs.start - read.start,
            End::Last => read.end - inputs.end,
        };
        beyond.max(0) as usize
    }
}

/// Replaces the default padding of `chain` by what `pad` and `pad_value` ask for.
pub(super) fn set_padding(chain: &mut Chain, operation: &Operation) -> Result<()> {
    let Some(value) = operation.pad_value else {
        chain.pad = operation.pad.unwrap_or(chain.pad);
        return Ok(());
    };

    let pad = operation.pad.unwrap_or(Pad::Constant);
    if pad != Pad::Constant {
        refuse!(
            Parameter,
            "`pad_value` goes with pad=constant, not `pad={pad}`: leave one out"
        );
    }
    if !value.is_finite() {
        refuse!(
            Parameter,
            "`pad_value={value}` is not finite: pass a number"
        );
    }
    chain.pad = pad;
    chain.pad_value = value;
    Ok(())
}

/// As [`set_padding`], for the `work` of `decimate`. The recursive filter has its own padding.
pub(super) fn set_decimator_padding(work: &mut Work, operation: &Operation) -> Result<()> {
    let Some(name) = operation.first_set(&["pad", "pad_value"]) else {
        return Ok(());
    };
    if operation.filter == Some(Filter::Fir)
        && let Work::Fir(chain) = work
    {
        return set_padding(chain, operation);
    }
    refuse!(
        Parameter,
        "`{name}` goes with `filter=fir`, as the recursive filter has its own padding: pass that, \
         or leave `{name}` out"
    )
}
