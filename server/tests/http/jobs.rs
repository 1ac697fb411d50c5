//! Jobs on one server with the default store.

use std::fs;

use serde_json::json;

use crate::harness::{Server, eventually};
use crate::signals::{FASTER, SLOW, Tone, multipart, slow_input};

#[test]
fn a_jobs_result_is_the_direct_answer() {
    let server = Server::start("");
    let (query, body) = (
        "up=3&input_rate=10",
        Tone {
            samples: 1000,
            seed: 0,
        }
        .npy(),
    );
    let direct = server
        .request(
            &format!("POST /v1/resample?{query}"),
            &["Accept: text/csv"],
            &body,
        )
        .expect(200);
    assert!(!server.home.path().join("polyrate").exists());
    let accepted = server.request(
        &format!("POST /v1/jobs?op=resample&{query}"),
        &["Accept: text/csv"],
        &body,
    );
    let (id, job) = (
        accepted.json()["id"].clone(),
        accepted.header("location").unwrap(),
    );
    let result = server.result(job).expect(200);
    assert_eq!(result.text(), direct.text());
    for name in [
        "content-type",
        "polyrate-backend",
        "polyrate-rate",
        "polyrate-clipped",
    ] {
        assert_eq!(result.header(name), direct.header(name));
    }
    assert_eq!(
        server.get(job).json(),
        json!({ "id": id, "state": "done", "progress": 1.0, "error": null })
    );
    assert!(server.home.path().join("polyrate/jobs").is_dir());

    server
        .request(&format!("DELETE {job}"), &[], b"")
        .expect(204);
    for line in [
        format!("GET {job}"),
        format!("GET {job}/result"),
        format!("DELETE {job}"),
        "GET /v1/jobs/..%2F%FF".into(),
    ] {
        server.request(&line, &[], b"").refused(404, "job");
    }
}

#[test]
fn what_a_plan_can_tell_is_refused_at_once_and_the_rest_fails_the_job() {
    let server = Server::start("");
    server.post("/v1/jobs?up=2", b"[1]").refused(400, "`op`");
    server
        .post("/v1/jobs?op=resample&up=0", b"[1]")
        .refused(400, "`up`");
    let job = server.submit("op=resample&up=2&nan=reject", b"[1, null, 3]");
    let direct = server
        .post("/v1/resample?up=2&nan=reject", b"[1, null, 3]")
        .expect(422);
    assert_eq!(
        server.wait_for(&job, &["failed"])["error"],
        direct.json()["detail"]
    );
    assert_eq!(server.result(&job).expect(422).json(), direct.json());
}

#[test]
fn a_key_gives_the_same_job_for_the_same_multipart_request_alone() {
    let server = Server::start("");
    let submit = |boundary: &str, taps: &[u8]| {
        let (header, body) = multipart(boundary, &[("data", b"[1, 2]"), ("taps", taps)]);
        server.request(
            "POST /v1/jobs?op=upfirdn",
            &[&header, "Idempotency-Key: k"],
            &body,
        )
    };
    let first = submit("one", b"1,1").expect(202);
    assert_eq!(
        submit("another", b"1,1").expect(202).json()["id"],
        first.json()["id"]
    );
    submit("one", b"1,2").refused(422, "Idempotency-Key");
    assert_eq!(
        server.result(first.header("location").unwrap()).json()["data"],
        json!([1.0, 3.0, 2.0])
    );
}

#[test]
fn a_running_job_shows_progress_and_deleting_it_frees_the_worker() {
    let server = Server::start("--threads 1");
    let slow = server.submit(&format!("op=resample&{SLOW}"), &slow_input());
    let next = server.submit("op=upsample&factor=2", b"[1]");
    eventually("there is progress", || {
        server.get(&slow).json()["progress"]
            .as_f64()
            .filter(|&share| share > 0.0)
    });
    server
        .get(&format!("{slow}/result"))
        .refused(409, "running");
    server
        .request(&format!("DELETE {slow}"), &[], b"")
        .expect(204);
    server.result(&next).expect(200);
    assert_eq!(
        server.metric("polyrate_jobs_total{event=\"cancelled\"}"),
        Some(1.0)
    );
}

#[test]
fn the_quota_refuses_jobs_until_older_ones_expire() {
    let server = Server::start("--job-quota 1500kB --job-ttl 1s");
    let (path, body) = (
        format!("/v1/jobs?op=resample&{FASTER}"),
        Tone {
            samples: 100_000,
            seed: 0,
        }
        .npy(),
    );
    server
        .post("/v1/jobs?op=upsample&factor=9", &body)
        .refused(413, "--job-quota");
    let first = server.submit(&format!("op=resample&{FASTER}"), &body);
    eventually("the quota is reached", || {
        Some(server.post(&path, &body)).filter(|reply| reply.status != 202)
    })
    .refused(429, "--job-quota");
    eventually("there is room again", || {
        (server.post(&path, &body).status == 202).then_some(())
    });
    eventually("the first has expired", || {
        (server.get(&first).status == 404).then_some(())
    });
}

#[test]
fn an_unwritable_store_refuses_new_jobs_and_keeps_the_accepted() {
    let server = Server::start("--threads 1");
    let (query, tone) = (
        format!("op=resample&{FASTER}"),
        Tone {
            samples: 1000,
            seed: 0,
        },
    );
    let finished = server.submit(&query, &tone.npy());
    server.wait_for(&finished, &["done"]);
    let slow = server.submit(&format!("op=resample&{SLOW}"), &slow_input());
    let waiting = server.submit(&query, &tone.npy());
    server.wait_for(&slow, &["running"]);

    // Unlike permissions, a dangling link in a folder's place stops root too.
    let drafts = server.home.path().join("polyrate/jobs/drafts");
    eventually("the folder is replaced", || {
        fs::remove_dir(&drafts)
            .and_then(|()| std::os::unix::fs::symlink("none", &drafts))
            .ok()
    });
    server
        .post(&format!("/v1/jobs?{query}"), &tone.npy())
        .refused(503, "job store");
    tone.check(server.result(&finished));
    tone.check(server.post(&format!("/v1/resample?{FASTER}"), &tone.npy()));

    fs::remove_file(&drafts).unwrap();
    server
        .request(&format!("DELETE {slow}"), &[], b"")
        .expect(204);
    tone.check(server.result(&waiting));
}
