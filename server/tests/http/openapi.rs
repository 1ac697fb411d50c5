//! Holds real answers against the OpenAPI document that the same server gives.

use std::collections::BTreeSet;

use boon::{Compiler, Schemas};
use serde_json::Value;

use crate::client::Reply;
use crate::harness::Server;
use crate::inputs::{SLOW, slow_input};

/// The name under which the validator knows the document. Nothing is fetched.
const DOCUMENT_URL: &str = "urn:polyrate:openapi";

/// Every JSON object in `value`, itself included.
fn objects_in(value: &Value) -> Vec<&Value> {
    match value {
        Value::Object(fields) => {
            let inner = fields.values().flat_map(objects_in);
            std::iter::once(value).chain(inner).collect()
        }
        Value::Array(items) => items.iter().flat_map(objects_in).collect(),
        Value::Null | Value::Bool(_) | Value::Number(_) | Value::String(_) => Vec::new(),
    }
}

/// Makes every schema refuse the fields that it does not name, unless it says otherwise. The served
/// ones allow them, so that clients survive a release that adds one.
fn forbid_unnamed_fields(value: &mut Value) {
    let Value::Object(fields) = value else {
        return;
    };
    for field in fields.values_mut() {
        forbid_unnamed_fields(field);
    }
    if fields.contains_key("properties") && !fields.contains_key("additionalProperties") {
        fields.insert("additionalProperties".into(), false.into());
    }
}

/// The served document, and which of its operations have had a success checked.
struct ApiContract {
    document: Value,
    succeeded: BTreeSet<String>,
}

impl ApiContract {
    fn of(server: &Server) -> Self {
        let mut document = server.get("/openapi.json").expect(200).json();
        forbid_unnamed_fields(&mut document["components"]["schemas"]);
        Self {
            document,
            succeeded: BTreeSet::new(),
        }
    }

    /// The id and the description of each method on each path.
    fn operations(&self) -> impl Iterator<Item = (&str, &Value)> {
        let objects = objects_in(&self.document["paths"]).into_iter();
        objects.filter_map(|object| Some((object["operationId"].as_str()?, object)))
    }

    /// What `value` refers to if it is a reference, else `value` itself.
    fn resolve<'a>(&'a self, value: &'a Value) -> &'a Value {
        let Some(target) = value["$ref"].as_str() else {
            return value;
        };
        let found = self.document.pointer(target.trim_start_matches('#'));
        found.unwrap_or_else(|| panic!("{target} does not exist"))
    }

    /// Whether `instance` meets `schema`, which may refer to the document's components.
    fn validate(&self, schema: &Value, instance: &Value) -> Result<(), String> {
        let mut root = schema.clone();
        root["components"] = self.document["components"].clone();

        let mut compiler = Compiler::new();
        let mut schemas = Schemas::new();
        compiler.add_resource(DOCUMENT_URL, root).unwrap();
        let index = compiler.compile(DOCUMENT_URL, &mut schemas).unwrap();
        let verdict = schemas.validate(instance, index);
        verdict.map_err(|error| format!("{error:#}"))
    }

    /// Asserts that `reply` has `status`, and is what the document promises for that.
    #[track_caller]
    fn check(&mut self, operation_id: &str, status: u16, reply: Reply) -> Reply {
        let reply = reply.expect(status);
        let found = self.operations().find(|(id, _)| *id == operation_id);
        let (_, operation) = found.expect("the operation is not documented");
        let response = self.resolve(&operation["responses"][status.to_string()]);
        assert!(response.is_object(), "{operation_id} has no {status}");

        check_headers(response, &reply);
        self.check_body(response, &reply);
        if status < 300 {
            self.succeeded.insert(operation_id.into());
        }
        reply
    }

    #[track_caller]
    fn check_body(&self, response: &Value, reply: &Reply) {
        let Some(content) = response["content"].as_object() else {
            assert!(reply.body.is_empty());
            return;
        };
        // A charset may follow the media type.
        let content_type = reply.header("content-type").unwrap();
        let found = content
            .iter()
            .find(|(media_type, _)| content_type.starts_with(*media_type));
        let (media_type, form) = found.expect("the media type is not documented");

        let instance = if media_type.ends_with("json") && reply.status != 206 {
            reply.json()
        } else {
            reply.text().into()
        };
        if let Err(fault) = self.validate(&form["schema"], &instance) {
            panic!("{fault}");
        }
    }
}

/// Every required header is there, and every one of polyrate's own is documented.
#[track_caller]
fn check_headers(response: &Value, reply: &Reply) {
    let mut documented = BTreeSet::new();
    if let Some(headers) = response["headers"].as_object() {
        for (name, header) in headers {
            let name = name.to_lowercase();
            if header["required"] == true {
                assert!(reply.header(&name).is_some(), "{name} is missing");
            }
            documented.insert(name);
        }
    }
    for (name, _) in &reply.headers {
        if name.starts_with("polyrate-") {
            assert!(documented.contains(name), "{name} is not documented");
        }
    }
}

