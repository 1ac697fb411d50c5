"""Parquet and Arrow tables, with pyarrow, pandas and SciPy as the oracles."""

import datetime
import decimal
import io
import json
import subprocess

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from clips import command, convert, peak_mib_and_message, refusal
from scipy.signal import resample_poly

N = np.arange(400)
WAVE = np.sin(N / 9)
HALF = ("--down", 2, "--quality", "scipy")
HALVED = resample_poly(WAVE, 1, 2)
PARIS = pd.date_range("2024-03-31 01:59:58", periods=400, freq="10ms", tz="Europe/Paris", unit="ms")


def save(table, kind, compression=None, **options):
    file = io.BytesIO()
    if kind == "parquet":
        pq.write_table(
            table, file, compression=compression or "none", row_group_size=150, **options
        )
    else:
        begin = pa.ipc.new_file if kind == "arrow" else pa.ipc.new_stream
        settings = pa.ipc.IpcWriteOptions(compression=compression, **options)
        with begin(file, table.schema, options=settings) as writer:
            writer.write_table(table, max_chunksize=150)
    return file.getvalue()


def load(content, kind):
    if kind == "parquet":
        return pq.read_table(io.BytesIO(content))
    table = (pa.ipc.open_file if kind == "arrow" else pa.ipc.open_stream)(content).read_all()
    table.validate(full=True)
    return table


def halved(table, kind, *flags, **options):
    return load(convert(save(table, kind, **options), *HALF, *flags), kind)


@pytest.fixture(params=["parquet", "arrow", "arrows"])
def kind(request):
    return request.param


