//! One batch on its way through the device.
//!
//! ```text
//!                    input                                       output
//! bind     caller ─────────────────────────────▶ ┌─────────┐ ─────────────────────────────▶ caller
//! dma      caller ────────────copy─▶ scratch ──▶ │ shaders │ ─▶ scratch ─copy─────────────▶ caller
//! mapped   caller ─host─▶ mapped ──────────────▶ │         │ ──────────────▶ mapped ─host─▶ caller
//! staged   caller ─host─▶ mapped ─▶ scratch ───▶ └─────────┘ ─▶ scratch ───▶ mapped ─host─▶ caller
//! ```
//!
//! The copies and the dispatches are one submission, so no other caller's work comes between them.
//! No result counts as stored before the submission has proved that it ran to its end.

use polyrate_core::lending::PendingWrite;
use polyrate_core::{Progress, Real, Result};
use polyrate_shaders::Receipt;
use wgpu::{Buffer, MapMode};

use crate::device::commands::{CommandList, PendingCommands};
use crate::device::injection::InjectedFault;
use crate::device::open::OpenDevice;
use crate::device::poison::PoisonSource;
use crate::layout::program::Slot;
use crate::submit::batch::{Delivery, HostSide, TileBatch};
use crate::submit::encode::{BoundProgram, HostBuffer, HostBuffers};
use crate::submit::profiler::{Profiler, Step};
use crate::submit::receipt::{ExpectedMarks, copy_marks, next_serial};
use crate::submit::resources::DeviceResources;
use crate::submit::spot_check::SpotPicker;
use crate::submit::threads::HostThreads;

/// What a submission needs of the call that it is part of.
#[derive(Clone, Copy)]
pub struct SubmitContext<'a> {
    pub resources: &'a DeviceResources,
    pub threads: &'a dyn HostThreads,
    pub picker: &'a SpotPicker,
    pub profiler: Option<&'a Profiler>,
    /// Only to notice cancelling.
    pub progress: Progress<'a>,
}

/// A batch that the device is working on.
pub struct BatchSubmission<'a> {
    batch: TileBatch<'a>,
    commands: PendingCommands,
    /// They go back to the pool only once they are known to be idle.
    mapped: MappedBuffers,
    marks: ExpectedMarks,
    /// If the output is imported. Dropping the submission leaves it pending for good.
    write: Option<PendingWrite>,
}

struct MappedBuffers {
    upload: Buffer,
    readback: Buffer,
}

impl<'a> BatchSubmission<'a> {
    /// Uploads `batch`, which is laid out for `T`, and submits it. Only a profiler waits.
    pub fn start<T: Real>(context: SubmitContext, mut batch: TileBatch<'a>) -> Result<Self> {
        let SubmitContext { resources, .. } = context;
        let device = &resources.device;
        let pool = &resources.staging;
        let mapped = MappedBuffers {
            upload: pool.take(device, MapMode::Write, batch.upload_bytes()),
            readback: pool.take(device, MapMode::Read, readback_bytes(&batch)),
        };
        device.check()?;
        let serial = next_serial();
        fill_upload::<T>(context, &mapped.upload, &mut batch, serial)?;

        let host = HostBuffers {
            input: buffer_of(&batch.inputs, &mapped.upload),
            output: buffer_of(&batch.outputs, &mapped.readback),
        };
        let scratch = match context.profiler {
            Some(profiler) => &profiler.scratch,
            None => &resources.scratch,
        };
        let program = BoundProgram::new::<T>(resources, scratch, host, &batch.layout.program);
        device.check()?;

        let imported_output = batch.outputs.imported.as_ref();
        let write = imported_output.map(|output| output.memory.loan().begin_write());
        let recorder = Recorder {
            device,
            batch: &batch,
            program: &program,
            mapped: &mapped,
            host,
        };
        let commands = recorder.record(context)?;

        let receipt = Receipt {
            finished_workgroups: batch.layout.program.workgroup_count(),
            serial,
        };
        Ok(Self {
            marks: ExpectedMarks::new(receipt, program.taps()),
            commands: commands.submit(device)?,
            batch,
            mapped,
            write,
        })
    }

