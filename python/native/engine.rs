//! Runs operations on arrays.

use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use numpy::PyUntypedArray;
use polyrate::{Backend, Engine, Output, Plan, Signal};
use polyrate_convert::Limits;
use pyo3::prelude::*;

use crate::arrays::{DenseArray, into_array};
use crate::error::exception;
use crate::interrupt::{interruptible, work_of};
use crate::request::NativeRequest;
use crate::{memory, notes};

/// An array that has been computed, and the notes on it.
type Computed<'py> = (Bound<'py, PyAny>, Vec<String>);

static FORKS: AtomicUsize = AtomicUsize::new(0);

/// Tells a forked process that the engines it has inherited must not be used.
#[pyfunction]
pub fn count_fork() {
    FORKS.fetch_add(1, Relaxed);
}

/// The forks that have led to this process.
pub fn forks() -> usize {
    FORKS.load(Relaxed)
}

/// Threads, caches and the GPU.
#[pyclass(frozen, name = "Engine", module = "polyrate._native")]
pub struct NativeEngine {
    /// It is never dropped: in a forked process, that would wait for threads that do not exist.
    pub engine: ManuallyDrop<Engine>,
    /// What a conversion may take. Finding that out reads several files.
    pub limits: Limits,
}

#[pymethods]
impl NativeEngine {
    /// With no `threads`, it has one for each core.
    #[new]
    fn new(threads: Option<usize>, backend: &str) -> PyResult<Self> {
        let backend: Backend = backend.parse().map_err(exception)?;
        let mut builder = Engine::builder().backend(backend);
        if let Some(threads) = threads {
            builder = builder.threads(threads);
        }
        Ok(Self {
            engine: ManuallyDrop::new(builder.build().map_err(exception)?),
            limits: Limits::local(),
        })
    }

    /// The most threads that one call uses.
    #[getter]
    fn threads(&self) -> usize {
        self.engine.threads()
    }

    /// Runs `request` on a dense array.
    fn run<'py>(
        &self,
        request: &NativeRequest,
        samples: &Bound<'py, PyUntypedArray>,
    ) -> PyResult<Computed<'py>> {
        let py = samples.py();
        let clip = PlannedArray::new(request, samples)?;
        let plan = clip.plan();
        let signal = clip.signal()?;
        self.check_memory(&[(plan, &signal)])?;

        let output = interruptible(py, work_of(plan), |control| {
            self.engine.execute(plan, &signal, control)
        })?;
        computed(py, output.map_err(exception)?)
    }

    /// Runs a request on each dense array, which share the threads. The exception of a clip that
    /// fails has its `position`, so that Python can name it.
    fn run_batch<'py>(
        &self,
        py: Python<'py>,
        clips: Vec<(Bound<'py, NativeRequest>, Bound<'py, PyUntypedArray>)>,
    ) -> PyResult<Vec<Computed<'py>>> {
        let mut planned = Vec::with_capacity(clips.len());
        for (position, (request, samples)) in clips.iter().enumerate() {
            let clip = PlannedArray::new(request.get(), samples);
            planned.push(clip.map_err(|error| at_position(py, error, position))?);
        }
        let mut signals = Vec::with_capacity(clips.len());
        for clip in &planned {
            signals.push(clip.signal()?);
        }

        let batch: Vec<_> = planned
            .iter()
            .map(PlannedArray::plan)
            .zip(&signals)
            .collect();
        self.check_memory(&batch)?;
        let work = batch.iter().map(|(plan, _)| work_of(plan)).sum();
        let outputs = interruptible(py, work, |control| {
            self.engine.execute_batch(&batch, control)
        })?;

        let mut results = Vec::with_capacity(clips.len());
        for (position, output) in outputs.into_iter().enumerate() {
            let output = output.map_err(|error| at_position(py, exception(error), position))?;
            results.push(computed(py, output)?);
        }
        Ok(results)
    }
}

impl NativeEngine {
    /// All outputs are held at once, but scratch memory is used again from clip to clip.
    fn check_memory(&self, batch: &[(&Plan, &Signal)]) -> PyResult<()> {
        let mut outputs: u64 = 0;
        let mut scratch = 0;
        for (plan, _) in batch {
            outputs = outputs.saturating_add(plan.output().bytes() as u64);
            scratch = memory::scratch_bytes(plan, self.engine.threads()).max(scratch);
        }
        memory::check_memory(outputs.saturating_add(scratch))
    }
}

/// A borrowed array and its plan.
struct PlannedArray<'py> {
    array: DenseArray<'py>,
    plan: Arc<Plan>,
}

impl<'py> PlannedArray<'py> {
    fn new(request: &NativeRequest, samples: &Bound<'py, PyUntypedArray>) -> PyResult<Self> {
        let array = DenseArray::borrow(samples)?;
        let plan = request.plan_for(&array.spec)?;
        Ok(Self { array, plan })
    }

    fn plan(&self) -> &Plan {
        &self.plan
    }

    fn signal(&self) -> PyResult<Signal<'_>> {
        Signal::from_bytes(self.plan.input().clone(), self.array.bytes()?).map_err(exception)
    }
}

fn computed(py: Python<'_>, output: Output) -> PyResult<Computed<'_>> {
    let notes = notes::sentences(output.clipped, output.silence, output.lost_states);
    Ok((into_array(py, output.signal)?, notes))
}

/// Gives `error` the attribute `position`: the place in its batch of the clip that caused it.
fn at_position(py: Python<'_>, error: PyErr, position: usize) -> PyErr {
    match error.value(py).setattr("position", position) {
        Ok(()) => error,
        Err(other) => other,
    }
}
