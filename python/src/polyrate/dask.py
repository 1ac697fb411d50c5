"""Resamples an array that is larger than one machine, in pieces, on workers or servers."""

import bisect
import functools
import itertools
import math
import operator
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any, Unpack

import numpy as np

from ._arrays import Array, along, axis_index, ceil_div
from ._client import Client
from ._errors import InputError
from ._parameters import Filtered, is_dithered, real_taps
from ._runners import InProcess, Runner
from ._servers import OnServers

try:
    import dask.array as da
    from dask import config
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph
    from dask.utils import parse_bytes
except ImportError as error:
    raise ImportError(
        "polyrate.dask needs Dask: install it with `pip install 'dask[array]'`"
    ) from error

__all__ = ["resample"]

# The samples that a piece gets on each side beyond the filter's reach. They cover rounding, and the
# two samples from which `pad=smooth` takes its slope.
_MARGIN = 2
# A chunk spans at least this many reaches, so that most of its piece is not context.
_MIN_REACHES_IN_CHUNK = 4


@dataclass(frozen=True)
class _Grid:
    """Where the outputs lie among the inputs."""

    inputs: int
    outputs: int
    up: int
    down: int
    reach: int
    allows_pieces: bool
    """False where an output depends on the whole signal."""

    def inputs_of(self, outputs: range) -> range:
        """The inputs that `outputs` depend on."""
        if not self.allows_pieces:
            return range(self.inputs)

        context = self.reach + _MARGIN
        first = outputs.start * self.down // self.up - context
        last = (outputs.stop - 1) * self.down // self.up + context
        # What lies past the end is padding, which may mirror samples from as far before it.
        mirror_of_last = 2 * (self.inputs - 1) - last
        first = min(first, mirror_of_last - 1)
        return range(max(0, first), min(last + 1, self.inputs))


@dataclass(frozen=True)
class _PieceResampler:
    """The function of every task of one call."""

    runner: Runner
    parameters: Mapping[str, Any]

    def __call__(self, task_number: int, placement: Mapping[str, int], *parts: Array) -> Array:
        """Resamples the piece that `parts` make up. `placement` says where it lies in the whole."""
        has_mask = any(isinstance(part, np.ma.MaskedArray) for part in parts)
        concatenate = np.ma.concatenate if has_mask else np.concatenate
        piece = parts[0] if len(parts) == 1 else concatenate(parts, self.parameters["axis"])

        # Round robin, with the other servers to fall back on.
        runner = self.runner.rotated(task_number)
        return runner.run("resample", piece, **{**self.parameters, **placement})


def _runner(servers: str | Client | Sequence[str | Client] | None) -> Runner:
    if servers is None and not os.environ.get("POLYRATE_URL"):
        return InProcess()

    is_single = servers is None or isinstance(servers, str | Client)
    listed: Any = [servers] if is_single else servers
    clients = [server if isinstance(server, Client) else Client(server) for server in listed]
    if not clients:
        raise InputError("`servers` is empty: name at least one, or leave it out")
    return OnServers.of(clients)


def _time_axis(array: da.Array, axis: int | None) -> int:
    if any(math.isnan(length) for length in array.shape):
        raise InputError(
            "the array's chunk sizes are unknown: call its `compute_chunk_sizes()` first"
        )
    if axis is None and array.ndim and array.shape[0] < array.shape[-1]:
        raise InputError(
            f"the time axis of shape {array.shape} is ambiguous, as axis 0 is shorter than the "
            "last: pass `axis=-1` if time is the last axis, or `axis=0` if it is the first"
        )
    return axis_index(axis or 0, array.ndim)


def _output_type(runner: Runner, array: da.Array, parameters: Mapping[str, Any]) -> np.dtype[Any]:
    """Resamples an empty signal, which also has every parameter checked."""
    empty = np.empty(0, array.dtype)
    asked = {**parameters, "axis": 0, "length": None}
    if parameters.get("hold") is not None and array.ndim > 1:
        # It is checked against the channels.
        channels = [size for axis, size in enumerate(array.shape) if axis != parameters["axis"]]
        empty = np.empty((0, *channels), array.dtype)
    return runner.run("resample", empty, **asked).dtype


