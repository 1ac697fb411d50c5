//! Mirrors a folder: signals are converted, other files are copied, and a bad file stops nothing.
//!
//! [`list_folder`] finds the files. A [`Mirror`] gives each its role and the name of its output,
//! and converts it; `workers` shares that among threads. Each ends as a [`FileOutcome`], which has
//! a line in a report.

mod mirror;
mod names;
mod resume;
mod workers;

use polyrate_core::Control;
use polyrate_formats::{Result, fail};
use polyrate_storage::{Listing, Place};

pub use self::mirror::Mirror;
use crate::converter::Converter;
use crate::file::about;
use crate::report::FileOutcome;
use crate::run_options::RunOptions;

impl Converter {
    /// Mirrors the folder `from` into the folder `to`, and tells `observe` what became of each file
    /// and of each member of an archive, as they end. It fails only if it cannot begin, or is
    /// cancelled.
    ///
    /// The progress of `control` counts files.
    pub fn convert_folder(
        &self,
        from: &Place,
        to: &Place,
        options: &RunOptions,
        control: &Control,
        observe: &mut dyn FnMut(FileOutcome),
    ) -> Result<()> {
        let listing = list_folder(from, to)?;
        options.reporting(from, to, observe, |observe| {
            for entry in listing.unreadable {
                observe(FileOutcome::failed(
                    from.join(&entry.path),
                    entry.error.into(),
                ));
            }

            let mirror = Mirror::new(self, from, to, &listing.files, options.rerun);
            workers::run(&mirror, control, observe)
        })
    }
}

/// Lists `from`, and makes its folders in `to` unless that could overwrite an input.
pub fn list_folder(from: &Place, to: &Place) -> Result<Listing> {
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
        let mirrored = to.join(folder);
        // The files in it will each say so, if it cannot be made.
        let _ = mirrored.create_folder();
        mirrored.remove_abandoned_drafts();
    }
    Ok(listing)
}
