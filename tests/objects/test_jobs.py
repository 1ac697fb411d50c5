"""Jobs whose data stays in the bucket."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from servers import HALVE, Replica
from signals import assert_halved, noise, tar, wav
from stores import Proxy, running_nats, wait_until

ALLOW = ["--storage", "s3://lab", "--nats-lease", "2s"]
PUT_OFF = 'polyrate_jobs_total{event="put_off"}'
# Enough for three shares.
CLIPS = {f"day {n % 3}/{n}+.wav": noise(200, n) for n in range(300)}


@pytest.fixture(scope="module")
def clips(store):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda name: store.put(f"clips/{name}", wav(CLIPS[name])), CLIPS))
    return "clips/"


@pytest.fixture(params=["directory", "nats"])
def jobs(request, tmp_path):
    """The value of --jobs."""
    if request.param == "directory":
        yield tmp_path
    else:
        with running_nats() as address:
            yield address


@pytest.fixture(scope="module")
def server(store, tmp_path_factory):
    with Replica(tmp_path_factory.mktemp("jobs"), store.environment, *ALLOW) as server:
        yield server


def assert_all_clips(store, prefix, report):
    assert sorted(line["input"] for line in report) == sorted(f"s3://lab/clips/{n}" for n in CLIPS)
    assert {line["status"] for line in report} <= {"converted", "kept"}
    outputs = store.contents(prefix)
    assert sorted(outputs) == sorted(CLIPS)
    for name, samples in CLIPS.items():
        assert_halved(outputs[name], samples)


def puts(proxy):
    return [line for line in proxy.seen if line.startswith("PUT")]


def hold_puts_after(proxy, count):
    """Lets `count` writes through. The others wait for the event, and then never arrive."""
    released = threading.Event()

    def interfere(line):
        if line.startswith("PUT") and not released.is_set() and line not in puts(proxy)[:count]:
            released.wait()
            return 400

    proxy.interfere = interfere
    return released


def test_one_object_gives_a_report_of_one_line(store, server, top):
    store.put(f"{top}a b+.wav", wav(noise(1000)))
    (line,) = server.report(server.submit(f"{top}a b+.wav", f"{top}c.wav"))
    assert (line["status"], line["output"]) == ("converted", f"s3://lab/{top}c.wav")
    assert_halved(store.get(f"{top}c.wav"), noise(1000))


def test_a_bad_object_stops_no_other_and_shows_in_the_status(store, server, top):
    store.put(f"{top}in/bad.wav", wav(noise(1000))[:30])
    store.put(f"{top}in/good.wav", wav(noise(1000)))
    job = server.submit(f"{top}in/", f"{top}out/")
    assert sorted(line["status"] for line in server.report(job)) == ["converted", "failed"]

    status = server.status(job)
    assert status["failed"] == 1 and "bad.wav" in status["notes"][0]
    assert store.names(f"{top}out/") == ["good.wav"]


@pytest.mark.parametrize(
    ("source", "destination", "words"),
    [
        ("none.wav", "b.wav", "no such object"),
        ("none/", "out/", "no object below"),
        ("in/", "out/", "bad.wav"),
    ],
)
def test_a_job_that_converts_nothing_fails_with_the_cause(
    store, server, top, source, destination, words
):
    store.put(f"{top}in/bad.wav", wav(noise(1000))[:30])
    job = server.submit(top + source, top + destination)
    assert words in server.wait(job)["error"]
    assert server.request("GET", f"{job}/result").status == 422


def test_labels_are_copied_though_their_share_has_no_sound(store, server, top):
    labels = b"start,end\n0.5,1.5\n2.0,2.5\n"
    store.put(f"{top}in/a.wav", wav(noise(100)))
    for number in range(130):
        store.put(f"{top}in/labels/{number}.csv", labels)
    server.wait(server.submit(f"{top}in/", f"{top}out/"))
    assert list(store.contents(f"{top}out/labels/").values()) == [labels] * 130


def test_an_object_that_needs_most_of_the_memory_gets_it(store, top, tmp_path):
    store.put(f"{top}in/long.wav", wav(noise(1 << 18)))
    store.put(f"{top}in/short.wav", wav(noise(100)))
    with Replica(tmp_path, store.environment, *ALLOW, "--memory", "512MiB") as server:
        job = server.submit(f"{top}in/", f"{top}out/", op="fourier", factor=2)
        assert [line["status"] for line in server.report(job)] == ["converted"] * 2


def test_a_member_is_not_skipped_for_want_of_memory_that_there_is(store, top, tmp_path):
    members = {"long.wav": wav(noise(1 << 18)), "short.wav": wav(noise(100))}
    store.put(f"{top}in/a.tar", tar(members))
    with Replica(tmp_path, store.environment, *ALLOW, "--memory", "512MiB") as server:
        job = server.submit(f"{top}in/", f"{top}out/", op="fourier", factor=2, on_error="skip")
        assert [line["status"] for line in server.report(job)] == ["converted"] * 3


def test_an_object_that_needs_most_of_the_memory_waits_for_its_place(store, proxy, top, tmp_path):
    store.put(f"{top}small.wav", wav(noise(100)))
    store.put(f"{top}large.wav", wav(noise(1 << 18)))
    released = threading.Event()

    def hold_the_first_output(line):
        if "/1.wav" in line:
            released.wait()

    proxy.interfere = hold_the_first_output
    flags = ["--memory", "512MiB", "--threads", "2"]
    with Replica(tmp_path, proxy.environment, *ALLOW, *flags) as server:
        server.submit(f"{top}small.wav", f"{top}1.wav")
        wait_until("the first holds its memory", lambda: puts(proxy))
        job = server.submit(f"{top}large.wav", f"{top}2.wav", op="fourier", factor=2)
        wait_until("the second is read", lambda: any("large" in line for line in proxy.seen))

        # A request waits for memory for two seconds. The job must not be put off after those.
        time.sleep(2.5)
        assert server.status(job)["state"] == "running"
        assert server.metric(PUT_OFF) == 0
        released.set()
        assert server.wait(job)["state"] == "done"


def test_an_object_past_another_limit_than_that_on_memory_is_read_once(store, proxy, top, tmp_path):
    store.put(f"{top}in/a.wav", wav(noise(100_000)))
    with Replica(tmp_path, proxy.environment, *ALLOW, "--max-output", "1kB") as server:
        assert "--max-output" in server.wait(server.submit(f"{top}in/", f"{top}out/"))["error"]
    assert proxy.seen.count(f"GET /lab/{top}in/a.wav") == 1


def test_a_job_whose_only_shard_cannot_be_written_fails(store, proxy, top, tmp_path):
    store.put(f"{top}in/a.tar", tar({"a.wav": wav(noise(100))}))
    proxy.interfere = lambda line: 403 if line.startswith("PUT") else None
    with Replica(tmp_path, proxy.environment, *ALLOW) as server:
        status = server.wait(server.submit(f"{top}in/", f"{top}out/"))
        assert status["state"] == "failed" and "s3:PutObject" in status["error"]


def test_copies_that_are_kept_do_not_make_a_job_succeed(store, server, top):
    store.put(f"{top}in/notes.txt", b"words")
    for _ in range(2):
        assert "holds a signal" in server.wait(server.submit(f"{top}in/", f"{top}out/"))["error"]


def test_only_what_lies_below_storage_can_be_named(proxy, tmp_path):
    inside = "s3://lab/open/a.wav"
    with Replica(tmp_path, proxy.environment, "--storage", "s3://lab/open") as server:
        for place in [
            "s3://lab/open-not/a.wav",
            "s3://lab/open",
            "s3://lab/",
            "s3://lab2/open/a.wav",
            "s3://lab/open/../a.wav",
            "s3://lab/open/..\\a.wav",
            "s3://lab/open//a.wav",
            "s3://lab/open%2F..%2Fa.wav",
            "s3://id:hunter2@lab/open/a.wav",
            f"{proxy.environment['AWS_ENDPOINT_URL']}/lab/open/a.wav",
            str(tmp_path / "a.wav"),
            "",
        ]:
            for source, destination in (place, inside), (inside, place):
                answer = server.post_job(source=source, destination=destination, **HALVE)
                assert answer.status == 400 and b"--storage" in answer.data, place
                assert b"hunter2" not in answer.data
        assert proxy.seen == []

        # An escape is part of the name, and reaches the store as that.
        server.wait(server.submit("open/%2e%2e/a.wav", "open/b.wav"))
        assert proxy.seen == ["GET /lab/open/%252e%252e/a.wav"]


def test_a_server_without_storage_says_how_to_allow_some(store, tmp_path):
    with Replica(tmp_path, store.environment) as server:
        answer = server.post_job(source="s3://lab/a", destination="s3://lab/b", **HALVE)
        assert answer.status == 400 and b"--storage" in answer.data


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({}, "go together"),
        ({"destination": "s3://lab/a"}, "never overwritten"),
        ({"destination": "s3://lab/b/"}, "both be objects"),
        ({"destination": "s3://lab/b", "body": b"1"}, "no body"),
        ({"destination": "s3://lab/b", "endpoint": "x"}, "not a parameter"),
    ],
)
def test_a_request_that_cannot_work_is_refused_at_once(server, request_, words):
    answer = server.post_job(source="s3://lab/a", **request_, **HALVE)
    assert answer.status == 400 and words in answer.json()["detail"]


def test_replicas_share_a_prefix_and_leave_only_its_report(store, clips, top, jobs):
    both_work = threading.Event()

    def wait_for_both(line):
        if line.startswith("PUT"):
            both_work.wait()

    with (
        Proxy(store) as first_proxy,
        Proxy(store) as second_proxy,
        Replica(jobs, first_proxy.environment, *ALLOW, "--threads", "1") as first,
        Replica(jobs, second_proxy.environment, *ALLOW, "--threads", "1") as second,
    ):
        for proxy in first_proxy, second_proxy:
            proxy.interfere = wait_for_both
        job = first.submit(clips, top)
        wait_until("both write", lambda: puts(first_proxy) and puts(second_proxy))
        both_work.set()

        assert_all_clips(store, top, second.report(job))
        assert len(puts(first_proxy)) + len(puts(second_proxy)) == len(CLIPS)
        first.request("DELETE", job)
        wait_until("the store is empty", lambda: first.metric("polyrate_job_store_bytes") == 0)


def test_a_job_shows_progress_and_goes_on_after_more_kills_than_a_job_may_cause(
    store, proxy, clips, top, jobs
):
    released = hold_puts_after(proxy, 200)
    with Replica(jobs, proxy.environment, *ALLOW) as server:
        job = server.submit(clips, top)
        wait_until("it shows progress", lambda: 0.5 < server.status(job)["progress"] < 1)
        wait_until("200 are written", lambda: len(store.names(top)) == 200)
        for _ in range(6):
            server.kill()
            before = len(puts(proxy))
            server.start()
            wait_until("it writes again", lambda before=before: len(puts(proxy)) > before)

        server.kill()
        released.set()
        server.start()
        assert_all_clips(store, top, server.report(job))
    written_first = puts(proxy)[:200]
    assert not set(written_first) & set(puts(proxy)[200:])


def test_deleting_a_job_stops_and_removes_its_shares(store, proxy, clips, top, jobs):
    released = hold_puts_after(proxy, 10)
    with Replica(jobs, proxy.environment, *ALLOW) as server:
        job = server.submit(clips, top)
        wait_until("it writes", lambda: len(puts(proxy)) > 10)
        assert server.request("DELETE", job).status == 204
        wait_until("nothing is queued", lambda: server.metric("polyrate_jobs_unfinished") == 0)
        released.set()
        wait_until("it is idle", lambda: server.metric("polyrate_memory_used_bytes") == 0)
        assert server.request("GET", job).status == 404
    assert len(store.names(top)) < len(CLIPS) / 2


def test_the_shares_of_a_deleted_job_do_not_serve_its_successor(store, proxy, clips, top, tmp_path):
    def submit(server, destination):
        places = {"source": f"s3://lab/{clips}", "destination": f"s3://lab/{top}{destination}"}
        return server.post_job(key="same", **places, **HALVE).headers["Location"]

    released = hold_puts_after(proxy, 0)
    with Replica(tmp_path, proxy.environment, *ALLOW) as server:
        job = submit(server, "old/")
        wait_until("it writes", lambda: puts(proxy))

    # This replica may not run the old shares, so they are still there when the new job is.
    only_new = ["--storage", f"s3://lab/{clips}", "--storage", f"s3://lab/{top}new/"]
    with Replica(tmp_path, proxy.environment, *only_new) as server:
        server.request("DELETE", job)
        assert submit(server, "new/") == job

    with Replica(tmp_path, store.environment, *ALLOW) as server:
        assert server.wait(job)["state"] == "done"
        wait_until("no share is left", lambda: server.metric("polyrate_jobs_unfinished") == 0)
    assert store.names(f"{top}old/") == []
    released.set()


def test_a_job_waits_for_a_replica_that_allows_its_places(store, proxy, clips, top, jobs):
    released = hold_puts_after(proxy, 0)
    with Replica(jobs, proxy.environment, *ALLOW) as accepting:
        job = accepting.submit(clips, top)
        accepting.process.terminate()
        accepting.process.wait()
    released.set()

    with Replica(jobs, store.environment, "--storage", "s3://lab/other") as strict:
        wait_until("it says why", lambda: "--storage" in str(strict.status(job)))
        assert store.names(top) == []
    with Replica(jobs, store.environment, *ALLOW) as server:
        assert_all_clips(store, top, server.report(job))


@pytest.mark.skipif("POLYRATE_OLD_BIN" not in os.environ, reason="it needs release 0.1.0's program")
def test_an_older_replica_runs_jobs_with_a_body_and_leaves_the_others_alone(
    store, proxy, clips, top, jobs
):
    released = hold_puts_after(proxy, 0)
    with Replica(jobs, proxy.environment, *ALLOW, "--threads", "1") as new:
        job = new.submit(clips, top)
        wait_until("its only slot is taken", lambda: puts(proxy))
        ordinary = new.post_job(wav(noise(100)), **HALVE).headers["Location"]
    released.set()

    old_binary = Path(os.environ["POLYRATE_OLD_BIN"])
    flags = ["--job-ttl", "3s", "--nats-lease", "100ms"]
    with Replica(jobs, store.environment, *flags, binary=old_binary) as old:
        old.wait(ordinary)
        assert_halved(old.request("GET", f"{ordinary}/result").data, noise(100))
        # By then it has swept the store.
        wait_until("that job expires", lambda: old.request("GET", ordinary).status == 404)
        threading.Event().wait(7)

        with Replica(jobs, store.environment, *ALLOW) as new:
            assert_all_clips(store, top, new.report(job))


def test_each_object_is_held_to_the_limit_on_work(store, top, tmp_path):
    store.put(f"{top}a.wav", wav(noise(100_000)))
    with Replica(tmp_path, store.environment, *ALLOW, "--max-work", "1000") as server:
        job = server.submit(f"{top}a.wav", f"{top}b.wav", op="resample", rate=16000)
        assert "--max-work" in server.wait(job)["error"]


def test_a_job_waits_for_a_store_that_is_away_and_says_so(store, proxy, top, tmp_path):
    store.put(f"{top}in/a.wav", wav(noise(100)))
    proxy.interfere = lambda line: 503 if line.startswith("PUT") else None
    with Replica(tmp_path, proxy.environment, *ALLOW) as server:
        job = server.submit(f"{top}in/", f"{top}out/")
        wait_until("it says why", lambda: "keeps failing" in str(server.status(job)))
        proxy.interfere = lambda _: None
        assert [line["status"] for line in server.report(job)] == ["converted"]


def test_the_wait_for_a_store_counts_from_its_outage(store, proxy, top, tmp_path):
    store.put(f"{top}a.wav", wav(noise(100)))
    ttl_seconds = 2

    def go_away_once_the_job_is_old(line):
        if line.startswith("GET") and len(proxy.seen) == 1:
            time.sleep(ttl_seconds)
        return 503 if line.startswith("PUT") else None

    proxy.interfere = go_away_once_the_job_is_old
    with Replica(tmp_path, proxy.environment, *ALLOW, "--job-ttl", f"{ttl_seconds}s") as server:
        job = server.submit(f"{top}a.wav", f"{top}b.wav")
        wait_until("it is put off", lambda: server.metric(PUT_OFF) or server.has_ended(job))
        assert server.metric(PUT_OFF) > 0
