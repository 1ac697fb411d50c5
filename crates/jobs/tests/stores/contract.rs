//! What every store must do. Each case runs on a directory and on NATS.

use std::io::Write;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use polyrate_jobs::{
    DirectoryStore, JobFailure, JobOutcome, JobState, JobStatus, JobStore, MAX_ATTEMPTS,
    NatsOptions, NewJob, Payload, StoreError, StoreLimits, StoreUsage,
};
use tempfile::TempDir;
use tokio::time::sleep;

use crate::nats_server::NatsServer;
use crate::support::{
    LEASE, ROOMY, done, eventually, finish_next, input_of, job, keyed_job, open_nats, read_all,
    result_of, start_next, state_of, submit,
};

/// Makes two tests of each case. One that is not listed here is reported as dead code.
macro_rules! on_both_stores {
    ($($case:ident,)+) => {
        $(mod $case {
            use super::{NatsServer, StoreHost, TempDir};

            #[tokio::test]
            async fn directory() {
                super::$case(StoreHost::Directory(TempDir::new().unwrap())).await;
            }

            #[tokio::test]
            async fn nats() {
                super::$case(StoreHost::Nats(NatsServer::start(""))).await;
            }
        })+
    };
}

on_both_stores! {
    one_server_accepts_another_runs_and_a_third_answers,
    an_empty_input_and_an_empty_result_are_kept,
    jobs_are_offered_oldest_first,
    a_key_names_one_job_however_many_race_for_it,
    a_renewed_lease_keeps_other_workers_away,
    a_job_that_keeps_killing_its_worker_ends_as_failed,
    giving_a_job_back_is_not_a_crash,
    a_job_that_was_put_off_does_not_hold_up_the_next,
    a_removed_jobs_worker_cannot_touch_its_successor,
    finished_jobs_expire_and_unfinished_ones_do_not,
    the_quota_refuses_new_jobs_until_room_is_made,
    a_failure_is_kept_with_its_status,
    a_job_that_was_put_off_says_why_until_it_starts_again,
    any_part_of_a_result_is_that_slice_of_the_whole,
    the_listing_has_every_job_in_its_state,
}

/// Somewhere that any number of stores can be opened on, as by several servers.
enum StoreHost {
    Directory(TempDir),
    Nats(NatsServer),
}

impl StoreHost {
    async fn open(&self, limits: StoreLimits) -> Box<dyn JobStore> {
        match self {
            Self::Directory(folder) => {
                Box::new(DirectoryStore::new(folder.path().join("jobs"), limits))
            }
            Self::Nats(server) => Box::new(open_nats(NatsOptions::new(server.url()), limits).await),
        }
    }
}

async fn one_server_accepts_another_runs_and_a_third_answers(host: StoreHost) {
    let first = host.open(ROOMY).await;
    let second = host.open(ROOMY).await;
    let third = host.open(ROOMY).await;

    // Several chunks, of which no two are alike.
    let input: Vec<u8> = (0..1_300_000u32).map(|index| (index % 251) as u8).collect();
    let JobStatus { id, state, .. } = first.submit(job(input.clone())).await.unwrap();
    assert_eq!(state, JobState::Queued);
    drop(first);

    let lease = start_next(&*second).await;
    let leased = lease.job();
    assert_eq!(leased.id, id);
    assert_eq!(leased.request, job("").request);
    assert_eq!(leased.memory, 1234);
    assert_eq!(leased.crashes, 0);
    assert!(input_of(&*lease).await == input);
    assert!(lease.renew(0.25).await.unwrap());
    assert_eq!(state_of(&*third, id).await, Some(JobState::Running(0.25)));
    assert!(third.answer(id).await.unwrap().is_none());

    // A result of several parts: in memory, empty, and in a file.
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(&input).unwrap();
    let headers = vec![("polyrate-rate".to_owned(), "16000".to_owned())];
    let outcome = JobOutcome::Done {
        headers: headers.clone(),
        body: Payload::from("head")
            .followed_by("")
            .followed_by(Payload::file(file.into(), 1_300_000)),
    };
    lease.finish(&outcome).await.unwrap();
    assert_eq!(state_of(&*third, id).await, Some(JobState::Done));
    let answer = third.answer(id).await.unwrap().unwrap();
    assert_eq!(answer.headers, headers);
    assert_eq!(answer.bytes, 1_300_004);
    assert!(read_all(answer.body).await.unwrap() == [b"head", &input[..]].concat());

    assert!(third.remove(id).await.unwrap());
    assert!(!second.remove(id).await.unwrap());
    assert_eq!(state_of(&*second, id).await, None);
    eventually("nothing is held", async || {
        let usage = third.usage().await.unwrap();
        (usage == StoreUsage::default()).then_some(())
    })
    .await;
}

async fn an_empty_input_and_an_empty_result_are_kept(host: StoreHost) {
    let store = &*host.open(ROOMY).await;
    let id = submit(store, job("")).await;
    let lease = start_next(store).await;
    assert_eq!(input_of(&*lease).await, b"");
    lease.finish(&done("")).await.unwrap();
    assert_eq!(result_of(store, id).await, b"");
}

