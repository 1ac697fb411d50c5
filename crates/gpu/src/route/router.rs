//! Chooses the way of each task through the device.
//!
//! Most chains of stages run whole, with their intermediate signals on the device. Two kinds do not
//! fit a submission, and go through a bounded buffer on the host:
//!
//! - A cascade in which one output needs too many inputs is split after its first stage.
//! - A stage with too many taps for one dispatch runs in slices, which the host adds up in `f64`.

use polyrate_core::tile::{FirTask, Grid, Sink, Source, Tally, Tiles, View, scratch_of};
use polyrate_core::{Real, Result, Scalar, chain_inputs};

use crate::layout::limits::Limits;
use crate::layout::pass::{DesignCache, FirPass};
use crate::layout::tiling::{Footprint, TileBounds};
use crate::route::batcher::Batcher;
use crate::route::call::GpuCall;
use crate::route::grouping::group_by_stages;

/// A cascade runs whole if a submission holds this many of its windows. With fewer, much of each
/// tile would be overlap, which its early stages compute again.
const MIN_WINDOWS_PER_SUBMISSION: f64 = 16.0;
/// The buffer on the host holds the values of this many submissions, so that they can overlap.
const SUBMISSIONS_PER_HOST_BUFFER: usize = 2;
/// It never holds fewer values than this, whatever the limits, or each output of a steep cascade
/// would compute its long window again.
const MIN_HOST_BUFFER_VALUES: usize = 1 << 16;

/// Computes `tasks` in `T`.
pub fn run<T: Real>(call: GpuCall, designs: &DesignCache, tasks: Vec<FirTask>) -> Result<()> {
    // One batcher for all groups, so that the batches of different groups overlap too.
    let mut batcher = Batcher::<T>::new(call);
    for group in group_by_stages(tasks) {
        let passes: Vec<FirPass> = group.stages.iter().map(|fir| designs.pass(fir)).collect();
        if fits_one_submission(&passes, call.limits) {
            batcher.submit_tasks(&passes, group.tasks)?;
        } else {
            for task in group.tasks {
                run_alone::<T>(call, &passes, task)?;
            }
        }
    }
    batcher.finish()
}

/// Whether a tile can go through all of `passes`, of which there is at least one, on the device.
fn fits_one_submission(passes: &[FirPass], limits: Limits) -> bool {
    if passes
        .iter()
        .any(|pass| pass.width() > pass.max_width(limits))
    {
        return false;
    }
    match passes {
        [] => false,
        [_] => true,
        _ => MIN_WINDOWS_PER_SUBMISSION * Footprint::of(passes).window <= limits.values as f64,
    }
}

/// Computes one task, and waits for it.
fn run_alone<T: Real>(call: GpuCall, passes: &[FirPass], task: FirTask) -> Result<()> {
    if fits_one_submission(passes, call.limits) {
        let mut batcher = Batcher::<T>::new(call);
        batcher.submit_tasks(passes, vec![task])?;
        return batcher.finish();
    }
    match passes {
        [] => copy::<T>(call, task),
        [pass] => run_in_slices::<T>(call, pass, task),
        [first, rest @ ..] => run_split::<T>(call, first, rest, task),
    }
}

/// A task without stages needs no device.
fn copy<T: Real>(call: GpuCall, task: FirTask) -> Result<()> {
    let values = task.sink.region().values();
    let mut scratch = Vec::<T>::new();
    task.sink
        .fill(&mut scratch, |blank| Ok(task.source.read(blank)))?;
    call.advance(values)
}

/// Runs the `first` pass into a buffer on the host, and the `rest` from there.
fn run_split<T: Real>(
    call: GpuCall,
    first: &FirPass,
    rest: &[FirPass],
    task: FirTask,
) -> Result<()> {
    let later_stages = &task.stages[1..];
    let mut buffer = Vec::<T>::new();
    for sink in host_tiles(call.limits, rest, task.sink) {
        let needed = chain_inputs(later_stages, sink.region().time.clone());
        let grid = Grid::interleaved(sink.region().during(needed));
        let intermediate = run_to_host(call, first, &task.source, &grid, &mut buffer)?;

        let remainder = FirTask {
            stages: later_stages,
            source: Source::of_floats(intermediate, grid),
            sink,
        };
        run_alone::<T>(call, rest, remainder)?;
    }
    Ok(())
}

/// Runs each slice of `pass` into a buffer on the host, and adds them up there.
fn run_in_slices<T: Real>(call: GpuCall, pass: &FirPass, task: FirTask) -> Result<()> {
    let mut buffer = Vec::<T>::new();
    for sink in host_tiles(call.limits, &[], task.sink) {
        let grid = Grid::interleaved(sink.region().clone());
        let mut sums = vec![0.0f64; grid.region().values()];
        for slice in pass.slices(pass.max_width(call.limits)) {
            let partial_sums = run_to_host(call, &slice, &task.source, &grid, &mut buffer)?;
            for (sum, partial) in sums.iter_mut().zip(partial_sums) {
                *sum += partial.to::<f64>();
            }
        }

        let totals = View::new(&sums, grid);
        sink.fill(&mut buffer, |blank| Ok(blank.assign(&totals, f64::to::<T>)))?;
        call.advance(sums.len())?;
    }
    Ok(())
}

/// Tiles of `sink` for which the input of `passes` fits the buffer on the host.
fn host_tiles<'a>(limits: Limits, passes: &[FirPass], sink: Sink<'a>) -> Tiles<'a> {
    let values = (SUBMISSIONS_PER_HOST_BUFFER * limits.values).max(MIN_HOST_BUFFER_VALUES);
    let shape = Footprint::of(passes).tile_shape(sink.region(), TileBounds::for_host(values));
    sink.tiles(shape)
}

/// The samples of `grid` that `pass` makes of `source`, computed into `buffer`.
fn run_to_host<'a, T: Real>(
    call: GpuCall,
    pass: &FirPass,
    source: &Source,
    grid: &Grid,
    buffer: &'a mut Vec<T>,
) -> Result<&'a [T]> {
    let values = scratch_of(buffer, grid.region().values());
    let mut tally = Tally::default();
    let task = FirTask {
        stages: std::slice::from_ref(pass.fir()),
        source: source.clone(),
        sink: Sink::of_floats(values, grid.clone(), &mut tally),
    };
    run_alone::<T>(call.intermediate(), std::slice::from_ref(pass), task)?;
    tally.finish()?;
    Ok(values)
}
