"""Parquet shards as Hugging Face's `datasets` writes them, with pyarrow as the oracle."""

import datetime
import decimal
import io
import json
import subprocess

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from clips import TO_FLAC, assert_is_tone, clip, command, convert, peak_mib_and_message, refusal

FILE = pa.struct({"bytes": pa.binary(), "path": pa.string()})
AUDIO = {"sampling_rate": 48000, "_type": "Audio"}
SKIP = ("--on-error", "skip")

# Three rows of each.
OTHER_COLUMNS = {
    "text": pa.array(["één", None, ""], pa.large_string()),
    "flag": pa.array([True, None, False]),
    "count": pa.array([0, 255, None], pa.uint8()),
    "half": pa.array(np.array([1, 0.5, -2], "f2")),
    "score": pa.array([1.5, None, -0.0]),
    "price": pa.array([decimal.Decimal("1.25"), None, decimal.Decimal("-3.00")]),
    "when": pa.array([datetime.datetime(2024, 3, 1), None, None], pa.timestamp("ns", "Asia/Tokyo")),
    "speaker": pa.array(["a", "b", "a"]).dictionary_encode(),
    "words": pa.array([[{"word": "a", "ends": [0.5, None]}], None, []]),
    "vector": pa.array([[1, 2], [3, 4], [5, 6]], pa.list_(pa.float32(), 2)),
    "nothing": pa.nulls(3),
    "image": pa.array([{"bytes": b"\x89PNG", "path": "a.png"}] * 3, FILE),
}


def cell(path="a.wav", **options):
    return {"bytes": clip(**options), "path": path}


def shard(columns, features=None, **options):
    metadata = {"other": "stays"}
    if features:
        metadata["huggingface"] = json.dumps({"info": {"features": features}})
    file = io.BytesIO()
    pq.write_table(pa.table(columns, metadata=metadata), file, **options)
    return file.getvalue()


def table_of(content):
    return pq.read_table(io.BytesIO(content))


def features_of(content):
    """They are in the footer twice: by themselves, and within Arrow's schema."""
    file = pq.ParquetFile(io.BytesIO(content))
    text = file.schema_arrow.metadata[b"huggingface"]
    assert text == file.metadata.metadata[b"huggingface"]
    assert file.schema_arrow.metadata[b"other"] == b"stays"
    return json.loads(text)["info"]["features"]


@pytest.mark.parametrize(
    "options",
    [
        *({"compression": name} for name in ("none", "snappy", "gzip", "zstd", "lz4", "brotli")),
        {"row_group_size": 2},
        {"data_page_version": "2.0", "compression": "gzip"},
        {"data_page_version": "2.0", "use_dictionary": False, "write_page_checksum": True},
        {"use_deprecated_int96_timestamps": True, "write_page_index": True},
    ],
    ids=str,
)
def test_the_clips_are_converted_and_all_else_is_kept(options):
    audio = pa.array([cell("x/a.b.wav"), None, cell(None, rate=44100, format="FLAC")], FILE)
    features = {"audio": AUDIO, "image": {"_type": "Image"}}
    content = shard({"audio": audio, **OTHER_COLUMNS}, features, **options)
    output = convert(content, *TO_FLAC)

    before = table_of(content)
    after = table_of(output)
    assert after.schema == before.schema
    assert after.drop_columns("audio").to_pylist() == before.drop_columns("audio").to_pylist()
    assert features_of(output) == features | {"audio": AUDIO | {"sampling_rate": 16000}}

    first, null, last = after["audio"].to_pylist()
    assert (first["path"], null, last["path"]) == ("x/a.b.flac", None, None)
    assert_is_tone(first["bytes"])
    assert_is_tone(last["bytes"])


def test_audio_is_found_in_several_columns_in_lists_and_in_structs():
    columns = {
        "noisy": [cell(None), cell(None)],
        "clean": [cell(None), cell(None)],
        "takes": [[cell(), None, cell()], []],
        "talk": [{"z": 1, "turns": [cell()]}, None],
        "bare": [clip(), None],
    }

    def features(audio):
        talk = {"z": {"dtype": "int64", "_type": "Value"}, "turns": [audio]}
        takes = {"feature": audio, "_type": "List"}
        return {"noisy": audio, "clean": audio, "takes": takes, "talk": talk}

    output = convert(shard(columns, features(AUDIO)), *TO_FLAC)
    stated = features_of(output)
    assert stated == features(AUDIO | {"sampling_rate": 16000})
    assert list(stated["talk"]) == ["z", "turns"]

    row, last = table_of(output).to_pylist()
    assert (row["takes"][1], last["takes"], last["talk"], last["bare"]) == (None, [], None, None)
    for file in [row["noisy"], last["clean"], *row["takes"][::2], *row["talk"]["turns"]]:
        assert_is_tone(file["bytes"])
    assert_is_tone(row["bare"])


