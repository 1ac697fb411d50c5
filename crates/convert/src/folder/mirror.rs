//! What is done with each file of a folder, and what its output is called.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use polyrate_core::Control;
use polyrate_formats::{Format, Result, fail, is_signal_in_folder, is_unwritten_extension};
use polyrate_storage::{Opened, Place};

use crate::conversion::Conversion;
use crate::converter::Converter;
use crate::file::{about, check_output, extension, save};
use crate::report::Outcome;

/// A form of `path` that is equal for all names of one file. The usual file systems of macOS and
/// Windows ignore case, so there the outputs `Take.wav` and `take.wav` would replace each other.
fn comparable(path: &Path) -> PathBuf {
    if cfg!(any(target_os = "macos", windows)) {
        path.to_string_lossy().to_lowercase().into()
    } else {
        path.into()
    }
}

/// A folder and its mirror. Files are named by their paths within the folder.
pub(super) struct Mirror<'a> {
    pub converter: &'a Converter,
    pub from: &'a Place,
    to: &'a Place,
    /// The files by their path without its extension. Those that share one may collide.
    by_stem: HashMap<PathBuf, Vec<&'a Path>>,
}

impl<'a> Mirror<'a> {
    pub fn new(
        converter: &'a Converter,
        from: &'a Place,
        to: &'a Place,
        files: &'a [PathBuf],
    ) -> Self {
        let mut by_stem: HashMap<PathBuf, Vec<&Path>> = HashMap::new();
        for file in files {
            by_stem
                .entry(comparable(&file.with_extension("")))
                .or_default()
                .push(file);
        }
        Self {
            converter,
            from,
            to,
            by_stem,
        }
    }

    /// The conversion of `file`, or `None` if it holds no signal.
    pub fn plan(&self, file: &Path) -> Result<Option<Conversion>> {
        let Opened::Whole(input) = self.from.join(file).open()? else {
            fail!(Input, "it is no longer a regular file");
        };

        let input = input.measure()?;
        let name = file.file_name().unwrap_or_default().as_encoded_bytes();
        if !is_signal_in_folder(name, input.data(), self.converter.request.options())? {
            return Ok(None);
        }
        self.converter.plan(input.into_input()).map(Some)
    }

    /// Runs the `conversion` of `file`.
    pub fn convert(
        &self,
        file: &Path,
        conversion: Conversion,
        control: &Control,
    ) -> Result<Outcome> {
        let name = self.output_name(file, &conversion);
        self.check_name_is_free(file, &name)?;

        let output = self.to.join(&name);
        let input = self.from.join(file);
        check_output(&input, &output)?;
        let draft = output.replace().map_err(about(&output))?;
        let summary = save(conversion, &input, draft, &output, control)?;
        Ok(Outcome::Converted { output, summary })
    }

    /// Copies `file` unchanged.
    pub fn copy(&self, file: &Path) -> Result<Outcome> {
        let input = self.from.join(file);
        let output = self.to.join(file);
        check_output(&input, &output)?;

        let mut draft = output.replace().map_err(about(&output))?;
        input.copy_into(&mut draft)?;
        draft.commit().map_err(about(&output))?;
        Ok(Outcome::Copied { output })
    }

    /// The name of the output for `file`. An extension that promises another format than the
    /// output's is replaced, and one that names no format stays unless `format` was asked for.
    fn output_name(&self, file: &Path, conversion: &Conversion) -> PathBuf {
        let own = extension(file);
        let made = conversion.extension();
        let is_asked_for = self.converter.request.format().is_some();

        let keeps_its_name = match Format::from_extension(&own) {
            Some(format) => format.name() == made,
            None => own == made || !(is_asked_for || is_unwritten_extension(&own)),
        };
        if keeps_its_name {
            file.into()
        } else {
            file.with_extension(made)
        }
    }

    /// Of files whose outputs would have the same `name`, the one that has that name already gets
    /// it, or else the first. This refuses the others.
    fn check_name_is_free(&self, file: &Path, name: &Path) -> Result<()> {
        if name == file {
            return Ok(());
        }

        for &rival in &self.by_stem[&comparable(&file.with_extension(""))] {
            let has_priority = comparable(rival) == comparable(name) || rival < file;
            if !has_priority {
                continue;
            }

            let rival_output = match self.plan(rival) {
                Ok(Some(conversion)) => self.output_name(rival, &conversion),
                Ok(None) | Err(_) => rival.into(),
            };
            if comparable(&rival_output) == comparable(name) {
                fail!(
                    Input,
                    "its output {name:?} is also that of {rival:?}: rename one of them"
                );
            }
        }
        Ok(())
    }
}
