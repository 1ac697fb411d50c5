//! What the OpenAPI document says of jobs whose data lies in an object store.

use super::openapi::{
    HeaderObject, MediaTypeObject, ParameterLocation, ParameterObject, RequestBodyObject,
    ResponseObject, SchemaSet, plain_schema,
};
use super::signal::{self, FileContent};
use crate::http::reference::{DESTINATION, FAILED_HEADER, REPORT_MEDIA_TYPE, SOURCE};

/// `source` and `destination`.
pub fn parameters() -> [ParameterObject; 2] {
    let place = |name, description| ParameterObject {
        description: Some(description),
        ..ParameterObject::new(name, ParameterLocation::Query, plain_schema::<String>())
    };
    [
        place(
            SOURCE,
            "In place of a body: `s3://bucket/key`, or a prefix that ends in `/`. It must lie \
             below the server's `--storage`.",
        ),
        place(
            DESTINATION,
            "The object or prefix that `source` is converted into, also below `--storage`.",
        ),
    ]
}

/// The body of a job: a signal, unless it has `source`.
pub fn describe_input(schemas: &mut SchemaSet) -> RequestBodyObject {
    let mut body = signal::describe_input(schemas);
    body.required = false;
    body.description += " It is needed unless there is `source`, and then it is refused.";
    body
}

/// Adds the report to the forms of a job's result.
pub fn describe_report(response: &mut ResponseObject, schemas: &mut SchemaSet) {
    let schema = schemas.of::<FileContent>();
    let report = MediaTypeObject { schema };
    response.content.insert(REPORT_MEDIA_TYPE, report);

    let failed = HeaderObject {
        required: false,
        ..HeaderObject::required("Of a report: how many objects failed.")
    };
    response.headers.insert(FAILED_HEADER, failed);
}
