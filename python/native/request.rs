//! The parameters of a call, and the plans that have been made from them.

use std::sync::Arc;

use numpy::PyReadonlyArray1;
use polyrate::{Dtype, Op, Operation, Plan, Spec};
use polyrate_convert::Request;
use polyrate_core::{Cache, PARAMETERS, Value};
use pyo3::prelude::*;

use crate::arrays::numpy_name;
use crate::error::exception;

/// How many plans a request keeps. A loop over blocks has few shapes, and a loop over clips has too
/// many for any cache.
const KEPT_PLANS: usize = 8;

/// A parameter's name, and its help.
type Described = (&'static str, &'static str);

/// The parameters of `op` that concern samples, as the library declares them.
#[pyfunction]
pub fn parameters(op: &str) -> PyResult<Vec<Described>> {
    let op = Op::read_as("op", op).map_err(exception)?;
    let own = PARAMETERS.iter().filter(|each| each.ops.contains(&op));
    Ok(own.map(|each| (each.name, each.help.trim())).collect())
}

/// The parameters that concern only files, which every operation takes.
#[pyfunction]
pub fn file_parameters() -> Vec<Described> {
    let concerns_samples = |name| PARAMETERS.iter().any(|own| own.name == name);
    let all = polyrate_convert::parameters(Op::Resample);
    let others = all.filter(|each| !concerns_samples(each.name));
    others.map(|each| (each.name, each.help.trim())).collect()
}

/// An operation with its parameters, which have been read once for any number of calls.
#[pyclass(frozen, name = "Request", module = "polyrate._native")]
pub struct NativeRequest {
    pub request: Request,
    plans: Cache<Spec, polyrate::Result<Arc<Plan>>>,
}

impl NativeRequest {
    /// The plan for `input`. Call it only with the GIL, which keeps a fork out of the cache's lock.
    pub fn plan_for(&self, input: &Spec) -> PyResult<Arc<Plan>> {
        let operation = self.request.array_operation().map_err(exception)?;
        // Each plan counts as one byte, so that the budget is a number of plans.
        let make = || (Plan::new(operation, input).map(Arc::new), 1);
        let planned = self.plans.get(input, make);
        Result::clone(&planned).map_err(exception)
    }
}

#[pymethods]
impl NativeRequest {
    /// `texts` has each parameter as a query string would. Taps may be too many for that.
    #[new]
    fn new(
        op: &str,
        texts: Vec<(String, String)>,
        taps: Option<PyReadonlyArray1<'_, f64>>,
    ) -> PyResult<Self> {
        let mut operation = Operation::new(Op::read_as("op", op).map_err(exception)?);
        if let Some(taps) = taps {
            operation = operation.taps(taps.as_slice()?.to_vec());
        }

        let mut request = Request::from(operation);
        for (name, text) in &texts {
            request.set(name, text).map_err(exception)?;
        }
        Ok(Self {
            request,
            plans: Cache::new(KEPT_PLANS),
        })
    }

    /// The same for arrays that are the channels from `first_channel` on of a larger signal.
    fn with_first_channel(&self, first_channel: usize) -> PyResult<Self> {
        let operation = self.request.array_operation().map_err(exception)?;
        Ok(Self {
            request: operation.clone().with_first_channel(first_channel).into(),
            plans: Cache::new(KEPT_PLANS),
        })
    }

    /// What it would do to an array of this type and shape, in C's order.
    fn plan(&self, dtype: &str, shape: Vec<usize>) -> PyResult<NativePlan> {
        let dtype = Dtype::read_as("input_dtype", dtype).map_err(exception)?;
        let input = Spec::array(dtype, &shape).map_err(exception)?;
        Ok(NativePlan::new(&*self.plan_for(&input)?))
    }
}

/// What Python needs to know of a plan.
#[pyclass(frozen, get_all, name = "Plan", module = "polyrate._native")]
pub struct NativePlan {
    /// The output's type, by NumPy's name for it.
    dtype: &'static str,
    /// The output's shape.
    shape: Vec<usize>,
    /// The input's time axis, counted from the first.
    axis: usize,
    /// The output's length in time.
    outputs: usize,
    /// The channels that `columns` takes, as indices from 0.
    columns: Option<Vec<usize>>,
    /// Whether `mono` or `columns` makes the output's channels differ from the input's.
    mixes_channels: bool,
    /// The factor that raises the rate.
    up: u128,
    /// The factor that lowers it.
    down: u128,
    /// The input samples on each side of an output that can affect it, or None if all can.
    reach: Option<u64>,
    /// The input samples from the input's first sample to the output's.
    first_instant: f64,
    /// Whether a stream can do the work.
    streams: bool,
}

impl NativePlan {
    fn new(plan: &Plan) -> Self {
        let output = plan.output();
        Self {
            dtype: numpy_name(output.dtype()),
            shape: output.shape().to_vec(),
            axis: plan.input_axis(),
            outputs: output.shape()[output.axis().unwrap_or(0)],
            columns: plan.columns().map(<[usize]>::to_vec),
            mixes_channels: plan.is_mono() || plan.columns().is_some(),
            up: plan.ratio().up(),
            down: plan.ratio().down(),
            reach: plan.reach(),
            first_instant: plan.first_instant(),
            streams: plan.streams().is_ok(),
        }
    }
}
