//! Mirrors a folder: signals are converted, other files are copied, and a bad file stops nothing.

mod mirror;
mod workers;

use polyrate_core::Control;
use polyrate_formats::{Result, fail};
use polyrate_storage::{Listing, Place};

use self::mirror::Mirror;
use crate::converter::Converter;
use crate::file::about;
use crate::report::{FileOutcome, Outcome};

impl Converter {
    /// Mirrors the folder `from` into the folder `to`, and tells what became of each file, in the
    /// order of their names. It fails only if it cannot begin, or is cancelled.
    ///
    /// The progress of `control` counts files.
    pub fn convert_folder(
        &self,
        from: &Place,
        to: &Place,
        control: &Control,
    ) -> Result<Vec<FileOutcome>> {
        let listing = prepare(from, to)?;
        let mirror = Mirror::new(self, from, to, &listing.files);
        let mut outcomes = workers::run(&mirror, &listing.files, control)?;

        for entry in listing.unreadable {
            outcomes.push(FileOutcome {
                input: from.join(&entry.path),
                outcome: Outcome::Failed(entry.error.into()),
            });
        }
        outcomes.sort_by(|a, b| a.input.cmp(&b.input));
        Ok(outcomes)
    }
}

/// Lists `from`, and makes its folders in `to` unless that could overwrite an input.
fn prepare(from: &Place, to: &Place) -> Result<Listing> {
    if to.is_single_file() {
        fail!(
            Parameter,
            "the input {from} is a folder, so the output must be one too"
        );
    }
    if !from.is_folder() {
        fail!(Parameter, "the input {from} is not a folder");
    }

    to.create_folder().map_err(about(to))?;
    let listing = from.list(to).map_err(about(from))?;
    if listing.overlaps_output {
        fail!(
            Parameter,
            "the output {to} holds the input, which is never overwritten: choose another folder"
        );
    }

    for folder in &listing.folders {
        // The files in it will each say so, if it cannot be made.
        let _ = to.join(folder).create_folder();
    }
    Ok(listing)
}
