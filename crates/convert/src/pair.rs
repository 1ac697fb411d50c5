//! Reads and writes the two files of a pair: samples, and the *sidecar* that describes them.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use polyrate_formats::{Error, Format, MAX_SIDECAR_BYTES, PairNames, Result, fail};
use polyrate_storage::{Draft, Opened, Place};

use crate::naming::{about, extension};

/// The content of the file `sidecar`, if it is there and is one of the pair `names`.
pub(crate) fn read_sidecar(sidecar: &Place, names: PairNames) -> Result<Option<Arc<[u8]>>> {
    // To open a named pipe would wait for its writer.
    if !sidecar.is_single_file() {
        return Ok(None);
    }
    let input = match sidecar.open() {
        Ok(Opened::Whole(input)) => input.measure().map_err(about(sidecar))?,
        Ok(Opened::Pipe(_)) => return Ok(None),
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(Error::from(error).within(sidecar)),
    };

    let data = input.data();
    if data.size() > MAX_SIDECAR_BYTES {
        if !names.is_unambiguous() {
            return Ok(None);
        }
        fail!(
            Limit,
            "{sidecar} is past the limit of {} MiB: split the recording",
            MAX_SIDECAR_BYTES >> 20
        );
    }
    let content = data.read_at(0, data.size() as usize);
    let content = content.map_err(about(sidecar))?;
    Ok(names.is_sidecar(&content).then(|| content.into()))
}

/// The file of samples that the user means by an input.
pub(crate) struct InputSamples {
    pub place: Place,
    /// The content of their sidecar, if their own name does not lead to it.
    pub sidecar: Option<Arc<[u8]>>,
}

/// The samples of the input `place`, which may be their sidecar.
pub(crate) fn samples_of_input(place: &Place) -> Result<InputSamples> {
    let mut samples = InputSamples {
        place: place.clone(),
        sidecar: None,
    };
    let Some(names) = PairNames::of_sidecar(&extension(place.name())) else {
        return Ok(samples);
    };
    let Some(content) = read_sidecar(place, names)? else {
        return Ok(samples);
    };

    samples.place = place.with_extension(names.data_extension());
    if let Place::Path(path) = place
        && samples.place.file_size().is_none()
        && let Some(dataset) = dataset_in(&content)
    {
        // SigMF allows only the name of a file in the same folder.
        if Path::new(&dataset).file_name() != Some(dataset.as_ref()) {
            fail!(
                Input,
                "{place} has its samples in {dataset:?} (core:dataset), which is not a file beside \
                 it: copy or link that file to {}",
                samples.place
            );
        }
        samples.place = Place::Path(path.with_file_name(dataset));
        samples.sidecar = Some(content);
    }
    Ok(samples)
}

/// The name that the `content` of a `.sigmf-meta` gives its samples, if it gives one.
fn dataset_in(content: &[u8]) -> Option<String> {
    let document: serde_json::Value = serde_json::from_slice(content).ok()?;
    Some(document["global"]["core:dataset"].as_str()?.into())
}

/// The file of samples that the user means by the output `place`.
pub(crate) fn samples_of_output(place: &Place) -> Place {
    match PairNames::of_sidecar(&extension(place.name())) {
        Some(names) if names.is_unambiguous() => place.with_extension(names.data_extension()),
        Some(_) | None => place.clone(),
    }
}

/// The sidecar that readers would take for that of `samples`, if there is one that can be read.
fn sidecar_beside(samples: &Place) -> Option<Place> {
    let names = PairNames::of_data(&extension(samples.name()))?;
    let sidecar = samples.with_extension(names.sidecar_extension());
    let is_there = matches!(read_sidecar(&sidecar, names), Ok(Some(_)));
    is_there.then_some(sidecar)
}

/// Refuses an `output` in `format` after which a sidecar would lie beside samples that it does not
/// describe. None is removed for that: it may be all that the user has of a recording's settings.
pub(crate) fn check_sidecars_stay_true(output: &Place, format: Option<Format>) -> Result<()> {
    if output.is_stream() {
        return Ok(());
    }
    let written = format.and_then(Format::sidecar_extension);
    let Some(names) = written.and_then(PairNames::of_sidecar) else {
        return refuse_sidecar_beside(output);
    };

    // Such as `a.dat`, whose `a.meta` would also be that of `a.bin`.
    let namesake = output.with_extension(names.data_extension());
    if extension(output.name()) != names.data_extension() && namesake.file_size().is_some() {
        fail!(
            Parameter,
            "the .{} of the output {output} would also be that of {namesake}: choose another name",
            names.sidecar_extension()
        );
    }
    Ok(())
}

/// The same for a copy of `input`, whose own sidecar is copied too.
pub(crate) fn check_copy(input: &Place, output: &Place) -> Result<()> {
    match refuse_sidecar_beside(output) {
        Err(_) if sidecar_beside(input).is_some() => Ok(()),
        result => result,
    }
}

fn refuse_sidecar_beside(output: &Place) -> Result<()> {
    match sidecar_beside(output) {
        Some(sidecar) => fail!(
            Parameter,
            "{sidecar} would stay beside the output {output}, which it does not describe: choose \
             another name, or move it away if it is that of an earlier output"
        ),
        None => Ok(()),
    }
}

/// A sidecar that has been written, and is to be committed with its samples.
pub(crate) struct SidecarDraft {
    place: Place,
    pub draft: Draft,
}

impl SidecarDraft {
    pub fn new(place: Place, content: &[u8]) -> Result<Self> {
        let mut draft = place.replace().map_err(about(&place))?;
        draft.write_all(content).map_err(about(&place))?;
        Ok(Self { place, draft })
    }
}

/// Commits the `samples` at `output`, and any `sidecar`. Two files cannot appear at once. So an
/// older sidecar goes first and the new one comes last, and no sidecar ever lies beside samples
/// that it does not describe. In an object store it is only replaced, as nothing is removed there.
pub(crate) fn commit(samples: Draft, output: &Place, sidecar: Option<SidecarDraft>) -> Result<()> {
    let Some(SidecarDraft { place, draft }) = sidecar else {
        return samples.commit().map_err(about(output));
    };
    if let Place::Path(path) = &place
        && let Err(error) = std::fs::remove_file(path)
        && error.kind() != io::ErrorKind::NotFound
    {
        return Err(Error::from(error).within(&place));
    }
    samples.commit().map_err(about(output))?;
    draft.commit().map_err(about(&place))
}
