//! The routes under `/v1/jobs`.

use std::sync::Arc;

use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use polyrate_jobs::{Id, JobState, JobStatus, NewJob};
use schemars::JsonSchema;
use serde::Serialize;

use super::observe::RequestId;
use super::openapi::{
    HeaderObject, ParameterLocation, ParameterObject, ResponseObject, SchemaSet, plain_schema,
};
use super::reply::{DocumentedReply, Json};
use super::result::{ResultResponse, range_parameters};
use super::route::Route;
use super::{by_reference, parameters, signal};
use crate::http::call::{Call, Query, plan_new_call, stored_notes};
use crate::http::problem::Problem;
use crate::http::reference;
use crate::http::service::{JobEvent, Service};

const KEY_HEADER: &str = "Idempotency-Key";
const MOST_KEY_BYTES: usize = 255;

/// What any route of a stored job may refuse with.
const JOB_REFUSALS: &[u16] = &[404, 503];
/// What a job may have failed with.
const JOB_FAILURES: &[u16] = &[400, 413, 415, 422, 500];

/// A request that is stored, to be run later.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Job")]
struct JobDocument {
    /// Why it failed.
    error: Option<String>,
    /// How many objects failed, once a job with `source` is done. Its report names them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    failed: Option<u64>,
    /// Its name, which cannot be guessed. No route lists jobs.
    #[schemars(with = "String")]
    id: Id,
    /// What the user should know about its result, once it is done. Absent if nothing.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    notes: Vec<String>,
    /// How much of its work is done.
    #[schemars(range(min = 0, max = 1))]
    progress: f64,
    state: JobStateName,
    /// What it waits for. Absent unless it is queued.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    waiting_for: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
enum JobStateName {
    Queued,
    Running,
    Done,
    Failed,
}

impl From<JobStatus> for JobDocument {
    fn from(status: JobStatus) -> Self {
        let document = |state, progress| Self {
            error: None,
            failed: reference::stored_failures(&status.headers),
            id: status.id,
            notes: stored_notes(&status.headers),
            progress,
            state,
            waiting_for: None,
        };
        match status.state {
            JobState::Queued => Self {
                waiting_for: Some(status.waits_for().into()),
                ..document(JobStateName::Queued, 0.0)
            },
            JobState::Running(progress) => document(JobStateName::Running, progress),
            JobState::Done => document(JobStateName::Done, 1.0),
            JobState::Failed(failure) => Self {
                error: Some(failure.detail),
                ..document(JobStateName::Failed, 0.0)
            },
        }
    }
}

/// The answer to a submission: the job, and where to ask about it.
struct JobAccepted {
    job: JobDocument,
}

impl IntoResponse for JobAccepted {
    fn into_response(self) -> Response {
        let location = [(header::LOCATION, format!("/v1/jobs/{}", self.job.id))];
        (location, Json(self.job)).into_response()
    }
}

impl DocumentedReply for JobAccepted {
    const STATUS: StatusCode = StatusCode::ACCEPTED;

