"""Four functions of `scipy.signal`, computed by polyrate.

They have SciPy's signatures, axes, dtypes and errors. They run in this process, unless
`POLYRATE_URL` names a server, whose key is then in `POLYRATE_API_KEY`. Both are read at each call.
An argument that SciPy takes and this module does not raises `polyrate.UnsupportedError`. SciPy is
never imported.
"""

import functools
import math
import operator
import os
from collections.abc import Callable
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _recursive, _windows
from ._arrays import Array, along, axis_index, ceil_div, zeros_of_length
from ._errors import InputError, UnsupportedError
from ._runners import Runner, runner_at

__all__ = ["decimate", "resample", "resample_poly", "upfirdn"]

# The ways to extend a signal past its ends: SciPy's, and polyrate's own `predict`.
# `resample_poly` can also pad with a level.
_MODES = (
    "constant",
    "wrap",
    "edge",
    "smooth",
    "symmetric",
    "reflect",
    "antisymmetric",
    "antireflect",
    "line",
    "predict",
)
_LEVELS: dict[str, Callable[..., Any]] = {
    "mean": np.mean,
    "median": np.median,
    "minimum": np.min,
    "maximum": np.max,
}

# SciPy's default filter in `decimate`. Its cutoff is a fraction of the output's Nyquist frequency.
_IIR_ORDER = 8
_IIR_RIPPLE_DB = 0.05
_IIR_CUTOFF = 0.8

# Past this `up` or `down`, polyrate is asked whether it takes a filter before it is designed.
_LARGE_FACTOR = 10_000


_runner_at = functools.lru_cache(maxsize=8)(runner_at)


def _runner() -> Runner:
    return _runner_at(os.environ.get("POLYRATE_URL"), os.environ.get("POLYRATE_API_KEY"))


def _computed_type(*types: DTypeLike) -> np.dtype[Any]:
    """The type of a result from operands of these types: at least float32."""
    dtype = np.result_type(*types, np.float32)
    if dtype not in (np.float32, np.float64, np.complex64, np.complex128):
        raise UnsupportedError(
            f"dtype {dtype} is not supported: convert the data to float64 or complex128"
        )
    return dtype


