"""Times polyrate and its peers, and writes the tables and the chart."""

import argparse
import platform
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from statistics import geometric_mean, median

from . import contenders, native
from .measure import Entry, measure_once, time_rounds
from .report import Panel, Times, chart, entry_names, milliseconds, ratios, table
from .response import response
from .workloads import Workload, workloads

#: Entries by name. A group's entries do the same work, and so can be compared.
Group = dict[str, Entry]

LAYOUTS = ("planar", "interleaved")
FLOAT32_BYTES = 4

#: How far an output may be from its tone. SciPy's filter ripples by about 1e-3, and soxr and rubato
#: are off by up to 1e-4 on `odd`.
SCIPY_TOLERANCE = 5e-3
PEER_TOLERANCE = 2e-4
FINE_TOLERANCE = 2e-5

#: Variants of `high`. soxr HQ is flat a little further than it.
AS_FLAT_AS_SOXR = ", `passband=0.925`"
AT_FAST = ", `quality=fast`"
#: `fast` stops only 80 dB.
FAST_TOLERANCE = 2e-4

#: The single clips whose ratios have small terms, as SciPy's filter needs.
SMALL_TERMS = ("mono", "stereo", "array", "third", "probe", "fourfold")
#: The groups that do not run on every workload.
RUNS_ONLY_ON = {"scipy": SMALL_TERMS, "decimate": ("probe",), "fourier": ("array",)}
#: A batch takes so long that it gets fewer rounds.
BATCH_ROUNDS_DIVISOR = 3
CHARTED_PEERS = {"scipy": ["SciPy", "IPP"], "high": ["soxr HQ", "rubato"], "best": ["soxr VHQ"]}


@dataclass(frozen=True)
class Comparison:
    """A row of the summary."""

    group: str
    #: The fastest of these counts. With none, the variant is compared with our own plain entry.
    peers: list[str]
    #: What follows the layout in the names of our entries.
    variant: str = ""


COMPARISONS = [
    Comparison("scipy", ["SciPy"]),
    Comparison("scipy", ["IPP"]),
    Comparison("high", ["soxr HQ"]),
    Comparison("high", ["soxr HQ", "rubato"]),
    Comparison("high", ["soxr HQ"], AS_FLAT_AS_SOXR),
    Comparison("high", [], AT_FAST),
    Comparison("best", ["soxr VHQ"]),
    Comparison("decimate", ["SciPy"]),
    Comparison("fourier", ["SciPy"]),
    Comparison("scipy", [], ", 2 threads"),
    Comparison("high", [], ", 2 threads"),
    Comparison("best", [], ", 2 threads"),
    Comparison("scipy", ["SciPy"], ", AVX2"),
    Comparison("high", ["soxr HQ"], ", AVX2"),
    Comparison("best", ["soxr VHQ"], ", AVX2"),
    Comparison("scipy", ["SciPy"], ", GPU"),
]


def ours(tolerance: float, variant: str = "", **settings: object) -> Group:
    """polyrate's entries in both layouts."""
    return {
        layout + variant: Entry(contenders.polyrate(layout, settings), tolerance)
        for layout in LAYOUTS
    }


def ours_on_cpu(tolerance: float, quality: str) -> Group:
    entries = ours(tolerance, quality=quality)
    entries |= ours(tolerance, ", 2 threads", quality=quality, threads=2)
    if native.has_simd("avx512"):
        entries |= ours(tolerance, ", AVX2", quality=quality, simd="avx2", language="Rust")
    return entries


