//! What is particular to NATS: outages, clusters, logins and TLS.

use std::fs;
use std::process::Command;
use std::time::Duration;

use futures_util::future::join_all;
use polyrate_jobs::{ClientCertificate, JobState, JobStore, NatsOptions, NatsStore, StoreError};
use tempfile::TempDir;
use tokio::time::timeout;

use crate::nats_server::NatsServer;
use crate::support::{
    ROOMY, done, eventually, finish_next, input_of, job, keyed_job, open_nats, result_of,
    start_next, state_of, submit,
};

async fn open(server: &NatsServer) -> NatsStore {
    open_nats(NatsOptions::new(server.url()), ROOMY).await
}

async fn assert_logs_in(options: NatsOptions) {
    let store = open_nats(options, ROOMY).await;
    let status = store.submit(job("x")).await.unwrap();
    assert_eq!(status.state, JobState::Queued);
}

/// The error must hold `word`, and not the wrong password that these tests use.
async fn assert_rejected(options: NatsOptions, word: &str) {
    let error = NatsStore::new(options, ROOMY).await.err().unwrap();
    let text = error.to_string().to_lowercase();
    assert!(text.contains(word), "{text}");
    assert!(!text.contains("wr0ng"), "{text}");
}

#[tokio::test]
async fn a_crash_of_nats_refuses_submissions_and_loses_nothing() {
    let mut server = NatsServer::start("");
    let store = open(&server).await;
    let id = submit(&store, job("x")).await;

    server.kill();
    let refusal = store.submit(job("y")).await;
    assert!(matches!(refusal, Err(StoreError::Unavailable(_))));

    server.restart();
    finish_next(&store, "z").await;
    assert_eq!(result_of(&store, id).await, b"z");
}

#[tokio::test]
async fn a_store_opened_before_nats_is_up_joins_it_later() {
    let mut server = NatsServer::start("");
    server.kill();
    let options = NatsOptions::new(server.url());
    let store = NatsStore::new(options, ROOMY).await.unwrap();
    let refusal = store.submit(job("x")).await;
    assert!(matches!(refusal, Err(StoreError::Unavailable(_))));

    server.restart();
    let try_to_submit = async || store.submit(job("x")).await.ok();
    eventually("a job is accepted", try_to_submit).await;
}

#[tokio::test]
async fn a_worker_that_fell_silent_cannot_overwrite_its_successor() {
    let server = NatsServer::start("");
    let store = open(&server).await;
    let id = submit(&store, job("x")).await;
    let silent = start_next(&store).await;
    let successor = start_next(&store).await;

    assert!(!silent.renew(0.9).await.unwrap());
    silent.finish(&done("stale")).await.unwrap();

    assert_eq!(input_of(&*successor).await, b"x");
    successor.finish(&done("fresh")).await.unwrap();
    assert_eq!(result_of(&store, id).await, b"fresh");
}

#[tokio::test]
async fn in_a_cluster_writes_that_overlap_never_undo_each_other() {
    let nodes = NatsServer::cluster();
    let options = NatsOptions::new(nodes[0].url());
    let store = NatsStore::new(options, ROOMY).await.unwrap();
    eventually("the cluster answers", async || store.usage().await.ok()).await;

    for round in 0..20 {
        // Of two bodies that race for one key, exactly one wins, and it is the one that is stored.
        let key = round.to_string();
        let race = tokio::join!(
            store.submit(keyed_job(&key, "a")),
            store.submit(keyed_job(&key, "b"))
        );
        let (id, winner) = match race {
            (Ok(status), Err(StoreError::KeyReused)) => (status.id, b"a"),
            (Err(StoreError::KeyReused), Ok(status)) => (status.id, b"b"),
            other => panic!("{other:?}"),
        };
        let lease = start_next(&store).await;
        assert_eq!(input_of(&*lease).await, winner);

        // Renewals that race with the job's end or its removal do not bring it back.
        let renew = async { while lease.renew(0.5).await.unwrap() {} };
        let end = async {
            if round % 2 == 0 {
                lease.finish(&done("y")).await.unwrap();
                Some(JobState::Done)
            } else {
                assert!(store.remove(id).await.unwrap());
                None
            }
        };
        let race = timeout(Duration::from_secs(20), async { tokio::join!(renew, end) });
        let ((), expected) = race.await.expect("the job is still running");
        assert_eq!(state_of(&store, id).await, expected);
    }
}