def _inexact(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Booleans and integers count as float64."""
    return np.dtype(np.float64) if dtype.kind in "biu" else dtype


def _is_array(window: Any) -> bool:
    return hasattr(window, "ndim") and window.ndim > 0


def _run_fir(
    operation: Callable[..., Array], x: Array, taps: Any, cval: Any, dtype: np.dtype[Any]
) -> Array:
    """Runs an FIR operation, which takes only real taps and a real value to pad with.

    The operation is linear, so complex ones go in two parts.
    """
    if np.iscomplexobj(taps):
        real = _run_fir(operation, x, taps.real, cval, dtype)
        imaginary = _run_fir(operation, x, taps.imag, cval, dtype)
        return np.asarray(real + 1j * imaginary)

    if cval and (np.iscomplexobj(x) or np.iscomplexobj(cval)):
        if dtype.kind != "c":
            raise TypeError(f"cval={cval} is complex, but the signal and the filter are real")
        real = _run_fir(operation, x.real, taps, np.real(cval), dtype)
        imaginary = _run_fir(operation, x.imag, taps, np.imag(cval), dtype)
        return np.asarray(real + 1j * imaginary)

    pad_value = float(cval) if cval else None
    precision = np.finfo(dtype).dtype
    return operation(x, taps=taps, pad_value=pad_value, dtype=precision)


def _lowest_terms(up: int, down: int) -> tuple[int, int]:
    for name, factor in (("up", up), ("down", down)):
        if factor != int(factor):
            raise InputError(f"{name} must be an integer, not {factor!r}")
    if up < 1 or down < 1:
        raise InputError(f"up and down must be >= 1, not {up} and {down}")

    common = math.gcd(int(up), int(down))
    return int(up) // common, int(down) // common


def _design_low_pass(window: _windows.Window, up: int, down: int) -> Array:
    period = max(up, down)
    if period > _LARGE_FACTOR:
        # A filter that is too long is refused before its memory is taken here.
        _runner().plan("resample", 1, up=up, down=down, quality="scipy")
    return _windows.low_pass(window, period)


def resample_poly(
    x: ArrayLike,
    up: int,
    down: int,
    axis: int = 0,
    window: Any = ("kaiser", 5.0),
    padtype: str = "constant",
    cval: complex | None = None,
) -> Array:
    """Changes the rate of `x` by `up / down`, as `scipy.signal.resample_poly` does.

    `window` is the window of the low-pass filter, or as a list or an array the filter itself.
    `padtype` says what lies beyond the ends, and `cval` is the value of `padtype="constant"`.

    >>> resample_poly(np.ones((44100, 2)), 160, 441).shape
    (16000, 2)
    """
    x = np.asarray(x)
    up, down = _lowest_terms(up, down)
    if cval is not None and padtype != "constant":
        raise InputError(f"cval has no effect when padtype is {padtype!r}: leave it out")
    if up == down:
        return x.copy("K")

    axis = axis_index(axis, x.ndim)
    padtypes = (*_LEVELS, *_MODES)
    if padtype not in padtypes:
        raise InputError(f"padtype must be one of: {', '.join(padtypes)}, not {padtype!r}")

    # polyrate gets either the taps, or the window to design them with.
    taps = None
    named_window = None
    if isinstance(window, list) or _is_array(window):
        taps = np.asarray(window)
        if taps.ndim > 1:
            raise InputError(f"window must be 1-D, not of shape {taps.shape}")
        # SciPy first subtracts the level, and that of integers may be a float.
        signal_type = _inexact(x.dtype) if padtype in ("mean", "median") else x.dtype
        dtype = _computed_type(taps.dtype, signal_type)
    else:
        parsed = _windows.parse(window, periodic=False)
        dtype = _computed_type(_inexact(x.dtype))
        named_window = parsed.library_parameter()
        if named_window is None:
            taps = _design_low_pass(parsed, up, down)

    if x.size == 0:
        return zeros_of_length(x, axis, ceil_div(x.shape[axis] * up, down), dtype)

    operation = functools.partial(
        _runner().run, "resample", up=up, down=down, axis=axis, window=named_window
    )
    if padtype in _LEVELS and dtype.kind == "c":
        # NumPy orders complex numbers as wholes, where polyrate takes each part by itself.
        x = x.astype(dtype, copy=False)
        level = _LEVELS[padtype](x, axis=axis, keepdims=True)
        return np.asarray(_run_fir(operation, x - level, taps, None, dtype) + level)
    return _run_fir(functools.partial(operation, pad=padtype), x, taps, cval, dtype)


def upfirdn(
    h: ArrayLike,
    x: ArrayLike,
    up: int = 1,
    down: int = 1,
    axis: int = -1,
    mode: str = "constant",
    cval: complex = 0,
) -> Array:
    """Upsamples `x`, applies the FIR filter `h` and downsamples, as `scipy.signal.upfirdn` does.

    `mode` says what lies beyond the ends, and `cval` is the value of `mode="constant"`.

    >>> upfirdn([1, 1], [1, 2], up=2)
    array([1., 1., 2., 2.])
    """
    h = np.asarray(h)
    x = np.asarray(x)
    up = int(up)
    down = int(down)
    mode = mode.lower()
    if h.ndim != 1 or h.size == 0:
        raise InputError(f"h must be 1-D with non-zero length, not of shape {h.shape}")
    if up < 1 or down < 1:
        raise InputError(f"Both up and down must be >= 1, not {up} and {down}")
    if mode not in _MODES:
        raise InputError(f"Unknown mode: {mode}. Use one of {', '.join(_MODES)}")

    axis = axis_index(axis, x.ndim)
    dtype = _computed_type(h.dtype, x.dtype)
    if x.size == 0:
        filtered_length = (x.shape[axis] - 1) * up + len(h)
        return zeros_of_length(x, axis, max(0, ceil_div(filtered_length, down)), dtype)

    operation = functools.partial(_runner().run, "upfirdn", up=up, down=down, axis=axis, pad=mode)
    return _run_fir(operation, x, h, cval if mode == "constant" else 0, dtype)


def decimate(
    x: ArrayLike,
    q: int,
    n: int | None = None,
    ftype: Any = "iir",
    axis: int = -1,
    zero_phase: bool = True,
) -> Array:
    """Low-pass filters `x` and keeps every `q`-th sample, as `scipy.signal.decimate` does.

    `ftype` is "iir" or "fir", of order `n`, or a `dlti` system, which has an order of its own.

    >>> decimate(np.ones((2, 1000)), 4).shape
    (2, 250)
    """
    x = np.asarray(x)
    q = operator.index(q)
    n = None if n is None else operator.index(n)
    if q < 1 or (n is not None and n < 0):
        raise InputError(f"q must be >= 1 and n must be >= 0, not {q} and {n}")

    axis = axis_index(axis, x.ndim)
    dtype = _computed_type(np.float64 if x.dtype.type is np.float16 else _inexact(x.dtype))
    if _is_discrete_system(ftype):
        return _decimate_by_system(x, q, ftype, axis, zero_phase, dtype)
    if not isinstance(ftype, str) or ftype not in ("iir", "fir"):
        raise InputError(f"invalid ftype {ftype!r}: use 'iir', 'fir' or a dlti system")

    if ftype == "fir":
        if q == 1:
            raise InputError("Invalid cutoff frequency: ftype='fir' needs q >= 2")
        if n in (0, 1):
            # Any window leaves one tap, or two equal ones.
            taps = np.full(n + 1, 1 / (n + 1), dtype)
            return _decimate_by_taps(x, q, taps, axis, zero_phase)
    else:
        n = _IIR_ORDER if n is None else n
        # polyrate has no order 0, and does not filter at a factor of 1.
        if q == 1 or n == 0:
            low_pass = _recursive.chebyshev(n, _IIR_RIPPLE_DB, _IIR_CUTOFF / q)
            return _decimate_recursively(x, q, low_pass, axis, zero_phase, dtype)
        if zero_phase:
            _checked_padlen(x, axis, n)

    if x.size == 0:
        return zeros_of_length(x, axis, ceil_div(x.shape[axis], q), dtype)
    return _runner().run(
        "decimate",
        x,
        factor=q,
        filter=ftype,
        order=n,
        zero_phase=bool(zero_phase),
        axis=axis,
        dtype=dtype,
    )


def _is_discrete_system(ftype: Any) -> bool:
    """Tells a `scipy.signal.dlti` without importing SciPy."""
    return getattr(ftype, "dt", None) is not None and hasattr(ftype, "to_zpk")


def _checked_padlen(x: Array, axis: int, order: int) -> int:
    """The samples by which a zero-phase recursive filter extends each end. `x` must have more."""
    padlen = 3 * (order + 1)
    if x.shape[axis] <= padlen:
        raise InputError(
            f"The length of the input vector x must be greater than padlen, which is {padlen}."
        )
    return padlen


def _decimate_by_system(
    x: Array, q: int, system: Any, axis: int, zero_phase: bool, dtype: np.dtype[Any]
) -> Array:
    # The denominator comes first: to find the roots of a long FIR filter is slow and loses digits.
    is_fir = np.size(getattr(system, "den", ())) == 1 or len(system.poles) == 0
    if is_fir:
        transfer = system.to_tf()
        return _decimate_by_taps(x, q, transfer.num / transfer.den, axis, zero_phase)

    roots = system.to_zpk()
    if np.iscomplex(roots.poles).any() or np.iscomplex(roots.gain):
        dtype = _computed_type(dtype, np.float64)
    recursive = _recursive.RecursiveFilter(roots.zeros, roots.poles, roots.gain)
    return _decimate_recursively(x, q, recursive, axis, zero_phase, dtype)


def _decimate_by_taps(x: Array, q: int, taps: Array, axis: int, zero_phase: bool) -> Array:
    if zero_phase:
        return resample_poly(x, 1, q, axis, window=taps)
    length = ceil_div(x.shape[axis], q)
    return upfirdn(taps, x, 1, q, axis)[along(axis, slice(length))]


def _filter_both_ways(x: Array, taps: Array, axis: int, padlen: int) -> Array:
    """As `scipy.signal.filtfilt`, for a filter given by its impulse response."""
    widths = [(0, 0)] * x.ndim
    widths[axis] = (padlen, padlen)
    y = np.pad(x, widths, "reflect", reflect_type="odd")

    without_tail = along(axis, slice(y.shape[axis]))
    for _ in ("forward", "backward"):
        # To start in the steady state is to have been given the first sample for ever.
        filtered = upfirdn(taps, y, axis=axis, mode="edge")[without_tail]
        y = np.flip(filtered, axis)
    return y[along(axis, slice(padlen, -padlen))]


def _decimate_recursively(
    x: Array,
    q: int,
    recursive: _recursive.RecursiveFilter,
    axis: int,
    zero_phase: bool,
    dtype: np.dtype[Any],
) -> Array:
    taps = recursive.impulse_response()
    if zero_phase:
        padlen = _checked_padlen(x, axis, recursive.order)
        filtered = _filter_both_ways(x.astype(dtype, copy=False), taps, axis, padlen)
        y = filtered[along(axis, slice(None, None, q))]
    else:
        # Later taps reach no output.
        y = _decimate_by_taps(x, q, taps[: x.shape[axis] + 1], axis, zero_phase=False)
    y = y.astype(np.result_type(dtype, np.complex64) if np.iscomplexobj(y) else dtype)

    # As in polyrate's recursive filters, a sample that is not finite spoils its whole channel.
    is_spoilt = ~np.isfinite(x).all(axis, keepdims=True)
    np.copyto(y, np.nan, where=is_spoilt)
    return y


@overload
def resample(
    x: ArrayLike, num: int, t: None = None, axis: int = 0, window: Any = None, domain: str = "time"
) -> Array: ...
@overload
def resample(
    x: ArrayLike, num: int, t: ArrayLike, axis: int = 0, window: Any = None, domain: str = "time"
) -> tuple[Array, Array]: ...


def resample(
    x: ArrayLike, num: int, t: Any = None, axis: int = 0, window: Any = None, domain: str = "time"
) -> Any:
    """Resamples a periodic `x` to `num` samples by its DFT, as `scipy.signal.resample` does.

    With the sample times `t`, the new times are returned too. `window` weights the spectrum, and
    `domain="freq"` says that `x` is one: these two are applied here with NumPy's FFT.

    >>> resample([3.0, 1.0], 4).round(6)
    array([3., 2., 1., 2.])
    """
    if domain not in ("time", "freq"):
        raise InputError(f"Parameter {domain=} not in ('time', 'freq')!")
    x = np.asarray(x)
    num = operator.index(num)
    axis = 0 if x.ndim == 1 else axis_index(axis, x.ndim)
    samples = x.shape[axis]
    dtype = _computed_type(_inexact(x.dtype))
    if num < 1 or samples < 1:
        raise InputError(
            f"invalid number of data points: cannot resample {samples} to {num}, "
            "as both must be >= 1"
        )

    weights = None if window is None else _spectral_weights(window, samples)
    if domain == "freq" or (weights is not None and dtype.kind == "c"):
        dtype = _computed_type(dtype, np.complex64, dtype if weights is None else weights.dtype)
        x = x.astype(dtype, copy=False)
        spectrum = x if domain == "freq" else np.fft.fft(x, axis=axis)
        if weights is not None:
            spectrum = _weighted(spectrum, weights, axis)
        x = np.fft.ifft(spectrum, axis=axis)
    elif weights is not None:
        x = _weight_real_signal(x.astype(dtype, copy=False), weights, axis)

    if x.size == 0:
        y = zeros_of_length(x, axis, num, dtype)
    else:
        y = _runner().run("fourier", x, length=num, axis=axis, dtype=dtype)

    if t is None:
        return y
    new_step = (t[1] - t[0]) * (samples / num)
    return y, t[0] + new_step * np.arange(num)


def _spectral_weights(window: Any, samples: int) -> Array:
    """A weight for each bin, in the order of the FFT."""
    if callable(window):
        return np.broadcast_to(window(np.fft.fftfreq(samples)), samples)
    if _is_array(window):
        if window.shape != (samples,):
            raise InputError(
                f"{window.shape=} != ({samples},): "
                "the window needs one value for each frequency bin"
            )
        return np.asarray(window)
    return np.fft.fftshift(_windows.parse(window, periodic=True).values(samples))


def _weighted(spectrum: Array, weights: Array, axis: int) -> Array:
    shape = [1] * spectrum.ndim
    shape[axis] = len(weights)
    return np.asarray(spectrum * weights.reshape(shape))


def _weight_real_signal(x: Array, weights: Array, axis: int) -> Array:
    """A real signal stays real under the part of the weights that is even in frequency."""
    if np.iscomplex(weights).any():
        raise UnsupportedError("a complex window needs a complex signal: pass `x + 0j`")

    samples = x.shape[axis]
    at_negative_frequency = np.roll(weights.real[::-1], 1)
    even = (weights.real + at_negative_frequency) / 2
    spectrum = _weighted(np.fft.rfft(x, axis=axis), even[: samples // 2 + 1], axis)
    return np.fft.irfft(spectrum, samples, axis)
