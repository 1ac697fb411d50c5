//! Back-pressure, time-outs and bodies larger than memory.

use std::thread;

use crate::harness::{MEMORY_USED, Server, wait_until};
use crate::inputs::{FASTER, SLOW, SLOW_AND_SMALL, Tone, slow_input};

const CPU_SAMPLES: &str = "polyrate_samples_total{backend=\"cpu\"}";

#[test]
fn with_the_budget_taken_large_requests_are_shed_and_small_ones_served() {
    let server = Server::start("--memory 128MiB --threads 1");
    let path = format!("/v1/resample?{FASTER}");
    let small = Tone::new(44_100);
    let large = Tone::new(2_000_000);

    // Nearly all of the half that uploads may have, for work that takes minutes.
    let held = Tone::new(15_000_000).npy();
    let long_work = format!("/v1/resample?{SLOW_AND_SMALL}");
    let computing = server.begin_post(&long_work, held.len(), &held);
    server.wait_for_metric("polyrate_requests_computing", |count| count == 1.0);
    server.post(&path, &large.npy()).refused(429, "memory");
    small.check(server.post(&path, &small.npy()));

    drop(computing);
    server.wait_for_metric(MEMORY_USED, |used| used == 0.0);
    large.check(server.post(&path, &large.npy()));
}

#[test]
fn a_crowd_gets_right_answers_or_429_within_the_budget() {
    let server = Server::start("--memory 64MiB");
    #[cfg(target_os = "linux")]
    let idle_mib = server.peak_mib();

    let is_served = |seed| {
        let tone = Tone {
            samples: 1_500_000,
            seed,
        };
        let reply = server.post(&format!("/v1/resample?{FASTER}"), &tone.npy());
        if reply.status == 429 {
            return false;
        }
        tone.check(reply);
        true
    };
    let mut served = 0;
    thread::scope(|scope| {
        let spawn = |seed| scope.spawn(move || is_served(seed));
        let clients: Vec<_> = (0..32).map(spawn).collect();
        for client in clients {
            served += usize::from(client.join().unwrap());
        }
    });
    assert!(served >= 4);

    // The budget, and up to 1 MiB for each connection.
    #[cfg(target_os = "linux")]
    assert_peak_below(&server, idle_mib + 64 + 32);
    server.wait_for_metric(MEMORY_USED, |used| used == 0.0);
}

#[test]
fn small_requests_pass_huge_ones_whose_work_stops_when_their_clients_leave() {
    let server = Server::start("--threads 2");
    let body = slow_input();
    let post_huge = || server.begin_post(&format!("/v1/resample?{SLOW}"), body.len(), &body);
    let clients = [post_huge(), post_huge(), post_huge()];
    server.wait_for_metric("polyrate_requests_waiting", |waiting| waiting == 1.0);

    let small = Tone::new(44_100);
    small.check(server.post(&format!("/v1/resample?{FASTER}"), &small.npy()));
    server.get("/readyz").expect(200);
    assert_eq!(server.metric("polyrate_requests_computing"), Some(2.0));

    drop(clients);
    server.wait_for_metric(MEMORY_USED, |used| used == 0.0);
    let left = server.metric("polyrate_requests_total{route=\"/v1/resample\",status=\"499\"}");
    assert_eq!(left, Some(3.0));
    // Only the small request was finished.
    assert_eq!(server.metric(CPU_SAMPLES), Some(44_100.0 * 1.5));
}

#[test]
fn stalled_uploads_and_readers_lose_their_memory() {
    let server = Server::start("--stall-timeout 1s");
    let mut uploader = server.begin_post("/v1/resample?up=2", 1 << 20, b"[1, 2");
    // Its answer is far more than the sockets' buffers hold.
    let mut reader = server.begin_post("/v1/upsample?factor=8000000&format=raw", 3, b"[1]");

    uploader.reply().unwrap().refused(408, "upload");
    server.wait_for_metric(CPU_SAMPLES, |samples| samples > 0.0);
    server.wait_for_metric(MEMORY_USED, |used| used == 0.0);
    let broken = "polyrate_broken_answers_total{cause=\"client\"}";
    server.wait_for_metric(broken, |count| count == 1.0);
    let answer = reader.reply();
    assert!(answer.is_err(), "an answer that was cut off looks whole");

    let requests =
        |status| format!("polyrate_requests_total{{route=\"/v1/upsample\",status=\"{status}\"}}");
    server.wait_for_metric(&requests(499), |count| count == 1.0);
    assert_eq!(server.metric(&requests(200)), None);
    wait_until("it is logged", || server.log().contains("broke off after"));
}

#[test]
fn bodies_and_answers_larger_than_the_budget_pass_through_the_disk() {
    let server = Server::start("--memory 32MiB --threads 1");
    #[cfg(target_os = "linux")]
    let idle_mib = server.peak_mib();
    let tone = Tone {
        samples: 20_000_000,
        seed: 3,
    };

    let line = format!("POST /v1/resample?{FASTER}");
    let direct = server.connect().request_chunked(&line, &tone.npy());
    tone.check(direct.unwrap());
    let job = server.submit(&format!("op=resample&{FASTER}"), &tone.npy());
    tone.check(server.result(&job));

    // The budget, and what lies outside it. The body alone has 76 MiB.
    #[cfg(target_os = "linux")]
    assert_peak_below(&server, idle_mib + 32 + 24);
    server.wait_for_metric("polyrate_spooled_bytes", |bytes| bytes == 0.0);
}

#[cfg(target_os = "linux")]
#[track_caller]
fn assert_peak_below(server: &Server, limit_mib: u64) {
    let peak_mib = server.peak_mib();
    assert!(peak_mib < limit_mib, "{peak_mib} MiB of {limit_mib}");
}
