//! One conversion from a place to a place. The output is whole or absent, and never the input.

use std::path::Path;

use polyrate_core::Control;
use polyrate_formats::{
    Archive, Error, ErrorKind, Format, Note, NoteKind, Result, alternatives, fail,
    is_unwritten_extension,
};
use polyrate_storage::{Draft, Opened, Place};

use crate::conversion::Conversion;
use crate::converter::Converter;
use crate::named_input::{note_misnamed_type, plan_named, set_type_by_name};
use crate::naming::{about, extension};
use crate::pair::{self, SidecarDraft};
use crate::report::{FileOutcome, Outcome};
use crate::request::Request;
use crate::run_options::{Rerun, RunOptions};
use crate::summary::Summary;

/// A conversion from one place to another that has passed every check. Nothing has been written.
pub struct FileConversion {
    conversion: Conversion,
    input: Place,
    output: Place,
    /// Where the second file of a pair goes.
    sidecar: Option<Place>,
}

impl Converter {
    /// Converts the file or pipe `input` into `output`, once `approve` has seen what is going to
    /// run. `observe` is told of each member of an archive, and of any other input itself.
    pub fn convert_file(
        &self,
        input: &Place,
        output: &Place,
        options: &RunOptions,
        control: &Control,
        approve: impl FnOnce(&Conversion) -> Result<()>,
        observe: &mut dyn FnMut(FileOutcome),
    ) -> Result<Summary> {
        if options.rerun == Rerun::Unfinished {
            fail!(
                Parameter,
                "`--resume` is for a folder, and {input} is none: leave it out"
            );
        }

        options.reporting(input, output, observe, |observe| {
            let result = self.plan_file(input, output).and_then(|planned| {
                approve(&planned.conversion)?;
                planned.run_observed(control, observe)
            });
            match &result {
                Ok(summary) if summary.is_archive() => {}
                Ok(summary) => observe(FileOutcome {
                    input: input.clone(),
                    output: Some(output.clone()),
                    member: None,
                    outcome: Outcome::Converted(summary.clone()),
                }),
                Err(error) => observe(FileOutcome::failed(input.clone(), error.clone())),
            }
            result
        })
    }

    /// Plans the conversion of the file or pipe `input`. The extension of `output`, if it names a
    /// format, asks for that.
    pub fn plan_file(&self, input: &Place, output: &Place) -> Result<FileConversion> {
        let named_input = input;
        let samples = pair::samples_of_input(named_input)?;
        let input = &samples.place;
        let output = &pair::samples_of_output(output);
        let mut request = self.request.for_samples(&samples);
        set_format_by_name(&mut request, input, output)?;
        request.name_output(output);
        check_output(input, output)?;

        let input_name = match input {
            Place::Standard => "\"standard input\"".into(),
            Place::Path(_) | Place::Object(_) => input.to_string(),
        };
        let planned = plan_named(&request, input, |request| self.open(input, request));
        let mut conversion = planned.map_err(about(&input_name))?;
        note_misnamed_type(&mut conversion, &request, output);
        let sidecar = place_for_sidecar(&mut conversion, input, output)?;
        if let Some(sidecar) = &sidecar {
            check_output(named_input, sidecar)?;
        }
        pair::check_sidecars_stay_true(output, conversion.format())?;

        // One signal cannot become an archive, nor an archive anything else.
        let named = extension(output.name());
        let made = conversion.extension();
        let is_named_as_archive = Archive::from_extension(&named).is_some();
        let made_archive = Archive::all().find(|archive| archive.extension() == made);
        let is_misnamed = match (conversion.format(), made_archive) {
            (None, Some(archive)) if is_named_as_archive => !archive.may_have_extension(&named),
            (None, _) => Format::from_extension(&named).is_some(),
            (written, _) => is_named_as_archive && Format::from_extension(&named) != written,
        };
        if is_misnamed {
            fail!(
                Parameter,
                "the output of {input_name} is .{made}, so it cannot be named {output}"
            );
        }

        Ok(FileConversion {
            conversion,
            input: input.clone(),
            output: output.clone(),
            sidecar,
        })
    }

    fn open(&self, input: &Place, request: Request) -> Result<Conversion> {
        let Self { engine, limits, .. } = self;
        match input.open()? {
            Opened::Whole(input) => Conversion::new(engine, request, input, limits),
            Opened::Pipe(pipe) => {
                Conversion::from_pipe(engine, request, pipe, limits, &std::env::temp_dir())
            }
        }
    }
}

impl FileConversion {
    /// What is going to run.
    pub fn conversion(&self) -> &Conversion {
        &self.conversion
    }

