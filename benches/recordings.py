"""Times recordings from file to file, beside SpikeInterface and MNE with the same cores.

    benches/recordings

Needs Linux, and about 4 GB in the folder. The peers' times leave out their imports, and polyrate's
has its start. Every output is compared with the exact tones before its time counts. The files of
ten times the size are sparse past their first part, since memory does not depend on the values.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import edfio
import mne
import numpy as np
import spikeinterface.core
import spikeinterface.preprocessing
from numpy.typing import NDArray

CORES = len(os.sched_getaffinity(0))
LARGER = 10
AMPLITUDE = 400
# That of a peer's filter included, as a part of the amplitude.
MAX_ERROR = 0.02
CHECKED_SAMPLES = 1000

PROBE_CHANNELS = 385
PROBE_RATE = 30_000
PROBE_SECONDS = 20
LFP_RATE = 2500

NIGHT_SECONDS = 8 * 3600
NIGHT_RATE = 100
NIGHTS = {"10 × 256 Hz": [256] * 10, "6 × 256 and 4 × 32 Hz": [256] * 6 + [32] * 4}

# A process starts with the peak memory of its parent, so a small one has to start polyrate.
PEAK_OF_COMMAND = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)

Floats = NDArray[np.float64]


def tone(channel: int, rate: int, start: int, count: int) -> Floats:
    """A tone of 1 to 10 Hz, from sample `start` on. It repeats every second."""
    hertz = 1 + channel % 10
    return AMPLITUDE * np.sin(2 * np.pi * hertz * (start + np.arange(count)) / rate)


def check(name: str, samples: NDArray[np.generic], channel: int, rate: int, seconds: int) -> None:
    if len(samples) != rate * seconds:
        raise SystemExit(f"{name} gave {len(samples)} samples")
    for start in (rate * seconds // 4, rate * seconds // 2):
        found = samples[start : start + CHECKED_SAMPLES].astype(np.float64)
        error = np.abs(found - tone(channel, rate, start, CHECKED_SAMPLES)).max()
        if error > MAX_ERROR * AMPLITUDE:
            raise SystemExit(f"{name} is off by {error} in channel {channel}")


def write_probe(path: Path, seconds: int, filled_seconds: int) -> None:
    second = np.stack([tone(each, PROBE_RATE, 0, PROBE_RATE) for each in range(PROBE_CHANNELS)], 1)
    # The sync word has a square wave in bit 6.
    second[:, -1] = 64 * (np.arange(PROBE_RATE) < PROBE_RATE // 2)
    content = second.round().astype("<i2").tobytes()
    with path.open("wb") as file:
        for _ in range(filled_seconds):
            file.write(content)
        file.truncate(seconds * len(content))
    path.with_suffix(".meta").write_text(
        f"typeThis=imec\nimSampRate={PROBE_RATE}\nnSavedChans={PROBE_CHANNELS}\n"
        f"snsApLfSy={PROBE_CHANNELS - 1},0,1\nfileSizeBytes={seconds * len(content)}\n"
    )


def write_night(path: Path, rates: Sequence[int], seconds: int, filled_seconds: int) -> None:
    """A plain EDF, with records of one second."""
    signals = [
        edfio.EdfSignal(
            tone(channel, rate, 0, rate),
            rate,
            label=f"EEG {channel}",
            physical_dimension="uV",
            physical_range=(-500, 500),
        )
        for channel, rate in enumerate(rates)
    ]
    one_second = edfio.Edf(signals).to_bytes()
    header = bytearray(one_second[: 256 * (len(rates) + 1)])
    record = one_second[len(header) :]
    # The field for the number of records.
    header[236:244] = f"{seconds:<8}".encode()
    with path.open("wb") as file:
        file.write(header + record * filled_seconds)
        file.truncate(len(header) + seconds * len(record))


def run_polyrate(binary: Path, rate: int, source: Path, out: Path) -> Path:
    result = out / source.name
    subprocess.run([binary, "resample", source, result, "--rate", str(rate), "-q"], check=True)
    return result


def run_spikeinterface(source: Path, out: Path) -> Path:
    recording = spikeinterface.core.read_binary(source, PROBE_RATE, "int16", PROBE_CHANNELS)
    result = out / source.name
    spikeinterface.core.write_binary_recording(
        spikeinterface.preprocessing.resample(recording, LFP_RATE),
        result,
        add_file_extension=False,
        n_jobs=CORES,
        progress_bar=False,
    )
    return result


def run_mne(method: str, source: Path, out: Path) -> Path:
    raw = mne.io.read_raw_edf(source, preload=True)
    raw.resample(NIGHT_RATE, method=method, n_jobs=CORES)
    raw.export(out / source.name)
    return out / source.name


def check_probe(name: str, result: Path) -> None:
    samples = np.fromfile(result, "<i2").reshape(-1, PROBE_CHANNELS)
    for channel in (0, PROBE_CHANNELS - 2):
        check(name, samples[:, channel], channel, LFP_RATE, PROBE_SECONDS)


def check_night(name: str, result: Path) -> None:
    signals = edfio.read_edf(result).signals
    for channel in (0, len(signals) - 1):
        check(name, signals[channel].data, channel, NIGHT_RATE, NIGHT_SECONDS)


def compare(
    programs: dict[str, Callable[[Path, Path], Path]],
    source: Path,
    check_result: Callable[[str, Path], None],
    rounds: int,
) -> None:
    """Prints the best time of each program. The first is polyrate."""
    out = source.parent / "out"
    best = dict.fromkeys(programs, float("inf"))
    for _ in range(rounds):
        for name, program in programs.items():
            out.mkdir()
            os.sync()
            start = time.perf_counter()
            result = program(source, out)
            best[name] = min(best[name], time.perf_counter() - start)
            check_result(name, result)
            shutil.rmtree(out)

    for name, seconds in best.items():
        print(f"  {name:<16}{seconds:8.3f} s {seconds / best['polyrate']:6.1f}x", flush=True)


def print_peak(binary: Path, rate: int, source: Path) -> None:
    result = source.with_name(f"out{source.suffix}")
    command = [str(binary), "resample", str(source), str(result), "--rate", str(rate), "-q"]
    kibibytes = int(subprocess.check_output([sys.executable, "-c", PEAK_OF_COMMAND, *command]))
    size = source.stat().st_size
    print(f"  peak memory for {size / 1e9:.1f} GB: {kibibytes / 1024:.0f} MiB", flush=True)
    result.unlink()
    source.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--folder", type=Path, help="for the files; default: the temporary one")
    arguments = parser.parse_args()
    binary = arguments.binary.resolve()
    mne.set_log_level("ERROR")

    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        print(f"{PROBE_CHANNELS} channels, {PROBE_SECONDS} s, {PROBE_RATE} to {LFP_RATE} Hz")
        probe = Path(folder, "run_g0_t0.imec0.ap.bin")
        write_probe(probe, PROBE_SECONDS, PROBE_SECONDS)
        programs: dict[str, Callable[[Path, Path], Path]] = {
            "polyrate": partial(run_polyrate, binary, LFP_RATE),
            "SpikeInterface": run_spikeinterface,
        }
        compare(programs, probe, check_probe, arguments.rounds)
        write_probe(probe, LARGER * PROBE_SECONDS, 1)
        print_peak(binary, LFP_RATE, probe)

        programs = {
            "polyrate": partial(run_polyrate, binary, NIGHT_RATE),
            "MNE, fft": partial(run_mne, "fft"),
            "MNE, polyphase": partial(run_mne, "polyphase"),
        }
        for title, rates in NIGHTS.items():
            print(f"EDF, 8 hours, {title} to {NIGHT_RATE} Hz")
            night = Path(folder, "night.edf")
            write_night(night, rates, NIGHT_SECONDS, NIGHT_SECONDS)
            compare(programs, night, check_night, arguments.rounds)
            write_night(night, rates, LARGER * NIGHT_SECONDS, NIGHT_SECONDS)
            print_peak(binary, NIGHT_RATE, night)


if __name__ == "__main__":
    main()
