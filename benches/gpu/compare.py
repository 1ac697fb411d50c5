"""Times polyrate's GPU path beside SciPy and a kernel with one output for each thread.

Prints a Markdown table. Needs numpy and scipy. Every output is checked before its time counts.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly  # type: ignore[import-untyped,unused-ignore]

ROOT = Path(__file__).resolve().parents[2]
# The most by which the GPU may differ from SciPy, for an input within ±1.
TOLERANCE = 1e-5


@dataclass(frozen=True)
class Workload:
    channels: int
    samples: int
    up: int
    down: int


WORKLOADS = {
    "mono": Workload(channels=1, samples=4_410_000, up=160, down=441),
    "stereo": Workload(channels=2, samples=2_880_000, up=147, down=160),
    "array": Workload(channels=32, samples=441_000, up=160, down=441),
    "third": Workload(channels=32, samples=480_000, up=1, down=3),
    "probe": Workload(channels=384, samples=60_000, up=1, down=12),
    "fourfold": Workload(channels=8, samples=500_000, up=4, down=1),
}


@dataclass(frozen=True)
class Measurement:
    """The adapter, and the best time of each contender in milliseconds."""

    adapter: str
    scipy: float
    # polyrate's whole call, and its shaders alone.
    whole: float
    kernel: float
    baseline: float

    def cells(self) -> list[str]:
        return [
            f"{self.scipy:.0f}",
            f"{self.whole:.0f}",
            f"{self.scipy / self.whole:.2f}",
            f"{self.baseline:.0f}",
            f"{self.kernel:.0f}",
            f"{self.baseline / self.kernel:.1f}",
        ]


def build(profile: str) -> str:
    """Builds gpu-speed and gives its path."""
    command = ["cargo", "build", "--profile", profile, "--message-format=json-render-diagnostics"]
    command += ["-p", "polyrate-gpu-benches", "--bin", "gpu-speed"]
    for line in subprocess.check_output(command, cwd=ROOT, text=True).splitlines():
        executable = json.loads(line).get("executable")
        if executable:
            return str(executable)
    raise SystemExit("cargo built no program")


def measure(binary: str, shape: tuple[int, int, int], workload: Workload, runs: int) -> Measurement:
    """Times noise of `shape`, which is (outer, time, inner), at the workload's ratio."""
    x = np.random.default_rng(1).uniform(-1, 1, shape).astype("f4")
    scipy_seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        expected = resample_poly(x, workload.up, workload.down, axis=1)
        scipy_seconds.append(time.perf_counter() - start)

    outer, _, inner = shape
    with tempfile.TemporaryDirectory() as folder:
        input_path = Path(folder, "in")
        output_path = Path(folder, "out")
        x.tofile(input_path)
        arguments = [input_path, output_path, outer, inner, workload.up, workload.down, runs]
        report = json.loads(subprocess.check_output([binary, *map(str, arguments)]))
        found = np.fromfile(output_path, "f4").reshape(expected.shape)
    np.testing.assert_allclose(found, expected, rtol=0, atol=TOLERANCE)

    adapter = report["adapter"]
    if report["software"]:
        adapter += ", a software adapter: these are not the times of a GPU"
    return Measurement(
        adapter=adapter,
        scipy=1e3 * min(scipy_seconds),
        whole=1e3 * report["whole"],
        kernel=1e3 * report["kernel"],
        baseline=1e3 * report["baseline"],
    )


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--runs", type=int, default=5, help="the best of this many counts")
    parser.add_argument("--shrink", type=int, default=1, help="divide each length by this")
    parser.add_argument("--profile", default="release", help="the Cargo profile to build with")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    binary = build(options.profile)

    whole_call = "SciPy, ms | GPU path, ms | × SciPy"
    kernels = "baseline, ms | shaders, ms | × baseline"
    print(f"| workload | layout | {whole_call} | {kernels} |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    speedups: dict[str, list[float]] = {"interleaved": [], "planar": []}
    for name in options.only:
        workload = WORKLOADS[name]
        samples = workload.samples // options.shrink
        shapes = {
            "interleaved": (1, samples, workload.channels),
            "planar": (workload.channels, samples, 1),
        }
        for layout, shape in shapes.items():
            measured = measure(binary, shape, workload, options.runs)
            speedups[layout].append(measured.scipy / measured.whole)
            cells = " | ".join([name, layout, *measured.cells()])
            print(f"| {cells} |", flush=True)

    means = [f"{statistics.geometric_mean(each):.2f}× {name}" for name, each in speedups.items()]
    print(f"\nGeometric mean beside SciPy: {' and '.join(means)}. Adapter: {measured.adapter}.")


if __name__ == "__main__":
    main()
