"""A prefix of clips, converted in place and by copying it down and up. benches/objects runs this.

The copies are made by s5cmd, with 256 transfers at a time, and the same polyrate converts them.
"""

import argparse
import os
import resource
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from servers import Replica
from signals import noise, wav
from stores import BINARY, Store, running_store

INPUT_RATE = 44100
OUTPUT_RATE = 16000


def run(store: Store, *command: str | Path) -> None:
    environment = store.environment | {"AWS_EC2_METADATA_DISABLED": "true"}
    subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)


def convert(store: Store, source: str | Path, destination: str | Path) -> None:
    flags = ["--rate", str(OUTPUT_RATE), "--backend", "cpu", "--quiet"]
    run(store, BINARY, "resample", source, destination, *flags)


def by_copying(store: Store, scratch: Path) -> None:
    copy = ["s5cmd", "--endpoint-url", store.endpoint, "--log", "error", "cp"]
    run(store, *copy, "s3://lab/in/*", f"{scratch}/in/")
    convert(store, scratch / "in", scratch / "out")
    run(store, *copy, f"{scratch}/out/", "s3://lab/out/")


def by_command(store: Store, _: Path) -> None:
    convert(store, "s3://lab/in/", "s3://lab/out/")


def by_job(store: Store, scratch: Path) -> None:
    with Replica(scratch / "jobs", store.environment, "--storage", "s3://lab") as server:
        job = server.submit("in/", "out/", op="resample", rate=OUTPUT_RATE)
        while not server.has_ended(job):
            time.sleep(0.05)


WAYS: dict[str, Callable[[Store, Path], None]] = {
    "s5cmd down, `polyrate resample`, s5cmd up": by_copying,
    "`polyrate resample s3://… s3://…`": by_command,
    "a job over the prefix, with the server's start": by_job,
}


def cpu_of_children() -> float:
    """That of the processes which have ended, and so not the store's."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cpu_of_store(store: Store) -> float:
    """Its user and system time, which are fields 14 and 15 in proc_pid_stat(5)."""
    fields = Path(f"/proc/{store.process_id}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clips", type=int, default=2000)
    parser.add_argument("--seconds", type=float, default=2, help="of each clip")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()

    wall: dict[str, list[float]] = {name: [] for name in WAYS}
    cpu: dict[str, list[float]] = {name: [] for name in WAYS}
    store_cpu: dict[str, list[float]] = {name: [] for name in WAYS}
    with running_store() as store, tempfile.TemporaryDirectory() as folder:
        length = int(arguments.seconds * INPUT_RATE)

        def put_clip(seed: int) -> None:
            store.put(f"in/{seed:05}.wav", wav(noise(length, seed), INPUT_RATE))

        with ThreadPoolExecutor(8) as pool:
            list(pool.map(put_clip, range(arguments.clips)))

        first_outputs = None
        for _ in range(arguments.rounds):
            for name, way in WAYS.items():
                scratch = Path(tempfile.mkdtemp(dir=folder))
                cpu_before = cpu_of_children()
                store_cpu_before = cpu_of_store(store)
                began = time.perf_counter()
                way(store, scratch)
                wall[name].append(time.perf_counter() - began)
                cpu[name].append(cpu_of_children() - cpu_before)
                store_cpu[name].append(cpu_of_store(store) - store_cpu_before)

                outputs = {entry["Key"]: entry["Size"] for entry in store.entries("out/")}
                first_outputs = first_outputs or outputs
                assert len(outputs) == arguments.clips and outputs == first_outputs
                store.remove("out/")
                shutil.rmtree(scratch)

    print(f"{arguments.clips} clips of {arguments.seconds} s; the median of {arguments.rounds}\n")
    print("| way | seconds | times as fast | CPU seconds | the store's CPU seconds |")
    print("|---|--:|--:|--:|--:|")
    baseline = statistics.median(next(iter(wall.values())))
    for name in WAYS:
        seconds = statistics.median(wall[name])
        busy = statistics.median(cpu[name])
        store_busy = statistics.median(store_cpu[name])
        figures = [seconds, baseline / seconds, busy, store_busy]
        print(f"| {name} |", " | ".join(f"{figure:.2f}" for figure in figures), "|")


if __name__ == "__main__":
    main()