    /// Converts, and commits the output.
    pub fn run(self, control: &Control) -> Result<Summary> {
        self.run_observed(control, &mut drop)
    }

    fn run_observed(
        self,
        control: &Control,
        observe: &mut dyn FnMut(FileOutcome),
    ) -> Result<Summary> {
        let output = &self.output;
        let mut draft = output.create().map_err(about(output))?;
        let input = &self.input;
        let mut summary = fill_draft(self.conversion, input, &mut draft, output, control, observe)?;

        let sidecar = match (self.sidecar, summary.sidecar.take()) {
            (Some(place), Some(content)) => Some(SidecarDraft::new(place, &content)?),
            _ => None,
        };
        pair::commit(draft, output, sidecar)?;
        Ok(summary)
    }
}

/// Where the second file goes, if the output of `conversion` is a pair and can have one.
fn place_for_sidecar(
    conversion: &mut Conversion,
    input: &Place,
    output: &Place,
) -> Result<Option<Place>> {
    let Some(extension) = conversion.format().and_then(Format::sidecar_extension) else {
        return Ok(None);
    };
    if output.is_stream() {
        let text = format!("only the samples were written: name a file to get a .{extension} too");
        conversion.add_note(Note::new(NoteKind::Writing, text));
        return Ok(None);
    }

    let sidecar = output.with_extension(extension);
    if sidecar == *output {
        fail!(
            Parameter,
            "the output {output} is named as the file that describes the samples: name the \
             samples' own"
        );
    }
    check_output(&input.with_extension(extension), &sidecar)?;
    Ok(Some(sidecar))
}

/// Runs the `conversion` of `input` into `draft`, which has been begun at `output`.
/// `observe` is told of each member of an archive.
pub(crate) fn fill_draft(
    conversion: Conversion,
    input: &Place,
    draft: &mut Draft,
    output: &Place,
    control: &Control,
    observe: &mut dyn FnMut(FileOutcome),
) -> Result<Summary> {
    let written = conversion.write(draft, control, &mut |member| {
        let is_left_out = matches!(member.outcome, Outcome::Skipped(_));
        observe(FileOutcome {
            input: input.clone(),
            output: if is_left_out {
                None
            } else {
                Some(output.clone())
            },
            member: Some(member.names),
            outcome: member.outcome,
        });
    })?;
    if let Some(head) = written.final_head {
        draft.overwrite_start(&head).map_err(about(output))?;
    }

    let mut summary = written.summary;
    if *input != Place::Standard {
        summary.notes.name_file(&input.name().to_string_lossy());
    }
    Ok(summary)
}

/// The place that a user means by `name`: a path, or an object or prefix that begins with `s3://`.
pub fn place_named(name: &Path) -> Result<Place> {
    Place::named(name).map_err(|error| {
        // A password that has been put before the bucket is not repeated.
        let text = name.to_string_lossy();
        let shown = text.rsplit('@').next().unwrap_or_default();
        Error::new(ErrorKind::Parameter, format!("{shown:?}: {error}"))
    })
}

/// Sets the format that the name of `output` asks for.
fn set_format_by_name(request: &mut Request, input: &Place, output: &Place) -> Result<()> {
    let extension = extension(output.name());
    if is_unwritten_extension(&extension) {
        fail!(
            Parameter,
            "polyrate does not write .{extension} files: name the output {}",
            alternatives(Format::ALL.iter().map(|format| format!(".{format}")))
        );
    }

    let Some(format) = Format::from_extension(&extension) else {
        return set_type_by_name(request, input, &extension);
    };
    match request.format() {
        // The input may be such an archive, and `format` is then that of its clips.
        _ if Archive::from_extension(&extension).is_some() => request.prefer(format),
        None => request.set_format(format),
        // The samples of a pair are headerless, and may be asked for alone.
        Some(asked) if asked == format || (asked.is_headerless() && format.is_pair()) => {}
        Some(_) => fail!(
            Parameter,
            "`--format` contradicts the name {output}: leave it out, or use another name"
        ),
    }
    Ok(())
}

/// Refuses an output that cannot be written, or only by harming `input`.
pub(crate) fn check_output(input: &Place, output: &Place) -> Result<()> {
    if input.is_same_file(output) {
        fail!(
            Parameter,
            "the output {output} is the input itself, which is never overwritten: choose another \
             name"
        );
    }
    if output.is_folder() {
        fail!(
            Parameter,
            "the output {output} is a folder: name a file in it, or give a folder as the input. \
             A prefix of objects ends in /"
        );
    }
    if output.is_read_only() {
        fail!(
            Parameter,
            "the output {output} is read-only: remove it, or choose another name"
        );
    }
    Ok(())
}
