//! What a handler may answer with. The type that is sent is also the type that describes itself, so
//! the OpenAPI document cannot drift from the answers.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use schemars::JsonSchema;
use serde::Serialize;

use super::openapi::{ResponseObject, SchemaSet};
use crate::http::json;

/// A successful answer.
pub trait DocumentedReply: IntoResponse + 'static {
    /// The status that it is sent with. The route sets it.
    const STATUS: StatusCode = StatusCode::OK;

    /// Its headers and its body.
    fn describe(schemas: &mut SchemaSet) -> ResponseObject;
}

/// A JSON document.
pub struct Json<T>(pub T);

impl<T: Serialize + JsonSchema> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        let content_type = [(header::CONTENT_TYPE, json::MEDIA_TYPE)];
        (content_type, json::body(&self.0)).into_response()
    }
}

impl<T: Serialize + JsonSchema + 'static> DocumentedReply for Json<T> {
    fn describe(schemas: &mut SchemaSet) -> ResponseObject {
        ResponseObject::with_body(json::MEDIA_TYPE, schemas.of::<T>())
    }
}

/// Plain text.
impl DocumentedReply for &'static str {
    fn describe(schemas: &mut SchemaSet) -> ResponseObject {
        ResponseObject::with_body("text/plain", schemas.of::<String>())
    }
}

/// No body.
impl DocumentedReply for () {
    const STATUS: StatusCode = StatusCode::NO_CONTENT;

    fn describe(_: &mut SchemaSet) -> ResponseObject {
        ResponseObject::default()
    }
}
