//! The OpenAPI document. Operations, parameters and media types come from the tables that the
//! server itself reads.

use polyrate_core::{Kind, Op, Parameter};
use serde_json::{Map, Value, json};

use super::access::Access;
use super::{jobs, metrics, problem};
use polyrate_convert::{self as convert, Archive, Format};

fn reference(name: &str) -> Value {
    json!({ "$ref": format!("#/components/schemas/{name}") })
}

/// An object that always has all of `properties`.
fn object(properties: Value) -> Value {
    let required: Vec<_> = properties
        .as_object()
        .into_iter()
        .flat_map(Map::keys)
        .collect();
    json!({ "type": "object", "required": required, "properties": properties })
}

fn typed(kind: impl Into<Value>, description: &str) -> Value {
    json!({ "type": kind.into(), "description": description })
}

fn list(items: Value) -> Value {
    json!({ "type": "array", "items": items })
}

fn query(parameter: &Parameter) -> Value {
    let schema = match parameter.kind {
        Kind::Count => json!({ "type": "integer", "minimum": 0 }),
        Kind::Integer => json!({ "type": "integer" }),
        Kind::Number => json!({ "type": "number" }),
        Kind::Numbers => list(json!({ "type": "number" })),
        Kind::Flag => json!({ "type": "boolean" }),
        Kind::Choice(words) => json!({ "type": "string", "enum": words }),
        Kind::Text => json!({ "type": "string" }),
    };
    json!({ "name": parameter.name, "in": "query", "description": parameter.help.trim(), "explode": false, "schema": schema })
}

/// `op`, and the parameters of every operation.
fn any_operation() -> Vec<Value> {
    let names: Vec<_> = Op::ALL.iter().map(|op| op.name()).collect();
    let mut all = vec![
        json!({ "name": "op", "in": "query", "required": true, "schema": { "type": "string", "enum": names } }),
    ];
    for parameter in Op::ALL
        .iter()
        .flat_map(|&op| convert::parameters(op))
        .map(query)
    {
        if !all.contains(&parameter) {
            all.push(parameter);
        }
    }
    all
}

fn media_types(json_schema: &str) -> Map<String, Value> {
    let formats = Format::ALL.iter().map(|format| format.media_types()[0]);
    let bytes = json!({ "schema": { "type": "string", "format": "binary" } });
    let all = formats.chain([Archive::Npz, Archive::Tar].map(Archive::media_type));
    let mut content: Map<_, _> = all
        .map(|media_type| (media_type.into(), bytes.clone()))
        .collect();
    content["application/json"] = json!({ "schema": reference(json_schema) });
    content
}

fn signal_in() -> Value {
    let mut content = media_types("Signal");
    let file = json!({ "type": "string", "format": "binary" });
    let parts = json!({ "type": "object", "required": ["data"], "properties": { "data": file, "taps": file } });
    content.insert("multipart/form-data".into(), json!({ "schema": parts }));
    let description = "The signal. Its format is told from its content; FLAC, MP3, Ogg Vorbis and AIFF are read too.";
    json!({ "required": true, "description": description, "content": content })
}

fn header(description: &str, required: bool) -> Value {
    json!({ "description": description, "required": required, "schema": { "type": "string" } })
}

fn signal_out() -> Value {
    let headers = json!({
        "Polyrate-Backend": header("What ran: `cpu` or `gpu`.", true),
        "Polyrate-Rate": header("The output's rate in hertz, where known.", false),
        "Polyrate-Dtype": header("The type of the output's samples, unless a batch has several.", false),
        "Polyrate-Clipped": header("How many samples were past the range of an integer output.", true),
        "Server-Timing": header("The milliseconds of `decode`, `compute` and `encode`.", true),
    });
    json!({ "description": "The output.", "headers": headers, "content": media_types("Output") })
}

fn answer(description: &str, media_type: &str, schema: Value) -> Value {
    json!({ "description": description, "content": { media_type: { "schema": schema } } })
}

