//! Sends a batch to the device and takes its results back.

use std::cell::Cell;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use polyrate_core::{Real, Result};
use wgpu::{Buffer, BufferAsyncError, CommandEncoder, MapMode};

use crate::Gpu;
use crate::batch::Batch;
use crate::buffers::{Scratch, Slot, Transfer};
use crate::program::{Binding, Program};

/// A submission takes milliseconds. A device that is silent for this long has hung.
const PATIENCE: Duration = Duration::from_secs(120);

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

type Mapped = Result<(), BufferAsyncError>;

/// Commands on their way to the queue, and the buffers that are to be mapped after them.
struct Commands {
    encoder: CommandEncoder,
    mapped: (Sender<Mapped>, Receiver<Mapped>),
}

impl Commands {
    fn new(gpu: &Gpu) -> Self {
        Self {
            encoder: gpu.device.create_command_encoder(&Default::default()),
            mapped: channel(),
        }
    }

    fn then_map(&self, buffer: &Buffer, mode: MapMode) {
        let sender = self.mapped.0.clone();
        self.encoder
            .map_buffer_on_submit(buffer, mode, .., move |result| _ = sender.send(result));
    }

    fn submit(self, gpu: &Gpu) -> Result<Submission> {
        let commands = self.encoder.finish();
        gpu.check()?;
        let index = gpu
            .queue
            .submit([commands])
            .ok_or_else(|| gpu.fail("the device was lost"))?;
        Ok(Submission {
            index,
            mapped: self.mapped.1,
        })
    }
}

struct Submission {
    index: wgpu::SubmissionIndex,
    mapped: Receiver<Mapped>,
}

impl Submission {
    /// Waits until its buffers are mapped.
    fn wait(self, gpu: &Gpu) -> Result<()> {
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            gpu.poll(&self.index)?;
            // Another thread's poll may be the one that runs the callbacks.
            loop {
                match self.mapped.recv_timeout(Duration::from_millis(1)) {
                    Ok(result) => result.map_err(|_| gpu.fail("the device was lost"))?,
                    Err(RecvTimeoutError::Disconnected) => return gpu.check(),
                    Err(RecvTimeoutError::Timeout) => break,
                }
            }
        }
        Err(gpu.fail(format!("it did not answer in {} s", PATIENCE.as_secs())))
    }
}

/// A batch that the device is working on.
pub(crate) struct Flight<'a> {
    batch: Batch<'a>,
    transfer: Transfer,
    readback: Buffer,
    submission: Submission,
}

impl<'a> Flight<'a> {
    pub fn launch<T: Real>(
        gpu: &Gpu,
        mut batch: Batch<'a>,
        scratch: &mut Vec<T>,
        profiler: Option<&Profiler>,
    ) -> Result<Self> {
        let mut transfer = gpu.pool.take();
        let bytes: usize = batch.uploads.iter().map(|upload| upload.1).sum();
        let (upload, readback) = (
            transfer.upload(gpu, bytes),
            transfer.readback(gpu, batch.results.1),
        );
        let slots = profiler
            .map_or(&gpu.scratch, |profiler| &profiler.scratch)
            .reserve(gpu, batch.program.bytes);
        gpu.check()?;
        batch.fill(
            upload
                .get_mapped_range_mut(..bytes as u64)
                .map_err(|error| gpu.fail(error))?
                .slice(..),
            scratch,
        );
        upload.unmap();

        let (mut commands, mut from) = (Commands::new(gpu), 0);
        for (slot, bytes) in batch.uploads.into_iter().filter(|upload| upload.1 > 0) {
            commands.encoder.copy_buffer_to_buffer(
                &upload,
                from,
                &slots[slot as usize],
                0,
                bytes as u64,
            );
            from += bytes as u64;
        }
        commands.then_map(&upload, MapMode::Write);
        let compute = |encoder: &mut CommandEncoder, clock: Option<&wgpu::QuerySet>| {
            encode(
                gpu,
                encoder,
                &batch.program,
                &slots,
                size_of::<T>() == 8,
                clock,
            );
        };
        match profiler {
            Some(profiler) => commands = profiler.step_through(gpu, commands, compute)?,
            None => compute(&mut commands.encoder, None),
        }
        let (slot, bytes) = batch.results;
        commands.encoder.copy_buffer_to_buffer(
            &slots[slot as usize],
            0,
            &readback,
            0,
            bytes as u64,
        );
        commands.then_map(&readback, MapMode::Read);
        Ok(Self {
            submission: commands.submit(gpu)?,
            batch,
            transfer,
            readback,
        })
    }

