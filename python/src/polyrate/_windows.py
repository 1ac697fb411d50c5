"""Windows, by the names that `scipy.signal.get_window` gives them.

Each shape is a function of a length `n` from 2 and of the window's arguments, and is symmetric.
"""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Array
from ._errors import InputError, UnsupportedError

# The weights of the windows that are sums of cosines, as SciPy documents them.
BLACKMAN = (0.42, 0.5, 0.08)
BLACKMAN_HARRIS = (0.35875, 0.48829, 0.14128, 0.01168)
FLAT_TOP = (0.21557895, 0.41663158, 0.277263158, 0.083578947, 0.006947368)
HAMMING = (0.54, 0.46)
HANN = (0.5, 0.5)
NUTTALL = (0.3635819, 0.4891775, 0.1365995, 0.0106411)

# The zero crossings on each side of the sinc that `scipy.signal.resample_poly` designs.
ZERO_CROSSINGS = 10


def _distance(n: int, span: int | None = None) -> Array:
    """How far each of `n` points is from their centre, where half of `span` (or an end) is 1."""
    return np.abs(2 * np.arange(n) - (n - 1)) / (span or n - 1)


def _cosines(n: int, weights: Sequence[float]) -> Array:
    """Σ weights[k] · cos(π·k·x), where x is the distance from the centre."""
    harmonics = np.arange(len(weights))
    return np.asarray(np.cos(np.pi * np.outer(_distance(n), harmonics)) @ weights)


def _bartlett_hann(n: int) -> Array:
    return _cosines(n, [0.62, 0.38]) - 0.24 * _distance(n)


def _bohman(n: int) -> Array:
    x = _distance(n)
    return np.asarray((1 - x) * np.cos(np.pi * x) + np.sin(np.pi * x) / np.pi)


def _parzen(n: int) -> Array:
    x = _distance(n, span=n)
    middle = 1 - 6 * x**2 * (1 - x)
    ends = 2 * (1 - x) ** 3
    return np.asarray(np.where(x <= 0.5, middle, ends))


def _tukey(n: int, alpha: float = 0.5) -> Array:
    """Flat, but for a fraction `alpha` that tapers as a Hann window does."""
    if alpha <= 0:
        return np.ones(n)
    into_taper = np.minimum((1 - _distance(n)) / min(alpha, 1), 1)
    return np.asarray(np.sin(np.pi / 2 * into_taper) ** 2)


def _gaussian(n: int, power: float, sigma: float) -> Array:
    samples_from_centre = _distance(n, span=2)
    return np.asarray(np.exp(-0.5 * (samples_from_centre / abs(sigma)) ** (2 * power)))


def _chebyshev(n: int, decibels: float) -> Array:
    """Dolph's window, whose spectrum is the Chebyshev polynomial of degree n - 1."""
    degree = n - 1
    angle = np.pi * np.arange(n) / n
    # At this x, the polynomial is `decibels` above its ripple.
    x_at_dc = np.cosh(np.arccosh(10 ** (abs(decibels) / 20)) / degree)
    # With a complex argument, this form of the polynomial also holds beyond ±1.
    spectrum = np.cos(degree * np.arccos(x_at_dc * np.cos(angle) + 0j)).real

    delay_to_centre = np.exp(-1j * degree * angle)
    window = np.fft.ifft(spectrum * delay_to_centre).real
    return np.asarray(window / window.max())


# By all their names, of which the first is the usual one.
_SHAPES: dict[tuple[str, ...], Callable[..., Array]] = {
    ("barthann", "brthan", "bth"): _bartlett_hann,
    ("bartlett", "bart", "brt"): lambda n: 1 - _distance(n),
    ("blackman", "black", "blk"): lambda n: _cosines(n, BLACKMAN),
    ("blackmanharris", "blackharr", "bkh"): lambda n: _cosines(n, BLACKMAN_HARRIS),
    ("bohman", "bman", "bmn"): _bohman,
    ("boxcar", "box", "ones", "rect", "rectangular"): lambda n: np.ones(n),
    ("chebwin", "cheb"): _chebyshev,
    ("cosine", "halfcosine"): lambda n: np.cos(np.pi / 2 * _distance(n, span=n)),
    ("flattop", "flat", "flt"): lambda n: _cosines(n, FLAT_TOP),
    ("gaussian", "gauss", "gss"): lambda n, sigma: _gaussian(n, 1, sigma),
    ("general_cosine",): _cosines,
    ("general_gaussian", "general_gauss", "ggs"): _gaussian,
    ("general_hamming",): lambda n, alpha: _cosines(n, [alpha, 1 - alpha]),
    ("hamming", "hamm", "ham"): lambda n: _cosines(n, HAMMING),
    ("hann", "han"): lambda n: _cosines(n, HANN),
    ("kaiser", "ksr"): lambda n, beta: np.kaiser(n, beta),
    ("lanczos", "sinc"): lambda n: np.sinc(_distance(n)),
    ("nuttall", "nutl", "nut"): lambda n: _cosines(n, NUTTALL),
    ("parzen", "parz", "par"): _parzen,
    ("triang", "triangle", "tri"): lambda n: 1 - _distance(n, span=n + n % 2),
    ("tukey", "tuk"): _tukey,
}


@dataclass(frozen=True)
class Window:
    """A window of any length."""

    name: str
    shape: Callable[..., Array]
    arguments: tuple[Any, ...]
    periodic: bool

    def values(self, n: int) -> Array:
        if n <= 1:
            return np.ones(n)
        # A periodic window is a symmetric one of one more point, without its last.
        symmetric_length = n + 1 if self.periodic else n
        return self.shape(symmetric_length, *self.arguments)[:n]

    def library_parameter(self) -> str | None:
        """The library's `window` parameter, if it can design this one."""
        if self.periodic:
            return None
        if self.name == "kaiser":
            return f"kaiser:{abs(float(self.arguments[0]))}"
        return self.name if self.name in ("hamming", "hann", "blackman") else None


def _name_and_arguments(window: Any) -> tuple[str, tuple[Any, ...]]:
    if isinstance(window, str):
        return window, ()
    if isinstance(window, tuple) and window and isinstance(window[0], str):
        return window[0], window[1:]
    try:
        return "kaiser", (float(window),)
    except (TypeError, ValueError):
        raise InputError(
            f"window={window!r} is not a name, a tuple of a name and its arguments, or a number"
        ) from None


def parse(window: Any, *, periodic: bool) -> Window:
    """Reads a name, a tuple of a name and its arguments, or a number that is Kaiser's beta.

    A name that ends in `_periodic` or `_symmetric` overrules `periodic`.
    """
    name, arguments = _name_and_arguments(window)
    name = name.replace(" ", "_")
    if name.endswith(("_periodic", "_symmetric")):
        name, _, suffix = name.rpartition("_")
        periodic = suffix == "periodic"

    for names, shape in _SHAPES.items():
        if name not in names:
            continue
        try:
            inspect.signature(shape).bind(0, *arguments)
        except TypeError as error:
            raise InputError(f"window={window!r} has the wrong arguments: {error}") from None
        return Window(names[0], shape, arguments, periodic)

    known = ", ".join(names[0] for names in _SHAPES)
    raise UnsupportedError(f"window={window!r} is not supported: pass an array, or one of {known}")


def low_pass(window: Window, period: int) -> Array:
    """The filter of `resample_poly`: a windowed sinc with a zero every `period` taps, of gain 1."""
    half_length = ZERO_CROSSINGS * period
    sinc = np.sinc(np.arange(-half_length, half_length + 1) / period)
    taps = sinc * window.values(len(sinc))
    return np.asarray(taps / taps.sum())
