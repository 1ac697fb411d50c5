//! Makes the padding of `pad=predict` before the filter runs: once for each channel and end.

use std::ops::Range;

use polyrate_core::tile::{Channel, Continuation, Edges, End, Source};
use polyrate_core::{Control, PlanData, Predictor, Result};
use polyrate_cpu::Cpu;

/// The channels that a thread takes at a time: about a tenth of a millisecond.
const CHANNELS_PER_TASK: usize = 8;

/// The prediction of the ends of one signal.
pub(crate) struct Prediction<'a> {
    pub plan: &'a PlanData,
    pub predictor: Predictor,
    /// It holds the predictor's window at each end that is asked for, or else the whole signal.
    pub source: Source<'a>,
    pub cpu: &'a Cpu,
    pub control: &'a Control,
}

impl Prediction<'_> {
    /// Gives `edges` as much beyond `end` as the plan's `outputs` need.
    pub(crate) fn extend(&self, edges: &mut Edges, end: End, outputs: Range<i64>) -> Result<()> {
        let region = self.source.region();
        let needed = self.plan.padding_needed(end, &region.time, outputs);
        if needed == 0 {
            return Ok(());
        }

        // After its predicted samples, each line has the level that they come to.
        let predicted = needed.min(self.predictor.horizon(region.samples()));
        let line_length = predicted + 1;
        let mut continuation = Continuation::zeros(region.channel_count(), line_length)?;

        let task_values = CHANNELS_PER_TASK * line_length;
        let tasks = continuation.lines_mut().chunks_mut(task_values).enumerate();
        self.cpu.for_each(tasks, |(task, lines)| {
            for (index, line) in lines.chunks_mut(line_length).enumerate() {
                if self.control.check().is_ok() {
                    self.fill_line(end, task * CHANNELS_PER_TASK + index, line);
                }
            }
        });
        self.control.check()?;
        edges.set_continuation(end, continuation, region.inner.len());
        Ok(())
    }

    /// Predicts the channel that is number `index` in the order of memory.
    fn fill_line(&self, end: End, index: usize, line: &mut [f64]) {
        let inner = self.source.region().inner.len();
        let channel = Channel {
            outer: index / inner,
            inner: index % inner,
        };
        let window = self
            .source
            .leading_to(end, channel, self.predictor.window());
        let (level, future) = line.split_last_mut().expect("a line has a level");
        *level = self.predictor.predict(&window, future, self.plan.precision);
    }
}
