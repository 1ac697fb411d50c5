"""Loads a polyrate server on loopback, and checks every answer. Needs NumPy, SciPy and Linux.

    python benches/load.py mixed target/release/polyrate [--seconds 300]
    python benches/load.py latency target/release/polyrate [--seconds 10]

`mixed` measures what the server can do, then offers it four times that. `latency` times one second
of mono audio against /healthz. Each prints its figures as JSON, and fails if its target is missed.
"""

import argparse
import http.client
import io
import json
import os
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import firwin, resample_poly

BUDGET_MIB = 256
# The program itself, its threads' stacks, its connections and its filter caches.
OVERHEAD_MIB = 64
OVERLOAD = 4
# The test counts only if this share of that load was really offered.
MIN_OFFERED_SHARE = 0.9
MAX_CLIENTS = 800
CAPACITY_CLIENTS = 4
# A clip may take its compute time, and this many times as long as a call of /healthz.
ALLOWED_HEALTH_CALLS = 3
START_SECONDS = 30

# What a test prints, and whether it met its target.
Verdict = tuple[dict[str, Any], bool]


@dataclass
class Server:
    port: int
    pid: int

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)

    def mib(self, name: str) -> float:
        """A size of memory in the process's status, such as VmRSS."""
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(name)) / 1024


def starts_listening(port: int) -> bool:
    deadline = time.monotonic() + START_SECONDS
    while time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return True
        time.sleep(0.05)
    return False


@contextmanager
def serve(binary: str, *flags: str) -> Iterator[Server]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

    with tempfile.TemporaryDirectory() as folder, open(f"{folder}/log", "wb") as log:
        command = [binary, "serve", "--listen", f"127.0.0.1:{port}", "--jobs", folder]
        process = subprocess.Popen([*command, "--backend", "cpu", *flags], stderr=log)
        try:
            if not starts_listening(port):
                sys.exit(f"the server did not start: {Path(log.name).read_text()}")
            yield Server(port, process.pid)
        finally:
            process.kill()
            process.wait()


def npy(array: np.ndarray) -> bytes:
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def exchange(
    connection: http.client.HTTPConnection, path: str, body: bytes | None
) -> tuple[Any, bytes]:
    connection.request("GET" if body is None else "POST", path, body)
    response = connection.getresponse()
    return response, response.read()


class Case:
    """A request, and its answer as checked against SciPy."""

    def __init__(
        self, server: Server, shape: tuple[int, ...], up: int, down: int, half_len: int
    ) -> None:
        signal = np.random.default_rng(0).uniform(-1, 1, shape).astype("f4")
        self.server = server
        self.body = npy(signal)
        self.path = f"/v1/resample?up={up}&down={down}&window=kaiser:5&half_len={half_len}"

        period = max(up, down)
        taps = firwin(2 * half_len * period + 1, 1 / period, window=("kaiser", 5))
        self.expected = resample_poly(signal, up, down, window=taps)
        # The last answer that was right. The same bytes need no second check.
        self.known_right = b""

    def is_right(self, answer: bytes) -> bool:
        if answer == self.known_right:
            return True
        got = np.load(io.BytesIO(answer))
        if got.shape != self.expected.shape:
            return False
        if not np.allclose(got, self.expected, rtol=0, atol=1e-5):
            return False
        self.known_right = answer
        return True

    def call(self) -> str:
        """The outcome: "right", "shed" where the server asks for a retry, or what went wrong."""
        try:
            with closing(self.server.connect()) as connection:
                response, answer = exchange(connection, self.path, self.body)
        except (OSError, http.client.HTTPException) as error:
            return type(error).__name__

        if response.status in (429, 503) and "Retry-After" in response.headers:
            return "shed"
        if response.status == 200 and self.is_right(answer):
            return "right"
        return f"wrong ({response.status})"


def percentile_ms(seconds: list[float], percent: float) -> float:
    return round(1000 * float(np.percentile(seconds, percent)), 3)


def capacity(mix: list[Case], seconds: float) -> float:
    """Requests a second that clients get who each wait for their answer."""
    began = time.monotonic()

    def client(seed: int) -> int:
        chooser = random.Random(seed)
        served = 0
        while time.monotonic() < began + seconds:
            if chooser.choice(mix).call() == "right":
                served += 1
        return served

    with ThreadPoolExecutor(CAPACITY_CLIENTS) as pool:
        return sum(pool.map(client, range(CAPACITY_CLIENTS))) / (time.monotonic() - began)


@dataclass
class Observations:
    """Of one small request after another."""

    outcomes: Counter[str] = field(default_factory=Counter)
    seconds: list[float] = field(default_factory=list)
    # The server's memory after each.
    mib: list[float] = field(default_factory=list)


def observe(small: Case, seconds: float) -> Observations:
    seen = Observations()
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        sent = time.perf_counter()
        seen.outcomes[small.call()] += 1
        seen.seconds.append(time.perf_counter() - sent)
        seen.mib.append(small.server.mib("VmRSS"))
        time.sleep(0.02)
    return seen


