//! The same behaviour from both stores, and what is particular to each.

mod contract;
mod directory;
mod nats;
mod nats_server;

use std::time::{Duration, Instant};

use futures_util::TryStreamExt;
use nats_server::NatsServer;
use polyrate_jobs::*;
use tempfile::TempDir;

const ROOMY: Limits = Limits {
    ttl: Duration::from_secs(3600),
    quota: 1 << 30,
};
const LEASE: Duration = Duration::from_millis(700);

/// Somewhere that any number of stores can be opened on, as by several servers.
enum Place {
    Directory(TempDir),
    Nats(NatsServer),
}

impl Place {
    async fn open(&self, limits: Limits) -> Box<dyn Store> {
        match self {
            Self::Directory(folder) => {
                Box::new(DirectoryStore::new(folder.path().join("jobs"), limits))
            }
            Self::Nats(server) => {
                Box::new(nats::open(NatsOptions::new(server.url()), limits).await)
            }
        }
    }
}

fn submission(input: impl Into<Content>) -> Submission {
    let request = Request {
        op: "resample".into(),
        parameters: vec![("up".into(), "2".into())],
        ..Request::default()
    };
    Submission {
        request,
        input: input.into(),
        key: None,
        memory: 1234,
        result_bytes: 0,
    }
}

fn keyed(key: &str, input: impl Into<Content>) -> Submission {
    Submission {
        key: Some(key.into()),
        ..submission(input)
    }
}

fn done(body: impl Into<Content>) -> Outcome {
    Outcome::Done {
        headers: vec![("content-type".into(), "text/csv".into())],
        body: body.into(),
    }
}

async fn eventually<T>(what: &str, attempt: impl AsyncFn() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        if let Some(value) = attempt().await {
            return value;
        }
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

async fn started(store: &dyn Store) -> Box<dyn Lease> {
    let lease = eventually("a job is offered", async || {
        store.take().await.ok().flatten()
    })
    .await;
    assert!(lease.start().await.unwrap());
    lease
}

async fn state(store: &dyn Store, id: Id) -> Option<State> {
    store.status(id).await.unwrap().map(|status| status.state)
}

async fn read(chunks: Chunks) -> Result<Vec<u8>> {
    Ok(chunks.try_collect::<Vec<_>>().await?.concat())
}

async fn result(store: &dyn Store, id: Id) -> Vec<u8> {
    read(store.answer(id).await.unwrap().unwrap().body)
        .await
        .unwrap()
}
