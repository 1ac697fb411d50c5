"""polyrate and rubato, through the C interface in src/."""

import ctypes
import os
import weakref
from collections.abc import Callable
from ctypes import POINTER, c_bool, c_char_p, c_double, c_float, c_size_t, c_void_p
from typing import Any

import numpy as np

from .workloads import Array, Clips

#: Does the work, and returns what shows its output. Only the first call is timed.
Call = Callable[[], Callable[[], Clips]]


class Clip(ctypes.Structure):
    _fields_ = (("values", POINTER(c_float)), ("count", c_size_t))


LIBRARY = ctypes.CDLL(os.environ["POLYRATE_BENCH_LIBRARY"])
SIGNATURES: list[tuple[str, Any, list[Any]]] = [
    ("polyrate_new", c_void_p, [c_char_p]),
    ("polyrate_free", None, [c_void_p]),
    ("polyrate_run", c_void_p, [c_void_p, c_void_p, c_size_t, c_size_t, c_bool]),
    ("rubato_new", c_void_p, [c_size_t, c_size_t, c_size_t]),
    ("rubato_run", c_void_p, [c_void_p, c_void_p, c_size_t]),
    ("outputs_get", Clip, [c_void_p, c_size_t]),
    ("outputs_free", None, [c_void_p]),
    ("peak_multiply_adds", c_double, []),
    ("peak_bytes", c_double, []),
]
for _name, _result, _arguments in SIGNATURES:
    getattr(LIBRARY, _name).restype, getattr(LIBRARY, _name).argtypes = _result, _arguments


def _pointers(arrays: list[Array]) -> Any:
    return (Clip * len(arrays))(*(Clip(array.ctypes.data_as(POINTER(c_float)), array.size) for array in arrays))


def _shown(outputs: int, count: int, shape: Callable[[list[Array]], Clips]) -> Callable[[], Clips]:
    def show() -> Clips:
        clips = (LIBRARY.outputs_get(outputs, index) for index in range(count))
        return shape([np.ctypeslib.as_array(clip.values, (clip.count,)).copy() for clip in clips])

    weakref.finalize(show, LIBRARY.outputs_free, outputs)
    return show


def has_simd(name: str) -> bool:
    engine = LIBRARY.polyrate_new(f"resample simd={name}".encode())
    if engine:
        LIBRARY.polyrate_free(engine)
    return bool(engine)


def polyrate(clips: Clips, op: str, settings: dict[str, object]) -> Call:
    engine = LIBRARY.polyrate_new(" ".join([op, *(f"{name}={value}" for name, value in settings.items())]).encode())
    pointers, channels, planar = _pointers(clips), len(clips[0]), clips[0].flags.c_contiguous

    def shape(outputs: list[Array]) -> Clips:
        return [y.reshape(channels, -1) if planar else y.reshape(-1, channels).T for y in outputs]

    def call() -> Callable[[], Clips]:
        return _shown(LIBRARY.polyrate_run(engine, pointers, len(clips), channels, planar), len(clips), shape)

    weakref.finalize(call, LIBRARY.polyrate_free, engine)
    return call


def rubato(clips: Clips, input_rate: int, rate: int, block: int) -> Call:
    resampler, channels = LIBRARY.rubato_new(input_rate, rate, block), len(clips[0])
    pointers = _pointers([channel for clip in clips for channel in clip])

    def shape(outputs: list[Array]) -> Clips:
        return [np.stack(outputs[at : at + channels]) for at in range(0, len(outputs), channels)]

    return lambda: _shown(LIBRARY.rubato_run(resampler, pointers, len(pointers)), len(pointers), shape)
