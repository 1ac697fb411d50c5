"""Dither beside soxr's and plain rounding: the noise floor of int16, and what dither costs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import resample_poly, welch

import polyrate

from .duels import best_seconds
from .libsoxr import SoxrStream
from .report import table
from .workloads import Array

INPUT_RATE = 48000
RATE = 16000
FULL_SCALE = 32768
#: A tone at −80 dB is three steps high, and its rounding errors repeat every 16 outputs.
TONE_HERTZ = 1000
TONE_STEPS = FULL_SCALE * 1e-4
SECONDS = 20
SEGMENT = 4096
#: The plot's floor, in dB.
LOWEST_LEVEL = -150

TIMED = [
    (44100, 16000, 1),
    (48000, 44100, 2),
    (44100, 48000, 2),
    (16000, 48000, 2),
    (30000, 2500, 64),
]
TIMED_VALUES = 2_000_000

Resampler = Callable[[Array], Array]


RESAMPLERS: dict[str, Resampler] = {
    "SciPy, rounded": lambda x: np.round(resample_poly(x, 1, 3)),
    "polyrate, rounded": lambda x: polyrate.resample(x, 1, 3, dtype="int16"),
    "soxr HQ, dithered": lambda x: SoxrStream(INPUT_RATE, RATE, "HQ", dtype="i2").push(
        x / FULL_SCALE
    ),
    "polyrate, dither=tpdf": lambda x: polyrate.resample(x, 1, 3, dtype="int16", dither="tpdf"),
}


def _tone(rate: int) -> Array:
    return np.asarray(
        TONE_STEPS * np.sin(2 * np.pi * TONE_HERTZ * np.arange(SECONDS * rate) / rate)
    )


def _spectrum(y: Array) -> tuple[Array, Array]:
    """The level of each bin, in dB over a tone at full scale."""
    hertz, power = welch(y / FULL_SCALE, RATE, ("kaiser", 14), SEGMENT, scaling="spectrum")
    return hertz, 10 * np.log10(2 * power + 1e-30)


def plot_noise(path: Path) -> str:
    """Also gives the table of its figures."""
    figure, axes = plt.subplots(1, 4, figsize=(12, 3), sharey=True, layout="constrained")
    rows = []
    for axis, (name, resample) in zip(axes, RESAMPLERS.items(), strict=True):
        y = resample(_tone(INPUT_RATE)).astype("f8")
        hertz, levels = _spectrum(y[RATE:-RATE])
        axis.plot(hertz / 1e3, levels, linewidth=0.7)
        axis.set(ylim=(LOWEST_LEVEL, -70))
        axis.set_title(name, fontsize=10)
        axis.grid(alpha=0.3)

        error = (y - _tone(RATE)[: len(y)])[RATE:-RATE] / FULL_SCALE
        loudest = levels[np.abs(hertz - TONE_HERTZ) > 50].max()
        rows.append([name, f"{10 * np.log10(2 * np.mean(error**2)):.1f}", f"{loudest:.1f}"])

    figure.supxlabel("frequency, kHz", fontsize=10)
    axes[0].set_ylabel("level, dB")
    figure.savefig(path, dpi=85)
    return table("A tone at −80 dB as int16, in dB", ["", "all error", "loudest bin"], rows)


def cost_table() -> str:
    rows = []
    for input_rate, rate, channels in TIMED:
        shape = (TIMED_VALUES // channels, channels)
        x = np.random.default_rng(0).integers(-8000, 8000, shape, "i2")
        asked: dict[str, Any] = {"input_rate": input_rate, "rate": rate, "dtype": "int16"}
        call = partial(polyrate.resample, x, threads=1, backend="cpu", **asked)
        plain, dithered = best_seconds([call, partial(call, dither="tpdf")])
        times = [f"{1e3 * seconds:.2f}" for seconds in (plain, dithered)]
        rows.append([f"{input_rate} → {rate}", channels, *times, f"{dithered / plain - 1:.0%}"])
    return table("The cost of dither", ["", "channels", "plain, ms", "tpdf, ms", "added"], rows)