    fn describe(schemas: &mut SchemaSet) -> ResponseObject {
        let mut response = Json::<JobDocument>::describe(schemas);
        let location = HeaderObject::required("The job's path.");
        response.headers.insert("Location", location);
        response
    }
}

pub fn routes() -> Vec<Route> {
    vec![
        Route::post("/v1/jobs", submit)
            .named("submit_job", "Submit a job")
            .takes(parameters::of_any_operation())
            .takes([key_parameter()])
            .takes(by_reference::parameters())
            .reads(by_reference::describe_input)
            .answers("The job is safely stored.")
            .refuses(signal::REFUSALS),
        Route::get("/v1/jobs/{id}", status)
            .named("job", "See where a job stands")
            .takes([id_parameter()])
            .answers("The job.")
            .refuses(JOB_REFUSALS),
        Route::delete("/v1/jobs/{id}", remove)
            .named("delete_job", "Cancel and remove a job")
            .takes([id_parameter()])
            .answers("The job is gone.")
            .refuses(JOB_REFUSALS),
        Route::get("/v1/jobs/{id}/result", result)
            .named("job_result", "Fetch the answer that the direct call gives")
            .takes([id_parameter()])
            .takes(range_parameters())
            .answers("The output, or the report of a job with `source`.")
            .also_answers(by_reference::describe_report)
            .answers_in_part("The bytes of the output that `Range` names.")
            .refuses(&[409, 416])
            .refuses(JOB_REFUSALS)
            .refuses(JOB_FAILURES),
    ]
}

fn key_parameter() -> ParameterObject {
    let mut schema = plain_schema::<String>();
    schema.insert("minLength".into(), 1.into());
    schema.insert("maxLength".into(), MOST_KEY_BYTES.into());
    let description = "Makes it safe to send the request again: the same key gives the same job.";
    ParameterObject {
        description: Some(description),
        ..ParameterObject::new(KEY_HEADER, ParameterLocation::Header, schema)
    }
}

fn id_parameter() -> ParameterObject {
    ParameterObject {
        required: true,
        ..ParameterObject::new("id", ParameterLocation::Path, plain_schema::<String>())
    }
}

async fn submit(service: Arc<Service>, request: Request) -> Result<JobAccepted, Problem> {
    let request_id = request.extensions().get::<RequestId>().cloned();
    let key = idempotency_key(request.headers())?;
    let mut query = Query::of(request.uri());
    let op = query.take_op()?;
    if let Some(places) = reference::take_reference(&service, &mut query)? {
        service.refuse_if_draining()?;
        let job = reference::new_job(&service, op, query, places, key)?;
        refuse_a_body(&service, request).await?;
        return store(service, job, request_id, ()).await;
    }
    let call = Call::receive(&service, op, query, request).await?;

    // Planning is brief beside computing, and a job must be accepted however busy the threads are.
    let permit = service.admission.permit_to_plan(call.weight()).await?;
    let planned = plan_new_call(&service, call, permit).await?;

    let cost = planned.cost();
    let call = planned.into_call();
    let job = NewJob {
        request: call.job_request(),
        input: call.job_input(),
        key,
        memory: call.bytes_in_memory() + cost.memory,
        result_bytes: cost.output_bytes,
    };
    store(service, job, request_id, call).await
}

/// A job by reference would ignore a body, so it must have none.
async fn refuse_a_body(service: &Service, request: Request) -> Result<(), Problem> {
    let reading = axum::body::to_bytes(request.into_body(), 0);
    match tokio::time::timeout(service.limits.stall_timeout, reading).await {
        Ok(Ok(_)) => Ok(()),
        Ok(Err(_)) | Err(_) => Err(Problem::bad_request(
            "a job with `source` has no body: leave it out, and give parameters in the query",
        )),
    }
}

/// Stores `job`. Until then it keeps `reserved`, which holds the memory of the job's input.
async fn store(
    service: Arc<Service>,
    job: NewJob,
    request_id: Option<RequestId>,
    reserved: impl Send + 'static,
) -> Result<JobAccepted, Problem> {
    // A task of its own, so that a client that leaves cannot cut the store's steps short.
    let storing = tokio::spawn(async move {
        let _held = reserved;
        let submitted = service.store.submit(job).await;
        if let Err(error) = &submitted {
            service.metrics.count_failed_write(error);
        }
        let status = submitted?;
        service.metrics.count_job(JobEvent::Accepted);
        let request = request_id.as_ref().map(RequestId::as_str);
        tracing::info!(request, job = %status.id, "job accepted");
        Ok::<_, Problem>(status)
    });
    let job = storing.await??.into();
    Ok(JobAccepted { job })
}

fn idempotency_key(headers: &HeaderMap) -> Result<Option<Vec<u8>>, Problem> {
    let Some(key) = headers.get(KEY_HEADER) else {
        return Ok(None);
    };
    if key.is_empty() || key.len() > MOST_KEY_BYTES {
        return Err(Problem::bad_request(format!(
            "`{KEY_HEADER}` must have 1 to {MOST_KEY_BYTES} characters"
        )));
    }
    Ok(Some(key.as_bytes().to_vec()))
}

async fn status(service: Arc<Service>, request: Request) -> Result<Json<JobDocument>, Problem> {
    let id = id_in(request.uri().path())?;
    let mut status = service.store.status(id).await?.ok_or_else(no_such_job)?;

    // A store that cannot be written cannot keep that as the reason either.
    if status.state == JobState::Queued
        && status.waiting_for.is_none()
        && let Err(error) = service.check_store_writable().await
    {
        status.waiting_for = Some(format!("a job store that can be written ({error})"));
    }
    Ok(Json(status.into()))
}

async fn remove(service: Arc<Service>, request: Request) -> Result<(), Problem> {
    let id = id_in(request.uri().path())?;
    let was_there = service.store.remove(id).await?;
    if !was_there {
        return Err(no_such_job());
    }
    Ok(())
}

async fn result(service: Arc<Service>, request: Request) -> Result<ResultResponse, Problem> {
    let id = id_in(request.uri().path())?;
    let status = service.store.status(id).await?.ok_or_else(no_such_job)?;
    match status.state {
        JobState::Queued => Err(unfinished(id, "queued")),
        JobState::Running(_) => Err(unfinished(id, "running")),
        JobState::Failed(failure) => Err(failure.into()),
        JobState::Done => {
            let (head, _body) = request.into_parts();
            let response = ResultResponse::read(&*service.store, id, &head.headers).await?;
            response.ok_or_else(no_such_job)
        }
    }
}

/// The id in `/v1/jobs/{id}` or in a path under it. A malformed one is a job that does not exist.
fn id_in(path: &str) -> Result<Id, Problem> {
    let rest = path.strip_prefix("/v1/jobs/").unwrap_or_default();
    let segment = rest.split('/').next().unwrap_or_default();
    Id::parse(segment).ok_or_else(no_such_job)
}

fn no_such_job() -> Problem {
    Problem::new(
        StatusCode::NOT_FOUND,
        "there is no such job: its id is wrong, or it was deleted or has expired",
    )
}

fn unfinished(id: Id, state: &str) -> Problem {
    let detail = format!("the job is still {state}: ask /v1/jobs/{id} until it is done");
    Problem::new(StatusCode::CONFLICT, detail)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_path_names_the_job_whose_id_it_spells_or_none(
            segment in "[0-9a-f]{31,32}(%30|é|\\.\\.)?|[^/]{0,40}",
            tail in "(/result)?",
        ) {
            match id_in(&format!("/v1/jobs/{segment}{tail}")) {
                Ok(id) => prop_assert_eq!(id.to_string(), segment),
                Err(problem) => prop_assert_eq!(problem.status, StatusCode::NOT_FOUND),
            }
        }
    }
}
