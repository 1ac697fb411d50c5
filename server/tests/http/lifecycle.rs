//! Starting, logging and stopping.

use std::net::TcpListener;
use std::ops::Range;

use serde_json::Value;

use crate::harness::{NO_VULKAN, Server, polyrate};

#[test]
fn what_stops_the_server_from_starting_is_said_in_one_line() {
    // The port is taken, so no case can leave a server running.
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    let fails = |flags: &str, environment: &[(&str, &str)], word: &str| {
        let output = polyrate()
            .arg("serve")
            .args(flags.split_whitespace())
            .env("POLYRATE_LISTEN", address.to_string())
            .envs(environment.iter().copied())
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success(), "{message}");
        assert_eq!(message.lines().count(), 1, "{message}");
        assert!(message.contains(word), "{message}");
        assert!(!message.contains("s3cret"), "{message}");
    };

    fails("", &[], &address.to_string());
    let on_every_address = format!("--listen 0.0.0.0:{}", address.port());
    fails(&on_every_address, &[], "--no-auth");
    fails(&on_every_address, &[("POLYRATE_API_KEY", "")], "--no-auth");
    fails("", &[("POLYRATE_API_KEY", " ")], "no key");
    fails("--no-auth", &[("POLYRATE_API_KEY", "s3cret")], "--no-auth");
    fails("--api-key-file /nonexistent/key", &[], "/nonexistent/key");
    #[cfg(unix)]
    fails("--jobs /dev/null/jobs", &[], "/dev/null");
    fails("--jobs redis://user:s3cret@localhost", &[], "nats://");
    fails("--memory 1kB", &[], "--memory");
    fails("--backend gpu", &NO_VULKAN, "adapter");
}

#[test]
fn every_variable_may_be_empty() {
    let help = polyrate()
        .args(["serve", "--help"])
        .output()
        .unwrap()
        .stdout;
    let help = String::from_utf8(help).unwrap();
    let words = help.split(|letter: char| !letter.is_ascii_uppercase() && letter != '_');
    let names = words.filter(|word| word.starts_with("POLYRATE_"));
    let environment: Vec<_> = names.map(|name| (name, "")).collect();
    assert!(environment.len() > 20);

    let server = Server::start_with("", &environment);
    server.post("/v1/upsample?factor=2", b"[1]").expect(200);
    assert!(server.log().contains("POLYRATE_API_KEY is empty"));
}

#[test]
fn without_vulkan_the_cpu_serves() {
    let server = Server::start_with("", &NO_VULKAN);
    server.get("/readyz").expect(200);

    let reply = server.post("/v1/resample?up=2", b"[1]").expect(200);
    assert_eq!(reply.header("polyrate-backend"), Some("cpu"));

    let reply = server.post("/v1/resample?up=2&backend=gpu", b"[1]");
    reply.refused(422, "GPU");
}

#[test]
fn a_software_adapter_is_used_when_asked_for_and_warned_about() {
    let server = Server::start_with("--backend gpu", &[]);
    server.get("/readyz").expect(200);
    let reply = server.post("/v1/resample?up=2", b"[1]").expect(200);
    assert_eq!(reply.header("polyrate-backend"), Some("gpu"));

    let devices = server.get("/v1/devices").json();
    let adapters = devices["adapters"].as_array().unwrap();
    let has_only_software = adapters.iter().all(|adapter| adapter["software"] == true);
    assert_eq!(server.log().contains("software"), has_only_software);
    let is_software = server.metric("polyrate_gpu_adapter{kind=\"software\"}");
    assert_eq!(is_software, Some(f64::from(has_only_software)));
    assert_eq!(server.metric("polyrate_fallbacks_total"), Some(0.0));
}

#[cfg(unix)]
#[test]
fn sigterm_turns_readiness_off_finishes_requests_and_leaves_jobs_queued() {
    use crate::client::BodyFraming;
    use crate::harness::wait_until;
    use crate::inputs::{FASTER, SLOW, Tone, slow_input};

    // A running job, an idle connection, and a request whose body is still to come.
    let store = tempfile::TempDir::new().unwrap();
    let flags = format!("--jobs {} --threads 1", store.path().display());
    let mut server = Server::start(&flags);
    let job = server.submit(&format!("op=resample&{SLOW}"), &slow_input());
    server.wait_for(&job, &["running"]);

    let mut idle = server.connect();
    idle.request("GET /healthz", &[], b"").unwrap();

    let tone = Tone::new(1000);
    let line = format!("POST /v1/resample?{FASTER}");
    let headers = ["Expect: 100-continue"];
    let framing = BodyFraming::Length(tone.npy().len());
    let mut uploading = server.connect();
    uploading.send_head(&line, &headers, framing).unwrap();
    uploading.reply().unwrap().expect(100);

    server.terminate();
    wait_until("readiness is off", || {
        let reply = server.try_get("/readyz");
        reply.is_some_and(|reply| reply.status == 503)
    });
    server.get("/healthz").expect(200);
    let new_work = server.post("/v1/resample?up=2", b"[1]");
    new_work.refused(503, "shutting down");
    server.wait_for(&job, &["queued"]);

    uploading.send(&tone.npy()).unwrap();
    tone.check(uploading.reply().unwrap());
    assert!(server.wait_for_exit().success());
    Server::start(&flags).wait_for(&job, &["running"]);
}

#[test]
fn each_request_is_one_json_line_under_its_id() {
    let server = Server::start("");
    let post = |query, id| {
        let line = format!("POST /v1/resample?{query}");
        server.request(&line, &[&format!("X-Request-Id: {id}")], b"[1]")
    };
    // The refusal of this one quotes a name with a line end in it.
    let with_plain_id = post("%0Aforged=1", "trace-7");
    assert_eq!(with_plain_id.header("x-request-id"), Some("trace-7"));
    let with_odd_id = post("up=2", "\"odd\" id");
    assert!(!with_odd_id.header("x-request-id").unwrap().contains("odd"));

    let parse = |line| serde_json::from_str(line).unwrap();
    let log = server.log();
    let lines: Vec<Value> = log.lines().map(parse).collect();
    for reply in [with_plain_id, with_odd_id] {
        let id = reply.header("x-request-id").unwrap();
        let line = lines.iter().find(|line| line["request"] == id).unwrap();
        assert_eq!(line["status"], reply.status);
        assert_eq!(line["route"], "/v1/resample");
    }
}

#[test]
fn no_path_or_method_adds_a_metric_series() {
    let server = Server::start("");
    let series_after = |names: Range<u32>| {
        for name in names {
            server.get(&format!("/{name}"));
            server.get(&format!("/v1/jobs/{name}"));
            server.request(&format!("M{name} /healthz"), &[], b"");
            server.get("/metrics");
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
    let first_adapter = devices["adapters"][0]["name"].as_str().unwrap();
    assert!(print(&["devices"]).contains(first_adapter));

    let completions = print(&["completions", "bash"]);
    assert!(completions.contains("--max-body"));
    assert!(completions.contains("--quality"));

    let help = print(&["serve", "--help"]);
    assert!(help.contains("Examples:"));
    assert!(!help.contains("s3cret"));
}
