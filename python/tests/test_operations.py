"""The operations and `batch` in this process, on arrays of every type and layout."""

import inspect
import random
import tracemalloc
import typing
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.signal

import polyrate
from polyrate import _compute, _native, _parameters
from support import assert_close, noise

X = noise((300, 2))
SCIPY = {"up": 2, "down": 3, "quality": "scipy"}


def test_each_operation_gives_what_scipy_gives():
    assert_close(polyrate.resample(X, 2, 3, quality="scipy"), scipy.signal.resample_poly(X, 2, 3))
    filtered = scipy.signal.upfirdn([1, 2, 3], X, 2, 3, axis=0)
    assert_close(polyrate.upfirdn(X, [1, 2, 3], 2, 3), filtered)
    assert_close(polyrate.interp(X, 3)[::3], X)
    assert_close(polyrate.decimate(X, 3), scipy.signal.decimate(X, 3, axis=0))
    assert_close(polyrate.upsample(X, 2, phase=1), np.kron(X, [[0], [1]]), tolerance=0)
    assert_close(polyrate.downsample(X, 7, phase="last"), X[::-7][::-1], tolerance=0)
    assert_close(polyrate.fourier(X, length=77), scipy.signal.resample(X, 77))


@pytest.mark.parametrize("op", typing.get_args(_parameters.Op))
def test_typed_keywords_and_docstrings_are_those_that_the_library_declares(op):
    function = getattr(polyrate, op)
    named = set(inspect.signature(function).parameters) - {"x", "times", "threads", "parameters"}
    (keywords,) = typing.get_args(typing.get_type_hints(function)["parameters"])

    declared = {name for name, _ in _native.parameters(op)}
    assert named | set(keywords.__annotations__) == declared
    assert [name for name in declared if f"    {name}: " not in function.__doc__] == []


@pytest.mark.parametrize(
    "dtype", ["?", "i1", "u1", "i2", ">i2", "u4", "q", "f2", "f4", ">f8", "g", "c8", ">c16", "G"]
)
def test_every_type_gives_what_the_server_gives(client, dtype):
    x = noise((300, 2), dtype)
    assert_close(polyrate.resample(x, 2, 3), client.resample(x, 2, 3))
    assert_close(polyrate.downsample(x, 2), client.downsample(x, 2), tolerance=0)


def test_the_gpu_gives_what_scipy_gives():
    x = noise((3000, 4), "f4")
    assert_close(polyrate.resample(x, backend="gpu", **SCIPY), scipy.signal.resample_poly(x, 2, 3))


@pytest.mark.parametrize(
    "rate", [1000.495, np.float32(1000.495), Fraction(200099, 200), Decimal("1000.495")]
)
def test_rates_are_read_exactly(rate):
    assert len(polyrate.resample(np.zeros(200099), input_rate=rate, rate=np.int64(1000))) == 200000


def test_channels_are_chosen_mixed_and_scaled():
    x = noise((300, 3), "i2")
    got = polyrate.downsample(x, 2, columns=[3, 1], mono=True, gain=20, full_scale=True, dtype="f8")
    assert_close(got, 10 * x[::2, [2, 0]].mean(1) / 2**15)


def draw_view(rng, seed):
    """A view with any order of axes, steps, byte order and alignment, and its time axis."""
    shape = [rng.choice([1, 2, 5, 40]) for _ in range(rng.randint(1, 3))]
    axis = rng.randrange(len(shape))
    shape[axis] = rng.randint(150, 400)
    x = noise(shape, rng.choice(["f4", ">f4", "f8", "i2", "c8"]), seed)
    if rng.random() < 0.2:
        x = np.frombuffer(b"\0" + x.tobytes(), x.dtype, offset=1).reshape(shape)

    x = x[tuple(slice(rng.randint(0, n > 1), None, rng.choice([1, 1, 2, -1])) for n in shape)]
    x = x if x.shape[axis] > 50 else noise(shape, x.dtype, seed)[..., ::-1]
    order = rng.sample(range(x.ndim), x.ndim)
    return x.transpose(order), order.index(axis)


@pytest.mark.parametrize(
    ("op", "parameters"),
    [
        ("resample", SCIPY),
        ("resample", {**SCIPY, "pad": "mean"}),
        ("resample", {**SCIPY, "mono": True}),
        ("upfirdn", {"taps": [1, 2, 3], "up": 3}),
        ("decimate", {"factor": 3}),
        ("downsample", {"factor": 3, "phase": 1}),
        ("fourier", {"length": 99}),
    ],
)
def test_any_view_gives_what_its_copy_gives_through_a_small_buffer(monkeypatch, op, parameters):
    monkeypatch.setattr(_compute, "BUFFER_BYTES", 300)
    monkeypatch.setattr(_compute, "BLOCK_BYTES", 200)
    rng = random.Random(op)
    function = getattr(polyrate, op)
    for seed in range(40):
        x, axis = draw_view(rng, seed)
        if parameters.get("mono") and x.ndim > 2:
            continue
        copy = x.astype(x.dtype.newbyteorder("="), "C")
        assert_close(function(x, axis=axis, **parameters), function(copy, axis=axis, **parameters))


