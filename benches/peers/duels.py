"""One piece of work, timed beside what a Python user would call instead, on one thread."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, cast

import numpy as np
import soxr
from scipy import signal

import polyrate

from .workloads import Array

#: soxr's nearest recipe for each of our qualities.
SOXR_RECIPES = {"fast": "LQ", "high": "HQ", "best": "VHQ"}
#: The signal's tone, as a fraction of the lower Nyquist frequency: within every passband.
TONE = 0.2
#: Low enough that SciPy, which reflects a signal in its own type, does not overflow.
INTEGER_PEAK = 2**13
#: How far two outputs may differ, as a share of the peak. soxr's LQ droops by nearly this much.
AGREEMENT = 0.05
#: The samples at each end, at the lower rate, where soxr's padding differs from ours.
PADDED_SAMPLES = 300
#: More than any of the package's caches has entries.
CACHE_ENTRIES = 130
#: Each duel takes turns for about this long, and for at least so many rounds.
SECONDS = 0.1
MIN_ROUNDS = 3

Work = Callable[[], Any]


@dataclass(frozen=True)
class Duel:
    """What is computed, and on what."""

    #: A `quality` of `resample`, or `upfirdn`, `iir`, `fir` or `fourier`.
    kind: str
    input_rate: int
    rate: int
    samples: int
    channels: int = 1
    is_planar: bool = False
    dtype: str = "float32"
    #: `tone`, or the tone with `gaps` of NaN, or with a `decay` into denormals.
    content: str = "tone"
    taps: int = 0
    #: The samples in each block of a stream, or 0 for one call.
    block: int = 0
    #: Whether each call finds no plan and no filter from the one before.
    is_cold: bool = False

    def __str__(self) -> str:
        layout = "planar" if self.is_planar else "interleaved"
        parts = [
            f"{self.kind}, {self.taps} taps" if self.taps else self.kind,
            f"{self.input_rate} → {self.rate}",
            f"{self.channels} {layout} × {self.samples}"
            if self.channels > 1
            else f"{self.samples}",
            self.dtype,
            self.content if self.content != "tone" else "",
            f"blocks of {self.block}" if self.block else "",
            "cold" if self.is_cold else "",
        ]
        return ", ".join(part for part in parts if part)

    @property
    def ratio(self) -> Fraction:
        return Fraction(self.rate, self.input_rate)

    @property
    def axis(self) -> int:
        return int(self.is_planar and self.channels > 1)

    def signal(self) -> Array:
        step = np.pi * TONE * min(1.0, float(self.ratio))
        tone = np.sin(step * np.arange(self.samples) + 1)
        if self.content == "decay":
            # It ends in the denormals of float32.
            tone *= np.geomspace(1, 1e-46, self.samples)
        x = np.outer(tone, np.linspace(0.9, 0.5, self.channels))
        if self.content == "gaps":
            x[2500::5000, 0] = np.nan
        if self.dtype == "int16":
            x *= INTEGER_PEAK
        return np.ascontiguousarray((x.T if self.axis else x).squeeze(), self.dtype)


@dataclass(frozen=True)
class Outcome:
    """The best time of each side, in seconds."""

    ours: float
    theirs: float
    peer: str

    @property
    def speedup(self) -> float:
        return self.theirs / self.ours


def _streamed(duel: Duel, x: Array) -> tuple[Work, dict[str, Work]]:
    blocks = np.array_split(x, max(1, len(x) // duel.block))
    ours: dict[str, Any] = {"input_rate": duel.input_rate, "rate": duel.rate, "quality": duel.kind}
    ours |= {"channels": duel.channels, "input_dtype": duel.dtype, "dtype": duel.dtype}
    theirs = (duel.input_rate, duel.rate, duel.channels, duel.dtype, SOXR_RECIPES[duel.kind])

    def feed(push: Callable[[Array], Array]) -> list[Array]:
        return [push(block) for block in blocks]

    return (
        lambda: feed(polyrate.Stream("resample", threads=1, **ours).push),
        {"soxr's stream": lambda: feed(soxr.ResampleStream(*theirs).resample_chunk)},
    )


def _beside_soxr(duel: Duel, x: Array) -> tuple[Work, dict[str, Work]]:
    recipe = SOXR_RECIPES[duel.kind]
    ours: dict[str, Any] = {"input_rate": duel.input_rate, "rate": duel.rate, "quality": duel.kind}
    ours |= {"axis": duel.axis, "dtype": duel.dtype, "threads": 1}

    def theirs() -> Array:
        y = soxr.resample(x.T if duel.axis else x, duel.input_rate, duel.rate, recipe)
        return cast(Array, y.T if duel.axis else y)

    return lambda: polyrate.resample(x, **ours), {f"soxr {recipe}": theirs}


def _convolved(duel: Duel, x: Array) -> tuple[Work, dict[str, Work]]:
    up, down = duel.ratio.as_integer_ratio()
    axis = duel.axis
    taps = signal.firwin(duel.taps, 0.8 / max(up, down)).astype(np.result_type(x, "f4"))
    peers: dict[str, Work] = {}

    # The direct form is left out where it would take seconds, and plainly lose.
    if up > 1 or duel.taps < 100 * down:
        peers["SciPy upfirdn"] = lambda: signal.upfirdn(taps, x, up, down, axis)
    if up == 1:
        along = taps.reshape([-1 if each == axis else 1 for each in range(x.ndim)])
        kept = (slice(None),) * axis + (slice(None, None, down),)
        peers["oaconvolve"] = lambda: signal.oaconvolve(x, along, axes=axis)[kept]
    return lambda: polyrate.upfirdn(x, taps, up, down, axis=axis, threads=1), peers


def _contenders(duel: Duel, x: Array) -> tuple[Work, dict[str, Work]]:
    """Our call, and those of the peers by name."""
    if duel.block:
        return _streamed(duel, x)
    if duel.kind in SOXR_RECIPES:
        return _beside_soxr(duel, x)
    if duel.kind == "upfirdn":
        return _convolved(duel, x)

    up, down = duel.ratio.as_integer_ratio()
    axis = duel.axis
    common: dict[str, Any] = {"axis": axis, "threads": 1}
    if duel.kind == "scipy":
        return (
            lambda: polyrate.resample(x, up, down, quality="scipy", **common),
            {"SciPy": lambda: signal.resample_poly(x, up, down, axis)},
        )
    if duel.kind == "fourier":
        length = max(1, duel.samples * up // down)
        return (
            lambda: polyrate.fourier(x, length=length, **common),
            {"SciPy": lambda: signal.resample(x, length, axis=axis)},
        )
    common["filter"] = duel.kind
    return (
        lambda: polyrate.decimate(x, down, **common),
        {"SciPy": lambda: signal.decimate(x, down, ftype=duel.kind, axis=axis)},
    )


def _check(duel: Duel, ours: Any, theirs: Any) -> None:
    """The two must agree wherever both are finite and away from the ends."""
    if duel.block:
        ours, theirs = np.concatenate(ours), np.concatenate(theirs)
    elif abs(ours.shape[duel.axis] - theirs.shape[duel.axis]) > 1:
        raise AssertionError(f"{duel}: shapes {ours.shape} and {theirs.shape}")

    ends = int(PADDED_SAMPLES * max(1.0, float(duel.ratio))) if duel.kind in SOXR_RECIPES else 0
    shorter = min(ours.shape[duel.axis], theirs.shape[duel.axis])
    middle = np.arange(ends, shorter - ends)
    ours, theirs = (np.take(y, middle, duel.axis).astype("f8") for y in (ours, theirs))
    error = np.nan_to_num(np.abs(ours - theirs)).max(initial=0)
    if error > AGREEMENT * (INTEGER_PEAK if duel.dtype == "int16" else 1):
        raise AssertionError(f"{duel}: the outputs differ by {error}")


def forget_filters() -> None:
    """Pushes every plan and filter of `resample` out of the package's caches, with many others."""
    for dtype in ("float32", "float64"):
        for number in range(CACHE_ENTRIES):
            passband = 0.5 + number / 1000 + (dtype == "float64") / 5
            polyrate.resample(np.zeros(3000, dtype), 1, 2, passband=passband, threads=1)


