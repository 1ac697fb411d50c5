//! Makes the OpenAPI document from the routes.

use std::collections::BTreeMap;

use axum::http::StatusCode;
use schemars::Schema;

use super::openapi::{
    ComponentsObject, HeaderObject, InfoObject, OpenApi, OperationObject, ResponseObject,
    ResponseOrReference, SchemaSet, SecurityRequirement, SecuritySchemeObject,
};
use super::route::Route;
use crate::http::problem::{self, ProblemDocument};
use crate::http::service::Access;

/// The name of the only security scheme.
const KEY_SCHEME: &str = "key";

/// What every route under the access rule may refuse with: for that rule, or for too many
/// connections.
const ACCESS_REFUSALS: [u16; 3] = [401, 403, 503];

/// Every status that a route may refuse with, and what it means.
const REFUSALS: &[(u16, &str)] = &[
    (
        400,
        "A parameter is unknown, malformed, missing or contradicts another.",
    ),
    (401, "The key is missing or wrong."),
    (
        403,
        "The server has no key, and the request comes from another site's page.",
    ),
    (404, "There is no such job."),
    (408, "The upload stalled."),
    (409, "The job has not finished."),
    (413, "The request is past a limit."),
    (415, "The body's format is not supported."),
    (416, "The range begins past the end of the result."),
    (
        422,
        "The signal, the backend or the idempotency key does not suit the request.",
    ),
    (429, "The server is busy."),
    (
        500,
        "The job's data is damaged, or its server or GPU failed while running it.",
    ),
    (
        503,
        "The server, its GPU or its job store cannot work just now.",
    ),
];

/// The document of a server with these routes, under this access rule.
pub fn describe(routes: Vec<Route>, access: &Access) -> OpenApi {
    let mut schemas = SchemaSet::new();

    let mut paths: BTreeMap<String, BTreeMap<_, _>> = BTreeMap::new();
    for route in routes {
        let methods = paths.entry(route.path.clone()).or_default();
        methods.insert(route.method, describe_route(route, &mut schemas));
    }

    let mut responses = BTreeMap::new();
    for &(status, description) in REFUSALS {
        responses.insert(status, describe_refusal(status, description, &mut schemas));
    }

    let bearer = SecuritySchemeObject {
        r#type: "http",
        scheme: "bearer",
    };
    let security = match access {
        Access::Keys(_) => vec![SecurityRequirement::from([(KEY_SCHEME, Vec::new())])],
        Access::Local | Access::Open => Vec::new(),
    };

    OpenApi {
        openapi: "3.1.0",
        info: InfoObject {
            title: "polyrate",
            version: env!("CARGO_PKG_VERSION"),
            description: "Changes the sample rate of multichannel data.",
        },
        security,
        paths,
        components: ComponentsObject {
            schemas: schemas.into_named(),
            responses,
            security_schemes: BTreeMap::from([(KEY_SCHEME, bearer)]),
        },
    }
}

fn describe_route(mut route: Route, schemas: &mut SchemaSet) -> OperationObject {
    let security = if Access::guards(&route.path) {
        route.refusals.extend(ACCESS_REFUSALS);
        None
    } else {
        // An empty list exempts the route from the document's own.
        Some(Vec::new())
    };

    let mut success = ResponseObject {
        description: route.success.description,
        ..(route.success.describe)(schemas)
    };
    (route.success.amend)(&mut success, schemas);
    let mut responses = BTreeMap::new();
    responses.insert(
        route.success.status.as_u16(),
        ResponseOrReference::Response(success),
    );
    if let Some(description) = route.success.partial {
        let mut partial = (route.success.describe)(schemas);
        (route.success.amend)(&mut partial, schemas);
        partial.description = description;
        // A part of a JSON text is not JSON.
        for form in partial.content.values_mut() {
            form.schema = Schema::default();
        }
        let range = HeaderObject::required("The bytes that are sent, and the length of the whole.");
        partial.headers.insert("Content-Range", range);
        responses.insert(
            StatusCode::PARTIAL_CONTENT.as_u16(),
            ResponseOrReference::Response(partial),
        );
    }
    for status in route.refusals {
        let target = format!("#/components/responses/{status}");
        responses.insert(status, ResponseOrReference::Reference { target });
    }

    OperationObject {
        operation_id: route.operation_id,
        summary: route.summary,
        parameters: route.parameters,
        request_body: route.describe_body.map(|describe| describe(schemas)),
        responses,
        security,
    }
}

fn describe_refusal(
    status: u16,
    description: &'static str,
    schemas: &mut SchemaSet,
) -> ResponseObject {
    let schema = schemas.of::<ProblemDocument>();
    let mut refusal = ResponseObject::with_body(problem::MEDIA_TYPE, schema);
    refusal.description = description;
    if StatusCode::from_u16(status).is_ok_and(problem::is_temporary) {
        let header = HeaderObject::required("The seconds to wait before trying again.");
        refusal.headers.insert("Retry-After", header);
    }
    refusal
}
