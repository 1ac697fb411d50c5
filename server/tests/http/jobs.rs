//! Jobs on one server with the default store.

use serde_json::json;

use crate::harness::{Server, eventually, wait_until};
use crate::inputs::{FASTER, SLOW, SLOW_AND_SMALL, Tone, multipart, slow_input};

#[test]
fn a_jobs_result_is_the_direct_answer() {
    let server = Server::start("");
    let body = Tone::new(1000).npy();
    let post = |route| {
        let line = format!("POST {route}up=3&input_rate=10");
        server.request(&line, &["Accept: text/csv"], &body)
    };

    let direct = post("/v1/resample?").expect(200);
    assert!(!server.home.path().join("polyrate").exists());

    let accepted = post("/v1/jobs?op=resample&");
    let id = accepted.json()["id"].clone();
    let job = accepted.accepted_job();
    let result = server.result(&job).expect(200);
    assert_eq!(result.text(), direct.text());
    for name in [
        "content-type",
        "polyrate-backend",
        "polyrate-rate",
        "polyrate-clipped",
    ] {
        assert_eq!(result.header(name), direct.header(name));
    }
    let done = json!({ "id": id, "state": "done", "progress": 1.0, "error": null });
    assert_eq!(server.get(&job).json(), done);
    assert!(server.home.path().join("polyrate/jobs").is_dir());

    server.delete(&job).expect(204);
    server.get(&job).refused(404, "job");
    server.get(&format!("{job}/result")).refused(404, "job");
    server.delete(&job).refused(404, "job");
    server.get("/v1/jobs/..%2F%FF").refused(404, "job");
}

#[test]
fn notes_reach_the_header_and_a_jobs_status() {
    let server = Server::start("");
    let direct = server.post("/v1/resample?dtype=int16", b"[0.25, -0.5]");
    let job = server.submit("op=resample&dtype=int16", b"[0.25, -0.5]");

    let notes = server.wait_for(&job, &["done"])["notes"].clone();
    assert!(notes[0].as_str().unwrap().contains("`full_scale=true`"));
    for reply in [direct, server.result(&job)] {
        let reply = reply.expect(200);
        assert_eq!(reply.header("polyrate-notes"), Some(&*notes.to_string()));
    }
}

#[test]
fn a_result_can_be_fetched_in_parts() {
    let server = Server::start("");
    let job = server.submit(&format!("op=resample&{FASTER}"), &Tone::new(300_000).npy());
    let whole = server.result(&job).expect(200);
    let length = whole.body.len();
    assert_eq!(whole.header("accept-ranges"), Some("bytes"));
    let get = |headers: &[&str]| server.request(&format!("GET {job}/result"), headers, b"");

    for (range, bytes) in [
        ("1000-", 1000..length),
        ("0-0", 0..1),
        ("600000-1200000", 600_000..1_200_001),
        ("-7", length - 7..length),
    ] {
        let part = get(&[&format!("Range: bytes={range}")]).expect(206);
        let stated = format!("bytes {}-{}/{length}", bytes.start, bytes.end - 1);
        assert_eq!(part.header("content-range"), Some(stated.as_str()));
        assert!(part.body == whole.body[bytes], "{range}");
    }

    let past_the_end = get(&[&format!("Range: bytes={length}-")]).refused(416, "Range");
    let stated = format!("bytes */{length}");
    assert_eq!(past_the_end.header("content-range"), Some(stated.as_str()));

    let same = format!("If-Range: {}", whole.header("etag").unwrap());
    get(&["Range: bytes=1-", &same]).expect(206);
    let of_another = get(&["Range: bytes=1-", "If-Range: \"another\""]).expect(200);
    assert!(of_another.body == whole.body);
}

#[test]
fn a_damaged_result_breaks_off_is_counted_and_cannot_be_resumed_into_a_whole() {
    let server = Server::start("");
    let job = server.submit(&format!("op=resample&{FASTER}"), &Tone::new(300_000).npy());
    let mut result = server.result(&job).expect(200).body;
    let folder = job.replace("/v1/jobs", "polyrate/jobs/finished");
    let file = server.home.path().join(folder).join("result");
    wait_until("it has left the queue", || file.exists());
    result[200] ^= 1;
    std::fs::write(file, &result).unwrap();

    assert!(server.try_get(&format!("{job}/result")).is_none());
    let broken = server.metric("polyrate_broken_answers_total{cause=\"server\"}");
    assert_eq!(broken, Some(1.0));
    let rest = server.request(&format!("GET {job}/result"), &["Range: bytes=-100"], b"");
    rest.refused(500, "damaged");
}

#[test]
fn a_job_says_that_it_waits_for_memory_that_a_direct_request_holds() {
    let server = Server::start("--memory 128MiB --threads 1");
    let held = Tone::new(10_000_000).npy();
    let long_work = format!("/v1/resample?{SLOW_AND_SMALL}");
    let computing = server.begin_post(&long_work, held.len(), &held);
    server.wait_for_metric("polyrate_spooled_bytes", |bytes| bytes > 1e8);

    let job = server.submit("op=fourier&factor=2", &Tone::new(140_000).npy());
    wait_until("the job says why", || {
        server.get(&job).json()["waiting_for"]
            .to_string()
            .contains("--memory")
    });
    drop(computing);
    assert!(server.wait_for(&job, &["done"])["waiting_for"].is_null());
}