async fn jobs_are_offered_oldest_first(host: StoreHost) {
    let store = &*host.open(ROOMY).await;
    let mut ids = Vec::new();
    for _ in 0..6 {
        ids.push(submit(store, job("x")).await);
    }
    assert_eq!(store.usage().await.unwrap().unfinished, 6);

    for id in ids {
        let lease = start_next(store).await;
        assert_eq!(lease.job().id, id);
        lease.finish(&done("y")).await.unwrap();
    }
}

async fn a_key_names_one_job_however_many_race_for_it(host: StoreHost) {
    let first = &*host.open(ROOMY).await;
    let second = &*host.open(ROOMY).await;
    let racers = [first, second].repeat(4).into_iter();
    let ids = join_all(racers.map(|store| submit(store, keyed_job("k", "same")))).await;
    let id = ids[0];
    assert_eq!(ids, [id; 8]);
    assert_eq!(first.usage().await.unwrap().unfinished, 1);

    let other_body = keyed_job("k", "other");
    assert_eq!(second.submit(other_body).await, Err(StoreError::KeyReused));
    let mut other_query = keyed_job("k", "same");
    other_query.request.parameters.clear();
    assert_eq!(second.submit(other_query).await, Err(StoreError::KeyReused));

    finish_next(first, "y").await;
    let repeated = second.submit(keyed_job("k", "same")).await.unwrap();
    assert_eq!(repeated.id, id);
    assert_eq!(repeated.state, JobState::Done);
    assert_ne!(submit(second, keyed_job("k2", "same")).await, id);
}

async fn a_renewed_lease_keeps_other_workers_away(host: StoreHost) {
    let first = &*host.open(ROOMY).await;
    let second = &*host.open(ROOMY).await;
    submit(first, job("x")).await;
    let lease = start_next(first).await;

    let renew = async {
        while lease.renew(0.5).await.unwrap() {
            sleep(LEASE / 10).await;
        }
    };
    let until = Instant::now() + LEASE * 3;
    let try_to_take = async {
        while Instant::now() < until {
            assert!(second.take().await.unwrap().is_none());
        }
    };
    tokio::select! {
        () = renew => panic!("the lease was lost"),
        () = try_to_take => {}
    }
}

async fn a_job_that_keeps_killing_its_worker_ends_as_failed(host: StoreHost) {
    let store = &*host.open(ROOMY).await;
    let id = submit(store, job("x")).await;
    for crashes in 0..MAX_ATTEMPTS {
        // Dropping a lease is what a crash does.
        let lease = start_next(store).await;
        assert_eq!(lease.job().crashes, crashes);
    }

    let failure = eventually("it fails", async || {
        assert!(store.take().await.unwrap().is_none());
        let JobState::Failed(failure) = state_of(store, id).await? else {
            return None;
        };
        Some(failure)
    });
    assert!(failure.await.detail.contains("crashed"));
}

async fn giving_a_job_back_is_not_a_crash(host: StoreHost) {
    let store = &*host.open(ROOMY).await;
    let id = submit(store, job("x")).await;
    for _ in 0..=MAX_ATTEMPTS {
        let lease = start_next(store).await;
        assert_eq!(lease.job().crashes, 0);
        lease.release(Duration::ZERO).await.unwrap();
        assert_eq!(state_of(store, id).await, Some(JobState::Queued));
    }
}

async fn a_job_that_was_put_off_does_not_hold_up_the_next(host: StoreHost) {
    let store = &*host.open(ROOMY).await;
    submit(store, job("large")).await;
    let lease = store.take().await.unwrap().unwrap();
    lease.release(Duration::from_secs(600)).await.unwrap();

    let small = submit(store, job("small")).await;
    assert_eq!(start_next(store).await.job().id, small);
}

async fn a_removed_jobs_worker_cannot_touch_its_successor(host: StoreHost) {
    let store = &*host.open(ROOMY).await;
    let id = submit(store, keyed_job("k", "old")).await;
    let stale = start_next(store).await;
    assert!(store.remove(id).await.unwrap());
    assert!(!stale.renew(0.5).await.unwrap());

    // The same key gives the same id.
    let id = submit(store, keyed_job("k", "new")).await;
    assert!(!stale.renew(0.6).await.unwrap());
    stale.finish(&done("of old")).await.unwrap();
    assert_eq!(state_of(store, id).await, Some(JobState::Queued));

    let lease = start_next(store).await;
    assert_eq!(input_of(&*lease).await, b"new");
    lease.finish(&done("of new")).await.unwrap();
    assert_eq!(result_of(store, id).await, b"of new");
}

async fn finished_jobs_expire_and_unfinished_ones_do_not(host: StoreHost) {
    let limits = StoreLimits {
        ttl: Duration::from_millis(200),
        ..ROOMY
    };
    let store = &*host.open(limits).await;
    let finished = submit(store, job("x")).await;
    finish_next(store, vec![1; 500_000]).await;
    let waiting = submit(store, job("x")).await;

    sleep(Duration::from_millis(300)).await;
    assert_eq!(state_of(store, finished).await, None);
    assert!(store.usage().await.unwrap().bytes > 500_000);

    store.sweep().await.unwrap();
    assert!(store.usage().await.unwrap().bytes < 10_000);
    assert_eq!(state_of(store, waiting).await, Some(JobState::Queued));
}

