"""`Client` against a real server: arrays, batches, files and jobs."""

import inspect
import io
import json
import os
import pickle
import tracemalloc
import typing
import wave
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.signal
import urllib3

import polyrate
from polyrate import _files, _parameters
from support import Server, assert_close, noise

X = noise((300, 2))
X_INT16 = (X * 9000).astype("<i2")
OPERATIONS = ["resample", "upfirdn", "interp", "decimate", "upsample", "downsample", "fourier"]
ONE_BAD_CLIP = {"good": X, "bad": X * np.nan}
FILE_PARAMETERS = {"format", "input_dtype", "channels", "time_column", "truncated"}
FILE_PARAMETERS |= {"skip_rows", "header_rows", "include", "exclude", "on_error"}


def test_each_operation_has_its_method(client):
    assert_close(client.resample(X, 2, 3, quality="scipy"), scipy.signal.resample_poly(X, 2, 3))
    assert_close(
        client.upfirdn(X, [1, 2, 3], 2, 3), scipy.signal.upfirdn([1, 2, 3], X, 2, 3, axis=0)
    )
    assert_close(client.interp(X, 3)[::3], X)
    decimated = scipy.signal.decimate(X, 3, axis=0, zero_phase=False)
    assert_close(client.decimate(X, 3, zero_phase=False), decimated)
    assert_close(client.upsample(X, 2, phase=1), np.kron(X, [[0], [1]]), tolerance=0)
    assert_close(client.downsample(X, 7, phase="last"), X[::-7][::-1], tolerance=0)
    assert_close(client.fourier(X, length=77), scipy.signal.resample(X, 77))


def test_the_operations_are_those_that_the_server_documents(server):
    paths = server.openapi()["paths"]
    posts = {path: methods["post"] for path, methods in paths.items() if "post" in methods}
    documented = {post["operationId"] for path, post in posts.items() if path != "/v1/jobs"}
    assert set(typing.get_args(_parameters.Op)) == documented == set(OPERATIONS)


@pytest.mark.parametrize("op", OPERATIONS)
def test_typed_parameters_are_those_that_the_server_documents(server, op):
    method = getattr(polyrate.Client, op)
    named = set(inspect.signature(method).parameters) - {"self", "x", "parameters"}
    (keywords,) = typing.get_args(typing.get_type_hints(method)["parameters"])

    parameters = server.openapi()["paths"][f"/v1/{op}"]["post"]["parameters"]
    documented = {parameter["name"] for parameter in parameters}
    assert named | set(keywords.__annotations__) == documented - FILE_PARAMETERS


def test_the_media_types_of_extensions_are_those_that_the_server_documents(server):
    answer = server.openapi()["paths"]["/v1/resample"]["post"]["responses"]["200"]
    assert set(_files.MEDIA_TYPES.values()) <= set(answer["content"])


@pytest.mark.parametrize(
    "rate", [1000.495, np.float32(1000.495), Fraction(200099, 200), Decimal("1000.495")]
)
def test_rates_arrive_exactly(client, rate):
    plan = client.plan("resample", 200099, input_rate=rate, rate=np.int64(1000))
    assert (plan["up"], plan["down"], plan["output_samples"]) == (200000, 200099, 200000)


def test_python_values_stand_for_parameters(client):
    got = client.resample(X, 2, window=("kaiser", 8.0), dtype=np.float32, pad=None)
    assert_close(got, scipy.signal.resample_poly(X, 2, 1, window=("kaiser", 8.0)).astype("f4"))


def test_channels_are_chosen_mixed_and_scaled(client):
    x = noise((50, 4))
    got = client.downsample(x, 1, columns=np.array([4, 2]), mono=True, gain=-20)
    assert_close(got, x[:, [3, 1]].mean(1) / 10)


def test_a_note_is_a_warning(client):
    x = np.array([0.25, -0.5])
    with pytest.warns(RuntimeWarning, match="full_scale"):
        client.downsample(x, 1, dtype="i2")
    assert client.downsample(x, 1, dtype="i2", full_scale=True).tolist() == [8192, -16384]


def test_a_truncated_file_is_kept_on_request(client, tmp_path):
    np.save(tmp_path / "cut.npy", X)
    os.truncate(tmp_path / "cut.npy", os.path.getsize(tmp_path / "cut.npy") - 1)
    files = (tmp_path / "cut.npy", tmp_path / "kept.npy")

    with pytest.raises(polyrate.InputError, match="truncated=keep"):
        client.convert("downsample", *files, factor=1)
    with pytest.warns(RuntimeWarning, match="truncated"):
        client.convert("downsample", *files, factor=1, truncated="keep")
    assert np.array_equal(np.load(tmp_path / "kept.npy"), X[:-1])


