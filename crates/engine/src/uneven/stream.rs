//! An uneven signal that arrives in blocks.
//!
//! A *run* is the samples between two gaps, and has a spline of its own. A gap that is bridged is a
//! run of two samples, and so a line. A *stretch* is what goes through one filter: a run if the
//! gaps are kept, and else the whole signal.

use std::ops::Range;

use polyrate_core::{
    Backend, Control, Dtype, Error, Nan, Operation, PlanData, Precision, Real, Result, Scalar,
    Signal, Silence, Spec, refuse, with_scalar,
};

use super::rows::Rows;
use super::spline::{MARGIN, SplineScratch};
use crate::engine::Engine;
use crate::plan::Plan;
use crate::stream::{JoinedOutputs, Stream};
use crate::time_grid::TimeGrid;

/// The values of the grid that a thread computes at a time, so that they stay in its cache.
const PIECE_VALUES: usize = 1 << 13;
/// A piece has at least so many points, so that its margins are a small part of it.
const MIN_PIECE_POINTS: usize = 16 * MARGIN;
/// Fewer values than this are not worth waking another thread for.
const MIN_SHARED_VALUES: usize = 1 << 15;

/// Takes the next outputs, all channels of each instant.
type Emit<'a, E> = &'a mut dyn FnMut(&[u8]) -> Result<(), E>;

/// Resamples interleaved blocks and their times, in constant memory. One block may give any number
/// of outputs, so they are handed to a function in parts. Not public API.
#[derive(Debug)]
pub struct UnevenStream {
    engine: Engine,
    control: Control,
    operation: Operation,
    plan: PlanData,
    grid: TimeGrid,
    rows: Rows,
    /// The rows of the current run so far.
    run: Range<usize>,
    /// The first row that the held channels have not seen.
    next_held_row: usize,
    /// The points of the current stretch so far.
    points: Range<i64>,
    /// The filter of the current stretch, once that has a point.
    filter: Option<Stream>,
    held: Option<JoinedOutputs>,
    /// Room for the points that go through the filter at a time.
    round: Signal<'static>,
    round_points: usize,
    scratch: Vec<SplineScratch>,
    has_used_gpu: bool,
    clipped: u64,
    silence: Option<Silence>,
}

impl UnevenStream {
    /// For the `plan` that [`Plan::with_times`] has made of `operation` and an interleaved signal.
    /// Its memory is that of blocks of `frames` samples of each channel.
    pub fn new(engine: &Engine, operation: &Operation, plan: &Plan, frames: usize) -> Result<Self> {
        let Some(grid) = plan.grid else {
            refuse!(Parameter, "the plan has no times: use a `Stream`");
        };
        let plan = plan.data.clone();
        let channels = plan.input_layout().channels();
        let round = Spec::interleaved(plan.precision.dtype(), frames, channels)?;
        Ok(Self {
            engine: engine.clone(),
            control: Control::new(),
            operation: operation.clone().axis(0).input_rate(grid.rate),
            grid,
            rows: Rows::new(&plan),
            run: 0..0,
            next_held_row: 0,
            points: 0..0,
            filter: None,
            held: JoinedOutputs::new(&plan),
            round: Signal::zeros(round)?,
            round_points: frames,
            scratch: Vec::new(),
            has_used_gpu: false,
            clipped: 0,
            silence: None,
            plan,
        })
    }

    /// Lets `control` cancel the work.
    pub fn attach(&mut self, control: &Control) {
        self.control.clone_from(control);
    }

    /// Takes the next samples and their `times`, which are those that the plan was made for.
    pub fn push<E: From<Error>>(
        &mut self,
        block: &[u8],
        times: &[f64],
        emit: Emit<E>,
    ) -> Result<(), E> {
        check_block(block, times, self.rows.given_row_bytes())?;
        self.rows.push(&self.plan, block, times, self.grid.origin)?;
        self.take_complete_rows(emit)?;

        // The curve is known up to the margin before the latest sample.
        if self.run.len() > MARGIN + 1 {
            let known_to = self.rows.times()[self.run.end - MARGIN - 1];
            self.compute_until(self.grid.points_before(known_to), emit)?;
        }
        self.release_rows();
        Ok(())
    }

    /// Ends the signal.
    pub fn finish<E: From<Error>>(&mut self, emit: Emit<E>) -> Result<(), E> {
        self.rows.finish(&self.plan)?;
        self.take_complete_rows(emit)?;
        if !self.run.is_empty() {
            self.finish_run(emit)?;
            self.finish_stretch(emit)?;
        }
        Ok(())
    }

    /// [`Backend::Gpu`] if any block has run there, once the stream has finished.
    pub fn backend(&self) -> Backend {
        if self.has_used_gpu {
            Backend::Gpu
        } else {
            Backend::Cpu
        }
    }

