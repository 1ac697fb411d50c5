//! `GET /v1/plan`: what an operation would do, without a signal.

use std::sync::Arc;

use axum::extract::State;
use axum::http::Uri;
use axum::response::Response;
use polyrate::{Dtype, Plan, Rate, Spec};
use serde::Serialize;
use serde_json::Number;

use super::Service;
use super::admission::Weight;
use super::call::{Query, Terms};
use super::problem::Problem;
use super::routes::json;

/// The response is given at this many steps up to the lower Nyquist frequency, and as many beyond.
const STEPS: u32 = 500;
/// Its cost grows with the filter's length. Past this many points of the filter it is left out.
const LONGEST_FILTER: u128 = 1 << 19;
const LIGHT_FILTER: u128 = 1 << 12;
const FLOOR_DB: f64 = -400.0;

// Structs and not `json!`, which cannot hold the 128 bits that the terms of a ratio may have.
#[derive(Serialize)]
struct Document {
    up: u128,
    down: u128,
    output_samples: usize,
    rate: Option<Number>,
    dtype: &'static str,
    reach: Option<u64>,
    multiply_adds: f64,
    stages: Vec<Stage>,
    response: Option<Gains>,
}

#[derive(Serialize)]
struct Stage {
    kind: &'static str,
    up: u128,
    down: u128,
    taps_per_output: usize,
}

#[derive(Serialize)]
struct Gains {
    frequency: Vec<f64>,
    gain_db: Vec<f64>,
}

fn number(rate: Rate) -> Option<Number> {
    rate.to_string().parse().ok()
}

fn gains(plan: &Plan) -> Gains {
    let frequency: Vec<_> = (0..=2 * STEPS)
        .map(|step| f64::from(step) / f64::from(STEPS))
        .collect();
    let decibels = |gain: f64| (2e7 * gain.log10()).round().clamp(FLOOR_DB * 1e6, f64::MAX) / 1e6;
    Gains {
        gain_db: plan
            .response(&frequency)
            .into_iter()
            .map(decibels)
            .collect(),
        frequency,
    }
}

pub async fn plan(State(service): State<Arc<Service>>, uri: Uri) -> Result<Response, Problem> {
    let mut query = Query::of(&uri);
    let op = query.take_op()?;
    let missing = || {
        Problem::bad_request("`samples` is missing: give the input's length along its time axis")
    };
    let samples: u64 = query.take("samples")?.ok_or_else(missing)?;
    let channels: u64 = query.take("channels")?.unwrap_or(1);
    // `samples` already lies along it, but a client may send the parameters of its call as they are.
    query.take::<i64>("axis")?;
    let request = Terms::new(op, query.0, None)?.request;
    let [samples, channels] =
        [samples, channels].map(|count| usize::try_from(count).unwrap_or(usize::MAX));
    let spec = Spec::interleaved(
        request.input_dtype().unwrap_or(Dtype::Float32),
        samples,
        channels,
    )?;
    let plan = Plan::new(request.operation(), &spec)?;

    let stage = |stage: polyrate::Stage| Stage {
        kind: stage.kind,
        up: stage.up,
        down: stage.down,
        taps_per_output: stage.taps_per_output,
    };
    let stages: Vec<_> = plan.stages().into_iter().map(stage).collect();
    // A designed filter is sampled some 32 times for each period of its lower rate.
    let points = |stage: &Stage| stage.taps_per_output as u128 * stage.up.min(32);
    let length: u128 = stages.iter().map(points).sum();
    let document = Document {
        up: plan.ratio().up(),
        down: plan.ratio().down(),
        output_samples: plan.output().shape()[0],
        rate: plan.output().rate().and_then(number),
        dtype: plan.output().dtype().name(),
        reach: plan.reach(),
        multiply_adds: plan.multiply_adds(),
        stages,
        response: None,
    };
    if length > LONGEST_FILTER {
        return Ok(json(&document));
    }
    let turn = service
        .admission
        .turn_to_plan(if length <= LIGHT_FILTER {
            Weight::Light
        } else {
            Weight::Heavy
        })
        .await?;
    Ok(tokio::task::spawn_blocking(move || {
        let _turn = turn;
        json(&Document {
            response: Some(gains(&plan)),
            ..document
        })
    })
    .await?)
}
