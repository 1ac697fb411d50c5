//! Back-pressure, time-outs and bodies larger than memory.

use std::thread;

use crate::harness::Server;
use crate::signals::{FASTER, SLOW, Tone, slow_input};

const USED: &str = "polyrate_memory_used_bytes";

#[test]
fn with_the_budget_taken_large_requests_are_shed_and_small_ones_served() {
    let server = Server::start("--memory 64MiB");
    let (path, small) = (
        format!("/v1/resample?{FASTER}"),
        Tone {
            samples: 44_100,
            seed: 0,
        },
    );
    let mut hog = server.connect();
    hog.begin(&format!("POST {path}"), &[], Some(30 << 20))
        .unwrap();
    hog.send(&[0; 4096]).unwrap();
    server.wait_for_metric(USED, |used| used >= (30 << 20).into());
    let large = Tone {
        samples: 2_000_000,
        seed: 0,
    };
    server.post(&path, &large.npy()).refused(429, "memory");
    small.check(server.post(&path, &small.npy()));
    drop(hog);
    server.wait_for_metric(USED, |used| used == 0.0);
    large.check(server.post(&path, &large.npy()));
}

#[test]
fn a_crowd_gets_right_answers_or_429_within_the_budget() {
    let server = Server::start("--memory 64MiB");
    let before = server.peak_mib();
    let client = |seed| {
        let tone = Tone {
            samples: 1_500_000,
            seed,
        };
        let reply = server.post(&format!("/v1/resample?{FASTER}"), &tone.npy());
        let served = reply.status != 429;
        if served {
            tone.check(reply);
        }
        usize::from(served)
    };
    let served: usize = thread::scope(|scope| {
        let clients: Vec<_> = (0..32)
            .map(|seed| scope.spawn(move || client(seed)))
            .collect();
        clients
            .into_iter()
            .map(|client| client.join().unwrap())
            .sum()
    });
    assert!(served >= 4);
    assert!(
        server.peak_mib() < before + 64 + 32,
        "{} MiB",
        server.peak_mib()
    );
    server.wait_for_metric(USED, |used| used == 0.0);
}

#[test]
fn small_requests_pass_huge_ones_whose_work_stops_when_their_clients_leave() {
    let (server, body) = (Server::start("--threads 2"), slow_input());
    let clients = [0; 3].map(|_| {
        let mut client = server.connect();
        client
            .begin(&format!("POST /v1/resample?{SLOW}"), &[], Some(body.len()))
            .unwrap();
        client.send(&body).unwrap();
        client
    });
    server.wait_for_metric("polyrate_requests_waiting", |waiting| waiting == 1.0);
    let small = Tone {
        samples: 44_100,
        seed: 0,
    };
    small.check(server.post(&format!("/v1/resample?{FASTER}"), &small.npy()));
    server.get("/readyz").expect(200);
    assert_eq!(server.metric("polyrate_requests_computing"), Some(2.0));

    drop(clients);
    server.wait_for_metric(USED, |used| used == 0.0);
    assert_eq!(
        server.metric("polyrate_requests_total{route=\"/v1/resample\",status=\"499\"}"),
        Some(3.0)
    );
    assert_eq!(
        server.metric("polyrate_samples_total{backend=\"cpu\"}"),
        Some(66_150.0)
    );
}

#[test]
fn stalled_uploads_and_readers_lose_their_memory() {
    let server = Server::start("--stall-timeout 1s");
    let mut uploader = server.connect();
    uploader
        .begin("POST /v1/resample?up=2", &[], Some(1 << 20))
        .unwrap();
    uploader.send(b"[1, 2").unwrap();
    let mut reader = server.connect();
    reader
        .begin("POST /v1/upsample?factor=8000000&format=raw", &[], Some(3))
        .unwrap();
    reader.send(b"[1]").unwrap();
    uploader.reply().unwrap().refused(408, "upload");
    server.wait_for_metric("polyrate_samples_total{backend=\"cpu\"}", |samples| {
        samples > 0.0
    });
    server.wait_for_metric(USED, |used| used == 0.0);
    assert!(
        reader.reply().is_err(),
        "an answer that was cut off looks whole"
    );
}

#[test]
fn bodies_and_answers_larger_than_the_budget_pass_through_the_disk() {
    let server = Server::start("--memory 32MiB --threads 1");
    let (before, tone) = (
        server.peak_mib(),
        Tone {
            samples: 20_000_000,
            seed: 3,
        },
    );
    let mut chunked = server.connect();
    chunked
        .begin(&format!("POST /v1/resample?{FASTER}"), &[], None)
        .unwrap();
    chunked.send_chunked(&tone.npy()).unwrap();
    tone.check(chunked.reply().unwrap());
    tone.check(server.result(&server.submit(&format!("op=resample&{FASTER}"), &tone.npy())));
    assert!(
        server.peak_mib() < before + 32 + 24,
        "{} MiB",
        server.peak_mib()
    );
    server.wait_for_metric("polyrate_spooled_bytes", |bytes| bytes == 0.0);
}
