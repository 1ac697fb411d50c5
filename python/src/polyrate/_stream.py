"""A signal that arrives in blocks."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _native
from ._arrays import Array
from ._compute import library_type
from ._containers import like
from ._engines import engine_for
from ._errors import InputError
from ._keywords import array_request
from ._notes import warn_of
from ._parameters import Op
from ._samples import NUMERIC_KINDS, numbers


class Stream:
    """Runs an operation on blocks of any size, in constant memory.

    Together, the blocks that come out are what one call gives for the whole signal, to the accuracy
    of the filter. What needs the whole signal, such as `fourier`, is refused with the reason. One
    thread may use a stream at a time.

    Args:
        op: The operation.
        channels: How many channels each block has.
        input_dtype: The type of the samples that go in.
        threads: The most threads to use, as in `resample`.
        parameters: Those of the operation.

    >>> stream = Stream("resample", channels=2, input_rate=48000, rate=16000)
    >>> blocks = [stream.push(np.zeros((480, 2), "float32")) for _ in range(100)]
    >>> np.concatenate([*blocks, stream.finish()]).shape
    (16000, 2)
    """

    def __init__(
        self,
        op: Op,
        *,
        channels: int = 1,
        input_dtype: DTypeLike | None = None,
        threads: int | None = None,
        **parameters: Any,
    ) -> None:
        channels = operator.index(channels)
        if not 1 <= channels <= _native.MAX_STREAM_CHANNELS:
            raise InputError(f"`channels` is {channels}: use 1 to {_native.MAX_STREAM_CHANNELS}")
        dtype = np.dtype(np.float32 if input_dtype is None else input_dtype)
        if dtype.kind not in NUMERIC_KINDS:
            raise InputError(f"`input_dtype` is {dtype}: use a type of numbers, such as float32")
        if parameters.get("axis") not in (None, 0):
            raise InputError("a stream's time is axis 0: leave `axis` out, and push `block.T`")

        self._parameters = parameters
        self._dtype = library_type(dtype)
        self._channel_shapes = [(channels,), ()] if channels == 1 else [(channels,)]
        self._threads = threads
        self._latest_kind: Any = None
        request = array_request(op, parameters)
        self._stream = _native.Stream(engine_for(threads), request, self._dtype.name, channels)
        self._must_watch_clipping = self._stream.can_clip

    @property
    def delay(self) -> int:
        """The latency: an output comes out at most this many input samples after its instant."""
        return self._stream.delay

    @property
    def clipped(self) -> int:
        """The samples of an integer output that have been clipped so far."""
        return self._stream.clipped

    def push(self, block: ArrayLike) -> Any:
        """Takes the next samples, and returns the outputs that they complete, which may be none.

        `block` has the shape (samples, channels), or (samples,) for one channel.
        """
        y = self._stream.push_small(block)
        if y is None:
            y = self._push_any(block)
        else:
            self._latest_kind = None

        # A live stream may never finish, so it does not wait until then to say this.
        if self._must_watch_clipping and self._stream.clipped:
            self._must_watch_clipping = False
            warn_of(self._stream.notes())
        return y

    def finish(self) -> Any:
        """Ends the signal, and returns the remaining outputs in the form of the latest block."""
        y = self._stream.finish(engine_for(self._threads))
        warn_of(self._stream.notes())
        return like(self._latest_kind, y)

    def _push_any(self, block: ArrayLike) -> Any:
        y = self._stream.push(engine_for(self._threads), self._prepared(block))
        self._latest_kind = None if type(block) is np.ndarray else block
        return like(block, y)

    def _prepared(self, block: ArrayLike) -> Array:
        """`block` as the library takes it."""
        samples = block if type(block) is np.ndarray and block.dtype == self._dtype else None
        if samples is None:
            samples = numbers(block, self._parameters)
        if samples.ndim == 0 or samples.shape[1:] not in self._channel_shapes:
            (channels,) = self._channel_shapes[0]
            raise InputError(
                f"the block has shape {samples.shape}, but the stream has `channels={channels}`: "
                f"push shape (samples, {channels})"
            )

        if samples.dtype == self._dtype and samples.flags.carray:
            return samples

        # Floats may be rounded. Integers must not wrap round, nor lose their scale or a part.
        is_unscaled = samples.dtype.kind in "biu" and self._parameters.get("full_scale")
        rounds = self._dtype.kind in "fc"
        can_cast = np.can_cast(samples.dtype, self._dtype, "same_kind" if rounds else "safe")
        if not can_cast or (is_unscaled and library_type(samples.dtype) != self._dtype):
            raise TypeError(
                f"the block is {samples.dtype}, but the stream takes {self._dtype}: convert it, "
                f"or make the stream with `input_dtype={samples.dtype.name!r}`"
            )
        return np.require(samples, self._dtype, ["C_CONTIGUOUS", "ALIGNED"])
