//! Sends the stored answer of a job, whole or in part.

use std::ops::Range;

use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, TryStreamExt, stream};
use polyrate_jobs::{Id, JobStore, StoredAnswer};

use super::openapi::{
    HeaderObject, ParameterLocation, ParameterObject, ResponseObject, SchemaSet, plain_schema,
};
use super::range::RangeAnswer;
use super::reply::DocumentedReply;
use crate::http::call::SignalResponse;
use crate::http::problem::Problem;

/// What `/result` answers for a job that is done.
pub enum ResultResponse {
    Whole(SignalResponse),
    Part {
        response: SignalResponse,
        range: Range<u64>,
        /// The length of the whole.
        length: u64,
    },
    /// The range begins past the end.
    Unsatisfiable {
        length: u64,
    },
}

impl ResultResponse {
    /// The answer to a request with these `headers`. `None` if the job has gone.
    pub async fn read(
        store: &dyn JobStore,
        id: Id,
        headers: &HeaderMap,
    ) -> Result<Option<Self>, Problem> {
        let Some(whole) = store.answer(id).await? else {
            return Ok(None);
        };
        let length = whole.bytes;
        let range = match asked_range(headers, &whole) {
            RangeAnswer::Whole => return Ok(Some(Self::Whole(response_of(whole, length).await?))),
            RangeAnswer::Unsatisfiable => return Ok(Some(Self::Unsatisfiable { length })),
            RangeAnswer::Part(range) => range,
        };

        // The job may have been deleted meanwhile, and its key used for another.
        let part = store.answer_part(id, range.clone()).await?;
        let Some(part) = part.filter(|part| part.version == whole.version) else {
            return Ok(None);
        };
        Ok(Some(Self::Part {
            response: response_of(part, range.end - range.start).await?,
            range,
            length,
        }))
    }
}

/// The headers with which a part is asked for.
pub fn range_parameters() -> [ParameterObject; 2] {
    let parameter = |name, description| ParameterObject {
        description: Some(description),
        ..ParameterObject::new(name, ParameterLocation::Header, plain_schema::<String>())
    };
    [
        parameter("Range", "One range of bytes, such as `bytes=1000-`."),
        parameter(
            "If-Range",
            "The `ETag` of an earlier answer. Any other result is sent whole.",
        ),
    ]
}

fn entity_tag(answer: &StoredAnswer) -> String {
    format!("\"{}\"", answer.version)
}

fn asked_range(headers: &HeaderMap, answer: &StoredAnswer) -> RangeAnswer {
    let is_of_another = headers
        .get(header::IF_RANGE)
        .is_some_and(|tag| *tag != entity_tag(answer));
    if let Some(value) = headers.get(header::RANGE)
        && let Ok(value) = value.to_str()
        && !is_of_another
    {
        return RangeAnswer::to(value, answer.bytes);
    }
    RangeAnswer::Whole
}

/// `bytes` is the length of what `answer.body` gives.
async fn response_of(mut answer: StoredAnswer, bytes: u64) -> Result<SignalResponse, Problem> {
    let tag = entity_tag(&answer);
    let mut add = |name: HeaderName, value| answer.headers.push((name.to_string(), value));
    add(header::ETAG, tag);
    add(header::ACCEPT_RANGES, "bytes".into());

    // A fault in the first chunk can still be told as an error. A later one breaks the answer off.
    let first = answer.body.try_next().await?;
    Ok(SignalResponse {
        headers: answer.headers,
        bytes,
        body: stream::iter(first.map(Ok)).chain(answer.body).boxed(),
    })
}

impl IntoResponse for ResultResponse {
    fn into_response(self) -> Response {
        match self {
            Self::Whole(response) => response.into_response(),
            Self::Part {
                response,
                range,
                length,
            } => {
                let value = format!("bytes {}-{}/{length}", range.start, range.end - 1);
                let headers = [(header::CONTENT_RANGE, value)];
                (StatusCode::PARTIAL_CONTENT, headers, response).into_response()
            }
            Self::Unsatisfiable { length } => {
                let detail = format!(
                    "the result has {length} bytes, and `Range` names none of them: ask for an \
                     earlier one, or leave the header out"
                );
                let problem = Problem::new(StatusCode::RANGE_NOT_SATISFIABLE, detail);
                let headers = [(header::CONTENT_RANGE, format!("bytes */{length}"))];
                (headers, problem).into_response()
            }
        }
    }
}

impl DocumentedReply for ResultResponse {
    fn describe(schemas: &mut SchemaSet) -> ResponseObject {
        let mut response = SignalResponse::describe(schemas);
        let tag = HeaderObject::required("Names this result, for `If-Range`.");
        response.headers.insert("ETag", tag);
        response
    }
}
