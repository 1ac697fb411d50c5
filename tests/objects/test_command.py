"""The command on objects and prefixes."""

import io
import itertools
import json
import signal
import subprocess
import threading

import numpy as np
import pytest
from signals import assert_halved, noise, wav
from stores import BINARY, CUT_ANSWER, HAS_MINIO, Proxy, running_store, wait_until

ODD_NAMES = ["a.wav", "day 2/b+c.wav", "100%25 #?&=.wav", " é🎵/[x]~*'<>\".wav", "end "]
# Its output has five parts, and its input is more than the cache of a reader.
LONG = noise(36_000_000)
needs_minio = pytest.mark.skipif(not HAS_MINIO, reason="moto checks no signature, and has no TLS")


def command(source, destination, *flags):
    return [BINARY, "downsample", "--factor", "2", "--backend", "cpu", source, destination, *flags]


def run(server, source, destination, *flags, input=None, **variables):
    arguments = command(source, destination, *flags)
    environment = server.environment | variables
    return subprocess.run(arguments, env=environment, input=input, capture_output=True, timeout=120)


def convert(*arguments, **keywords):
    result = run(*arguments, **keywords)
    assert result.returncode == 0, result.stderr.decode()
    return result


def refusal(*arguments, **keywords):
    result = run(*arguments, **keywords)
    assert result.returncode in (1, 2), result.stderr.decode()
    return result.stderr.decode()


@pytest.fixture(scope="module")
def long_input(store):
    store.put("long.wav", wav(LONG))
    return "s3://lab/long.wav"


def test_both_objects_of_a_pair_are_read_written_and_kept(store, top):
    store.put(f"{top}in/a.b.bin", bytes(range(8)))
    store.put(f"{top}in/a.b.meta", b"niSampRate=100\nnSavedChans=1\nsnsMnMaXaDw=0,0,1,0\n")
    convert(store, f"s3://lab/{top}in/a.b.bin", f"s3://lab/{top}one/a.b.bin")

    for status in "converted", "kept":
        flags = ["--resume", "--report", "-"]
        result = convert(store, f"s3://lab/{top}in/", f"s3://lab/{top}all/", *flags)
        assert json.loads(result.stdout)["status"] == status
    outputs = store.contents(f"{top}all/")
    assert outputs == store.contents(f"{top}one/")
    assert outputs["a.b.bin"] == bytes([0, 1, 4, 5])
    assert b"niSampRate=50\n" in outputs["a.b.meta"]

    store.put(f"{top}alone.bin", bytes(8))
    assert "headerless" in refusal(store, f"s3://lab/{top}alone.bin", f"s3://lab/{top}b.bin")


def test_folders_and_prefixes_mix_and_odd_names_survive(store, top, tmp_path):
    for seed, name in enumerate(ODD_NAMES):
        store.put(f"{top}in/{name}", wav(noise(4000, seed)))
    store.put(f"{top}in/notes.txt", b"some words\n")
    store.put(f"{top}in/_SUCCESS", b"")
    store.put(f"{top}in/marker/", b"")
    store.put(f"{top}in-not/other.wav", wav(noise(10)))

    convert(store, f"s3://lab/{top}in/", f"s3://lab/{top}out/")
    outputs = store.contents(f"{top}out/")
    assert sorted(outputs) == sorted([*ODD_NAMES, "notes.txt", "_SUCCESS"])
    assert outputs["notes.txt"] == b"some words\n" and outputs["_SUCCESS"] == b""
    for seed, name in enumerate(ODD_NAMES[:-1]):
        assert_halved(outputs[name], noise(4000, seed))

    convert(store, f"s3://lab/{top}in/", tmp_path / "down")
    assert {name: (tmp_path / "down" / name).read_bytes() for name in outputs} == outputs

    convert(store, tmp_path / "down", f"s3://lab/{top}up/")
    assert store.names(f"{top}up/") == sorted(outputs)


