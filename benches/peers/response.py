"""Measures a resampler's frequency response with tones."""

from dataclasses import dataclass

import numpy as np

from .call import Contender
from .workloads import Array, Workload

#: The length of a tone at the lower rate. Its middle third is past the reach of every filter.
TONE_SAMPLES = 6000
STOPBAND_TONES = 60
#: Keeps the logarithm of silence finite.
SILENCE = 1e-30


@dataclass(frozen=True)
class ToneLevels:
    """For each tone, in dB."""

    gain: Array
    #: All else in the output: aliases, images and noise.
    residue: Array


@dataclass(frozen=True)
class Response:
    #: How far the gain stays within 0.01 dB, as a fraction of the lower Nyquist frequency.
    flat: float
    #: The same within 0.1 dB.
    nearly_flat: float
    #: The loudest alias or image, in dB.
    stopband: float

    def __str__(self) -> str:
        return f"{self.flat:.3f} / {self.nearly_flat:.3f} / {self.stopband:.0f} dB"


def run_on(contender: Contender, input_rate: int, rate: int, channels: Array) -> Array:
    """Resamples the given samples, in place of a workload's own."""
    work = Workload("given", len(channels), (channels.shape[1],), input_rate, rate)
    # This is where `cached_property` looks first.
    work.__dict__["planar"] = [channels.astype("f4")]
    call = contender(work)[0]
    fetch = call()
    return fetch()[0]


def _decibels(amplitudes: list[float]) -> Array:
    return np.asarray(20 * np.log10(np.array(amplitudes) + SILENCE))


def tone_levels(contender: Contender, input_rate: int, rate: int, fractions: Array) -> ToneLevels:
    """Resamples tones at `fractions` of the lower Nyquist frequency, one in each channel."""
    hertz = fractions * min(input_rate, rate) / 2
    seconds = np.arange(int(TONE_SAMPLES * max(1, input_rate / rate))) / input_rate
    output = run_on(contender, input_rate, rate, np.sin(2 * np.pi * np.outer(hertz, seconds) + 1))

    middle = np.arange(output.shape[1] // 3, 2 * output.shape[1] // 3)
    gains = []
    residues = []
    for y, tone, fraction in zip(output[:, middle].astype("f8"), hertz, fractions, strict=True):
        angles = 2 * np.pi * tone / rate * middle
        basis = np.column_stack([np.sin(angles), np.cos(angles)])
        if fraction >= 1:
            # Nothing of this tone belongs in the output.
            basis = np.zeros_like(basis)
        fit = np.linalg.lstsq(basis, y, rcond=None)[0]
        gains.append(np.hypot(*fit))
        residues.append(np.sqrt(2 * np.mean((y - basis @ fit) ** 2)))
    return ToneLevels(_decibels(gains), _decibels(residues))


def _flat_up_to(fractions: Array, gains: Array, max_error_db: float) -> float:
    """The last of `fractions` before the first whose gain is off by more than `max_error_db`."""
    edge = 0.0
    for fraction, gain in zip(fractions, gains, strict=True):
        if not abs(gain) <= max_error_db:
            break
        edge = float(fraction)
    return edge


def response(contender: Contender, input_rate: int, rate: int) -> Response:
    # The tones are dense where a passband may end.
    inside = np.concatenate([np.arange(0.05, 0.78, 0.05), np.arange(0.78, 0.9995, 0.001)])
    beyond = np.empty(0)
    if input_rate > rate:
        beyond = np.linspace(1.001, max(1.001, 0.999 * input_rate / rate), STOPBAND_TONES)

    levels = tone_levels(contender, input_rate, rate, np.concatenate([inside, beyond]))
    gains = levels.gain[: len(inside)]
    return Response(
        flat=_flat_up_to(inside, gains, max_error_db=0.01),
        nearly_flat=_flat_up_to(inside, gains, max_error_db=0.1),
        stopband=float(levels.residue.max()),
    )
