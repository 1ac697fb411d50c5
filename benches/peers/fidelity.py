"""Measures minimum phase and dither beside soxr and SciPy, and plots them."""

import argparse
from pathlib import Path

from . import dither, phase


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run fidelity", description=__doc__)
    parser.add_argument("--out", type=Path, default="target/benchmark", help="folder for the plots")
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)

    phase.plot_impulses(out / "impulses.png")
    print(phase.phase_table())
    print(dither.plot_noise(out / "noise.png"))
    print(dither.cost_table())


if __name__ == "__main__":
    main()