def test_a_small_object_takes_one_request_each_way(store, proxy, top):
    store.put(f"{top}a.wav", wav(noise(100_000)))
    convert(proxy, f"s3://lab/{top}a.wav", f"s3://lab/{top}b.wav")
    assert proxy.seen == [f"GET /lab/{top}a.wav", f"PUT /lab/{top}b.wav"]


def statuses(report):
    lines = map(json.loads, report.splitlines())
    return {line["input"].rpartition("/")[2]: line["status"] for line in lines}


@pytest.mark.parametrize("is_local", [False, True])
def test_resuming_keeps_what_is_right_and_does_not_fetch_it(store, proxy, top, tmp_path, is_local):
    names = ["changed.wav", "same é  %.wav", "spoilt.wav"]
    for name in names:
        store.put(f"{top}in/{name}", wav(noise(100)))
    source = f"s3://lab/{top}in/"
    destination = tmp_path if is_local else f"s3://lab/{top}out/"
    flags = ["--resume", "--report", f"s3://lab/{top}report", "--format", "npy"]
    convert(store, source, destination, *flags, "--gain", "20")
    first_report = store.get(f"{top}report")

    store.put(f"{top}in/changed.wav", wav(noise(100, seed=1)))
    if is_local:
        (tmp_path / "spoilt.npy").write_bytes(b"other")
    else:
        store.put(f"{top}out/spoilt.npy", b"other")
    convert(proxy, source, destination, *flags, "--gain", "20")
    report = store.get(f"{top}report")
    assert statuses(report) == dict(zip(names, ["converted", "kept", "converted"], strict=True))
    assert not any(line.startswith(f"GET /lab/{top}in/same") for line in proxy.seen)

    # What was said of the kept output, such as that it clipped, is said again.
    (kept,) = (line for line in report.splitlines() if b"kept" in line)
    assert b"clipped:" in kept and kept.replace(b'"kept"', b'"converted"') in first_report

    convert(store, source, destination, *flags, "--gain", "0")
    assert set(statuses(store.get(f"{top}report")).values()) == {"converted"}


def test_resuming_keeps_an_upload_in_parts_from_a_folder(store, top, tmp_path):
    (tmp_path / "long.wav").write_bytes(wav(LONG))
    for status in "converted", "kept":
        result = convert(store, tmp_path, f"s3://lab/{top}", "--resume", "--report", "-")
        assert statuses(result.stdout) == {"long.wav": status}


def test_the_objects_of_a_prefix_travel_side_by_side(store, proxy, top):
    for number in range(16):
        store.put(f"{top}in/{number}.wav", wav(noise(100)))
    all_are_asked_for = threading.Barrier(16, timeout=60)

    def interfere(line):
        if line.startswith(f"GET /lab/{top}in/"):
            all_are_asked_for.wait()

    proxy.interfere = interfere
    convert(proxy, f"s3://lab/{top}in/", f"s3://lab/{top}out/", "--threads", "1")
    assert len(proxy.seen) == 1 + 16 + 16


def test_a_listing_goes_on_past_its_first_page(store, top, tmp_path):
    (tmp_path / "in").mkdir()
    for number in range(1010):
        (tmp_path / "in" / f"{number} +.wav").write_bytes(wav(noise(8, number)))
    convert(store, tmp_path / "in", f"s3://lab/{top}")
    convert(store, f"s3://lab/{top}", tmp_path / "out")
    assert len(list((tmp_path / "out").glob("*.wav"))) == 1010


def test_a_long_object_is_whole_though_requests_fail_and_answers_break_off(
    store, proxy, top, long_input
):
    count = itertools.count()

    def interfere(line):
        number = next(count)
        if number % 5 == 0:
            return 503
        return CUT_ANSWER if number % 5 == 2 and line.startswith("GET") else None

    proxy.interfere = interfere
    convert(proxy, long_input, f"s3://lab/{top}b.wav", "--memory", "64MiB")
    assert_halved(store.get(f"{top}b.wav"), LONG)
    assert any("partNumber=5" in line for line in proxy.seen)


