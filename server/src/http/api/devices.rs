//! `GET /v1/devices`: what the server computes on, and its limits.

use std::sync::Arc;

use axum::extract::Request;
use schemars::JsonSchema;
use serde::Serialize;
use tokio::task::spawn_blocking;

use super::reply::Json;
use super::route::Route;
use crate::http::problem::Problem;
use crate::http::service::Service;
use crate::machine::{AdapterDocument, MachineDocument};

/// What the server computes on, and its limits.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Devices")]
struct DevicesDocument {
    /// The one that `backend=gpu` would use comes first.
    adapters: Vec<AdapterDocument>,
    /// Where work runs unless a request says otherwise.
    backend: &'static str,
    limits: LimitsDocument,
    /// The CPU's instruction set.
    simd: &'static str,
    /// The threads that compute.
    threads: usize,
    /// The server's release.
    version: &'static str,
}

/// The values of the server's flags of these names. Sizes are in bytes.
#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct LimitsDocument {
    job_quota: u64,
    /// In seconds.
    job_ttl: f64,
    max_body: u64,
    max_output: u64,
    /// In multiply-adds.
    max_work: f64,
    memory: u64,
}

pub fn route() -> Route {
    Route::get("/v1/devices", devices)
        .named("devices", "List devices and limits")
        .answers("The server.")
}

async fn devices(service: Arc<Service>, _: Request) -> Result<Json<DevicesDocument>, Problem> {
    // Listing the adapters loads their drivers.
    let engine = service.engine.clone();
    let machine = spawn_blocking(move || MachineDocument::of(&engine)).await?;

    let limits = &service.limits;
    Ok(Json(DevicesDocument {
        adapters: machine.adapters,
        backend: service.engine.backend().name(),
        limits: LimitsDocument {
            job_quota: limits.jobs.quota,
            job_ttl: limits.jobs.ttl.as_secs_f64(),
            max_body: limits.max_body,
            max_output: limits.max_output,
            max_work: limits.max_work,
            memory: limits.memory,
        },
        simd: machine.simd,
        threads: machine.threads,
        version: machine.version,
    }))
}