def make_groups(*, with_gpu: bool) -> dict[str, Group]:
    groups = {
        "scipy": {
            "SciPy": Entry(contenders.scipy_poly, SCIPY_TOLERANCE),
            "IPP": Entry(contenders.intel_ipp, SCIPY_TOLERANCE),
            **ours_on_cpu(SCIPY_TOLERANCE, "scipy"),
        },
        "high": {
            "soxr HQ": Entry(contenders.soxr_at("HQ"), PEER_TOLERANCE),
            "rubato": Entry(contenders.rubato, PEER_TOLERANCE),
            **ours_on_cpu(FINE_TOLERANCE, "high"),
            **ours(FINE_TOLERANCE, AS_FLAT_AS_SOXR, passband=0.925),
            **ours(FAST_TOLERANCE, AT_FAST, quality="fast"),
        },
        "best": {
            "soxr VHQ": Entry(contenders.soxr_at("VHQ"), PEER_TOLERANCE),
            **ours_on_cpu(FINE_TOLERANCE, "best"),
        },
        "decimate": {
            "SciPy": Entry(contenders.scipy_decimate, SCIPY_TOLERANCE),
            **ours(SCIPY_TOLERANCE, op="decimate"),
        },
        "fourier": {
            "SciPy": Entry(contenders.scipy_fourier, FINE_TOLERANCE),
            **ours(FINE_TOLERANCE, op="fourier"),
        },
    }
    if with_gpu:
        groups["scipy"] |= ours(SCIPY_TOLERANCE, ", GPU", quality="scipy", backend="gpu", threads=2)
    return groups


@dataclass(frozen=True)
class Results:
    """The times of each group, over its rounds."""

    best: dict[str, Times]
    medians: dict[str, Times]


def time_all(works: list[Workload], groups: dict[str, Group], rounds: int) -> Results:
    results = Results({group: {} for group in groups}, {group: {} for group in groups})
    for work in works:
        # A copy, so that its samples are freed before the next workload.
        loaded = work.scaled(1)
        work_rounds = max(1, rounds // BATCH_ROUNDS_DIVISOR if work.is_batch else rounds)
        for group, entries in groups.items():
            if group in RUNS_ONLY_ON and work.name not in RUNS_ONLY_ON[group]:
                continue
            print(work.name, group, flush=True)
            seconds = time_rounds(loaded, entries, work_rounds)
            results.best[group][work.name] = {name: min(seconds[name]) for name in entries}
            results.medians[group][work.name] = {name: median(seconds[name]) for name in entries}
    return results


def summary_rows(results: Results) -> Iterator[list[str]]:
    """The geometric mean and the lowest of each ratio, in both layouts."""
    for comparison in COMPARISONS:
        best = results.best[comparison.group]
        has_run = LAYOUTS[0] + comparison.variant in entry_names(best)
        if not has_run:
            continue

        row = [f"`{comparison.group}`{comparison.variant}"]
        row.append(" or ".join(comparison.peers) or "its plain entry")
        for times in (best, results.medians[comparison.group]):
            for layout in LAYOUTS:
                peers = comparison.peers or [layout]
                speedups = ratios(times, layout + comparison.variant, *peers)
                row.append(f"{geometric_mean(speedups):.2f}× ({min(speedups):.2f}×)")
        yield row


def response_rows(groups: dict[str, Group]) -> Iterator[list[str]]:
    for group in ("scipy", "high", "best"):
        for name, entry in groups[group].items():
            # Layouts and threads do not change the filter.
            variant = name.removeprefix("planar")
            if name.startswith(LAYOUTS) and variant not in ("", AS_FLAT_AS_SOXR, AT_FAST):
                continue
            label = f"polyrate `{group}`{variant}" if name.startswith(LAYOUTS) else name
            down = response(entry.contender, 44100, 16000)
            up = response(entry.contender, 12000, 48000)
            yield [label, str(down), str(up)]


@dataclass(frozen=True)
class Peaks:
    """What one core can do in a second."""

    multiply_adds: float
    bytes_moved: float


def share_rows(works: list[Workload], best: dict[str, Times], peaks: Peaks) -> Iterator[list[str]]:
    for work in works:
        if work.name not in SMALL_TERMS:
            continue
        scipy_seconds = best["scipy"][work.name]["planar"]
        high_seconds = best["high"][work.name]["planar"]
        # SciPy's filter spans 20 samples at the lower rate.
        taps_per_output = 20 * max(1.0, work.input_rate / work.rate) + 1
        bytes_moved = FLOAT32_BYTES * (work.inputs + work.outputs)
        shares = [
            work.outputs * taps_per_output / scipy_seconds / peaks.multiply_adds,
            bytes_moved / scipy_seconds / peaks.bytes_moved,
            bytes_moved / high_seconds / peaks.bytes_moved,
        ]
        yield [work.name, *(f"{share:.0%}" for share in shares)]


def scaling_rows(works: list[Workload]) -> Iterator[list[str]]:
    contender = contenders.polyrate("planar", {"quality": "high"})
    for work in works:
        if work.is_batch:
            continue
        row = [work.name]
        for sized in (work.scaled(1), work.scaled(10)):
            (call,) = contender(sized)
            first = measure_once(call)
            warm_seconds = min(measure_once(call).seconds for _ in range(3))
            output_bytes = FLOAT32_BYTES * sized.outputs
            row.append(f"{1e3 * first.seconds:.0f} / {1e3 * warm_seconds:.0f}")
            row.append(f"{first.peak_rise // 2**20} / {output_bytes // 2**20}")
        yield row


def on_two_threads(peak: Callable[[], float]) -> float:
    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(lambda _: peak(), range(2)))


