//! The routes under `/v1/jobs`.

use std::sync::Arc;

use axum::extract::{Extension, Request, State};
use axum::http::{StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, TryStreamExt, stream};
use polyrate_jobs::{self as jobs, Id, Status, Submission};
use serde_json::{Value, json};
use tokio::task::spawn_blocking;

use super::Service;
use super::call::{Call, Query};
use super::observe::RequestId;
use super::problem::Problem;
use super::routes::json;
use super::work::respond;

pub const MAX_KEY_BYTES: usize = 255;

fn describe(status: &Status) -> Value {
    let (state, progress, error) = match &status.state {
        jobs::State::Queued => ("queued", 0.0, None),
        jobs::State::Running(progress) => ("running", *progress, None),
        jobs::State::Done => ("done", 1.0, None),
        jobs::State::Failed(failure) => ("failed", 0.0, Some(&failure.detail)),
    };
    json!({ "id": status.id, "state": state, "progress": progress, "error": error })
}

fn no_such_job() -> Problem {
    Problem::new(
        StatusCode::NOT_FOUND,
        "there is no such job: its id is wrong, or it was deleted or has expired",
    )
}

fn id_in(uri: &Uri) -> Result<Id, Problem> {
    uri.path()
        .split('/')
        .nth(3)
        .and_then(Id::parse)
        .ok_or_else(no_such_job)
}

pub async fn submit(
    State(service): State<Arc<Service>>,
    Extension(RequestId(request_id)): Extension<RequestId>,
    request: Request,
) -> Result<Response, Problem> {
    let key = request
        .headers()
        .get("idempotency-key")
        .map(|key| key.as_bytes().to_vec());
    if key
        .as_ref()
        .is_some_and(|key| !(1..=MAX_KEY_BYTES).contains(&key.len()))
    {
        return Err(Problem::bad_request(format!(
            "`Idempotency-Key` must have 1 to {MAX_KEY_BYTES} characters"
        )));
    }
    let mut query = Query::of(request.uri());
    let call = Call::receive(&service, query.take_op()?, query, request).await?;
    // Planning is brief beside computing, and a job must be accepted however busy the threads are.
    let (turn, shared) = (
        service.admission.turn_to_plan(call.weight()).await?,
        service.clone(),
    );
    let planned = spawn_blocking(move || {
        let _turn = turn;
        call.plan(&shared)
    })
    .await??;

    let (
        cost,
        Call {
            terms,
            taps,
            upload,
        },
    ) = (planned.cost(), planned.call);
    let trailer = taps
        .as_ref()
        .map(|taps| taps.file.clone())
        .unwrap_or_default();
    let submission = Submission {
        request: jobs::Request {
            trailer_bytes: trailer.len() as u64,
            ..terms.text
        },
        input: upload.content().followed_by(trailer),
        key,
        memory: upload.bytes_in_memory() + cost.memory,
        result_bytes: cost.output_bytes,
    };
    // A task of its own, so that a client that leaves cannot cut the store's steps short.
    let stored = tokio::spawn(async move {
        let _held = (upload, taps);
        let status = service.store.submit(submission).await?;
        service.metrics.job("accepted");
        tracing::info!(request = request_id, job = %status.id, "job accepted");
        Ok::<_, Problem>(status)
    });
    let status = stored.await??;
    let location = [(header::LOCATION, format!("/v1/jobs/{}", status.id))];
    Ok((StatusCode::ACCEPTED, location, json(&describe(&status))).into_response())
}

pub async fn status(State(service): State<Arc<Service>>, uri: Uri) -> Result<Response, Problem> {
    Ok(json(&describe(
        &service
            .store
            .status(id_in(&uri)?)
            .await?
            .ok_or_else(no_such_job)?,
    )))
}

pub async fn result(State(service): State<Arc<Service>>, uri: Uri) -> Result<Response, Problem> {
    let id = id_in(&uri)?;
    let unfinished = |state: &str| {
        Problem::new(
            StatusCode::CONFLICT,
            format!("the job is still {state}: ask /v1/jobs/{id} until it is done"),
        )
    };
    match service
        .store
        .status(id)
        .await?
        .ok_or_else(no_such_job)?
        .state
    {
        jobs::State::Queued => Err(unfinished("queued")),
        jobs::State::Running(_) => Err(unfinished("running")),
        jobs::State::Failed(failure) => Err(failure.into()),
        jobs::State::Done => {
            let mut answer = service.store.answer(id).await?.ok_or_else(no_such_job)?;
            // A fault in the first piece can still be told as an error.
            let first = answer.body.try_next().await?;
            let rest = answer
                .body
                .inspect_err(move |error| tracing::warn!(job = %id, %error, "a result broke off"));
            let body = if first.is_some() {
                stream::iter(first.map(Ok)).chain(rest).boxed()
            } else {
                stream::empty().boxed()
            };
            Ok(respond(&answer.headers, answer.bytes, body))
        }
    }
}

pub async fn remove(State(service): State<Arc<Service>>, uri: Uri) -> Result<StatusCode, Problem> {
    if service.store.remove(id_in(&uri)?).await? {
        Ok(StatusCode::NO_CONTENT)
    } else {
        Err(no_such_job())
    }
}