#[test]
fn the_answers_of_every_route_are_as_documented() {
    let server = Server::start("--threads 1");
    let mut contract = ApiContract::of(&server);

    let body = serde_json::to_vec(&vec![1; 60]).unwrap();
    for (op, query) in [
        ("resample", "up=2&input_rate=0.5"),
        ("upfirdn", "taps=1,2,3&dtype=int16"),
        ("interp", "factor=2&format=csv"),
        ("decimate", "factor=4&format=npy"),
        ("upsample", "factor=3&format=wav&input_rate=8000"),
        ("downsample", "factor=7&format=raw"),
        ("fourier", "length=11"),
    ] {
        contract.check(op, 200, server.post(&format!("/v1/{op}?{query}"), &body));
    }

    // With a rate, without a reach, and without a response.
    for query in [
        "op=resample&rate=16000&input_rate=44100",
        "op=fourier&factor=2",
        "op=resample&up=2&window=hann&half_len=1000000",
    ] {
        let plan = server.get(&format!("/v1/plan?samples=100&{query}"));
        contract.check("plan", 200, plan);
    }

    for (operation_id, path) in [
        ("devices", "/v1/devices"),
        ("health", "/healthz"),
        ("readiness", "/readyz"),
        ("metrics", "/metrics"),
        ("openapi", "/openapi.json"),
    ] {
        contract.check(operation_id, 200, server.get(path));
    }

    check_jobs_in_every_state(&server, &mut contract);

    let documented = contract.operations().map(|(id, _)| id.to_owned());
    assert_eq!(contract.succeeded, documented.collect());
}

/// The server must have one thread, so that a slow job keeps the others queued.
fn check_jobs_in_every_state(server: &Server, contract: &mut ApiContract) {
    let mut submit = |query: &str, body: &[u8]| {
        let reply = server.post(&format!("/v1/jobs?op=resample&{query}"), body);
        contract.check("submit_job", 202, reply).accepted_job()
    };
    let slow = submit(SLOW, &slow_input());
    let sound = submit("up=2", b"[1, 2]");
    let failing = submit("up=2&nan=reject", b"[1, null]");

    let mut check_job = |job: &str, state, result_status| {
        server.wait_for(job, &[state]);
        contract.check("job", 200, server.get(job));
        let result = server.get(&format!("{job}/result"));
        contract.check("job_result", result_status, result);
    };
    check_job(&slow, "running", 409);
    check_job(&sound, "queued", 409);
    let deleted = server.delete(&slow);
    check_job(&sound, "done", 200);
    check_job(&failing, "failed", 422);

    for (range, status) in [("Range: bytes=1-", 206), ("Range: bytes=9999-", 416)] {
        let reply = server.request(&format!("GET {sound}/result"), &[range], b"");
        contract.check("job_result", status, reply);
    }
    contract.check("delete_job", 204, deleted);
    contract.check("delete_job", 404, server.delete(&slow));
    contract.check("job", 404, server.get(&slow));
}

#[test]
fn refusals_are_as_documented() {
    let server = Server::start("--max-body 1kB --job-quota 6kB");
    let mut contract = ApiContract::of(&server);
    let resample = |query, body: &[u8]| server.post(&format!("/v1/resample?{query}"), body);

    contract.check("resample", 400, resample("up=0", b"[1]"));
    contract.check("resample", 413, resample("up=2", &[b'1'; 2000]));
    contract.check("resample", 415, resample("up=2", &[1; 100]));
    contract.check("resample", 422, resample("up=2", b"[[1, 2], [3]]"));
    contract.check("plan", 400, server.get("/v1/plan"));

    let headers = ["Origin: https://site.example"];
    let from_another_site = server.request("GET /v1/devices", &headers, b"");
    contract.check("devices", 403, from_another_site);

    // The quota has room for one record.
    let submit = || server.post("/v1/jobs?op=upsample&factor=2", b"[1]");
    submit().expect(202);
    contract.check("submit_job", 429, submit());

    let locked = Server::start_with("", &[("POLYRATE_API_KEY", "key")]);
    let mut contract = ApiContract::of(&locked);
    contract.check("devices", 401, locked.get("/v1/devices"));
    assert!(contract.document["security"][0]["key"].is_array());
}

#[test]
fn json_signals_of_any_shape_meet_their_schemas_and_a_changed_one_does_not() {
    let server = Server::start("");
    let mut contract = ApiContract::of(&server);
    let input_schema = contract.document["components"]["schemas"]["Signal"].clone();
    let output_schema = contract.document["components"]["schemas"]["Output"].clone();

    for input in [
        "[]",
        "[1, null, 3]",
        "[[1, 2], [3, 4], [5, 6]]",
        "[[[1]], [[2]]]",
        r#"{"data": [1, 2], "input_rate": 0.25}"#,
    ] {
        let signal = serde_json::from_str(input).unwrap();
        assert_eq!(contract.validate(&input_schema, &signal), Ok(()));
        let reply = server.post("/v1/upsample?factor=2", input.as_bytes());
        let output = contract.check("upsample", 200, reply).json();
        assert_eq!(contract.validate(&input_schema, &output), Ok(()));

        for field in ["data", "shape", "dtype", "rate", "unnamed"] {
            let mut changed = output.clone();
            changed[field] = true.into();
            let verdict = contract.validate(&output_schema, &changed);
            assert!(verdict.is_err(), "{changed}");
        }
    }
}

#[test]
fn the_document_has_what_generators_of_clients_need() {
    let contract = ApiContract::of(&Server::start(""));
    let document = &contract.document;

    // Generated clients name their types after these.
    let schemas = document["components"]["schemas"].as_object().unwrap();
    let names: Vec<_> = schemas.keys().collect();
    let released = ["Devices", "Job", "Output", "Plan", "Problem", "Signal"];
    assert_eq!(names, released);

    let mut ids = BTreeSet::new();
    for (id, operation) in contract.operations() {
        assert!(!id.is_empty() && ids.insert(id), "{operation}");
        assert_ne!(operation["summary"], "", "{id}");
    }

    for object in objects_in(document) {
        assert!(contract.resolve(object).is_object());
        assert_ne!(object["description"], "", "{object}");
        if object["type"] == "array" {
            assert!(object["items"].is_object(), "{object}");
        }
    }
}
