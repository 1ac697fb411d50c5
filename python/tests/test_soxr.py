"""`polyrate.soxr` against python-soxr."""

import inspect
import random

import numpy as np
import pytest
import soxr

from polyrate import soxr as ours
from support import assert_close

RATES = [8000, 11025, 16000, 22050, 44100, 48000, 96000, 44100.5, 1000 / 3]
SCALES = {"float32": 1, "float64": 1, "int16": 30_000, "int32": 2e9}


def burst(samples, channels, dtype):
    """Tones far below every passband's edge, which fade in and out."""
    tones = np.sin(np.outer(np.arange(samples), 0.02 / np.arange(1, channels + 1)))
    return (SCALES[dtype] * tones * np.hanning(samples)[:, None]).astype(dtype)


def parameters_of(function):
    return [(each.name, each.default) for each in inspect.signature(function).parameters.values()]


def test_names_and_signatures_are_soxrs():
    for name in ("QQ", "LQ", "MQ", "HQ", "VHQ"):
        assert getattr(ours, name) == int(getattr(soxr, name))
    assert parameters_of(ours.resample) == parameters_of(soxr.resample)
    for name, method in inspect.getmembers(soxr.ResampleStream, inspect.isfunction):
        assert parameters_of(getattr(ours.ResampleStream, name)) == parameters_of(method)


@pytest.mark.parametrize("quality", ["QQ", "lq", "soxr_mq", "HQ", soxr.VHQ])
@pytest.mark.parametrize("dtype", SCALES)
@pytest.mark.parametrize("order", "CF")
def test_the_sound_is_soxrs(quality, dtype, order):
    x = np.asarray(burst(4412, 2, dtype), order=order)
    got = ours.resample(x, 44100, 16000, quality)
    want = soxr.resample(x, 44100, 16000, quality)
    assert (got.dtype, got.flags.f_contiguous) == (want.dtype, want.flags.f_contiguous)
    assert_close(got.astype("f8"), want.astype("f8"), 3e-4)


def test_the_ends_are_padded_with_zeros():
    assert_close(ours.resample([1] * 999, 2, 1), soxr.resample([1] * 999, 2, 1), 0.01)


def test_lengths_are_soxrs_whole_and_streamed():
    rng = random.Random(0)
    for _ in range(300):
        rates = rng.choices(RATES, k=2)
        x = np.zeros(rng.choice([0, 1, 2, 3, rng.randrange(2000)]), "float32")
        length = len(soxr.resample(x, *rates))
        assert len(ours.resample(x, *rates)) == length

        stream = ours.ResampleStream(*rates, 1)
        cut = rng.randint(0, len(x))
        first = stream.resample_chunk(x[:cut])
        assert len(first) + stream.delay() == pytest.approx(cut * rates[1] / rates[0])
        assert len(first) + len(stream.resample_chunk(x[cut:], last=True)) == length


def test_a_stream_is_cleared_and_counts_clips():
    x = burst(3000, 2, "float32")
    stream = ours.ResampleStream(44100, 48000, 2)
    stream.resample_chunk(x[::-1], last=True)
    with pytest.raises(ValueError, match="clear"):
        stream.resample_chunk(x)
    stream.clear()
    assert_close(stream.resample_chunk(x, last=True), soxr.resample(x, 44100, 48000), 1e-4)

    loud = ours.ResampleStream(1, 2, 1, "int16")
    with pytest.warns(RuntimeWarning, match="clipped"):
        loud.resample_chunk(np.full(500, 32767, "int16"), last=True)
    assert loud.num_clips() > 0


@pytest.mark.parametrize(
    "call",
    [
        lambda module: module.resample(np.zeros(9), 0, 1),
        lambda module: module.resample(np.zeros(9), 1, -1),
        lambda module: module.resample(np.zeros(9), 1, 2, "best"),
        lambda module: module.resample(np.zeros(9, "int64"), 1, 2),
        lambda module: module.resample(np.zeros((9, 2, 2)), 1, 2),
        lambda module: module.resample(np.zeros((1, 70000)), 1, 2),
        lambda module: module.ResampleStream(1, 2, 0),
        lambda module: module.ResampleStream(1, 2, 1).resample_chunk(np.zeros(9)),
        lambda module: module.ResampleStream(1, 2, 2).resample_chunk(np.zeros(9, "float32")),
    ],
)
def test_bad_arguments_raise_what_soxr_raises(call):
    with pytest.raises((ValueError, TypeError)) as raised:
        call(soxr)
    with pytest.raises(raised.type):
        call(ours)


def test_a_variable_rate_is_refused():
    with pytest.raises(NotImplementedError, match="variable"):
        ours.ResampleStream(2, 1, 1, vr=True)
