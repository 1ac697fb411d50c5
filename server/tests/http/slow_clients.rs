//! Clients on slow links get their whole answers, and shut nobody out.

use std::thread::sleep;
use std::time::Duration;

use crate::client::BodyFraming;
use crate::harness::{MEMORY_USED, Server};
use crate::inputs::{FASTER, Tone, multipart};

/// 30 MB: nearly all of the half of 64 MiB that uploads may have.
const LARGEST: Tone = Tone {
    samples: 7_500_000,
    seed: 1,
};

fn path() -> String {
    format!("/v1/resample?{FASTER}")
}

/// A direct request and a job that both need the memory for uploads.
fn assert_others_are_served(server: &Server) {
    let other = Tone::new(2_000_000);
    other.check(server.post(&path(), &other.npy()));
    let job = server.submit(&format!("op=resample&{FASTER}"), &other.npy());
    other.check(server.result(&job));
}

#[test]
fn an_upload_that_pauses_early_or_late_gives_its_memory_to_others_and_goes_on() {
    let server = Server::start("--memory 64MiB --stall-timeout 5m");
    let body = LARGEST.npy();
    for sent in [0, 1000, body.len() - 1] {
        let mut slow = server.begin_post(&path(), body.len(), &body[..sent]);
        server.wait_for_metric(MEMORY_USED, |used| used >= body.len() as f64);
        assert_others_are_served(&server);

        slow.send(&body[sent..]).unwrap();
        LARGEST.check(slow.reply().unwrap());
        server.wait_for_metric(MEMORY_USED, |used| used == 0.0);
    }
}

#[test]
fn so_does_a_multipart_upload_that_pauses_after_its_signal() {
    let server = Server::start("--memory 64MiB --stall-timeout 5m");
    let form = multipart("b", &[("data", &LARGEST.npy()), ("down", b"2")]);
    let (start, end) = form.body.split_at(form.body.len() - 8);

    let mut slow = server.connect();
    let line = "POST /v1/resample?up=3&quality=scipy";
    let framing = BodyFraming::Length(form.body.len());
    slow.send_head(line, &[&form.header], framing).unwrap();
    slow.send(start).unwrap();
    assert_others_are_served(&server);

    slow.send(end).unwrap();
    LARGEST.check(slow.reply().unwrap());
}

#[test]
fn a_slow_upload_stays_in_memory_if_no_temporary_file_can_be_made() {
    let environment = ["TMPDIR", "TMP"].map(|name| (name, "/nonexistent"));
    let server = Server::start_with("--backend cpu --memory 64MiB", &environment);
    let tone = Tone::new(1_500_000);
    let body = tone.npy();
    let mut slow = server.begin_post(&path(), body.len(), &body[..1000]);
    server.wait_for_metric(MEMORY_USED, |used| used >= body.len() as f64);

    server.post(&path(), &LARGEST.npy()).refused(429, "memory");
    slow.send(&body[1000..]).unwrap();
    tone.check(slow.reply().unwrap());
}

#[test]
fn a_slow_but_steady_reader_gets_all_of_its_answer_and_holds_no_memory() {
    let server = Server::start("--stall-timeout 3s");
    let tone = Tone::new(4_000_000);
    let body = tone.npy();
    let mut slow = server.begin_post(&path(), body.len(), &body);
    let mut reply = slow.reply_head().unwrap();

    // For twice the stall timeout, and far less than the sockets' buffers hold.
    for _ in 0..60 {
        reply.body.extend(slow.receive(16_000).unwrap());
        sleep(Duration::from_millis(100));
    }
    assert_eq!(server.metric(MEMORY_USED), Some(0.0));

    let rest = slow.receive(reply.length() - reply.body.len());
    reply.body.extend(rest.unwrap());
    tone.check(reply);
    server.wait_for_metric("polyrate_spooled_bytes", |bytes| bytes == 0.0);
    assert!(!server.log().contains("broke off"));
}
