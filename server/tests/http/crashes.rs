//! `kill -9` at random moments. `POLYRATE_TEST_KILLS` sets how many.

use std::collections::BTreeMap;
use std::thread;
use std::time::Duration;

use tempfile::TempDir;

use crate::client::Connection;
use crate::harness::{Server, wait_until};
use crate::inputs::{FASTER, SLOW, Tone, slow_input};

const DEFAULT_KILLS: u64 = 12;
const CLIENTS: u64 = 2;
/// More jobs than one client submits before a kill.
const SEEDS_PER_CLIENT: u64 = 1000;

/// Output number `seed` of the generator SplitMix64, with its constants.
fn random(seed: u64) -> u64 {
    let mut bits = seed.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

fn tone(seed: u64) -> Tone {
    Tone {
        samples: 1000 + (random(seed) % 200_000) as usize,
        seed,
    }
}

/// Submits the tone with its seed as the key. Gives the job's path, unless the server died first.
fn submit(port: u16, seed: u64) -> Option<String> {
    let line = format!("POST /v1/jobs?op=resample&{FASTER}");
    let key = format!("Idempotency-Key: {seed}");
    let mut connection = Connection::open(port).ok()?;
    let reply = connection.request(&line, &[&key], &tone(seed).npy()).ok()?;
    Some(reply.accepted_job())
}

/// What one client got done before its server died.
struct ClientHistory {
    /// The jobs' paths, by seed.
    accepted: BTreeMap<u64, String>,
    /// The seed of the submission that got no answer.
    cut_off: u64,
}

fn submit_until_killed(port: u16, first_seed: u64) -> ClientHistory {
    let mut accepted = BTreeMap::new();
    let mut seed = first_seed;
    while let Some(job) = submit(port, seed) {
        accepted.insert(seed, job);
        seed += 1;
    }
    ClientHistory {
        accepted,
        cut_off: seed,
    }
}

/// Starts a server and its clients, and kills it at a moment that follows from `round`.
fn run_and_kill(flags: &str, round: u64) -> Vec<ClientHistory> {
    let server = Server::start(flags);
    let port = server.port;
    let mut clients = Vec::new();
    for client in 0..CLIENTS {
        let first_seed = (round * CLIENTS + client) * SEEDS_PER_CLIENT;
        clients.push(thread::spawn(move || submit_until_killed(port, first_seed)));
    }

    // Counting from the first job's end keeps a slow machine from failing a job for too many
    // crashes.
    server.wait_for_metric("polyrate_jobs_total{event=\"done\"}", |done| done > 0.0);
    thread::sleep(Duration::from_micros(random(round) % 60_000));
    drop(server);

    let histories = clients.into_iter().map(|client| client.join().unwrap());
    histories.collect()
}

#[test]
fn no_accepted_job_is_lost_or_wrong_whenever_the_server_is_killed() {
    let kills = match std::env::var("POLYRATE_TEST_KILLS") {
        Ok(kills) => kills.parse().unwrap(),
        Err(_) => DEFAULT_KILLS,
    };
    let store = TempDir::new().unwrap();
    let flags = format!("--jobs {}", store.path().display());
    let entries_in = |folder: &str| store.path().join(folder).read_dir().unwrap().count();

    let mut accepted = BTreeMap::new();
    let mut cut_off = Vec::new();
    let mut kills_during_work = 0;
    for round in 0..kills {
        for history in run_and_kill(&flags, round) {
            accepted.extend(history.accepted);
            cut_off.push(history.cut_off);
        }
        if entries_in("queued") > 0 {
            kills_during_work += 1;
        }
    }

    // A submission that was cut off may or may not have been stored. Its key makes a second try
    // safe.
    let server = Server::start(&flags);
    for seed in cut_off {
        accepted.insert(seed, submit(server.port, seed).unwrap());
    }
    for (&seed, job) in &accepted {
        tone(seed).check(server.result(job));
    }

    let jobs = accepted.len();
    println!("{jobs} jobs; {kills_during_work} of {kills} kills left some unfinished");
    assert!(kills_during_work > 0);
    wait_until("nothing is left over", || {
        entries_in("queued") == 0 && entries_in("drafts") == 0
    });
    assert_eq!(entries_in("finished"), jobs);
}

#[test]
fn a_job_that_is_running_at_every_crash_ends_as_failed() {
    let store = TempDir::new().unwrap();
    let flags = format!("--jobs {} --threads 1", store.path().display());
    let mut server = Server::start(&flags);
    let job = server.submit(&format!("op=resample&{SLOW}"), &slow_input());
    let behind = server.submit("op=upsample&factor=2", b"[1]");

    for _ in 0..polyrate_jobs::MAX_ATTEMPTS {
        wait_until("the job starts", || server.log().contains("job started"));
        drop(server);
        server = Server::start(&flags);
    }

    let status = server.wait_for(&job, &["failed"]);
    assert!(status["error"].as_str().unwrap().contains("crashed"));
    server.result(&behind).expect(200);
}

#[test]
fn two_servers_on_one_directory_run_each_job_once() {
    const JOBS: usize = 20;
    let store = TempDir::new().unwrap();
    let flags = format!("--jobs {}", store.path().display());
    let servers = [Server::start(&flags), Server::start(&flags)];

    // Both get the same jobs, under the same keys, at the same time.
    let submit_all = |port| -> Vec<String> {
        let seeds = 0..JOBS as u64;
        seeds.map(|seed| submit(port, seed).unwrap()).collect()
    };
    let other_port = servers[1].port;
    let other_client = thread::spawn(move || submit_all(other_port));
    let jobs = submit_all(servers[0].port);
    assert_eq!(jobs, other_client.join().unwrap());

    for (index, job) in jobs.iter().enumerate() {
        tone(index as u64).check(servers[index % 2].result(job));
    }
    let starts = |server: &Server| server.log().matches("job started").count();
    assert_eq!(starts(&servers[0]) + starts(&servers[1]), JOBS);
}
