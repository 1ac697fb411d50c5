//! Describes the bodies that hold a signal, in every format of the table.
//!
//! These bodies are read and written by `polyrate_convert`, which is much faster at it than serde.
//! So the types here are never sent. They only give the schemas, and a test holds real answers
//! against them.

use polyrate_convert::{Archive, Format, InputFormat};
use schemars::{JsonSchema, Schema};
use serde_json::{Value, json};

use super::openapi::{
    ContentMap, HeaderObject, MediaTypeObject, RequestBodyObject, ResponseObject, SchemaSet,
};
use super::reply::DocumentedReply;
use crate::http::call::{SIGNAL_HEADERS, SignalResponse};
use crate::http::json::MEDIA_TYPE as JSON_MEDIA_TYPE;

/// What any route that reads a signal may refuse with.
pub const REFUSALS: &[u16] = &[400, 408, 413, 415, 422, 429, 503];

/// An object with the samples in `data`, and parameters in its other fields. The samples may also
/// be sent by themselves, as an array or as one number.
#[derive(JsonSchema)]
#[schemars(rename = "Signal", transform = allow_bare_samples)]
#[schemars(example = json!({ "data": [0, 1, 0, -1] }))]
#[expect(dead_code, reason = "it only gives a schema")]
struct JsonInput {
    /// Numbers, nested for more axes. `null` is NaN.
    data: Vec<Value>,
}

/// Lets an object's schema take arrays and numbers too, without a `oneOf`. Where a request's body
/// is one with an array in it, openapi-python-client makes a client that cannot send any body.
fn allow_bare_samples(schema: &mut Schema) {
    schema.remove("type");
    schema.insert(
        "not".into(),
        json!({ "type": ["string", "boolean", "null"] }),
    );
    schema.insert("additionalProperties".into(), json!({}));
}

/// A converted signal. It can be sent again as it is.
#[derive(JsonSchema)]
#[schemars(rename = "Output")]
#[expect(dead_code, reason = "it only gives a schema")]
struct JsonOutput {
    /// Numbers, nested for more axes. `null` is NaN.
    data: Vec<SampleOrRow>,
    /// The length of each axis.
    shape: Vec<usize>,
    /// The type of the samples.
    dtype: String,
    /// The output's rate in hertz, where known.
    rate: Option<f64>,
}

// Not recursive, since generators of clients seldom cope with a list that holds itself.
#[derive(JsonSchema)]
#[schemars(inline, untagged)]
#[expect(dead_code, reason = "it only gives a schema")]
enum SampleOrRow {
    Sample(Option<f64>),
    Row(Vec<Value>),
}

#[derive(JsonSchema)]
#[schemars(inline)]
#[expect(dead_code, reason = "it only gives a schema")]
struct MultipartInput {
    /// The signal.
    data: FileContent,
    /// A filter's taps.
    #[schemars(with = "FileContent", skip_serializing_if = "Option::is_none")]
    taps: Option<FileContent>,
}

#[derive(JsonSchema)]
#[schemars(inline, extend("format" = "binary"))]
#[expect(dead_code, reason = "it only gives a schema")]
pub struct FileContent(String);

/// Every format that is written, as opaque bytes, but JSON with `json_schema`.
fn content_in_every_format(json_schema: Schema, schemas: &mut SchemaSet) -> ContentMap {
    let formats = Format::ALL.iter().map(|format| format.media_types()[0]);
    let archives = Archive::all().map(Archive::media_type);

    let mut content = ContentMap::new();
    for media_type in formats.chain(archives) {
        let schema = if media_type == JSON_MEDIA_TYPE {
            json_schema.clone()
        } else {
            schemas.of::<FileContent>()
        };
        content.insert(media_type, MediaTypeObject { schema });
    }
    content
}

/// The body of a request that holds a signal.
pub fn describe_input(schemas: &mut SchemaSet) -> RequestBodyObject {
    let mut content = content_in_every_format(schemas.of::<JsonInput>(), schemas);
    let schema = schemas.of::<MultipartInput>();
    content.insert("multipart/form-data", MediaTypeObject { schema });

    let formats: Vec<_> = InputFormat::all()
        .filter(|format| !format.is_pair())
        .map(InputFormat::name)
        .collect();
    let description = format!(
        "The signal, in one of the formats {}. Its media type does not decide how it is read.",
        formats.join(", ")
    );
    RequestBodyObject {
        required: true,
        description,
        content,
    }
}

impl DocumentedReply for SignalResponse {
    fn describe(schemas: &mut SchemaSet) -> ResponseObject {
        let mut response = ResponseObject {
            content: content_in_every_format(schemas.of::<JsonOutput>(), schemas),
            ..ResponseObject::default()
        };
        for header in SIGNAL_HEADERS {
            let description = HeaderObject {
                required: header.is_always_sent,
                ..HeaderObject::required(header.description)
            };
            response.headers.insert(header.name, description);
        }
        response
    }
}