fn refusal(status: u16) -> Value {
    let description = match status {
        400 => "A parameter is unknown, malformed, missing or contradicts another.",
        401 => "The key is missing or wrong.",
        403 => "The server has no key, and the request comes from another site's page.",
        404 => "There is no such job.",
        408 => "The upload stalled.",
        409 => "The job has not finished.",
        413 => "The request is past a limit.",
        415 => "The body's format is not supported.",
        422 => "The signal, the backend or the idempotency key does not suit the request.",
        429 => "The server is busy.",
        500 => "The job's data is damaged, or its server or GPU failed while running it.",
        _ => "The server, its GPU or its job store cannot work just now.",
    };
    let mut refusal = answer(description, problem::MEDIA_TYPE, reference("Problem"));
    if matches!(status, 429 | 503) {
        refusal["headers"] =
            json!({ "Retry-After": header("The seconds to wait before trying again.", true) });
    }
    refusal
}

fn route(
    id: &str,
    summary: &str,
    parameters: Vec<Value>,
    (status, success): (u16, Value),
    refusals: &[u16],
) -> Value {
    let refer = |status: &u16| {
        (
            status.to_string(),
            json!({ "$ref": format!("#/components/responses/{status}") }),
        )
    };
    let responses: Map<_, _> = refusals
        .iter()
        .map(refer)
        .chain([(status.to_string(), success)])
        .collect();
    json!({ "operationId": id, "summary": summary, "parameters": parameters, "responses": responses })
}

fn paths() -> Map<String, Value> {
    const OF_A_CALL: &[u16] = &[400, 401, 403, 408, 413, 415, 422, 429, 503];
    const OF_A_JOB: &[u16] = &[401, 403, 404, 503];
    let mut paths = Map::new();
    let mut add = |method: &str, path: &str, mut route: Value| {
        if method == "post" {
            route["requestBody"] = signal_in();
        }
        if !path.starts_with("/v1/") {
            route["security"] = json!([]);
        }
        paths.entry(path).or_insert(json!({}))[method] = route;
    };
    let document = |description, name| {
        (
            200,
            answer(description, "application/json", reference(name)),
        )
    };
    let text = |description, media_type| {
        (
            200,
            answer(description, media_type, json!({ "type": "string" })),
        )
    };

    for &op in Op::ALL {
        let (parameters, summary) = (
            convert::parameters(op).map(query).collect(),
            crate::cli::files::describe(op).0,
        );
        add(
            "post",
            &format!("/v1/{op}"),
            route(
                op.name(),
                summary,
                parameters,
                (200, signal_out()),
                OF_A_CALL,
            ),
        );
    }

    let mut samples = query(&Parameter {
        name: "samples",
        kind: Kind::Count,
        ops: Op::ALL,
        help: "The input's length.",
    });
    samples["required"] = true.into();
    let (parameters, refusals) = (
        [vec![samples], any_operation()].concat(),
        [400, 401, 403, 413, 422, 429],
    );
    add(
        "get",
        "/v1/plan",
        route(
            "plan",
            "Plan an operation",
            parameters,
            document("The plan.", "Plan"),
            &refusals,
        ),
    );

    let schema = json!({ "type": "string", "minLength": 1, "maxLength": jobs::MAX_KEY_BYTES });
    let description = "Makes it safe to send the request again: the same key gives the same job.";
    let key = json!({ "name": "Idempotency-Key", "in": "header", "description": description, "schema": schema });
    let mut accepted = document("The job is safely stored.", "Job").1;
    accepted["headers"] = json!({ "Location": header("The job's path.", true) });
    let parameters = [any_operation(), vec![key]].concat();
    add(
        "post",
        "/v1/jobs",
        route(
            "submit_job",
            "Submit a job",
            parameters,
            (202, accepted),
            OF_A_CALL,
        ),
    );

    let id = || {
        vec![
            json!({ "name": "id", "in": "path", "required": true, "schema": { "type": "string" } }),
        ]
    };
    let removed = (204, json!({ "description": "The job is gone." }));
    let refusals = [OF_A_JOB, &[400, 409, 413, 415, 422, 500]].concat();
    add(
        "get",
        "/v1/jobs/{id}",
        route(
            "job",
            "See where a job stands",
            id(),
            document("The job.", "Job"),
            OF_A_JOB,
        ),
    );
    add(
        "delete",
        "/v1/jobs/{id}",
        route(
            "delete_job",
            "Cancel and remove a job",
            id(),
            removed,
            OF_A_JOB,
        ),
    );
    let summary = "Fetch the answer that the direct call gives";
    add(
        "get",
        "/v1/jobs/{id}/result",
        route("job_result", summary, id(), (200, signal_out()), &refusals),
    );

    let itself = (
        200,
        answer(
            "This document.",
            "application/json",
            json!({ "type": "object" }),
        ),
    );
    for (path, id, summary, success, refusals) in [
        (
            "/v1/devices",
            "devices",
            "List devices and limits",
            document("The server.", "Devices"),
            &[401, 403][..],
        ),
        (
            "/healthz",
            "health",
            "See whether the server is alive",
            text("It is.", "text/plain"),
            &[],
        ),
        (
            "/readyz",
            "readiness",
            "See whether the server can compute",
            text("It can.", "text/plain"),
            &[503],
        ),
        (
            "/metrics",
            "metrics",
            "Read the Prometheus metrics",
            text("The metrics.", metrics::MEDIA_TYPE),
            &[],
        ),
        (
            "/openapi.json",
            "openapi",
            "Read this document",
            itself,
            &[],
        ),
    ] {
        add(
            "get",
            path,
            route(id, summary, Vec::new(), success, refusals),
        );
    }
    paths
}

