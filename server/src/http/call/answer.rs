//! A converted signal on its way to the client or into the job store.

use std::fs::File;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::{HeaderName, HeaderValue, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use polyrate::Backend;
use polyrate_convert::Summary;
use polyrate_jobs::{ChunkStream, JobOutcome, Payload};

use super::download;
use super::notes::{self, NOTES_HEADER};
use crate::http::service::{Reservation, Service, TimedStage};

/// A header that tells the client about its output.
pub struct SignalHeader {
    pub name: &'static str,
    /// For the OpenAPI document.
    pub description: &'static str,
    pub is_always_sent: bool,
    value: fn(&Summary) -> Option<String>,
}

/// The headers of an answer, other than its type and its length.
pub const SIGNAL_HEADERS: &[SignalHeader] = &[
    SignalHeader {
        name: "Polyrate-Backend",
        description: "What ran: `cpu` or `gpu`.",
        is_always_sent: true,
        value: |summary| Some(summary.backend.to_string()),
    },
    SignalHeader {
        name: "Polyrate-Rate",
        description: "The output's rate in hertz, where known.",
        is_always_sent: false,
        value: |summary| Some(summary.rate?.to_string()),
    },
    SignalHeader {
        name: "Polyrate-Dtype",
        description: "The type of the output's samples, unless a batch has several.",
        is_always_sent: false,
        value: |summary| Some(summary.type_name()?.into()),
    },
    SignalHeader {
        name: "Polyrate-Clipped",
        description: "How many samples were past the range of an integer output.",
        is_always_sent: true,
        value: |summary| Some(summary.clipped.to_string()),
    },
    SignalHeader {
        name: NOTES_HEADER,
        description: "What the user should know about the output, as a JSON array of sentences.",
        is_always_sent: false,
        value: |summary| notes::header_value(&summary.notes),
    },
    SignalHeader {
        name: "Server-Timing",
        description: "The milliseconds of `decode`, `compute` and `encode`.",
        is_always_sent: true,
        value: |summary| Some(server_timing(summary)),
    },
];

/// The time that each stage of a conversion took.
pub fn stage_times(summary: &Summary) -> [(TimedStage, Duration); 3] {
    [
        (TimedStage::Decode, summary.decode),
        (TimedStage::Compute, summary.compute),
        (TimedStage::Encode, summary.encode),
    ]
}

fn server_timing(summary: &Summary) -> String {
    let entries = stage_times(summary).map(|(stage, time)| {
        let milliseconds = time.as_secs_f64() * 1e3;
        format!("{};dur={milliseconds:.3}", stage.name())
    });
    entries.join(", ")
}

/// Adds to `total` the backend, the clipping and the times in the `headers` of a stored answer.
pub fn add_stored_run(total: &mut Summary, headers: &[(String, String)]) {
    for (name, value) in headers {
        match name.as_str() {
            "polyrate-backend" if value == Backend::Gpu.name() => total.backend = Backend::Gpu,
            "polyrate-clipped" => {
                let clipped = value.parse().unwrap_or_default();
                total.clipped = total.clipped.saturating_add(clipped);
            }
            "server-timing" => {
                let stages = [&mut total.decode, &mut total.compute, &mut total.encode];
                for (stage, entry) in stages.into_iter().zip(value.split(", ")) {
                    let (_, text) = entry.split_once("dur=").unwrap_or_default();
                    let milliseconds: f64 = text.parse().unwrap_or_default();
                    let time = Duration::try_from_secs_f64(milliseconds / 1e3);
                    *stage = stage.saturating_add(time.unwrap_or_default());
                }
            }
            _ => {}
        }
    }
}

/// The headers as a job stores them, with names in lower case.
fn headers_of(summary: &Summary) -> Vec<(String, String)> {
    let mut content_type = summary.media_type.to_owned();
    if content_type.starts_with("text/") {
        content_type.push_str("; charset=utf-8");
    }

    let mut headers = vec![(header::CONTENT_TYPE.to_string(), content_type)];
    for header in SIGNAL_HEADERS {
        if let Some(value) = (header.value)(summary) {
            headers.push((header.name.to_ascii_lowercase(), value));
        }
    }
    headers
}

/// A finished call. It keeps its memory or disk reserved for as long as any of its bytes live.
pub struct CallAnswer {
    headers: Vec<(String, String)>,
    bytes: u64,
    body: AnswerBody,
}

enum AnswerBody {
    Memory(Vec<Bytes>),
    File { file: Arc<File>, disk: Reservation },
}

/// A chunk that keeps its answer's memory reserved. The connection holds chunks until a slow client
/// has read them, which is long after the body has given out its last.
struct ReservedChunk {
    chunk: Bytes,
    _memory: Arc<Reservation>,
}

impl AsRef<[u8]> for ReservedChunk {
    fn as_ref(&self) -> &[u8] {
        &self.chunk
    }
}

impl CallAnswer {
    /// An output in memory. Of the work's `memory`, it keeps only what the output takes.
    pub fn in_memory(chunks: Vec<Bytes>, summary: &Summary, mut memory: Reservation) -> Self {
        memory.shrink_to(summary.bytes);
        let memory = Arc::new(memory);
        let reserve = |chunk| {
            let _memory = memory.clone();
            Bytes::from_owner(ReservedChunk { chunk, _memory })
        };
        let body = AnswerBody::Memory(chunks.into_iter().map(reserve).collect());
        Self::new(body, summary)
    }

    /// An output in a temporary file.
    pub fn in_file(file: File, summary: &Summary, disk: Reservation) -> Self {
        let file = Arc::new(file);
        Self::new(AnswerBody::File { file, disk }, summary)
    }

    fn new(body: AnswerBody, summary: &Summary) -> Self {
        Self {
            headers: headers_of(summary),
            bytes: summary.bytes,
            body,
        }
    }

    /// The same answer with one more header.
    pub fn with_header(mut self, name: &str, value: String) -> Self {
        self.headers.push((name.to_ascii_lowercase(), value));
        self
    }

    /// The answer as a job stores it. Keep `self` until it is stored, for its reservation.
    pub fn job_outcome(&self) -> JobOutcome {
        let mut body = Payload::default();
        match &self.body {
            AnswerBody::Memory(chunks) => {
                for chunk in chunks {
                    body = body.followed_by(chunk.clone());
                }
            }
            AnswerBody::File { file, .. } => body = Payload::file(file.clone(), self.bytes),
        }
        let headers = self.headers.clone();
        JobOutcome::Done { headers, body }
    }
}

/// The HTTP answer that carries a converted signal, straight from a call or from a job.
pub struct SignalResponse {
    pub headers: Vec<(String, String)>,
    /// The length of the body.
    pub bytes: u64,
    pub body: ChunkStream,
}

impl SignalResponse {
    /// The answer to a direct call.
    pub fn of(answer: CallAnswer, service: Arc<Service>) -> Self {
        let body = match answer.body {
            AnswerBody::Memory(chunks) => download::from_memory(service, chunks),
            AnswerBody::File { file, disk } => {
                download::from_file(Payload::file(file, answer.bytes), disk)
            }
        };
        Self {
            headers: answer.headers,
            bytes: answer.bytes,
            body,
        }
    }
}

impl IntoResponse for SignalResponse {
    fn into_response(self) -> Response {
        let mut response = Response::new(Body::from_stream(self.body));
        let headers = response.headers_mut();
        for (name, value) in self.headers {
            // Those of a job come from the store, where anything may have happened to them.
            if let Ok(name) = HeaderName::try_from(name)
                && let Ok(value) = HeaderValue::try_from(value)
            {
                headers.append(name, value);
            }
        }
        // The length is always stated, so an answer that breaks off never looks whole.
        headers.insert(header::CONTENT_LENGTH, self.bytes.into());
        response
    }
}
