//! Which plans can work on part of a signal: block by block, or on a piece.

use super::data::{PlanData, Work};
use crate::error::Result;
use crate::mix::Mix;
use crate::op::Op;
use crate::operation::Operation;
use crate::options::{Nan, Phase};
use crate::refuse;

impl PlanData {
    /// Refuses a plan, made from `operation`, that cannot take its input block by block.
    pub fn check_streams(&self, operation: &Operation) -> Result<()> {
        if let Some(reason) = why_pad_or_nan_needs_all(operation) {
            refuse!(Parameter, "{reason}");
        }

        match self.op {
            Op::Upfirdn | Op::Interp | Op::Upsample => {}
            Op::Resample => {
                if let Some(name) = operation.first_set(&["length", "offset", "start", "count"]) {
                    refuse!(
                        Parameter,
                        "`{name}` needs the whole signal: leave it out, and cut the output \
                         afterwards"
                    );
                }
            }
            Op::Decimate | Op::Downsample => {
                if matches!(self.work, Work::Iir(_)) {
                    refuse!(
                        Parameter,
                        "decimate with `filter=iir` needs the whole signal: pass filter=fir"
                    );
                }
                if operation.phase == Some(Phase::Last) {
                    refuse!(
                        Parameter,
                        "`phase=last` needs the whole signal: pass the phase as a number"
                    );
                }
            }
            Op::Fourier => refuse!(Parameter, "fourier needs the whole signal: use resample"),
        }

        if self.input_layout().outer > 1 || self.mix.as_ref().is_some_and(Mix::is_planar) {
            refuse!(
                Parameter,
                "channels that lie one after the other need the whole signal: make time the \
                 slowest axis"
            );
        }
        Ok(())
    }
}

/// Why the `pad` or the `nan` of `operation` cannot work on part of a signal, if so.
pub(super) fn why_pad_or_nan_needs_all(operation: &Operation) -> Option<String> {
    if let Some(pad) = operation.pad
        && pad.needs_whole_signal()
    {
        return Some(format!(
            "`pad={pad}` needs the whole signal: use a `pad` such as reflect, edge or constant"
        ));
    }
    match operation.nan? {
        Nan::Propagate | Nan::Reject => None,
        Nan::Interpolate => {
            Some("`nan=interpolate` needs the whole signal: use propagate or reject".into())
        }
    }
}
