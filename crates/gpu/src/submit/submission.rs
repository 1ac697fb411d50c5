//! One batch on its way through the device.
//!
//! ```text
//! caller ──host──▶ upload buffer ──copy──▶ scratch ──dispatches──▶ scratch
//!                                                                     │ copy
//! caller ◀──host── read-back buffer ◀─────────────────────────────────┘
//! ```
//!
//! The copies and the dispatches are one submission, so no other caller's work comes between them.
//! No result is stored before the submission has proved that it ran to its end.

use polyrate_core::{Progress, Real, Result};
use polyrate_shaders::Receipt;
use wgpu::{Buffer, MapMode};

use crate::device::buffers::StagingPair;
use crate::device::commands::{CommandList, PendingCommands};
use crate::device::injection::InjectedFault;
use crate::device::open::OpenDevice;
use crate::device::poison::PoisonSource;
use crate::layout::batch::{BatchLayout, SlotPrefix};
use crate::layout::program::Slot;
use crate::submit::encode::BoundProgram;
use crate::submit::pack::UploadWriter;
use crate::submit::profiler::Profiler;
use crate::submit::receipt::{ExpectedMarks, copy_marks, next_serial};
use crate::submit::resources::DeviceResources;
use crate::submit::spot_check::SpotPicker;
use crate::submit::staging::TileBatch;

/// A batch that the device is working on.
pub struct BatchSubmission<'a> {
    batch: TileBatch<'a>,
    commands: PendingCommands,
    /// It goes back to the pool only once its buffers are known to be idle.
    staging: StagingPair,
    /// It gets the results, and then the marks.
    readback: Buffer,
    marks: ExpectedMarks,
}

impl<'a> BatchSubmission<'a> {
    /// Uploads `batch`, which is laid out for `T`, and submits it. Only a `profiler` waits.
    pub fn start<T: Real>(
        resources: &DeviceResources,
        mut batch: TileBatch<'a>,
        host_scratch: &mut Vec<T>,
        profiler: Option<&Profiler>,
        progress: Progress,
    ) -> Result<Self> {
        let device = &resources.device;
        let mut staging = resources.staging.take();
        let upload = staging.upload.reserve(device, batch.layout.upload_bytes());
        let readback = staging
            .readback
            .reserve(device, readback_bytes(&batch.layout));
        device.check()?;
        let serial = next_serial();
        fill_upload(device, &upload, &mut batch, serial, host_scratch)?;

        let layout = &batch.layout;
        let scratch = match profiler {
            Some(profiler) => &profiler.scratch,
            None => &resources.scratch,
        };
        let program = BoundProgram::new::<T>(resources, scratch, &layout.program);
        device.check()?;

        let mut commands = CommandList::new(device);
        if !device.injected.is_on(InjectedFault::DropUpload) {
            if let Some(poison) = &resources.poison {
                poison_buffers(&mut commands, poison, &readback, layout, &program);
            }
            copy_upload(&mut commands, &upload, layout, &program);
        }
        // For the next batch that gets this buffer.
        commands.map_when_done(&upload, MapMode::Write);

        match profiler {
            None => program.encode(&mut commands, None),
            Some(profiler) => {
                profiler.time_upload(device, commands, progress)?;
                profiler.time_kernels(device, &program, progress)?;
                commands = CommandList::new(device);
            }
        }

        if !device.injected.is_on(InjectedFault::DropReadback) {
            copy_results(&mut commands, &readback, layout, &program);
        }
        commands.map_when_done(&readback, MapMode::Read);

        let receipt = Receipt {
            finished_workgroups: layout.program.workgroup_count(),
            serial,
        };
        Ok(Self {
            marks: ExpectedMarks::new(receipt, program.taps()),
            commands: commands.submit(device)?,
            batch,
            staging,
            readback,
        })
    }

