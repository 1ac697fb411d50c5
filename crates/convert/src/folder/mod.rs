//! Mirrors a folder: signals are converted, other files are copied, and a bad file stops nothing.
//!
//! [`list_folder`] finds the files. [`FolderInputs`] gives each its role. A [`Mirror`] names its
//! output and converts it; `workers` shares that among threads. Each ends as a [`FileOutcome`],
//! which has a line in a report.

mod existing;
mod inputs;
mod mirror;
mod names;
mod pairs;
mod resume;
mod task;
mod transfers;
mod unpacking;
mod workers;

use std::path::PathBuf;

use polyrate_core::Control;
use polyrate_formats::{FileClass, Result, class_by_name, fail};
use polyrate_storage::{Listing, Place};

use self::inputs::FolderInputs;
use self::mirror::Mirror;
use crate::converter::Converter;
use crate::naming::about;
use crate::report::FileOutcome;
use crate::run_options::{Rerun, RunOptions};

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
        let mut listing = list_folder(from, to)?;
        options.reporting(from, to, observe, |observe| {
            report_unreadable(from, &mut listing, observe);
            let mirror = Mirror::new(self, from, to, &listing, options.rerun);
            workers::run(&mirror, control, observe)
        })
    }

    /// Whether the tables in `listing`, which is all of the folder `from`, are the labels of sound.
    pub fn has_labels(&self, from: &Place, listing: &Listing) -> Result<bool> {
        let class = |file: &PathBuf| class_by_name(file.as_os_str().as_encoded_bytes());
        let mut classes = listing.files.iter().map(class);
        if !classes.any(|class| class == Some(FileClass::Table)) {
            return Ok(false);
        }
        FolderInputs::new(self, from, &listing.files).holds_sound()
    }

    /// Mirrors `part` of the prefix `from` into the prefix `to`, as [`Converter::convert_folder`]
    /// does when it resumes.
    pub fn convert_part(
        &self,
        from: &Place,
        to: &Place,
        mut part: FolderPart,
        control: &Control,
        observe: &mut dyn FnMut(FileOutcome),
    ) -> Result<()> {
        report_unreadable(from, &mut part.listing, observe);
        let mut mirror = Mirror::new(self, from, to, &part.listing, Rerun::Unfinished);
        mirror.inputs.set_holds_sound(part.has_labels);
        workers::run(&mirror, control, observe)
    }
}

/// Some files of a folder, which can be converted without the others.
pub struct FolderPart {
    /// The files. With each, it has all that differ from it only in their extension.
    pub listing: Listing,
    /// What [`Converter::has_labels`] says of the whole folder.
    pub has_labels: bool,
}

fn report_unreadable(from: &Place, listing: &mut Listing, observe: &mut dyn FnMut(FileOutcome)) {
    for entry in listing.unreadable.drain(..) {
        let input = from.join(&entry.path);
        observe(FileOutcome::failed(input, entry.error.into()));
    }
}

/// Lists `from`, and makes its folders in `to` unless that could overwrite an input.
fn list_folder(from: &Place, to: &Place) -> Result<Listing> {
    if to.as_object().is_some() && !to.is_folder() {
        fail!(
            Parameter,
            "the input {from} is a folder, so the output must be a prefix: end {to} with /"
        );
    }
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