def offer_load(mix: list[Case], rate: float, until: float) -> Counter[str]:
    """Sends `rate` requests a second at random times, whatever the server does."""
    slots = threading.Semaphore(MAX_CLIENTS)

    def send(case: Case) -> str:
        outcome = case.call()
        slots.release()
        return outcome

    chooser = random.Random(0)
    calls = []
    due = time.monotonic()
    # So many threads would take the server's cores, unless they gave way.
    with ThreadPoolExecutor(MAX_CLIENTS, initializer=os.nice, initargs=(10,)) as clients:
        while time.monotonic() < until:
            due += chooser.expovariate(rate)
            time.sleep(max(0, due - time.monotonic()))
            slots.acquire()
            calls.append(clients.submit(send, chooser.choice(mix)))
    return Counter(call.result() for call in calls)


def mixed(binary: str, seconds: float) -> Verdict:
    # One thread and long filters, since clients on the same machine must outrun the server.
    with serve(binary, "--memory", f"{BUDGET_MIB}MiB", "--threads", "1") as server:
        small = Case(server, (44_100,), up=160, down=441, half_len=10)
        stereo = Case(server, (220_500, 2), up=160, down=147, half_len=300)
        wide = Case(server, (120_000, 16), up=2, down=3, half_len=300)
        widest = Case(server, (240_000, 32), up=1, down=3, half_len=300)
        mix = [stereo] * 6 + [wide] * 3 + [widest]
        rate = capacity(mix, min(10, seconds / 2))

        # The small requests have a process of their own, so that they never wait for Python's lock.
        with ProcessPoolExecutor(1) as apart:
            observer = apart.submit(observe, small, seconds)
            outcomes = offer_load(mix, OVERLOAD * rate, until=time.monotonic() + seconds)
            seen = observer.result()
        peak_mib = server.mib("VmHWM")

    offered = outcomes.total() / seconds / rate
    fifths = np.array_split(np.array(seen.mib), 5)
    mib_by_fifth = [round(statistics.median(fifth.tolist())) for fifth in fifths]
    figures = {
        "seconds": seconds,
        "capacity_per_second": round(rate, 1),
        "offered_over_capacity": round(offered, 2),
        "large_requests": outcomes,
        "small_requests": seen.outcomes,
        "small_median_ms": percentile_ms(seen.seconds, 50),
        "small_p99_ms": percentile_ms(seen.seconds, 99),
        "budget_mib": BUDGET_MIB,
        "peak_mib": round(peak_mib),
        "median_mib_by_fifth": mib_by_fifth,
    }
    targets = [
        set(outcomes + seen.outcomes) <= {"right", "shed"},
        outcomes["right"] > 0,
        peak_mib <= BUDGET_MIB + OVERHEAD_MIB,
        # After the first fifth, memory no longer grows.
        mib_by_fifth[-1] <= mib_by_fifth[1] + BUDGET_MIB / 10,
        offered >= MIN_OFFERED_SHARE * OVERLOAD,
    ]
    return figures, all(targets)


def second_of_tone(rate: int) -> np.ndarray:
    """At 1 kHz."""
    return np.asarray(np.sin(2000 * np.pi * (np.arange(rate) / rate)))


def compute_seconds(response: http.client.HTTPResponse) -> float:
    metrics = response.headers["Server-Timing"].split(",")
    milliseconds = dict(metric.strip().split(";dur=") for metric in metrics)
    return float(milliseconds["compute"]) / 1000


def latency(binary: str, seconds: float) -> Verdict:
    body = npy(second_of_tone(44_100).astype("f4"))
    path = "/v1/resample?input_rate=44100&rate=16000"
    health: list[float] = []
    clip: list[float] = []
    compute: list[float] = []
    with serve(binary) as server, closing(server.connect()) as connection:
        # The first answer must be the tone, away from its ends, and all others must equal it.
        _, first = exchange(connection, path, body)
        error = np.load(io.BytesIO(first)) - second_of_tone(16_000)
        is_right = bool(np.abs(error[500:-500]).max() < 2e-3)

        until = time.monotonic() + seconds
        while time.monotonic() < until:
            began = time.perf_counter()
            exchange(connection, "/healthz", None)
            between = time.perf_counter()
            response, answer = exchange(connection, path, body)
            clip.append(time.perf_counter() - between)
            health.append(between - began)
            compute.append(compute_seconds(response))
            is_right &= answer == first

    allowed_ms = ALLOWED_HEALTH_CALLS * percentile_ms(health, 50) + percentile_ms(compute, 50)
    figures = {
        "healthz_median_ms": percentile_ms(health, 50),
        "compute_median_ms": percentile_ms(compute, 50),
        "clip_median_ms": percentile_ms(clip, 50),
        "clip_allowed_ms": round(allowed_ms, 3),
        "clip_p99_ms": percentile_ms(clip, 99),
        "clips_per_second_on_one_connection": round(len(clip) / sum(clip)),
        "answers_right": is_right,
    }
    return figures, is_right and percentile_ms(clip, 50) <= allowed_ms


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("test", choices=["mixed", "latency"])
    parser.add_argument("binary", help="the polyrate program")
    parser.add_argument("--seconds", type=float, help="default: 300 for mixed, 10 for latency")
    options = parser.parse_args()

    if options.test == "mixed":
        figures, met = mixed(options.binary, options.seconds or 300)
    else:
        figures, met = latency(options.binary, options.seconds or 10)
    print(json.dumps({**figures, "target_met": met}, indent=2))
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
