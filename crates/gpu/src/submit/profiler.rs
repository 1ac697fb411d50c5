//! Times the host, the copies and the shaders of each batch, by running them one at a time.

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
    /// The host lays out tiles, imports or copies them, and records commands.
    pub prepare: Duration,
    /// The device copies the inputs.
    pub upload: Duration,
    /// All shaders, by the device's own clock where it has one.
    pub kernel: Duration,
    /// The device copies the results.
    pub download: Duration,
    /// The host checks the results, and copies those that are not imported.
    pub deliver: Duration,
}

impl Timing {
    /// What the host did.
    pub fn host(self) -> Duration {
        self.prepare + self.deliver
    }

    /// What the device's copies took.
    pub fn transfer(self) -> Duration {
        self.upload + self.download
    }
}

/// A part of [`Timing`] that the host's clock measures.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Prepare,
    Upload,
    Download,
    Deliver,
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
        mut copies: CommandList,
        progress: Progress,
    ) -> Result<()> {
        copies.map_when_done(&signal_buffer(device), MapMode::Read);
        self.end(Step::Prepare);
        copies.submit(device)?.wait(device, progress)?;
        self.end(Step::Upload);
        Ok(())
    }

    /// Submits the dispatches of `program`, and waits for them.
    pub fn time_kernels(
        &self,
        device: &OpenDevice,
        program: &BoundProgram,
        progress: Progress,
    ) -> Result<()> {
        let timestamps = signal_buffer(device);
        let mut commands = CommandList::new(device);
        if device.adapter().timestamps {
            encode_with_timestamps(device, &mut commands, program, &timestamps);
        } else {
            program.encode(&mut commands, None);
        }
        commands.map_when_done(&timestamps, MapMode::Read);
        self.end(Step::Prepare);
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

    /// Charges `step` with the time since the last one ended.
    pub fn end(&self, step: Step) {
        let mut timing = self.timing();
        let total = match step {
            Step::Prepare => &mut timing.prepare,
            Step::Upload => &mut timing.upload,
            Step::Download => &mut timing.download,
            Step::Deliver => &mut timing.deliver,
        };
        *total += self.end_step();
        self.timing.set(timing);
    }

    /// The time of the step that ends now.
    fn end_step(&self) -> Duration {
        self.step_start.replace(Instant::now()).elapsed()
    }
}

/// A buffer for [`Timestamps`]. Its being mapped also shows the watchdog that the device is alive.
fn signal_buffer(device: &OpenDevice) -> Buffer {
    let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
    device.create_buffer("timestamps", TIMESTAMP_BYTES, usage)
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
    commands.copy((&resolved, 0), (target, 0), TIMESTAMP_BYTES);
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
