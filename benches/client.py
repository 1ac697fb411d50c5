"""The Python client against SciPy, two replicas against one, and a sizing table from their costs.

    pip install './python[test]'
    python benches/client.py target/release/polyrate

It prints the tables of docs/performance.md and docs/scaling.md. It needs `nats-server` on PATH.
"""

import argparse
import math
import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import psutil
import scipy.signal
import soxr
from numpy.typing import NDArray

import polyrate
import polyrate.dask

CHANNELS = 32
UP = 160
DOWN = 441
QUALITIES = ("scipy", "high", "best")
REQUESTS = 8
REQUESTS_PER_REPLICA = 2
START_SECONDS = 30
# Nominal bytes a second in one direction. Neither is measured.
LINKS = {"1 Gbit/s": 1e9 / 8, "10 Gbit/s": 10e9 / 8, "100 Gbit/s": 100e9 / 8}
PCIE_4_X16 = 31.5e9

Array = NDArray[Any]
# Resamples an array on one server, at a quality.
Request = Callable[[polyrate.Client, Array, str], Array]


class Process(NamedTuple):
    """A server that is listening."""

    address: str
    handle: psutil.Process

    def cpu_seconds(self) -> float:
        times = self.handle.cpu_times()
        return float(times.user + times.system)


@contextmanager
def listening(command: Callable[[int, str], list[str]]) -> Iterator[Process]:
    """Starts `command(port, folder)`, waits until it listens, and kills it afterwards."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    env = {name: value for name, value in os.environ.items() if not name.startswith("POLYRATE_")}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command(port, folder), env=env, stderr=subprocess.DEVNULL) as process,
    ):
        try:
            handle = psutil.Process(process.pid)
            deadline = time.monotonic() + START_SECONDS
            while not any(each.status == psutil.CONN_LISTEN for each in handle.net_connections()):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise SystemExit(f"{process.args!r} did not start")
                time.sleep(0.05)
            yield Process(f"127.0.0.1:{port}", handle)
        finally:
            process.kill()


def serve(stack: ExitStack, binary: Path, threads: int, jobs: str | None = None) -> Process:
    """Starts polyrate, with its jobs in the store `jobs` or else in a temporary folder."""

    def command(port: int, folder: str) -> list[str]:
        engine = ["--backend", "cpu", "--threads", str(threads)]
        service = ["--listen", f"127.0.0.1:{port}", "--jobs", jobs or folder]
        return [str(binary), "serve", *engine, *service]

    return stack.enter_context(listening(command))


def nats(stack: ExitStack) -> Process:
    def command(port: int, folder: str) -> list[str]:
        return ["nats-server", "-js", "-a", "127.0.0.1", "-p", str(port), "-sd", folder]

    return stack.enter_context(listening(command))


def best_times(calls: Sequence[Callable[[], object]], runs: int) -> list[float]:
    """The best seconds of each call. They alternate, so that the machine's drift falls on all."""
    best = [math.inf] * len(calls)
    for _ in range(runs):
        for index, call in enumerate(calls):
            began = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - began)
    return best


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def check(got: Array, want: Array) -> None:
    np.testing.assert_allclose(got, want, rtol=0, atol=1e-5 * np.abs(want).max())


def against_scipy(binary: Path, x: Array, runs: int) -> Iterator[list[str]]:
    for threads in sorted({1, os.cpu_count() or 1}):
        with ExitStack() as stack:
            os.environ["POLYRATE_URL"] = serve(stack, binary, threads).address
            for layout, signal, axis in [("interleaved", x, 0), ("planar", x.T.copy(), 1)]:
                ours = partial(polyrate.signal.resample_poly, signal, UP, DOWN, axis)
                theirs = partial(scipy.signal.resample_poly, signal, UP, DOWN, axis)
                check(ours(), theirs())

                our_seconds, their_seconds = best_times([ours, theirs], runs)
                milliseconds = [f"{seconds * 1e3:.0f}" for seconds in (their_seconds, our_seconds)]
                yield [layout, str(threads), *milliseconds, f"{their_seconds / our_seconds:.1f}×"]


def against_soxr(binary: Path, x: Array, runs: int) -> Iterator[list[str]]:
    with ExitStack() as stack:
        client = polyrate.Client(serve(stack, binary, 1).address)
        for layout, signal in [("interleaved", x), ("planar", np.asfortranarray(x))]:
            ours = partial(client.resample, signal, UP, DOWN, quality="high")
            check(ours(), polyrate.resample(signal, UP, DOWN))
            # soxr's fastest layout counts against both of ours.
            theirs = [partial(soxr.resample, each, DOWN, UP) for each in (x, np.asfortranarray(x))]

            our_seconds, *all_theirs = best_times([ours, *theirs], runs)
            their_seconds = min(all_theirs)
            milliseconds = [f"{seconds * 1e3:.0f}" for seconds in (their_seconds, our_seconds)]
            yield [layout, *milliseconds, f"{their_seconds / our_seconds:.1f}×"]


def as_call(client: polyrate.Client, x: Array, quality: str) -> Array:
    return client.resample(x, UP, DOWN, quality=quality)


def as_job(client: polyrate.Client, x: Array, quality: str) -> Array:
    job = client.submit("resample", x, up=UP, down=DOWN, quality=quality)
    result = job.result()
    job.delete()
    return result


def round_robin(request: Request, clients: list[polyrate.Client], x: Array, quality: str) -> Array:
    """Spreads `REQUESTS` requests over the replicas, and returns the last answer."""

    def send(number: int) -> Array:
        return request(clients[number % len(clients)], x, quality)

    with ThreadPoolExecutor(REQUESTS_PER_REPLICA * len(clients)) as threads:
        return list(threads.map(send, range(REQUESTS)))[-1]