#[tokio::test]
async fn in_a_cluster_all_who_race_with_one_key_get_the_one_job() {
    let nodes = NatsServer::cluster();
    let mut stores = Vec::new();
    for node in &nodes {
        stores.push(open(node).await);
    }

    for round in 0..25 {
        let key = round.to_string();
        let racers = stores.iter().chain(&stores);
        let ids = join_all(racers.map(|store| submit(store, keyed_job(&key, "same")))).await;
        assert_eq!(ids, [ids[0]; 6]);
    }
    assert_eq!(stores[0].usage().await.unwrap().unfinished, 25);
}

#[tokio::test]
async fn a_sweep_collects_what_no_record_names_and_a_damaged_record_stops_nothing() {
    let server = NatsServer::start("");
    let store = open(&server).await;
    let damaged = submit(&store, job(vec![0; 100_000])).await;
    let sound = submit(&store, job("x")).await;

    // Spoil one record, which orphans its input, and leave an upload unfinished.
    let outsider = async_nats::jetstream::new(async_nats::connect(server.url()).await.unwrap());
    let publish = async |subject: String, content: Vec<u8>| {
        let acknowledgement = outsider.publish(subject, content.into()).await.unwrap();
        acknowledgement.await.unwrap();
    };
    publish(format!("$KV.polyrate-records.job.{damaged}"), "{".into()).await;
    publish("$O.polyrate-data.C.half".into(), vec![0; 100_000]).await;
    let state = state_of(&store, damaged).await;
    assert!(matches!(state, Some(JobState::Failed(_))));

    // The grace for writes in progress is a multiple of the lease.
    let options = NatsOptions {
        lease: Duration::from_millis(1),
        ..NatsOptions::new(server.url())
    };
    let hasty = NatsStore::new(options, ROOMY).await.unwrap();
    eventually("both are collected", async || {
        hasty.sweep().await.ok()?;
        let usage = store.usage().await.ok()?;
        (usage.bytes < 10_000).then_some(())
    })
    .await;

    let lease = start_next(&store).await;
    assert_eq!(lease.job().id, sound);
    assert_eq!(input_of(&*lease).await, b"x");
}

#[tokio::test]
async fn a_password_or_token_in_the_address_logs_in() {
    for (configuration, right, wrong) in [
        ("user: ada, password: \"p@ss\"", "ada:p%40ss", "ada:wr0ng"),
        ("token: \"t0ken\"", "t0ken", "wr0ng"),
    ] {
        let server = NatsServer::start(&format!("authorization {{ {configuration} }}"));
        let with = |login| NatsOptions::new(format!("nats://{login}@127.0.0.1:{}", server.port));
        assert_logs_in(with(right)).await;
        assert_rejected(with(wrong), "authorization").await;
    }
}

#[tokio::test]
async fn an_nkey_seed_in_a_file_logs_in() {
    let user = nkeys::KeyPair::new_user();
    let server = NatsServer::start(&format!(
        "authorization {{ users: [{{ nkey: {} }}] }}",
        user.public_key()
    ));
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("user.nk");
    let options = NatsOptions {
        credentials: Some(path.clone()),
        ..NatsOptions::new(server.url())
    };

    fs::write(&path, "not a key").unwrap();
    let refusal = NatsStore::new(options.clone(), ROOMY).await;
    assert!(matches!(refusal, Err(StoreError::Settings(_))));

    fs::write(&path, user.seed().unwrap() + "\n").unwrap();
    assert_logs_in(options).await;
}

#[tokio::test]
async fn tls_checks_the_server_and_shows_the_clients_certificate() {
    // One self-signed certificate serves as the server's, the client's and the authority.
    let folder = TempDir::new().unwrap();
    let arguments = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 \
                     -subj /CN=test -addext subjectAltName=IP:127.0.0.1 \
                     -addext basicConstraints=critical,CA:FALSE \
                     -out certificate.pem -keyout key.pem";
    let made = Command::new("openssl")
        .args(arguments.split_whitespace())
        .current_dir(&folder)
        .output();
    assert!(made.expect("this test needs openssl").status.success());
    let certificate = folder.path().join("certificate.pem");
    let key = folder.path().join("key.pem");
    let server = NatsServer::start(&format!(
        "tls {{ cert_file: {certificate:?}, key_file: {key:?}, ca_file: {certificate:?}, \
         verify: true }}"
    ));

    let untrusting = NatsOptions {
        identity: Some(ClientCertificate {
            certificate: certificate.clone(),
            key,
        }),
        ..NatsOptions::new(server.url())
    };
    let trusting = NatsOptions {
        authority: Some(certificate),
        ..untrusting.clone()
    };
    assert_logs_in(trusting).await;
    assert_rejected(untrusting, "certificate").await;
}
