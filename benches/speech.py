"""Times a set of MP3, Opus and FLAC clips to 16 kHz mono FLAC, beside two usual ways to do that.

    python benches/speech.py target/release/polyrate

Needs Linux, NumPy, soundfile, soxr, and ffmpeg built with flite, LAME and libopus. It takes about
a minute on two cores, and 600 MiB in the temporary folder. The outputs of the three programs are
compared with each other before any time counts.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
import soxr
from files import CORES, FFMPEG, RATE_OUT, Command, measure
from numpy.typing import NDArray

# How the clips are stored, after Common Voice, the sound of web videos, and VCTK.
ENCODINGS = {
    "mp3": ["-ar", "48000", "-ac", "1", "-b:a", "64k"],
    "opus": ["-ar", "48000", "-ac", "1", "-c:a", "libopus", "-b:a", "48k"],
    "flac": ["-ar", "48000", "-ac", "1", "-sample_fmt", "s16"],
}
VOICES = ["slt", "rms", "awb"]
WORDS = (
    "A set of recordings comes at many rates and a model is trained at only one of them so every "
    "clip must be converted before the work can begin and nobody wants to wait for that"
)
# The numbers of words in the different clips, which last from about 2 to 10 s.
WORD_COUNTS = range(7, 35, 3)
# The voices are band-limited and clean, so they get the noise of a room.
ROOM_NOISE = "anoisesrc=color=pink:amplitude=0.01:seed=1:r=48000"

# The filters differ above this frequency, and outputs are compared below it.
COMPARED_HERTZ = 6500
# The least ratio of the signal to the difference between two programs, in decibels.
MIN_AGREEMENT = 50
GROWTH = 10

# Converts the clips in the first folder into the second.
Program = Callable[[Path, Path], None]


def synthesise(folder: Path, extensions: list[str]) -> list[Path]:
    """Makes each different clip in each format."""
    folder.mkdir()
    clips = []
    for index, count in enumerate(WORD_COUNTS):
        text = " ".join(WORDS.split()[:count])
        speech = f"flite=text='{text}':voice={VOICES[index % len(VOICES)]},aresample=48000"
        source = f"{speech}[speech];{ROOM_NOISE}[room];[speech][room]amix=duration=first"

        outputs: list[str | Path] = []
        for extension in extensions:
            clips.append(folder / f"{index}.{extension}")
            outputs += [*ENCODINGS[extension], clips[-1]]
        subprocess.run([*FFMPEG, "-f", "lavfi", "-i", source, *outputs], check=True)
    return clips


def make_set(folder: Path, clips: list[Path], count: int) -> Path:
    """A folder of `count` files, which are the different `clips` in turn."""
    folder.mkdir()
    for index in range(count):
        clip = clips[index % len(clips)]
        os.link(clip, folder / f"{index:06}{clip.suffix}")
    return folder


def output_of(source: Path, out: Path) -> Path:
    return out / source.with_suffix(".flac").name


def polyrate_command(binary: Path, clips: Path, out: Path) -> Command:
    flags = ["--rate", str(RATE_OUT), "--mono", "--format", "flac", "--quiet"]
    return [binary, "resample", clips, out, *flags]


def run_polyrate(binary: Path, clips: Path, out: Path) -> None:
    subprocess.run(polyrate_command(binary, clips, out), check=True)


def run_ffmpeg(clips: Path, out: Path) -> None:
    """One process a file, with as many at a time as there are cores."""

    def convert(source: Path) -> None:
        # Its own decoder of Opus is no faster, and agrees with libopus to only 18 dB on these.
        decoder = ["-c:a", "libopus"] if source.suffix == ".opus" else []
        options = ["-ar", str(RATE_OUT), "-ac", "1", "-sample_fmt", "s16"]
        command: Command = [*FFMPEG, *decoder, "-i", source, *options, output_of(source, out)]
        subprocess.run(command, check=True)

    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(convert, clips.iterdir()))


def convert_with_soundfile(out: Path, source: Path) -> None:
    samples, rate = soundfile.read(source, dtype="float32")
    if samples.ndim > 1:
        samples = samples.mean(axis=1)
    resampled = soxr.resample(samples, rate, RATE_OUT, quality="HQ")
    soundfile.write(output_of(source, out), resampled, RATE_OUT, subtype="PCM_16")


def run_pool(pool: Executor, clips: Path, out: Path) -> None:
    """The pool is running already, so that starting Python does not count against it."""
    list(pool.map(partial(convert_with_soundfile, out), clips.iterdir(), chunksize=8))


def time_program(program: Program, clips: Path, out: Path) -> float:
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir()
    os.sync()
    start = time.perf_counter()
    program(clips, out)
    return time.perf_counter() - start


def compared_spectrum(samples: NDArray[np.float64]) -> NDArray[np.complex128]:
    spectrum = np.fft.rfft(samples * np.hanning(len(samples)))
    return spectrum[: len(samples) * COMPARED_HERTZ // RATE_OUT]


def check_agreement(ours: Path, theirs: Path) -> None:
    """Stops unless both files are the same sound, at the same time, as 16 kHz mono."""
    our_samples, our_rate = soundfile.read(ours)
    their_samples, their_rate = soundfile.read(theirs)
    is_alike = our_rate == their_rate == RATE_OUT and our_samples.ndim == their_samples.ndim == 1
    if not is_alike or abs(len(our_samples) - len(their_samples)) > 1:
        raise SystemExit(f"{ours} and {theirs} differ in rate, channels or length")

    length = min(len(our_samples), len(their_samples))
    signal = compared_spectrum(their_samples[:length])
    difference = compared_spectrum(our_samples[:length]) - signal
    if np.linalg.norm(difference) > np.linalg.norm(signal) * 10 ** (-MIN_AGREEMENT / 20):
        raise SystemExit(f"{ours} and {theirs} agree to less than {MIN_AGREEMENT} dB")


def check_same_files(clips: Path, out: Path) -> None:
    if {output_of(source, out) for source in clips.iterdir()} != set(out.glob("*.flac")):
        raise SystemExit(f"{out} lacks some outputs")


@dataclass
class Contender:
    name: str
    program: Program
    repeats: int
    out: Path
    seconds: float = float("inf")


def against_peers(binary: Path, clips: Path, folder: Path, repeats: int) -> None:
    with ProcessPoolExecutor(CORES) as pool:
        list(pool.map(time.sleep, [0.1] * CORES))
        ours = Contender("polyrate", partial(run_polyrate, binary), repeats, folder / "ours")
        peers = [
            Contender("soundfile and soxr", partial(run_pool, pool), repeats, folder / "pool"),
            # It takes so long that one run evens out the noise.
            Contender("ffmpeg", run_ffmpeg, 1, folder / "ffmpeg"),
        ]
        for repeat in range(repeats):
            for contender in [ours, *peers]:
                if repeat < contender.repeats:
                    seconds = time_program(contender.program, clips, contender.out)
                    contender.seconds = min(contender.seconds, seconds)

    sources = list(clips.iterdir())
    for peer in peers:
        for source in sources:
            check_agreement(output_of(source, ours.out), output_of(source, peer.out))

    minutes = sum(soundfile.info(file).duration for file in ours.out.glob("*.flac")) / 60
    print(f"| {len(sources)} clips, {minutes:.0f} minutes, {CORES} cores | time | output |")
    print("|---|--:|--:|")
    for contender in [ours, *peers]:
        mib = sum(file.stat().st_size for file in contender.out.glob("*.flac")) / 2**20
        ratio = "" if contender is ours else f" ({contender.seconds / ours.seconds:.1f}x)"
        print(f"| {contender.name} | {contender.seconds:.2f} s{ratio} | {mib:.1f} MiB |")


def growth(binary: Path, sets: list[Path], out: Path) -> None:
    print("\n| clips | time | peak memory |\n|--:|--:|--:|", flush=True)
    for clips in sets:
        shutil.rmtree(out, ignore_errors=True)
        os.sync()
        cost = measure(polyrate_command(binary, clips, out))
        check_same_files(clips, out)
        count = len(list(clips.iterdir()))
        print(f"| {count} | {cost.seconds:.2f} s | {cost.peak_mib:.0f} MiB |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("binary", type=Path, help="the polyrate to measure")
    parser.add_argument("--clips", type=int, default=450, help="the files of the smaller set")
    parser.add_argument("--repeats", type=int, default=3, help="the runs of which the best counts")
    parser.add_argument(
        "--formats", nargs="+", choices=ENCODINGS, default=list(ENCODINGS), help="those of the set"
    )
    arguments = parser.parse_args()
    binary = arguments.binary.resolve()

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        different = synthesise(folder / "different", arguments.formats)
        small = make_set(folder / "small", different, arguments.clips)
        large = make_set(folder / "large", different, GROWTH * arguments.clips)
        against_peers(binary, small, folder, arguments.repeats)
        growth(binary, [small, large], folder / "ours")


if __name__ == "__main__":
    main()
