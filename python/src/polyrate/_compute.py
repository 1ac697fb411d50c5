"""Runs an operation on a NumPy array of any type, order and stride.

The library reads dense arrays where they lie, whatever the order of their axes. Any other array,
such as a slice with a step, reaches it through a buffer of bounded size where the operation allows.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array, along
from ._engines import engine_for
from ._keywords import array_request
from ._notes import warn_of
from ._parameters import is_dithered

# An array of up to this size is simply copied, and so is each group of a larger one's channels.
BUFFER_BYTES = 16 << 20
# A block of time is smaller, so that it is still in the processor's cache when it is filtered.
BLOCK_BYTES = 2 << 20
# Interleaved channels are gathered at least a cache line of float32 at a time.
MIN_INTERLEAVED_CHANNELS = 16

_LIBRARY_TYPES = frozenset(
    np.dtype(code)
    for code in ("f4", "f8", "c8", "c16", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8")
)


def library_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type in which the library reads samples of `dtype`, as it does those of an NPY file."""
    if dtype.kind == "b":
        return np.dtype(np.uint8)
    if dtype.kind == "f":
        return np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize <= 8 else np.complex128)
    return dtype.newbyteorder("=")


def is_dense(x: Array) -> bool:
    """Whether the library can borrow `x` as it is."""
    flags = x.flags
    return flags.forc and flags.aligned and x.dtype in _LIBRARY_TYPES


def dense(x: Array) -> Array:
    """`x` if it is dense, and else a dense copy in the nearer of C's and Fortran's order."""
    if is_dense(x):
        return x
    dtype = library_type(x.dtype)
    _native.check_memory(x.size * dtype.itemsize)
    is_fortran = x.ndim > 1 and abs(x.strides[0]) < abs(x.strides[-1])
    return x.astype(dtype, "F" if is_fortran else "C")


def warned(computed: tuple[Array, list[str]]) -> Array:
    """The array that the library has computed. Its notes are given as warnings."""
    y, notes = computed
    if notes:
        warn_of(notes)
    return y


def run(op: str, x: Array, parameters: Mapping[str, Any], threads: int | None) -> Array:
    """Runs `op` on an array of numbers."""
    if is_dense(x):
        return warned(engine_for(threads).run(array_request(op, parameters), x))
    return _run_scattered(Call(op, parameters, threads), x)


@dataclass(frozen=True)
class Call:
    """An operation and its keywords."""

    op: str
    parameters: Mapping[str, Any]
    threads: int | None = None
    times: Array | None = None
    """Those of the samples in seconds, if they are uneven."""
    first_channel: int = 0
    """The number from which dither counts channels, where a signal runs in parts."""

    def from_channel(self, first_channel: int) -> "Call":
        """The call for the part of a signal that begins with this channel."""
        return replace(self, first_channel=first_channel) if is_dithered(self.parameters) else self

    def at_times(self, seconds: Array) -> "Call":
        """The call for samples that were taken at these uneven times."""
        return replace(self, times=np.require(seconds, np.float64, ["C", "A"]))

    def changed(self, **parameters: Any) -> "Call":
        """The call with other values of some parameters."""
        return replace(self, parameters={**self.parameters, **parameters})

    def plan(self, shape: tuple[int, ...], dtype: np.dtype[Any] | None = None) -> _native.Plan:
        """What it would do to an array of `shape`. Any real `dtype` gives the same times."""
        name = "float64" if dtype is None else library_type(dtype).name
        return array_request(self.op, self.parameters).plan(name, shape)

    def run(self, x: Array) -> Array:
        if self.times is None and not self.first_channel:
            return run(self.op, x, self.parameters, self.threads)

        engine = engine_for(self.threads)
        request = array_request(self.op, self.parameters)
        if self.first_channel:
            request = request.with_first_channel(self.first_channel)
        if self.times is None:
            return warned(engine.run(request, dense(x)))
        return warned(_native.run_uneven(engine, request, dense(x), self.times))


def _run_scattered(call: Call, x: Array) -> Array:
    """Runs `call` on an array that is not dense in C's or Fortran's order."""
    if x.nbytes <= BUFFER_BYTES:
        return call.run(dense(x))
    plan = call.plan(x.shape, x.dtype)
    if plan.mixes_channels and x.ndim > 2:
        return call.run(dense(x))

    # With its axes in the order of memory, the array may be dense after all.
    slowest_first = sorted(range(x.ndim), key=lambda axis: -abs(x.strides[axis]))
    call = call.changed(axis=slowest_first.index(plan.axis))
    y = _run_in_memory_order(call, x.transpose(slowest_first))
    return y.transpose(np.argsort(slowest_first)) if y.ndim > 1 else y


def _run_in_memory_order(call: Call, x: Array) -> Array:
    if is_dense(x):
        return call.run(x)
    plan = call.plan(x.shape, x.dtype)
    if plan.streams:
        return _run_by_blocks_of_time(call, plan, x)

    # Errors and notes count channels and samples, which they could not do group by group.
    counts_channels = any(call.parameters.get(name) is not None for name in ("nan", "hold"))
    may_count = np.dtype(plan.dtype).kind in "iu" or counts_channels
    channel_axes = [axis for axis in range(x.ndim) if axis != plan.axis and x.shape[axis] > 1]
    if channel_axes and not plan.mixes_channels and not may_count:
        return _run_by_groups_of_channels(call, plan, x, channel_axes[0])
    return call.run(dense(x))


def _empty_output(plan: _native.Plan) -> Array:
    _native.check_memory(math.prod(plan.shape) * np.dtype(plan.dtype).itemsize)
    return np.empty(plan.shape, plan.dtype)


def _run_by_blocks_of_time(call: Call, plan: _native.Plan, x: Array) -> Array:
    """For an array whose slowest axis is time, but for axes of length 1."""
    dtype = library_type(x.dtype)
    samples = x.shape[plan.axis]
    channels = x.size // samples
    engine = engine_for(call.threads)
    request = array_request(call.op, call.changed(axis=None).parameters)
    stream = _native.Stream(engine, request, dtype.name, channels)

    y = _empty_output(plan)
    unwritten = y.reshape(-1)
    # A block is small on its way in, and on its way out.
    step = max(1, BLOCK_BYTES * samples // max(x.nbytes, y.nbytes))
    for start in range(0, samples, step):
        block = x[along(plan.axis, slice(start, start + step))].astype(dtype, "C")
        outputs = stream.push(engine, block.reshape(-1, channels)).reshape(-1)
        unwritten[: outputs.size] = outputs
        unwritten = unwritten[outputs.size :]

    unwritten[:] = stream.finish(engine).reshape(-1)
    warn_of(stream.notes())
    return y


def _run_by_groups_of_channels(call: Call, plan: _native.Plan, x: Array, axis: int) -> Array:
    """Takes a few indices of `axis` at a time."""
    length = x.shape[axis]
    step = max(1, BUFFER_BYTES * length // x.nbytes)
    is_interleaved = axis > plan.axis
    if is_interleaved:
        step = max(step, MIN_INTERLEAVED_CHANNELS)
    if step >= length:
        return call.run(dense(x))

    y = _empty_output(plan)
    for start in range(0, length, step):
        group = along(axis, slice(start, start + step))
        y[group] = call.run(x[group])
    return y
