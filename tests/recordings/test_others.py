"""SpikeGLX in SpikeInterface, SigMF in sigmf, and the formats of ObsPy, which are not read."""

import json
from pathlib import Path

import numpy as np
import obspy
import pytest
import sigmf
import spikeinterface.extractors
from scipy.signal import resample_poly

NAME = "run_g0_t0.imec0.ap"


def write_probe(folder):
    """A second of a Neuropixels 1.0 probe."""
    samples = np.random.default_rng(3).integers(-200, 200, (30_000, 385), dtype="<i2")
    samples[:, 384] = 64 * (np.arange(30_000) // 15_000)
    sites = range(384)
    meta = {
        "acqApLfSy": "384,384,1",
        "fileName": f"D:/data/{NAME}.bin",
        "fileSizeBytes": samples.nbytes,
        "firstSample": 120_000,
        "imAiRangeMax": 0.6,
        "imDatPrb_pn": "PRB_1_4_0480_1",
        "imDatPrb_sn": 1,
        "imDatPrb_type": 0,
        "imSampRate": 30_000,
        "nSavedChans": 385,
        "snsApLfSy": "384,0,1",
        "snsSaveChanSubset": "0:383,768",
        "typeThis": "imec",
        "~imroTbl": "(0,384)" + "".join(f"({n} 0 0 500 250 1)" for n in sites),
        "~snsChanMap": "(384,384,1)" + "".join(f"(AP{n};{n}:{n})" for n in sites) + "(SY0;768:768)",
        "~snsShankMap": "(1,2,480)" + "".join(f"(0:{n % 2}:{n // 2}:1)" for n in sites),
    }
    Path(folder).mkdir()
    samples.tofile(f"{folder}/{NAME}.bin")
    Path(f"{folder}/{NAME}.meta").write_text("".join(f"{k}={v}\n" for k, v in meta.items()))
    return samples


@pytest.mark.parametrize("kept", [range(384), range(10, 42)], ids=["all", "some"])
def test_spikeinterface_has_the_same_sites_gains_and_times(polyrate, kept):
    samples = write_probe("in")
    polyrate(f"resample in out --rate 2500 --quality scipy --columns {kept[0] + 1}-{kept.stop},SY0")
    before = spikeinterface.extractors.read_spikeglx("in", stream_id="imec0.ap")
    after = spikeinterface.extractors.read_spikeglx("out", stream_id="imec0.ap")

    assert after.get_sampling_frequency() == 2500
    assert after.get_times()[0] == before.get_times()[0]
    assert list(after.channel_ids) == list(before.channel_ids[kept])
    assert np.array_equal(after.get_channel_locations(), before.get_channel_locations()[kept])
    assert np.array_equal(after.get_channel_gains(), before.get_channel_gains()[kept])
    expected = resample_poly(samples[:, kept].astype(float), 1, 12)
    assert np.abs(after.get_traces() - expected).max() < 0.51


@pytest.mark.parametrize("result", ["out.sigmf-meta", "out.sigmf"])
@pytest.mark.parametrize("source", ["in.sigmf-meta", "in.sigmf"])
@pytest.mark.parametrize(
    ("datatype", "part", "scale"),
    [
        ("cf32_le", "<f4", 1),
        ("ci16_le", "<i2", 2**15),
        ("ci8", "i1", 128),
        ("ri16_le", "<i2", 2**15),
    ],
)
def test_sigmf_validates_the_output(polyrate, source, result, datatype, part, scale):
    (np.random.default_rng(4).uniform(-0.4, 0.4, 8000) * scale).astype(part).tofile("in.sigmf-data")
    fields = {"core:datatype": datatype, "core:sample_rate": 2e6}
    recording = sigmf.SigMFFile(data_file="in.sigmf-data", global_info=fields)
    recording.add_capture(0, {"core:frequency": 1e8, "core:datetime": "2024-01-01T00:00:00Z"})
    recording.add_annotation(401, 6, {"core:label": "burst"})
    recording.tofile(source)
    polyrate(f"resample {source} {result} --down 4 --quality scipy")

    # This compares the checksum.
    out = sigmf.fromfile(result)
    out.validate()
    assert out.get_global_field("core:sha512") != recording.get_global_field("core:sha512")
    assert out.get_global_field("core:datatype") == datatype
    assert out.get_global_field("core:sample_rate") == 500_000
    assert out.get_captures() == json.loads(recording.dumps())["captures"]
    moved = {"core:sample_start": 100, "core:sample_count": 2, "core:label": "burst"}
    assert out.get_annotations() == [moved]
    expected = resample_poly(recording.read_samples(), 1, 4)
    assert np.abs(out.read_samples() - expected).max() < (1e-6 if scale == 1 else 0.71 / scale)


@pytest.mark.parametrize(
    ("written_as", "name"), [("MSEED", "miniSEED"), ("SAC", "SAC"), ("SEGY", "SEG-Y")]
)
@pytest.mark.parametrize("byte_order", "<>")
def test_the_remedy_for_seismic_formats_works(polyrate, written_as, name, byte_order):
    trace = obspy.Trace(np.sin(np.arange(1000, dtype="f4") / 9), {"sampling_rate": 100})
    trace.write("in.dat", written_as, byteorder=byte_order)
    message = polyrate("resample in.dat out.npy --rate 50", fails=True)
    assert name in message and "ObsPy" in message and "input_dtype" not in message

    np.save("in.npy", obspy.read("in.dat")[0].data.astype("f4"))
    polyrate("resample in.npy out.npy --input-rate 100 --rate 50 --quality scipy")
    assert np.abs(np.load("out.npy") - resample_poly(trace.data, 1, 2)).max() < 1e-6