def _plan(runner: Runner, inputs: int, parameters: Mapping[str, Any], *, in_pieces: bool) -> _Grid:
    # The plan is for floats, and dither changes nothing in it.
    asked = {**parameters, "dither": None}
    if asked.get("hold") is not None:
        # The plan is for one channel, and any that is held has the same reach.
        asked["hold"] = 1
    if in_pieces:
        # With an offset, whatever needs the whole signal is refused.
        asked["offset"] = 0
    taps = parameters.get("taps")
    if taps is not None:
        # Taps may be too many for a URL. Only their number matters, and is added to the reach here.
        asked["taps"] = [1]

    plan = runner.plan("resample", inputs, **asked)
    reach = plan["reach"]
    if taps is not None:
        reach += len(taps) // (2 * plan["up"]) + 1
    return _Grid(inputs, plan["output_samples"], plan["up"], plan["down"], reach, in_pieces)


def _grid(runner: Runner, array: da.Array, axis: int, parameters: Mapping[str, Any]) -> _Grid:
    """Plans for pieces, or else for the whole signal if that is one chunk."""
    try:
        return _plan(runner, array.shape[axis], parameters, in_pieces=True)
    except InputError as refusal:
        # A mistake that has nothing to do with pieces is raised here.
        grid = _plan(runner, array.shape[axis], parameters, in_pieces=False)
        if array.numblocks[axis] > 1:
            message = f"{refusal}. Or keep time in one chunk: `array.rechunk({{{axis}: -1}})`"
            status = None if isinstance(runner, InProcess) else HTTPStatus.BAD_REQUEST.value
            raise InputError(message, status) from None
        return grid


def _chunk_length(array: da.Array, axis: int, grid: _Grid, dtype: np.dtype[Any]) -> int:
    """The outputs in a chunk: those of one input chunk, unless that is too short or too large."""
    if not grid.allows_pieces:
        return max(grid.outputs, 1)

    inputs = int(max(*array.chunks[axis], _MIN_REACHES_IN_CHUNK * grid.reach))
    length = ceil_div(inputs * grid.up, grid.down)

    # A chunk may be as large as Dask's setting, or as the input's chunks.
    chunk_shape = [int(size) for size in array.chunksize]
    channels = math.prod(chunk_shape[:axis] + chunk_shape[axis + 1 :])
    configured_bytes = parse_bytes(config.get("array.chunk-size"))
    max_bytes = max(configured_bytes, math.prod(chunk_shape) * dtype.itemsize)
    parts = max(1, ceil_div(length * channels * dtype.itemsize, max_bytes))
    return ceil_div(length, parts)


def _overlaps(bounds: Sequence[int], wanted: range) -> Iterator[tuple[int, slice]]:
    """The chunks that hold `wanted`, and the part of each. Chunk i starts at `bounds[i]`."""
    first_chunk = bisect.bisect_right(bounds, wanted.start) - 1
    stop_chunk = bisect.bisect_left(bounds, wanted.stop)
    for chunk in range(first_chunk, stop_chunk):
        start = max(wanted.start, bounds[chunk])
        stop = min(wanted.stop, bounds[chunk + 1])
        yield chunk, slice(start - bounds[chunk], stop - bounds[chunk])


