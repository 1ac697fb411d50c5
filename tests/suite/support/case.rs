//! One operation on one array of noise, compared with the reference on every engine.

use polyrate::Op;

use super::array::ArrayForm;
use super::compare::{assert_close, peak, rounding_tolerance, scaled};
use super::engines::ENGINES;
use super::parse::operation;
use super::random::Random;

/// The reference is slow, so the channels are made from this few signals, at different levels.
const DISTINCT_SIGNALS: usize = 3;

/// A channel's level. Neighbours differ so much that a leak between them shows, and a power of two
/// scales without rounding.
fn level(channel: usize) -> f64 {
    64f64.powi(channel as i32 % 7)
}

/// Gives the right output for one channel. Doubling its input must double its output.
type Oracle = Box<dyn Fn(&[f64]) -> Vec<f64>>;

/// An operation, the array to run it on, and what it must give.
pub struct Case {
    text: String,
    form: ArrayForm,
    samples: usize,
    oracle: Oracle,
    slack: f64,
}

impl Case {
    pub fn new(
        text: impl Into<String>,
        form: ArrayForm,
        samples: usize,
        oracle: impl Fn(&[f64]) -> Vec<f64> + 'static,
    ) -> Self {
        Self {
            text: text.into(),
            form,
            samples,
            oracle: Box::new(oracle),
            slack: 0.0,
        }
    }

    /// Allows an error beyond rounding, as a fraction of the signal's peak.
    pub fn with_slack(self, slack: f64) -> Self {
        Self { slack, ..self }
    }

    pub fn op(&self) -> Op {
        operation(&self.text).op()
    }

    fn check(&self, random: &mut Random) {
        let mut signals = Vec::new();
        let mut results = Vec::new();
        for _ in 0..self.form.channels().min(DISTINCT_SIGNALS) {
            let x = random.noise(self.samples);
            results.push((self.oracle)(&x));
            signals.push(x);
        }

        let mut inputs = Vec::new();
        let mut wanted = Vec::new();
        for channel in 0..self.form.channels() {
            inputs.push(scaled(&signals[channel % DISTINCT_SIGNALS], level(channel)));
            wanted.push(scaled(&results[channel % DISTINCT_SIGNALS], level(channel)));
        }

        let tolerance = rounding_tolerance(self.form.dtype) + self.slack;
        for engine in ENGINES.iter() {
            let outputs = self.form.run(engine, &self.text, &inputs);
            for (channel, want) in wanted.iter().enumerate() {
                let peak = peak(want).max(peak(&inputs[channel]));
                let context = format!(
                    "{engine}: {:.200} on {} samples of {:?}, channel {channel}",
                    self.text, self.samples, self.form
                );
                assert_close(&outputs[channel], want, tolerance * peak, &context);
            }
        }
    }
}

/// Checks each case on every engine.
pub fn check_all(cases: &[Case]) {
    assert!(!cases.is_empty());
    let mut random = Random::new(0);
    for case in cases {
        case.check(&mut random);
    }
}
