"""pandas, xarray and masked arrays come back as their own kind, with new times."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import resample_poly

import polyrate
from support import assert_close, noise

X = noise((600, 2))
SCIPY = {"quality": "scipy"}


def dates(count, step, start="2024-03-30 23:59:57", **options):
    return pd.date_range(start, periods=count, freq=step, name="when", **options)


@pytest.mark.parametrize(
    "index",
    [
        dates,
        lambda count, step: dates(count, step, tz="Europe/Berlin"),
        lambda count, step: dates(count, step, start="1500-01-01", unit="ms"),
        lambda count, step: pd.timedelta_range("-1s", periods=count, freq=step),
        lambda count, step: pd.Index(3 + np.arange(count) * pd.Timedelta(step).total_seconds()),
        lambda count, step: pd.Index(7 + np.arange(count) * int(step[:-2]), name="time_ms"),
    ],
)
@pytest.mark.parametrize(("up", "down", "step"), [(1, 2, "20ms"), (5, 2, "4ms")])
def test_an_index_gives_the_rate_and_gets_new_times(index, up, down, step):
    frame = pd.DataFrame(X, index(600, "10ms"), ["a", "b"])
    frame.attrs["site"] = "north"
    got = polyrate.resample(frame, rate=100 * up / down, **SCIPY)

    want = pd.DataFrame(resample_poly(X, up, down), index(600 * up // down, step), ["a", "b"])
    pd.testing.assert_frame_equal(got, want)
    assert got.attrs == frame.attrs
    pd.testing.assert_series_equal(polyrate.resample(frame["b"], up, down, **SCIPY), want["b"])
    pd.testing.assert_frame_equal(polyrate.resample(frame.T, up, down, axis=1, **SCIPY).T, want)


def test_times_stay_even_when_the_clocks_change():
    hourly = pd.Series(X[:48, 0], dates(48, "h", start="2024-03-30", tz="Europe/Berlin"))
    want = dates(96, "30min", start="2024-03-30", tz="Europe/Berlin")
    assert list(polyrate.resample(hourly, 2).index) == list(want)


def test_times_get_the_finer_unit_that_they_need_and_do_not_drift():
    series = pd.Series(np.zeros(100_000), dates(100_000, "s", unit="s"))
    elapsed = polyrate.resample(series, rate=3, **SCIPY).index - series.index[0]
    assert elapsed[-3] == pd.Timedelta(seconds=99_999)
    assert elapsed[-1] == pd.Timedelta(99_999_666_666_667, "ns")


@pytest.mark.parametrize(
    ("rate", "decimals"), [(256, 3), (44100, 9), (44100, 6), (1000.5, 9), (0.1, 0), (30, 3)]
)
def test_rounded_times_give_the_rate_that_they_stand_for(rate, decimals):
    seconds = (np.arange(5000) / rate).round(decimals)
    stamps = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.rint(seconds * 1e9).astype("i8"))
    for index in (seconds, stamps):
        got = polyrate.resample(pd.Series(noise(5000), index), rate=2 * rate, **SCIPY)
        assert_close(got.to_numpy(), resample_poly(noise(5000), 2, 1))


@pytest.mark.parametrize(
    ("call", "first", "step"),
    [
        (lambda x: polyrate.downsample(x, 3, phase=2), 2, 3),
        (lambda x: polyrate.decimate(x, 7, phase="last"), 599 % 7, 7),
        (lambda x: polyrate.upsample(x, 4, phase=1), -0.25, 0.25),
        (lambda x: polyrate.interp(x, 4), 0, 0.25),
        (lambda x: polyrate.fourier(x, length=400), 0, 1.5),
        (lambda x: polyrate.upfirdn(x, np.ones(9), 1, 2), 0, 2),
        (lambda x: polyrate.resample(x, 2, 3, start=10, count=20), 15, 1.5),
    ],
)
def test_each_operation_puts_its_outputs_at_their_instants(call, first, step):
    got = call(pd.Series(X[:, 0], np.arange(600.0)))
    assert_close(got.to_numpy(), call(X[:, 0]), tolerance=0)
    assert list(got.index) == list(first + step * np.arange(len(got)))


def test_an_index_that_counts_rows_counts_the_new_ones():
    got = polyrate.resample(pd.DataFrame(X), input_rate=3, rate=2)
    pd.testing.assert_index_equal(got.index, pd.RangeIndex(400))


def test_times_that_are_left_in_a_column_are_warned_of():
    with pytest.warns(RuntimeWarning, match="'Time' is resampled as a channel.*set_index"):
        polyrate.resample(pd.DataFrame({"Time": np.arange(600) / 100, "t": X[:, 0]}), 2)


def test_downsample_picks_labels_of_any_kind():
    series = pd.Series([1, 2, 3], list("abc"))
    pd.testing.assert_series_equal(polyrate.downsample(series, 2), series.iloc[::2])


def test_each_column_keeps_its_family_of_types_and_its_missing_samples():
    dtypes = ["Float64", "float32", "Int16", "float64[pyarrow]", "int64", "boolean"]
    frame = pd.DataFrame({dtype: pd.Series([1, 0] * 50).astype(dtype) for dtype in dtypes})
    frame.loc[50, ["Float64", "Int16", "float64[pyarrow]"]] = pd.NA
    got = polyrate.upfirdn(frame, [0.5, 0.5])

    assert list(got.columns) == dtypes
    names = ["Float64", "float32", "Float32", "double[pyarrow]", "float64", "Float32"]
    assert [str(dtype) for dtype in got.dtypes] == names
    assert got.isna().sum().tolist() == [2, 0, 2, 2, 0, 0]
    assert (got.iloc[1:50] == 0.5).all(axis=None)
    assert not polyrate.resample(frame, 2, nan="interpolate").isna().any(axis=None)


def test_columns_are_chosen_by_name_or_number_and_mixed():
    frame = pd.DataFrame({"site": "north", "a": X[:, 0], "b, c": X[:, 1]})
    for columns in (["b, c", "a"], "3,a", "3-2"):
        got = polyrate.downsample(frame, 1, columns=columns)
        pd.testing.assert_frame_equal(got, frame[["b, c", "a"]])
    mixed = polyrate.downsample(frame, 1, columns="2-3", mono=True)
    pd.testing.assert_series_equal(mixed, pd.Series(X.mean(1)))


GAP = dates(601, "10ms").delete(300)


@pytest.mark.parametrize(
    ("x", "parameters", "words"),
    [
        (pd.DataFrame(X, GAP), {"uneven": "reject"}, "position 300.*uneven"),
        (pd.DataFrame(X, GAP), {"input_rate": 100, "uneven": "reject"}, "uneven"),
        (pd.DataFrame(X, dates(600, "MS")), {"uneven": "reject"}, "uneven"),
        (pd.DataFrame(X, dates(600, "10ms")[::-1]), {}, "does not rise"),
        (pd.DataFrame(X, dates(600, "10ms")), {"input_rate": 50}, "contradicts.*100 Hz"),
        (pd.DataFrame(X, 10 * np.arange(600)), {}, "input_rate.*time_ms"),
        (pd.DataFrame({"time": [0, 0.1], "a": [1, 2]}), {}, "input_rate.*set_index"),
        (pd.Series([1, 2], pd.to_datetime(["2024", None])), {}, "missing labels"),
        (pd.Series([1, 2], ["a", "b"]), {}, "not times"),
        (pd.DataFrame(X, dates(600, "10ms")).reset_index(), {"input_rate": 1}, "set_index"),
        (pd.DataFrame({"site": ["a", "b"]}), {"input_rate": 1}, "'site'.*drop"),
        (pd.Series([1, None], dtype="Int16"), {"input_rate": 1, "full_scale": True}, "fill"),
        (xr.DataArray(X, dims=["a", "b"]), {}, "'a', 'b' as `axis`"),
        (xr.DataArray(X[:, 0], {"time": GAP.values}), {"max_gap": 0.015}, "uneven.*gaps=nan"),
    ],
)
def test_what_has_no_even_times_or_no_numbers_is_refused(x, parameters, words):
    with pytest.raises(ValueError, match=words):
        polyrate.resample(x, rate=25, **parameters)


def test_the_remedies_for_labels_that_are_no_times_work():
    series = pd.Series(X[:, 0], GAP.astype(str))
    assert len(polyrate.resample(series.reset_index(drop=True), 2)) == 1200
    assert len(polyrate.resample(xr.DataArray(series).drop_vars("when"), 2)) == 1200


def recording(values, step):
    coordinates = {"channel": ["a", "b"], "when": dates(len(values), step), "site": "north"}
    return xr.DataArray(values.T, coordinates, ["channel", "when"], "volts", {"units": "V"})


@pytest.mark.parametrize(("up", "down", "step"), [(1, 2, "20ms"), (5, 2, "4ms")])
@pytest.mark.parametrize("axis", [None, "when", -1])
def test_xarray_keeps_its_names_and_other_coordinates(up, down, step, axis):
    array = recording(X, "10ms")
    want = recording(resample_poly(X, up, down), step)
    got = polyrate.resample(array, rate=100 * up / down, axis=axis, **SCIPY)
    xr.testing.assert_allclose(got, want)
    assert (got.name, got.attrs) == (want.name, want.attrs)

    dataset = array.to_dataset().assign(gain=("channel", [1, 2]))
    got = polyrate.resample(dataset, up, down, **SCIPY)
    xr.testing.assert_allclose(got, want.to_dataset().assign(gain=dataset["gain"]))


def test_xarray_reads_the_unit_of_its_times_and_warns_of_what_it_leaves_out():
    coordinates = {"t": ("t", 2.0 * np.arange(600), {"units": "ms"}), "epoch": ("t", X[:, 1])}
    with pytest.warns(RuntimeWarning, match="'epoch'"):
        got = polyrate.resample(xr.DataArray(X[:, 0], coordinates, "t"), rate=1000)
    assert got["t"].attrs == {"units": "ms"}
    assert got["t"].values.tolist() == list(range(1200))


def test_xarray_channels_are_chosen_and_mixed():
    array = recording(X, "10ms")
    xr.testing.assert_identical(
        polyrate.downsample(array, 1, columns="b"), array.sel(channel=["b"])
    )
    xr.testing.assert_allclose(polyrate.downsample(array, 1, mono=True), array.mean("channel"))


def test_a_mask_spreads_as_far_as_the_filter_reaches(client):
    x = np.ma.masked_equal([2, 2, 2, -999, 2, 2], -999)
    got = polyrate.upfirdn(x, [0.5, 0.5])
    assert got.tolist() == [1, 2, 2, None, None, 2, 1]
    assert polyrate.upfirdn(x, [0.5, 0.5], nan="interpolate").tolist() == [1, 2, 2, 2, 2, 2, 1]
    assert_close(client.upfirdn(x, [0.5, 0.5]), got.filled(np.nan))


def test_the_client_takes_nullable_columns(client):
    frame = pd.DataFrame({"a": [1, None], "b": [3.0, 4.0]}).astype({"a": "Int64"})
    assert_close(client.downsample(frame, 1), np.array([[1, 3], [np.nan, 4]]))


def test_a_batch_gives_each_clip_its_own_kind():
    clips = [pd.Series(X[:, 0], dates(600, "10ms")), X, np.ma.masked_less(X, -0.99)]
    results = polyrate.batch("resample", clips, up=2)
    assert [type(each) for each in results] == [type(each) for each in clips]


@pytest.mark.parametrize(
    ("name", "step"),
    [
        ("timeMs", 10),
        ("tMs", 10),
        ("time (mSec)", 10),
        ("time_msecs", 10),
        ("t_usec", 1e4),
        ("elapsedMicros", 1e4),
        ("time_nanos", 1e7),
        ("time_mins", 0.01 / 60),
        ("hrs", 0.01 / 3600),
        ("Timestamps", 0.01),
    ],
)
def test_a_unit_is_read_however_it_is_spelt(name, step):
    index = pd.Index(np.arange(600) * float(step), name=name)
    assert len(polyrate.resample(pd.DataFrame(X, index), rate=50)) == 300


def test_a_rate_that_contradicts_unnamed_seconds_is_used_with_a_warning():
    frame = pd.DataFrame(X, np.arange(600) / 100)
    with pytest.warns(Warning, match="100 Hz.*time_ms"):
        assert len(polyrate.resample(frame, input_rate=200, rate=50)) == 150


def test_a_slice_of_the_default_index_keeps_its_labels():
    picked = polyrate.downsample(pd.Series(X[:, 0])[100:106], 2)
    assert list(picked.index) == [100, 102, 104]


def test_integers_that_no_float_holds_stay_exact():
    start = 1_700_000_000_000_000_001
    index = pd.Index(start + np.arange(600) * 10**6, name="time_ns")
    got = polyrate.resample(pd.DataFrame(X, index), rate=300)
    assert list(got.index[:3] - start) == [0, 3_333_333, 6_666_667]

    counts = pd.Series([2**60 + 1, 2, None, 4], dtype="Int64")
    assert polyrate.downsample(counts, 2).tolist() == [2**60 + 1, pd.NA]


def test_a_series_of_rates_is_matched_to_named_clips_by_its_labels():
    rates = pd.Series({"b": 100, "a": 200})
    got = polyrate.batch("resample", {"a": X, "b": X}, input_rate=rates, rate=50)
    assert {name: len(y) for name, y in got.items()} == {"a": 150, "b": 300}


def test_integers_are_not_mixed_with_floats_on_the_wrong_scale():
    frame = pd.DataFrame({"a": np.full(9, 16384, "int16"), "b": np.full(9, 0.5)})
    with pytest.raises(polyrate.InputError, match="int16.*divide"):
        polyrate.resample(frame, up=2, mono=True, full_scale=True)


def test_each_column_and_variable_gets_the_dither_of_its_place():
    asked = {"down": 2, "dtype": "int16", "dither": "tpdf"}
    level = np.full(600, 100.25)
    want = polyrate.resample(np.column_stack([level] * 4), **asked)
    assert (want[:, 0] != want[:, 2]).any()

    columns = {"a": level, "note": ["x"] * 600, "b": level.astype("f4"), "c": level}
    frame = polyrate.resample(pd.DataFrame(columns, dates(600, "10ms")), hold="note", **asked)
    assert frame[["a", "b", "c"]].to_numpy().tolist() == want[:, [0, 2, 3]].tolist()

    variables = {"a": ("time", level), "bcd": (("time", "x"), np.column_stack([level] * 3))}
    dataset = polyrate.resample(xr.Dataset(variables, {"time": np.arange(600) / 100}), **asked)
    assert np.column_stack([dataset["a"], dataset["bcd"]]).tolist() == want.tolist()
