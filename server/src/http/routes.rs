//! Every route.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use polyrate_core::{Op, quoted};
use serde::Serialize;
use serde_json::json;

use super::call::{Call, Query};
use super::problem::Problem;
use super::{Service, jobs, metrics, observe, openapi, page, plan, readiness, work};

type Shared = State<Arc<Service>>;

pub fn all(service: Arc<Service>) -> Router {
    let operations = Op::ALL.iter().fold(Router::new(), |router, &op| {
        router.route(
            &format!("/v1/{op}"),
            post(move |service: Shared, request| operate(service, op, request)),
        )
    });
    operations
        .route("/v1/plan", get(plan::plan))
        .route("/v1/jobs", post(jobs::submit))
        .route("/v1/jobs/{id}", get(jobs::status).delete(jobs::remove))
        .route("/v1/jobs/{id}/result", get(jobs::result))
        .route("/v1/devices", get(devices))
        .route("/healthz", get(async || "ok\n"))
        .route(
            "/readyz",
            get(async |State(service): Shared| readiness::check(&service).await.map(|()| "ok\n")),
        )
        .route("/metrics", get(scrape))
        .route(
            "/openapi.json",
            get(async |State(service): Shared| json(&openapi::document(&service.access))),
        )
        .merge(page::routes())
        .fallback(not_found)
        .method_not_allowed_fallback(wrong_method)
        .layer(axum::middleware::from_fn_with_state(
            service.clone(),
            observe::observe,
        ))
        .with_state(service)
}

pub fn json(value: &impl Serialize) -> Response {
    let mut body = serde_json::to_vec(value).expect("documents hold only text and numbers");
    body.push(b'\n');
    ([(header::CONTENT_TYPE, "application/json")], body).into_response()
}

async fn operate(State(service): Shared, op: Op, request: Request) -> Result<Response, Problem> {
    let call = Call::receive(&service, op, Query::of(request.uri()), request).await?;
    work::answer(&service, call).await
}

async fn devices(State(service): Shared) -> Result<Response, Problem> {
    // Listing the adapters loads their drivers.
    let describe = move || {
        let (mut document, settings) = (
            crate::cli::devices::describe(&service.engine),
            &service.settings,
        );
        document["backend"] = service.engine.backend().name().into();
        document["limits"] = json!({
            "max_body": settings.max_body,
            "max_output": settings.max_output,
            "max_work": settings.max_work,
            "memory": settings.memory,
            "job_quota": settings.jobs.quota,
            "job_ttl": settings.jobs.ttl.as_secs_f64(),
        });
        json(&document)
    };
    Ok(tokio::task::spawn_blocking(describe).await?)
}

async fn scrape(State(service): Shared) -> Response {
    (
        [(header::CONTENT_TYPE, metrics::MEDIA_TYPE)],
        metrics::render(&service).await,
    )
        .into_response()
}

async fn not_found(request: Request) -> Problem {
    let operations: Vec<_> = Op::ALL.iter().map(|op| format!("/v1/{op}")).collect();
    let (path, operations) = (quoted(request.uri().path()), operations.join(", "));
    let detail = format!(
        "{path} is not a route: post a signal to one of {operations}, or see /openapi.json"
    );
    Problem::new(StatusCode::NOT_FOUND, detail)
}

async fn wrong_method(method: Method) -> Problem {
    let detail = format!(
        "this route does not take {}: use a method from the Allow header",
        quoted(method.as_str())
    );
    Problem::new(StatusCode::METHOD_NOT_ALLOWED, detail)
}
