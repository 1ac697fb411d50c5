//! Servers that share their jobs through real NATS processes.

use crate::harness::{Server, eventually};
use crate::nats_server::NatsServer;
use crate::signals::{FASTER, SLOW, Tone, slow_input};

fn replica(url: &str, flags: &str) -> Server {
    let server = Server::start(&format!("--jobs {url} --nats-lease 2s --threads 1 {flags}"));
    server.wait_for_metric("polyrate_job_store_up", |up| up == 1.0);
    server
}

fn tone(seed: u64) -> Tone {
    Tone {
        samples: 200_000,
        seed,
    }
}

/// Submits as a client should: with a key, and again after a 503.
fn submit(server: &Server, query: &str, key: u64, body: &[u8]) -> String {
    let attempt = || {
        server.request(
            &format!("POST /v1/jobs?op=resample&{query}"),
            &[&format!("Idempotency-Key: {key}")],
            body,
        )
    };
    let reply = eventually("the job is accepted", || {
        Some(attempt()).filter(|reply| reply.status != 503)
    });
    reply.expect(202).header("location").unwrap().into()
}

/// A job that keeps the server's only worker busy, and jobs that wait behind it.
fn backlog(server: &Server) -> (String, Vec<String>) {
    let slow = submit(server, SLOW, u64::MAX, &slow_input());
    server.wait_for(&slow, &["running"]);
    (
        slow,
        (0..4)
            .map(|seed| submit(server, FASTER, seed, &tone(seed).npy()))
            .collect(),
    )
}

fn finish(server: &Server, slow: &str, jobs: &[String]) {
    server.wait_for(slow, &["queued", "running"]);
    eventually("it is deleted", || {
        (server.request(&format!("DELETE {slow}"), &[], b"").status != 503).then_some(())
    });
    for (seed, job) in (0..).zip(jobs) {
        tone(seed).check(server.result(job));
    }
}

#[test]
fn another_replica_takes_over_from_one_that_is_killed() {
    let nats = NatsServer::start("");
    let first = replica(&nats.url(), "");
    let (slow, jobs) = backlog(&first);
    drop(first);
    let second = replica(&nats.url(), "");
    let id = slow.rsplit('/').next().unwrap();
    eventually("the running job is redelivered", || {
        second.log().contains(id).then_some(())
    });
    finish(&second, &slow, &jobs);
}

#[test]
fn a_long_job_stays_with_its_replica() {
    let nats = NatsServer::start("");
    let first = replica(&nats.url(), "");
    let slow = submit(&first, SLOW, 0, &slow_input());
    first.wait_for(&slow, &["running"]);
    let second = replica(&nats.url(), "");
    std::thread::sleep(std::time::Duration::from_secs(5));
    assert_eq!(second.get(&slow).json()["state"], "running");
    assert!(!second.log().contains("job started"));
}

#[test]
fn a_replica_leaves_a_job_that_it_has_no_room_for() {
    let nats = NatsServer::start("");
    let accepting = replica(&nats.url(), "");
    let (slow, _) = backlog(&accepting);
    let large = accepting.submit("op=fourier&factor=2", &tone(0).npy());
    let small = replica(&nats.url(), "--memory 32MiB");
    small.wait_for_metric("polyrate_jobs_total{event=\"put_off\"}", |count| {
        count > 0.0
    });
    small.wait_for(&large, &["queued"]);
    small
        .request(&format!("DELETE {slow}"), &[], b"")
        .expect(204);
    small.result(&large).expect(200);
}

#[test]
fn while_nats_is_away_only_jobs_are_refused_and_its_restart_loses_none() {
    let mut nats = NatsServer::start("");
    let server = replica(&nats.url(), "");
    let (slow, jobs) = backlog(&server);
    nats.kill();
    server
        .post(&format!("/v1/jobs?op=resample&{FASTER}"), &tone(0).npy())
        .refused(503, "NATS");
    server.get(&slow).refused(503, "NATS");
    tone(0).check(server.post(&format!("/v1/resample?{FASTER}"), &tone(0).npy()));
    server.get("/readyz").expect(200);
    assert_eq!(server.metric("polyrate_job_store_up"), Some(0.0));
    nats.restart();
    finish(&server, &slow, &jobs);
}

#[test]
fn a_cluster_of_three_loses_no_job_with_the_node_that_leads_the_queue() {
    let mut nodes = NatsServer::cluster();
    let server = replica(&nodes.each_ref().map(NatsServer::url).join(","), "");
    let (slow, mut jobs) = backlog(&server);

    let leader = tokio::runtime::Runtime::new().unwrap().block_on(async {
        let nats = async_nats::jetstream::new(async_nats::connect(nodes[0].url()).await.unwrap());
        nats.get_stream("polyrate-queue")
            .await
            .unwrap()
            .cached_info()
            .cluster
            .clone()
            .unwrap()
            .leader
            .unwrap()
    });
    nodes[leader.parse::<usize>().unwrap()].kill();
    jobs.push(submit(&server, FASTER, 4, &tone(4).npy()));
    finish(&server, &slow, &jobs);
}
