"""The signals that are timed, and the check that every output must pass first."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
#: Every clip has shape (channels, samples), whatever its order in memory.
Clips = list[Array]

#: The tones of the first and of the last channel, as fractions of the lower Nyquist frequency.
#: They are low enough for every filter's passband.
FIRST_TONE = 0.3
LAST_TONE = 0.1
#: The samples at each end that are not checked, at the lower rate: more than any filter's reach.
UNCHECKED_ENDS = 600
#: The samples to which a tone's gain and phase are fitted.
FITTED_SAMPLES = 3000
MAX_GAIN_ERROR = 0.02
#: The least cosine of a tone's delay. A delay of under a sample is allowed: rubato has one.
MIN_IN_PHASE = 0.5


@dataclass(frozen=True)
class Workload:
    """Clips of float32 with a tone in each channel, and the rates to resample them between."""

    name: str
    channels: int
    lengths: tuple[int, ...]
    input_rate: int
    rate: int

    @property
    def ratio(self) -> Fraction:
        return Fraction(self.rate, self.input_rate)

    @property
    def is_batch(self) -> bool:
        return len(self.lengths) > 1

    @property
    def inputs(self) -> int:
        return self.channels * sum(self.lengths)

    @property
    def outputs(self) -> int:
        return int(self.inputs * self.ratio)

    def scaled(self, factor: int) -> "Workload":
        """A copy with more clips, or with a longer one. It makes its samples when they are used."""
        if self.is_batch:
            return replace(self, lengths=self.lengths * factor)
        return replace(self, lengths=(self.lengths[0] * factor,))

    def _angles(self, rate: int, samples: int) -> Array:
        """The phase of each channel's tone. Tones are in whole hertz, so one second repeats."""
        fractions = np.linspace(FIRST_TONE, LAST_TONE, self.channels)
        hertz = np.round(fractions * min(self.input_rate, self.rate) / 2)
        return np.asarray(2 * np.pi / rate * (np.outer(hertz, np.arange(samples)) % rate))

    @cached_property
    def planar(self) -> Clips:
        second = np.sin(self._angles(self.input_rate, self.input_rate)).astype("f4")
        longest = np.tile(second, math.ceil(max(self.lengths) / self.input_rate))
        return [longest[:, :length].copy() for length in self.lengths]

    @cached_property
    def interleaved(self) -> Clips:
        if self.channels == 1:
            return self.planar
        return [np.ascontiguousarray(clip.T).T for clip in self.planar]

    @cached_property
    def _ideal(self) -> tuple[Array, Array]:
        """The sine and the cosine of each channel's tone at the output's rate."""
        angles = self._angles(self.rate, int(max(self.lengths) * self.ratio))
        return np.sin(angles).astype("f4"), np.cos(angles).astype("f4")

    def check(self, outputs: Clips, tolerance: float) -> None:
        """Every channel must be its tone, away from the ends."""
        sines, cosines = self._ideal
        ends = UNCHECKED_ENDS * math.ceil(self.ratio)
        for length, output in zip(self.lengths, outputs, strict=True):
            expected = int(length * self.ratio)
            if output.shape[0] != self.channels or abs(output.shape[1] - expected) > 1:
                raise AssertionError(
                    f"{self.name}: shape {output.shape}, expected {expected} samples"
                )
            for channel in range(self.channels):
                middle = (channel, slice(ends, expected - ends))
                self._check_tone(output[middle], sines[middle], cosines[middle], tolerance)

    def _check_tone(self, y: Array, sine: Array, cosine: Array, tolerance: float) -> None:
        basis = np.column_stack([sine[:FITTED_SAMPLES], cosine[:FITTED_SAMPLES]]).astype("f8")
        fit = np.linalg.lstsq(basis, y[:FITTED_SAMPLES], rcond=None)[0].astype("f4")
        in_phase, quadrature = fit

        error = np.abs(y - in_phase * sine - quadrature * cosine).max()
        gain_error = abs(np.hypot(in_phase, quadrature) - 1)
        if not (error < tolerance and gain_error < MAX_GAIN_ERROR and in_phase > MIN_IN_PHASE):
            raise AssertionError(f"{self.name}: error {error}, gain {fit}")


def workloads() -> list[Workload]:
    # From 0.5 to 5 seconds.
    clip_lengths = np.random.default_rng(0).integers(22_050, 220_500, 2000)
    return [
        Workload("mono", 1, (4_410_000,), 44100, 16000),
        Workload("stereo", 2, (2_880_000,), 48000, 44100),
        Workload("array", 32, (441_000,), 44100, 16000),
        Workload("third", 32, (480_000,), 48000, 16000),
        Workload("probe", 384, (60_000,), 30000, 2500),
        Workload("fourfold", 8, (500_000,), 12000, 48000),
        Workload("odd", 2, (2_000_000,), 48000, 44101),
        Workload("clips", 1, tuple(clip_lengths.tolist()), 44100, 16000),
    ]