#[test]
fn what_a_plan_can_tell_is_refused_at_once_and_the_rest_fails_the_job() {
    let server = Server::start("");
    let submit = |query| server.post(&format!("/v1/jobs?{query}"), b"[1]");
    submit("up=2").refused(400, "`op`");
    submit("op=resample&up=0").refused(400, "`up`");

    let with_nan = b"[1, null, 3]";
    let direct = server.post("/v1/resample?up=2&nan=reject", with_nan);
    let problem = direct.expect(422).json();
    let job = server.submit("op=resample&up=2&nan=reject", with_nan);
    let status = server.wait_for(&job, &["failed"]);
    assert_eq!(status["error"], problem["detail"]);
    assert_eq!(server.result(&job).expect(422).json(), problem);
}

#[test]
fn a_key_gives_the_same_job_for_the_same_multipart_request_alone() {
    let server = Server::start("");
    let submit = |boundary: &str, taps: &[u8]| {
        let form = multipart(boundary, &[("data", b"[1, 2]"), ("taps", taps)]);
        let headers = [&form.header, "Idempotency-Key: k"];
        server.request("POST /v1/jobs?op=upfirdn", &headers, &form.body)
    };

    let first = submit("one", b"1,1").expect(202);
    let repeated = submit("another", b"1,1").expect(202);
    assert_eq!(repeated.json()["id"], first.json()["id"]);
    submit("one", b"1,2").refused(422, "Idempotency-Key");

    let result = server.result(&first.accepted_job());
    assert_eq!(result.json()["data"], json!([1.0, 3.0, 2.0]));
}

#[test]
fn a_running_job_shows_progress_and_deleting_it_frees_the_worker() {
    let server = Server::start("--threads 1");
    let slow = server.submit(&format!("op=resample&{SLOW}"), &slow_input());
    let next = server.submit("op=upsample&factor=2", b"[1]");
    wait_until("there is progress", || {
        server.get(&slow).json()["progress"].as_f64() > Some(0.0)
    });
    let too_early = server.get(&format!("{slow}/result"));
    too_early.refused(409, "running");

    server.delete(&slow).expect(204);
    server.result(&next).expect(200);
    let cancelled = server.metric("polyrate_jobs_total{event=\"cancelled\"}");
    assert_eq!(cancelled, Some(1.0));
}

#[test]
fn the_quota_refuses_jobs_until_older_ones_expire() {
    let server = Server::start("--job-quota 1500kB --job-ttl 1s");
    let body = Tone::new(100_000).npy();
    let larger_than_the_quota = server.post("/v1/jobs?op=upsample&factor=9", &body);
    larger_than_the_quota.refused(413, "--job-quota");

    let submit = || server.post(&format!("/v1/jobs?op=resample&{FASTER}"), &body);
    let first = submit().accepted_job();
    let refusal = eventually("the quota is reached", || {
        let reply = submit();
        (reply.status != 202).then_some(reply)
    });
    refusal.refused(429, "--job-quota");

    wait_until("there is room again", || submit().status == 202);
    wait_until("the first has expired", || server.get(&first).status == 404);
}

#[cfg(unix)]
#[test]
fn an_unwritable_store_refuses_new_jobs_and_keeps_the_accepted() {
    use std::fs;
    use std::os::unix::fs::symlink;

    let server = Server::start("--threads 1");
    let query = format!("op=resample&{FASTER}");
    let tone = Tone::new(1000);
    let finished = server.submit(&query, &tone.npy());
    server.wait_for(&finished, &["done"]);
    let slow = server.submit(&format!("op=resample&{SLOW}"), &slow_input());
    let waiting = server.submit(&query, &tone.npy());
    server.wait_for(&slow, &["running"]);

    // Unlike permissions, a dangling link in a folder's place stops root too. The server may make
    // the folder again between the two steps.
    let drafts = server.home.path().join("polyrate/jobs/drafts");
    wait_until("the folder is replaced", || {
        fs::remove_dir(&drafts).is_ok() && symlink("none", &drafts).is_ok()
    });
    let refusal = server.post(&format!("/v1/jobs?{query}"), &tone.npy());
    refusal.refused(503, "job store");
    server.wait_for_metric("polyrate_job_store_writable", |is| is == 0.0);
    assert_eq!(
        server.metric("polyrate_job_store_write_errors_total"),
        Some(1.0)
    );
    wait_until("the queued job says why", || {
        server.get(&waiting).json()["waiting_for"]
            .to_string()
            .contains("drafts")
    });
    tone.check(server.result(&finished));
    tone.check(server.post(&format!("/v1/resample?{FASTER}"), &tone.npy()));

    fs::remove_file(&drafts).unwrap();
    server.delete(&slow).expect(204);
    tone.check(server.result(&waiting));
    server.wait_for_metric("polyrate_job_store_writable", |is| is == 1.0);
}
