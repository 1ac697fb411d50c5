//! The routes for the operator's tools: two probes, and the metrics.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::Request;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use tokio::time::timeout;

use super::openapi::{ResponseObject, SchemaSet};
use super::reply::DocumentedReply;
use super::route::Route;
use crate::http::problem::Problem;
use crate::http::service::{Service, StoreReport};

const METRICS_MEDIA_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
/// A job store that takes longer counts as down, so that the other metrics still arrive.
const STORE_TIMEOUT: Duration = Duration::from_secs(1);

pub fn routes() -> Vec<Route> {
    vec![
        Route::get("/healthz", health)
            .named("health", "See whether the server is alive")
            .answers("It is."),
        Route::get("/readyz", readiness)
            .named("readiness", "See whether the server can compute")
            .answers("It can.")
            .refuses(&[503]),
        Route::get("/metrics", metrics)
            .named("metrics", "Read the Prometheus metrics")
            .answers("The metrics."),
    ]
}

async fn health(_: Arc<Service>, _: Request) -> Result<&'static str, Problem> {
    Ok("ok\n")
}

async fn readiness(service: Arc<Service>, _: Request) -> Result<&'static str, Problem> {
    service.check_ready().await?;
    Ok("ok\n")
}

async fn metrics(service: Arc<Service>, _: Request) -> Result<MetricsText, Problem> {
    let usage = timeout(STORE_TIMEOUT, service.store.usage());
    let (usage, writable) = tokio::join!(usage, service.check_store_writable());
    let store = StoreReport {
        usage: match usage {
            Ok(Ok(usage)) => Some(usage),
            Ok(Err(_)) | Err(_) => None,
        },
        is_writable: writable.is_ok(),
        quota: service.limits.jobs.quota,
    };
    let metrics = &service.metrics;
    let text = metrics.render(
        &service.engine,
        &service.admission,
        &service.connections,
        &store,
    );
    Ok(MetricsText { text })
}

struct MetricsText {
    text: String,
}

impl IntoResponse for MetricsText {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, METRICS_MEDIA_TYPE)], self.text).into_response()
    }
}

impl DocumentedReply for MetricsText {
    fn describe(schemas: &mut SchemaSet) -> ResponseObject {
        ResponseObject::with_body(METRICS_MEDIA_TYPE, schemas.of::<String>())
    }
}
