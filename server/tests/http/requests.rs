//! Direct requests, plans and the server's description of itself.

use serde_json::json;

use crate::harness::Server;
use crate::signals::{FASTER, Tone, multipart};

#[test]
fn every_operation_has_a_route_a_plan_and_a_description() {
    let server = Server::start("");
    let (document, body) = (
        server.get("/openapi.json").json(),
        json!(vec![1; 60]).to_string(),
    );
    for (op, query, length) in [
        ("resample", "up=2&down=7", 18),
        ("upfirdn", "taps=1,2,3&up=2", 121),
        ("interp", "factor=2", 120),
        ("decimate", "factor=4", 15),
        ("upsample", "factor=3", 180),
        ("downsample", "factor=7", 9),
        ("fourier", "length=11", 11),
    ] {
        assert_eq!(
            server
                .post(&format!("/v1/{op}?{query}"), body.as_bytes())
                .expect(200)
                .json()["shape"],
            json!([length])
        );
        assert_eq!(
            server
                .get(&format!("/v1/plan?op={op}&samples=60&{query}"))
                .json()["output_samples"],
            length
        );
        let parameters = document["paths"][format!("/v1/{op}")]["post"]["parameters"]
            .as_array()
            .unwrap();
        let has = |name: &str| parameters.iter().any(|parameter| parameter["name"] == name);
        assert!(
            has(query.split('=').next().unwrap())
                && has("format")
                && has("quality") == (op == "resample"),
            "{op}"
        );
    }
}

#[test]
fn an_answer_says_what_ran_and_how_long_it_took() {
    let server = Server::start("");
    let reply = server
        .post(
            "/v1/upsample?factor=2&input_rate=1000.5&dtype=uint8",
            b"[1, 300, -4]",
        )
        .expect(200);
    assert_eq!(reply.json()["data"], json!([1, 0, 255, 0, 0, 0]));
    let headers = ["polyrate-backend", "polyrate-rate", "polyrate-clipped"]
        .map(|name| reply.header(name).unwrap());
    assert_eq!(headers, ["cpu", "2001", "2"]);
    let stages = reply
        .header("server-timing")
        .unwrap()
        .split(", ")
        .map(|stage| stage.split_once(";dur=").unwrap().0);
    assert_eq!(stages.collect::<Vec<_>>(), ["decode", "compute", "encode"]);
    assert_eq!(
        server.metric("polyrate_samples_total{backend=\"cpu\"}"),
        Some(6.0)
    );
}

#[test]
fn accept_chooses_the_format_unless_the_query_does() {
    let server = Server::start("");
    let media_type = |query: &str| {
        let reply = server.request(
            &format!("POST /v1/upsample?factor=2{query}"),
            &["Accept: text/csv"],
            b"[1]",
        );
        reply.expect(200).header("content-type").unwrap().to_owned()
    };
    assert!(media_type("").starts_with("text/csv"));
    assert_eq!(media_type("&format=json"), "application/json");
}

#[test]
fn a_plan_gives_the_ratio_the_rate_and_the_response() {
    let plan = Server::start("")
        .get("/v1/plan?op=resample&samples=44100&input_rate=44100&rate=16000")
        .json();
    assert_eq!(
        [
            &plan["up"],
            &plan["down"],
            &plan["output_samples"],
            &plan["rate"]
        ],
        [160, 441, 16000, 16000]
    );
    assert!(
        plan["reach"].as_u64().unwrap() > 100 && !plan["stages"].as_array().unwrap().is_empty()
    );
    let numbers = |name: &str| {
        plan["response"][name]
            .as_array()
            .unwrap()
            .iter()
            .map(|number| number.as_f64().unwrap())
    };
    let points: Vec<_> = numbers("frequency").zip(numbers("gain_db")).collect();
    assert!(points[0].0 == 0.0 && points.last().unwrap().0 > 1.5);
    for (frequency, gain) in points {
        assert!(
            (frequency > 0.913 || gain.abs() <= 0.01) && (frequency < 1.0 || gain <= -125.0),
            "{gain} at {frequency}"
        );
    }
}

