"""Each resampler, in every layout and setting that could be its best."""

from collections.abc import Callable
from functools import cache
from typing import Any, cast

import numpy as np
import soxr
from scipy import signal

import polyrate as package

from . import native
from .call import Call, Contender, Fetch
from .ipp import ipp
from .response import response
from .workloads import Array, Clips, Workload

#: rubato's block lengths, in samples at the lower rate. Its block is also its filter's length.
RUBATO_BLOCKS = (256, 320, 512, 1024)
#: How far `quality=high` is flat, as a fraction of the lower Nyquist frequency.
HIGH_PASSBAND = 0.91


def _on_each(clips: Clips, resample: Callable[[Array], Array | list[Array]]) -> Call:
    def call() -> Fetch:
        outputs = [resample(clip) for clip in clips]
        return lambda: [np.asarray(output) for output in outputs]

    return call


def _both_layouts(work: Workload, resample: Callable[[Array, int], Array]) -> list[Call]:
    """`resample` takes an array and its time axis."""
    calls = [_on_each(work.planar, lambda x: resample(x, 1))]
    if work.channels > 1:
        calls.append(_on_each(work.interleaved, lambda x: resample(x.T, 0).T))
    return calls


def _from_python(clips: Clips, op: str, parameters: dict[str, Any]) -> Call:
    if len(clips) == 1:
        operation = getattr(package, op)
        return _on_each(clips, lambda x: operation(x, axis=1, **parameters))

    def call() -> Fetch:
        outputs = package.batch(cast(Any, op), clips, axis=1, **parameters)
        return lambda: outputs

    return call


def polyrate(layout: str, settings: dict[str, object]) -> Contender:
    """It resamples from Python on one thread of the CPU, unless `settings` say otherwise.

    They are the call's keywords, an `op`, and `language="Rust"`, which also allows `simd`.
    """
    parameters = {"threads": 1, "backend": "cpu"} | settings
    op = str(parameters.pop("op", "resample"))
    caller = native.polyrate if parameters.pop("language", None) == "Rust" else _from_python

    def calls(work: Workload) -> list[Call]:
        ratio_by_op = {
            "resample": {"input_rate": work.input_rate, "rate": work.rate},
            "decimate": {"factor": work.ratio.denominator},
            "fourier": {"length": int(work.lengths[0] * work.ratio)},
        }
        return [caller(getattr(work, layout), op, {**ratio_by_op[op], **parameters})]

    return calls


def _scipy_taps(work: Workload) -> Array:
    """The filter that `resample_poly` designs by default."""
    period = max(work.ratio.numerator, work.ratio.denominator)
    return np.asarray(signal.firwin(20 * period + 1, 1 / period, window=("kaiser", 5.0)))


def scipy_poly(work: Workload) -> list[Call]:
    up, down = work.ratio.as_integer_ratio()
    taps = _scipy_taps(work).astype("f4")
    return _both_layouts(work, lambda x, axis: signal.resample_poly(x, up, down, axis, window=taps))


def scipy_decimate(work: Workload) -> list[Call]:
    factor = work.ratio.denominator
    return _both_layouts(work, lambda x, axis: signal.decimate(x, factor, axis=axis))


def scipy_fourier(work: Workload) -> list[Call]:
    length = int(work.lengths[0] * work.ratio)
    return _both_layouts(work, lambda x, axis: signal.resample(x, length, axis=axis))


def intel_ipp(work: Workload) -> list[Call]:
    return [ipp(work.planar, work.ratio, _scipy_taps(work))]


def soxr_at(quality: str) -> Contender:
    def calls(work: Workload) -> list[Call]:
        stream = soxr.ResampleStream(work.input_rate, work.rate, 1, quality=quality)

        def all_channels(x: Array) -> Array:
            return np.asarray(soxr.resample(x.T, work.input_rate, work.rate, quality).T)

        def on_reused_stream(channel: Array) -> Array:
            stream.clear()
            return np.asarray(stream.resample_chunk(channel, last=True))

        found = [
            _on_each(work.planar, all_channels),
            _on_each(work.planar, lambda x: [on_reused_stream(channel) for channel in x]),
        ]
        if work.channels > 1:
            found.append(_on_each(work.interleaved, all_channels))
        return found

    return calls


def _rubato_with(block: int) -> Contender:
    def calls(work: Workload) -> list[Call]:
        input_block = block * work.input_rate // min(work.input_rate, work.rate)
        return [native.rubato(work.planar, work.input_rate, work.rate, input_block)]

    return calls


@cache
def _rubato_blocks(input_rate: int, rate: int) -> list[int]:
    return [
        block
        for block in RUBATO_BLOCKS
        if response(_rubato_with(block), input_rate, rate).flat >= HIGH_PASSBAND
    ]


def rubato(work: Workload) -> list[Call]:
    """Every block length whose passband is as wide as `high`'s."""
    blocks = _rubato_blocks(work.input_rate, work.rate)
    return [call for block in blocks for call in _rubato_with(block)(work)]
