"""Minimum phase beside soxr's: impulse responses, a stream's delay, and the cost of both steps."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import soxr
from scipy.signal import resample_poly

import polyrate

from .duels import SOXR_RECIPES, Work, best_seconds, forget_filters
from .libsoxr import SoxrStream
from .report import table
from .workloads import Array

CASES = [
    (48000, 16000, "high"),
    (44100, 16000, "high"),
    (44100, 48000, "high"),
    (48000, 44101, "high"),
    (30000, 2500, "high"),
    (48000, 16000, "best"),
    (48000, 44101, "best"),
]
#: The samples at the lower rate over which a stream's delay is watched: several of soxr's blocks.
WATCHED_SAMPLES = 12_000
TIMED_SHAPE = (8, 250_000)
DESIGN_ROUNDS = 9


def plot_impulses(path: Path) -> None:
    """From 16 to 64 kHz, so that the curves are smooth."""
    centre = 4000
    x = np.zeros(3 * centre, "f4")
    x[centre] = 1
    responses = {
        "SciPy": resample_poly(x, 4, 1),
        "soxr HQ": soxr.resample(x, 16000, 64000),
        "polyrate high": polyrate.resample(x, 4),
        "soxr HQ, minimum phase": SoxrStream(16000, 64000, "HQ", "minimum").push(x),
        "polyrate high, minimum phase": polyrate.resample(x, 4, phase_response="minimum"),
    }

    figure, axes = plt.subplots(1, 5, figsize=(12, 2.8), sharey=True, layout="constrained")
    shown = np.arange(-4 * 24, 4 * 40)
    for axis, (name, y) in zip(axes, responses.items(), strict=True):
        axis.plot(shown / 64, y[4 * centre + shown], linewidth=0.9)
        axis.set_title(name, fontsize=10)
        axis.grid(alpha=0.3)
    figure.supxlabel("time after the impulse, ms", fontsize=10)
    figure.savefig(path, dpi=85)


def _delay_ms(push: Callable[[Array], Array], input_rate: int, rate: int) -> float:
    """The longest that an output comes after its instant, when samples go in one at a time."""
    sample = np.zeros(1, "f4")
    outputs = 0
    longest = 0.0
    for position in range(WATCHED_SAMPLES * input_rate // min(input_rate, rate)):
        count = len(push(sample))
        if count:
            longest = max(longest, position / input_rate - outputs / rate)
        outputs += count
    return 1e3 * longest


def _design_ms(first_call: Work, soxr_design: Work) -> tuple[float, float]:
    """Our whole first call, which finds nothing in the caches, and soxr's design alone."""
    ours = []
    theirs = []
    for _ in range(DESIGN_ROUNDS):
        forget_filters()
        start = time.perf_counter()
        first_call()
        middle = time.perf_counter()
        soxr_design()
        ours.append(middle - start)
        theirs.append(time.perf_counter() - middle)
    return 1e3 * min(ours), 1e3 * min(theirs)


def _row(input_rate: int, rate: int, quality: str) -> list[str]:
    linear: dict[str, Any] = {"input_rate": input_rate, "rate": rate, "quality": quality}
    linear |= {"threads": 1, "backend": "cpu"}
    minimum: dict[str, Any] = linear | {"phase_response": "minimum"}
    new_soxr = partial(SoxrStream, input_rate, rate, SOXR_RECIPES[quality], "minimum")

    pushes: list[Callable[[Array], Array]] = [
        polyrate.Stream("resample", **linear).push,
        polyrate.Stream("resample", **minimum).push,
        new_soxr().push,
    ]
    delays = [_delay_ms(push, input_rate, rate) for push in pushes]

    x = np.random.default_rng(0).standard_normal(TIMED_SHAPE, "f4")
    runs = best_seconds([partial(polyrate.resample, x, axis=1, **how) for how in (linear, minimum)])
    clip = x[0, : input_rate // 10]
    designs = _design_ms(partial(polyrate.resample, clip, **minimum), new_soxr)

    figures = [*delays, runs[1] / runs[0], *designs]
    return [f"{input_rate} → {rate}, `{quality}`", *(f"{figure:.2f}" for figure in figures)]


def phase_table() -> str:
    header = ["", "delay, linear", "delay, minimum", "soxr's delay", "time over linear"]
    header += ["first call", "soxr's design"]
    return table("Minimum phase, in ms", header, [_row(*case) for case in CASES])
