//! Loads and converts files.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use numpy::{IntoPyArray, PyArray1};
use polyrate::{Control, Order};
use polyrate_convert::{
    Converter, FileOutcome, Input, Outcome, Place, PlannedLoad, Rerun, RunOptions, Summary,
};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::arrays::numpy_name;
use crate::engine::NativeEngine;
use crate::error::exception;
use crate::interrupt::interruptible;
use crate::memory;
use crate::request::NativeRequest;

/// What a conversion did.
#[pyclass(frozen, get_all, name = "Summary", module = "polyrate._native")]
pub struct NativeSummary {
    /// The output's rate in hertz, if it is known and the same for all clips.
    rate: Option<f64>,
    /// What ran: `cpu` or `gpu`.
    backend: &'static str,
    /// The samples that were past the range of an integer output.
    clipped: u64,
    /// What the user should know.
    notes: Vec<String>,
}

fn summarise(py: Python<'_>, summary: &Summary) -> PyResult<Py<NativeSummary>> {
    let notes = summary.notes.to_vec();
    let summary = NativeSummary {
        rate: summary.rate.map(|rate| rate.to_f64()),
        backend: summary.backend.name(),
        clipped: summary.clipped,
        notes: notes.iter().map(ToString::to_string).collect(),
    };
    Py::new(py, summary)
}

/// What became of one file of a folder.
#[pyclass(frozen, get_all, name = "Outcome", module = "polyrate._native")]
pub struct NativeOutcome {
    /// The file, with its folder.
    input: OsString,
    /// What has been written for it, if anything.
    output: Option<OsString>,
    /// `converted`, `copied`, `kept`, `skipped` or `failed`.
    status: &'static str,
    /// What was done, if it was converted.
    summary: Option<Py<NativeSummary>>,
    /// Whether its output is a converted signal, of this run or of an earlier one.
    is_signal: bool,
    /// What this run has to say of it.
    notes: Vec<String>,
    /// Why it failed, or was skipped.
    error: Option<String>,
}

/// A signal that has been loaded.
#[pyclass(frozen, get_all, name = "Loaded", module = "polyrate._native")]
pub struct NativeLoaded {
    /// The memory that the samples lie in.
    buffer: Py<PyArray1<u8>>,
    /// Where in it they begin.
    offset: usize,
    /// Their type, by NumPy's name for it.
    dtype: &'static str,
    /// Their shape.
    shape: Vec<usize>,
    /// `C` or `F`.
    order: &'static str,
    /// What was done.
    summary: Py<NativeSummary>,
}

/// The content of a file, or its name.
#[derive(FromPyObject)]
pub enum LoadSource {
    Content(PyBackedBytes),
    Name(PathBuf),
}

fn converter(engine: &NativeEngine, request: &NativeRequest) -> Converter {
    Converter {
        engine: (*engine.engine).clone(),
        request: request.request.clone(),
        limits: engine.limits,
    }
}

fn place_of(name: &Path) -> polyrate_convert::Result<Place> {
    Ok(Place::named(name)?)
}

fn plan_load(converter: &Converter, source: LoadSource) -> polyrate_convert::Result<PlannedLoad> {
    match source {
        LoadSource::Content(bytes) => converter.plan_load(Input::Bytes(Bytes::from_owner(bytes))),
        LoadSource::Name(name) => converter.plan_load_from(&place_of(&name)?),
    }
}

/// Reads the one signal of a file, through the operation of `request`.
#[pyfunction]
pub fn load(
    py: Python<'_>,
    engine: &NativeEngine,
    request: &NativeRequest,
    source: LoadSource,
) -> PyResult<NativeLoaded> {
    let converter = converter(engine, request);
    let planned = py.detach(|| plan_load(&converter, source));
    let planned = planned.map_err(exception)?;

    let cost = planned.cost();
    memory::check_memory(cost.output_bytes.saturating_add(cost.memory))?;
    let loaded = interruptible(py, cost.multiply_adds, |control| planned.run(control))?;
    let loaded = loaded.map_err(exception)?;

    let spec = &loaded.spec;
    Ok(NativeLoaded {
        offset: loaded.bytes.len().saturating_sub(spec.bytes()),
        dtype: numpy_name(spec.dtype()),
        shape: spec.shape().to_vec(),
        order: match spec.order() {
            Order::RowMajor => "C",
            Order::ColumnMajor => "F",
        },
        summary: summarise(py, &loaded.summary)?,
        buffer: loaded.bytes.into_pyarray(py).unbind(),
    })
}

enum Finished {
    File(Box<Summary>),
    Folder(Vec<FileOutcome>),
}

fn convert_places(
    converter: &Converter,
    source: &Path,
    destination: &Path,
    options: &RunOptions,
    control: &Control,
) -> polyrate_convert::Result<Finished> {
    let input = place_of(source)?;
    let output = place_of(destination)?;
    if input.is_folder() {
        let mut files = Vec::new();
        converter.convert_folder(&input, &output, options, control, &mut |file| {
            if file.member.is_none() {
                files.push(file);
            }
        })?;
        files.sort_by(|a, b| a.input.cmp(&b.input));
        return Ok(Finished::Folder(files));
    }
    let summary =
        converter.convert_file(&input, &output, options, control, |_| Ok(()), &mut drop)?;
    Ok(Finished::File(summary.into()))
}

/// Converts a file and gives its `Summary`, or mirrors a folder and gives each file's `Outcome`.
#[pyfunction]
pub fn convert<'py>(
    py: Python<'py>,
    engine: &NativeEngine,
    request: &NativeRequest,
    source: PathBuf,
    destination: PathBuf,
    resume: bool,
    report: Option<PathBuf>,
) -> PyResult<Bound<'py, PyAny>> {
    let converter = converter(engine, request);
    let options = RunOptions {
        rerun: if resume {
            Rerun::Unfinished
        } else {
            Rerun::All
        },
        report: report
            .as_deref()
            .map(place_of)
            .transpose()
            .map_err(exception)?,
    };
    // How long it takes is not known until it is under way.
    let finished = interruptible(py, f64::INFINITY, |control| {
        convert_places(&converter, &source, &destination, &options, control)
    })?;

    match finished.map_err(exception)? {
        Finished::File(summary) => Ok(summarise(py, &summary)?.into_bound(py).into_any()),
        Finished::Folder(files) => {
            let outcomes = files.iter().map(|file| outcome_of(py, file));
            outcomes.collect::<PyResult<Vec<_>>>()?.into_pyobject(py)
        }
    }
}

fn outcome_of(py: Python<'_>, file: &FileOutcome) -> PyResult<NativeOutcome> {
    let name = |place: &Place| place.name().as_os_str().to_owned();
    let mut outcome = NativeOutcome {
        input: name(&file.input),
        output: file.output.as_ref().map(name),
        status: file.outcome.status(),
        summary: None,
        is_signal: false,
        notes: file.notes().iter().map(ToString::to_string).collect(),
        error: None,
    };
    match &file.outcome {
        Outcome::Converted(summary) => {
            outcome.summary = Some(summarise(py, summary)?);
            outcome.is_signal = true;
        }
        Outcome::Kept(facts) => outcome.is_signal = !facts.is_copy,
        Outcome::Copied(_) => {}
        Outcome::Skipped(error) | Outcome::Failed(error) => outcome.error = Some(error.to_string()),
    }
    Ok(outcome)
}
