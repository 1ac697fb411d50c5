//! The host's share of a batch: it copies the caller's samples to mapped memory, and the results
//! from mapped memory to the caller's sinks.
//!
//! Padding, NaN and huge values are dealt with here, so the shaders see only finite floats. The
//! upload holds the inputs of the float tiles, then those of the integer tiles, then the uniforms,
//! and last the receipt.

use polyrate_core::tile::{FirTask, Repairs, View};
use polyrate_core::{Real, Result};
use polyrate_shaders::{Float, Receipt};

use crate::device::open::OpenDevice;
use crate::layout::batch::{BatchLayout, IntegerTiles, TileGeometry};
use crate::layout::pass::FirPass;
use crate::submit::pack::{StoredIntegers, UploadWriter};
use crate::submit::spot_check::{Spot, SpotPicker, multiply_adds_to_check};

/// A task that is small enough for one submission.
#[derive(Debug)]
pub struct StagedTile<'a> {
    task: FirTask<'a>,
    pub geometry: TileGeometry,
    /// Its input, if that is uploaded as integers.
    integers: Option<StoredIntegers<'a>>,
    /// What its output needs because its input was sanitised. Known once that has been uploaded.
    repairs: Repairs,
}

impl<'a> StagedTile<'a> {
    pub fn new(task: FirTask<'a>, passes: &[FirPass]) -> Self {
        let geometry = TileGeometry::new(passes, task.source.grid(), task.sink.grid());
        Self {
            integers: StoredIntegers::of(&task.source, geometry.input()),
            task,
            geometry,
            repairs: Repairs::default(),
        }
    }
}

/// Tiles that go through the same passes in one submission.
#[derive(Debug)]
pub struct TileBatch<'a> {
    passes: Vec<FirPass>,
    tiles: Vec<StagedTile<'a>>,
    pub layout: BatchLayout,
}

impl<'a> TileBatch<'a> {
    /// Lays `tiles` out for computing in `T`.
    pub fn new<T: Real>(passes: &[FirPass], mut tiles: Vec<StagedTile<'a>>) -> Self {
        let float = if size_of::<T>() == size_of::<f64>() {
            Float::F64
        } else {
            Float::F32
        };
        let integers = move_integers_last(&mut tiles);
        let geometries: Vec<&TileGeometry> = tiles.iter().map(|tile| &tile.geometry).collect();
        let layout = BatchLayout::new(passes, &geometries, integers, float);
        Self {
            passes: passes.to_vec(),
            tiles,
            layout,
        }
    }

    /// Writes all of [`BatchLayout::uploads`], for the submission with the number `serial`.
    pub fn write_upload<T: Real>(
        &mut self,
        mut upload: UploadWriter,
        serial: u32,
        scratch: &mut Vec<T>,
    ) {
        for tile in &mut self.tiles {
            match &tile.integers {
                Some(integers) => integers.append_to(&mut upload),
                None => {
                    let input = tile.task.source.sanitised(tile.geometry.input(), scratch);
                    upload.append_view(&input.view);
                    tile.repairs = input.repairs;
                }
            }
        }
        upload.append(&self.layout.program.uniforms);
        upload.append(&[Receipt {
            finished_workgroups: 0,
            serial,
        }]);
        // The rest would be an earlier batch's samples.
        assert!(upload.is_full(), "the upload does not match its layout");
    }

    /// The outputs to compute again on the host.
    pub fn pick_spots(&self, picker: &SpotPicker) -> Vec<Spot> {
        let layout = &self.layout;
        let values = (layout.upload_bytes() + layout.results.bytes) / layout.program.float.bytes();
        picker.pick(
            &layout.outputs,
            values,
            multiply_adds_to_check(&self.passes),
        )
    }

    /// Stores `results`, which are those of [`BatchLayout::results`], in the tiles' sinks. A wrong
    /// one at any of `spots` is a fault of `device`.
    pub fn store<T: Real>(
        self,
        device: &OpenDevice,
        results: &[T],
        spots: &[Spot],
        scratch: &mut Vec<T>,
    ) -> Result<()> {
        let placed_tiles = self.tiles.into_iter().zip(self.layout.outputs);
        for (index, (tile, placement)) in placed_tiles.enumerate() {
            let computed = View::new(&results[placement.start..], placement.grid);
            tile.task.sink.fill(scratch, |blank| {
                let mut output = blank.assign(&computed, |value| value);
                tile.repairs.apply(tile.task.stages, &mut output);
                for spot in spots.iter().filter(|spot| spot.tile == index) {
                    spot.verify(device, &self.passes, &tile.task.source, &mut output)?;
                }
                Ok(output)
            })?;
        }
        Ok(())
    }
}

/// Sorts the tiles that are uploaded as integers behind the others. One dispatch widens them all,
/// so they must have one format. That is the first that occurs, and the host converts any other.
fn move_integers_last(tiles: &mut [StagedTile]) -> Option<IntegerTiles> {
    let format = tiles.iter().find_map(|tile| tile.integers.as_ref())?.format;
    for tile in tiles.iter_mut() {
        tile.integers.take_if(|integers| integers.format != format);
    }

    tiles.sort_by_key(|tile| tile.integers.is_some());
    let first_tile = tiles.partition_point(|tile| tile.integers.is_none());
    Some(IntegerTiles { first_tile, format })
}