def _tasks(
    array: da.Array, grid: _Grid, spans: Sequence[range], resampler: _PieceResampler, token: str
) -> dict[Any, Any]:
    """Dask's graph: a task for each chunk of the output, whose outputs in time are `spans`."""
    axis = resampler.parameters["axis"]
    bounds = [0, *itertools.accumulate(array.chunks[axis])]
    channel_blocks = [range(count) for other, count in enumerate(array.numblocks) if other != axis]
    task_numbers = itertools.count()

    graph: dict[Any, Any] = {}
    for position, outputs in enumerate(spans):
        inputs = grid.inputs_of(outputs)
        placement = {}
        if grid.allows_pieces:
            placement = {"offset": inputs.start, "start": outputs.start, "count": len(outputs)}

        for block in itertools.product(*channel_blocks):
            before = block[:axis]
            after = block[axis:]
            index = (*before, position, *after)

            # Parts are cut in tasks of their own, so that only the context moves between workers,
            # and not the whole chunk that it lies in.
            part_keys = []
            for chunk, part in _overlaps(bounds, inputs):
                key = (f"polyrate-part-{token}", *index, chunk)
                source_key = (array.name, *before, chunk, *after)
                graph[key] = (operator.itemgetter(along(axis, part)), source_key)
                part_keys.append(key)

            task = functools.partial(resampler, next(task_numbers), placement)
            graph[(_layer_name(token), *index)] = (task, *part_keys)
    return graph


def _layer_name(token: str) -> str:
    return f"polyrate-resample-{token}"


def resample(
    array: Any,
    up: int | None = None,
    down: int | None = None,
    *,
    servers: str | Client | Sequence[str | Client] | None = None,
    **parameters: Unpack[Filtered],
) -> da.Array:
    """`polyrate.resample` of a Dask array, lazily. However it is chunked, it equals one call.

    The parameters are checked now, and no sample is read until the result is computed. Its
    chunks are regular in time, as Zarr wants them, and are those of `array` on the other axes.

    Args:
        array: A Dask array, or anything that `dask.array.asarray` takes, such as a Zarr array.
        up: The factor that raises the rate. Or pass `rate` and `input_rate`.
        down: The factor that lowers it.
        servers: URLs or clients. They take the chunks in rotation, and those of a server that is
            busy or lost go to the next. Default: `POLYRATE_URL`, and if that is not set, no
            server: each chunk is computed in the process that Dask runs its task in.
        parameters: Those of `Client.resample`, but for `offset`, `start`, `count`, `mono` and
            `columns`. With `hold` or `dither`, each chunk of the result has all channels.

    >>> resample(da.zeros((441_000, 8), chunks=(44100, 8)), 160, 441).compute().shape
    (160000, 8)
    """
    array = da.asarray(array)
    runner = _runner(servers)
    axis = _time_axis(array, parameters.get("axis"))
    given: dict[str, Any] = {**parameters, "up": up, "down": down, "axis": axis}
    if any(given.get(name) is not None for name in ("offset", "start", "count")):
        raise InputError(
            "`offset`, `start` and `count` are set for each chunk: slice the result instead"
        )
    if given.get("mono") or given.get("columns") is not None:
        raise InputError(
            "`mono` and `columns` work across chunks: take the array's `mean`, or index it, first"
        )
    if given.get("taps") is not None:
        given["taps"] = real_taps(given["taps"])

    if given.get("hold") is not None or is_dithered(given):
        # These count all channels, so every piece must have them all.
        array = array.rechunk({other: -1 for other in range(array.ndim) if other != axis})

    dtype = _output_type(runner, array, given)
    grid = _grid(runner, array, axis, given)

    step = _chunk_length(array, axis, grid, dtype)
    outputs = range(grid.outputs)
    spans = [outputs[start : start + step] for start in outputs[::step]]
    time_chunks = tuple(len(span) for span in spans) or (0,)
    chunks = (*array.chunks[:axis], time_chunks, *array.chunks[axis + 1 :])
    if grid.outputs == 0 or array.size == 0:
        shape = tuple(sum(sizes) for sizes in chunks)
        empty: da.Array = da.zeros(shape, dtype=dtype, chunks=chunks)
        return empty

    token = tokenize(array.name, given, step, repr(runner))
    name = _layer_name(token)
    tasks = _tasks(array, grid, spans, _PieceResampler(runner, given), token)
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=[array])
    return da.Array(graph, name, chunks, meta=np.empty((0,) * array.ndim, dtype))
