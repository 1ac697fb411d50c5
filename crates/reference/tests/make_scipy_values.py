"""Writes scipy_values.json: what SciPy gives for a few small signals.

Run it from anywhere, with NumPy and SciPy installed.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from scipy import interpolate, signal

Cases = Iterator[dict[str, Any]]

PADS = [
    "constant",
    "edge",
    "reflect",
    "symmetric",
    "wrap",
    "line",
    "mean",
    "median",
    "minimum",
    "maximum",
    "smooth",
    "antisymmetric",
    "antireflect",
]

#: Each window's name in polyrate, and in SciPy.
WINDOWS = {
    "hamming": "hamming",
    "hann": "hann",
    "blackman": "blackman",
    "kaiser:8.6": ("kaiser", 8.6),
}

RANDOM = np.random.default_rng(1)


def noise(samples: int) -> Any:
    """Values from 1 to 3. Their mean is far from 0, so that a wrong padding shows."""
    return (RANDOM.uniform(-1, 1, samples) + 2).round(3)


def resample_cases() -> Cases:
    for up, down in [(160, 441), (1, 3), (4, 1)]:
        x = noise(12)
        y = signal.resample_poly(x, up, down)
        yield dict(op="resample", x=x, up=up, down=down, y=y)

    for pad in PADS:
        # Shorter than the filter, so that the padding folds several times.
        x = noise(4)
        y = signal.resample_poly(x, 3, 2, padtype=pad)
        yield dict(op="resample", x=x, up=3, down=2, pad=pad, y=y)

    for name, window in WINDOWS.items():
        x = noise(9)
        y = signal.resample_poly(x, 2, 3, window=window)
        yield dict(op="resample", x=x, up=2, down=3, window=name, y=y)


def upfirdn_cases() -> Cases:
    for up, down, tap_count in [(1, 1, 5), (4, 6, 9), (7, 1, 4)]:
        x = noise(5)
        taps = noise(tap_count)
        y = signal.upfirdn(taps, x, up, down)
        yield dict(op="upfirdn", x=x, up=up, down=down, taps=taps, y=y)


def decimate_cases() -> Cases:
    for kind, factor, order in [("iir", 4, 8), ("iir", 3, 5), ("fir", 4, 80), ("fir", 3, 7)]:
        for zero_phase in (True, False):
            x = noise(31)
            y = signal.decimate(x, factor, order, kind, zero_phase=zero_phase)
            settings = dict(filter=kind, factor=factor, order=order, zero_phase=zero_phase)
            yield dict(op="decimate", x=x, **settings, y=y)


def fourier_cases() -> Cases:
    for samples, length in [(4, 6), (6, 4), (7, 12), (12, 7), (5, 1), (1, 3)]:
        x = noise(samples)
        yield dict(op="fourier", x=x, length=length, y=signal.resample(x, length))


def spline_cases() -> Cases:
    for samples in (2, 3, 4, 9):
        t = noise(samples).cumsum().round(3)
        x = noise(samples)
        at = np.linspace(t[0], t[-1], 11).round(3)
        yield dict(op="spline", t=t, x=x, at=at, y=interpolate.CubicSpline(t, x)(at))


def main() -> None:
    cases = [*resample_cases(), *upfirdn_cases(), *decimate_cases(), *fourier_cases()]
    cases += spline_cases()
    # One case a line, so that a change shows in a diff.
    rows = ",\n".join(json.dumps(case, default=np.ndarray.tolist) for case in cases)
    text = f'{{"scipy": "{scipy.__version__}", "cases": [\n{rows}\n]}}\n'
    Path(__file__).with_name("scipy_values.json").write_text(text)


if __name__ == "__main__":
    main()
