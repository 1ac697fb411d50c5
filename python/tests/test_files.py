"""`load` and `convert` in this process, against libsndfile and SciPy."""

import io
import os

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

import polyrate
from support import assert_close, noise

X = noise((4800, 2), "f4") / 2
SCIPY = {"quality": "scipy"}


@pytest.fixture
def wav(tmp_path):
    soundfile.write(tmp_path / "in.wav", X, 48000, "FLOAT")
    return tmp_path / "in.wav"


@pytest.mark.parametrize(
    ("name", "subtype"), [("a.wav", "PCM_U8"), ("a.wav", "DOUBLE"), ("a.flac", "PCM_24")]
)
@pytest.mark.parametrize("channels", [1, 2])
def test_sound_loads_as_libsndfile_reads_it(tmp_path, name, subtype, channels):
    soundfile.write(tmp_path / name, X[:, :channels], 22050, subtype)
    want, _ = soundfile.read(tmp_path / name, dtype="float32")
    got, rate = polyrate.load(tmp_path / name)
    assert_close(got, want, tolerance=0)
    assert repr(rate) == "22050"
    assert got.flags.writeable and got.flags.aligned


@pytest.mark.parametrize(
    "source",
    [
        str,
        lambda path: path.read_bytes(),
        lambda path: memoryview(path.read_bytes()),
        lambda path: io.BytesIO(path.read_bytes()),
    ],
)
def test_a_path_bytes_or_a_file_is_mixed_and_resampled(wav, source):
    y, rate = polyrate.load(source(wav), rate=16000, mono=True, **SCIPY)
    assert_close(y, resample_poly(X.mean(1), 1, 3))
    assert rate == 16000


def test_a_recording_that_is_streamed_loads_whole(tmp_path):
    x = noise((2_400_000, 2), "f4")
    soundfile.write(tmp_path / "long.wav", x, 48000, "FLOAT")
    y, _ = polyrate.load(tmp_path / "long.wav", 16000, columns=2, **SCIPY)
    assert_close(y.ravel(), resample_poly(x[:, 1], 1, 3))


def test_arrays_and_tables_keep_their_type_and_scale(tmp_path):
    x = np.asfortranarray(noise((50, 3)))
    np.save(tmp_path / "a.npy", x)
    y, rate = polyrate.load(tmp_path / "a.npy")
    assert_close(y, x, tolerance=0)
    assert rate is None

    y, rate = polyrate.load(io.StringIO("time,a,b\n0,1,2\n2,3,4\n4,5,6\n"), columns=["b", "a"])
    assert (y.tolist(), rate) == ([[2, 1], [4, 3], [6, 5]], 0.5)


def test_recordings_load_by_their_names(tmp_path):
    (tmp_path / "a.cu8").write_bytes(bytes([0, 255]))
    assert polyrate.load(tmp_path / "a.cu8")[0].tolist() == [-1 + 1j]

    polyrate.convert("resample", tmp_path / "a.cu8", tmp_path / "b.sigmf-data", input_rate=2e6)
    y, rate = polyrate.load(tmp_path / "b.sigmf-meta")
    assert (y.tolist(), rate) == ([-1 + 1j], 2_000_000)

    with pytest.raises(ValueError, match="is for files"):
        polyrate.resample(y, up=2, dtype="cs16")


def test_a_note_names_its_file(wav):
    with pytest.warns(RuntimeWarning, match="in.wav.*clipped"):
        polyrate.load(wav, gain=20, dtype="int16")


def test_what_cannot_be_loaded_is_an_error_that_names_the_file(wav, tmp_path):
    with pytest.raises(FileNotFoundError, match="absent.wav"):
        polyrate.load(tmp_path / "absent.wav")
    with pytest.raises(OSError, match=tmp_path.name):
        polyrate.load(tmp_path)
    with pytest.raises(ValueError, match="format"):
        polyrate.load(wav, format="flac")
    with pytest.raises(ValueError, match=">i2"):
        polyrate.load(bytes(8), input_dtype=np.dtype(">i2"))
    with pytest.raises(TypeError, match="resample"):
        polyrate.load(X)

    np.savez(tmp_path / "clips.npz", a=X)
    with pytest.raises(ValueError, match="clips.npz.*convert"):
        polyrate.load(tmp_path / "clips.npz")
    wav.write_bytes(wav.read_bytes()[:30])
    with pytest.raises(ValueError, match="in.wav"):
        polyrate.load(wav)


def test_a_file_is_converted_to_the_format_of_its_name(wav, tmp_path):
    report = polyrate.convert("resample", wav, tmp_path / "out.npy", rate=16000, **SCIPY)
    assert report == polyrate.Report(rate=16000, backend="cpu", clipped=0)
    assert_close(np.load(tmp_path / "out.npy"), resample_poly(X, 1, 3))


@pytest.fixture
def folder(wav, tmp_path):
    (tmp_path / "in/deep").mkdir(parents=True)
    wav.rename(tmp_path / "in/deep" / os.fsdecode(b"caf\xe9.wav"))
    (tmp_path / "in/LICENSE").write_text("Public domain")
    return tmp_path / "in"


def test_a_folder_is_mirrored(folder, tmp_path):
    report = polyrate.convert("resample", folder, tmp_path / "out", rate=16000, threads=1)
    assert [file.status for file in report.files] == ["copied", "converted"]
    assert report.rate == 16000
    with open(report.files[1].output, "rb") as file:
        assert soundfile.info(file).frames == 1600


def test_a_bad_file_stops_no_other_and_is_raised(folder, tmp_path):
    (folder / "bad.wav").write_bytes(b"RIFF\xff\xff\xff\x7fWAVEfmt ")
    with pytest.raises(ValueError, match="1 of 3 files failed(?s:.*)bad.wav") as raised:
        polyrate.convert("resample", folder, tmp_path / "out", rate=16000)
    assert [file.status for file in raised.value.report.files] == ["copied", "failed", "converted"]


def test_a_folder_is_resumed_and_reported(folder, tmp_path):
    (folder / "bad.wav").write_bytes(b"RIFF")
    keywords = {"rate": 16000, "on_error": "skip", "resume": True, "report": tmp_path / "report"}
    for statuses in ["copied", "skipped", "converted"], ["kept", "skipped", "kept"]:
        with pytest.warns(RuntimeWarning, match="bad.wav"):
            report = polyrate.convert("resample", folder, tmp_path / "out", **keywords)
        assert [file.status for file in report.files] == statuses
    assert len((tmp_path / "report").read_text().splitlines()) == 3


def test_a_folder_without_signals_is_an_error(tmp_path):
    (tmp_path / "in").mkdir()
    with pytest.raises(ValueError, match="holds a signal"):
        polyrate.convert("resample", tmp_path / "in", tmp_path / "out", rate=16000)