async fn the_quota_refuses_new_jobs_until_room_is_made(host: StoreHost) {
    let limits = StoreLimits {
        quota: 250_000,
        ..ROOMY
    };
    let store = &*host.open(limits).await;
    let has_no_room = async |job| matches!(store.submit(job).await, Err(StoreError::Full { .. }));
    let input = || vec![0; 100_000];

    let first = submit(store, keyed_job("k", input())).await;
    let with_large_result = NewJob {
        result_bytes: 200_000,
        ..job("x")
    };
    assert!(has_no_room(with_large_result).await);
    submit(store, job(input())).await;
    assert!(has_no_room(job(input())).await);

    // A repeat needs no room.
    assert_eq!(submit(store, keyed_job("k", input())).await, first);
    store.remove(first).await.unwrap();
    submit(store, job(input())).await;
}

async fn a_failure_is_kept_with_its_status(host: StoreHost) {
    let store = &*host.open(ROOMY).await;
    let id = submit(store, job("x")).await;
    let failure = JobFailure {
        status: 422,
        detail: "row 3 is \"ragged\"".into(),
    };
    let outcome = JobOutcome::Failed(failure.clone());
    start_next(store).await.finish(&outcome).await.unwrap();

    assert_eq!(state_of(store, id).await, Some(JobState::Failed(failure)));
    assert!(store.answer(id).await.unwrap().is_none());
}

async fn a_job_that_was_put_off_says_why_until_it_starts_again(host: StoreHost) {
    let store = &*host.open(ROOMY).await;
    let id = submit(store, job("x")).await;
    let status = async || store.status(id).await.unwrap().unwrap();
    assert_eq!(status().await.waiting_for, None);

    // Before its start, and after it.
    let offered = eventually("it is offered", async || store.take().await.unwrap()).await;
    offered.set_waiting_for("a disk").await.unwrap();
    offered.release(Duration::ZERO).await.unwrap();
    assert_eq!(status().await.waiting_for.as_deref(), Some("a disk"));
    let started = start_next(store).await;
    started.set_waiting_for("memory").await.unwrap();
    started.release(Duration::ZERO).await.unwrap();
    assert_eq!(status().await.state, JobState::Queued);
    assert_eq!(status().await.waiting_for.as_deref(), Some("memory"));

    let lease = start_next(store).await;
    assert_eq!(lease.job().crashes, 0);
    lease.release(Duration::ZERO).await.unwrap();
    assert_eq!(status().await.waiting_for, None);
}

async fn any_part_of_a_result_is_that_slice_of_the_whole(host: StoreHost) {
    const CHUNK: usize = 512 << 10;
    let store = &*host.open(ROOMY).await;
    let id = submit(store, job("x")).await;
    let lease = start_next(store).await;

    // Another job is written meanwhile, so that on NATS the chunks of both lie mixed.
    let whole: Vec<u8> = (0..5 * CHUNK).map(|index| (index % 251) as u8).collect();
    let body = Payload::from(whole[..128].to_vec()).followed_by(whole[128..].to_vec());
    let outcome = done(body);
    let (finished, _) = tokio::join!(lease.finish(&outcome), submit(store, job(whole.clone())));
    finished.unwrap();

    let edges = [
        0,
        1,
        128,
        CHUNK + 127,
        CHUNK + 128,
        3 * CHUNK,
        5 * CHUNK - 1,
        5 * CHUNK,
    ];
    for (index, &start) in edges.iter().enumerate() {
        for &end in &edges[index..] {
            let answer = store.answer_part(id, start as u64..end as u64).await;
            let answer = answer.unwrap().unwrap();
            assert_eq!(answer.bytes, whole.len() as u64);
            let part = read_all(answer.body).await.unwrap();
            assert!(part == whole[start..end], "{start}..{end}");
        }
    }
}

async fn the_listing_has_every_job_in_its_state(host: StoreHost) {
    let store = &*host.open(ROOMY).await;
    assert!(store.list().await.unwrap().jobs.is_empty());
    let finished = submit(store, job("x")).await;
    finish_next(store, "y").await;
    let running = submit(store, keyed_job("k", "x")).await;
    let _lease = start_next(store).await;
    let queued = submit(store, job("x")).await;
    store.check_writable().await.unwrap();

    let mut jobs = store.list().await.unwrap().jobs;
    jobs.sort_by_key(|job| job.accepted);
    assert!(jobs.iter().all(|job| job.op == "resample"));
    let statuses = jobs.into_iter().map(|job| job.status);
    let found: Vec<_> = statuses.map(|status| (status.id, status.state)).collect();
    let expected = [
        (finished, JobState::Done),
        (running, JobState::Running(0.0)),
        (queued, JobState::Queued),
    ];
    assert_eq!(found, expected);
}