    /// The samples of an integer output that were saturated, once the stream has finished.
    pub fn clipped(&self) -> u64 {
        self.clipped
    }

    /// Whether an integer output has rounded to silence, once the stream has finished.
    pub fn silence(&self) -> Option<Silence> {
        self.silence
    }

    /// As [`Stream::lost_states`].
    pub fn lost_states(&self) -> u64 {
        match &self.held {
            Some(joined) => joined.held.lost(),
            None => 0,
        }
    }

    /// Adds the new rows to the run, and ends it at each gap.
    fn take_complete_rows<E: From<Error>>(&mut self, emit: Emit<E>) -> Result<(), E> {
        let complete = self.rows.complete();
        while let Some(after_gap) = self.next_gap(complete)? {
            self.run.end = after_gap;
            self.finish_run(emit)?;
            if self.grid.keeps_gaps {
                self.finish_stretch(emit)?;
                self.leave_empty_until(self.rows.times()[after_gap], emit)?;
            } else {
                self.run = after_gap - 1..after_gap + 1;
                self.finish_run(emit)?;
            }
            self.run = after_gap..after_gap + 1;
        }
        self.run.end = complete;
        Ok(())
    }

    /// The first of the rows from the run's end up to `end` that follows a gap.
    fn next_gap(&self, end: usize) -> Result<Option<usize>> {
        let times = self.rows.times();
        for row in self.run.end.max(1)..end {
            let step = times[row] - times[row - 1];
            if step > self.grid.max_step {
                return Ok(Some(row));
            }
            if step <= 0.0 || step.is_nan() {
                refuse!(
                    Signal,
                    "two samples have the same time, to the 16 digits of a float: keep one sample \
                     of each time"
                );
            }
        }
        Ok(None)
    }

    fn finish_run<E: From<Error>>(&mut self, emit: Emit<E>) -> Result<(), E> {
        let last_time = self.rows.times()[self.run.end - 1];
        self.compute_until(self.grid.points_until(last_time), emit)?;
        self.show_held_until(f64::INFINITY);
        Ok(())
    }

    /// Sends the points of the run up to `end` through the filter.
    fn compute_until<E: From<Error>>(&mut self, end: i64, emit: Emit<E>) -> Result<(), E> {
        while self.points.end < end {
            self.control.check()?;
            let round = self.points.end..end.min(self.points.end + self.round_points as i64);
            let bytes = match self.plan.precision {
                Precision::Single => self.compute_round::<f32>(round.clone()),
                Precision::Double => self.compute_round::<f64>(round.clone()),
            };
            self.follow_held(round.clone())?;
            self.points.end = round.end;

            let filter = match &mut self.filter {
                Some(filter) => filter,
                None => self.filter.insert(self.new_filter()?),
            };
            let outputs = filter.push_bytes(&self.round.as_bytes()[..bytes])?;
            emit_joined(&mut self.held, outputs, emit)?;
        }
        Ok(())
    }

    /// Computes `points` into the start of `round`, and tells their bytes.
    fn compute_round<T: Real>(&mut self, points: Range<i64>) -> usize {
        let knots = self.rows.knots(self.run.clone());
        let grid = &self.grid;
        let values = (points.end - points.start) as usize * knots.channels;
        let output: &mut [T] = bytemuck::cast_slice_mut(self.round.as_bytes_mut());

        // Each thread takes one part of the round, piece by piece.
        let piece_points = (PIECE_VALUES / knots.channels).max(MIN_PIECE_POINTS);
        let piece_values = piece_points * knots.channels;
        let threads = (values / MIN_SHARED_VALUES).clamp(1, self.engine.threads());
        let part_values = values.div_ceil(threads).next_multiple_of(piece_values);
        if self.scratch.len() < threads {
            self.scratch.resize_with(threads, SplineScratch::default);
        }

        let parts = output[..values].chunks_mut(part_values).enumerate();
        let parts = parts.zip(&mut self.scratch);
        self.engine.for_each(parts, |((number, part), scratch)| {
            let mut first = points.start + (number * part_values / knots.channels) as i64;
            for piece in part.chunks_mut(piece_values) {
                scratch.compute(grid, knots, first, piece);
                first += piece_points as i64;
            }
        });
        values * size_of::<T>()
    }

    /// A stream from the grid's floats to the output. The mix and the held channels are made here.
    fn new_filter(&self) -> Result<Stream> {
        let mut plan = self.plan.clone();
        plan.mix = None;
        plan.hold = None;
        plan.nan = Nan::Propagate;
        plan.input = grid_spec(&self.plan)?;

        let mut filter = Stream::of_plan(&self.engine, self.operation.clone(), plan)?;
        filter.attach(&self.engine, &self.control);
        Ok(filter)
    }

