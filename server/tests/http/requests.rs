//! Direct requests, plans and the server's description of itself.

use serde_json::json;

use crate::client::BodyFraming;
use crate::harness::Server;
use crate::inputs::{FASTER, Tone, multipart};

#[test]
fn every_operation_has_a_route_a_plan_and_a_description() {
    let server = Server::start("");
    let document = server.get("/openapi.json").json();
    let body = json!(vec![1; 60]).to_string();
    for (op, query, length) in [
        ("resample", "up=2&down=7", 18),
        ("upfirdn", "taps=1,2,3&up=2", 121),
        ("interp", "factor=2", 120),
        ("decimate", "factor=4", 15),
        ("upsample", "factor=3", 180),
        ("downsample", "factor=7", 9),
        ("fourier", "length=11", 11),
    ] {
        let output = server.post(&format!("/v1/{op}?{query}"), body.as_bytes());
        assert_eq!(output.expect(200).json()["shape"], json!([length]));

        let plan = server.get(&format!("/v1/plan?op={op}&samples=60&{query}"));
        assert_eq!(plan.json()["output_samples"], length);

        let route = &document["paths"][format!("/v1/{op}")]["post"];
        let parameters = route["parameters"].as_array().unwrap();
        let has = |name: &str| parameters.iter().any(|parameter| parameter["name"] == name);
        let (first_name, _) = query.split_once('=').unwrap();
        assert!(has(first_name), "{op}");
        assert!(has("format"), "{op}");
        assert_eq!(has("quality"), op == "resample", "{op}");
    }
}

#[test]
fn recordings_that_one_body_can_carry_are_answered_in_kind() {
    let server = Server::start("");
    let pairs = [255, 0, 1, 2];
    let reply = server.post("/v1/downsample?factor=2&input_dtype=cu8", &pairs);
    let reply = reply.expect(200);
    assert_eq!(reply.header("polyrate-dtype"), Some("cu8"));
    assert_eq!(reply.body, pairs[..2]);

    for format in ["edf", "bdf", "sigmf"] {
        let path = format!("/v1/resample?input_rate=4&format={format}");
        let file = server.post(&path, b"[1, 2, 3, 4]").expect(200).body;
        let halved = server.post("/v1/downsample?factor=2", &file).expect(200);
        let media_type = format!("application/x-{format}");
        assert_eq!(halved.header("content-type"), Some(media_type.as_str()));

        let array = server.post("/v1/resample?format=json", &halved.body).json();
        assert_eq!(array["data"], json!([1.0, 3.0]));
        assert_eq!(array["rate"], 2);
    }
}

#[test]
fn an_answer_says_what_ran_and_how_long_it_took() {
    let server = Server::start("");
    let path = "/v1/upsample?factor=2&input_rate=1000.5&dtype=uint8";
    let reply = server.post(path, b"[1, 300, -4]").expect(200);
    assert_eq!(reply.json()["data"], json!([1, 0, 255, 0, 0, 0]));
    assert_eq!(reply.header("polyrate-backend"), Some("cpu"));
    assert_eq!(reply.header("polyrate-rate"), Some("2001"));
    assert_eq!(reply.header("polyrate-clipped"), Some("2"));

    let mut stages = Vec::new();
    for entry in reply.header("server-timing").unwrap().split(", ") {
        let (stage, _milliseconds) = entry.split_once(";dur=").unwrap();
        stages.push(stage);
    }
    assert_eq!(stages, ["decode", "compute", "encode"]);

    let samples = server.metric("polyrate_samples_total{backend=\"cpu\"}");
    assert_eq!(samples, Some(6.0));
}

#[test]
fn accept_chooses_the_format_unless_the_query_does() {
    let server = Server::start("");
    let media_type = |query: &str| {
        let line = format!("POST /v1/upsample?factor=2{query}");
        let reply = server.request(&line, &["Accept: text/csv"], b"[1]");
        reply.expect(200).header("content-type").unwrap().to_owned()
    };
    assert!(media_type("").starts_with("text/csv"));
    assert_eq!(media_type("&format=json"), "application/json");
}