    /// Waits for the results and stores them. Gives the number of values.
    pub fn land<T: Real>(self, gpu: &Gpu, scratch: &mut Vec<T>) -> Result<usize> {
        self.submission.wait(gpu)?;
        let bytes = self.batch.results.1;
        let results = self
            .readback
            .get_mapped_range(..bytes as u64)
            .map_err(|error| gpu.fail(error))?;
        let stored = self.batch.store(bytemuck::cast_slice(&results), scratch);
        drop(results);
        self.readback.unmap();
        gpu.pool.give(self.transfer);
        stored.map(|()| bytes / size_of::<T>())
    }
}

fn encode(
    gpu: &Gpu,
    encoder: &mut CommandEncoder,
    program: &Program,
    slots: &[Buffer],
    double: bool,
    clock: Option<&wgpu::QuerySet>,
) {
    let timestamp_writes = clock.map(|query_set| wgpu::ComputePassTimestampWrites {
        query_set,
        beginning_of_pass_write_index: Some(0),
        end_of_pass_write_index: Some(1),
    });
    let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
        label: None,
        timestamp_writes,
    });
    for dispatch in &program.dispatches {
        let entries = (0..).zip(&dispatch.bindings).map(|(binding, bound)| {
            let (buffer, bytes) = match bound {
                Binding::Slot(slot) => (&slots[*slot as usize], 0..program.bytes[*slot as usize]),
                Binding::Note(bytes) => (&slots[Slot::Notes as usize], bytes.clone()),
                Binding::Taps(buffer) => (&**buffer, 0..buffer.size() as usize),
            };
            let (offset, size) = (
                bytes.start as u64,
                wgpu::BufferSize::new(bytes.len() as u64),
            );
            let resource = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer,
                offset,
                size,
            });
            wgpu::BindGroupEntry { binding, resource }
        });
        let pipeline = gpu.pipeline(dispatch.shader, double);
        let bindings = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &entries.collect::<Vec<_>>(),
        });
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        pass.dispatch_workgroups(
            dispatch.workgroups[0] as u32,
            dispatch.workgroups[1] as u32,
            1,
        );
    }
}

/// Times the steps of each batch, which then do not overlap.
#[derive(Debug)]
pub(crate) struct Profiler {
    /// Its own, since other callers' submissions may come between its steps.
    scratch: Scratch,
    timing: Cell<Timing>,
    lap: Cell<Instant>,
}

impl Profiler {
    pub fn new() -> Self {
        Self {
            scratch: Scratch::default(),
            timing: Cell::default(),
            lap: Cell::new(Instant::now()),
        }
    }

    pub fn timing(&self) -> Timing {
        self.timing.get()
    }

    fn lap(&self) -> Duration {
        self.lap.replace(Instant::now()).elapsed()
    }

    /// Ends the readback of a batch.
    pub fn landed(&self) {
        self.timing.update(|timing| Timing {
            readback: timing.readback + self.lap(),
            ..timing
        });
    }

    /// Runs `upload` and then `compute`, and gives empty commands for the readback.
    fn step_through(
        &self,
        gpu: &Gpu,
        upload: Commands,
        compute: impl FnOnce(&mut CommandEncoder, Option<&wgpu::QuerySet>),
    ) -> Result<Commands> {
        let mut timing = self.timing();
        upload.submit(gpu)?.wait(gpu)?;
        timing.upload += self.lap();

        let buffer = |usage| {
            gpu.device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size: 16,
                usage,
                mapped_at_creation: false,
            })
        };
        let ticks = buffer(wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
        let descriptor = wgpu::QuerySetDescriptor {
            label: None,
            ty: wgpu::QueryType::Timestamp,
            count: 2,
        };
        let clock = gpu
            .adapter()
            .timestamps
            .then(|| gpu.device.create_query_set(&descriptor));
        let mut commands = Commands::new(gpu);
        compute(&mut commands.encoder, clock.as_ref());
        if let Some(clock) = &clock {
            let resolved = buffer(wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC);
            commands
                .encoder
                .resolve_query_set(clock, 0..2, &resolved, 0);
            commands
                .encoder
                .copy_buffer_to_buffer(&resolved, 0, &ticks, 0, 16);
        }
        commands.then_map(&ticks, MapMode::Read);
        commands.submit(gpu)?.wait(gpu)?;
        let ticks = ticks
            .get_mapped_range(..)
            .map_err(|error| gpu.fail(error))?;
        let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(&ticks);
        let nanoseconds =
            end.saturating_sub(start) as f64 * f64::from(gpu.queue.get_timestamp_period());
        let waited = self.lap();
        timing.kernel += if clock.is_some() {
            Duration::from_nanos(nanoseconds as u64)
        } else {
            waited
        };
        self.timing.set(timing);
        Ok(Commands::new(gpu))
    }
}