@pytest.mark.parametrize(
    ("view", "axis"),
    [
        (lambda x: x, 0),
        (lambda x: x.T, 1),
        (lambda x: x.reshape(-1, 8, 8).transpose(1, 0, 2), 1),
        (lambda x: x[:, 1:], 0),
        (lambda x: x[::-1], 0),
        (lambda x: x.reshape(64, -1)[:, 5:], 1),
        (lambda x: x.view(">i4"), 0),
    ],
)
def test_a_large_signal_is_not_copied(view, axis):
    x = view(np.ones((500_000, 64), "f4"))
    tracemalloc.start()
    try:
        y = polyrate.resample(x, 1, 25, axis=axis, quality="scipy")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < y.nbytes + x.nbytes / 6


def test_the_result_is_the_callers_own():
    y = polyrate.resample(X, 1, 1)
    y += 1
    assert_close(y - 1, X)


def test_equal_values_of_other_types_do_not_share_a_cached_request():
    polyrate.upsample(X, 1)
    with pytest.raises(ValueError, match="whole number"):
        polyrate.upsample(X, True)


def test_notes_are_warnings_at_the_callers_line():
    with pytest.warns(RuntimeWarning, match="2 samples were clipped") as caught:
        y = polyrate.downsample([1e6, 9.0, -1e6], 1, dtype="int16")
    assert y.tolist() == [32767, 9, -32768]
    assert caught[0].filename == __file__

    with pytest.warns(RuntimeWarning, match="full_scale"):
        polyrate.resample(X / 2, 2, dtype="int16")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: polyrate.resample(X, 2, qualty="high"), "qualty.*quality"),
        (lambda: polyrate.resample(X, rate=8000), "input_rate"),
        (lambda: polyrate.resample(X.T, 2), "axis=-1"),
        (lambda: polyrate.resample(X, -2), "whole number"),
        (lambda: polyrate.resample(X, 2, format="wav"), "convert"),
        (lambda: polyrate.resample(X, 2, threads=0), "threads"),
        (lambda: polyrate.resample(X, 2, threads="all"), "threads"),
        (lambda: polyrate.resample(X, 2, dtype="sound"), "float32"),
        (lambda: polyrate.resample(3.0, 2), "0 dimensions"),
        (lambda: polyrate.resample(None, 2), "numbers"),
        (lambda: polyrate.resample("clip.wav", 2), "load"),
        (lambda: polyrate.resample([[1, 2], [3]], 2), "batch"),
        (lambda: polyrate.resample([1, np.nan], 2, nan="reject"), "sample 1"),
        (lambda: polyrate.resample(X, 2, length=1 << 45), "memory"),
        (lambda: polyrate.fourier(X, length=1 << 40), "memory"),
        (lambda: polyrate.resample(np.broadcast_to(1.0, 1 << 45), 2), "memory"),
        (lambda: polyrate.upfirdn(X, [1j]), "real numbers"),
        (lambda: polyrate.decimate(X, 2, taps=[1]), "another operation"),
        (lambda: polyrate.batch("jobs", [X]), "not one of resample"),
        (lambda: polyrate.batch("resample", [X], input_rate=[1, 2], rate=1), "2 values for 1"),
        (lambda: polyrate.batch("resample", {"a": X}, input_rate={"b": 1}, rate=1), "'a'"),
        (lambda: polyrate.batch("resample", [X, X.T], up=2), "clip 1: .*axis=-1"),
        (lambda: polyrate.batch("resample", {"a": X, "b": X * np.nan}, nan="reject"), "clip 'b'"),
    ],
)
def test_bad_input_is_an_error_that_names_the_cause(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


def test_a_batch_keeps_its_keys_and_takes_a_rate_for_each_clip():
    clips = {"b": noise(500), 1: noise((70, 2), "f4"), "": noise(9000)[::2], "a": noise(0)}
    rates = {"a": 3, "": 4, 1: 5, "b": 6}
    by_key = polyrate.batch("resample", clips, input_rate=rates, rate=2, quality="scipy")
    assert list(by_key) == list(clips)

    listed_rates = np.array([6, 5, 4, 3])
    listed = polyrate.batch(
        "resample", iter(clips.values()), input_rate=listed_rates, rate=2, quality="scipy"
    )
    for key, got in zip(clips, listed, strict=True):
        assert_close(got, scipy.signal.resample_poly(clips[key], 2, rates[key]))
        assert_close(by_key[key], got)
    assert polyrate.batch("resample", []) == []


def test_a_batchs_notes_name_their_clips_and_stay_few():
    with pytest.warns(RuntimeWarning) as caught:
        polyrate.batch("downsample", [[9.0], *[[1e6]] * 50], factor=1, dtype="int16")
    assert str(caught[0].message).startswith("clip 1: 1 samples were clipped")
    assert str(caught[-1].message).startswith("30 more")
