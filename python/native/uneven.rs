//! Runs `resample` on an array whose samples have uneven times.

use numpy::{PyReadonlyArray1, PyUntypedArray};
use polyrate::{Dtype, Engine, Signal, Spec};
use pyo3::prelude::*;

use crate::arrays::{DenseArray, into_array};
use crate::engine::NativeEngine;
use crate::error::exception;
use crate::interrupt::{interruptible, work_of};
use crate::request::NativeRequest;
use crate::{memory, notes};

/// What `request` makes of any signal at `times`, in seconds: the number of outputs, and a note.
#[pyfunction]
pub fn plan_uneven(
    request: &NativeRequest,
    times: PyReadonlyArray1<'_, f64>,
) -> PyResult<(usize, String)> {
    let py = times.py();
    let times = times.as_slice()?;
    let input = Spec::array(Dtype::Float64, &[times.len()]).map_err(exception)?;
    let operation = request.request.operation();

    let planned = py.detach(|| Engine::plan_uneven(operation, &input, times));
    let plan = planned.map_err(exception)?;
    Ok((plan.output().shape()[0], plan.times_note().to_owned()))
}

/// Runs `request` on a dense array at `times`. Gives the output, and the notes on it.
#[pyfunction]
pub fn run_uneven<'py>(
    engine: &NativeEngine,
    request: &NativeRequest,
    samples: &Bound<'py, PyUntypedArray>,
    times: PyReadonlyArray1<'py, f64>,
) -> PyResult<(Bound<'py, PyAny>, Vec<String>)> {
    let py = samples.py();
    let engine: &Engine = &engine.engine;
    let operation = request.request.operation();
    let times = times.as_slice()?;
    let array = DenseArray::borrow(samples)?;
    let spec = &array.spec;
    let signal = Signal::from_bytes(spec.clone(), array.bytes()?).map_err(exception)?;

    let planned = py.detach(|| Engine::plan_uneven(operation, spec, times));
    let plan = planned.map_err(exception)?;
    let scratch = plan.uneven_bytes(plan.uneven_block_frames(), engine.threads());
    memory::check_memory(scratch.saturating_add(plan.output().bytes() as u64))?;

    let output = interruptible(py, work_of(&plan), |control| {
        engine.execute_uneven(operation, &plan, &signal, times, control)
    })?;
    let output = output.map_err(exception)?;
    let notes = notes::sentences(output.clipped, output.silence, output.lost_states);
    Ok((into_array(py, output.signal)?, notes))
}