    /// Takes the held channels through the outputs that lie among `points`.
    fn follow_held(&mut self, points: Range<i64>) -> Result<()> {
        if self.held.is_none() {
            return Ok(());
        }
        let grid = self.grid;
        for output in grid.outputs_before(points.start)..grid.outputs_before(points.end) {
            self.show_held_until(grid.time_of(output * grid.factor) + grid.tolerance);
            if let Some(joined) = &mut self.held {
                joined.held.mark_instant()?;
            }
        }
        Ok(())
    }

    /// Lets the held channels see the rows of the run up to `time`.
    fn show_held_until(&mut self, time: f64) {
        let Some(joined) = &mut self.held else {
            return;
        };
        let first = self.next_held_row;
        let unseen = &self.rows.times()[first..self.run.end];
        self.next_held_row += unseen.iter().take_while(|&&own| own <= time).count();
        joined.held.see(self.rows.given(first..self.next_held_row));
    }

    fn finish_stretch<E: From<Error>>(&mut self, emit: Emit<E>) -> Result<(), E> {
        if let Some(joined) = &mut self.held {
            joined.held.finish(0)?;
        }
        let Some(mut filter) = self.filter.take() else {
            return Ok(());
        };
        emit_joined(&mut self.held, filter.finish_bytes()?, emit)?;
        self.has_used_gpu |= filter.backend() == Backend::Gpu;
        self.clipped += filter.clipped();
        self.silence = filter.silence();
        Ok(())
    }

    /// Gives NaN for the outputs before `time`, and begins a stretch at the next one.
    fn leave_empty_until<E: From<Error>>(&mut self, time: f64, emit: Emit<E>) -> Result<(), E> {
        let grid = &self.grid;
        let done = grid.outputs_before(self.points.end);
        let next = grid.outputs_before(grid.points_before(time)).max(done);
        self.points = next * grid.factor..next * grid.factor;

        let mut remaining = (next - done) as usize;
        let empty = not_a_number(&self.plan, remaining.min(self.round_points))?;
        while remaining > 0 {
            self.control.check()?;
            let outputs = remaining.min(self.round_points);
            let row_bytes = empty.spec().bytes() / empty.spec().shape()[0];
            emit(&empty.as_bytes()[..outputs * row_bytes])?;
            remaining -= outputs;
        }
        Ok(())
    }

    /// Lets go of the rows that no later point needs.
    fn release_rows(&mut self) {
        if self.run.is_empty() {
            return;
        }
        let next_time = self.grid.time_of(self.points.end);
        self.show_held_until(next_time);

        let within_run = self.rows.knots(self.run.clone()).index_at(next_time);
        let needed_from = self.run.start + within_run.saturating_sub(MARGIN);
        let released = self.rows.release(needed_from);
        self.run = self.run.start.saturating_sub(released)..self.run.end - released;
        self.next_held_row = self.next_held_row.saturating_sub(released);
    }
}

fn check_block(block: &[u8], times: &[f64], row_bytes: usize) -> Result<()> {
    if block.len() != times.len() * row_bytes {
        refuse!(
            Signal,
            "a block of {} bytes has {} times: pass one for each instant",
            block.len(),
            times.len()
        );
    }
    Ok(())
}

/// The signal on the grid: the channels that are filtered, as floats.
fn grid_spec(plan: &PlanData) -> Result<Spec> {
    let dtype = match plan.precision {
        Precision::Single if plan.input.dtype().is_complex() => Dtype::Complex64,
        Precision::Double if plan.input.dtype().is_complex() => Dtype::Complex128,
        Precision::Single | Precision::Double => plan.precision.dtype(),
    };
    let spec = Spec::array(dtype, plan.input.shape())?;
    Ok(spec.with_audio(plan.input.is_audio()))
}

/// `outputs` of all channels of `plan`, which gives floats, as NaN.
fn not_a_number(plan: &PlanData, outputs: usize) -> Result<Signal<'static>> {
    let dtype = plan.output.dtype();
    let channels = plan.output.shape()[1..].iter().product();
    let mut signal = Signal::zeros(Spec::interleaved(dtype, outputs, channels)?)?;
    if outputs > 0 {
        with_scalar!(dtype, S => {
            bytemuck::cast_slice_mut(signal.as_bytes_mut()).fill(S::from_f64(f64::NAN));
        });
    }
    Ok(signal)
}

/// Emits the `outputs` of the filter, with the `held` channels in them.
fn emit_joined<E: From<Error>>(
    held: &mut Option<JoinedOutputs>,
    outputs: &[u8],
    emit: Emit<E>,
) -> Result<(), E> {
    let Some(joined) = held else {
        return emit(outputs);
    };
    joined.queue(outputs)?;
    emit(joined.complete_outputs())
}
