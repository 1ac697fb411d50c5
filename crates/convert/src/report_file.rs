//! The file that a report is written to.

use std::io::{self, Write};

use polyrate_formats::{Result, fail};
use polyrate_storage::{Draft, Place};

use crate::file::about;
use crate::report::FileOutcome;

/// A report that is being written. A file gets each line at once, so that it can be followed while
/// the work runs, and is there after a kill.
pub(crate) struct ReportFile {
    place: Place,
    /// The first error takes the draft's place.
    draft: io::Result<Draft>,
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

        Ok(Self {
            place: place.clone(),
            draft: Ok(place.create_in_place().map_err(about(place))?),
        })
    }

    /// Adds the line for `file`. A failure is kept for [`ReportFile::finish`], so that it does not
    /// stop the work.
    pub fn add(&mut self, file: &FileOutcome) {
        if let Ok(draft) = &mut self.draft
            && let Err(error) = draft.write_all(file.report_line().as_bytes())
        {
            self.draft = Err(error);
        }
    }

    /// Ends the report.
    pub fn finish(self) -> Result<()> {
        let about_report = about(format!("cannot write the report {}", self.place));
        self.draft.and_then(Draft::commit).map_err(about_report)
    }
}
