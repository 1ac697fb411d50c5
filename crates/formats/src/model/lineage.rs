//! How an output comes from its input, for a writer that carries over what the input's file said
//! about single channels and single samples.

use polyrate_core::Ratio;

/// A position this close to a whole sample is on it, since the shift that gave it was a float.
const POSITION_NOISE: f64 = 1e-6;

/// How an output's channels and samples come from those that the reader gave.
#[derive(Clone, Debug)]
pub struct Lineage {
    /// The output's rate over the input's.
    pub ratio: Ratio,
    /// The input samples from the input's first sample to the output's.
    pub first_instant: f64,
    /// The channel of the input that each of the output's is. `None` if they are all, in order.
    pub columns: Option<Vec<usize>>,
    /// Whether the output is the mean of several channels.
    pub is_mean: bool,
    /// Whether a gain has changed the level.
    pub has_gain: bool,
    /// The name of the output's file, without its folder, where that is known.
    pub output_name: Option<String>,
}

impl Default for Lineage {
    fn default() -> Self {
        Self {
            ratio: Ratio::ONE,
            first_instant: 0.0,
            columns: None,
            is_mean: false,
            has_gain: false,
            output_name: None,
        }
    }
}

/// An instant among the output's samples. It may lie before the first, or after the last.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OutputPosition {
    /// The sample at or before it.
    pub floor: i128,
    /// How far it is past that sample: from 0 to below 1.
    pub fraction: f64,
}

impl OutputPosition {
    /// The sample at or after it.
    pub fn ceiling(self) -> i128 {
        self.floor.saturating_add((self.fraction > 0.0).into())
    }
}

impl Lineage {
    /// The channel of the input that the output's `channel` is, unless it is a mean.
    pub(crate) fn input_channel(&self, channel: usize) -> Option<usize> {
        match &self.columns {
            _ if self.is_mean => None,
            Some(columns) => columns.get(channel).copied(),
            None => Some(channel),
        }
    }

    /// Where the input's sample `index` lies in the output.
    pub(crate) fn position(&self, index: u64) -> OutputPosition {
        let down = self.ratio.down();
        if self.first_instant == 0.0
            && let Some(product) = self.ratio.up().checked_mul(index.into())
            && let Ok(floor) = i128::try_from(product / down)
        {
            let fraction = (product % down) as f64 / down as f64;
            return OutputPosition { floor, fraction };
        }

        let mut position = (index as f64 - self.first_instant) * self.ratio.to_f64();
        if (position - position.round()).abs() < POSITION_NOISE {
            position = position.round();
        }
        OutputPosition {
            floor: position.floor() as i128,
            fraction: position - position.floor(),
        }
    }

    /// The number of the output's first sample, to the nearest, in a longer recording in which
    /// that of the input is `first`.
    pub(crate) fn first_sample(&self, first: u64) -> u64 {
        ((first as f64 + self.first_instant) * self.ratio.to_f64()).round() as u64
    }
}
