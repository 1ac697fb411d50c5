//! Errors as RFC 9457 problem documents.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use polyrate_formats::ErrorKind;
use polyrate_jobs::Failure;
use serde_json::{Value, json};

pub const MEDIA_TYPE: &str = "application/problem+json";

/// An error's status, and its cause and remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{detail}")]
pub struct Problem {
    pub status: StatusCode,
    pub detail: String,
}

impl Problem {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self {
            status,
            detail: detail.into(),
        }
    }

    pub fn bad_request(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, detail)
    }

    pub fn too_large(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, detail)
    }

    pub fn unavailable(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, detail)
    }

    /// Whether the same request may well succeed later.
    pub fn is_passing(&self) -> bool {
        matches!(
            self.status,
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE
        )
    }

    fn to_json(&self) -> Value {
        let title = self.status.canonical_reason().unwrap_or("Error");
        json!({ "type": "about:blank", "title": title, "status": self.status.as_u16(), "detail": self.detail })
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let body = format!("{}\n", self.to_json());
        let mut response =
            (self.status, [(header::CONTENT_TYPE, MEDIA_TYPE)], body).into_response();
        if self.is_passing() {
            response
                .headers_mut()
                .insert(header::RETRY_AFTER, HeaderValue::from_static("1"));
        }
        if self.status == StatusCode::UNAUTHORIZED {
            response
                .headers_mut()
                .insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        // For the request's log line.
        response.extensions_mut().insert(self);
        response
    }
}

impl From<polyrate_formats::Error> for Problem {
    fn from(error: polyrate_formats::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Parameter => StatusCode::BAD_REQUEST,
            // A missing GPU will not turn up, so clients should not wait for one.
            ErrorKind::Input | ErrorKind::Unavailable => StatusCode::UNPROCESSABLE_ENTITY,
            ErrorKind::Unsupported => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            ErrorKind::Limit => StatusCode::PAYLOAD_TOO_LARGE,
            ErrorKind::Device | ErrorKind::Cancelled => StatusCode::SERVICE_UNAVAILABLE,
            ErrorKind::Io(_) => {
                return Self::unavailable(format!(
                    "the server cannot use a temporary file ({error}): free space in its TMPDIR, or send smaller pieces"
                ));
            }
        };
        Self::new(status, error.to_string())
    }
}

impl From<polyrate::Error> for Problem {
    fn from(error: polyrate::Error) -> Self {
        polyrate_formats::Error::from(error).into()
    }
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Self {
        polyrate_formats::Error::from(error).into()
    }
}

impl From<tokio::task::JoinError> for Problem {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            format!("polyrate has a bug, please report it: {error}"),
        )
    }
}

impl From<polyrate_jobs::Error> for Problem {
    fn from(error: polyrate_jobs::Error) -> Self {
        use polyrate_jobs::Error;
        let status = match error {
            Error::KeyReused => StatusCode::UNPROCESSABLE_ENTITY,
            Error::Full { needed, quota, .. } if needed > quota => StatusCode::PAYLOAD_TOO_LARGE,
            Error::Full { .. } => StatusCode::TOO_MANY_REQUESTS,
            Error::Damaged(_) => StatusCode::INTERNAL_SERVER_ERROR,
            Error::Unavailable(_) | Error::Newer(_) | Error::Settings(_) => {
                StatusCode::SERVICE_UNAVAILABLE
            }
        };
        Self::new(status, error.to_string())
    }
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Self {
        Self::new(
            StatusCode::from_u16(failure.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR),
            failure.detail,
        )
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self {
            status: problem.status.as_u16(),
            detail: problem.detail,
        }
    }
}