#[test]
fn the_default_accept_header_of_axios_leaves_the_format_to_the_input() {
    let server = Server::start("");
    let tone = Tone::new(1000);
    let headers = ["Accept: application/json, text/plain, */*"];
    tone.check(server.request(
        &format!("POST /v1/resample?{FASTER}"),
        &headers,
        &tone.npy(),
    ));
}

#[test]
fn a_plan_takes_the_dither_that_a_writer_may_need() {
    let server = Server::start("");
    let plan = |query| {
        server.get(&format!(
            "/v1/plan?op=resample&samples=9&dither=tpdf&{query}"
        ))
    };
    for query in [
        "dtype=int16",
        "input_dtype=cs16",
        "dtype=cs8",
        "format=flac",
    ] {
        plan(query).expect(200);
    }
    plan("up=2").refused(400, "integer `dtype`");
}

#[test]
fn a_plan_gives_the_ratio_the_rate_and_the_response() {
    let server = Server::start("");
    let path = "/v1/plan?op=resample&samples=44100&input_rate=44100&rate=16000";
    let plan = server.get(path).json();
    assert_eq!(plan["up"], 160);
    assert_eq!(plan["down"], 441);
    assert_eq!(plan["output_samples"], 16000);
    assert_eq!(plan["rate"], 16000);
    assert!(plan["reach"].as_u64().unwrap() > 100);
    assert!(!plan["stages"].as_array().unwrap().is_empty());

    let numbers = |name: &str| -> Vec<f64> {
        serde_json::from_value(plan["response"][name].clone()).unwrap()
    };
    let frequencies = numbers("frequency");
    let gains = numbers("gain_db");
    assert_eq!(frequencies.len(), gains.len());
    assert_eq!(frequencies[0], 0.0);
    assert!(*frequencies.last().unwrap() > 1.5);

    // What `quality=high` promises.
    for (frequency, gain) in frequencies.into_iter().zip(gains) {
        if frequency <= 0.913 {
            assert!(gain.abs() <= 0.01, "{gain} dB at {frequency}");
        } else if frequency >= 1.0 {
            assert!(gain <= -125.0, "{gain} dB at {frequency}");
        }
    }
}

#[test]
fn taps_may_be_a_part_before_or_after_the_data() {
    let server = Server::start("");
    let post = |query: &str, parts: &[(&str, &[u8])]| {
        let form = multipart("b", parts);
        let line = format!("POST /v1/upfirdn{query}");
        server.request(&line, &[&form.header], &form.body)
    };
    let data = ("data", &b"[1, 2, 3]"[..]);
    let taps = ("taps", &b"1\n10\n"[..]);

    for parts in [[data, taps], [taps, data]] {
        let output = post("", &parts).expect(200).json();
        assert_eq!(output["data"], json!([1.0, 12.0, 23.0, 30.0]));
    }
    let output = post("", &[data, taps, ("down", b"2")]).json();
    assert_eq!(output["data"], json!([1.0, 23.0]));

    post("", &[taps]).refused(400, "`data`");
    post("", &[data, data, taps]).refused(400, "`data`");
    post("", &[data, taps, taps]).refused(400, "`taps` comes twice");
    post("", &[data, ("tapz", b"1")]).refused(400, "tapz");
    post("", &[data, ("up", &[b'1'; 70_000])]).refused(400, "too long");
    post("?taps=1", &[data, taps]).refused(400, "taps");
}

#[test]
fn taps_may_be_given_one_by_one() {
    let server = Server::start("");
    let output = server.post("/v1/upfirdn?taps=1&taps=1", b"[1, 2]").json();
    assert_eq!(output["data"], json!([1.0, 3.0, 2.0]));
    let two_lists = server.post("/v1/upfirdn?taps=1,2&taps=3,4", b"[1, 2]");
    two_lists.refused(400, "twice");
}

