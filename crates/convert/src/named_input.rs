//! An input that has a name, which may say more than its content: the type of I/Q samples, or that
//! a sidecar describes it.

use polyrate_formats::{IqType, Note, NoteKind, PairNames, Result, SampleType, fail};
use polyrate_storage::Place;

use crate::conversion::Conversion;
use crate::naming::extension;
use crate::pair::{InputSamples, read_sidecar};
use crate::request::Request;

impl Request {
    /// The request with the sidecar of `samples`, if only that has named them.
    pub(crate) fn for_samples(&self, samples: &InputSamples) -> Self {
        let mut request = self.clone();
        if samples.sidecar.is_some() {
            request.options_mut().sidecar.clone_from(&samples.sidecar);
        }
        request
    }

    /// The request for the file `input`, with what its name says. An `input_dtype` overrules that.
    pub(crate) fn for_file(&self, input: &Place) -> Result<Self> {
        if self.is_set("input_dtype") || self.options().sidecar.is_some() {
            return Ok(self.clone());
        }

        let request = self.with_type_of_name(input).with_sidecar_of(input)?;
        if let Some(names) = PairNames::of_data(&extension(input.name()))
            && names.is_unambiguous()
            && request.options().sidecar.is_none()
        {
            fail!(
                Input,
                "{} is missing or is no JSON object, and the samples cannot be read without it: \
                 get it again, or set `input_dtype`",
                input.with_extension(names.sidecar_extension())
            );
        }
        Ok(request)
    }

    /// The request with the type that the extension of `input` stands for, as `.cu8` does.
    pub(crate) fn with_type_of_name(&self, input: &Place) -> Self {
        let mut request = self.clone();
        if let Some(iq) = IqType::named(&extension(input.name())) {
            let options = request.options_mut();
            // Those channels were counted for another type, in which I and Q may be two.
            if options.input_dtype.is_some_and(is_real) {
                options.channels = None;
            }
            options.input_dtype = Some(SampleType::Iq(iq));
        }
        request
    }

    /// The request with the sidecar of `input`, if it has one.
    pub(crate) fn with_sidecar_of(mut self, input: &Place) -> Result<Self> {
        if let Some(names) = PairNames::of_data(&extension(input.name())) {
            let sidecar = input.with_extension(names.sidecar_extension());
            self.options_mut().sidecar = read_sidecar(&sidecar, names)?;
        }
        Ok(self)
    }

    /// The request without what it says of headerless samples.
    pub(crate) fn without_declaration(&self) -> Self {
        let mut request = self.clone();
        let options = request.options_mut();
        options.input_dtype = None;
        options.channels = None;
        request
    }

    /// Whether `dtype` is one that no complex sample can have. A float only names a precision.
    pub(crate) fn asks_for_real_integers(&self) -> bool {
        matches!(self.output_type(), Some(SampleType::Plain(dtype)) if dtype.is_integer())
    }

    /// Whether the output of headerless samples has the type that `input_dtype` gives them.
    fn keeps_input_dtype(&self) -> bool {
        let Some(input) = self.options().input_dtype else {
            return false;
        };
        match self.output_type() {
            Some(output) => output.canonical() == input.canonical(),
            None => !input.dtype().is_integer(),
        }
    }
}

fn is_real(sample_type: SampleType) -> bool {
    !sample_type.dtype().is_complex()
}

