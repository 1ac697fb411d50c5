//! Servers that share their jobs through real NATS processes.

use std::time::Duration;

use crate::harness::{Server, retry_while_unavailable, wait_until};
use crate::inputs::{FASTER, SLOW, Tone, slow_input};
use crate::nats_server::NatsServer;

const LEASE_SECONDS: u64 = 2;

/// A server with one worker, once it has reached NATS.
fn replica(url: &str, more_flags: &str) -> Server {
    let flags = format!("--jobs {url} --nats-lease {LEASE_SECONDS}s --threads 1 {more_flags}");
    let server = Server::start(&flags);
    server.wait_for_metric("polyrate_job_store_up", |up| up == 1.0);
    server
}

fn tone(seed: usize) -> Tone {
    Tone {
        samples: 200_000,
        seed: seed as u64,
    }
}

/// Submits as a client should: with a key, and again after a 503.
fn submit(server: &Server, query: &str, key: &str, body: &[u8]) -> String {
    let line = format!("POST /v1/jobs?op=resample&{query}");
    let header = format!("Idempotency-Key: {key}");
    retry_while_unavailable(|| server.request(&line, &[&header], body)).accepted_job()
}

/// Keeps the server's only worker busy.
fn start_slow_job(server: &Server) -> String {
    let job = submit(server, SLOW, "slow", &slow_input());
    server.wait_for(&job, &["running"]);
    job
}

/// The paths of a running job, and of jobs that wait behind it.
struct BlockedQueue {
    slow: String,
    /// Each is the tone whose seed is its index.
    waiting: Vec<String>,
}

impl BlockedQueue {
    fn on(server: &Server) -> Self {
        let mut queue = Self {
            slow: start_slow_job(server),
            waiting: Vec::new(),
        };
        for _ in 0..4 {
            queue.add_job(server);
        }
        queue
    }

    fn add_job(&mut self, server: &Server) {
        let seed = self.waiting.len();
        let job = submit(server, FASTER, &seed.to_string(), &tone(seed).npy());
        self.waiting.push(job);
    }

    /// Asserts that the slow job is still there, deletes it, and checks the others' results.
    fn assert_nothing_lost(&self, server: &Server) {
        server.wait_for(&self.slow, &["queued", "running"]);
        retry_while_unavailable(|| server.delete(&self.slow));
        for (seed, job) in self.waiting.iter().enumerate() {
            tone(seed).check(server.result(job));
        }
    }
}

#[test]
fn another_replica_takes_over_from_one_that_is_killed() {
    let nats = NatsServer::start("");
    let first = replica(&nats.url(), "");
    let queue = BlockedQueue::on(&first);
    drop(first);

    let second = replica(&nats.url(), "");
    let slow_id = queue.slow.rsplit('/').next().unwrap();
    wait_until("the running job is redelivered", || {
        second.log().contains(slow_id)
    });
    queue.assert_nothing_lost(&second);
}

#[test]
fn a_long_job_stays_with_its_replica() {
    let nats = NatsServer::start("");
    let first = replica(&nats.url(), "");
    let slow = start_slow_job(&first);

    let second = replica(&nats.url(), "");
    std::thread::sleep(Duration::from_secs(2 * LEASE_SECONDS + 1));
    assert_eq!(second.get(&slow).json()["state"], "running");
    assert!(!second.log().contains("job started"));
}

#[test]
fn a_replica_leaves_a_job_that_it_has_no_room_for() {
    let nats = NatsServer::start("");
    let roomy = replica(&nats.url(), "");
    let queue = BlockedQueue::on(&roomy);
    let large = roomy.submit("op=fourier&factor=2", &tone(0).npy());

    let small = replica(&nats.url(), "--memory 32MiB");
    let put_off = "polyrate_jobs_total{event=\"put_off\"}";
    small.wait_for_metric(put_off, |count| count > 0.0);
    let status = small.wait_for(&large, &["queued"]);
    assert!(status["waiting_for"].to_string().contains("more memory"));

    // That frees the roomy replica's worker.
    small.delete(&queue.slow).expect(204);
    small.result(&large).expect(200);
}

#[test]
fn while_nats_is_away_only_jobs_are_refused_and_its_restart_loses_none() {
    let mut nats = NatsServer::start("");
    let server = replica(&nats.url(), "");
    let queue = BlockedQueue::on(&server);

    nats.kill();
    let post = |route| server.post(&format!("{route}{FASTER}"), &tone(0).npy());
    post("/v1/jobs?op=resample&").refused(503, "NATS");
    server.get(&queue.slow).refused(503, "NATS");
    tone(0).check(post("/v1/resample?"));
    server.get("/readyz").expect(200);
    assert_eq!(server.metric("polyrate_job_store_up"), Some(0.0));

    nats.restart();
    queue.assert_nothing_lost(&server);
}

#[test]
fn a_cluster_of_three_loses_no_job_with_the_node_that_leads_the_queue() {
    let mut nodes = NatsServer::cluster();
    let urls = nodes.each_ref().map(NatsServer::url);
    let server = replica(&urls.join(","), "");
    let mut queue = BlockedQueue::on(&server);

    let runtime = tokio::runtime::Runtime::new().unwrap();
    let leader = runtime.block_on(leader_of_the_queue(&urls[0]));
    nodes[leader].kill();

    queue.add_job(&server);
    queue.assert_nothing_lost(&server);
}

/// The index of that node.
async fn leader_of_the_queue(url: &str) -> usize {
    let jetstream = async_nats::jetstream::new(async_nats::connect(url).await.unwrap());
    let stream = jetstream.get_stream("polyrate-queue").await.unwrap();
    let cluster = stream.cached_info().cluster.clone().unwrap();
    cluster.leader.unwrap().parse().unwrap()
}
