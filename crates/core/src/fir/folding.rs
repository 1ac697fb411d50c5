//! A chain of stages on a signal that is much shorter than they reach, as one small matrix.
//!
//! Such a chain filters little but padding. The padding is made of the signal's own samples, so
//! each output is a weighted sum of those, with the same weights for every channel:
//!
//! ```text
//! y[n] = Σₜ h(n, t)·padded[t] = Σᵢ w(n, i)·x[i]
//! ```
//!
//! `h(n, ·)` is found by running the stages backwards from output `n`, and is then folded onto the
//! samples. That costs about what one channel does, and all others are then nearly free.

use super::coefficients::Coefficients;
use super::stage::{Fir, chain_inputs};
use crate::tile::LinearPadding;

/// The whole of a short signal on its way through some stages. It serves as a cache's key.
#[derive(Clone, Debug, PartialEq)]
pub struct Folding {
    stages: Vec<Fir>,
    padding: LinearPadding,
    inputs: usize,
    outputs: usize,
}

/// How much each sample from `start` on adds to one output.
struct Weights {
    start: i64,
    values: Vec<f64>,
}

impl Folding {
    /// `None` unless every input is within reach of every output, so that a NaN spoils the same
    /// outputs either way. Neither count may be 0.
    pub fn new(
        stages: &[Fir],
        padding: LinearPadding,
        inputs: usize,
        outputs: usize,
    ) -> Option<Self> {
        let last = outputs as i64 - 1;
        let reaches_all = chain_inputs(stages, 0..1).end >= inputs as i64
            && chain_inputs(stages, last..last + 1).start <= 0;
        reaches_all.then(|| Self {
            stages: stages.to_vec(),
            padding,
            inputs,
            outputs,
        })
    }

    /// The memory that it keeps alive.
    pub fn bytes(&self) -> usize {
        self.stages.iter().map(Fir::bytes).sum()
    }

    /// The stage that gives the same outputs without any padding. Each has a phase of its own, and
    /// the whole signal for its window.
    pub fn stage(&self) -> Fir {
        let coefficients: Vec<_> = self.stages.iter().map(Fir::coefficients).collect();
        let mut taps = vec![0.0; self.inputs * self.outputs];

        for output in 0..self.outputs {
            let mut weights = Weights {
                start: output as i64,
                values: vec![1.0],
            };
            for (stage, coefficients) in self.stages.iter().zip(&coefficients).rev() {
                weights = weights.before(stage, coefficients);
            }

            let row = self
                .padding
                .fold(weights.start, &weights.values, self.inputs);
            for (age, &weight) in row.iter().rev().enumerate() {
                taps[age * self.outputs + output] = weight;
            }
        }

        let shift = (self.inputs - 1) * self.outputs;
        Fir::of_taps(self.outputs as u128, 1, shift, taps.into())
    }
}

impl Weights {
    /// The weights of the inputs of `stage`, given these for its outputs.
    fn before(&self, stage: &Fir, coefficients: &Coefficients) -> Self {
        let inputs = stage.inputs(self.start..self.start + self.values.len() as i64);
        let mut values = vec![0.0; (inputs.end - inputs.start) as usize];
        let mut evaluated = Vec::new();

        for (output, &weight) in (self.start..).zip(&self.values) {
            let (first, phase) = stage.locate(output);
            let row = coefficients.row(stage, phase, &mut evaluated);
            let window = &mut values[(first - inputs.start) as usize..];
            for (value, coefficient) in window.iter_mut().zip(row) {
                *value += weight * coefficient;
            }
        }
        Self {
            start: inputs.start,
            values,
        }
    }
}
