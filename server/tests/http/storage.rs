//! A job store that is full or too small stops only the jobs that it has no room for.

use crate::harness::{Server, eventually};
use crate::inputs::{FASTER, Tone};
use crate::nats_server::NatsServer;

/// Submits a tiny job whose result has this many megabytes.
fn submit_growing(server: &Server, megabytes: usize) -> String {
    let factor = megabytes * 1_000_000 / size_of::<f64>();
    server.submit(&format!("op=upsample&factor={factor}&format=npy"), b"[1]")
}

fn assert_a_small_job_runs(server: &Server) {
    let tone = Tone::new(100_000);
    let job = eventually("a job is accepted", || {
        let reply = server.post(&format!("/v1/jobs?op=resample&{FASTER}"), &tone.npy());
        (reply.status != 503).then(|| reply.accepted_job())
    });
    tone.check(server.result(&job));
}

fn wait_for_reason(server: &Server, job: &str, word: &str) {
    eventually("the job says what it waits for", || {
        let status = server.get(job).json();
        status["waiting_for"].as_str()?.contains(word).then_some(())
    });
}

fn server_on(nats: &NatsServer, flags: &str) -> Server {
    let server = Server::start(&format!("--jobs {} --threads 1 {flags}", nats.url()));
    server.wait_for_metric("polyrate_job_store_writable", |is| is == 1.0);
    server
}

#[test]
fn a_result_that_nats_could_never_hold_fails_its_job_with_the_reason() {
    let nats = NatsServer::with_storage(20, "");
    let server = server_on(&nats, "");
    let job = submit_growing(&server, 40);
    server
        .result(&job)
        .refused(413, "the result cannot be stored");
    assert!(server.metric("polyrate_job_store_write_errors_total") > Some(0.0));
    assert_a_small_job_runs(&server);

    let input = Tone::new(10_000_000).npy();
    let reply = server.post("/v1/jobs?op=downsample&factor=1000", &input);
    reply.refused(413, "more storage");
    assert_a_small_job_runs(&server);
}

#[test]
fn a_result_that_waits_for_room_says_so_and_lets_other_jobs_pass() {
    let nats = NatsServer::with_storage(20, "");
    let server = server_on(&nats, "");
    let first = submit_growing(&server, 12);
    server.wait_for(&first, &["done"]);
    let second = submit_growing(&server, 12);
    wait_for_reason(&server, &second, "job store is full");
    assert_a_small_job_runs(&server);

    server.delete(&first).expect(204);
    assert!(server.result(&second).expect(200).body.len() > 12_000_000);
}

#[cfg(unix)]
#[test]
fn a_result_past_the_largest_file_fails_its_job_and_not_the_server() {
    // In blocks of 512 or 1024 bytes, as shells differ.
    let server = Server::start_limited("-f 4096", "");
    let job = submit_growing(&server, 8);
    server.result(&job).refused(413, "ulimit -f");
    assert_a_small_job_runs(&server);
}

#[test]
fn a_job_that_never_finds_room_for_its_result_is_given_up() {
    let environment = ["TMPDIR", "TMP"].map(|name| (name, "/nonexistent"));
    let server = Server::start_with("--backend cpu --memory 64MiB --job-ttl 3s", &environment);
    let input = Tone::new(1_000_000).npy();
    let job = server.submit("op=resample&up=20&quality=scipy", &input);
    wait_for_reason(&server, &job, "TMPDIR");

    let status = server.wait_for(&job, &["failed"]);
    assert!(status["error"].as_str().unwrap().contains("TMPDIR"));
}
