//! `GET /v1/plan`: what an operation would do, without a signal.

use std::sync::Arc;

use axum::extract::Request;
use polyrate::{Dtype, Op, Plan, Spec, Stage};
use polyrate_core::{Kind, Parameter};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Number;

use super::openapi::ParameterObject;
use super::parameters;
use super::reply::Json;
use super::route::Route;
use crate::http::call::{CallParameters, Query};
use crate::http::problem::Problem;
use crate::http::service::{Service, Weight};

/// The response is given at this many steps up to the lower Nyquist frequency, and as many beyond.
const STEPS_TO_NYQUIST: u32 = 500;
/// The gain that stands for none at all, since JSON has no −∞.
const FLOOR_DB: f64 = -400.0;
/// Gains are rounded to millionths of a decibel, which keeps the document short.
const STEPS_PER_DB: f64 = 1e6;

/// The response costs a sum over the filter's points at each frequency. Past this many points it is
/// left out.
const MOST_FILTER_POINTS: u128 = 1 << 19;
/// A point is an `f64`, held as it is designed and again as it is summed.
const BYTES_PER_FILTER_POINT: u64 = 16;
/// Up to this many, it is light work.
const LIGHT_FILTER_POINTS: u128 = 1 << 12;
/// A designed filter is sampled at about this many points between two input samples, at most.
const MOST_POINTS_PER_TAP: u128 = 32;

/// What an operation would do to a signal.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Plan")]
struct PlanDocument {
    /// The numerator of the exact ratio, in lowest terms.
    up: u128,
    /// Its denominator.
    down: u128,
    /// The output's length along its time axis.
    output_samples: usize,
    /// The output's rate in hertz, where known.
    rate: Option<Number>,
    /// The type of the output's samples.
    dtype: &'static str,
    /// The input samples on each side that affect an output. Null if all do.
    reach: Option<u64>,
    /// The estimate of the work that the server holds against its limit.
    multiply_adds: f64,
    /// The steps of the work. The split may change between releases.
    stages: Vec<StageDocument>,
    /// The gain at fractions of the lower Nyquist frequency. Null for a very long filter.
    response: Option<FrequencyResponse>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct StageDocument {
    kind: &'static str,
    up: u128,
    down: u128,
    taps_per_output: usize,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct FrequencyResponse {
    frequency: Vec<f64>,
    // A gain that is not a number is written as `null`.
    #[schemars(with = "Vec<Option<f64>>")]
    gain_db: Vec<f64>,
}

pub fn route() -> Route {
    let samples = ParameterObject {
        required: true,
        ..parameters::describe(&Parameter {
            name: "samples",
            kind: Kind::Count,
            ops: Op::ALL,
            help: "The input's length.",
        })
    };
    Route::get("/v1/plan", plan)
        .named("plan", "Plan an operation")
        .takes([samples])
        .takes(parameters::of_any_operation())
        .answers("The plan.")
        .refuses(&[400, 413, 422, 429])
}

async fn plan(service: Arc<Service>, request: Request) -> Result<Json<PlanDocument>, Problem> {
    let plan = plan_from(Query::of(request.uri()))?;
    let mut document = PlanDocument::without_response(&plan);

    let points: u128 = document.stages.iter().map(filter_points).sum();
    if points <= MOST_FILTER_POINTS {
        let weight = if points <= LIGHT_FILTER_POINTS {
            Weight::Light
        } else {
            Weight::Heavy
        };
        let mut permit = service.admission.permit_to_plan(weight).await?;
        let bytes = points as u64 * BYTES_PER_FILTER_POINT;
        permit.add(service.admission.work_memory(weight, bytes).await?);
        let response = permit.hold_during(move || FrequencyResponse::of(&plan));
        document.response = Some(response.await?);
    }
    Ok(Json(document))
}

fn plan_from(mut query: Query) -> Result<Plan, Problem> {
    let op = query.take_op()?;
    let Some(samples) = query.take::<u64>("samples")? else {
        return Err(Problem::bad_request(
            "`samples` is missing: give the input's length along its time axis",
        ));
    };
    let channels = query.take::<u64>("channels")?.unwrap_or(1);
    // `samples` already lies along it, but a client may send its call's parameters as they are.
    query.take::<i64>("axis")?;
    let request = CallParameters::new(op, query.into_pairs(), None)?.request;

    let spec = Spec::interleaved(
        request.input_dtype().unwrap_or(Dtype::Float32),
        usize::try_from(samples).unwrap_or(usize::MAX),
        usize::try_from(channels).unwrap_or(usize::MAX),
    )?;
    Ok(Plan::new(&request.operation_to_plan(), &spec)?)
}

/// About how many points of the stage's filter its response is summed over.
fn filter_points(stage: &StageDocument) -> u128 {
    stage.taps_per_output as u128 * stage.up.min(MOST_POINTS_PER_TAP)
}

impl PlanDocument {
    fn without_response(plan: &Plan) -> Self {
        let output = plan.output();
        Self {
            up: plan.ratio().up(),
            down: plan.ratio().down(),
            output_samples: output.shape()[0],
            // By way of its text, so that a whole rate is written without `.0`.
            rate: output.rate().and_then(|rate| rate.to_string().parse().ok()),
            dtype: output.dtype().name(),
            reach: plan.reach(),
            multiply_adds: plan.multiply_adds() + plan.design_multiply_adds(),
            stages: plan.stages().iter().map(StageDocument::of).collect(),
            response: None,
        }
    }
}

impl StageDocument {
    fn of(stage: &Stage) -> Self {
        Self {
            kind: stage.kind,
            up: stage.up,
            down: stage.down,
            taps_per_output: stage.taps_per_output,
        }
    }
}

impl FrequencyResponse {
    /// It designs the filter, so it belongs on a blocking thread.
    fn of(plan: &Plan) -> Self {
        let frequency: Vec<f64> = (0..=2 * STEPS_TO_NYQUIST)
            .map(|step| f64::from(step) / f64::from(STEPS_TO_NYQUIST))
            .collect();
        let gains = plan.response(&frequency);
        let gain_db = gains.into_iter().map(rounded_decibels).collect();
        Self { frequency, gain_db }
    }
}

fn rounded_decibels(gain: f64) -> f64 {
    let steps = (20.0 * STEPS_PER_DB * gain.log10()).round();
    steps.clamp(FLOOR_DB * STEPS_PER_DB, f64::MAX) / STEPS_PER_DB
}
