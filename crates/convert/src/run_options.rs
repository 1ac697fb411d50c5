//! How a run over files goes, apart from what it makes of them.

use polyrate_formats::Result;
use polyrate_storage::Place;

use crate::report::FileOutcome;
use crate::report_file::ReportFile;

/// Which outputs of a folder a run makes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Rerun {
    /// All of them.
    #[default]
    All,
    /// Those that no earlier run has finished from the same input with the same parameters.
    Unfinished,
}

/// What `--resume` and `--report` ask for.
#[derive(Clone, Debug, Default)]
pub struct RunOptions {
    /// Which outputs are made.
    pub rerun: Rerun,
    /// Where to write a line for each file and member.
    pub report: Option<Place>,
}

impl RunOptions {
    /// Runs `work`, the conversion of `input` into `output`. What that tells of each file goes into
    /// any report, and on to `observe`.
    pub(crate) fn reporting<T>(
        &self,
        input: &Place,
        output: &Place,
        observe: &mut dyn FnMut(FileOutcome),
        work: impl FnOnce(&mut dyn FnMut(FileOutcome)) -> Result<T>,
    ) -> Result<T> {
        let Some(place) = &self.report else {
            return work(observe);
        };

        let mut report = ReportFile::create(place, input, output)?;
        let result = work(&mut |file| {
            report.add(&file);
            observe(file);
        });
        if result.is_ok() {
            report.confirm_members(input);
        }
        let finished = report.finish();
        let value = result?;
        finished?;
        Ok(value)
    }
}