    /// Waits for the results, checks them and stores them.
    pub fn read_back<T: Real>(self, context: SubmitContext) -> Result<Delivery<'a>> {
        let device = &context.resources.device;
        self.commands.wait(device, context.progress)?;
        if let Some(profiler) = context.profiler {
            profiler.end(Step::Download);
        }
        if let Some(write) = self.write {
            write.end();
        }

        let MappedBuffers { upload, readback } = self.mapped;
        let view = readback.get_mapped_range(..readback_bytes(&self.batch) as u64);
        let view = view.map_err(|error| device.fail(error))?;
        let (results, marks) = view.split_at(self.batch.result_bytes());
        self.marks.verify(device, marks)?;
        let delivery = self
            .batch
            .deliver::<T>(device, context.threads, context.picker, results);

        // A sink that refuses its samples is no fault of the device, so the buffers stay in use.
        drop(view);
        readback.unmap();
        context.resources.staging.put_back([upload, readback]);
        if let Some(profiler) = context.profiler {
            profiler.end(Step::Deliver);
        }
        delivery
    }
}

/// The size of a batch's results and marks.
fn readback_bytes(batch: &TileBatch) -> usize {
    batch.result_bytes() + ExpectedMarks::bytes(batch.layout.program.tap_tables.len())
}

/// The buffer that holds the numbers of `side`.
fn buffer_of<'b>(side: &'b HostSide, mapped: &'b Buffer) -> HostBuffer<'b> {
    let buffer = match &side.imported {
        Some(imported) => &imported.buffer,
        None => mapped,
    };
    HostBuffer {
        buffer,
        crossing: &side.crossing,
    }
}

/// Writes `batch` to the mapped buffer `upload`, and unmaps it.
fn fill_upload<T: Real>(
    context: SubmitContext,
    upload: &Buffer,
    batch: &mut TileBatch,
    serial: u32,
) -> Result<()> {
    let view = upload.get_mapped_range_mut(..batch.upload_bytes() as u64);
    let mut view = view.map_err(|error| context.resources.device.fail(error))?;
    batch.write_upload::<T>(context.threads, view.slice(..), serial);
    drop(view);
    upload.unmap();
    Ok(())
}

/// Records the commands of one batch.
struct Recorder<'a> {
    device: &'a OpenDevice,
    batch: &'a TileBatch<'a>,
    program: &'a BoundProgram<'a>,
    mapped: &'a MappedBuffers,
    host: HostBuffers<'a>,
}

impl Recorder<'_> {
    /// All commands. Under a profiler, all but the download have already run.
    fn record(&self, context: SubmitContext) -> Result<CommandList> {
        let device = self.device;
        let mut commands = CommandList::new(device);
        if !device.injected.is_on(InjectedFault::DropUpload) {
            if let Some(poison) = &context.resources.poison {
                self.poison(&mut commands, poison);
            }
            self.upload(&mut commands);
        }

        match context.profiler {
            None => self.program.encode(&mut commands, None),
            Some(profiler) => {
                profiler.time_upload(device, commands, context.progress)?;
                profiler.time_kernels(device, self.program, context.progress)?;
                commands = CommandList::new(device);
            }
        }

        if !device.injected.is_on(InjectedFault::DropReadback) {
            self.download(&mut commands);
        }
        commands.map_when_done(&self.mapped.readback, MapMode::Read);
        // For the next batch that gets this buffer.
        commands.map_when_done(&self.mapped.upload, MapMode::Write);
        Ok(commands)
    }

    /// Fills all that the batch uses of its scratch buffers, and its staged outputs, with NaN.
    fn poison(&self, commands: &mut CommandList, poison: &PoisonSource) {
        for slot in Slot::ALL {
            if self.host.bound_as(slot).is_none() {
                let bytes = self.batch.layout.program.slot_bytes(slot);
                poison.fill(commands, self.program.buffer(slot), bytes);
            }
        }
        poison.fill(commands, &self.mapped.readback, self.batch.result_bytes());
    }

    /// Brings the inputs, the uniforms and then the receipt to the device.
    fn upload(&self, commands: &mut CommandList) {
        let input = self.program.buffer(Slot::Input);
        for copy in &self.batch.inputs.crossing.copies {
            commands.copy(
                (self.host.input.buffer, copy.on_host),
                (input, copy.on_device),
                copy.bytes,
            );
        }

        let program = &self.batch.layout.program;
        commands.clear(
            self.program.buffer(Slot::Reports),
            program.slot_bytes(Slot::Reports),
        );
        let mut offset = self.batch.inputs.staged_bytes();
        for slot in [Slot::Uniforms, Slot::Receipt] {
            let bytes = program.slot_bytes(slot);
            commands.copy(
                (&self.mapped.upload, offset),
                (self.program.buffer(slot), 0),
                bytes,
            );
            offset += bytes;
        }
    }

    /// Brings the outputs and the reports to the host, and then the marks that prove them.
    fn download(&self, commands: &mut CommandList) {
        let outputs = &self.batch.outputs;
        let output = self.program.buffer(Slot::Output);
        for copy in &outputs.crossing.copies {
            commands.copy(
                (output, copy.on_device),
                (self.host.output.buffer, copy.on_host),
                copy.bytes,
            );
        }
        if outputs.imported.is_some() {
            commands.make_visible_to_host(self.host.output.buffer);
        }

        let readback = &self.mapped.readback;
        let reports = self.program.buffer(Slot::Reports);
        let bytes = self.batch.layout.program.slot_bytes(Slot::Reports);
        commands.copy((reports, 0), (readback, outputs.staged_bytes()), bytes);

        let receipt = self.program.buffer(Slot::Receipt);
        let offset = self.batch.result_bytes();
        copy_marks(commands, receipt, self.program.taps(), readback, offset);
    }
}