@pytest.mark.parametrize(
    "kind, compression",
    [
        *(("parquet", name) for name in ("none", "snappy", "gzip", "zstd", "lz4", "brotli")),
        *((kind, name) for kind in ("arrow", "arrows") for name in (None, "lz4", "zstd")),
    ],
)
def test_types_zones_states_and_metadata_are_kept(kind, compression):
    states = {
        "valid": pa.array([None if n < 10 else n % 100 > 50 for n in N]),
        "trigger": pa.array(N // 50 % 2 * 200, pa.uint8()),
        "frame": pa.array(N + 2**31, pa.uint32()),
        "stage": pa.array(np.where(N < 100, "wake", "één")).dictionary_encode(),
        "remark": pa.array(["go" if n == 20 else None for n in N], pa.large_string()),
    }
    table = pa.table(
        {"x": WAVE.astype("f4"), "at": PARIS, "y": WAVE, **states}, metadata={"a": "b"}
    )
    got = halved(table, kind, compression=compression)

    assert got.schema.equals(table.schema) and got.schema.metadata == {b"a": b"b"}
    for name in "at", *states:
        assert got[name].to_pylist() == table[name].to_pylist()[::2], name
    np.testing.assert_allclose(got["x"], HALVED, atol=1e-6)
    np.testing.assert_allclose(got["y"], HALVED, atol=1e-12)


def test_every_kind_of_number_is_filtered_as_a_float(kind):
    whole = np.round(WAVE * 100)
    columns = {name: whole.astype(name) for name in ("int8", "int16", "int32", "int64", "float16")}
    columns["decimal"] = pa.array(
        [decimal.Decimal(int(x)) * decimal.Decimal("1.00") for x in whole]
    )
    got = halved(pa.table(columns), kind)
    assert [column.type.bit_width for column in got] == [32, 32, 64, 64, 32, 64]
    for column in got:
        np.testing.assert_allclose(column, resample_poly(whole, 1, 2), atol=1e-4)
    assert set(halved(pa.table(columns), kind, "--dtype", "int16").schema.types) == {pa.int16()}


@pytest.mark.parametrize(
    "index",
    [
        PARIS.rename("when"),
        pd.date_range("2024-01-01", periods=400, freq="s", unit="ns"),
        pd.to_timedelta(N * 10, "ms"),
        pd.Index(N / 100),
        pd.Index(N * 10, name="time_ms"),
        pd.RangeIndex(5000, 8995, 10, name="time_ms"),
        pd.RangeIndex(400, name="sample"),
    ],
)
def test_a_data_frame_keeps_its_index(kind, index):
    frame = pd.DataFrame({"x": WAVE, "n": np.round(WAVE * 99).astype("i2")}, index)
    got = halved(pa.Table.from_pandas(frame), kind).to_pandas()
    assert (got.index.name, got.index.dtype) == (index.name, index.dtype)
    assert list(got.index) == list(index[::2])
    assert list(got.dtypes) == ["f8", "f4"]


@pytest.mark.parametrize("name", [None, "time"])
def test_periods_are_refused_with_remedies_that_work(kind, name):
    hours = pd.period_range("2024-01-01", periods=400, freq="h", name=name)
    frame = pd.DataFrame({"x": WAVE}, hours)
    table = pa.Table.from_pandas(frame)
    for saved in table, table.replace_schema_metadata():
        assert "`to_timestamp()`" in refusal(save(saved, kind), *HALF)

    got = halved(pa.Table.from_pandas(frame.to_timestamp()), kind).to_pandas()
    assert list(got.index) == list(hours.to_timestamp()[::2])
    got = halved(table, kind, "--time-column", "none", "--columns", "x")
    np.testing.assert_allclose(got["x"], HALVED, atol=1e-12)


def test_categories_of_numbers_are_held(kind):
    dose = np.array([1, 5, 20, 5])[N // 2 % 4]
    frame = pd.DataFrame({"x": WAVE, "a": pd.Categorical(dose), "b": pd.Categorical(dose / 8)})
    table = pa.Table.from_pandas(frame)
    results = [halved(table, kind), halved(table.replace_schema_metadata(), kind)]
    if kind == "parquet":
        file = io.BytesIO()
        with pq.ParquetWriter(file, table.schema, store_schema=False) as writer:
            writer.write_table(table)
            writer.add_key_value_metadata(table.schema.metadata)
        results.append(load(convert(file.getvalue(), *HALF), kind))

    for result in results:
        got = result.to_pandas()
        assert (list(got["a"]), list(got["b"])) == (list(dose[::2]), list(dose[::2] / 8))


def test_row_numbers_are_made_anew_and_a_stated_rate_is_restated(kind):
    for index in pd.RangeIndex(400), pd.Index(N**2):
        frame = pd.DataFrame({"x": WAVE}, index)
        frame.attrs["fs"] = 100
        content = convert(save(pa.Table.from_pandas(frame), kind), "--rate", 50)
        got = load(content, kind).to_pandas()
        assert (list(got), list(got.index), got.attrs) == (["x"], list(range(200)), {"fs": 50})


def test_a_time_gets_a_finer_type_where_it_needs_one(kind):
    days = pa.array([datetime.date(2024, 1, 1) + datetime.timedelta(int(n)) for n in N])
    for times, second in [
        (PARIS, PARIS[0] + pd.Timedelta("2500us")),
        (days, datetime.datetime(2024, 1, 1, 6)),
        (N * 10, 2.5),
    ]:
        content = convert(save(pa.table({"time": times, "x": WAVE}), kind), "--up", 4)
        assert load(content, kind)["time"][1].as_py() == second


def test_tables_pass_between_formats(kind):
    text = b"time,x,note\ns,V,\n0.00,1.5,\n0.01,2.5,go\n0.02,3.5,\n"
    content = convert(text, "--up", 1, "--format", kind)
    table = load(content, kind)
    assert table.to_pydict() == {
        "time": [0, 0.01, 0.02],
        "x": [1.5, 2.5, 3.5],
        "note": [None, "go", None],
    }
    assert table.schema.field("x").metadata == {b"unit": b"V"}
    with_units = convert(text, "--up", 1, "--header-rows", 2)
    assert convert(content, "--up", 1, "--format", "csv") == with_units
    assert json.loads(convert(content, "--up", 1, "--format", "json"))["data"] == [1.5, 2.5, 3.5]


def test_a_nested_column_is_refused_and_can_be_left_out(kind):
    table = pa.table({"tags": [[{"a": "b", "c": [1]}]] * 400, "time": N / 100, "x": WAVE})
    assert "`columns`" in refusal(save(table, kind), *HALF)
    np.testing.assert_allclose(halved(table, kind, "--columns", "x")["x"], HALVED, atol=1e-12)


def test_a_column_of_bytes_that_are_no_sound_is_refused_and_can_be_left_out(kind):
    table = pa.table({"packet": [bytes([n % 256, 1]) for n in N], "time": N / 100, "x": WAVE})
    assert "`columns`" in refusal(save(table, kind), *HALF)
    np.testing.assert_allclose(halved(table, kind, "--columns", "x")["x"], HALVED, atol=1e-12)


def test_views_of_text_and_dictionaries_that_grow_are_read():
    words = ["short", "more than twelve bytes"]
    views = pa.array([words[n // 200] for n in N], pa.string_view())
    got = halved(pa.table({"a": views, "b": views, "x": WAVE}), "arrow", compression="lz4")
    assert got["b"].to_pylist() == views.to_pylist()[::2]
    np.testing.assert_allclose(got["x"], HALVED, atol=1e-12)

    halves = [pa.DictionaryArray.from_arrays([n] * 200, words[: n + 1]) for n in (0, 1)]
    for has_deltas in False, True:
        table = pa.table({"a": pa.chunked_array(halves), "x": WAVE})
        got = halved(table, "arrows", emit_dictionary_deltas=has_deltas)
        assert got["a"].to_pylist() == views.to_pylist()[::2]


def test_old_and_new_parquet_encodings_are_read():
    table = pa.table({"at": PARIS.tz_convert(None), "x": WAVE})
    for options in [
        {"use_deprecated_int96_timestamps": True, "store_schema": False},
        {"data_page_version": "2.0", "data_page_size": 64, "write_batch_size": 7},
        {
            "use_dictionary": False,
            "column_encoding": {"at": "DELTA_BINARY_PACKED", "x": "BYTE_STREAM_SPLIT"},
        },
    ]:
        got = halved(table, "parquet", **options)
        assert got["at"].to_pylist() == table["at"].to_pylist()[::2]
        np.testing.assert_allclose(got["x"], HALVED, atol=1e-12)


def test_a_cut_table_and_a_missing_time_are_refused(kind):
    assert "truncated" in refusal(save(pa.table({"x": WAVE}), kind)[:-20], *HALF)
    times = pa.array(PARIS, mask=N == 7)
    assert "row 8" in refusal(save(pa.table({"at": times, "x": WAVE}), kind), *HALF)


def test_a_folder_of_tables_is_converted(tmp_path):
    (tmp_path / "in").mkdir()
    names = {"a.parquet": "parquet", "b.feather": "arrow"}
    for name, kind in names.items():
        (tmp_path / "in" / name).write_bytes(save(pa.table({"x": WAVE}), kind))
    subprocess.run(command(tmp_path / "in", tmp_path / "out", *HALF), check=True)
    for name, kind in names.items():
        assert len(load((tmp_path / "out" / name).read_bytes(), kind)) == 200


def test_one_large_batch_streams(tmp_path):
    table = pa.table({name: np.zeros(2_000_000) for name in "abcd"})
    with pa.ipc.new_file(tmp_path / "in.arrow", table.schema) as writer:
        writer.write_table(table)
    flags = ("--down", 16, "--quality", "scipy", "--memory", "48MiB")
    peak, message = peak_mib_and_message(tmp_path / "in.arrow", tmp_path / "out.parquet", *flags)
    assert pq.read_table(tmp_path / "out.parquet").shape == (125_000, 4), message
    assert peak < 64
