//! `POST /v1/<op>`: converts the body while the client waits.

use std::sync::Arc;

use axum::extract::Request;
use polyrate_core::Op;

use super::route::Route;
use super::{parameters, signal};
use crate::http::call::{Call, Query, SignalResponse, answer_directly};
use crate::http::problem::Problem;
use crate::http::service::Service;

/// One route for each operation.
pub fn routes() -> Vec<Route> {
    Op::ALL.iter().copied().map(route).collect()
}

pub fn path(op: Op) -> String {
    format!("/v1/{op}")
}

fn route(op: Op) -> Route {
    let handler = move |service, request| convert(service, op, request);
    Route::post(&path(op), handler)
        .named(op.name(), op.summary())
        .takes(parameters::of_operation(op))
        .reads(signal::describe_input)
        .answers("The output.")
        .refuses(signal::REFUSALS)
}

async fn convert(
    service: Arc<Service>,
    op: Op,
    request: Request,
) -> Result<SignalResponse, Problem> {
    let query = Query::of(request.uri());
    let call = Call::receive(&service, op, query, request).await?;
    let answer = answer_directly(service.clone(), call).await?;
    Ok(SignalResponse::of(answer, service))
}