def test_taps_too_many_for_a_url_arrive(client):
    taps = noise(20_001)
    assert_close(client.upfirdn(X, taps, 3, 5), scipy.signal.upfirdn(taps, X, 3, 5, axis=0))


@pytest.mark.parametrize(
    "view", [lambda x: x, lambda x: x.T, lambda x: x[:, 1:], lambda x: x.T[:, ::-1]]
)
def test_neither_the_signal_nor_the_answer_is_copied(client, view):
    x = view(noise((64, 100_000), "f4"))
    tracemalloc.start()
    try:
        y = client.downsample(x, 2, axis=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.2 * y.nbytes
    assert np.array_equal(y, x[:, ::2])


def test_clipping_is_warned_of(client):
    with pytest.warns(RuntimeWarning, match="2 samples were clipped"):
        y = client.downsample([1e6, 1.0, -1e6], 1, dtype="int16")
    assert y.tolist() == [32767, 1, -32768]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda client: client.resample(X, 2, qualty="high"), "qualty"),
        (lambda client: client.resample(X, 2, quality="high&down=3"), "is not one of"),
        (lambda client: client.resample(X.T, 2), "axis=-1"),
        (lambda client: client.resample(X, 2, format="wav"), "convert"),
        (lambda client: client.resample(["a", "b"], 2), "numbers"),
        (lambda client: client.upfirdn(X, [1j]), "real numbers"),
        (lambda client: client.plan("upfirdn", 9, taps=noise(9999)), "short `taps`"),
        (lambda client: client.batch("jobs", [X]), "not an operation"),
        (lambda client: client.batch("resample", ONE_BAD_CLIP, nan="reject"), "bad.npy"),
    ],
)
def test_bad_input_is_a_value_error_that_names_the_cause(client, call, words):
    with pytest.raises(ValueError, match=words):
        call(client)


def test_errors_carry_the_servers_message_through_a_pickle(server, client):
    answer = urllib3.request("POST", f"{server.url}/v1/decimate?factor=0", body=b"[1]")
    with pytest.raises(polyrate.InputError) as raised:
        client.decimate(X, 0)
    error = pickle.loads(pickle.dumps(raised.value))
    assert type(error) is polyrate.InputError
    assert str(error) == answer.json()["detail"]
    assert error.status == answer.status


def test_a_key_comes_from_the_argument_or_the_environment_and_is_not_shown(monkeypatch):
    key = "a-key-long-enough-for-tests"
    with Server("--max-body", "1MiB", key=key) as server:
        with pytest.raises(polyrate.Error, match="POLYRATE_API_KEY") as raised:
            polyrate.Client(server.url).upsample(noise(3_000_000), 1)
        assert raised.value.status == 401

        client = pickle.loads(pickle.dumps(polyrate.Client(server.address, api_key=key)))
        assert client.devices()["limits"]["max_body"] == 1 << 20
        assert key not in repr(client)
        with pytest.raises(polyrate.InputError, match="--max-body"):
            client.upsample(noise(3_000_000), 1)

        monkeypatch.setenv("POLYRATE_URL", f"{server.url}/")
        monkeypatch.setenv("POLYRATE_API_KEY", f"{key}\n")
        assert_close(polyrate.signal.upfirdn([1], X), X)


def test_threads_share_a_client(client):
    with ThreadPoolExecutor(8) as threads:
        results = threads.map(lambda n: client.downsample(np.full(1000, n), 1000), range(100))
    assert [result.item() for result in results] == list(range(100))


def test_a_batch_keeps_its_keys_and_order(client):
    clips = {
        "b/é" * 99: noise(500),
        1: noise((70, 2), "f4"),
        "1": noise(1),
        "": noise(9000)[::2],
        "._x": noise(0),
    }
    results = client.batch("resample", clips, up=2, down=3, quality="scipy")
    assert list(results) == list(clips)

    listed = client.batch("resample", iter(clips.values()), up=2, down=3, quality="scipy")
    for key, got in zip(clips, listed, strict=True):
        assert_close(got, scipy.signal.resample_poly(clips[key], 2, 3))
        assert_close(results[key], got)


def test_an_empty_batch_gives_an_empty_list(client):
    assert client.batch("resample", []) == []


@pytest.fixture
def wav(tmp_path):
    with wave.open(str(tmp_path / "in.wav"), "wb") as file:
        file.setnchannels(2)
        file.setsampwidth(2)
        file.setframerate(48000)
        file.writeframes(X_INT16.tobytes())
    return tmp_path / "in.wav"


def test_a_files_format_follows_its_extension(client, wav, tmp_path):
    report = client.convert("downsample", wav, tmp_path / "out.NPY", factor=3)
    assert report == polyrate.Report(rate=16000, backend="cpu", clipped=0)
    assert_close(np.load(tmp_path / "out.NPY"), X_INT16[::3])