def test_a_path_follows_a_format_that_was_not_asked_for():
    content = shard({"audio": [cell("a.flac", format="FLAC")]})
    [file] = table_of(convert(content, "--rate", 16000))["audio"].to_pylist()
    assert file["path"] == "a.wav"
    assert_is_tone(file["bytes"], format="WAV")


def test_clips_of_mixed_rates_state_no_rate():
    content = shard({"audio": [cell(rate=48000), cell(rate=8000)]}, {"audio": AUDIO})
    assert features_of(convert(content, "--up", 2))["audio"]["sampling_rate"] is None


@pytest.mark.parametrize("bad_rows", [[0], [5], [2, 3], [1, 4]], ids=str)
@pytest.mark.parametrize("bad", [clip()[:99], b"not sound", None], ids=["cut", "text", "absent"])
def test_a_bad_clip_is_named_and_skipping_it_drops_its_row(bad_rows, bad):
    rows = range(6)
    second = [{"bytes": bad if row in bad_rows else clip(), "path": f"{row}.wav"} for row in rows]
    columns = {"first": [cell()] * 6, "ids": [[row] * row for row in rows], "second": second}
    content = shard(columns, {"first": AUDIO, "second": AUDIO}, row_group_size=2)
    assert f"row {bad_rows[0]}.second.{bad_rows[0]}.wav" in refusal(content, *TO_FLAC)

    table = table_of(convert(content, *TO_FLAC, *SKIP))
    kept = [row for row in rows if row not in bad_rows]
    assert table["ids"].to_pylist() == [[row] * row for row in kept]
    assert [file["path"] for file in table["second"].to_pylist()] == [f"{row}.flac" for row in kept]


def test_an_excluded_column_keeps_its_clips_and_its_rate():
    content = shard({"a": [cell()], "b": [cell()]}, {"a": AUDIO, "b": AUDIO})
    output = convert(content, *TO_FLAC, "--exclude", "*.b.*")
    assert table_of(output)["b"].to_pylist() == [cell()]
    assert [feature["sampling_rate"] for feature in features_of(output).values()] == [16000, 48000]


def test_a_shard_of_no_rows_stays_one():
    content = shard({"audio": pa.array([], FILE)}, {"audio": AUDIO})
    assert table_of(convert(content, *TO_FLAC)).equals(table_of(content))


def test_a_table_without_audio_is_refused_alone_and_copied_in_a_folder(tmp_path):
    labels = shard(OTHER_COLUMNS)
    assert "no column of audio" in refusal(labels, *TO_FLAC)

    (tmp_path / "in").mkdir()
    (tmp_path / "in/labels.parquet").write_bytes(labels)
    (tmp_path / "in/train.parquet").write_bytes(shard({"audio": [cell()]}))
    subprocess.run(command(tmp_path / "in", tmp_path / "out", *TO_FLAC), check=True)
    assert (tmp_path / "out/labels.parquet").read_bytes() == labels
    assert_is_tone(pq.read_table(tmp_path / "out/train.parquet")["audio"][0].as_py()["bytes"])


def test_a_cut_shard_is_refused():
    assert "truncated" in refusal(shard({"audio": [cell()]})[:-9], *TO_FLAC)


@pytest.mark.parametrize("compression", ["gzip", "brotli"])
def test_a_page_that_unpacks_past_its_stated_size_is_refused(compression):
    # The audio file is the whole dictionary page, whose size is stated in three groups of 7 bits.
    content = bytearray(shard({"audio": [clip(seconds=1)]}, compression=compression))
    assert content[:7] == b"PAR1\x15\x04\x15" and content[9] in range(2, 128)
    content[9] = 1
    assert "larger than it says" in refusal(content, *TO_FLAC)


def test_a_clip_that_a_dictionary_repeats_counts_each_time():
    content = shard({"audio": [cell(seconds=1)] * 200})
    assert len(content) < 1 << 20
    assert "unpacks to" in refusal(content, *TO_FLAC, "--max-output", "4MiB")


def test_a_page_past_the_memory_is_refused_and_small_row_groups_stream(tmp_path):
    long = clip(seconds=5)
    columns = {"audio": [{"bytes": long[:-2] + bytes([row, 0]), "path": ""} for row in range(200)]}
    flags = ("--memory", "32MiB")
    assert "`row_group_size`" in refusal(shard(columns, write_batch_size=1024), *flags)

    (tmp_path / "in.parquet").write_bytes(shard(columns, row_group_size=5))
    peak, message = peak_mib_and_message(tmp_path / "in.parquet", tmp_path / "out.parquet", *flags)
    assert (tmp_path / "out.parquet").stat().st_size > 90 << 20, message
    assert peak < 64
