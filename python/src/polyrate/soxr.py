"""python-soxr's `resample` and `ResampleStream`, computed by polyrate in this process.

They have its arguments, lengths, types and zero padding. Change `import soxr` to
`from polyrate import soxr`. Each quality gets a filter that is at least as good as soxr's.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _compute
from ._arrays import Array
from ._errors import InputError, UnsupportedError
from ._stream import Stream

__all__ = ["HQ", "LQ", "MQ", "QQ", "VHQ", "ResampleStream", "resample"]

# The numbers are those of libsoxr's header.
QQ = 0
LQ = 1
MQ = 2
HQ = 4
VHQ = 6

_QUALITIES = {"qq": QQ, "lq": LQ, "mq": MQ, "hq": HQ, "vhq": VHQ}
# LQ and MQ promise 16 bits, which is more than `fast` has.
_FILTERS = {QQ: "fast", LQ: "high", MQ: "high", HQ: "high", VHQ: "best"}
_DTYPES = tuple(np.dtype(name) for name in ("float32", "float64", "int16", "int32"))
_MAX_CHANNELS = 65536
_VARIABLE_RATE = "polyrate has no variable-rate mode: make a stream for each ratio, or use soxr"


def _parameters(
    in_rate: float, out_rate: float, dtype: np.dtype[Any], quality: int | str
) -> dict[str, Any]:
    """The keywords with which `polyrate.resample` does as soxr does."""
    if dtype not in _DTYPES:
        raise TypeError(f"Data type must be one of [float32, float64, int16, int32], not {dtype}")
    if not (in_rate > 0 and out_rate > 0):
        raise InputError(f"Sample rate should be over 0, not {in_rate} and {out_rate}")

    number: Any = quality
    if isinstance(quality, str):
        number = _QUALITIES.get(quality.lower().removeprefix("soxr_"))
    if number not in _QUALITIES.values():
        raise InputError(f"Quality must be one of [QQ, LQ, MQ, HQ, VHQ], not {quality!r}")

    return {
        "input_rate": float(in_rate),
        "rate": float(out_rate),
        "quality": _FILTERS[number],
        "pad": "constant",
        "dtype": dtype,
        "axis": 0,
    }


def _check_channels(channels: int) -> None:
    if not 1 <= channels <= _MAX_CHANNELS:
        raise InputError(
            f"Channel num({channels}) out of limit. Should be in [1, {_MAX_CHANNELS}]: "
            "the shape must be (samples, channels)"
        )


def _check_rank(x: Array) -> None:
    if x.ndim not in (1, 2):
        raise InputError(f"Input must be 1-D or 2-D array, not of shape {x.shape}")


def _output_length(samples: int, parameters: dict[str, Any]) -> int:
    """soxr rounds to the nearest, in floating point, where polyrate rounds up."""
    return int(samples / (parameters["input_rate"] / parameters["rate"]) + 0.5)


def resample(x: ArrayLike, in_rate: float, out_rate: float, quality: int | str = "HQ") -> Array:
    """Changes the rate of `x`, which has the shape (samples,) or (samples, channels).

    The result has the type of `x`: float32, float64, int16 or int32. What is not an array becomes
    float32. `quality` is one of QQ, LQ, MQ, HQ and VHQ.

    >>> resample(np.zeros((4411, 2), "int16"), 44100, 16000).shape
    (1600, 2)
    """
    x = np.asarray(x, None if isinstance(x, np.ndarray) else np.float32)
    parameters = _parameters(in_rate, out_rate, x.dtype, quality)
    _check_rank(x)
    if x.ndim == 2:
        _check_channels(x.shape[1])

    # To cut the result costs nothing, unless it leaves gaps between channels in Fortran's order.
    length = _output_length(len(x), parameters)
    if length and x.ndim == 2 and abs(x.strides[0]) < abs(x.strides[1]):
        parameters["length"] = length
    return _compute.run("resample", x, parameters, None)[:length]


class _EndedError(InputError, RuntimeError):
    """A chunk came after the last. soxr raises a RuntimeError for that."""


class ResampleStream:
    """Changes the rate of a signal that arrives in chunks.

    The arguments are those of `resample`, and the `dtype` of every chunk. `vr=True` is refused.

    >>> stream = ResampleStream(48000, 16000, 1)
    >>> first = stream.resample_chunk(np.zeros(4800, "float32"))
    >>> len(first) + len(stream.resample_chunk(np.zeros(4800, "float32"), last=True))
    3200
    """

    def __init__(
        self,
        in_rate: float,
        out_rate: float,
        num_channels: int,
        dtype: DTypeLike = "float32",
        quality: int | str = "HQ",
        vr: bool = False,
    ) -> None:
        _check_channels(num_channels)
        if vr:
            raise UnsupportedError(_VARIABLE_RATE)
        self._dtype = np.dtype(dtype)
        self._channels = num_channels
        self._parameters = _parameters(in_rate, out_rate, self._dtype, quality)
        self.clear()

    def clear(self) -> None:
        """Starts a new signal, with the same settings."""
        self._stream = Stream(
            "resample", channels=self._channels, input_dtype=self._dtype, **self._parameters
        )
        self._inputs = 0
        self._outputs = 0
        self._has_ended = False

    def resample_chunk(self, x: Array, last: bool = False) -> Array:
        """Takes the next samples, and returns the outputs so far. The `last` chunk flushes."""
        if not isinstance(x, np.ndarray) or x.dtype != self._dtype:
            raise TypeError(
                "Input should be a `np.ndarray` with matching dtype for "
                f"ResampleStream({self._dtype})."
            )
        _check_rank(x)
        if self._has_ended:
            raise _EndedError("Input after last input: call `clear()` to start a new signal")

        y: Array = self._stream.push(np.asarray(x))
        self._inputs += len(x)
        if last:
            self._has_ended = True
            missing = _output_length(self._inputs, self._parameters) - self._outputs
            y = np.concatenate([y, self._stream.finish()])[:missing]
        self._outputs += len(y)
        return y

    def num_clips(self) -> int:
        """The integer samples that have been clipped."""
        return self._stream.clipped

    def delay(self) -> float:
        """The outputs that are pending: those of the input so far that have not come out."""
        if self._has_ended:
            return 0.0
        ratio: float = self._parameters["rate"] / self._parameters["input_rate"]
        return self._inputs * ratio - self._outputs

    def set_io_ratio(self, in_rate: float, out_rate: float, slew_len: int = 0) -> None:
        """soxr's experimental variable rate, which is refused."""
        raise UnsupportedError(_VARIABLE_RATE)