def test_sound_becomes_a_parquet_table_by_its_extension(client, wav, tmp_path):
    client.convert("downsample", wav, tmp_path / "out.parquet", factor=3)
    assert (tmp_path / "out.parquet").read_bytes().startswith(b"PAR1")
    assert polyrate.load(tmp_path / "out.parquet")[0].shape == (100, 2)


def test_a_file_may_replace_its_source(client, wav):
    client.convert("resample", str(wav), str(wav), rate=16000)
    with wave.open(str(wav)) as file:
        assert (file.getframerate(), file.getnframes()) == (16000, 100)


def test_a_format_that_only_the_server_knows_is_written(client, wav, tmp_path, monkeypatch):
    monkeypatch.delitem(_files.FORMATS, "json")
    monkeypatch.delitem(_files.MEDIA_TYPES, "json")
    client.convert("downsample", wav, tmp_path / "out.json", factor=3)
    assert json.loads((tmp_path / "out.json").read_text())["shape"] == [100, 2]

    with pytest.raises(polyrate.InputError, match=r"names no format.*\.json"):
        client.convert("downsample", wav, tmp_path / "out.unknown", factor=3)


def test_an_archive_is_answered_in_kind(client, tmp_path):
    np.savez(tmp_path / "in.npz", a=X)
    client.convert("downsample", tmp_path / "in.npz", tmp_path / "out.npz", factor=2)
    assert_close(np.load(tmp_path / "out.npz")["a"], X[::2])


def test_a_table_takes_a_list_of_columns_and_a_named_format(client, tmp_path):
    source = tmp_path / "in.csv"
    output = tmp_path / "out"
    source.write_text("a,b,c\n1,2,3\n4,5,6\n")
    client.convert("downsample", source, output, factor=2, columns=["a", "c"], format="json")
    assert json.loads(output.read_text())["data"] == [[1, 3]]


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("out.wav", {"rate": 0}), ("out.mp3", {}), ("out.tar", {}), ("out.wav", {"format": "csv"})],
)
def test_a_refused_file_leaves_the_old_one(client, wav, tmp_path, name, parameters):
    (tmp_path / name).write_text("old")
    with pytest.raises(polyrate.InputError):
        client.convert("resample", wav, tmp_path / name, **parameters)
    assert (tmp_path / name).read_text() == "old"
    assert sorted(os.listdir(tmp_path)) == ["in.wav", name]


def test_a_job_gives_the_direct_answer_to_whoever_has_its_id(client):
    taps = noise(999)
    job = client.submit("upfirdn", X, taps=taps, down=3)
    for handle in (job, pickle.loads(pickle.dumps(job)), polyrate.Client().job(job.id)):
        assert_close(handle.result(timeout=30), scipy.signal.upfirdn(taps, X, 1, 3, axis=0))
    assert job.status() == polyrate.JobStatus(state="done", progress=1, error=None)

    # The second time, it is already gone.
    job.delete()
    job.delete()
    with pytest.raises(polyrate.Error, match="no such job"):
        job.status()


def test_a_job_of_a_file_is_saved(client, wav, tmp_path):
    job = client.submit("resample", wav, rate=16000)
    assert job.save(tmp_path / "job.wav", timeout=30).rate == 16000
    with wave.open(io.BytesIO((tmp_path / "job.wav").read_bytes())) as file:
        assert file.getnframes() == 100
    with pytest.raises(polyrate.InputError, match="save"):
        job.result()


def test_the_same_key_gives_the_same_job(client):
    def submit(key):
        return client.submit("upfirdn", X, taps=noise(999), idempotency_key=key).id

    keyed = submit("a")
    assert submit("a") == keyed
    assert len({keyed, submit(None), submit(None)}) == 3

    with pytest.raises(polyrate.InputError):
        client.submit("upsample", X, factor=2, idempotency_key="a")


def test_a_failed_job_raises_the_servers_error(client):
    job = client.submit("resample", [1, np.nan], up=2, nan="reject")
    status = job.wait(timeout=30)
    assert status.state == "failed"
    with pytest.raises(polyrate.InputError) as raised:
        job.result()
    assert str(raised.value) == status.error


def test_a_job_is_waited_for_across_a_restart():
    with Server() as server, ThreadPoolExecutor() as threads:
        job = polyrate.Client(server.url, retries=0).submit("downsample", X, factor=2)
        server.kill()
        with pytest.raises(TimeoutError, match="out of reach"):
            job.wait(timeout=0.1)

        result = threads.submit(job.result, 60)
        server.start()
        assert_close(result.result(), X[::2])
