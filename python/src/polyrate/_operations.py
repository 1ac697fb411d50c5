"""The operations, in this process.

Each returns `Any` to a type checker, since its result is of the signal's kind. To name those kinds
would make pandas, xarray and PyTorch dependencies.
"""

from typing import Any, Unpack

from numpy.typing import ArrayLike

from ._compute import Call
from ._containers import run
from ._keywords import lists_keywords
from ._parameters import Decimate, Fourier, Interp, Padded, Phased, Resample
from ._times import run_at_times


@lists_keywords("resample")
def resample(
    x: ArrayLike,
    up: int | None = None,
    down: int | None = None,
    *,
    times: ArrayLike | None = None,
    threads: int | None = None,
    **parameters: Unpack[Resample],
) -> Any:
    """Changes the rate by `up / down`, or from `input_rate` to `rate`, through a low-pass filter.

    Time is axis 0 unless `axis` says otherwise. A pandas or xarray object, a masked array and a
    tensor come back as their own kind, and a time index gives the input's rate.

    `times` has the time of each sample, in seconds or as dates. They may be uneven, as an index may
    be. Output `n` then lies at `times[0] + n / rate`, up to the last time.

    >>> resample(np.zeros((44100, 2), "float32"), input_rate=44100, rate=16000).shape
    (16000, 2)
    >>> resample([0.0, 3.0, 4.0, 8.0], times=[0, 0.3, 0.4, 0.8], rate=5, uneven="linear").shape
    (5,)
    """
    keywords = {"up": up, "down": down, **parameters}
    if times is not None:
        return run_at_times(Call("resample", keywords, threads), x, times)
    return run("resample", x, keywords, threads)


@lists_keywords("upfirdn")
def upfirdn(
    x: ArrayLike,
    taps: ArrayLike,
    up: int = 1,
    down: int = 1,
    *,
    threads: int | None = None,
    **parameters: Unpack[Padded],
) -> Any:
    """Upsamples, applies the real FIR filter `taps`, and downsamples.

    >>> upfirdn([2.0, 4.0], [0.5, 1, 0.5], up=2)
    array([1., 2., 3., 4., 2.])
    """
    return run("upfirdn", x, {"taps": taps, "up": up, "down": down, **parameters}, threads)


@lists_keywords("interp")
def interp(
    x: ArrayLike, factor: int, *, threads: int | None = None, **parameters: Unpack[Interp]
) -> Any:
    """Raises the rate by a whole factor, and keeps the input samples exactly.

    >>> interp(np.arange(20.0), 3)[:9:3]
    array([0., 1., 2.])
    """
    return run("interp", x, {"factor": factor, **parameters}, threads)


@lists_keywords("decimate")
def decimate(
    x: ArrayLike, factor: int, *, threads: int | None = None, **parameters: Unpack[Decimate]
) -> Any:
    """Low-pass filters, and lowers the rate by a whole factor.

    >>> decimate(np.ones((30000, 8)), 12).shape
    (2500, 8)
    """
    return run("decimate", x, {"factor": factor, **parameters}, threads)


@lists_keywords("upsample")
def upsample(
    x: ArrayLike, factor: int, *, threads: int | None = None, **parameters: Unpack[Phased]
) -> Any:
    """Puts `factor - 1` zeros after each sample.

    >>> upsample([1.0, 2.0], 2)
    array([1., 0., 2., 0.])
    """
    return run("upsample", x, {"factor": factor, **parameters}, threads)


@lists_keywords("downsample")
def downsample(
    x: ArrayLike, factor: int, *, threads: int | None = None, **parameters: Unpack[Phased]
) -> Any:
    """Keeps every `factor`-th sample, with no filter.

    >>> downsample([1, 2, 3, 4, 5], 2)
    array([1, 3, 5])
    """
    return run("downsample", x, {"factor": factor, **parameters}, threads)


@lists_keywords("fourier")
def fourier(
    x: ArrayLike,
    factor: int | None = None,
    *,
    threads: int | None = None,
    **parameters: Unpack[Fourier],
) -> Any:
    """Resamples a periodic signal by `factor`, or to `length` samples, through its DFT.

    >>> fourier([3.0, 1.0], length=4).round(6)
    array([3., 2., 1., 2.])
    """
    return run("fourier", x, {"factor": factor, **parameters}, threads)