    /// Waits for the results, checks them and stores them. Gives the number of values.
    pub fn read_back<T: Real>(
        self,
        resources: &DeviceResources,
        host_scratch: &mut Vec<T>,
        picker: &SpotPicker,
        progress: Progress,
    ) -> Result<usize> {
        let device = &resources.device;
        self.commands.wait(device, progress)?;

        let layout = &self.batch.layout;
        let bytes = layout.results.bytes;
        let mapped = self
            .readback
            .get_mapped_range(..readback_bytes(layout) as u64);
        let mapped = mapped.map_err(|error| device.fail(error))?;
        let (results, marks) = mapped.split_at(bytes);
        self.marks.verify(device, marks)?;

        let spots = self.batch.pick_spots(picker);
        let results = bytemuck::cast_slice(results);
        let stored = self.batch.store(device, results, &spots, host_scratch);

        // A sink that refuses its samples is no fault of the device, so the buffers stay in use.
        drop(mapped);
        self.readback.unmap();
        resources.staging.put_back(self.staging);
        stored?;
        Ok(bytes / size_of::<T>())
    }
}

/// The size of a batch's results and marks.
fn readback_bytes(layout: &BatchLayout) -> usize {
    layout.results.bytes + ExpectedMarks::bytes(layout.program.tap_tables.len())
}

/// Writes `batch` to the mapped buffer `upload`, and unmaps it.
fn fill_upload<T: Real>(
    device: &OpenDevice,
    upload: &Buffer,
    batch: &mut TileBatch,
    serial: u32,
    host_scratch: &mut Vec<T>,
) -> Result<()> {
    let mapped = upload.get_mapped_range_mut(..batch.layout.upload_bytes() as u64);
    let mut mapped = mapped.map_err(|error| device.fail(error))?;
    batch.write_upload(UploadWriter::new(mapped.slice(..)), serial, host_scratch);
    drop(mapped);
    upload.unmap();
    Ok(())
}

/// Fills all that the batch uses of its scratch buffers, and the room for its results, with NaN.
fn poison_buffers(
    commands: &mut CommandList,
    poison: &PoisonSource,
    readback: &Buffer,
    layout: &BatchLayout,
    program: &BoundProgram,
) {
    for slot in Slot::ALL {
        let bytes = layout.program.slot_bytes(slot);
        poison.fill(commands, program.buffer(slot), bytes);
    }
    poison.fill(commands, readback, layout.results.bytes);
}

/// Copies each part of `upload` to its scratch buffer.
fn copy_upload(
    commands: &mut CommandList,
    upload: &Buffer,
    layout: &BatchLayout,
    program: &BoundProgram,
) {
    let mut offset = 0;
    for part in layout.uploads {
        if part.bytes > 0 {
            commands.copy(upload, offset, program.buffer(part.slot), part.bytes);
            offset += part.bytes;
        }
    }
}

/// Copies the results to `readback`, and then the marks that prove them.
fn copy_results(
    commands: &mut CommandList,
    readback: &Buffer,
    layout: &BatchLayout,
    program: &BoundProgram,
) {
    let SlotPrefix { slot, bytes } = layout.results;
    commands.copy(program.buffer(slot), 0, readback, bytes);
    let receipt = program.buffer(Slot::Receipt);
    copy_marks(commands, receipt, program.taps(), readback, bytes);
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
    use crate::layout::examples;
    use crate::submit::staging::StagedTile;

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

        let mut batch = TileBatch::new::<f32>(&passes, vec![StagedTile::new(task, &passes)]);
        tamper(&mut batch.layout);
        let mut scratch = Vec::<f32>::new();
        let control = Control::new();
        let progress = Progress::start(&control, 0);
        let submission =
            BatchSubmission::start(resources, batch, &mut scratch, None, progress).unwrap();
        let outcome = submission.read_back(resources, &mut scratch, &SpotPicker::new(), progress);
        assert_eq!(outcome.is_ok(), tally.finish().is_ok());
        output
    }

    #[test]
    fn a_dispatch_that_the_layout_forgets_gives_nan_and_not_the_previous_result() {
        let adapters = discover(wgpu::InstanceFlags::empty());
        let adapter = adapters.first().expect("the tests need an adapter");
        let settings = DeviceSettings {
            timeout: Duration::MAX,
            largest_buffer: None,
            injected: Default::default(),
        };
        let resources = DeviceResources::new(OpenDevice::request(adapter, settings).unwrap());

        assert_eq!(copy_through(&resources, |_| {}), [1.0, 2.0, 3.0, 4.0]);
        assert_eq!(resources.device.fault(), None);

        let skipped = copy_through(&resources, |layout| layout.program.dispatches.clear());
        assert!(skipped.iter().all(|value| value.is_nan()), "{skipped:?}");
        assert_eq!(resources.device.fault(), Some(FaultKind::WrongAnswer));
    }
}
