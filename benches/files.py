"""Times the command line on files, beside SoX and FFmpeg with the same cores.

    python benches/files.py target/release/polyrate

Needs Linux, NumPy, sox, and ffmpeg built with soxr. At full size it takes about 7 GiB in the
temporary folder. Every output is compared with the exact tone before its time counts.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
import wave
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

RATE_IN = 44_100
RATE_OUT = 16_000
CORES = len(os.sched_getaffinity(0))
# Its default precision of 20 bits is soxr's HQ, the peer of `quality=high`. Nobody dithers.
SOXR = ["-af", f"aresample={RATE_OUT}:resampler=soxr"]
FFMPEG = ["ffmpeg", "-nostdin", "-v", "error"]
# Starting FFmpeg takes longer than a clip does, so one process gets this many.
CLIPS_PER_FFMPEG = 25

SAMPLE_BYTES = 2
HALF_SCALE = 16384
# The length of each stretch that is checked, and its greatest error in steps of 16 bits.
CHECKED_SAMPLES = 1000
MAX_ERROR = 8

Command = Sequence[str | Path]
# One way in which a program can do the work: commands that share the cores.
Way = list[Command]


def tones(rate: int, start: int, count: int, channels: int) -> NDArray[np.float64]:
    """1 kHz, 2 kHz and so on at half of full scale, from sample `start` on."""
    seconds = (start + np.arange(count)) % rate / rate
    harmonics = np.arange(1, channels + 1)
    return np.asarray(HALF_SCALE * np.sin(2 * np.pi * 1000 * np.outer(seconds, harmonics)))


def period_of_tones(channels: int) -> bytes:
    """Ten whole seconds as 16-bit samples, which can be repeated without a seam."""
    return tones(RATE_IN, 0, 10 * RATE_IN, channels).round().astype("<i2").tobytes()


def write_wav(path: Path, period: bytes, samples: int, channels: int) -> None:
    with wave.open(str(path), "wb") as file:
        file.setnchannels(channels)
        file.setsampwidth(SAMPLE_BYTES)
        file.setframerate(RATE_IN)
        size = SAMPLE_BYTES * channels * samples
        for done in range(0, size, len(period)):
            file.writeframesraw(period[: size - done])


def check(source: Path, result: Path) -> None:
    """Stops unless `result` has the right length, and the tones near its start, middle and end."""
    with wave.open(str(source)) as before, wave.open(str(result)) as after:
        length = after.getnframes()
        expected_length = before.getnframes() * RATE_OUT / RATE_IN
        if abs(length - expected_length) > 1 or after.getframerate() != RATE_OUT:
            raise SystemExit(f"{result} has {length} samples at {after.getframerate()} Hz")

        channels = before.getnchannels()
        for start in (CHECKED_SAMPLES, length // 2, length - 2 * CHECKED_SAMPLES):
            after.setpos(start)
            found = np.frombuffer(after.readframes(CHECKED_SAMPLES), "<i2").reshape(-1, channels)
            expected = tones(RATE_OUT, start, CHECKED_SAMPLES, channels)
            if np.abs(found - expected).max() > MAX_ERROR:
                raise SystemExit(f"{result} is wrong near sample {start}")


def time_way(way: Way, sources: list[Path], out: Path) -> float:
    """The seconds in which the commands turn `sources` into right files in the folder `out`."""
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir()
    os.sync()

    start = time.perf_counter()
    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(lambda command: subprocess.run(command, check=True), way))
    seconds = time.perf_counter() - start

    for source in sources:
        check(source, out / source.name)
    return seconds


def compare(
    title: str, programs: dict[str, list[Way]], sources: list[Path], out: Path, repeats: int
) -> None:
    """Prints each program's best time, over `repeats` and over its ways of doing the work."""
    best = dict.fromkeys(programs, float("inf"))
    for _ in range(repeats):
        for name, ways in programs.items():
            for way in ways:
                best[name] = min(best[name], time_way(way, sources, out))

    ours = best.pop("polyrate")
    peers = " | ".join(f"{seconds:.3f} s ({seconds / ours:.1f}x)" for seconds in best.values())
    print(f"| {title} | {ours:.3f} s | {peers} |", flush=True)


def sox(source: Path, out: Path, *options: str) -> Command:
    return ["sox", "-D", *options, source, out / source.name, "rate", "-h", str(RATE_OUT)]


