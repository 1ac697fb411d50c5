//! Starting, logging and stopping.

use std::net::TcpListener;

use serde_json::Value;
use tempfile::TempDir;

use crate::harness::{Server, eventually, polyrate};
use crate::signals::{FASTER, SLOW, Tone, slow_input};

const NO_VULKAN: [(&str, &str); 3] = [
    ("VK_ICD_FILENAMES", "/nonexistent"),
    ("VK_DRIVER_FILES", "/nonexistent"),
    ("WGPU_BACKEND", "vulkan"),
];

#[test]
fn what_stops_the_server_from_starting_is_said_in_one_line() {
    // The port is taken, so no case can leave a server running.
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    let fails = |flags: &str, environment: &[(&str, &str)], word: &str| {
        let mut command = polyrate();
        command
            .arg("serve")
            .args(flags.split_whitespace())
            .env("POLYRATE_LISTEN", address.to_string());
        let output = command.envs(environment.iter().copied()).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && message.lines().count() == 1 && message.contains(word),
            "{message}"
        );
        assert!(!message.contains("s3cret"));
    };
    fails("", &[], &address.to_string());
    fails(
        &format!("--listen 0.0.0.0:{}", address.port()),
        &[],
        "--no-auth",
    );
    fails("", &[("POLYRATE_API_KEY", " ")], "no key");
    fails("--no-auth", &[("POLYRATE_API_KEY", "s3cret")], "--no-auth");
    fails("--api-key-file /nonexistent/key", &[], "/nonexistent/key");
    fails("--jobs /dev/null/jobs", &[], "/dev/null");
    fails("--jobs redis://user:s3cret@localhost", &[], "nats://");
    fails("--memory 1kB", &[], "--memory");
    fails("--backend gpu", &NO_VULKAN, "adapter");
}

#[test]
fn without_vulkan_the_cpu_serves() {
    let server = Server::start_with("", &NO_VULKAN);
    server.get("/readyz").expect(200);
    assert_eq!(
        server
            .post("/v1/resample?up=2", b"[1]")
            .expect(200)
            .header("polyrate-backend"),
        Some("cpu")
    );
    server
        .post("/v1/resample?up=2&backend=gpu", b"[1]")
        .refused(422, "GPU");
}

#[test]
fn a_software_adapter_is_used_when_asked_for_and_warned_about() {
    let server = Server::start_with("--backend gpu", &[]);
    server.get("/readyz").expect(200);
    assert_eq!(
        server
            .post("/v1/resample?up=2", b"[1]")
            .expect(200)
            .header("polyrate-backend"),
        Some("gpu")
    );
    let adapters = server.get("/v1/devices").json()["adapters"].clone();
    let only_software = adapters
        .as_array()
        .unwrap()
        .iter()
        .all(|adapter| adapter["software"] == true);
    assert_eq!(server.log().contains("software"), only_software);
    assert_eq!(server.metric("polyrate_fallbacks_total"), Some(0.0));
}

#[test]
fn sigterm_turns_readiness_off_finishes_requests_and_leaves_jobs_queued() {
    let store = TempDir::new().unwrap();
    let flags = format!("--jobs {} --threads 1", store.path().display());
    let mut server = Server::start(&flags);
    let job = server.submit(&format!("op=resample&{SLOW}"), &slow_input());
    server.wait_for(&job, &["running"]);
    let (mut idle, mut uploading, tone) = (
        server.connect(),
        server.connect(),
        Tone {
            samples: 1000,
            seed: 0,
        },
    );
    idle.request("GET /healthz", &[], b"").unwrap();
    uploading
        .begin(
            &format!("POST /v1/resample?{FASTER}"),
            &["Expect: 100-continue"],
            Some(tone.npy().len()),
        )
        .unwrap();
    uploading.reply().unwrap().expect(100);

    server.terminate();
    eventually("readiness is off", || {
        server
            .connect()
            .request("GET /readyz", &[], b"")
            .ok()
            .filter(|reply| reply.status == 503)
    });
    server.get("/healthz").expect(200);
    server
        .post("/v1/resample?up=2", b"[1]")
        .refused(503, "shutting down");
    server.wait_for(&job, &["queued"]);
    uploading.send(&tone.npy()).unwrap();
    tone.check(uploading.reply().unwrap());
    assert!(server.exit_status().success());
    Server::start(&flags).wait_for(&job, &["running"]);
}

#[test]
fn each_request_is_one_json_line_under_its_id() {
    let server = Server::start("");
    let own = server.request(
        "POST /v1/resample?%0Aforged=1",
        &["X-Request-Id: trace-7"],
        b"[1]",
    );
    let given = server.request(
        "POST /v1/resample?up=2",
        &["X-Request-Id: \"odd\" id"],
        b"[1]",
    );
    assert_eq!(own.header("x-request-id"), Some("trace-7"));
    assert!(!given.header("x-request-id").unwrap().contains("odd"));
    let lines: Vec<Value> = server
        .log()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    for reply in [own, given] {
        let line = lines
            .iter()
            .find(|line| line["request"] == reply.header("x-request-id").unwrap())
            .unwrap();
        assert!(
            line["status"] == reply.status && line["route"] == "/v1/resample",
            "{line}"
        );
    }
}

#[test]
fn no_path_or_method_adds_a_metric_series() {
    let server = Server::start("");
    let series_after = |names: std::ops::Range<u32>| {
        for name in names {
            for line in [
                format!("GET /{name}"),
                format!("GET /v1/jobs/{name}"),
                format!("M{name} /healthz"),
                "GET /metrics".into(),
            ] {
                server.request(&line, &[], b"");
            }
        }
        server.get("/metrics").text().lines().count()
    };
    assert_eq!(series_after(0..1), series_after(1..20));
}

#[test]
fn devices_and_completions_print_what_they_promise() {
    let print = |arguments: &[&str]| {
        let output = polyrate()
            .args(arguments)
            .env("POLYRATE_JOBS", "nats://user:s3cret@localhost")
            .output()
            .unwrap();
        assert!(output.status.success());
        String::from_utf8(output.stdout).unwrap()
    };
    let devices: Value = serde_json::from_str(&print(&["devices", "--json"])).unwrap();
    assert!(print(&["devices"]).contains(devices["adapters"][0]["name"].as_str().unwrap()));
    let completions = print(&["completions", "bash"]);
    assert!(completions.contains("--max-body") && completions.contains("--quality"));
    let help = print(&["serve", "--help"]);
    assert!(help.contains("Examples:") && !help.contains("s3cret"));
}
