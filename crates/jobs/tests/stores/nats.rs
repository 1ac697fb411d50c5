//! Outages, logins and TLS.

use std::process::Command;

use super::*;

pub async fn open(options: NatsOptions, limits: Limits) -> NatsStore {
    let store = NatsStore::new(
        NatsOptions {
            lease: LEASE,
            ..options
        },
        limits,
    )
    .await
    .unwrap();
    eventually("NATS answers", async || store.usage().await.ok()).await;
    store
}

async fn refusal(options: NatsOptions, word: &str) {
    let text = NatsStore::new(options, ROOMY)
        .await
        .err()
        .unwrap()
        .to_string()
        .to_lowercase();
    assert!(text.contains(word) && !text.contains("wr0ng"), "{text}");
}

#[tokio::test]
async fn a_crash_of_nats_refuses_submissions_and_loses_nothing() {
    let mut server = NatsServer::start("");
    let store = open(NatsOptions::new(server.url()), ROOMY).await;
    let id = store.submit(submission("x")).await.unwrap().id;
    server.kill();
    assert!(matches!(
        store.submit(submission("y")).await,
        Err(Error::Unavailable(_))
    ));
    server.restart();
    started(&store).await.finish(&done("z")).await.unwrap();
    assert_eq!(result(&store, id).await, b"z");
}

#[tokio::test]
async fn a_store_opened_before_nats_is_up_joins_it_later() {
    let mut server = NatsServer::start("");
    server.kill();
    let store = NatsStore::new(NatsOptions::new(server.url()), ROOMY)
        .await
        .unwrap();
    assert!(matches!(
        store.submit(submission("x")).await,
        Err(Error::Unavailable(_))
    ));
    server.restart();
    eventually("a job is accepted", async || {
        store.submit(submission("x")).await.ok()
    })
    .await;
}

#[tokio::test]
async fn a_worker_that_fell_silent_cannot_overwrite_its_successor() {
    let server = NatsServer::start("");
    let store = open(NatsOptions::new(server.url()), ROOMY).await;
    let id = store.submit(submission("x")).await.unwrap().id;
    let (silent, successor) = (started(&store).await, started(&store).await);
    assert!(!silent.renew(0.9).await.unwrap());
    silent.finish(&done("stale")).await.unwrap();
    assert_eq!(read(successor.input().await.unwrap()).await.unwrap(), b"x");
    successor.finish(&done("fresh")).await.unwrap();
    assert_eq!(result(&store, id).await, b"fresh");
}

#[tokio::test]
async fn in_a_cluster_writes_that_overlap_never_undo_each_other() {
    let nodes = NatsServer::cluster();
    let store = NatsStore::new(NatsOptions::new(nodes[0].url()), ROOMY)
        .await
        .unwrap();
    eventually("the cluster answers", async || store.usage().await.ok()).await;
    for round in 0..20 {
        let key = round.to_string();
        let (id, body) = match tokio::join!(
            store.submit(keyed(&key, "a")),
            store.submit(keyed(&key, "b"))
        ) {
            (Ok(status), Err(Error::KeyReused)) => (status.id, b"a"),
            (Err(Error::KeyReused), Ok(status)) => (status.id, b"b"),
            other => panic!("{other:?}"),
        };
        let lease = started(&store).await;
        assert_eq!(read(lease.input().await.unwrap()).await.unwrap(), body);
        let renew = async { while lease.renew(0.5).await.unwrap() {} };
        let end = async {
            if round % 2 == 0 {
                lease.finish(&done("y")).await.unwrap();
                Some(State::Done)
            } else {
                assert!(store.remove(id).await.unwrap());
                None
            }
        };
        let both = tokio::time::timeout(Duration::from_secs(20), async {
            tokio::join!(renew, end).1
        });
        assert_eq!(
            both.await.expect("the job is still running"),
            state(&store, id).await
        );
    }
}

