//! The part of a plan that depends on the operation.

use super::data::Work;
use crate::ratio::Ratio;

/// What each operation's planner decides. The fields are those of
/// [`PlanData`](super::data::PlanData).
pub(super) struct Outline {
    pub ratio: Ratio,
    pub work: Work,
    /// The output's length, which has yet to be checked against its limit.
    pub outputs: i128,
    pub offset: i64,
    pub start: i64,
    pub first_instant: f64,
}

impl Outline {
    /// The outline for a whole signal whose first output falls on its first input.
    pub(super) fn new(ratio: Ratio, work: Work, outputs: i128) -> Self {
        Self {
            ratio,
            work,
            outputs,
            offset: 0,
            start: 0,
            first_instant: 0.0,
        }
    }

    /// Moves the first output to `first_instant` input samples after the first input.
    pub(super) fn starting_at(self, first_instant: f64) -> Self {
        Self {
            first_instant,
            ..self
        }
    }
}

/// `up / down`. A zero gives the ratio 1: only an empty input has one, and it gives no output.
pub(super) fn ratio_of(up: u64, down: u64) -> Ratio {
    Ratio::new(up.into(), down.into()).unwrap_or(Ratio::ONE)
}
