"""EDF and BDF, written by pyedflib and edfio, and read back by those and by MNE."""

import datetime
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest
from pyedflib import EdfReader, highlevel
from scipy.signal import decimate, resample_poly

RATES = {"EEG": 256, "Resp": 32, "EOG": 256, "SpO2": 1}
START = datetime.datetime(2024, 2, 29, 23, 59, 59)
ANNOTATIONS = [[0.25, -1, "lights off"], [12.5, 1.5, "Ärousal"], [59, 30, "stage N2"]]


def write_night(name, seconds=120):
    """Noise of mixed rates, well within its range. Gives the values as the file has them."""
    random = np.random.default_rng(1)
    signals = [random.uniform(-50, 50, seconds * rate) for rate in RATES.values()]
    half = 2**23 if name.endswith("bdf") else 2**15
    headers = [
        highlevel.make_signal_header(
            label, "uV", rate, -200, 300, -half, half - 1, "AgCl", "HP:0.1Hz LP:100Hz"
        )
        for label, rate in RATES.items()
    ]
    header = {**highlevel.make_header(patientname="X_1", startdate=START)}
    highlevel.write_edf(name, signals, headers, {**header, "annotations": ANNOTATIONS})
    return highlevel.read_edf(name)[0]


@pytest.mark.parametrize("seconds", [120, 20_000], ids=["whole", "streamed"])
@pytest.mark.parametrize(("source", "result"), [("edf", "edf"), ("bdf", "bdf"), ("edf", "bdf")])
def test_every_rate_becomes_the_one_asked_for(polyrate, source, result, seconds):
    signals = write_night(f"in.{source}", seconds)
    polyrate(f"resample in.{source} out.{result} --rate 64 --quality scipy")

    step = 500 / (2**24 if source == "bdf" else 2**16)
    with EdfReader(f"out.{result}") as out, EdfReader(f"in.{source}") as before:
        assert out.getHeader() == before.getHeader()
        np.testing.assert_equal(out.readAnnotations(), before.readAnnotations())
        for channel, rate in enumerate(RATES.values()):
            changes = {"sample_frequency": 64, "prefilter": "HP:0.1Hz LP:32Hz"}
            assert out.getSignalHeader(channel) == {**before.getSignalHeader(channel), **changes}
            expected = resample_poly(signals[channel], 64, rate)
            assert np.abs(out.readSignal(channel) - expected).max() < 0.52 * step

    raw = mne.io.read_raw(f"out.{result}")
    assert (raw.info["sfreq"], raw.n_times, raw.info["lowpass"]) == (64, 64 * seconds, 32)
    assert list(raw.annotations.description) == [text for _, _, text in ANNOTATIONS]


def test_a_factor_keeps_the_rates_apart(polyrate):
    signals = write_night("in.edf")
    polyrate("decimate in.edf out.edf --factor 2")
    with EdfReader("out.edf") as out:
        assert list(out.getSampleFrequencies()) == [rate / 2 for rate in RATES.values()]
        for channel, signal in enumerate(signals):
            assert np.abs(out.readSignal(channel) - decimate(signal, 2)).max() < 0.004


def test_a_later_first_sample_moves_the_start_and_no_annotation(polyrate):
    write_night("in.edf")
    polyrate("resample in.edf out.edf --rate 100 --start 130 --count 1000")
    out = edfio.read_edf("out.edf")
    assert out.startdatetime == START + datetime.timedelta(seconds=1.3)
    assert [each.onset for each in out.annotations] == pytest.approx([-1.05, 11.2, 57.7])
    with EdfReader("out.edf") as edf:
        assert list(edf.getNSamples()) == [1000] * 4


def test_overshoot_widens_the_range(polyrate):
    square = 100.0 * (np.arange(2560) // 64 % 2 * 2 - 1)
    edfio.Edf([edfio.EdfSignal(square, 256, label="x", physical_range=(-100, 100))]).write("in.edf")
    assert "nothing clips" in polyrate("resample in.edf out.edf --rate 200 --quality scipy")
    expected = resample_poly(square, 25, 32)
    assert expected.max() > 105
    assert np.abs(highlevel.read_edf("out.edf")[0][0] - expected).max() < 0.002


def test_mne_finds_the_same_events_in_the_status_channel(polyrate):
    status = np.full(20_480, 0x9C0000 - 2**24)
    for start, code in [(2051, 7), (9000, 255), (15_001, 4096)]:
        status[start : start + 2] += code
    limits = (-(2**23), 2**23 - 1)
    signals = [
        edfio.BdfSignal(np.sin(np.arange(20_480) / 99), 2048, label="Cz"),
        edfio.BdfSignal(status * 1.0, 2048, label="Status", physical_range=limits),
    ]
    edfio.Bdf(signals).write("in.bdf")
    assert "Status" in polyrate("resample in.bdf out.bdf --rate 256")
    events = mne.find_events(mne.io.read_raw_bdf("out.bdf"), shortest_event=1)
    assert events[:, [0, 2]].tolist() == [[257, 7], [1125, 255], [1876, 4096]]


@pytest.mark.parametrize("length", [1000, 1234, 1009, 1])
@pytest.mark.parametrize("scale", [1e-9, 3e-5, 1, 1e12])
def test_an_array_keeps_its_length_its_rate_and_16_bits(polyrate, length, scale):
    samples = scale * np.random.default_rng(2).uniform(-1, 1, (length, 2))
    np.save("in.npy", samples)
    polyrate("resample in.npy out.edf --input-rate 250 --axis 0")
    with EdfReader("out.edf") as out:
        assert out.getSampleFrequency(1) == pytest.approx(250, 1e-12)
        assert np.abs(out.readSignal(1) - samples[:, 1]).max() < scale * 2e-5
    assert mne.io.read_raw_edf("out.edf").n_times == length


def test_a_table_keeps_its_names_and_its_start(polyrate):
    rows = [f"2024-03-01 10:00:{0.5 + n / 100:05.2f},{n % 7}.5" for n in range(500)]
    Path("in.csv").write_text("\n".join(["time,ECG", *rows]))
    polyrate("resample in.csv out.edf")
    out = edfio.read_edf("out.edf")
    assert out.startdatetime == datetime.datetime(2024, 3, 1, 10, 0, 0, 500_000)
    with EdfReader("out.edf") as edf:
        assert edf.getSignalLabels() == ["ECG"]
