//! What surrounds every request: its id, the access check, its log line and its metrics.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderName, HeaderValue, Method, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::Service;
use super::problem::Problem;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// The id under which a request is logged.
#[derive(Clone)]
pub struct RequestId(pub String);

/// The client's own id if it is harmless in a log, else a new one.
fn request_id(request: &Request) -> String {
    static PROCESS: LazyLock<String> = LazyLock::new(|| polyrate_jobs::Id::random().to_string());
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let is_plain = |id: &&str| {
        (1..=128).contains(&id.len())
            && id
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"-_.:".contains(&byte))
    };
    match request
        .headers()
        .get(REQUEST_ID)
        .and_then(|id| id.to_str().ok())
        .filter(is_plain)
    {
        Some(id) => id.into(),
        None => format!("{}-{}", &PROCESS[..12], COUNT.fetch_add(1, Relaxed)),
    }
}

/// Written when dropped, so that a request whose client leaves is logged too.
struct Entry<'a> {
    service: &'a Service,
    id: String,
    method: Method,
    route: Option<MatchedPath>,
    began: Instant,
    status: u16,
    problem: Option<Problem>,
}

impl Drop for Entry<'_> {
    fn drop(&mut self) {
        let (route, time) = (
            self.route.as_ref().map_or("unknown", MatchedPath::as_str),
            self.began.elapsed(),
        );
        self.service.metrics.request(route, self.status, time);
        let (request, method, status) = (self.id.as_str(), self.method.as_str(), self.status);
        let (ms, detail) = (
            time.as_micros() as f64 / 1e3,
            self.problem.as_ref().map(|problem| problem.detail.as_str()),
        );
        match status {
            500.. => tracing::warn!(request, method, route, status, ms, detail, "request"),
            ..400 if !route.starts_with("/v1/") => {
                tracing::debug!(request, method, route, status, ms, "request")
            }
            _ => tracing::info!(request, method, route, status, ms, detail, "request"),
        }
    }
}

pub async fn observe(
    State(service): State<Arc<Service>>,
    mut request: Request,
    next: Next,
) -> Response {
    let mut entry = Entry {
        service: &service,
        id: request_id(&request),
        method: request.method().clone(),
        route: request.extensions().get().cloned(),
        began: Instant::now(),
        status: 499,
        problem: None,
    };
    let is_api = request.uri().path().starts_with("/v1/");
    let mut response = match if is_api {
        service.access.check(request.headers())
    } else {
        Ok(())
    } {
        Err(problem) => problem.into_response(),
        Ok(()) => {
            request.extensions_mut().insert(RequestId(entry.id.clone()));
            next.run(request).await
        }
    };
    (entry.status, entry.problem) = (
        response.status().as_u16(),
        response.extensions_mut().remove(),
    );
    let headers = response.headers_mut();
    headers.extend(
        HeaderValue::from_str(&entry.id)
            .ok()
            .map(|id| (REQUEST_ID, id)),
    );
    // Answers hold users' text, which no browser may take for a page.
    headers.insert(
        header::X_CONTENT_TYPE_OPTIONS,
        HeaderValue::from_static("nosniff"),
    );
    response
}
