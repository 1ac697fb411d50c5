"""Measures the error at the ends of clips, for every `pad` and for SciPy and soxr.

A clip is cut from a longer signal. Its error is what a resampler makes of the clip alone, less what
the same resampler makes of it within that signal. So only the ends count, and not the filter.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import soxr
from scipy import signal

import polyrate

from .report import table
from .response import SILENCE
from .workloads import Array

#: Resamples each row of an array.
Resampler = Callable[[Array, Fraction], Array]

#: The outputs at each end over which the table's error is taken, and those that are plotted.
TABLED_OUTPUTS = 16
PLOTTED_OUTPUTS = 100
#: The samples of the lower rate on each side of a clip. No filter here reaches so far.
MARGIN = 200
#: The least length of a clip, in input samples and in samples of the lower rate.
CLIP_SAMPLES = 1024
CLIP_SLOW_SAMPLES = 256

TONE_CLIPS = 100
TONES_IN_CLIP = 10
#: As a fraction of the lower Nyquist frequency.
HIGHEST_TONE = 0.9
CLIPS_OF_A_FILE = 1000
TIMED_ROUNDS = 9

PADS = [
    *("predict", "reflect", "symmetric", "edge", "antireflect", "smooth", "line"),
    *("mean", "median", "minimum", "maximum", "wrap", "constant", "antisymmetric"),
]


def with_pad(pad: str) -> Resampler:
    def resample(x: Array, ratio: Fraction) -> Array:
        up, down = ratio.as_integer_ratio()
        return np.asarray(polyrate.resample(x, up, down, axis=1, pad=pad, backend="cpu", threads=1))

    return resample


def soxr_hq(x: Array, ratio: Fraction) -> Array:
    return np.asarray(soxr.resample(x.T, ratio.denominator, ratio.numerator, "HQ").T)


def scipy_poly(x: Array, ratio: Fraction) -> Array:
    return np.asarray(signal.resample_poly(x, ratio.numerator, ratio.denominator, axis=1))


RESAMPLERS: dict[str, Resampler] = {
    **{f"`{pad}`": with_pad(pad) for pad in PADS},
    "soxr HQ": soxr_hq,
    "SciPy": scipy_poly,
}
PLOTTED = {
    "SciPy": "SciPy",
    "soxr HQ": "soxr HQ",
    "`reflect`": "polyrate, pad=reflect (default)",
    "`predict`": "polyrate, pad=predict",
}


@dataclass(frozen=True)
class Cut:
    """The lengths of a clip and of its margins. Each is a whole number of outputs too."""

    ratio: Fraction
    clip: int
    margin: int

    @classmethod
    def at(cls, ratio: Fraction) -> "Cut":
        def whole(samples: Fraction | int) -> int:
            return -(-samples // ratio.denominator) * ratio.denominator

        slow_step = 1 / min(ratio, Fraction(1))
        clip = max(whole(CLIP_SAMPLES), whole(CLIP_SLOW_SAMPLES * slow_step))
        return cls(ratio, clip, whole(MARGIN * slow_step))

    @property
    def samples(self) -> int:
        return self.clip + 2 * self.margin


@dataclass(frozen=True)
class Trial:
    """Clips with their margins, one in each row. Their signals have a variance of 1."""

    name: str
    cut: Cut
    signals: Array

    @property
    def title(self) -> str:
        return f"{self.name} × {self.cut.ratio}"

    @property
    def clips(self) -> Array:
        return np.ascontiguousarray(self.signals[:, self.cut.margin : -self.cut.margin])

    def error_power(self, resampler: Resampler) -> Array:
        """The mean squared error at each distance from an end, in outputs."""
        ratio = self.cut.ratio
        skipped = int(self.cut.margin * ratio)
        truth = resampler(self.signals, ratio)[:, skipped:-skipped]
        power = np.mean((resampler(self.clips, ratio).astype("f8") - truth) ** 2, axis=0)
        both_ends = (power + power[::-1]) / 2
        return np.asarray(both_ends[:PLOTTED_OUTPUTS])


def tones(ratio: Fraction) -> Trial:
    cut = Cut.at(ratio)
    rng = np.random.default_rng(0)
    band = HIGHEST_TONE * np.pi * float(min(ratio, Fraction(1)))
    signals = np.zeros((TONE_CLIPS, cut.samples))
    for _ in range(TONES_IN_CLIP):
        frequency = rng.uniform(0, band, (TONE_CLIPS, 1))
        phase = rng.uniform(0, 2 * np.pi, (TONE_CLIPS, 1))
        signals += np.sin(frequency * np.arange(cut.samples) + phase)
    return Trial("tones", cut, (signals / np.sqrt(TONES_IN_CLIP / 2)).astype("f4"))


def channels_of(argument: str) -> Array:
    """The channels of `FILE`, or of `FILE#COLUMNS`, as rows with a variance of 1."""
    path, _, columns = argument.partition("#")
    # Its notes are about what an array cannot hold, such as annotations.
    with warnings.catch_warnings(action="ignore"):
        samples, _ = polyrate.load(path, columns=columns or None, dtype="float64")
    channels = np.asarray(samples).reshape(len(samples), -1).T
    return np.asarray(channels / channels.std(axis=1, keepdims=True))


def recorded(name: str, recordings: Sequence[Array], ratio: Fraction) -> Trial:
    cut = Cut.at(ratio)
    rng = np.random.default_rng(0)
    signals = []
    for channels in recordings:
        if channels.shape[1] <= cut.samples:
            raise SystemExit(f"each file of {name} needs more than {cut.samples} samples")
        for start in rng.integers(channels.shape[1] - cut.samples, size=CLIPS_OF_A_FILE):
            signals.append(channels[rng.integers(len(channels)), start : start + cut.samples])
    return Trial(name, cut, np.array(signals, "f4"))


def decibels(power: Array) -> Array:
    return np.asarray(10 * np.log10(power + SILENCE))


def error_table(trials: Sequence[Trial]) -> str:
    rows = []
    for name, resampler in RESAMPLERS.items():
        powers = np.array([trial.error_power(resampler) for trial in trials])
        levels = decibels(powers[:, :TABLED_OUTPUTS].mean(axis=1))
        rows.append([name, *(f"{level:.1f}".replace("-", "−") for level in levels)])
    return table("Error at the ends, dB", ["", *(trial.title for trial in trials)], rows)


def microseconds_per_clip(trial: Trial, resampler: Resampler) -> float:
    """The least time that the processor spends on it."""
    clips = trial.clips
    seconds = []
    for _ in range(TIMED_ROUNDS):
        start = time.process_time()
        resampler(clips, trial.cut.ratio)
        seconds.append(time.process_time() - start)
    return 1e6 * min(seconds) / len(clips)


def time_table(trials: Sequence[Trial]) -> str:
    rows: list[list[object]] = [["samples", *(trial.cut.clip for trial in trials)]]
    for name in ("`reflect`", "`predict`"):
        times = [microseconds_per_clip(trial, RESAMPLERS[name]) for trial in trials]
        rows.append([name, *(f"{microseconds:.0f}" for microseconds in times)])
    return table("Time for one clip, µs", ["", *(trial.title for trial in trials)], rows)


def plot_errors(path: Path, trials: Sequence[Trial]) -> None:
    figure, axes = plt.subplots(
        1, len(trials), figsize=(10, 3.6), squeeze=False, layout="constrained"
    )
    for axis, trial in zip(axes.flat, trials, strict=True):
        for name, label in PLOTTED.items():
            style = "-" if label.startswith("polyrate") else "--"
            levels = decibels(trial.error_power(RESAMPLERS[name]))
            axis.plot(levels, style, linewidth=1.1, label=label)
        axis.set(title=trial.title, xlim=(0, PLOTTED_OUTPUTS), ylim=(-160, 10))
        axis.grid(alpha=0.3)

    axes[0, 0].set_ylabel("error, dB")
    figure.supxlabel("outputs from the end", fontsize=10)
    lines, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(lines, labels, loc="outside upper center", ncols=len(PLOTTED), fontsize=8)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run ends", description=__doc__)
    for kind in ("speech", "eeg"):
        description = "recordings to cut clips from. FILE#1-8 takes only those channels"
        parser.add_argument(f"--{kind}", nargs="+", default=[], metavar="FILE", help=description)
    parser.add_argument("--out", type=Path, default="target/benchmark", help="folder for the plot")
    arguments = parser.parse_args()

    # The first trial of each kind is plotted.
    kinds = [[tones(Fraction(ratio)) for ratio in ("160/441", "3", "1/30")]]
    for name, files, ratios in [
        ("speech", arguments.speech, ("1/2", "3")),
        ("EEG", arguments.eeg, ("1/4", "1/2", "2")),
    ]:
        recordings = [channels_of(file) for file in files]
        if recordings:
            kinds.append([recorded(name, recordings, Fraction(ratio)) for ratio in ratios])

    arguments.out.mkdir(parents=True, exist_ok=True)
    plot_errors(arguments.out / "ends.png", [trials[0] for trials in kinds])
    all_trials = [trial for trials in kinds for trial in trials]
    print(error_table(all_trials))
    print(time_table(all_trials))


if __name__ == "__main__":
    main()