def test_the_header_of_an_upload_is_corrected_once_the_length_is_known(store, top):
    flags = ["--input-dtype", "int16", "--input-rate", "48000"]
    convert(store, "-", f"s3://lab/{top}b.wav", *flags, input=LONG.tobytes())
    assert_halved(store.get(f"{top}b.wav"), LONG)


def test_channels_that_lie_one_after_the_other_are_read_by_position(store, top):
    channels = LONG.reshape(36, -1)
    file = io.BytesIO()
    np.save(file, np.asfortranarray(channels.T))
    store.put(f"{top}a.npy", file.getvalue())
    result = convert(store, f"s3://lab/{top}a.npy", "-", "--axis", "0")
    assert np.array_equal(np.load(io.BytesIO(result.stdout)), channels.T[::2])


def test_an_object_that_changes_while_it_is_read_is_refused(store, proxy, top):
    store.put(f"{top}a.wav", wav(LONG[:6_000_000]))
    once = threading.Lock()

    def interfere(_):
        if len(proxy.seen) > 1 and once.acquire(blocking=False):
            store.put(f"{top}a.wav", wav(-LONG[:6_000_000]))

    proxy.interfere = interfere
    assert "changed while it was read" in refusal(
        proxy, f"s3://lab/{top}a.wav", f"s3://lab/{top}b.wav"
    )
    assert store.names(top) == ["a.wav"]


def test_a_failed_upload_is_aborted_and_leaves_the_older_object(store, proxy, top, long_input):
    store.put(f"{top}b.wav", b"older")
    proxy.interfere = lambda line: 403 if "partNumber=3" in line else None
    assert "s3:PutObject" in refusal(proxy, long_input, f"s3://lab/{top}b.wav")
    assert store.get(f"{top}b.wav") == b"older"
    assert store.unfinished_uploads(f"{top}b.wav") == 0


@pytest.mark.parametrize(("how", "left"), [(signal.SIGTERM, 0), (signal.SIGKILL, 1)])
def test_a_signal_leaves_no_object_and_the_next_run_sweeps_what_a_kill_left(
    store, proxy, top, long_input, how, left
):
    key = f"{top}b+ c.wav"
    ended = threading.Event()

    def interfere(line):
        if "partNumber" in line:
            ended.wait()
            return 400

    proxy.interfere = interfere
    with subprocess.Popen(command(long_input, f"s3://lab/{key}"), env=proxy.environment) as process:
        wait_until("a part is sent", lambda: any("partNumber" in line for line in proxy.seen))
        process.send_signal(how)
    ended.set()
    assert store.names(top) == []
    assert store.unfinished_uploads(key) == left

    convert(store, long_input, f"s3://lab/{key}")
    assert store.unfinished_uploads(key) == 0


def test_two_writers_of_one_key_both_finish(store, proxy, top, long_input):
    key = f"{top}b.wav"
    parts_may_pass = threading.Semaphore(0)

    def interfere(line):
        if "partNumber" in line:
            parts_may_pass.acquire()

    proxy.interfere = interfere
    with (
        Proxy(store) as other,
        subprocess.Popen(command(long_input, f"s3://lab/{key}"), env=proxy.environment) as first,
    ):
        wait_until("a part is sent", lambda: any("partNumber" in line for line in proxy.seen))

        def let_the_first_go_on(line):
            if line.endswith("uploads") or line.endswith("uploads="):
                parts_may_pass.release(2)

        other.interfere = let_the_first_go_on
        try:
            convert(other, long_input, f"s3://lab/{key}")
        finally:
            parts_may_pass.release(10)
    assert first.returncode == 0
    assert_halved(store.get(key), LONG)