/// Plans `request` for the file `input`, by `plan`.
///
/// With `input_dtype`, the samples of a pair are headerless, and their output is what it would be
/// without the sidecar. The sidecar is followed only where it agrees, and that output is one that a
/// sidecar can describe.
pub(crate) fn plan_named(
    request: &Request,
    input: &Place,
    mut plan: impl FnMut(Request) -> Result<Conversion>,
) -> Result<Conversion> {
    let Some(declared) = request.options().input_dtype else {
        return plan(request.for_file(input)?);
    };

    let mut note = None;
    if let Ok(paired) = request.clone().with_sidecar_of(input)
        && paired.options().sidecar.is_some()
    {
        if request.keeps_input_dtype()
            && let Ok(conversion) = plan(paired)
        {
            return Ok(conversion);
        }
        note = Some(
            "it was read as headerless, so the file that describes it was neither followed nor \
             carried over: leave `input_dtype` and `channels` out for that"
                .into(),
        );
    }
    if let Some(iq) = IqType::named(&extension(input.name()))
        && SampleType::Iq(iq).canonical() != declared.canonical()
    {
        note = Some(format!(
            "it was read as {declared}, but is named as {iq}: leave `input_dtype` and `channels` \
             out for I/Q pairs that are centred and scaled"
        ));
    }

    let mut conversion = plan(request.clone())?;
    if let Some(text) = note {
        conversion.add_note(Note::new(NoteKind::Reading, text));
    }
    Ok(conversion)
}

/// The I/Q type that an output's `extension` promises, also by the names of GNU Radio and UHD.
fn promised_type(extension: &str) -> Option<IqType> {
    IqType::named(match extension {
        "cfile" | "fc32" => "cf32",
        "sc16" => "cs16",
        "sc8" => "cs8",
        own => own,
    })
}

/// Whether `request` or the name of `input` tells that its samples are stored as I/Q pairs.
fn is_iq_input(request: &Request, input: &Place) -> bool {
    let name = extension(input.name());
    match request.options().input_dtype {
        Some(declared) => matches!(declared, SampleType::Iq(_)),
        None => IqType::named(&name).is_some() || name.starts_with("sigmf"),
    }
}

/// Adds a note if the extension of `output` promises an I/Q type that `conversion` does not write.
pub(crate) fn note_misnamed_type(conversion: &mut Conversion, request: &Request, output: &Place) {
    let Some(iq) = promised_type(&extension(output.name())) else {
        return;
    };
    let summary = conversion.planned_summary();
    let (Some(format), Some(stored)) = (conversion.format(), summary.type_name()) else {
        return;
    };

    let is_bare = format.is_headerless() || format.is_pair();
    let is_promised = stored == iq.name()
        || stored == iq.part.name()
        || (!iq.is_integer() && stored == iq.dtype().name());
    if is_bare && is_promised {
        return;
    }

    let content = if is_bare { stored } else { format.title() };
    let remedy = if request.options().input_dtype.is_some_and(is_real) {
        "for that, set `input_dtype` to an I/Q type, and leave `channels` and `dtype` out".into()
    } else {
        format!("for that, name it .{iq}, and leave `format` and `dtype` out")
    };
    let text = format!("the output is named as {iq}, but is {content}: {remedy}");
    conversion.add_note(Note::new(NoteKind::Writing, text));
}

/// Sets the type that the `extension` of an output asks for, if it is that of I/Q samples.
pub(crate) fn set_type_by_name(
    request: &mut Request,
    input: &Place,
    extension: &str,
) -> Result<()> {
    // Other inputs have always been answered in their own format under the other names.
    let iq = if is_iq_input(request, input) {
        promised_type(extension)
    } else {
        IqType::named(extension)
    };
    let Some(iq) = iq else {
        return Ok(());
    };
    // Real headerless samples are written as they are read, and are not known to be I and Q.
    let is_declared_real = request.options().input_dtype.is_some_and(is_real);
    if is_declared_real || request.set("format", "raw").is_err() {
        return Ok(());
    }

    if let Some(asked) = request.output_type()
        && asked.canonical() != SampleType::Iq(iq).canonical()
        && asked != SampleType::Plain(iq.part)
    {
        fail!(
            Parameter,
            "`dtype={asked}` contradicts the output's extension .{extension}: leave it out, or use \
             another name"
        );
    }
    request.set_output_type(SampleType::Iq(iq));
    Ok(())
}
