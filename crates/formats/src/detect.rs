//! Tells an input's format from its content, by the probes in the table.

use std::fmt;

use polyrate_storage::Data;

use crate::error::{Result, alternatives};
use crate::fail;
use crate::format::Format;
use crate::model::entry::{FormatEntry, FormatProbe, PROBE_BYTES, SIGNATURE_BYTES, Selection};
use crate::model::note::{Note, NoteKind};
use crate::model::options::ReadOptions;
use crate::model::peek::Peek;
use crate::shared::refusal::CONVERT_FIRST;
use crate::shared::text::text_start;
use crate::table::unread::UNREAD_FORMATS;
use crate::table::unread_recordings::UnreadRecording;
use crate::table::unread_sound::UNREAD_SOUND;
use crate::table::{FORMATS, edf};

/// A format that is read: that of one signal, or of an archive. It displays as the words that
/// complete "the input is …".
#[derive(Clone, Copy)]
pub struct InputFormat(pub(crate) &'static FormatEntry);

impl InputFormat {
    /// Every format that is read, in the table's order.
    pub fn all() -> impl Iterator<Item = Self> {
        FORMATS.iter().copied().map(Self)
    }

    /// The format of `data`. Options that do not suit it are refused.
    pub fn detect(mut data: Data<'_>, options: &ReadOptions) -> Result<Self> {
        if let Some(format) = Self::detect_early(&mut data, options)? {
            return Ok(format.or_special_case(data));
        }
        let format = detect_by_weaker_evidence(data)?.or_special_case(data);
        format.check_options(options)?;
        Ok(format)
    }

    /// The format that `data` has, which begins as this one does.
    pub(crate) fn or_special_case(self, data: Data<'_>) -> Self {
        match &self.0.probe.special_case {
            Some(case) if (case.matches)(data, is_sound_by_content) => Self(case.format),
            Some(_) | None => self,
        }
    }

    /// As [`InputFormat::detect`], if the first few bytes or the options settle it.
    pub(crate) fn detect_early(
        input: &mut dyn Peek,
        options: &ReadOptions,
    ) -> Result<Option<Self>> {
        // Samples may begin in any way, so their sidecar is stronger evidence than a signature.
        if let Some(format) = options.sidecar.as_deref().and_then(Self::by_sidecar) {
            format.check_options(options)?;
            return Ok(Some(format));
        }

        let start = input.peek(0, SIGNATURE_BYTES)?;
        if start.is_empty() {
            fail!(
                Input,
                "the input is empty: send the samples, as {} for example",
                alternatives(Format::matching(|format| !format.is_headerless()).map(Format::title))
            );
        }

        let is_declared = |probe: &FormatProbe| {
            probe
                .declaration
                .as_ref()
                .is_some_and(|how| options.is_set(how.parameter))
        };
        let Some(format) = Self::by_signature(&start).or_else(|| find(is_declared)) else {
            return Ok(None);
        };
        format.check_options(options)?;
        Ok(Some(format))
    }

    /// The format of which `content` is a sidecar.
    fn by_sidecar(content: &[u8]) -> Option<Self> {
        find(|probe| {
            let pairing = probe.pairing.as_ref();
            pairing.is_some_and(|pairing| (pairing.is_sidecar)(content))
        })
    }

    /// The format whose signature `start` has.
    pub(crate) fn by_signature(start: &[u8]) -> Option<Self> {
        find(|probe| probe.signature.is_some_and(|test| test(start)))
    }

    /// The format whose marker `data` has, which begins with `start`.
    pub(crate) fn by_marker(start: &[u8], data: Data<'_>) -> Result<Option<Self>> {
        for format in Self::all() {
            if let Some(has_marker) = format.0.probe.marker
                && has_marker(start, data)?
            {
                return Ok(Some(format));
            }
        }
        Ok(None)
    }

    /// The format whose pattern `start` has.
    pub(crate) fn by_pattern(start: &[u8]) -> Option<Self> {
        find(|probe| probe.pattern.is_some_and(|test| test(start)))
    }

    /// Whether it is a format of sound.
    pub fn is_sound(self) -> bool {
        matches!(self.0.selection, Selection::Audio)
    }

    /// Whether it is a pair of files, which the body of a request cannot carry.
    pub fn is_pair(self) -> bool {
        self.0.probe.pairing.is_some()
    }

    /// Refuses options that this format's reader has no use for.
    pub fn check_options(self, options: &ReadOptions) -> Result<()> {
        for parameter in ReadOptions::PARAMETERS {
            let name = parameter.name;
            if options.is_set(name) && !self.takes(name) {
                let takers = Self::all().filter(|format| format.takes(name) && !format.is_pair());
                fail!(
                    Parameter,
                    "`{name}` is for {}, but the input is {self}: leave it out",
                    alternatives(takers.map(|format| format.0.title))
                );
            }
        }
        Ok(())
    }

    /// Whether the reader heeds `parameter`, which is one of the [`ReadOptions`].
    pub fn takes(self, parameter: &str) -> bool {
        self.0.parameters.contains(&parameter) || ReadOptions::OF_EVERY_FORMAT.contains(&parameter)
    }

    /// The short name, which is also the usual extension.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    /// The format to answer one signal in, unless another is asked for.
    pub fn default_output(self) -> Result<Format> {
        match Format::of(self.0.default_output.unwrap_or(self.0)) {
            Some(format) => Ok(format),
            None => fail!(
                Parameter,
                "the input is {self}, which is not written: set `format` to {}",
                alternatives(Format::ALL)
            ),
        }
    }
}

/// What a file's content says about whether it is sound. Its name may say more.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SoundEvidence {
    /// It is of a format of sound, read or not.
    Certain,
    /// It has frames of sound, as a file of another type may somewhere inside it.
    Frames,
    None,
    /// It is a film without sound.
    Silent,
}

