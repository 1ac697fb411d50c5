//! The tiles of one submission, and the host's work on them before and after it.
//!
//! Two mapped buffers go with each batch. Where its samples are imported, they hold just the rest:
//!
//! ```text
//! upload      [ staged inputs  ] [ uniforms ] [ receipt ]
//! read-back   [ staged outputs ] [ reports  ] [ marks   ]
//! ```

use std::ops::Range;
use std::sync::OnceLock;

use polyrate_core::tile::{FirTask, Region};
use polyrate_core::{Real, Result};
use polyrate_shaders::Receipt;
use wgpu::WriteOnly;

use crate::device::counters::add;
use crate::device::imports::ImportedRange;
use crate::device::open::OpenDevice;
use crate::layout::batch::{BatchLayout, PlacedTile};
use crate::layout::crossing::{Crossing, staged_ranges};
use crate::layout::load::TileInput;
use crate::layout::pass::FirPass;
use crate::layout::program::{NUMBER_ALIGNMENT, Slot};
use crate::layout::store::TileOutput;
use crate::submit::deliver::TileResults;
use crate::submit::report::TileReport;
use crate::submit::spot_check::{Spot, SpotPicker, multiply_adds_to_check};
use crate::submit::threads::{HostJob, HostThreads, run_copies};
use crate::submit::tile::{Conversion, DeviceTile, float_of};
use crate::submit::upload::{UploadWriter, stage_inputs};

/// Where a batch's inputs, or its outputs, lie in the host's memory.
#[derive(Debug)]
pub struct HostSide {
    /// That of the first tile, if they are in the caller's memory. All are in the same buffer.
    pub imported: Option<ImportedRange>,
    /// Each tile's bytes of that buffer, or else of the mapped one.
    ranges: Vec<Range<usize>>,
    pub crossing: Crossing,
}

impl HostSide {
    /// The bytes that it takes at the start of the mapped buffer.
    pub fn staged_bytes(&self) -> usize {
        match (&self.imported, self.ranges.last()) {
            (None, Some(last)) => last.end.next_multiple_of(NUMBER_ALIGNMENT),
            _ => 0,
        }
    }

    /// `imports` and `sizes` have an entry for each tile.
    fn new<'t>(
        device: &OpenDevice,
        imports: impl Iterator<Item = &'t Option<ImportedRange>>,
        sizes: impl Iterator<Item = usize>,
        cross_imported: fn(&[Range<usize>]) -> Crossing,
    ) -> Self {
        let imports: Vec<&ImportedRange> = imports.flatten().collect();
        let imported = imports.first().map(|&first| first.clone());
        let (ranges, counter) = if imported.is_some() {
            let ranges = imports.iter().map(|range| range.bytes.clone()).collect();
            (ranges, &device.counters.imported_bytes)
        } else {
            (staged_ranges(sizes), &device.counters.staged_bytes)
        };
        add(counter, ranges.iter().map(Range::len).sum());

        let crossing = if imported.is_some() {
            cross_imported(&ranges)
        } else if device.route.binds() {
            Crossing::bound(&ranges)
        } else {
            Crossing::copied(&ranges)
        };
        Self {
            imported,
            ranges,
            crossing,
        }
    }
}

/// Tiles of one [`BatchKind`](crate::submit::tile::BatchKind) that go through the same passes.
#[derive(Debug)]
pub struct TileBatch<'a> {
    passes: Vec<FirPass>,
    tiles: Vec<DeviceTile<'a>>,
    pub inputs: HostSide,
    pub outputs: HostSide,
    pub layout: BatchLayout,
}

/// What has become of a batch.
#[derive(Debug)]
pub struct Delivery<'a> {
    /// The values that are now in their sinks.
    pub values: usize,
    pub passes: Vec<FirPass>,
    pub delivered_tiles: usize,
    /// The tiles that must run again, with the host converting their samples.
    pub needing_host: Vec<FirTask<'a>>,
}

