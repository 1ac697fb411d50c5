"""Plots the response and a sweep of polyrate, SciPy and soxr, and prints their bands."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import spectrogram

from .call import Contender
from .contenders import polyrate, scipy_poly, soxr_at
from .report import table
from .response import SILENCE, response, run_on, tone_levels

INPUT_RATE = 48000
RATE = 20000
SWEEP_SECONDS = 8
#: Its side lobes lie below the 150 dB that the spectrograms show.
SWEEP_WINDOW = ("kaiser", 22)

RESAMPLERS: dict[str, Contender] = {
    "SciPy": scipy_poly,
    "soxr HQ": soxr_at("HQ"),
    "soxr VHQ": soxr_at("VHQ"),
    **{
        f"polyrate {name}": polyrate("planar", {"quality": name})
        for name in ("fast", "high", "best")
    },
}


def plot_response(path: Path) -> None:
    figure, (passband, stopband) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    inside = np.linspace(0.02, 0.998, 300)
    beyond = np.linspace(1.001, 2.39, 400)
    for name, resampler in RESAMPLERS.items():
        levels = tone_levels(resampler, INPUT_RATE, RATE, np.concatenate([inside, beyond]))
        style = "-" if name.startswith("polyrate") else "--"
        passband.plot(inside, levels.gain[: len(inside)], style, linewidth=1.1)
        stopband.plot(beyond, levels.residue[len(inside) :], style, linewidth=0.9, label=name)

    passband.set(ylim=(-0.1, 0.03), title="Passband", ylabel="gain, dB")
    stopband.set(ylim=(-175, 0), title="Aliases", ylabel="level, dB")
    stopband.legend(ncols=2, fontsize=8)
    for axis in (passband, stopband):
        axis.set_xlabel("tone, as a fraction of the output's Nyquist frequency")
        axis.grid(alpha=0.3)
    figure.savefig(path, dpi=90)


def plot_sweep(path: Path) -> None:
    """The spectrogram of a tone that rises from 0 to the input's Nyquist frequency."""
    hertz_per_second = INPUT_RATE / 2 / SWEEP_SECONDS
    seconds = np.arange(SWEEP_SECONDS * INPUT_RATE) / INPUT_RATE
    sweep = np.sin(np.pi * hertz_per_second * seconds**2)

    figure, axes = plt.subplots(
        2, 3, figsize=(10, 5), sharex=True, sharey=True, layout="constrained"
    )
    for axis, (name, resampler) in zip(axes.flat, RESAMPLERS.items(), strict=True):
        output = run_on(resampler, INPUT_RATE, RATE, sweep[np.newaxis])[0].astype("f8")
        hertz, times, power = spectrogram(
            output, RATE, SWEEP_WINDOW, nperseg=512, noverlap=128, detrend=False, scaling="spectrum"
        )
        # A tone at full scale has a power of 1/2.
        level = 10 * np.log10(2 * power + SILENCE)
        input_khz = times * hertz_per_second / 1e3
        image = axis.pcolormesh(input_khz, hertz / 1e3, level, vmin=-150, vmax=0, cmap="magma")
        axis.set_title(name, fontsize=10)

    figure.supxlabel("input frequency, kHz")
    figure.supylabel("output frequency, kHz")
    figure.colorbar(image, ax=axes, label="dB")
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run quality", description=__doc__)
    parser.add_argument("--out", type=Path, default="target/benchmark", help="folder for the plots")
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)
    plot_response(out / "response.png")
    plot_sweep(out / "sweep.png")

    rates = [(INPUT_RATE, RATE), (48000, 44101), (16000, 48000)]
    header = ["", *(f"{input_rate} → {rate}" for input_rate, rate in rates)]
    rows = []
    for name, resampler in RESAMPLERS.items():
        rows.append([name, *(response(resampler, input_rate, rate) for input_rate, rate in rates)])
    print(table("Measured passband and stopband", header, rows))


if __name__ == "__main__":
    main()