fn schemas() -> Value {
    let [text, integer, number, flag] =
        ["string", "integer", "number", "boolean"].map(|kind| json!({ "type": kind }));
    let samples = typed("array", "Numbers, nested for more axes. `null` is NaN.");
    let rate = typed(
        ["number", "null"],
        "The output's rate in hertz, where known.",
    );
    let mut response = object(
        json!({ "frequency": list(number.clone()), "gain_db": list(json!({ "type": ["number", "null"] })) }),
    );
    response["type"] = json!(["object", "null"]);
    response["description"] =
        "The gain at fractions of the lower Nyquist frequency. Null for a very long filter.".into();
    let adapter = object(
        json!({ "name": text, "api": text, "driver": text, "software": flag, "float64": flag }),
    );
    json!({
        "Signal": {
            "description": "The samples, or an object that has them in `data` and parameters in its other fields.",
            "oneOf": [samples, object(json!({ "data": samples })), typed("number", "Read as a CSV of one cell.")],
            "examples": [[0, 1, 0, -1]],
        },
        "Output": object(json!({ "data": samples, "shape": list(integer.clone()), "dtype": text, "rate": rate })),
        "Problem": object(json!({
            "type": text,
            "title": text,
            "status": integer,
            "detail": typed("string", "What is at fault, what was found and what would work."),
        })),
        "Job": object(json!({
            "id": text,
            "state": { "type": "string", "enum": ["queued", "running", "done", "failed"] },
            "progress": { "type": "number", "minimum": 0, "maximum": 1 },
            "error": typed(["string", "null"], "Why it failed."),
        })),
        "Plan": object(json!({
            "up": integer,
            "down": integer,
            "output_samples": integer,
            "rate": rate,
            "dtype": text,
            "reach": typed(["integer", "null"], "The input samples on each side that affect an output. Null if all do."),
            "multiply_adds": typed("number", "The estimate of the work that the server holds against its limit."),
            "stages": list(object(json!({ "kind": text, "up": integer, "down": integer, "taps_per_output": integer }))),
            "response": response,
        })),
        "Devices": object(json!({
            "version": text,
            "backend": text,
            "simd": text,
            "threads": integer,
            "adapters": list(adapter),
            "limits": object(json!({
                "max_body": integer,
                "max_output": integer,
                "max_work": number,
                "memory": integer,
                "job_quota": integer,
                "job_ttl": typed("number", "In seconds."),
            })),
        })),
    })
}

pub fn document(access: &Access) -> Value {
    let statuses = [400, 401, 403, 404, 408, 409, 413, 415, 422, 429, 500, 503];
    let responses: Map<_, _> = statuses
        .into_iter()
        .map(|status| (status.to_string(), refusal(status)))
        .collect();
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "polyrate",
            "version": env!("CARGO_PKG_VERSION"),
            "description": "Changes the sample rate of multichannel data.",
        },
        "security": if matches!(access, Access::Keys(_)) { json!([{ "key": [] }]) } else { json!([]) },
        "paths": paths(),
        "components": {
            "schemas": schemas(),
            "responses": responses,
            "securitySchemes": { "key": { "type": "http", "scheme": "bearer" } },
        },
    })
}
