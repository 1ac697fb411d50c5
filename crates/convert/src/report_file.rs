//! The file that a report is written to.

use std::io;

use polyrate_formats::{Result, fail};
use polyrate_storage::{Draft, Place};

use crate::naming::about;
use crate::report::FileOutcome;
use crate::report_lines::ReportLines;

/// A report that is being written. A file gets each line at once, so that it can be followed while
/// the work runs, and is there after a kill.
pub(crate) struct ReportFile {
    place: Place,
    /// The first error takes the place of the lines.
    lines: io::Result<ReportLines<Draft>>,
}

impl ReportFile {
    /// Begins the report at `place` on the conversion of `input` into `output`.
    pub fn create(place: &Place, input: &Place, output: &Place) -> Result<Self> {
        let is_in_the_output = output.contains(place) && !output.contains(input);
        if input.is_same_file(place) || (input.contains(place) && !is_in_the_output) {
            fail!(
                Parameter,
                "the report {place} would be part of the input, which is never overwritten: \
                 choose another name"
            );
        }
        if place.contains(output) || (place.is_standard_output() && output.is_standard_output()) {
            fail!(
                Parameter,
                "the report {place} would take the place of the output: choose another name"
            );
        }

        let draft = place.create_in_place().map_err(about(place))?;
        Ok(Self {
            place: place.clone(),
            lines: Ok(ReportLines::new(draft)),
        })
    }

    /// Adds the line for `file`. A failure is kept for [`ReportFile::finish`], so that it does not
    /// stop the work.
    pub fn add(&mut self, file: &FileOutcome) {
        self.write(|lines| lines.add(file));
    }

    /// Adds the lines of the members of `input`, if that is an archive. Its output is committed.
    pub fn confirm_members(&mut self, input: &Place) {
        self.write(|lines| lines.confirm_members(input));
    }

    fn write(&mut self, step: impl FnOnce(&mut ReportLines<Draft>) -> io::Result<()>) {
        if let Ok(lines) = &mut self.lines
            && let Err(error) = step(lines)
        {
            self.lines = Err(error);
        }
    }

    /// Ends the report.
    pub fn finish(self) -> Result<()> {
        let about_report = about(format!("cannot write the report {}", self.place));
        let committed = self.lines.and_then(|lines| lines.into_out().commit());
        committed.map_err(about_report)
    }
}
