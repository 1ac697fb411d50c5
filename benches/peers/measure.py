"""Times contenders in alternation, so that a noisy machine treats them alike."""

import ctypes
import gc
import re
import time
from dataclasses import dataclass
from pathlib import Path

from .call import Call, Contender
from .workloads import Workload


@dataclass(frozen=True)
class Entry:
    contender: Contender
    #: How far an output may be from its tone before its time does not count.
    tolerance: float


@dataclass(frozen=True)
class Cost:
    seconds: float
    #: By how many bytes the peak of resident memory rose.
    peak_rise: int


def _seconds(call: Call) -> float:
    start = time.perf_counter()
    output = call()
    seconds = time.perf_counter() - start
    # The output is freed only now, outside the time.
    del output
    return seconds


def _fastest_call(work: Workload, entry: Entry) -> Call:
    """Checks the output of each of an entry's calls, and picks one by the better of two runs."""
    calls = entry.contender(work)
    for call in calls:
        outputs = call()()
        work.check(outputs, entry.tolerance)
        # Nothing large may stay behind while the calls are timed.
        del outputs

    if len(calls) == 1:
        return calls[0]
    return min(calls, key=lambda call: min(_seconds(call), _seconds(call)))


def time_rounds(work: Workload, entries: dict[str, Entry], rounds: int) -> dict[str, list[float]]:
    """The seconds of each entry in each round, in its best setting."""
    calls = {name: _fastest_call(work, entry) for name, entry in entries.items()}
    gc.collect()

    seconds: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            seconds[name].append(_seconds(call))
    return seconds


def _status_bytes(field: str) -> int:
    status = Path("/proc/self/status").read_text()
    kibibytes = re.findall(rf"{field}:\s*(\d+)", status)[0]
    return 1024 * int(kibibytes)


def measure_once(call: Call) -> Cost:
    gc.collect()
    # Freed memory that the allocator still holds would hide the rise.
    ctypes.CDLL(None).malloc_trim(0)
    # This resets the peak to the present size: see proc(5).
    Path("/proc/self/clear_refs").write_text("5")

    before = _status_bytes("VmRSS")
    seconds = _seconds(call)
    return Cost(seconds, peak_rise=_status_bytes("VmHWM") - before)
