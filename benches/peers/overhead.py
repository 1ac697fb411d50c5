"""Times what the Python package adds to the Rust library, in short and long calls and imports."""

import argparse
import subprocess
import sys
import timeit
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import soxr

import polyrate

from . import contenders
from .measure import Entry, time_rounds
from .report import table
from .workloads import workloads

INPUT_RATE = 44100
RATE = 16000
#: A round of short calls takes about this many samples in, with a call counted as a thousand more.
SAMPLES_IN_ROUND = 1_000_000
SAMPLES_FOR_A_CALL = 1000
LONG_WORKLOADS = ("mono", "stereo", "array", "probe", "clips")
#: How far a long call's output may be from its tone.
TOLERANCE = 2e-5

#: Prints the seconds of a statement in a new interpreter that has NumPy already.
TIMED_STATEMENT = """
import time, numpy
start = time.perf_counter()
{}
print(time.perf_counter() - start)
"""


def _compared(
    name: str, samples: int, ours: Callable[[], object], theirs: Callable[[], object], rounds: int
) -> list[str]:
    calls = max(1, SAMPLES_IN_ROUND // (samples + SAMPLES_FOR_A_CALL))
    our_seconds = []
    their_seconds = []
    for _ in range(rounds):
        our_seconds.append(timeit.timeit(ours, number=calls) / calls)
        their_seconds.append(timeit.timeit(theirs, number=calls) / calls)

    microseconds = [f"{1e6 * min(seconds):.1f}" for seconds in (their_seconds, our_seconds)]
    return [name, *microseconds, f"{min(their_seconds) / min(our_seconds):.1f}×"]


def short_rows(rounds: int) -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    for samples in (10, 1000, INPUT_RATE, 10 * INPUT_RATE):
        x = rng.random(samples, np.float32)
        ours = partial(polyrate.resample, x, input_rate=INPUT_RATE, rate=RATE, threads=1)
        theirs = partial(soxr.resample, x, INPUT_RATE, RATE)
        yield _compared(f"a call on {samples:,} samples", samples, ours, theirs, rounds)

    for samples in (64, 441, 4410):
        block = rng.random((samples, 2), np.float32)
        stream = polyrate.Stream(
            "resample", channels=2, input_rate=INPUT_RATE, rate=RATE, threads=1
        )
        push = partial(stream.push, block)
        their_push = partial(soxr.ResampleStream(INPUT_RATE, RATE, 2).resample_chunk, block)
        yield _compared(f"a stereo block of {samples:,}", block.size, push, their_push, rounds)


def long_rows(rounds: int) -> Iterator[list[str]]:
    entries = {
        language: Entry(contenders.polyrate("planar", {"language": language}), TOLERANCE)
        for language in ("Rust", "Python")
    }
    for work in workloads():
        if work.name in LONG_WORKLOADS:
            seconds = time_rounds(work.scaled(1), entries, rounds)
            rust = min(seconds["Rust"])
            python = min(seconds["Python"])
            yield [
                work.name,
                f"{1e3 * rust:.1f}",
                f"{1e3 * python:.1f}",
                f"{python / rust - 1:+.1%}",
            ]


def import_rows(rounds: int) -> Iterator[list[str]]:
    for statement in ("import polyrate", "from polyrate import resample", "import soxr"):
        command = [sys.executable, "-c", TIMED_STATEMENT.format(statement)]
        seconds = min(float(subprocess.check_output(command)) for _ in range(rounds))
        yield [f"`{statement}`", f"{1e3 * seconds:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run python", description=__doc__)
    parser.add_argument("--rounds", type=int, default=11)
    rounds = parser.parse_args().rounds

    header = [f"{INPUT_RATE} → {RATE} Hz", "soxr HQ, µs", "polyrate, µs", "speed-up"]
    print(table("Short calls", header, short_rows(rounds)))
    print(table("Long calls", ["", "Rust, ms", "Python, ms", "added"], long_rows(rounds)))
    print(table("Imports, after NumPy", ["", "ms"], import_rows(rounds)))


if __name__ == "__main__":
    main()