def on_dask(clients: list[polyrate.Client], x: Array, quality: str) -> Array:
    """The same samples as `round_robin`, side by side in one array. Returns its last channels."""
    halves_in_time = da.from_array(x, (math.ceil(len(x) / 2), -1), name=False)
    array = da.concatenate([halves_in_time] * REQUESTS, axis=1)
    lazy = polyrate.dask.resample(array, UP, DOWN, servers=clients, quality=quality, axis=0)
    result = lazy.compute(num_workers=REQUESTS_PER_REPLICA * len(clients))
    return np.asarray(result[:, -CHANNELS:])


def start_replicas(stack: ExitStack, binary: Path, count: int) -> list[polyrate.Client]:
    """Servers of one thread, which share a job store of their own."""
    store = f"nats://{nats(stack).address}"
    servers = [serve(stack, binary, threads=1, jobs=store) for _ in range(count)]
    return [polyrate.Client(server.address) for server in servers]


def replicas(binary: Path, x: Array, runs: int) -> Iterator[list[str]]:
    ways: list[tuple[str, Callable[..., Array], str]] = [
        ("direct calls", partial(round_robin, as_call), "high"),
        ("direct calls", partial(round_robin, as_call), "best"),
        ("Dask", on_dask, "high"),
        ("jobs on NATS", partial(round_robin, as_job), "high"),
    ]
    with ExitStack() as stack:
        single = start_replicas(stack, binary, count=1)
        pair = start_replicas(stack, binary, count=2)
        for name, way, quality in ways:
            check(way(pair, x, quality), as_call(single[0], x, quality))

            calls = [partial(way, clients, x, quality) for clients in (single, pair)]
            on_one, on_two = best_times(calls, runs)
            speeds = [f"{REQUESTS * x.nbytes / seconds / 1e6:.0f}" for seconds in (on_one, on_two)]
            yield [name, f"`{quality}`", *speeds, f"{on_one / on_two:.2f}×"]


def bytes_per_cpu_second(
    process: Process, work: Callable[[], object], size: int, min_seconds: float
) -> float:
    """Repeats `work` on `size` bytes for `min_seconds` of CPU time, whose clock ticks coarsely."""
    work()
    began = process.cpu_seconds()
    done = 0
    while (spent := process.cpu_seconds() - began) < min_seconds:
        work()
        done += size
    return done / spent


def sizing(binary: Path, x: Array, min_seconds: float) -> None:
    """Prints what a core can do, and how many cores each other limit leaves room for."""
    speed_of = partial(bytes_per_cpu_second, size=x.nbytes, min_seconds=min_seconds)
    with ExitStack() as stack:
        store = nats(stack)
        server = serve(stack, binary, threads=1, jobs=f"nats://{store.address}")
        client = polyrate.Client(server.address)
        core_speeds = {
            quality: speed_of(server, partial(as_call, client, x, quality)) for quality in QUALITIES
        }
        store_speed = speed_of(store, partial(as_job, client, x, "scipy"))

    costs = {f"server, `quality={quality}`": speed for quality, speed in core_speeds.items()}
    costs["NATS, one node"] = store_speed
    rows = [[name, f"{speed / 1e6:.0f}"] for name, speed in costs.items()]
    table("Measured costs", ["process", "MB of input a CPU second"], rows)

    in_and_out = 1 + UP / DOWN
    limits = {f"a server's link of {name}": speed for name, speed in LINKS.items()}
    limits["one core of NATS"] = store_speed
    # A NATS leader sends the input and the result each to its reader and to two followers.
    limits["three NATS nodes on 10 Gbit/s"] = LINKS["10 Gbit/s"] / (3 * in_and_out)
    limits["a GPU's PCIe 4.0 ×16 bus"] = PCIE_4_X16 / in_and_out

    rows = []
    for name, limit in limits.items():
        cores = [f"{limit / speed:.1f}" for speed in core_speeds.values()]
        rows.append([name, f"{limit / 1e6:,.0f}", *cores])
    header = ["limit", "MB/s of input", *(f"cores, `{quality}`" for quality in QUALITIES)]
    table("Sizing (an estimate)", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("binary", type=Path, help="a release build of polyrate")
    parser.add_argument(
        "--quick", action="store_true", help="a small size, only to see that it works"
    )
    arguments = parser.parse_args()
    binary = arguments.binary.resolve()
    samples = 8_820 if arguments.quick else 441_000
    runs = 1 if arguments.quick else 3

    x = np.random.default_rng(0).uniform(-1, 1, (samples, CHANNELS)).astype(np.float32)
    print(f"{CHANNELS} channels of {samples} float32 samples, 44100 to 16000 Hz")
    print(f"{os.cpu_count()} cores for all processes; SciPy {scipy.__version__}")

    header = ["layout", "server threads", "SciPy, ms", "polyrate, ms", "speed-up"]
    table("resample_poly, round trip included", header, against_scipy(binary, x, 3 * runs))

    header = ["layout", "soxr HQ, ms", "polyrate, ms", "speed-up"]
    table(
        "quality=high on one thread, round trip included", header, against_soxr(binary, x, 3 * runs)
    )

    header = ["through", "quality", "one replica, MB/s", "two, MB/s", "speed-up"]
    table("Replicas of one thread", header, replicas(binary, x, runs))

    sizing(binary, x, min_seconds=0.1 if arguments.quick else 2.0)


if __name__ == "__main__":
    main()
