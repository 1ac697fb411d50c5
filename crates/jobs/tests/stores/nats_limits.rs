//! A NATS that has little storage, or an account with limits of its own.

use polyrate_jobs::{JobStore, NatsOptions, NatsStore, StoreError};

use crate::nats_server::NatsServer;
use crate::support::{ROOMY, done, finish_next, job, open_nats, result_of, start_next, submit};

const MB: usize = 1 << 20;

/// An account that every client belongs to, with these settings for JetStream.
fn account(settings: &str) -> String {
    format!(
        "accounts {{ A {{ jetstream {{ {settings} }}, users: [{{ user: a, password: a }}] }} }}\n\
         no_auth_user: a"
    )
}

async fn open(server: &NatsServer) -> NatsStore {
    open_nats(NatsOptions::new(server.url()), ROOMY).await
}

/// `store` has room for between 10 and 20 MB.
async fn assert_refusals_leave_nothing(store: &NatsStore) {
    let too_large = store.submit(job(vec![0; 30 * MB])).await;
    assert!(
        matches!(too_large, Err(StoreError::TooLarge(_))),
        "{too_large:?}"
    );
    assert_eq!(store.usage().await.unwrap().bytes, 0);

    // A result that can never fit, and then one that does.
    let id = submit(store, job("x")).await;
    let lease = start_next(store).await;
    let too_large = lease.finish(&done(vec![0; 30 * MB])).await;
    assert!(
        matches!(too_large, Err(StoreError::TooLarge(_))),
        "{too_large:?}"
    );
    lease.finish(&done(vec![1; 10 * MB])).await.unwrap();
    assert!(result_of(store, id).await == vec![1; 10 * MB]);

    // An input that fits once that result is gone.
    let no_room = store.submit(job(vec![0; 11 * MB])).await;
    assert!(matches!(no_room, Err(StoreError::NoRoom(_))), "{no_room:?}");
    assert!(store.remove(id).await.unwrap());
    submit(store, job(vec![0; 11 * MB])).await;
}

#[tokio::test]
async fn what_the_server_cannot_hold_leaves_nothing_behind() {
    let server = NatsServer::with_storage(20, "");
    assert_refusals_leave_nothing(&open(&server).await).await;
}

#[tokio::test]
async fn what_the_account_cannot_hold_leaves_nothing_behind() {
    let server = NatsServer::start(&account("max_file: 20MB"));
    assert_refusals_leave_nothing(&open(&server).await).await;
}

#[tokio::test]
async fn streams_that_must_have_a_size_get_most_of_what_there_is() {
    for server in [
        NatsServer::start(&account("max_bytes_required: true, max_file: 20MB")),
        NatsServer::start(&account(
            "max_bytes_required: true, disk_max_stream_bytes: 20MB",
        )),
        NatsServer::with_storage(20, &account("max_bytes_required: true")),
    ] {
        assert_refusals_leave_nothing(&open(&server).await).await;
    }
}

#[tokio::test]
async fn a_cluster_whose_streams_must_have_a_size_runs_jobs() {
    let nodes = NatsServer::cluster_with(&account("max_bytes_required: true, max_file: 60MB"));
    let store = open(&nodes[0]).await;
    let id = submit(&store, job(vec![0; 2 * MB])).await;
    finish_next(&store, "y").await;
    assert_eq!(result_of(&store, id).await, b"y");
}