def describe_machine(peaks: Peaks) -> str:
    cpuinfo = Path("/proc/cpuinfo").read_text()
    cores = re.findall(r"model name\s*: (.*)", cpuinfo) or [platform.machine()]
    compute_scaling = on_two_threads(native.LIBRARY.peak_multiply_adds) / peaks.multiply_adds
    memory_scaling = on_two_threads(native.LIBRARY.peak_bytes) / peaks.bytes_moved
    versions = ", ".join(f"{name} {version(name)}" for name in ("scipy", "ipp", "soxr"))
    return (
        f"{cores[0]}, {len(cores)} cores. "
        f"One core: {peaks.multiply_adds / 1e9:.0f} G multiply-adds/s, "
        f"and {peaks.bytes_moved / 1e9:.0f} GB/s read plus written. "
        f"Two threads: {compute_scaling:.2f} and {memory_scaling:.2f} times that. {versions}.\n"
    )


def make_tables(works: list[Workload], groups: dict[str, Group], results: Results) -> str:
    peaks = Peaks(native.LIBRARY.peak_multiply_adds(), native.LIBRARY.peak_bytes())
    sections = [
        describe_machine(peaks),
        table(
            "Speed: geometric mean (lowest)",
            ["polyrate", "over", *LAYOUTS, *(f"{layout}, by medians" for layout in LAYOUTS)],
            summary_rows(results),
        ),
        *(milliseconds(f"Times: `{group}`", times) for group, times in results.best.items()),
        table(
            "Measured passband and stopband",
            ["", "44100 → 16000", "12000 → 48000"],
            response_rows(groups),
        ),
        table(
            "Share of the machine's peaks, planar",
            ["", "`scipy`: multiply-adds", "`scipy`: memory", "`high`: memory"],
            share_rows(works, results.best, peaks),
        ),
        table(
            "Ten times the size, `high`",
            ["", "first / warm call, ms", "peak rise / output, MiB", "×10: ms", "×10: MiB"],
            scaling_rows(works),
        ),
    ]
    return "\n".join(sections)


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument(
        "--out", type=Path, default="target/benchmark", help="folder for the tables and the chart"
    )
    parser.add_argument("--rounds", type=int, default=11)
    parser.add_argument("--no-gpu", action="store_true", help="leave the GPU path out")
    options = parser.parse_args()

    works = workloads()
    groups = make_groups(with_gpu=not options.no_gpu)
    results = time_all(works, groups, options.rounds)
    tables = make_tables(works, groups, results)
    panels = [
        Panel(f"quality={group}, one thread", results.best[group], [*peers, *LAYOUTS])
        for group, peers in CHARTED_PEERS.items()
    ]

    options.out.mkdir(parents=True, exist_ok=True)
    (options.out / "tables.md").write_text(tables)
    chart(options.out / "speed.png", panels)
    print(tables)


if __name__ == "__main__":
    main()
