//! What surrounds every request: its id, the access check, its log line and its metrics.

use std::pin::Pin;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use axum::body::{Body, BodyDataStream, HttpBody};
use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::{Stream, StreamExt};

use crate::http::problem::Problem;
use crate::http::service::{Access, BrokenBy, ExcessConnection, Service};

const ID_HEADER: HeaderName = HeaderName::from_static("x-request-id");
const LONGEST_ID: usize = 128;
/// The hexadecimal digits that tell this process's ids from those of other replicas.
const PROCESS_DIGITS: usize = 12;
/// nginx's status for a client that left before the answer's end. It is only ever logged.
const CLIENT_LEFT: u16 = 499;

/// The id under which a request is logged. Handlers find it in the request's extensions.
#[derive(Clone)]
pub struct RequestId(String);

impl RequestId {
    /// The client's own id if it is harmless in a log, else a new one.
    fn of(headers: &HeaderMap) -> Self {
        static PROCESS: LazyLock<String> =
            LazyLock::new(|| polyrate_jobs::Id::random().to_string());
        static REQUESTS: AtomicU64 = AtomicU64::new(0);

        if let Some(value) = headers.get(ID_HEADER)
            && let Ok(id) = value.to_str()
            && is_harmless(id)
        {
            return Self(id.into());
        }
        let process = &PROCESS[..PROCESS_DIGITS];
        let number = REQUESTS.fetch_add(1, Relaxed);
        Self(format!("{process}-{number}"))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

fn is_harmless(id: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.:".contains(&byte);
    (1..=LONGEST_ID).contains(&id.len()) && id.bytes().all(is_plain)
}

/// A request's log line and metrics. They are written when it is dropped, so that a request whose
/// client leaves has them too.
struct RequestLog {
    service: Arc<Service>,
    id: RequestId,
    method: Method,
    route: Option<MatchedPath>,
    began: Instant,
    /// The time until the answer began, once it has.
    time_to_answer: Option<Duration>,
    status: u16,
    problem: Option<Problem>,
}

impl Drop for RequestLog {
    fn drop(&mut self) {
        let time = self.time_to_answer.unwrap_or_else(|| self.began.elapsed());
        let status = self.status;
        let route = match &self.route {
            Some(route) => route.as_str(),
            None => "unknown",
        };
        self.service.metrics.count_request(route, status, time);

        // These variables' names are those of the line's fields.
        let request = self.id.as_str();
        let method = self.method.as_str();
        let ms = time.as_micros() as f64 / 1e3;
        let detail = self.problem.as_ref().map(|problem| problem.detail.as_str());
        if status >= 500 {
            tracing::warn!(request, method, route, status, ms, detail, "request");
        } else if status >= 400 || Access::guards(route) {
            tracing::info!(request, method, route, status, ms, detail, "request");
        } else {
            // Probes and the page's files would drown the rest.
            tracing::debug!(request, method, route, status, ms, "request");
        }
    }
}

/// The middleware around every route, and around the answers to paths that are no route.
pub async fn observe(
    State(service): State<Arc<Service>>,
    mut request: Request,
    next: Next,
) -> Response {
    let mut log = RequestLog {
        service: service.clone(),
        id: RequestId::of(request.headers()),
        method: request.method().clone(),
        route: request.extensions().get().cloned(),
        began: Instant::now(),
        time_to_answer: None,
        status: CLIENT_LEFT,
        problem: None,
    };

    let mut response = match check_allowed(&service, &request) {
        Ok(()) => {
            request.extensions_mut().insert(log.id.clone());
            next.run(request).await
        }
        Err(problem) => problem.into_response(),
    };
    log.time_to_answer = Some(log.began.elapsed());
    log.status = response.status().as_u16();
    log.problem = response.extensions_mut().remove();

    let headers = response.headers_mut();
    if let Ok(id) = HeaderValue::from_str(log.id.as_str()) {
        headers.insert(ID_HEADER, id);
    }
    // Answers hold users' text, which no browser may take for a page.
    let nosniff = HeaderValue::from_static("nosniff");
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, nosniff);

    match streamed_length(&response) {
        Some(length) if log.method != Method::HEAD => response.map(|body| {
            Body::from_stream(LoggedBody {
                chunks: body.into_data_stream(),
                length,
                sent: 0,
                log: Some(log),
            })
        }),
        Some(_) | None => response,
    }
}

/// The probes, the metrics and the page are open to all, even past the limit on connections.
fn check_allowed(service: &Service, request: &Request) -> Result<(), Problem> {
    if !Access::guards(request.uri().path()) {
        return Ok(());
    }
    service.access.check(request.headers())?;
    if request.extensions().get::<ExcessConnection>().is_some() {
        return Err(Problem::unavailable(format!(
            "the server has its limit of {} connections (--max-connections): try again shortly, \
             or try another replica",
            service.connections.most
        )));
    }
    Ok(())
}

/// The length of a body that comes piece by piece, and so may break off.
fn streamed_length(response: &Response) -> Option<u64> {
    if response.body().size_hint().exact().is_some() {
        return None;
    }
    let length = response.headers().get(header::CONTENT_LENGTH)?;
    length.to_str().ok()?.parse().ok()
}

/// A body that holds back its request's log line until it is known to be whole or broken.
struct LoggedBody {
    chunks: BodyDataStream,
    length: u64,
    /// The bytes that the connection has taken.
    sent: u64,
    /// `None` once it has been written.
    log: Option<RequestLog>,
}

impl LoggedBody {
    fn log_as_broken(&mut self, cause: BrokenBy, why: &str) {
        let Some(mut log) = self.log.take() else {
            return;
        };
        log.service.metrics.count_broken_answer(cause);
        log.status = match cause {
            BrokenBy::Client => CLIENT_LEFT,
            BrokenBy::Server => StatusCode::INTERNAL_SERVER_ERROR.as_u16(),
        };
        log.problem = Some(Problem::internal(format!(
            "the answer broke off after {} of {} bytes: {why}",
            self.sent, self.length
        )));
    }
}

impl Stream for LoggedBody {
    type Item = Result<Bytes, axum::Error>;

    fn poll_next(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let chunk = ready!(self.chunks.poll_next_unpin(task));
        match &chunk {
            Some(Ok(bytes)) => self.sent += bytes.len() as u64,
            Some(Err(error)) => self.log_as_broken(BrokenBy::Server, &error.to_string()),
            None => {}
        }
        if self.sent >= self.length {
            self.log = None;
        }
        Poll::Ready(chunk)
    }
}

impl Drop for LoggedBody {
    fn drop(&mut self) {
        if self.sent < self.length {
            self.log_as_broken(BrokenBy::Client, "the client left, or stopped reading");
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn whatever_id_is_sent_the_one_that_is_logged_needs_no_escaping(
            sent in "[a-z0-9:._-]{0,140}[\"\\\\\t é]?",
        ) {
            let value = HeaderValue::from_bytes(sent.as_bytes()).unwrap();
            let RequestId(id) = RequestId::of(&HeaderMap::from_iter([(ID_HEADER, value)]));
            prop_assert!(!id.is_empty() && id.len() <= LONGEST_ID);
            prop_assert_eq!(id.escape_default().to_string(), id);
        }
    }
}