def ffmpeg(sources: list[Path], out: Path) -> Command:
    inputs: list[str | Path] = []
    outputs: list[str | Path] = []
    for index, source in enumerate(sources):
        inputs += ["-i", source]
        outputs += ["-map", str(index), *SOXR, out / source.name]
    return [*FFMPEG, *inputs, *outputs]


def polyrate(binary: Path, source: Path, result: Path) -> Command:
    return [binary, "resample", source, result, "--rate", str(RATE_OUT), "--quiet"]


def compare_on_clips(binary: Path, folder: Path, scale: float, repeats: int) -> None:
    clips = folder / "clips"
    out = folder / "out"
    clips.mkdir()
    count = max(1, round(2000 * scale))
    lengths = np.random.default_rng(0).integers(RATE_IN // 2, 5 * RATE_IN, count)
    sources = [clips / f"{index:04}.wav" for index in range(count)]
    period = period_of_tones(channels=1)
    for source, length in zip(sources, lengths, strict=True):
        write_wav(source, period, int(length), channels=1)

    starts = range(0, count, CLIPS_PER_FFMPEG)
    programs: dict[str, list[Way]] = {
        "polyrate": [[polyrate(binary, clips, out)]],
        "sox": [[sox(source, out) for source in sources]],
        "ffmpeg": [[ffmpeg(sources[start : start + CLIPS_PER_FFMPEG], out) for start in starts]],
    }
    compare(f"{count} mono clips of 0.5 to 5 s", programs, sources, out, repeats)
    shutil.rmtree(clips)


def compare_on_one_file(binary: Path, folder: Path, scale: float, repeats: int) -> None:
    source = folder / "long.wav"
    out = folder / "out"
    seconds = max(1, 3600 * scale)
    write_wav(source, period_of_tones(channels=2), round(seconds * RATE_IN), channels=2)

    threaded_sox = sox(source, out, "--multi-threaded", "--buffer", "524288")
    programs: dict[str, list[Way]] = {
        "polyrate": [[polyrate(binary, source, out / source.name)]],
        "sox": [[sox(source, out)], [threaded_sox]],
        "ffmpeg": [[ffmpeg([source], out)]],
    }
    compare(f"{60 * scale:g} minutes of stereo", programs, [source], out, repeats)
    source.unlink()
    shutil.rmtree(out)


def against_peers(binary: Path, folder: Path, scale: float, repeats: int) -> None:
    work = f"16-bit WAV, {RATE_IN} to {RATE_OUT} Hz, {CORES} cores"
    print(f"| {work} | polyrate | sox rate -h | ffmpeg soxr |")
    print("|---|---|---|---|")
    compare_on_clips(binary, folder, scale, repeats)
    compare_on_one_file(binary, folder, scale, repeats)


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mib: float


def measure(command: Command) -> Cost:
    """The peak is read from /proc, since `wait4` would count this script's memory in."""
    start = time.perf_counter()
    peak_kib = 0
    with subprocess.Popen(command) as process:
        while process.poll() is None:
            # A process that has just ended has no such line.
            for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
                if line.startswith("VmHWM"):
                    peak_kib = max(peak_kib, int(line.split()[1]))
            time.sleep(0.005)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return Cost(time.perf_counter() - start, peak_kib / 1024)


def growth(binary: Path, folder: Path, scale: float, repeats: int) -> None:
    """Prints the time and the memory for two files, one ten times the other."""
    print("\n| stereo input | time | peak memory |\n|---|---|---|")
    source = folder / "large.wav"
    result = folder / "result.wav"
    channels = 2
    # A few bytes under 4 GiB is the most that `wave` can write.
    largest = min(round(2**30 * scale), 2**30 - 10)

    for samples in (largest // 10, largest):
        write_wav(source, period_of_tones(channels), samples, channels)
        costs = []
        for _ in range(repeats):
            os.sync()
            costs.append(measure(polyrate(binary, source, result)))
            check(source, result)
            result.unlink()

        gib = SAMPLE_BYTES * channels * samples / 2**30
        seconds = min(cost.seconds for cost in costs)
        peak_mib = max(cost.peak_mib for cost in costs)
        print(f"| {gib:.2f} GiB | {seconds:.2f} s | {peak_mib:.0f} MiB |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("binary", type=Path, help="the polyrate to measure")
    parser.add_argument(
        "--scale", type=float, default=1.0, help="the share of the full size, such as 0.05"
    )
    parser.add_argument("--repeats", type=int, default=3, help="the runs of which the best counts")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        for benchmark in (against_peers, growth):
            benchmark(arguments.binary.resolve(), Path(folder), arguments.scale, arguments.repeats)


if __name__ == "__main__":
    main()
