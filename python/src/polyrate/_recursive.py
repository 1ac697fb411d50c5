"""Recursive filters that the library does not design, as the FIR taps of their impulse response."""

from dataclasses import dataclass

import numpy as np

from ._arrays import Array
from ._errors import UnsupportedError

MAX_RESPONSE_LENGTH = 1 << 21
# The response is cut where it has fallen to the rounding noise of its own transform.
NEGLIGIBLE = 1e-15
# Poles nearer to the origin count as being this far out, which keeps the logarithm finite.
MIN_POLE_RADIUS = 0.5


@dataclass(frozen=True)
class RecursiveFilter:
    """H(z) = gain · ∏(1 - zero / z) / ∏(1 - pole / z)."""

    zeros: Array
    poles: Array
    gain: complex

    @property
    def order(self) -> int:
        return max(len(self.zeros), len(self.poles))

    @property
    def is_real(self) -> bool:
        """Whether it has real coefficients, as it does when its roots come in conjugate pairs."""
        polynomials = (np.poly(self.zeros), np.poly(self.poles))
        return bool(np.isreal(self.gain)) and all(map(np.isrealobj, polynomials))

    def _ringing_length(self) -> int:
        """A number of samples after which the response is negligible."""
        radius = np.abs(self.poles).max(initial=MIN_POLE_RADIUS)
        if radius < 1:
            # Twice the time in which the slowest pole dies away: repeated poles ring for longer.
            length = self.order + 2 * np.log(NEGLIGIBLE) / np.log(radius)
            if length <= MAX_RESPONSE_LENGTH:
                return int(length)
        raise UnsupportedError(
            f"`ftype` has a pole at radius {radius}, so it is unstable or rings for over "
            f"{MAX_RESPONSE_LENGTH} samples: use a filter with a wider band"
        )

    def impulse_response(self) -> Array:
        """The inverse DFT of H on the unit circle, at enough points that nothing wraps round."""
        size = 1 << self._ringing_length().bit_length()
        delay = np.exp(-2j * np.pi * np.fft.fftfreq(size))
        spectrum = np.full(size, self.gain, complex)
        for zero in self.zeros:
            spectrum *= 1 - zero * delay
        for pole in self.poles:
            spectrum /= 1 - pole * delay
        taps = np.fft.ifft(spectrum)

        magnitudes = np.abs(taps)
        last = np.flatnonzero(magnitudes >= NEGLIGIBLE * magnitudes.max())[-1]
        taps = taps[: last + 1]
        return taps.real if self.is_real else taps


def chebyshev(order: int, ripple_db: float, cutoff: float) -> RecursiveFilter:
    """The low-pass of type I. `cutoff` is a fraction of the Nyquist frequency."""
    # The analog prototype has its poles on an ellipse. At order 0 there are none.
    inverse_epsilon = (10 ** (ripple_db / 10) - 1) ** -0.5
    spread = np.arcsinh(inverse_epsilon) / max(order, 1)
    angles = np.pi * np.arange(1 - order, order, 2) / (2 * max(order, 1))
    warped_cutoff = np.tan(np.pi * cutoff / 2)
    analog_poles = -warped_cutoff * np.sinh(spread + 1j * angles)

    # The bilinear transform, which also takes the zeros from infinity to z = -1.
    poles = (1 + analog_poles) / (1 - analog_poles)
    zeros = np.full(order, -1.0)

    # An even order starts at the bottom of its ripple.
    gain_at_dc = 1.0 if order % 2 else 10 ** (-ripple_db / 20)
    return RecursiveFilter(zeros, poles, gain_at_dc * np.prod((1 - poles) / 2).real)