def test_a_name_is_not_taken_from_a_rival_that_cannot_be_read_just_now(store, proxy, top):
    for name in "a.first", "a.second":
        store.put(f"{top}in/{name}", wav(noise(100)))
    proxy.interfere = lambda line: 403 if line.endswith("a.first") else None
    message = refusal(proxy, f"s3://lab/{top}in/", f"s3://lab/{top}out/", "--format", "wav")
    assert "may have the same output" in message
    assert store.names(f"{top}out/") == []


@pytest.mark.parametrize("flags", [[], ["--resume"]])
def test_an_object_is_not_skipped_while_its_earlier_output_is_there(store, top, flags):
    store.put(f"{top}in/good.wav", wav(noise(100)))
    store.put(f"{top}in/bad.wav", b"RIFF")
    store.put(f"{top}out/bad.wav.txt", b"no output")
    arguments = [f"s3://lab/{top}in/", f"s3://lab/{top}out/", "--on-error", "skip", *flags]
    convert(store, *arguments)
    store.put(f"{top}out/bad.wav", b"earlier")
    assert "earlier output" in refusal(store, *arguments)


def test_an_input_is_never_overwritten(store, top):
    original = wav(noise(100))
    store.put(f"{top}in/a.wav", original)
    store.put(f"{top}in/in/a.wav", original)
    for source, destination in ("in/a.wav", "in/a.wav"), ("in/", "in/"), ("in/", ""):
        message = refusal(store, f"s3://lab/{top}{source}", f"s3://lab/{top}{destination}")
        assert "never overwritten" in message
    assert store.get(f"{top}in/a.wav") == original

    # An output within the input is not taken for more input.
    for _ in range(2):
        convert(store, f"s3://lab/{top}in/", f"s3://lab/{top}in/out/")
    assert store.names(f"{top}in/out/") == ["a.wav", "in/a.wav"]


def test_a_key_that_cannot_be_read_fails_alone(store, top, tmp_path):
    store.put(f"{top}good.wav", wav(noise(100)))
    store.put(f"{top}tab\tbed.wav", wav(noise(100)))
    assert "control character" in refusal(store, f"s3://lab/{top}", tmp_path)
    assert_halved((tmp_path / "good.wav").read_bytes(), noise(100))


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("s3://no-such-bucket/a.wav", "there is no bucket"),
        ("s3://no-such-bucket/in/", "there is no bucket"),
        ("s3://lab/no-such.wav", "there is no such object"),
        ("s3://lab/no-such/", "there is no object below"),
        ("s3://lab/a/../b.wav", "`..`"),
    ],
)
def test_a_missing_place_is_named(store, tmp_path, source, words):
    message = refusal(store, source, tmp_path / "out")
    assert words in message and source in message


@needs_minio
@pytest.mark.parametrize("source", ["s3://lab/long.wav", "s3://lab/"])
def test_wrong_credentials_are_told_from_a_missing_permission(store, tmp_path, source):
    out = tmp_path / "out"
    assert "AWS_SECRET_ACCESS_KEY" in refusal(store, source, out, AWS_SECRET_ACCESS_KEY="wrong")
    assert "permission is denied" in refusal(store, source, out, AWS_SKIP_SIGNATURE="true")


@needs_minio
def test_tls_is_verified_and_the_remedy_for_a_private_authority_works(tmp_path):
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test"
    request += " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    request += " -keyout private.key -out public.crt"
    subprocess.run(request.split(), cwd=tmp_path, check=True, capture_output=True)

    with running_store(certificates=tmp_path) as store:
        store.put("a.wav", wav(noise(100)))
        places = ["s3://lab/", "s3://lab/out/"]
        assert "AWS_CA_BUNDLE" in refusal(store, *places)
        convert(store, *places, AWS_CA_BUNDLE=str(tmp_path / "public.crt"))
        assert_halved(store.get("out/a.wav"), noise(100))
