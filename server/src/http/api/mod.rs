//! The routes. Each is declared once, beside its handler, as a [`Route`]. The router and the
//! OpenAPI document are both made from that list.

mod by_reference;
mod devices;
mod document;
mod jobs;
mod monitoring;
mod observe;
mod openapi;
mod operations;
mod parameters;
mod plan;
mod range;
mod reply;
mod result;
mod route;
mod signal;

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::{Method, StatusCode};
use axum::middleware::from_fn_with_state;
use polyrate_core::{Op, quoted};

use self::openapi::OpenApi;
use self::reply::Json;
use self::route::Route;
use super::page;
use super::problem::Problem;
use super::service::Service;

/// Every route but those of the web page.
fn routes() -> Vec<Route> {
    let mut routes = operations::routes();
    routes.push(plan::route());
    routes.extend(jobs::routes());
    routes.push(devices::route());
    routes.extend(monitoring::routes());
    routes.push(
        Route::get("/openapi.json", openapi)
            .named("openapi", "Read this document")
            .answers("This document."),
    );
    routes
}

/// The whole server, as one service of requests.
pub fn router(service: Arc<Service>) -> Router {
    let mut router = page::routes();
    for route in routes() {
        router = router.route(&route.path, route.handler);
    }
    router
        .fallback(not_found)
        .method_not_allowed_fallback(wrong_method)
        .layer(from_fn_with_state(service.clone(), observe::observe))
        .with_state(service)
}

async fn openapi(service: Arc<Service>, _: Request) -> Result<Json<OpenApi>, Problem> {
    Ok(Json(document::describe(routes(), &service.access)))
}

async fn not_found(request: Request) -> Problem {
    let paths: Vec<_> = Op::ALL.iter().copied().map(operations::path).collect();
    let detail = format!(
        "{} is not a route: post a signal to one of {}, or see /openapi.json",
        quoted(request.uri().path()),
        paths.join(", ")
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
