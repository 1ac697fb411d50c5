//! Loads and converts files.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use numpy::{IntoPyArray, PyArray1};
use polyrate::{Control, Order};
use polyrate_convert::{Converter, FileOutcome, Input, Outcome, Place, PlannedLoad, Summary};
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
    /// `converted`, `copied` or `failed`.
    status: &'static str,
    /// What was done, if it was converted.
    summary: Option<Py<NativeSummary>>,
    /// Why it failed.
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
    File(Summary),
    Folder(Vec<FileOutcome>),
}

fn convert_places(
    converter: &Converter,
    source: &Path,
    destination: &Path,
    control: &Control,
) -> polyrate_convert::Result<Finished> {
    let input = place_of(source)?;
    let output = place_of(destination)?;
    if input.is_folder() {
        let files = converter.convert_folder(&input, &output, control)?;
        return Ok(Finished::Folder(files));
    }
    let planned = converter.plan_file(&input, &output)?;
    Ok(Finished::File(planned.run(control)?))
}

/// Converts a file and gives its `Summary`, or mirrors a folder and gives each file's `Outcome`.
#[pyfunction]
pub fn convert<'py>(
    py: Python<'py>,
    engine: &NativeEngine,
    request: &NativeRequest,
    source: PathBuf,
    destination: PathBuf,
) -> PyResult<Bound<'py, PyAny>> {
    let converter = converter(engine, request);
    // How long it takes is not known until it is under way.
    let finished = interruptible(py, f64::INFINITY, |control| {
        convert_places(&converter, &source, &destination, control)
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
    let failed = NativeOutcome {
        input: name(&file.input),
        output: None,
        status: "failed",
        summary: None,
        error: None,
    };
    Ok(match &file.outcome {
        Outcome::Converted { output, summary } => NativeOutcome {
            output: Some(name(output)),
            status: "converted",
            summary: Some(summarise(py, summary)?),
            ..failed
        },
        Outcome::Copied { output } => NativeOutcome {
            output: Some(name(output)),
            status: "copied",
            ..failed
        },
        Outcome::Failed(error) => NativeOutcome {
            error: Some(error.to_string()),
            ..failed
        },
    })
}