def _forget_transforms() -> None:
    """The same for `fourier`."""
    for dtype in ("float32", "float64"):
        for number in range(CACHE_ENTRIES):
            for channels in (1, 16):
                x = np.zeros((22, channels), dtype)
                polyrate.fourier(x, length=23 + number, dtype=dtype, threads=1)


def _seconds(work: Work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_seconds(works: Sequence[Work], rounds: int = 40) -> list[float]:
    """The least time of each, when they take turns."""
    times = [[_seconds(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def run(duel: Duel, seconds: float = SECONDS) -> Outcome:
    """Checks both sides against each other, and then times them in turn."""
    ours, peers = _contenders(duel, duel.signal())
    result = ours()
    for peer in peers.values():
        _check(duel, result, peer())
    del result

    our_times: list[float] = []
    their_times: dict[str, list[float]] = {name: [] for name in peers}
    deadline = time.perf_counter() + seconds
    while len(our_times) < MIN_ROUNDS or time.perf_counter() < deadline:
        if duel.is_cold and duel.kind == "fourier":
            _forget_transforms()
        elif duel.is_cold:
            forget_filters()
        our_times.append(_seconds(ours))
        for name, peer in peers.items():
            their_times[name].append(_seconds(peer))

    fastest = min(peers, key=lambda name: min(their_times[name]))
    return Outcome(min(our_times), min(their_times[fastest]), fastest)
