"""Uneven times, against SciPy's spline; and held channels, by name."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.interpolate import CubicSpline
from scipy.signal import resample_poly

import polyrate
import polyrate.dask
from support import assert_close, noise

TIMES = 5 + np.cumsum(np.random.default_rng(0).uniform(0.008, 0.012, 3000))
X = noise((3000, 2), "f8")
START = pd.Timestamp("2024-03-31 01:59:50", tz="Europe/Paris")


def grid(rate, times=TIMES):
    return times[0] + np.arange(int((times[-1] - times[0]) * rate) + 1) / rate


@pytest.mark.parametrize("count", [3, 4, 50, 3000])
def test_a_higher_rate_gives_scipys_spline_and_numpys_lines(count):
    times = TIMES[:count]
    x = X[:count]
    at = grid(250, times)
    assert_close(polyrate.resample(x, times=times, rate=250), CubicSpline(times, x)(at), 1e-10)
    lines = polyrate.resample(x[:, 0], times=times, rate=250, uneven="linear")
    assert_close(lines, np.interp(at, times, x[:, 0]), 1e-10)


def test_a_lower_rate_gives_scipys_spline_at_twice_the_rate_through_its_filter():
    want = resample_poly(CubicSpline(TIMES, X)(grid(200)), 1, 5)
    assert_close(polyrate.resample(X, times=TIMES, rate=40, quality="scipy"), want, 1e-10)
    got = polyrate.resample(X.T.copy(), times=TIMES.tolist(), rate=40, quality="scipy", axis=1)
    assert_close(got, want.T, 1e-10)


def test_times_that_are_even_but_for_rounding_take_the_exact_path():
    times = np.round(np.arange(3000) / 256, 3)
    want = polyrate.resample(X, input_rate=256, rate=100)
    assert np.array_equal(polyrate.resample(X, times=times, rate=100), want)


@pytest.mark.parametrize(
    "labels",
    [
        lambda seconds: pd.Index(seconds),
        lambda seconds: pd.Index(np.round(seconds * 1e9).astype("i8"), name="time_ns"),
        lambda seconds: pd.to_timedelta(np.round(seconds * 1e9).astype("i8")),
        lambda seconds: START + pd.to_timedelta(np.round(seconds * 1e9).astype("i8")),
    ],
)
def test_an_uneven_index_gives_an_even_one_and_a_note(labels):
    frame = pd.DataFrame(X, labels(TIMES), ["a", "b"])
    with pytest.warns(RuntimeWarning, match="uneven, at about 100 Hz"):
        got = polyrate.resample(frame, rate=40)
    assert_close(got.to_numpy(), polyrate.resample(X, times=TIMES, rate=40), 1e-5)
    assert got.index.dtype == frame.index.dtype
    steps = np.asarray(got.index[1:] - got.index[:-1])
    assert np.allclose(steps / steps[0], 1)
    assert got.index[0] == frame.index[0]
    assert got.index[-1] <= frame.index[-1] < got.index[-1] + (got.index[1] - got.index[0])


@pytest.mark.filterwarnings("ignore:the times are uneven")
def test_times_may_be_dates_a_coordinate_or_given_with_a_frame():
    want = polyrate.resample(X, times=TIMES, rate=40)
    dates = pd.Series(START + pd.to_timedelta(TIMES, "s"))
    assert_close(polyrate.resample(X, times=dates, rate=40), want, 1e-5)

    frame = polyrate.resample(pd.DataFrame(X), times=TIMES, rate=40)
    array = polyrate.resample(xr.DataArray(X.T, {"time": TIMES}, ["side", "time"]), rate=40)
    assert_close(frame.to_numpy(), want)
    assert_close(array.values.T, want)
    assert_close(frame.index.to_numpy(), grid(40), 1e-12)
    assert_close(array["time"].values, grid(40), 1e-12)


@pytest.mark.parametrize(
    ("times", "parameters", "words", "remedy"),
    [
        (TIMES + (TIMES > 20), {"rate": 40}, "gaps=nan", {"rate": 40, "gaps": "nan"}),
        (TIMES + (TIMES > 20), {"rate": 40}, "gaps=bridge", {"rate": 40, "gaps": "bridge"}),
        (TIMES, {"down": 2}, "`rate=100`", {"rate": 100}),
        (TIMES, {"rate": 40, "input_rate": 200}, "leave it out", {"rate": 40}),
        (TIMES, {"rate": 40, "uneven": "reject"}, "uneven=cubic", {"rate": 40, "uneven": "cubic"}),
    ],
)
def test_each_refusal_has_a_remedy_that_works(times, parameters, words, remedy):
    with pytest.raises(polyrate.InputError, match=words):
        polyrate.resample(np.sin(times), times=times, **parameters)
    got = polyrate.resample(np.sin(times), times=times, **remedy)
    at = grid(remedy["rate"], times)
    early = slice(150, 400)
    assert len(got) == len(at)
    assert_close(got[early], np.sin(at[early]), 1e-3)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (TIMES[:-1], "2999 times for 3000 samples"),
        (np.arange(10), "10 times for 3000 samples"),
        (TIMES[::-1], "does not rise"),
        (np.r_[TIMES[:-1], TIMES[-2]], "position 2999: the time repeats"),
        (np.r_[TIMES[:-1], np.nan], "position 2999"),
        (X, "one row"),
    ],
)
def test_times_that_do_not_suit_the_signal_are_refused(times, words):
    with pytest.raises(polyrate.InputError, match=words):
        polyrate.resample(X, times=times, rate=40)


def log(index):
    frame = pd.DataFrame({"word": 2**62 + 1, "x": X[:400, 0], "marker": None}, index)
    frame.iloc[205, 0] += 1
    frame.iloc[101, 2] = "start"
    return frame


@pytest.mark.filterwarnings("ignore:the times are uneven")
@pytest.mark.parametrize("times", [np.arange(400) / 100, TIMES[:400]])
@pytest.mark.parametrize("kind", [object, "string", "category"])
def test_columns_of_any_type_are_held_by_name(times, kind):
    frame = log(times).astype({"marker": kind})
    got = polyrate.resample(frame, rate=25, hold=["marker", "word"])
    next_output = np.searchsorted(got.index, times[[101, 205]])

    assert list(got.dtypes) == list(frame.dtypes)
    assert got["marker"].reset_index(drop=True).dropna().to_dict() == {next_output[0]: "start"}
    assert np.flatnonzero(got["word"] - (2**62 + 1)).tolist() == [next_output[1]]
    assert_close(got["x"].to_numpy(), polyrate.resample(frame["x"], rate=25).to_numpy())


def test_hold_counts_the_inputs_channels_and_keeps_them_out_of_a_mean():
    frame = log(np.arange(400) / 100)
    alone = polyrate.resample(frame["x"], rate=25)
    chosen = polyrate.resample(frame, rate=25, hold=3, columns=["marker", "x"])
    assert chosen["marker"].count() == 1
    mean = polyrate.resample(frame, rate=25, hold="word,marker", mono=True)
    assert_close(mean.to_numpy(), alone.to_numpy())
    with pytest.raises(polyrate.InputError, match="hold='marker'"):
        polyrate.resample(frame, rate=25, hold="word")
    with pytest.raises(polyrate.InputError, match="`hold`: there is no channel"):
        polyrate.resample(frame, rate=25, hold="trigger")


def test_xarray_and_dask_hold_what_an_array_does(either_place):
    x = X.copy()
    x[:, 1] = np.arange(3000) % 97 == 0
    want = polyrate.resample(x, down=5, hold=2)
    assert want[:, 1].sum() == x[:, 1].sum()

    array = xr.DataArray(x, {"channel": ["a", "sync"]}, ["time", "channel"])
    assert_close(polyrate.resample(array, down=5, hold="sync").values, want)
    dataset = polyrate.resample(array.to_dataset("channel"), down=5, hold="sync")
    assert_close(dataset.to_array().values.T, want, 1e-5)
    chunked = polyrate.dask.resample(da.from_array(x, (700, 1)), down=5, hold=2)
    assert_close(chunked.compute(), want, 1e-5)
