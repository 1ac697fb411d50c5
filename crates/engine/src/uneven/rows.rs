//! The recent samples of an uneven signal: mixed, as floats, and with `nan` applied.

use std::ops::Range;

use polyrate_core::gaps::reject_gaps;
use polyrate_core::tile::{Encoding, Layout};
use polyrate_core::{Dtype, Nan, PlanData, Result, Scalar, Signal, Spec, refuse, with_scalar};

use super::spline::Knots;

/// A *row* is all channels of one instant. Indices count from the first row that is still held.
#[derive(Debug)]
pub(super) struct Rows {
    /// In seconds since the first sample.
    times: Vec<f64>,
    /// The real numbers of each row. Those of held channels are 0.
    values: Vec<f64>,
    channels: usize,
    /// Each row as the caller gave it, if any channel is held.
    given: Vec<u8>,
    given_row_bytes: usize,
    /// The rows that have been let go of.
    released: i64,
    /// Under `nan=interpolate`, how far each channel has been bridged.
    bridges: Vec<Bridge>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Bridge {
    /// The row after the latest finite value. The rows from there on wait for another one.
    waiting_from: usize,
    has_begun: bool,
}

impl Rows {
    pub fn new(plan: &PlanData) -> Self {
        let channels = plan.input_layout().channels();
        let given = plan.given_input();
        let given_channels: usize = given.shape()[1..].iter().product();
        let bridged_channels = if plan.nan == Nan::Interpolate {
            channels
        } else {
            0
        };
        Self {
            times: Vec::new(),
            values: Vec::new(),
            channels,
            given: Vec::new(),
            given_row_bytes: given_channels * given.dtype().size(),
            released: 0,
            bridges: vec![Bridge::default(); bridged_channels],
        }
    }

    pub fn given_row_bytes(&self) -> usize {
        self.given_row_bytes
    }

    pub fn times(&self) -> &[f64] {
        &self.times
    }

    pub fn knots(&self, rows: Range<usize>) -> Knots<'_> {
        let all = Knots {
            times: &self.times,
            values: &self.values,
            channels: self.channels,
        };
        all.part(rows)
    }

    /// `rows` as the caller gave them.
    pub fn given(&self, rows: Range<usize>) -> &[u8] {
        &self.given[rows.start * self.given_row_bytes..rows.end * self.given_row_bytes]
    }

    /// The rows that wait for nothing.
    pub fn complete(&self) -> usize {
        let waiting = self.bridges.iter().map(|bridge| bridge.waiting_from);
        waiting.min().unwrap_or(self.times.len())
    }

    /// Appends the rows of `block`. Their `times` count from `origin`.
    pub fn push(
        &mut self,
        plan: &PlanData,
        block: &[u8],
        times: &[f64],
        origin: f64,
    ) -> Result<()> {
        let first = self.times.len();
        self.times.extend(times.iter().map(|time| time - origin));

        match &plan.mix {
            Some(mix) if !mix.keeps_bytes() => {
                let values = times.len() * self.channels / parts(&plan.input);
                let mut mixed = Signal::zeros(Spec::array(plan.input.dtype(), &[values])?)?;
                mix.apply(block, 0, mixed.as_bytes_mut());
                self.decode(Encoding::of(&plan.input), mixed.as_bytes());
            }
            Some(_) | None => self.decode(Encoding::of(&plan.input), block),
        }

        if let Some(hold) = &plan.hold {
            self.given.extend_from_slice(block);
            let parts = parts(&plan.input);
            for row in self.values[first * self.channels..].chunks_exact_mut(self.channels) {
                for channel in &hold.channels {
                    row[channel.output * parts..][..parts].fill(0.0);
                }
            }
        }

        if plan.nan == Nan::Reject {
            return self.reject_missing(plan, first);
        }
        self.bridge_missing(first);
        Ok(())
    }

    fn decode(&mut self, encoding: Encoding, bytes: &[u8]) {
        let zero = encoding.zero();
        let step = encoding.step();
        with_scalar!(encoding.dtype(), S => {
            let numbers = bytes.chunks_exact(size_of::<S>()).map(bytemuck::pod_read_unaligned::<S>);
            self.values.extend(numbers.map(|number| (number.to::<f64>() - zero) * step));
        });
    }

    fn reject_missing(&self, plan: &PlanData, first: usize) -> Result<()> {
        let layout = Layout {
            outer: 1,
            samples: self.times.len() - first,
            inner: self.channels,
        };
        let dtype = if plan.input.dtype().is_complex() {
            Dtype::Complex128
        } else {
            Dtype::Float64
        };
        let bytes = bytemuck::cast_slice(&self.values[first * self.channels..]);
        reject_gaps(bytes, dtype, layout, self.released + first as i64)
    }

    /// Puts a line in time through the missing values before each finite one from the row `first`
    /// on.
    fn bridge_missing(&mut self, first: usize) {
        for channel in 0..self.bridges.len() {
            let at = |row: usize| row * self.channels + channel;
            let bridge = &mut self.bridges[channel];

            for row in first..self.times.len() {
                let after = self.values[at(row)];
                if !after.is_finite() {
                    continue;
                }
                for missing in bridge.waiting_from..row {
                    // Before its first value, a channel has that one.
                    let mut value = after;
                    if bridge.has_begun {
                        let known = bridge.waiting_from - 1;
                        let before = self.values[at(known)];
                        let elapsed = self.times[missing] - self.times[known];
                        let share = elapsed / (self.times[row] - self.times[known]);
                        value = before + (after * share - before * share);
                    }
                    self.values[at(missing)] = value;
                }
                bridge.waiting_from = row + 1;
                bridge.has_begun = true;
            }
        }
    }

    /// Ends the signal. A channel that still waits keeps its last value.
    pub fn finish(&mut self, plan: &PlanData) -> Result<()> {
        for (channel, bridge) in self.bridges.iter_mut().enumerate() {
            if !bridge.has_begun && !self.times.is_empty() {
                refuse!(
                    Signal,
                    "channel {} has no finite sample for `nan=interpolate` to start from: drop \
                     it, or pass nan=propagate",
                    channel / parts(&plan.input)
                );
            }
            for row in bridge.waiting_from..self.times.len() {
                let index = row * self.channels + channel;
                self.values[index] = self.values[index - self.channels];
            }
            bridge.waiting_from = self.times.len();
        }
        Ok(())
    }

    /// Lets go of the first `rows`, which are fewer than the complete ones, unless that would move
    /// more than it frees. Tells how many have gone.
    pub fn release(&mut self, rows: usize) -> usize {
        if 2 * rows < self.times.len() {
            return 0;
        }
        self.times.drain(..rows);
        self.values.drain(..rows * self.channels);
        self.given
            .drain(..self.given.len().min(rows * self.given_row_bytes));
        for bridge in &mut self.bridges {
            bridge.waiting_from -= rows;
        }
        self.released += rows as i64;
        rows
    }
}

/// The real numbers in one sample.
fn parts(spec: &Spec) -> usize {
    if spec.dtype().is_complex() { 2 } else { 1 }
}
