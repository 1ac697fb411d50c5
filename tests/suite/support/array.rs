//! Lays channels out in memory as a user's array, and takes an output apart again.

use polyrate::{Dtype, Order, Signal, Spec};

use super::compare::floats;
use super::engines::NamedEngine;
use super::parse::operation;
use super::random::Random;

/// Channel counts on both sides of every vector width. The commonest are there twice.
const CHANNEL_COUNTS: [usize; 13] = [1, 1, 2, 2, 3, 4, 7, 8, 15, 16, 17, 33, 50];

/// The form of an array of floats with three axes, which lies in memory as `[outer][time][inner]`.
#[derive(Clone, Copy, Debug)]
pub struct ArrayForm {
    outer: usize,
    inner: usize,
    order: Order,
    pub dtype: Dtype,
}

impl ArrayForm {
    pub fn interleaved(channels: usize, dtype: Dtype) -> Self {
        Self {
            outer: 1,
            inner: channels,
            order: Order::RowMajor,
            dtype,
        }
    }

    pub fn planar(channels: usize, dtype: Dtype) -> Self {
        Self {
            outer: channels,
            inner: 1,
            order: Order::RowMajor,
            dtype,
        }
    }

    /// Interleaved, planar, or with channels on both sides of the time axis.
    pub fn random(random: &mut Random) -> Self {
        let channels = random.pick(&CHANNEL_COUNTS);
        let (outer, inner) = match random.within(0..=3) {
            0 | 1 => (1, channels),
            2 => (channels, 1),
            _ => (3, channels.min(6)),
        };
        Self {
            outer,
            inner,
            order: random.pick(&[Order::RowMajor, Order::ColumnMajor]),
            dtype: random.pick(&[Dtype::Float32, Dtype::Float32, Dtype::Float64]),
        }
    }

    pub fn channels(self) -> usize {
        self.outer * self.inner
    }

    /// Runs the operation `text` on `channels`, and gives each channel of the output.
    #[track_caller]
    pub fn run(self, engine: &NamedEngine, text: &str, channels: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let output = engine.run(&operation(text).axis(1), &self.join(channels));
        self.split(&output.signal)
    }

    /// Where sample `t` of `channel` lies in memory, when each channel has `samples`.
    fn index(self, channel: usize, t: usize, samples: usize) -> usize {
        (channel / self.inner * samples + t) * self.inner + channel % self.inner
    }

    fn join(self, channels: &[Vec<f64>]) -> Signal<'static> {
        assert_eq!(channels.len(), self.channels());
        let samples = channels[0].len();
        let mut values = vec![0.0; self.channels() * samples];
        for (channel, x) in channels.iter().enumerate() {
            for t in 0..samples {
                values[self.index(channel, t, samples)] = x[t];
            }
        }

        let shape = if self.order == Order::RowMajor {
            [self.outer, samples, self.inner]
        } else {
            [self.inner, samples, self.outer]
        };
        let spec = Spec::array(self.dtype, &shape).unwrap();
        let spec = spec.with_order(self.order);
        if self.dtype == Dtype::Float32 {
            let values = values.iter().map(|&value| value as f32).collect();
            Signal::from_vec(spec, values).unwrap()
        } else {
            Signal::from_vec(spec, values).unwrap()
        }
    }

    fn split(self, signal: &Signal) -> Vec<Vec<f64>> {
        let samples = signal.spec().shape()[1];
        let values = floats(signal);

        let mut channels = Vec::new();
        for channel in 0..self.channels() {
            let y = (0..samples).map(|n| values[self.index(channel, n, samples)]);
            channels.push(y.collect());
        }
        channels
    }
}

/// Runs the operation `text` on the one channel `x`.
#[track_caller]
pub fn run_mono(engine: &NamedEngine, text: &str, dtype: Dtype, x: &[f64]) -> Vec<f64> {
    let form = ArrayForm::planar(1, dtype);
    form.run(engine, text, &[x.to_vec()]).remove(0)
}
