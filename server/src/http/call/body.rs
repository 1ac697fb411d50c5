//! Reads a request's body within the limits of size and time.

use std::time::Duration;

use axum::body::{Body, BodyDataStream};
use axum::http::StatusCode;
use bytes::Bytes;
use futures_util::StreamExt;
use hyper::body::Body as _;
use polyrate_convert::size::Size;
use tokio::time::{Instant, timeout_at};

use crate::http::problem::Problem;
use crate::http::service::ServerLimits;

/// An upload that is slower than this on average counts as stalled. Otherwise a byte now and then
/// would hold its memory for ever.
const SLOWEST_BYTES_PER_SECOND: f64 = 1024.0;

/// A body that is still to be read.
pub struct LimitedBody {
    chunks: BodyDataStream,
    /// Its `Content-Length`, unless it is chunked.
    pub length: Option<u64>,
    max_bytes: u64,
    stall_timeout: Duration,
    /// When the first chunk was asked for. Time spent waiting for memory is not the client's.
    began: Option<Instant>,
    received: u64,
}

impl LimitedBody {
    /// Refuses a body whose stated length is past the limit, before any of it is read.
    pub fn new(body: Body, limits: &ServerLimits) -> Result<Self, Problem> {
        let length = body.size_hint().exact();
        if length.is_some_and(|length| length > limits.max_body) {
            return Err(too_large(limits.max_body));
        }
        Ok(Self {
            chunks: body.into_data_stream(),
            length,
            max_bytes: limits.max_body,
            stall_timeout: limits.stall_timeout,
            began: None,
            received: 0,
        })
    }

    /// The next chunk, or `None` at the end.
    pub async fn next_chunk(&mut self) -> Result<Option<Bytes>, Problem> {
        let chunk = match timeout_at(self.deadline(), self.chunks.next()).await {
            Ok(Some(Ok(chunk))) => chunk,
            Ok(None) => return Ok(None),
            Ok(Some(Err(_))) => return Err(broke_off(self.received)),
            Err(_) => return Err(stalled(self.received)),
        };
        self.received += chunk.len() as u64;
        if self.received > self.max_bytes {
            return Err(too_large(self.max_bytes));
        }
        Ok(Some(chunk))
    }

    /// When the next chunk is overdue. That is sooner for an upload that has fallen behind the
    /// slowest pace.
    fn deadline(&mut self) -> Instant {
        let now = Instant::now();
        let began = *self.began.get_or_insert(now);
        let earned = Duration::from_secs_f64(self.received as f64 / SLOWEST_BYTES_PER_SECOND);
        (began + earned).min(now) + self.stall_timeout
    }
}

fn too_large(max_bytes: u64) -> Problem {
    Problem::too_large(format!(
        "the body is past the limit of {} (--max-body): send it in pieces, or raise the limit",
        Size(max_bytes)
    ))
}

fn broke_off(received: u64) -> Problem {
    Problem::bad_request(format!(
        "the body broke off after {received} bytes: send as many as Content-Length or the chunk \
         sizes say"
    ))
}

fn stalled(received: u64) -> Problem {
    let detail = format!(
        "the upload stalled after {received} bytes (--stall-timeout): send it again, without pauses"
    );
    Problem::new(StatusCode::REQUEST_TIMEOUT, detail)
}
