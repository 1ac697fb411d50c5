"""polyrate and rubato, through the C interface in src/."""

import ctypes
import os
import weakref
from collections.abc import Callable
from ctypes import POINTER, c_bool, c_char_p, c_double, c_float, c_size_t, c_void_p
from typing import Any

import numpy as np

from .call import Call, Fetch
from .workloads import Array, Clips


class Clip(ctypes.Structure):
    """Samples as the C interface passes them."""

    _fields_ = (("values", POINTER(c_float)), ("count", c_size_t))


LIBRARY = ctypes.CDLL(os.environ["POLYRATE_BENCH_LIBRARY"])


def _declare(name: str, arguments: list[Any], *, returns: Any) -> None:
    function = getattr(LIBRARY, name)
    function.argtypes = arguments
    function.restype = returns


_declare("polyrate_new", [c_char_p], returns=c_void_p)
_declare("polyrate_free", [c_void_p], returns=None)
_declare("polyrate_run", [c_void_p, c_void_p, c_size_t, c_size_t, c_bool], returns=c_void_p)
_declare("rubato_new", [c_size_t, c_size_t, c_size_t], returns=c_void_p)
_declare("rubato_run", [c_void_p, c_void_p, c_size_t], returns=c_void_p)
_declare("outputs_get", [c_void_p, c_size_t], returns=Clip)
_declare("outputs_free", [c_void_p], returns=None)
_declare("peak_multiply_adds", [], returns=c_double)
_declare("peak_bytes", [], returns=c_double)


def _c_clips(arrays: list[Array]) -> Any:
    """A C array of `Clip`, which points into `arrays`."""
    clips = [Clip(array.ctypes.data_as(POINTER(c_float)), array.size) for array in arrays]
    return (Clip * len(clips))(*clips)


def _fetcher(outputs: int, count: int, reshape: Callable[[list[Array]], Clips]) -> Fetch:
    """Owns the `count` flat arrays behind the handle `outputs`, and frees them when it goes."""

    def fetch() -> Clips:
        clips = [LIBRARY.outputs_get(outputs, index) for index in range(count)]
        return reshape([np.ctypeslib.as_array(clip.values, (clip.count,)).copy() for clip in clips])

    weakref.finalize(fetch, LIBRARY.outputs_free, outputs)
    return fetch


def has_simd(name: str) -> bool:
    engine = LIBRARY.polyrate_new(f"resample simd={name}".encode())
    if engine:
        LIBRARY.polyrate_free(engine)
    return bool(engine)


def polyrate(clips: Clips, op: str, settings: dict[str, object]) -> Call:
    words = [op, *(f"{name}={value}" for name, value in settings.items())]
    engine = LIBRARY.polyrate_new(" ".join(words).encode())
    inputs = _c_clips(clips)
    channels = len(clips[0])
    is_planar = clips[0].flags.c_contiguous

    def reshape(outputs: list[Array]) -> Clips:
        if is_planar:
            return [y.reshape(channels, -1) for y in outputs]
        return [y.reshape(-1, channels).T for y in outputs]

    def call() -> Fetch:
        outputs = LIBRARY.polyrate_run(engine, inputs, len(clips), channels, is_planar)
        return _fetcher(outputs, len(clips), reshape)

    weakref.finalize(call, LIBRARY.polyrate_free, engine)
    return call


def rubato(clips: Clips, input_rate: int, rate: int, block: int) -> Call:
    """It gets each channel of each clip by itself."""
    resampler = LIBRARY.rubato_new(input_rate, rate, block)
    inputs = _c_clips([channel for clip in clips for channel in clip])
    channels = len(clips[0])

    def reshape(outputs: list[Array]) -> Clips:
        starts = range(0, len(outputs), channels)
        return [np.stack(outputs[start : start + channels]) for start in starts]

    def call() -> Fetch:
        outputs = LIBRARY.rubato_run(resampler, inputs, len(inputs))
        return _fetcher(outputs, len(inputs), reshape)

    return call
