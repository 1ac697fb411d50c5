"""The parameters of each operation, and their form as text. The Rust library checks them."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, TypedDict
from urllib.parse import urlencode

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._errors import InputError

Op = Literal["resample", "upfirdn", "interp", "decimate", "upsample", "downsample", "fourier"]
Rate = float | Fraction | Decimal | str


class Common(TypedDict, total=False):
    """The keywords of every operation."""

    axis: int | None
    columns: str | int | Sequence[str | int] | None
    hold: str | int | Sequence[str | int] | None
    mono: bool | None
    gain: float | None
    full_scale: bool | None
    dtype: DTypeLike | None
    dither: str | None
    input_rate: Rate | None
    nan: str | None
    backend: str | None


class Padded(Common, total=False):
    """The keywords of an operation that reads past the ends of the signal."""

    pad: str | None
    pad_value: float | None


class Filtered(Padded, total=False):
    """The keywords of `resample` for a whole signal."""

    rate: Rate | None
    quality: str | None
    passband: float | None
    attenuation: float | None
    phase_response: str | None
    window: str | tuple[str, float] | None
    half_len: int | None
    taps: ArrayLike | None
    length: int | None


class Resample(Filtered, total=False):
    """The keywords of `resample`, with those that place a piece within a longer signal."""

    offset: int | None
    start: int | None
    count: int | None
    uneven: str | None
    max_gap: float | None
    gaps: str | None


class Interp(Common, total=False):
    """The keywords of `interp`."""

    half_len: int | None
    cutoff: float | None


class Phased(Common, total=False):
    """The keywords of an operation that keeps or fills every n-th sample."""

    phase: int | Literal["last"] | None


class Decimate(Phased, Padded, total=False):
    """The keywords of `decimate`."""

    filter: str | None
    order: int | None
    zero_phase: bool | None


class Fourier(Common, total=False):
    """The keywords of `fourier`."""

    length: int | None


def is_dithered(parameters: Mapping[str, Any]) -> bool:
    """Whether they ask for noise, which depends on the number of each channel."""
    return str(parameters.get("dither")).lower() != "none"


def real_taps(taps: ArrayLike) -> np.ndarray[Any, np.dtype[np.float64]]:
    """Taps as the server takes them."""
    array = np.asarray(taps)
    if array.dtype.kind not in "biuf" or array.ndim != 1:
        raise InputError(
            f"`taps` is {array.dtype} of shape {array.shape}: pass one row of real numbers"
        )
    return array.astype(np.float64)


def _dtype_name(name: str, value: Any) -> str:
    """The name of a type. Some names, such as `int24`, are polyrate's and not NumPy's."""
    try:
        dtype = np.dtype(value)
    except (TypeError, ValueError, SyntaxError):
        return str(value)
    # The name does not tell the byte order, and samples would be misread without it.
    return str(dtype.str if name == "input_dtype" and not dtype.isnative else dtype.name)


def text_of(name: str, value: Any) -> str:
    """A parameter's value as the library and the server read it."""
    if name in ("dtype", "input_dtype"):
        return _dtype_name(name, value)
    if isinstance(value, str):
        return value
    if name == "taps":
        return ",".join(repr(tap) for tap in real_taps(value).tolist())
    is_channel_array = name in ("columns", "hold") and np.ndim(value) == 1
    if is_channel_array or isinstance(value, tuple | list | range):
        # A window has its argument after a colon, as in `kaiser:5`.
        separator = ":" if name == "window" else ","
        return separator.join(str(item) for item in value)
    return str(value)


def query(parameters: Mapping[str, Any]) -> str:
    """The query string of the parameters that are not None."""
    texts = {name: text_of(name, value) for name, value in parameters.items() if value is not None}
    return urlencode(texts, safe=",")
