//! Makes the results of one tile the caller's, once their submission has proved that it ran.

use std::ops::Range;

use polyrate_core::tile::{
    Blank, DitherNoise, Encoding, FirTask, Grid, Repairs, Source, View, ViewMut,
};
use polyrate_core::{Fir, Real, Result, Scalar, with_scalar};

use crate::device::fault::FaultKind;
use crate::device::open::OpenDevice;
use crate::layout::crossing::whole_words;
use crate::layout::pass::FirPass;
use crate::layout::program::WORD_BYTES;
use crate::submit::report::TileReport;
use crate::submit::spot_check::Spot;
use crate::submit::tile::{Conversion, DeviceTile};

/// What has come back for one tile, and what to check it by.
pub struct TileResults<'a> {
    pub device: &'a OpenDevice,
    pub passes: &'a [FirPass],
    /// Its output, unless that went straight to the caller's memory.
    pub staged: &'a [u8],
    pub report: TileReport<'a>,
    pub spots: Vec<Spot>,
}

impl TileResults<'_> {
    /// Fills the sink of `tile`, which was computed in `T`.
    pub fn deliver<T: Real>(&self, tile: DeviceTile) -> Result<()> {
        match &tile.conversion {
            Conversion::OnHost { repairs } => self.convert::<T>(tile.task, repairs),
            Conversion::InShaders { .. } => {
                with_scalar!(tile.task.sink.encoding().dtype(), D => self.accept::<T, D>(tile))
            }
        }
    }

    /// Takes floats, and converts them as the CPU backend does.
    fn convert<T: Real>(&self, task: FirTask, repairs: &Repairs) -> Result<()> {
        let computed = self.staged_view::<T>(task.sink.grid());
        task.sink.fill(&mut Vec::new(), |blank| {
            let mut output = blank.assign(&computed, |value| value);
            repairs.apply(task.stages, &mut output);
            self.check::<T, T>(&task.source, Encoding::plain(T::DTYPE), None, &mut output)?;
            Ok(output)
        })
    }

    /// Takes numbers that the shaders have already made of the sink's type `D`.
    fn accept<T: Real, D: Scalar>(&self, tile: DeviceTile) -> Result<()> {
        let Some(gaps) = self.report.gaps(tile.geometry.input()) else {
            let cause = "it reported gaps that cannot be";
            return Err(self.device.fail_as(FaultKind::WrongAnswer, cause));
        };
        let task = tile.task;
        let encoding = task.sink.encoding();
        let dither = task.sink.dither();

        task.sink.write_as::<D>(|blank| {
            let mut output = match tile.imported_output {
                Some(imported) => self.complete_in_place(blank, imported.bytes),
                None => {
                    let staged = self.staged_view::<D>(blank.grid());
                    blank.assign(&staged, |number| number)
                }
            };
            mark_gaps(&gaps, task.stages, encoding, &mut output)?;
            self.check::<T, D>(&task.source, encoding, dither, &mut output)?;
            Ok((output, self.report.clipped()))
        })
    }

    fn staged_view<D: Scalar>(&self, sink: &Grid) -> View<'_, D> {
        let grid = Grid::interleaved(sink.region().clone());
        View::new(bytemuck::cast_slice(self.staged), grid)
    }

    /// Adds the bytes in shared words to `blank`, which is the `bytes` of an imported buffer.
    #[expect(unsafe_code, reason = "the device has written the rest")]
    fn complete_in_place<'b, D: Scalar>(
        &self,
        mut blank: Blank<'b, D>,
        bytes: Range<usize>,
    ) -> ViewMut<'b, D> {
        let values = blank.region().values();
        assert!(blank.grid().is_packed() && bytes.len() == values * size_of::<D>());

        let first = blank.as_mut_ptr().cast::<u8>();
        let first_word = bytes.start - bytes.start % WORD_BYTES;
        let written = whole_words(&bytes);
        for offset in (bytes.start..written.start).chain(written.end..bytes.end) {
            let byte = self.report.shared_byte(offset - first_word);
            // SAFETY: the blank is packed, so all of `bytes` are its samples.
            unsafe { first.add(offset - bytes.start).write(byte) };
        }
        // SAFETY: the submission's receipt proves that the device has written all whole words.
        unsafe { blank.assume_written(values) }
    }

    /// Computes the spots of `output`, which holds the numbers of `encoding` with `dither`, again.
    fn check<T: Real, D: Scalar>(
        &self,
        source: &Source,
        encoding: Encoding,
        dither: Option<DitherNoise>,
        output: &mut ViewMut<D>,
    ) -> Result<()> {
        for spot in &self.spots {
            let found = output.get_mut(spot.channel, spot.time).to::<f64>();
            let noise = dither.map_or(0.0, |dither| dither.at(spot.channel, spot.time));
            spot.verify::<T>(self.device, self.passes, source, encoding, noise, found)?;
        }
        Ok(())
    }
}

/// Sets the outputs that `gaps` reach to NaN, or refuses them if they are integers.
fn mark_gaps<D: Scalar>(
    gaps: &Repairs,
    stages: &[Fir],
    encoding: Encoding,
    output: &mut ViewMut<D>,
) -> Result<()> {
    let mut outcome = Ok(());
    gaps.for_each_reached(stages, output.region().time.clone(), |channel, reached| {
        if encoding.dtype().is_integer() {
            outcome = Err(encoding.cannot_hold_nan());
            return;
        }
        for time in reached {
            *output.get_mut(channel, time) = D::from_f64(f64::NAN);
        }
    });
    outcome
}
