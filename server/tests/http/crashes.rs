//! `kill -9` at random moments. `POLYRATE_TEST_KILLS` sets how many.

use std::collections::BTreeMap;
use std::thread;
use std::time::Duration;

use tempfile::TempDir;

use crate::harness::{Server, eventually};
use crate::http::Connection;
use crate::signals::{FASTER, SLOW, Tone, slow_input};

/// SplitMix64.
fn random(seed: u64) -> u64 {
    let mix = |bits: u64, shift: u32, factor: u64| (bits ^ bits >> shift).wrapping_mul(factor);
    let bits = mix(
        seed.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15),
        30,
        0xbf58_476d_1ce4_e5b9,
    );
    mix(mix(bits, 27, 0x94d0_49bb_1331_11eb), 31, 1)
}

fn tone(seed: u64) -> Tone {
    Tone {
        samples: 1000 + (random(seed) % 200_000) as usize,
        seed,
    }
}

/// The job's path, unless the server died first.
fn submit(port: u16, seed: u64) -> Option<String> {
    let (line, key) = (
        format!("POST /v1/jobs?op=resample&{FASTER}"),
        format!("Idempotency-Key: {seed}"),
    );
    let reply = Connection::open(port)
        .ok()?
        .request(&line, &[&key], &tone(seed).npy())
        .ok()?;
    reply.expect(202).header("location").map(String::from)
}

#[test]
fn no_accepted_job_is_lost_or_wrong_whenever_the_server_is_killed() {
    let kills: u64 =
        std::env::var("POLYRATE_TEST_KILLS").map_or(12, |kills| kills.parse().unwrap());
    let store = TempDir::new().unwrap();
    let flags = format!("--jobs {}", store.path().display());
    let (mut accepted, mut cut_off, mut kills_during_work) = (BTreeMap::new(), Vec::new(), 0);
    for kill in 0..kills {
        let server = Server::start(&flags);
        let clients = [0, 1].map(|client| {
            let (port, first) = (server.port, (2 * kill + client) * 1000);
            thread::spawn(move || {
                (
                    first,
                    (first..)
                        .map_while(|seed| submit(port, seed))
                        .collect::<Vec<_>>(),
                )
            })
        });
        // Counting from the first job's end keeps a slow machine from failing a job for too many crashes.
        server.wait_for_metric("polyrate_jobs_total{event=\"done\"}", |done| done > 0.0);
        thread::sleep(Duration::from_micros(random(kill) % 60_000));
        drop(server);
        kills_during_work += u64::from(
            store
                .path()
                .join("queued")
                .read_dir()
                .unwrap()
                .next()
                .is_some(),
        );
        for (first, jobs) in clients.map(|client| client.join().unwrap()) {
            cut_off.push(first + jobs.len() as u64);
            accepted.extend((first..).zip(jobs));
        }
    }

    let server = Server::start(&flags);
    // A submission that was cut off may or may not have been stored. Its key makes a second try safe.
    accepted.extend(
        cut_off
            .into_iter()
            .map(|seed| (seed, submit(server.port, seed).unwrap())),
    );
    for (&seed, job) in &accepted {
        tone(seed).check(server.result(job));
    }
    println!(
        "{} jobs; {kills_during_work} of {kills} kills left some unfinished",
        accepted.len()
    );
    assert!(kills_during_work > 0);
    let count = |folder: &str| store.path().join(folder).read_dir().unwrap().count();
    eventually("nothing is left over", || {
        ([count("queued"), count("drafts")] == [0, 0]).then_some(())
    });
    assert_eq!(count("finished"), accepted.len());
}

#[test]
fn a_job_that_is_running_at_every_crash_ends_as_failed() {
    let store = TempDir::new().unwrap();
    let flags = format!("--jobs {} --threads 1", store.path().display());
    let mut server = Server::start(&flags);
    let job = server.submit(&format!("op=resample&{SLOW}"), &slow_input());
    let behind = server.submit("op=upsample&factor=2", b"[1]");
    for _ in 0..polyrate_jobs::MAX_ATTEMPTS {
        eventually("the job starts", || {
            server.log().contains("job started").then_some(())
        });
        drop(server);
        server = Server::start(&flags);
    }
    assert!(
        server.wait_for(&job, &["failed"])["error"]
            .as_str()
            .unwrap()
            .contains("crashed")
    );
    server.result(&behind).expect(200);
}

#[test]
fn two_servers_on_one_directory_run_each_job_once() {
    let store = TempDir::new().unwrap();
    let servers = [0, 1].map(|_| Server::start(&format!("--jobs {}", store.path().display())));
    let submit_all = |server: &Server| {
        (0..20)
            .map(|seed| submit(server.port, seed).unwrap())
            .collect::<Vec<_>>()
    };
    let (jobs, again) = thread::scope(|scope| {
        let other = scope.spawn(|| submit_all(&servers[1]));
        (submit_all(&servers[0]), other.join().unwrap())
    });
    assert_eq!(jobs, again);
    for (seed, job) in (0..).zip(&jobs) {
        tone(seed).check(servers[seed as usize % 2].result(job));
    }
    assert_eq!(
        servers
            .iter()
            .map(|server| server.log().matches("job started").count())
            .sum::<usize>(),
        20
    );
}