impl<'a> TileBatch<'a> {
    /// Lays `tiles` out for computing in `T`. There must be one.
    pub fn new<T: Real>(
        device: &OpenDevice,
        passes: &[FirPass],
        tiles: Vec<DeviceTile<'a>>,
    ) -> Self {
        let tile_inputs: Vec<TileInput> = tiles.iter().map(DeviceTile::input::<T>).collect();
        let inputs = HostSide::new(
            device,
            tiles.iter().map(|tile| &tile.imported_input),
            tile_inputs.iter().map(TileInput::bytes),
            if device.route.binds() {
                Crossing::bound
            } else {
                Crossing::copied
            },
        );
        let outputs = HostSide::new(
            device,
            tiles.iter().map(|tile| &tile.imported_output),
            tiles.iter().map(DeviceTile::output_bytes::<T>),
            if tiles[0].binds_output {
                Crossing::bound_within
            } else {
                Crossing::copied_within
            },
        );

        let mut placed = Vec::with_capacity(tiles.len());
        for (index, (tile, input)) in tiles.iter().zip(tile_inputs).enumerate() {
            if matches!(tile.conversion, Conversion::OnHost { .. }) {
                add(&device.counters.prepared_tiles, 1);
            }
            placed.push(PlacedTile {
                geometry: &tile.geometry,
                input: TileInput {
                    first_byte: inputs.crossing.first_bytes[index],
                    ..input
                },
                output: TileOutput {
                    first_byte: outputs.crossing.first_bytes[index],
                    ..tile.output::<T>()
                },
            });
        }
        Self {
            layout: BatchLayout::new(passes, &placed, float_of::<T>()),
            passes: passes.to_vec(),
            tiles,
            inputs,
            outputs,
        }
    }

    /// The size of the upload.
    pub fn upload_bytes(&self) -> usize {
        self.inputs.staged_bytes() + self.layout.program.uniforms.len() + size_of::<Receipt>()
    }

    /// The size of what is read back before the marks.
    pub fn result_bytes(&self) -> usize {
        self.outputs.staged_bytes() + self.layout.program.slot_bytes(Slot::Reports)
    }

    /// Writes the upload for the submission with the number `serial`.
    pub fn write_upload<T: Real>(
        &mut self,
        threads: &dyn HostThreads,
        upload: WriteOnly<[u8]>,
        serial: u32,
    ) {
        let (staged, rest) = upload.split_at(self.inputs.staged_bytes());
        if self.inputs.imported.is_none() {
            stage_inputs::<T>(threads, &mut self.tiles, &self.inputs.ranges, staged);
        }

        let mut writer = UploadWriter::new(rest);
        writer.append(&self.layout.program.uniforms);
        writer.append(&[Receipt {
            finished_workgroups: 0,
            serial,
        }]);
        writer.finish();
    }

    /// Checks `results`, which have [`TileBatch::result_bytes`], and fills the tiles' sinks.
    pub fn deliver<T: Real>(
        self,
        device: &OpenDevice,
        threads: &dyn HostThreads,
        picker: &SpotPicker,
        results: &[u8],
    ) -> Result<Delivery<'a>> {
        let spots = self.pick_spots(picker);
        let (staged, reports) = results.split_at(self.outputs.staged_bytes());
        let reports: &[u32] = bytemuck::cast_slice(reports);

        let mut values = 0;
        let mut needing_host = Vec::new();
        let first_error = OnceLock::new();
        let mut jobs: Vec<HostJob> = Vec::with_capacity(self.tiles.len());
        for (index, tile) in self.tiles.into_iter().enumerate() {
            let report = TileReport::new(&reports[self.layout.reports[index].words()]);
            if report.needs_host() && matches!(tile.conversion, Conversion::InShaders { .. }) {
                needing_host.push(tile.task);
                continue;
            }

            values += tile.task.sink.region().values();
            let own_spots = spots.iter().filter(|spot| spot.tile == index);
            let results = TileResults {
                device,
                passes: &self.passes,
                staged: match self.outputs.imported {
                    Some(_) => &[],
                    None => &staged[self.outputs.ranges[index].clone()],
                },
                report,
                spots: own_spots.copied().collect(),
            };
            let first_error = &first_error;
            jobs.push(Box::new(move || {
                if let Err(error) = results.deliver::<T>(tile) {
                    first_error.get_or_init(|| error);
                }
            }));
        }

        let delivered_tiles = jobs.len();
        run_copies(threads, staged.len(), jobs);
        match first_error.into_inner() {
            Some(error) => Err(error),
            None => Ok(Delivery {
                values,
                passes: self.passes,
                delivered_tiles,
                needing_host,
            }),
        }
    }

    /// The outputs to compute again on the host.
    fn pick_spots(&self, picker: &SpotPicker) -> Vec<Spot> {
        let mut outputs: Vec<&Region> = Vec::with_capacity(self.tiles.len());
        let mut values = 0;
        for tile in &self.tiles {
            let output = tile.task.sink.region();
            values += tile.geometry.input().values() + output.values();
            outputs.push(output);
        }
        picker.pick(&outputs, values, multiply_adds_to_check(&self.passes))
    }
}