// Only debug builds poison their buffers.
#[cfg(all(test, debug_assertions))]
mod tests {
    use std::time::Duration;

    use polyrate_core::Control;
    use polyrate_core::tile::{FirTask, Grid, Sink, Source, Tally};

    use super::*;
    use crate::device::adapter::discover;
    use crate::device::fault::FaultKind;
    use crate::device::open::DeviceSettings;
    use crate::layout::batch::BatchLayout;
    use crate::layout::examples;
    use crate::layout::limits::MAX_BINDING_BYTES;
    use crate::submit::threads::CallingThread;
    use crate::submit::tile::{DeviceTile, TaskMemory};

    /// The outputs of a filter with the single tap 1, after `tamper` has changed the layout.
    fn copy_through(resources: &DeviceResources, tamper: fn(&mut BatchLayout)) -> [f32; 4] {
        let passes = [examples::upfirdn(1, 1, 1)];
        let grid = Grid::interleaved(examples::interleaved(1, 0..4));
        let mut output = [0.0; 4];
        let mut tally = Tally::default();
        let task = FirTask {
            stages: std::slice::from_ref(passes[0].fir()),
            source: Source::of_floats(&[1.0f32, 2.0, 3.0, 4.0], grid.clone()),
            sink: Sink::of_floats(&mut output, grid, &mut tally),
        };

        let device = &resources.device;
        let tile = DeviceTile::new::<f32>(device, task, &passes, &TaskMemory::default());
        let mut batch = TileBatch::new::<f32>(device, &passes, vec![tile]);
        tamper(&mut batch.layout);
        let control = Control::new();
        let context = SubmitContext {
            resources,
            threads: &CallingThread,
            picker: &SpotPicker::new(),
            profiler: None,
            progress: Progress::start(&control, 0),
        };
        let submission = BatchSubmission::start::<f32>(context, batch).unwrap();
        let is_delivered = submission.read_back::<f32>(context).is_ok();
        assert_eq!(is_delivered, tally.finish().is_ok());
        output
    }

    #[test]
    fn a_dispatch_that_the_layout_forgets_gives_nan_and_not_the_previous_result() {
        let adapters = discover(wgpu::InstanceFlags::empty());
        let adapter = adapters.first().expect("the tests need an adapter");
        let settings = DeviceSettings {
            timeout: Duration::MAX,
            largest_buffer: None,
            route: None,
            injected: Default::default(),
        };
        let device = OpenDevice::request(adapter, settings).unwrap();
        let resources = DeviceResources::new(device, MAX_BINDING_BYTES);

        assert_eq!(copy_through(&resources, |_| {}), [1.0, 2.0, 3.0, 4.0]);
        assert_eq!(resources.device.fault(), None);

        let skipped = copy_through(&resources, |layout| layout.program.dispatches.clear());
        assert!(skipped.iter().all(|value| value.is_nan()), "{skipped:?}");
        assert_eq!(resources.device.fault(), Some(FaultKind::WrongAnswer));
    }
}
