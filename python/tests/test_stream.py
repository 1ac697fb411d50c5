"""`polyrate.Stream` against SciPy on the whole signal."""

import numpy as np
import pytest
import scipy.signal

import polyrate
from support import assert_close, noise

SCIPY = {"up": 2, "down": 3, "quality": "scipy"}


def through(stream, blocks):
    return np.concatenate([*map(stream.push, blocks), stream.finish()])


@pytest.mark.parametrize("shape", [(5000,), (5000, 1), (5000, 3)])
@pytest.mark.parametrize("dtype", ["f4", "f8", "c8"])
def test_blocks_of_any_size_give_the_whole(shape, dtype):
    x = np.asfortranarray(noise(shape, dtype))
    cuts = np.sort(np.random.default_rng(0).integers(0, len(x), 60))
    stream = polyrate.Stream("resample", channels=x[0].size, input_dtype=dtype, **SCIPY)
    got = through(stream, np.split(x, [0, *cuts]))
    assert_close(got, scipy.signal.resample_poly(x, 2, 3))


def test_small_blocks_give_the_whole_however_each_lies_in_memory():
    x = noise((700, 2), "f4")
    misaligned = np.frombuffer(b"?" + x[100:200].tobytes(), "f4", offset=1).reshape(-1, 2)
    blocks = [
        x[:100],
        misaligned,
        x[200:300].astype(">f4"),
        np.repeat(x[300:400], 2, axis=0)[::2],
        np.asfortranarray(x[400:500]),
        x[500:600].astype("f8"),
        x[600:600],
        x[600:],
    ]
    got = through(polyrate.Stream("resample", channels=2, **SCIPY), blocks)
    assert_close(got, scipy.signal.resample_poly(x, 2, 3))


def test_a_block_that_goes_through_in_parts_gives_the_whole():
    x = noise((1_500_000, 2), "f4")
    got = through(polyrate.Stream("resample", channels=2, **SCIPY), [x[:7], x[7:]])
    assert_close(got, scipy.signal.resample_poly(x, 2, 3))


def test_no_output_is_later_than_the_delay():
    stream = polyrate.Stream("resample", input_rate=48000, rate=16000)
    outputs = 0
    for inputs in range(30, 3000, 30):
        outputs += len(stream.push(np.zeros(30)))
        assert 3 * outputs >= inputs - stream.delay
    assert 0 < stream.delay < 1000


def test_channels_are_chosen_and_mixed():
    x = noise((90, 3), "f4")
    blocks = np.split(x, 9)
    chosen = polyrate.Stream("downsample", channels=3, factor=2, columns="3,1")
    assert_close(through(chosen, blocks), x[::2, [2, 0]])
    mixed = polyrate.Stream("downsample", channels=3, factor=2, mono=True)
    assert_close(through(mixed, blocks), x[::2].mean(1))


def test_clipping_is_warned_of_before_the_stream_ends():
    stream = polyrate.Stream("upsample", factor=2, dtype="int16")
    with pytest.warns(RuntimeWarning, match="clipped"):
        assert stream.push([1e6]).tolist() == [32767, 0]
    assert stream.clipped == 1


@pytest.mark.parametrize(
    ("parameters", "block", "words"),
    [
        ({"channels": 0}, None, "channels"),
        ({"channels": 1 << 50}, None, "channels"),
        ({"axis": 1}, None, "axis 0"),
        ({"pad": "mean"}, None, "whole signal"),
        ({"channels": 2}, np.zeros(8, "f4"), r"shape \(samples, 2\)"),
        ({"channels": 2}, np.zeros((2, 8), "f4"), r"shape \(samples, 2\)"),
        ({}, np.zeros(8, "c8"), "input_dtype='complex64'"),
        ({"input_dtype": "int16"}, np.array([1 << 20]), "input_dtype='int64'"),
        ({"full_scale": True}, np.zeros(8, "i2"), "input_dtype='int16'"),
        ({"up": 100_000}, np.zeros(1 << 24, "f4"), "memory"),
    ],
)
def test_bad_input_is_an_error_that_names_the_cause(parameters, block, words):
    with pytest.raises((ValueError, TypeError), match=words):
        polyrate.Stream("resample", **parameters).push(block)


def test_a_finished_stream_takes_no_more():
    stream = polyrate.Stream("resample", up=2)
    assert stream.finish().shape == (0,)
    with pytest.raises(ValueError, match="finished"):
        stream.push([1.0])