#[test]
fn taps_may_be_a_part_before_or_after_the_data() {
    let server = Server::start("");
    let post = |query: &str, parts: &[(&str, &[u8])]| {
        let (header, body) = multipart("b", parts);
        server.request(&format!("POST /v1/upfirdn{query}"), &[&header], &body)
    };
    let (data, taps) = (("data", &b"[1, 2, 3]"[..]), ("taps", &b"1\n10\n"[..]));
    for parts in [[data, taps], [taps, data]] {
        assert_eq!(
            post("", &parts).expect(200).json()["data"],
            json!([1.0, 12.0, 23.0, 30.0])
        );
    }
    assert_eq!(
        post("", &[data, taps, ("down", b"2")]).json()["data"],
        json!([1.0, 23.0])
    );
    post("", &[taps]).refused(400, "`data`");
    post("", &[data, data, taps]).refused(400, "`data`");
    post("", &[data, ("tapz", b"1")]).refused(400, "tapz");
    post("?taps=1", &[data, taps]).refused(400, "taps");
    let (header, body) = multipart("b", &[taps, data]);
    server
        .request("POST /v1/upfirdn", &[&header], &body[..body.len() - 9])
        .refused(400, "multipart");
}

#[test]
fn mistakes_get_a_problem_document_that_names_them() {
    let server = Server::start("");
    server
        .post("/v1/resampel?up=2", b"[1]")
        .refused(404, "/v1/resample");
    assert_eq!(
        server
            .get("/v1/resample")
            .refused(405, "GET")
            .header("allow"),
        Some("POST")
    );
    server
        .post("/v1/resample?up=2&up=3", b"[1]")
        .refused(400, "up");
    server
        .request(
            "POST /v1/resample?up=2",
            &["Content-Encoding: gzip"],
            b"[1]",
        )
        .refused(415, "Content-Encoding");
    server.get("/v1/plan?samples=4").refused(400, "`op`");
    server
        .get("/v1/plan?op=resample&up=2")
        .refused(400, "`samples`");
    server
        .get("/v1/plan?op=resample&samples=4&qualty=high")
        .refused(400, "qualty");
}

#[test]
fn work_past_a_limit_is_refused_from_its_plan() {
    let server = Server::start("--max-output 1MiB --max-work 1e6 --memory 16MiB");
    let body = Tone {
        samples: 100_000,
        seed: 0,
    }
    .npy();
    for route in ["resample?", "jobs?op=resample&"] {
        server
            .post(&format!("/v1/{route}up=8&taps=1"), &body)
            .refused(413, "--max-output");
        server
            .post(&format!("/v1/{route}up=2"), &body)
            .refused(413, "--max-work");
    }
    Server::start("--memory 16MiB")
        .post("/v1/fourier?factor=40", &body)
        .refused(413, "--memory");
}

#[test]
fn an_early_refusal_reaches_a_client_that_sends_everything_first() {
    let (server, body) = (Server::start("--max-body 1MiB"), vec![0; 40 << 20]);
    assert_eq!(
        server
            .post("/v1/resample?up=2", &body)
            .refused(413, "--max-body")
            .header("connection"),
        Some("close")
    );
    let mut chunked = server.connect();
    chunked.begin("POST /v1/resample?up=2", &[], None).unwrap();
    chunked.send_chunked(&body).unwrap();
    chunked.reply().unwrap().refused(413, "--max-body");
}

#[test]
fn a_misspelt_parameter_is_refused_before_the_upload() {
    let server = Server::start("");
    let mut connection = server.connect();
    connection
        .begin(
            "POST /v1/resample?upp=2",
            &["Expect: 100-continue"],
            Some(1 << 30),
        )
        .unwrap();
    connection.reply().unwrap().refused(400, "upp");
}

#[test]
fn one_connection_carries_requests_of_either_framing_and_outlives_a_refusal() {
    let server = Server::start("");
    let (mut connection, line) = (server.connect(), format!("POST /v1/resample?{FASTER}"));
    for samples in [100, 100_000, 2_000_000] {
        let tone = Tone { samples, seed: 1 };
        tone.check(connection.request(&line, &[], &tone.npy()).unwrap());
        connection
            .request(&line, &[], b"[[1, 2], [3]]")
            .unwrap()
            .expect(422);
        connection.begin(&line, &[], None).unwrap();
        connection.send_chunked(&tone.npy()).unwrap();
        tone.check(connection.reply().unwrap());
    }
}

#[test]
fn devices_lists_the_adapters_and_the_limits() {
    let devices = Server::start("--threads 3 --max-body 5MiB")
        .get("/v1/devices")
        .expect(200)
        .json();
    assert_eq!(
        [&devices["threads"], &devices["limits"]["max_body"]],
        [3, 5 << 20]
    );
    assert!(
        devices["adapters"]
            .as_array()
            .unwrap()
            .iter()
            .any(|adapter| adapter["software"] == true),
        "no lavapipe"
    );
}
