//! Times the upload, the shaders and the read-back of each batch, by running them one at a time.

use std::cell::Cell;
use std::time::{Duration, Instant};

use polyrate_core::{Progress, Result};
use wgpu::{Buffer, BufferUsages, MapMode, QuerySet};

use crate::device::commands::CommandList;
use crate::device::open::OpenDevice;
use crate::submit::encode::BoundProgram;
use crate::submit::resources::ScratchBuffers;

/// The timestamps at the start and at the end of a compute pass.
type Timestamps = [u64; 2];
const TIMESTAMP_BYTES: usize = size_of::<Timestamps>();

/// Where the time of some work went.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timing {
    /// Laying out tiles, filling mapped memory and copying it to the device.
    pub upload: Duration,
    /// All shaders, by the device's own clock where it has one.
    pub kernel: Duration,
    /// Copying results from the device and storing them.
    pub readback: Duration,
}

/// A stopwatch for one call. Each step is charged with the time since the previous one ended.
#[derive(Debug)]
pub struct Profiler {
    /// Its own, since other callers' submissions may come between its steps.
    pub scratch: ScratchBuffers,
    timing: Cell<Timing>,
    step_start: Cell<Instant>,
}

impl Profiler {
    pub fn new() -> Self {
        Self {
            scratch: ScratchBuffers::new(),
            timing: Cell::default(),
            step_start: Cell::new(Instant::now()),
        }
    }

    /// The times of all batches so far.
    pub fn timing(&self) -> Timing {
        self.timing.get()
    }

    /// Submits the copies of an upload, and waits for them.
    pub fn time_upload(
        &self,
        device: &OpenDevice,
        copies: CommandList,
        progress: Progress,
    ) -> Result<()> {
        copies.submit(device)?.wait(device, progress)?;

        let mut timing = self.timing();
        timing.upload += self.end_step();
        self.timing.set(timing);
        Ok(())
    }

    /// Submits the dispatches of `program`, and waits for them.
    pub fn time_kernels(
        &self,
        device: &OpenDevice,
        program: &BoundProgram,
        progress: Progress,
    ) -> Result<()> {
        // Mapping this is what tells the host that the work is done, also without timestamps.
        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        let timestamps = device.create_buffer("timestamps", TIMESTAMP_BYTES, usage);

        let mut commands = CommandList::new(device);
        if device.adapter().timestamps {
            encode_with_timestamps(device, &mut commands, program, &timestamps);
        } else {
            program.encode(&mut commands, None);
        }
        commands.map_when_done(&timestamps, MapMode::Read);
        commands.submit(device)?.wait(device, progress)?;

        let mapped = timestamps.get_mapped_range(..);
        let mapped = mapped.map_err(|error| device.fail(error))?;
        let ticks: Timestamps = bytemuck::pod_read_unaligned(&mapped);
        let nanoseconds_per_tick = device.queue.get_timestamp_period();

        let mut timing = self.timing();
        timing.kernel += kernel_time(ticks, nanoseconds_per_tick, self.end_step());
        self.timing.set(timing);
        Ok(())
    }

    /// To be called when a batch's results have been stored.
    pub fn end_readback(&self) {
        let mut timing = self.timing();
        timing.readback += self.end_step();
        self.timing.set(timing);
    }

    /// The time of the step that ends now.
    fn end_step(&self) -> Duration {
        self.step_start.replace(Instant::now()).elapsed()
    }
}

/// Records `program`, and the commands that leave its [`Timestamps`] in `target`.
fn encode_with_timestamps(
    device: &OpenDevice,
    commands: &mut CommandList,
    program: &BoundProgram,
    target: &Buffer,
) {
    let queries: QuerySet = device.raw.create_query_set(&wgpu::QuerySetDescriptor {
        label: None,
        ty: wgpu::QueryType::Timestamp,
        count: 2,
    });
    let writes = wgpu::ComputePassTimestampWrites {
        query_set: &queries,
        beginning_of_pass_write_index: Some(0),
        end_of_pass_write_index: Some(1),
    };
    program.encode(commands, Some(writes));

    // Queries cannot be resolved straight into a mappable buffer.
    let usage = BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC;
    let resolved = device.create_buffer("resolved timestamps", TIMESTAMP_BYTES, usage);
    commands
        .encoder
        .resolve_query_set(&queries, 0..2, &resolved, 0);
    commands.copy(&resolved, 0, target, TIMESTAMP_BYTES);
}

/// The time between two timestamps. If that cannot be true, it is how long the host has `waited`:
/// without queries both are zero, and on Metal wgpu has to guess the length of a tick.
fn kernel_time([start, end]: Timestamps, nanoseconds_per_tick: f32, waited: Duration) -> Duration {
    let ticks = end.saturating_sub(start);
    let measured = Duration::from_nanos((ticks as f64 * f64::from(nanoseconds_per_tick)) as u64);
    if measured.is_zero() || measured > waited {
        waited
    } else {
        measured
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timestamps_that_cannot_be_true_give_way_to_the_clock_of_the_host() {
        let waited = Duration::from_nanos(1000);
        let nanoseconds = |ticks| kernel_time(ticks, 2.0, waited).as_nanos();
        assert_eq!(nanoseconds([100, 400]), 600);
        assert_eq!(nanoseconds([0, 0]), 1000);
        assert_eq!(nanoseconds([400, 100]), 1000);
        assert_eq!(nanoseconds([100, u64::MAX]), 1000);
    }
}