#[test]
fn a_multipart_body_that_is_cut_off_anywhere_is_refused() {
    let server = Server::start("");
    let form = multipart("b", &[("taps", b"1\n10\n"), ("data", b"[1, 2, 3]")]);
    // The line end after the closing boundary is optional.
    let whole = form.body.len() - "\r\n".len();
    for length in 0..whole {
        let reply = server.request("POST /v1/upfirdn", &[&form.header], &form.body[..length]);
        reply.refused(400, "multipart");
    }
}

#[test]
fn mistakes_get_a_problem_document_that_names_them() {
    let server = Server::start("");
    let post = |path| server.post(path, b"[1]");
    post("/v1/resampel?up=2").refused(404, "/v1/resample");
    post("/v1/resample?up=2&up=3").refused(400, "up");

    let wrong_method = server.get("/v1/resample").refused(405, "GET");
    assert_eq!(wrong_method.header("allow"), Some("POST"));

    let headers = ["Content-Encoding: gzip"];
    let compressed = server.request("POST /v1/resample?up=2", &headers, b"[1]");
    compressed.refused(415, "Content-Encoding");

    let plan = |query| server.get(&format!("/v1/plan?{query}"));
    plan("samples=4").refused(400, "`op`");
    plan("op=resample&up=2").refused(400, "`samples`");
    plan("op=resample&samples=4&qualty=high").refused(400, "qualty");
}

#[test]
fn work_past_a_limit_is_refused_from_its_plan() {
    let body = Tone::new(100_000).npy();

    let server = Server::start("--max-output 1MiB --max-work 1e6 --memory 16MiB");
    for route in ["/v1/resample?", "/v1/jobs?op=resample&"] {
        let post = |query| server.post(&format!("{route}{query}"), &body);
        post("up=8&taps=1").refused(413, "--max-output");
        post("up=2").refused(413, "--max-work");
    }

    let server = Server::start("--memory 16MiB");
    let reply = server.post("/v1/fourier?factor=40", &body);
    reply.refused(413, "--memory");
}

#[test]
fn an_early_refusal_reaches_a_client_that_sends_everything_first() {
    let server = Server::start("--max-body 1MiB");
    let line = "POST /v1/resample?up=2";
    // Far more than the sockets' buffers hold.
    let body = vec![0; 40 << 20];

    let reply = server.request(line, &[], &body).refused(413, "--max-body");
    assert_eq!(reply.header("connection"), Some("close"));

    let reply = server.connect().request_chunked(line, &body).unwrap();
    reply.refused(413, "--max-body");
}

#[test]
fn a_misspelt_parameter_is_refused_before_the_upload() {
    let server = Server::start("");
    let mut connection = server.connect();
    let line = "POST /v1/resample?upp=2";
    let headers = ["Expect: 100-continue"];
    let framing = BodyFraming::Length(1 << 30);
    connection.send_head(line, &headers, framing).unwrap();
    connection.reply().unwrap().refused(400, "upp");
}

#[test]
fn one_connection_carries_requests_of_either_framing_and_outlives_a_refusal() {
    let server = Server::start("");
    let mut connection = server.connect();
    let line = format!("POST /v1/resample?{FASTER}");
    for samples in [100, 100_000, 2_000_000] {
        let tone = Tone { samples, seed: 1 };
        tone.check(connection.request(&line, &[], &tone.npy()).unwrap());

        let ragged = b"[[1, 2], [3]]";
        connection.request(&line, &[], ragged).unwrap().expect(422);

        tone.check(connection.request_chunked(&line, &tone.npy()).unwrap());
    }
}

#[test]
fn devices_lists_the_adapters_and_the_limits() {
    let server = Server::start("--threads 3 --max-body 5MiB");
    let devices = server.get("/v1/devices").expect(200).json();
    assert_eq!(devices["threads"], 3);
    assert_eq!(devices["limits"]["max_body"], 5 << 20);

    let adapters = devices["adapters"].as_array().unwrap();
    let has_software = adapters.iter().any(|adapter| adapter["software"] == true);
    assert!(has_software, "this test needs lavapipe");
}
