"""Times uneven samples beside SciPy's cubic spline followed by `resample_poly`.

    benches/run uneven

SciPy gets the cheapest grid that serves: one at the input's own mean rate. polyrate's is twice as
fine, and its default filter is far sharper. The two outputs are compared before any time counts.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.signal import resample_poly

import polyrate

Samples = NDArray[np.float64]

ROUNDS = 5
# Each step is off by up to this share.
JITTER = 0.3
# The outputs at each end that the two filters pad in their own ways.
EDGE = 200
# SciPy's filter has a ripple of about a thousandth.
MAX_DIFFERENCE = 5e-3


@dataclass(frozen=True)
class Workload:
    """A log whose mean rate is `down` times the `rate` that it is taken to."""

    name: str
    samples: int
    channels: int
    rate: int
    down: int


WORKLOADS = [
    Workload("one sensor, 1 kHz to 100 Hz", 4_000_000, 1, 100, 10),
    Workload("an IMU, 100 Hz to 50 Hz", 1_000_000, 9, 50, 2),
    Workload("64 channels, 500 Hz to 125 Hz", 200_000, 64, 125, 4),
]


def make_log(workload: Workload) -> tuple[Samples, Samples]:
    """The times, and a tone in each channel that is within the output's band."""
    random = np.random.default_rng(0)
    steps = random.uniform(1 - JITTER, 1 + JITTER, workload.samples)
    times = np.cumsum(steps) / (workload.rate * workload.down)
    hertz = random.uniform(0.02, 0.1, workload.channels) * workload.rate
    return times, np.sin(2 * np.pi * np.outer(times, hertz)).squeeze()


def with_scipy(workload: Workload, times: Samples, x: Samples) -> Samples:
    """What a SciPy user writes."""
    grid_rate = workload.rate * workload.down
    grid = times[0] + np.arange(int((times[-1] - times[0]) * grid_rate) + 1) / grid_rate
    return np.asarray(resample_poly(CubicSpline(times, x)(grid), 1, workload.down))


def best_seconds(calls: list[Callable[[], Samples]]) -> list[float]:
    """The least time of each of `calls`, which take turns."""
    best = [float("inf")] * len(calls)
    for _ in range(ROUNDS):
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def measure(workload: Workload) -> str:
    """The row of the table."""
    times, x = make_log(workload)
    rate = workload.rate
    calls: list[Callable[[], Samples]] = [
        lambda: with_scipy(workload, times, x),
        lambda: polyrate.resample(x, times=times, rate=rate, backend="cpu", threads=1),
        lambda: polyrate.resample(x, times=times, rate=rate, backend="cpu"),
    ]
    difference = np.abs(calls[0]() - calls[2]())[EDGE:-EDGE].max()
    if not difference < MAX_DIFFERENCE:
        raise SystemExit(f"{workload.name}: the outputs differ by {difference:.1e}")

    scipy, *ours = best_seconds(calls)
    cells = [f"{seconds * 1000:.0f} ms ({scipy / seconds:.1f}×)" for seconds in ours]
    size = f"{workload.samples:,} × {workload.channels}"
    return f"| {workload.name} | {size} | {scipy * 1000:.0f} ms | {' | '.join(cells)} |"


if __name__ == "__main__":
    print("| log | samples | SciPy | polyrate, one thread | polyrate, all cores |")
    print("|---|--:|--:|--:|--:|")
    for each in WORKLOADS:
        print(measure(each), flush=True)
