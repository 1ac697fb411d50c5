//! What is parsed, indexed or designed for a request is within `--memory` and `--max-work`.

use std::thread;

use serde_json::json;

use crate::client::Reply;
use crate::harness::{MEMORY_USED, Server};
use crate::inputs::{Tone, multipart, tar_of_copies};

/// `count` taps as text, of which only the first is not zero.
fn taps(count: usize) -> String {
    format!("2{}", ",0".repeat(count - 1))
}

/// Sends the request three times at once to a small server, and holds it to its budget.
fn assert_refused_within_the_budget(request: impl Fn(&Server) -> Reply + Sync) {
    let server = Server::start("--memory 32MiB");
    #[cfg(target_os = "linux")]
    let idle_mib = server.peak_mib();

    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| assert!(matches!(request(&server).status, 413 | 429)));
        }
    });
    request(&server).refused(413, "--memory");

    // The budget, the program's code, and the connections' buffers.
    #[cfg(target_os = "linux")]
    assert!(
        server.peak_mib() < idle_mib + 32 + 16,
        "{}",
        server.peak_mib()
    );
    server.wait_for_metric(MEMORY_USED, |used| used == 0.0);
}

#[test]
fn taps_that_would_pass_the_budget_once_parsed_are_refused_before() {
    // A tap of two bytes becomes several copies of eight.
    let taps = taps(1_400_000);
    let object = format!(r#"{{"data": [1, 2, 3], "taps": [{taps}]}}"#);
    for path in ["/v1/upfirdn", "/v1/jobs?op=upfirdn"] {
        assert_refused_within_the_budget(|server| server.post(path, object.as_bytes()));
    }

    let form = multipart("b", &[("data", b"[1, 2, 3]"), ("taps", taps.as_bytes())]);
    let headers = [form.header.as_str()];
    assert_refused_within_the_budget(|server| {
        server.request("POST /v1/upfirdn", &headers, &form.body)
    });
}

#[test]
fn so_is_one_huge_json_string() {
    let object = format!(r#"{{"data": [1], "window": "{}"}}"#, "a".repeat(30 << 20));
    assert_refused_within_the_budget(|server| server.post("/v1/resample?up=2", object.as_bytes()));
}

#[test]
fn long_taps_that_fit_are_planned_with_more_memory_directly_and_as_a_job() {
    let server = Server::start("--memory 64MiB --threads 1");
    let taps = taps(100_000);
    let object = format!(r#"{{"data": [1, 2, 3], "taps": [{taps}], "down": 60000}}"#);
    let form = multipart("b", &[("data", b"[1, 2, 3]"), ("taps", taps.as_bytes())]);
    let post_form = |route| {
        server.request(
            &format!("POST {route}down=60000"),
            &[&form.header],
            &form.body,
        )
    };

    for reply in [
        server.post("/v1/upfirdn", object.as_bytes()),
        server.result(&server.submit("op=upfirdn", object.as_bytes())),
        post_form("/v1/upfirdn?"),
        server.result(&post_form("/v1/jobs?op=upfirdn&").accepted_job()),
    ] {
        assert_eq!(reply.expect(200).json()["data"], json!([2.0, 0.0]));
    }
    server.wait_for_metric(MEMORY_USED, |used| used == 0.0);
}

#[test]
fn an_archive_of_many_members_is_planned_with_more_memory() {
    let server = Server::start("--memory 64MiB");
    let tar = tar_of_copies(&Tone::new(4).npy(), 2000);
    server.post("/v1/upsample?factor=2", &tar).expect(200);
    let samples = server.metric("polyrate_samples_total{backend=\"cpu\"}");
    assert_eq!(samples, Some(2000.0 * 8.0));
    server.wait_for_metric(MEMORY_USED, |used| used == 0.0);
}

#[test]
fn the_clips_of_an_archive_pay_once_for_the_filter_that_they_share() {
    let tar = tar_of_copies(&Tone::new(4).npy(), 100);
    let server = Server::start("--max-work 1e7");
    let post = |down| {
        server.post(
            &format!("/v1/resample?up=1&down={down}&quality=scipy"),
            &tar,
        )
    };
    // The filters have 20 taps for each unit of `down`, and a tap takes 90 multiply-adds to design.
    post(1000).expect(200);
    post(4000).refused(413, "--max-work");
}

#[test]
fn designing_a_filter_counts_as_work_however_short_the_signal() {
    // Two million taps, for one sample of output that meets a few dozen of them.
    let server = Server::start("--max-work 1e7");
    let query = "up=99999&down=100000&quality=scipy";
    let reply = server.post(&format!("/v1/resample?{query}"), b"[1]");
    reply.refused(413, "--max-work");

    let plan = server.get(&format!("/v1/plan?op=resample&samples=1&{query}"));
    assert!(plan.json()["multiply_adds"].as_f64() > Some(1e7));
}

#[test]
fn the_padding_of_a_recursive_filter_counts_as_work() {
    // Each channel of one sample gets 99 more at each end, through 16 sections in each direction.
    let server = Server::start("");
    let plan = server.get("/v1/plan?op=decimate&samples=1&channels=1000&factor=2&order=32");
    let expected = 1000 * (1 + 2 * 99) * 16 * 5 * 2;
    assert_eq!(plan.json()["multiply_adds"], f64::from(expected));
}
