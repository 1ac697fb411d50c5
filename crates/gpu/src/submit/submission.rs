//! One batch on its way through the device.
//!
//! ```text
//! caller ──host──▶ upload buffer ──copy──▶ scratch ──dispatches──▶ scratch
//!                                                                     │ copy
//! caller ◀──host── read-back buffer ◀─────────────────────────────────┘
//! ```
//!
//! The copies and the dispatches are one submission, so no other caller's work comes between them.

use polyrate_core::{Real, Result};
use wgpu::{Buffer, MapMode};

use crate::device::buffers::StagingPair;
use crate::device::commands::{CommandList, PendingCommands};
use crate::device::open::OpenDevice;
use crate::layout::batch::BatchLayout;
use crate::layout::program::Slot;
use crate::submit::encode::BoundProgram;
use crate::submit::pack::UploadWriter;
use crate::submit::profiler::Profiler;
use crate::submit::resources::DeviceResources;
use crate::submit::staging::TileBatch;

/// A batch that the device is working on.
pub struct BatchSubmission<'a> {
    batch: TileBatch<'a>,
    commands: PendingCommands,
    /// It goes back to the pool only once its buffers are known to be idle.
    staging: StagingPair,
    readback: Buffer,
}

impl<'a> BatchSubmission<'a> {
    /// Uploads `batch`, which is laid out for `T`, and submits it. Only a `profiler` waits.
    pub fn start<T: Real>(
        resources: &DeviceResources,
        mut batch: TileBatch<'a>,
        host_scratch: &mut Vec<T>,
        profiler: Option<&Profiler>,
    ) -> Result<Self> {
        let device = &resources.device;
        let mut staging = resources.staging.take();
        let upload = staging.upload.reserve(device, batch.layout.upload_bytes());
        let readback = staging.readback.reserve(device, batch.layout.results.bytes);
        device.check()?;
        fill_upload(device, &upload, &mut batch, host_scratch)?;

        let layout = &batch.layout;
        let scratch = match profiler {
            Some(profiler) => &profiler.scratch,
            None => &resources.scratch,
        };
        let program = BoundProgram::new::<T>(resources, scratch, &layout.program);
        device.check()?;

        let mut commands = CommandList::new(device);
        if let Some(poison) = &resources.poison {
            for slot in Slot::ALL {
                let bytes = layout.program.slot_bytes(slot);
                poison.fill(&mut commands, program.buffer(slot), bytes);
            }
            poison.fill(&mut commands, &readback, layout.results.bytes);
        }
        copy_upload(&mut commands, &upload, layout, &program);

        match profiler {
            None => program.encode(&mut commands, None),
            Some(profiler) => {
                profiler.time_upload(device, commands)?;
                profiler.time_kernels(device, &program)?;
                commands = CommandList::new(device);
            }
        }

        let results = program.buffer(layout.results.slot);
        commands.copy(results, 0, &readback, layout.results.bytes);
        commands.map_when_done(&readback, MapMode::Read);
        Ok(Self {
            commands: commands.submit(device)?,
            batch,
            staging,
            readback,
        })
    }

    /// Waits for the results and stores them. Gives the number of values.
    pub fn read_back<T: Real>(
        self,
        resources: &DeviceResources,
        host_scratch: &mut Vec<T>,
    ) -> Result<usize> {
        let device = &resources.device;
        self.commands.wait(device)?;

        let bytes = self.batch.layout.results.bytes;
        let results = self.readback.get_mapped_range(..bytes as u64);
        let results = results.map_err(|error| device.fail(error))?;
        let stored = self
            .batch
            .store(bytemuck::cast_slice(&results), host_scratch);

        // A sink that refuses its samples is no fault of the device, so the buffers stay in use.
        drop(results);
        self.readback.unmap();
        resources.staging.put_back(self.staging);
        stored?;
        Ok(bytes / size_of::<T>())
    }
}

/// Writes `batch` to the mapped buffer `upload`, and unmaps it.
fn fill_upload<T: Real>(
    device: &OpenDevice,
    upload: &Buffer,
    batch: &mut TileBatch,
    host_scratch: &mut Vec<T>,
) -> Result<()> {
    let mapped = upload.get_mapped_range_mut(..batch.layout.upload_bytes() as u64);
    let mut mapped = mapped.map_err(|error| device.fail(error))?;
    batch.write_upload(UploadWriter::new(mapped.slice(..)), host_scratch);
    drop(mapped);
    upload.unmap();
    Ok(())
}

/// Copies each part of `upload` to its scratch buffer, and then maps `upload` for the next batch.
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
    commands.map_when_done(upload, MapMode::Write);
}

// Only debug builds poison their buffers.
#[cfg(all(test, debug_assertions))]
mod tests {
    use polyrate_core::tile::{FirTask, Grid, Sink, Source, Tally};

    use super::*;
    use crate::device::adapter::discover;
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
        let submission = BatchSubmission::start(resources, batch, &mut scratch, None).unwrap();
        submission.read_back(resources, &mut scratch).unwrap();
        tally.finish().unwrap();
        output
    }

    #[test]
    fn a_skipped_dispatch_gives_nan_and_not_the_previous_result() {
        let adapters = discover(wgpu::InstanceFlags::empty());
        let adapter = adapters.first().expect("the tests need an adapter");
        let resources = DeviceResources::new(OpenDevice::request(adapter, None).unwrap());

        assert_eq!(copy_through(&resources, |_| {}), [1.0, 2.0, 3.0, 4.0]);
        let skipped = copy_through(&resources, |layout| layout.program.dispatches.clear());
        assert!(skipped.iter().all(|value| value.is_nan()), "{skipped:?}");
    }
}
