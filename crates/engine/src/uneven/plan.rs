//! The plan of a signal with uneven times, and the memory that it takes.

use polyrate_core::{Nan, Op, Operation, PlanData, Result, Spec, refuse};

use crate::plan::Plan;
use crate::time_grid::{TimeGrid, UnevenInput};

/// The values of a block: enough for the filter to use all threads, and few enough for the cache.
const BLOCK_VALUES: usize = 1 << 17;
/// A block has at least so many rows, so that the spline's margins are a small part of it.
const MIN_BLOCK_FRAMES: usize = 1024;

/// How often a block is held as floats: twice among the rows, as slopes, with its NaN filled in, on
/// the grid, in the filter's queue, and twice as output.
const COPIES_OF_A_BLOCK: f64 = 8.0;
/// The rows beyond a block that the spline needs, and some more.
const MARGIN_FRAMES: f64 = 128.0;

impl Plan {
    /// As [`Plan::new`], for a signal whose samples have uneven `times`. Only an
    /// [`UnevenStream`](super::UnevenStream) or [`Engine::execute_uneven`](crate::Engine) runs it.
    /// Not public API.
    #[doc(hidden)]
    pub fn with_times(operation: &Operation, input: &Spec, times: UnevenInput) -> Result<Self> {
        if let Some(rate) = input.rate() {
            refuse!(
                Parameter,
                "the signal has a rate of {rate} Hz, and uneven times too: make it without the rate"
            );
        }
        let grid = TimeGrid::new(operation, times)?;
        Ok(Self {
            times_note: times.describe(&grid),
            ..Self::on_grid(operation, input, grid)?
        })
    }

    fn on_grid(operation: &Operation, input: &Spec, grid: TimeGrid) -> Result<Self> {
        let mut data = PlanData::new(&operation.clone().input_rate(grid.rate), input)?;
        grid.check_plan(&data)?;
        if data.input_layout().channels() == 0 {
            refuse!(
                Signal,
                "shape {:?} has no channels: pass at least one",
                input.shape()
            );
        }
        data.output = with_length(&data.output, data.axis, grid.outputs)?;
        Ok(Self {
            data,
            grid: Some(grid),
            times_note: String::new(),
            streams: Ok(()),
        })
    }

    /// The same plan of `operation`, for its `channels` interleaved.
    pub(super) fn interleaved(&self, operation: &Operation, channels: usize) -> Result<Self> {
        let Some(grid) = self.grid else {
            refuse!(Parameter, "the plan has no times: use `Engine::execute`");
        };
        let input = self.input();
        let samples = input.shape()[self.input_axis()];
        let spec = Spec::interleaved(input.dtype(), samples, channels)?;
        let operation = operation.clone().axis(0);
        Self::on_grid(&operation, &spec.with_audio(input.is_audio()), grid)
    }

    /// Whether it was made by [`Plan::with_times`]. Not public API.
    #[doc(hidden)]
    pub fn is_uneven(&self) -> bool {
        self.grid.is_some()
    }

    /// What it makes of the times that it was made with, for a note. Not public API.
    #[doc(hidden)]
    pub fn times_note(&self) -> &str {
        &self.times_note
    }

    /// The samples of each channel in a block that is fastest. Not public API.
    #[doc(hidden)]
    pub fn uneven_block_frames(&self) -> usize {
        let layout = self.data.input_layout();
        let factor = self.grid.map_or(1, |grid| grid.factor as usize);
        let points = self.data.output_layout().samples.saturating_mul(factor);
        let frames = (BLOCK_VALUES / layout.channels()).max(MIN_BLOCK_FRAMES);
        frames.min(layout.samples.max(points)).max(1)
    }

    /// The memory that it takes in blocks of `frames`, on `threads` threads. Not public API.
    #[doc(hidden)]
    pub fn uneven_bytes(&self, frames: usize, threads: usize) -> u64 {
        let layout = self.data.input_layout();
        let given_row = self.input().bytes() / layout.samples.max(1);
        let row_bytes = ((layout.channels() + 1) * size_of::<f64>() + given_row) as f64;
        let reach = self.reach().unwrap_or(0) as f64;
        let mut rows = COPIES_OF_A_BLOCK * (frames as f64 + MARGIN_FRAMES) + 4.0 * reach;
        if self.data.nan == Nan::Interpolate {
            // Rows wait while any channel is missing, which may be to the end.
            rows += 2.0 * layout.samples as f64;
        }

        let mut filter = self.data.clone();
        filter.mix = None;
        filter.hold = None;
        filter.nan = Nan::Propagate;
        for spec in [&mut filter.input, &mut filter.output] {
            if let Ok(block) = with_length(spec, filter.axis, frames) {
                *spec = block;
            }
        }
        ((rows * row_bytes) as u64).saturating_add(filter.scratch_bytes(threads))
    }
}

/// `spec`, with `samples` along its time `axis`.
fn with_length(spec: &Spec, axis: usize, samples: usize) -> Result<Spec> {
    let dtype = spec.dtype();
    let mut shape = spec.shape().to_vec();
    shape[axis] = samples;
    let mut resized = Spec::array(dtype, &shape)?.with_order(spec.order());
    if let Some(rate) = spec.rate() {
        resized = resized.with_rate(rate);
    }
    // Only a plan can say of any array which axis is time. This one changes nothing else.
    let keeping_all = Operation::new(Op::Downsample).factor(1);
    let resized = resized.with_audio(spec.is_audio());
    Ok(PlanData::new(&keeping_all.axis(axis as i64), &resized)?.output)
}
