//! Errors as RFC 9457 problem documents, and the status that each kind of error gets.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use polyrate_convert::ErrorKind;
use polyrate_jobs::{JobFailure, StoreError};
use schemars::JsonSchema;
use serde::Serialize;

use super::json;

/// The media type of a problem document.
pub const MEDIA_TYPE: &str = "application/problem+json";

/// The `Retry-After` of a refusal that is temporary.
const RETRY_AFTER_SECONDS: u16 = 1;

/// An error's status, and its cause and remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{detail}")]
pub struct Problem {
    pub status: StatusCode,
    pub detail: String,
    /// What the work lacks, if that is why it was refused.
    pub shortage: Option<Shortage>,
}

/// What work may lack for now, and a job can wait for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortage {
    Memory,
    Threads,
    /// The server's own limit on temporary files.
    TemporaryFiles,
    /// `TMPDIR` is full, or cannot be written.
    TemporaryFolder,
    /// It is full, or does not take the result.
    JobStore,
    /// Whatever the shares of a job over a prefix wait for, which the detail says.
    OfShares,
}

/// An error, in the form of RFC 9457.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Problem")]
pub struct ProblemDocument<'a> {
    /// What is at fault, what was found and what would work.
    detail: &'a str,
    /// The answer's HTTP status.
    #[schemars(range(min = 400, max = 599))]
    status: u16,
    /// The name of that status.
    title: &'static str,
    /// Always `about:blank`: the status tells the kind of problem.
    r#type: &'static str,
}

impl Problem {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self {
            status,
            detail: detail.into(),
            shortage: None,
        }
    }

    #[must_use]
    pub fn for_want_of(self, shortage: Shortage) -> Self {
        Self {
            shortage: Some(shortage),
            ..self
        }
    }

    pub fn bad_request(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, detail)
    }

    pub fn too_large(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, detail)
    }

    pub fn unprocessable(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, detail)
    }

    pub fn internal(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, detail)
    }

    pub fn unavailable(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, detail)
    }
}

/// Whether a request that was refused with `status` may well succeed later.
pub fn is_temporary(status: StatusCode) -> bool {
    status == StatusCode::TOO_MANY_REQUESTS || status == StatusCode::SERVICE_UNAVAILABLE
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let body = json::body(&ProblemDocument {
            detail: &self.detail,
            status: self.status.as_u16(),
            title: self.status.canonical_reason().unwrap_or("Error"),
            r#type: "about:blank",
        });
        let content_type = [(header::CONTENT_TYPE, MEDIA_TYPE)];
        let mut response = (self.status, content_type, body).into_response();

        let headers = response.headers_mut();
        if is_temporary(self.status) {
            headers.insert(header::RETRY_AFTER, RETRY_AFTER_SECONDS.into());
        }
        if self.status == StatusCode::UNAUTHORIZED {
            headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }

        // For the request's log line.
        response.extensions_mut().insert(self);
        response
    }
}

impl From<polyrate_convert::Error> for Problem {
    fn from(error: polyrate_convert::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Parameter => StatusCode::BAD_REQUEST,
            // A missing GPU will not turn up, so clients should not wait for one.
            ErrorKind::Input | ErrorKind::Unavailable => StatusCode::UNPROCESSABLE_ENTITY,
            ErrorKind::Unsupported => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            ErrorKind::Limit => StatusCode::PAYLOAD_TOO_LARGE,
            ErrorKind::Device | ErrorKind::Cancelled => StatusCode::SERVICE_UNAVAILABLE,
            ErrorKind::Io(_) => {
                return Self::unavailable(format!(
                    "the server cannot use a temporary file ({error}): free space in its TMPDIR, \
                     or send smaller pieces"
                ))
                .for_want_of(Shortage::TemporaryFolder);
            }
        };
        Self::new(status, error.to_string())
    }
}

impl From<polyrate::Error> for Problem {
    fn from(error: polyrate::Error) -> Self {
        polyrate_convert::Error::from(error).into()
    }
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Self {
        polyrate_convert::Error::from(error).into()
    }
}

/// A task that panicked.
impl From<tokio::task::JoinError> for Problem {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::internal(format!("polyrate has a bug, please report it: {error}"))
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        let status = match error {
            StoreError::KeyReused => StatusCode::UNPROCESSABLE_ENTITY,
            // Such a job would not fit even in an empty store.
            StoreError::Full { needed, quota, .. } if needed > quota => {
                StatusCode::PAYLOAD_TOO_LARGE
            }
            StoreError::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            StoreError::Full { .. } => StatusCode::TOO_MANY_REQUESTS,
            StoreError::Damaged(_) => StatusCode::INTERNAL_SERVER_ERROR,
            StoreError::NoRoom(_)
            | StoreError::Unavailable(_)
            | StoreError::Newer(_)
            | StoreError::Settings(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self::new(status, error.to_string())
    }
}

impl From<JobFailure> for Problem {
    fn from(failure: JobFailure) -> Self {
        match StatusCode::from_u16(failure.status) {
            Ok(status) => Self::new(status, failure.detail),
            Err(_) => Self::internal(failure.detail),
        }
    }
}

impl From<Problem> for JobFailure {
    fn from(problem: Problem) -> Self {
        Self {
            status: problem.status.as_u16(),
            detail: problem.detail,
        }
    }
}