impl SoundEvidence {
    /// Of `data`, which begins with `start`.
    pub fn of(start: &[u8], data: Data<'_>) -> Result<Self> {
        let mut format = InputFormat::by_signature(start);
        if format.is_none() {
            format = InputFormat::by_marker(start, data)?;
        }
        let silence_test = format.and_then(|format| format.0.probe.is_silent);

        Ok(match format {
            Some(_) if silence_test.is_some_and(|is_silent| is_silent(data)) => Self::Silent,
            Some(format) if format.is_sound() => Self::Certain,
            Some(_) => Self::None,
            None if UNREAD_SOUND.iter().any(|format| (format.matches)(start)) => Self::Certain,
            None if InputFormat::by_pattern(start).is_some_and(InputFormat::is_sound) => {
                Self::Frames
            }
            None => Self::None,
        })
    }
}

fn is_sound_by_content(_name: &[u8], data: Data<'_>) -> Result<bool> {
    let evidence = SoundEvidence::of(&data.read_at(0, PROBE_BYTES)?, data)?;
    Ok([SoundEvidence::Certain, SoundEvidence::Frames].contains(&evidence))
}

/// The first format whose probe passes `test`.
fn find(test: impl Fn(&FormatProbe) -> bool) -> Option<InputFormat> {
    InputFormat::all().find(|format| test(&format.0.probe))
}

/// The format of `data`, which has no signature and has not been declared.
fn detect_by_weaker_evidence(data: Data<'_>) -> Result<InputFormat> {
    let start = data.read_at(0, PROBE_BYTES)?;

    if let Some(format) = InputFormat::by_marker(&start, data)? {
        return Ok(format);
    }

    refuse_unread_sound(&start)?;
    refuse_unread_format(&start)?;
    refuse_unread_recording(&start)?;
    refuse_cut_signature(&start)?;

    if let Some(format) = InputFormat::by_pattern(&start) {
        return Ok(format);
    }

    if let Some(text) = text_start(data)?
        && let Some(format) = find(|probe| probe.text.is_some_and(|test| test(&text)))
    {
        return Ok(format);
    }

    let detectable = FORMATS
        .iter()
        .filter(|entry| entry.probe.declaration.is_none() && entry.probe.pairing.is_none());
    fail!(
        Unsupported,
        "the input's format is not {}. If it has a header of another kind, save its samples as NPY \
         or CSV. Only for headerless samples, set `input_dtype` and `channels`",
        alternatives(detectable.map(|entry| entry.title))
    )
}

fn refuse_unread_sound(start: &[u8]) -> Result<()> {
    match UNREAD_SOUND.iter().find(|format| (format.matches)(start)) {
        Some(format) => fail!(
            Unsupported,
            "the input is {}, which is not read: {CONVERT_FIRST}",
            format.description
        ),
        None => Ok(()),
    }
}

fn refuse_unread_format(start: &[u8]) -> Result<()> {
    match UNREAD_FORMATS.iter().find(|format| format.matches(start)) {
        Some(format) => fail!(
            Unsupported,
            "the input is {}, which is not read: {}",
            format.description,
            format.remedy
        ),
        None => Ok(()),
    }
}

fn refuse_unread_recording(start: &[u8]) -> Result<()> {
    match UnreadRecording::of(start) {
        Some(format) => fail!(
            Unsupported,
            "the input is {}, which is not read: {}",
            format.description,
            format.remedy()
        ),
        None => Ok(()),
    }
}

/// For an input that the user has declared to be headerless: refuses it if it is a recording that
/// is read, and gives a note if it looks like one that is not.
pub(crate) fn doubt_headerless(data: Data<'_>) -> Result<Option<Note>> {
    let start = data.read_at(0, PROBE_BYTES)?;
    for format in InputFormat::all() {
        if let Selection::Recording(_) = format.0.selection
            && let Some(has_marker) = format.0.probe.marker
            && has_marker(&start, data)?
        {
            fail!(
                Parameter,
                "`input_dtype` is for headerless samples, but the input is {format}: leave it out"
            );
        }
    }

    let Some(format) = UnreadRecording::of(&start) else {
        return Ok(None);
    };
    let text = format!(
        "it looks like {}, whose headers have been taken for samples: {}",
        format.description,
        format.remedy()
    );
    Ok(Some(Note::new(NoteKind::Reading, text)))
}

/// The same for a pipe. Live samples must not wait, so it goes by the bytes that detection has
/// seen, unless those begin a header of EDF or BDF.
pub(crate) fn doubt_headerless_pipe(pipe: &mut dyn Peek) -> Result<Option<Note>> {
    let mut size = SIGNATURE_BYTES;
    if let Some(needed) = edf::bytes_to_confirm(&pipe.peek(0, size)?) {
        size = needed;
    }
    doubt_headerless(Data::memory(&pipe.peek(0, size)?))
}

/// Refuses an input that is too short for a signature, but begins like one.
fn refuse_cut_signature(start: &[u8]) -> Result<()> {
    let agrees = |opening: &[u8]| opening.starts_with(start) || start.starts_with(opening);
    if start.len() < SIGNATURE_BYTES && find(|probe| probe.opening.is_some_and(agrees)).is_some() {
        fail!(
            Input,
            "the input is truncated: it has only {} bytes",
            start.len()
        );
    }
    Ok(())
}

impl PartialEq for InputFormat {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for InputFormat {}

impl fmt::Debug for InputFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for InputFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.0.description)
    }
}