#[tokio::test]
async fn a_sweep_collects_what_no_record_names_and_a_damaged_record_stops_nothing() {
    let server = NatsServer::start("");
    let store = open(NatsOptions::new(server.url()), ROOMY).await;
    let damaged = store.submit(submission(vec![0; 100_000])).await.unwrap().id;
    let sound = store.submit(submission("x")).await.unwrap().id;
    let outsider = async_nats::jetstream::new(async_nats::connect(server.url()).await.unwrap());
    outsider
        .publish(format!("$KV.polyrate-records.job.{damaged}"), "{".into())
        .await
        .unwrap()
        .await
        .unwrap();
    outsider
        .publish("$O.polyrate-data.C.half", vec![0; 100_000].into())
        .await
        .unwrap()
        .await
        .unwrap();
    assert!(matches!(
        state(&store, damaged).await,
        Some(State::Failed(_))
    ));

    // The grace for writes in progress is a multiple of the lease.
    let hasty = NatsOptions {
        lease: Duration::from_millis(1),
        ..NatsOptions::new(server.url())
    };
    let hasty = NatsStore::new(hasty, ROOMY).await.unwrap();
    let collected = async || {
        hasty
            .sweep()
            .await
            .and(store.usage().await)
            .ok()
            .filter(|usage| usage.bytes < 10_000)
    };
    eventually("both are collected", collected).await;
    let lease = started(&store).await;
    assert_eq!(
        (
            lease.job().id,
            read(lease.input().await.unwrap()).await.unwrap()
        ),
        (sound, b"x".to_vec())
    );
}

#[tokio::test]
async fn a_password_or_token_in_the_address_logs_in() {
    for (login, right, wrong) in [
        ("user: ada, password: \"p@ss\"", "ada:p%40ss", "ada:wr0ng"),
        ("token: \"t0ken\"", "t0ken", "wr0ng"),
    ] {
        let server = NatsServer::start(&format!("authorization {{ {login} }}"));
        let with =
            |login: &str| NatsOptions::new(format!("nats://{login}@127.0.0.1:{}", server.port));
        open(with(right), ROOMY)
            .await
            .submit(submission("x"))
            .await
            .unwrap();
        refusal(with(wrong), "authorization").await;
    }
}

#[tokio::test]
async fn an_nkey_seed_in_a_file_logs_in() {
    let (user, folder) = (nkeys::KeyPair::new_user(), TempDir::new().unwrap());
    let server = NatsServer::start(&format!(
        "authorization {{ users: [{{ nkey: {} }}] }}",
        user.public_key()
    ));
    let path = folder.path().join("user.nk");
    let options = NatsOptions {
        credentials: Some(path.clone()),
        ..NatsOptions::new(server.url())
    };
    std::fs::write(&path, "not a key").unwrap();
    assert!(matches!(
        NatsStore::new(options.clone(), ROOMY).await,
        Err(Error::Settings(_))
    ));
    std::fs::write(&path, user.seed().unwrap() + "\n").unwrap();
    open(options, ROOMY)
        .await
        .submit(submission("x"))
        .await
        .unwrap();
}

#[tokio::test]
async fn tls_checks_the_server_and_shows_the_clients_certificate() {
    let folder = TempDir::new().unwrap();
    let [certificate, key] = ["certificate.pem", "key.pem"].map(|name| folder.path().join(name));
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test \
                   -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE \
                   -out certificate.pem -keyout key.pem";
    let made = Command::new("openssl")
        .args(request.split_whitespace())
        .current_dir(&folder)
        .output();
    assert!(made.expect("this test needs openssl").status.success());
    let tls = format!(
        "tls {{ cert_file: {certificate:?}, key_file: {key:?}, ca_file: {certificate:?}, verify: true }}"
    );
    let server = NatsServer::start(&tls);

    let untrusting = NatsOptions {
        identity: Some((certificate.clone(), key)),
        ..NatsOptions::new(server.url())
    };
    let trusting = NatsOptions {
        authority: Some(certificate),
        ..untrusting.clone()
    };
    open(trusting, ROOMY)
        .await
        .submit(submission("x"))
        .await
        .unwrap();
    refusal(untrusting, "certificate").await;
}
