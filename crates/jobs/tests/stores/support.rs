//! Jobs to submit, and the steps that many tests take with them.

use std::time::{Duration, Instant};

use futures_util::TryStreamExt;
use polyrate_jobs::{
    ChunkStream, Id, JobOutcome, JobRequest, JobState, JobStore, Lease, NatsOptions, NatsStore,
    NewJob, Payload, Result, StoreLimits,
};

/// Limits that no test reaches.
pub const ROOMY: StoreLimits = StoreLimits {
    ttl: Duration::from_secs(3600),
    quota: 1 << 30,
};

/// Short, so that tests can wait for it to run out.
pub const LEASE: Duration = Duration::from_millis(700);

pub fn job(input: impl Into<Payload>) -> NewJob {
    NewJob {
        request: JobRequest {
            op: "resample".into(),
            parameters: vec![("up".into(), "2".into())],
            ..JobRequest::default()
        },
        input: input.into(),
        key: None,
        memory: 1234,
        result_bytes: 0,
    }
}

pub fn keyed_job(key: &str, input: impl Into<Payload>) -> NewJob {
    NewJob {
        key: Some(key.into()),
        ..job(input)
    }
}

pub fn done(body: impl Into<Payload>) -> JobOutcome {
    JobOutcome::Done {
        headers: vec![("content-type".into(), "text/csv".into())],
        body: body.into(),
    }
}

/// Repeats `attempt` until it gives something.
pub async fn eventually<T>(what: &str, attempt: impl AsyncFn() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        if let Some(value) = attempt().await {
            return value;
        }
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

/// A store with the short [`LEASE`], once NATS answers.
pub async fn open_nats(mut options: NatsOptions, limits: StoreLimits) -> NatsStore {
    options.lease = LEASE;
    let store = NatsStore::new(options, limits).await.unwrap();
    eventually("NATS answers", async || store.usage().await.ok()).await;
    store
}

/// Submits a job that must be accepted.
pub async fn submit(store: &dyn JobStore, job: NewJob) -> Id {
    store.submit(job).await.unwrap().id
}

/// Waits for the next job, and starts it.
pub async fn start_next(store: &dyn JobStore) -> Box<dyn Lease> {
    let take = async || store.take().await.ok().flatten();
    let lease = eventually("a job is offered", take).await;
    assert!(lease.start().await.unwrap());
    lease
}

/// Runs the next job, with `result` as its answer.
pub async fn finish_next(store: &dyn JobStore, result: impl Into<Payload>) {
    let lease = start_next(store).await;
    lease.finish(&done(result)).await.unwrap();
}

pub async fn state_of(store: &dyn JobStore, id: Id) -> Option<JobState> {
    let status = store.status(id).await.unwrap();
    status.map(|status| status.state)
}

pub async fn read_all(chunks: ChunkStream) -> Result<Vec<u8>> {
    Ok(chunks.try_collect::<Vec<_>>().await?.concat())
}

pub async fn input_of(lease: &dyn Lease) -> Vec<u8> {
    read_all(lease.input().await.unwrap()).await.unwrap()
}

pub async fn result_of(store: &dyn JobStore, id: Id) -> Vec<u8> {
    let answer = store.answer(id).await.unwrap().unwrap();
    read_all(answer.body).await.unwrap()
}
