"""SciPy's filter on Intel IPP's `ippsFIRMR_32f`, one planar channel at a time."""

import ctypes
import math
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np

from .call import Call, Fetch
from .workloads import Array, Clips

#: `ipp32f` in the enumeration `IppDataType`.
IPP_32F = 13
#: Room beyond the sizes that IPP asks for, which covers its alignment.
SPARE = 64
#: Where the wheel puts the libraries.
FOLDER = Path(sys.prefix, "lib")


def _load(name: str) -> ctypes.CDLL:
    return ctypes.CDLL(str(min(FOLDER.glob(f"lib{name}.so*"))), ctypes.RTLD_GLOBAL)


def _check(status: int) -> None:
    if status != 0:
        raise RuntimeError(f"IPP returned status {status}")


def _address(array: Array | None) -> ctypes.c_void_p | None:
    return None if array is None else ctypes.c_void_p(array.ctypes.data)


class _MultiRateFir:
    """Upsamples, filters and downsamples. IPP works in periods of `down` inputs."""

    def __init__(self, taps: Array, up: int, down: int) -> None:
        _load("ippcore")
        self._library = _load("ipps")
        self._taps = taps
        self._up = up
        self._down = down

        spec_size = ctypes.c_int()
        buffer_size = ctypes.c_int()
        sizes = (ctypes.byref(spec_size), ctypes.byref(buffer_size))
        _check(self._library.ippsFIRMRGetSize(len(taps), up, down, IPP_32F, *sizes))
        self._spec = np.zeros(spec_size.value + SPARE, "u1")
        self._buffer = np.zeros(buffer_size.value + SPARE, "u1")
        self._history = np.zeros(len(taps) // up + down + SPARE, "f4")

        # The filter's delay is some whole outputs, which are dropped, and a phase.
        self._delay, down_phase = divmod(len(taps) // 2, down)
        up_phase = 0
        status = self._library.ippsFIRMRInit_32f(
            _address(taps), len(taps), up, up_phase, down, down_phase, _address(self._spec)
        )
        _check(status)

    def _run(self, x: Array, y: Array, history_in: Array | None, history_out: Array | None) -> None:
        status = self._library.ippsFIRMR_32f(
            _address(x),
            _address(y),
            len(x) // self._down,
            _address(self._spec),
            _address(history_in),
            _address(history_out),
            _address(self._buffer),
        )
        _check(status)

    def resample(self, clip: Array) -> Array:
        channels, samples = clip.shape
        periods, rest = divmod(samples, self._down)
        # The last samples and the filter's delay go through a short buffer of zeros.
        tail_periods = self._delay // self._up + 2
        tail = np.zeros(tail_periods * self._down, "f4")

        output = np.empty((channels, (periods + tail_periods) * self._up), "f4")
        for x, y in zip(clip, output, strict=True):
            self._run(x, y, history_in=None, history_out=self._history)
            tail[:rest] = x[periods * self._down :]
            self._run(tail, y[periods * self._up :], history_in=self._history, history_out=None)

        length = math.ceil(Fraction(samples * self._up, self._down))
        return output[:, self._delay : self._delay + length]


def ipp(clips: Clips, ratio: Fraction, taps: Array) -> Call:
    """`taps` have a gain of 1."""
    up, down = ratio.as_integer_ratio()
    fir = _MultiRateFir((up * taps).astype("f4"), up, down)

    def call() -> Fetch:
        outputs = [fir.resample(clip) for clip in clips]
        return lambda: outputs

    return call
