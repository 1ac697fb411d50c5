//! `polyrate jobs`, beside a server that is using the same store.

use std::process::Output;
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

use crate::harness::{Server, polyrate};
use crate::inputs::{SLOW, slow_input};
use crate::nats_server::NatsServer;

fn jobs(place: &str, arguments: &str) -> Output {
    let mut command = polyrate();
    command.arg("jobs").args(arguments.split(' '));
    command.args(["--jobs", place]).output().unwrap()
}

#[track_caller]
fn lines(place: &str, arguments: &str) -> Vec<String> {
    let output = jobs(place, arguments);
    assert!(output.status.success(), "{output:?}");
    let text = String::from_utf8(output.stdout).unwrap();
    text.lines().map(String::from).collect()
}

#[track_caller]
fn assert_fails(place: &str, arguments: &str, word: &str) {
    let output = jobs(place, arguments);
    assert!(!output.status.success());
    assert!(
        String::from_utf8_lossy(&output.stderr).contains(word),
        "{output:?}"
    );
}

fn id_of(job: &str) -> &str {
    job.rsplit('/').next().unwrap()
}

fn list_and_purge(place: &str) {
    let server = Server::start(&format!("--jobs {place} --threads 1"));
    server.wait_for_metric("polyrate_job_store_up", |up| up == 1.0);
    let done = server.submit("op=upsample&factor=2", b"[1]");
    let failed = server.submit("op=resample&up=2&nan=reject", b"[1, null]");
    let running = server.submit(&format!("op=resample&{SLOW}"), &slow_input());
    let queued = server.submit("op=downsample&factor=2", b"[1]");
    server.wait_for(&running, &["running"]);

    let table = lines(place, "list");
    assert_eq!(table.len(), 5);
    for (line, job, words) in [
        (1, &done, ["done", "upsample"]),
        (2, &failed, ["failed", "NaN"]),
        (3, &running, ["running", "%"]),
        (4, &queued, ["queued", "waits for a free worker"]),
    ] {
        assert!(table[line].starts_with(id_of(job)), "{table:#?}");
        assert!(
            words.iter().all(|word| table[line].contains(word)),
            "{table:#?}"
        );
    }
    let only: Value =
        serde_json::from_str(&lines(place, "list --json --state queued").concat()).unwrap();
    assert_eq!(only["id"], id_of(&queued));

    assert_eq!(lines(place, "purge --dry-run").len(), 2);
    assert_eq!(lines(place, "purge --older-than 1h").len(), 0);
    server.get(&done).expect(200);
    assert_eq!(lines(place, "purge").len(), 2);
    server.get(&done).expect(404);
    server.get(&failed).expect(404);
    assert_fails(place, &format!("purge {}", id_of(&done)), "no job");

    // Deleting the running job frees its worker.
    assert_eq!(lines(place, &format!("purge {}", id_of(&running))).len(), 1);
    server.result(&queued).expect(200);
}

#[test]
fn jobs_in_a_directory_are_listed_and_purged() {
    let folder = TempDir::new().unwrap();
    list_and_purge(folder.path().to_str().unwrap());
}

#[test]
fn jobs_on_nats_are_listed_and_purged() {
    list_and_purge(&NatsServer::start("").url());
}

#[test]
fn purging_frees_the_room_of_jobs_that_expired_after_their_server_had_stopped() {
    let nats = NatsServer::start("");
    let flags = format!("--jobs {}", nats.url());
    let server = Server::start(&format!("{flags} --job-ttl 1s"));
    server.wait_for_metric("polyrate_job_store_up", |up| up == 1.0);
    let job = server.submit("op=upsample&factor=2", b"[1]");
    server.wait_for(&job, &["done"]);
    drop(server);

    // With its usual time to live, this one would leave the job for a day.
    let server = Server::start(&flags);
    while lines(&nats.url(), "list").len() > 1 {
        sleep(Duration::from_millis(100));
    }
    lines(&nats.url(), "purge");
    server.wait_for_metric("polyrate_job_store_bytes", |bytes| bytes == 0.0);
}

#[test]
fn a_place_that_is_no_store_is_refused_and_left_as_it_is() {
    let folder = TempDir::new().unwrap();
    let missing = folder.path().join("missing");
    assert_fails(missing.to_str().unwrap(), "purge", "--jobs");
    assert!(!missing.exists());

    std::fs::write(folder.path().join("thesis"), "").unwrap();
    assert_fails(folder.path().to_str().unwrap(), "list", "not a job store");

    // The second try would find the streams, had the first made them.
    let nats = NatsServer::start("");
    assert_fails(&nats.url(), "purge", "no job store");
    assert_fails(&nats.url(), "list", "no job store");
}
