"""Kills servers at random moments of jobs over a prefix, and checks every object and report.

Two replicas share the jobs. A kill counts only if the job was unfinished after it. When a job
ends, the next begins, until there have been enough kills. scripts/check-kills runs this.
"""

import argparse
import contextlib
import random
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from servers import Replica
from signals import assert_halved, noise, wav
from stores import Store, running_nats, running_store

FLAGS = ["--storage", "s3://lab", "--nats-lease", "1s"]
LONGEST_PAUSE_SECONDS = 1.5
# Short clips, and recordings whose outputs go up in parts.
LENGTHS = {f"clips/{number:04}.wav": 8000 for number in range(1200)}
LENGTHS |= {f"clips/{number:04}-long.wav": 18_000_000 for number in (100, 600, 1100)}
SIGNALS = {name: noise(length, seed) for seed, (name, length) in enumerate(LENGTHS.items())}


def check_objects(store: Store, prefix: str, names: list[str]) -> None:
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: assert_halved(store.get(prefix + name), SIGNALS[name]), names))


def run_job(store: Store, replicas: list[Replica], prefix: str, most_kills: int) -> Counter[str]:
    """Runs one job under kills. Gives their count, and that of each status in the report."""
    job = replicas[0].submit("in/", prefix)
    counts: Counter[str] = Counter()
    checked: set[str] = set()
    while counts["kills"] < most_kills:
        time.sleep(random.uniform(0, LONGEST_PAUSE_SECONDS))
        victim, survivor = random.sample(replicas, 2)
        victim.kill()
        has_ended = survivor.has_ended(job)
        victim.start()
        if has_ended:
            break
        counts["kills"] += 1

        # A long object must be whole from the moment at which it shows.
        fresh = [name for name in store.names(prefix) if "long" in name and name not in checked]
        check_objects(store, prefix, fresh)
        checked.update(fresh)

    report = replicas[0].report(job)
    counts.update(line["status"] for line in report)
    assert [line for line in report if line["status"] not in ("converted", "kept")] == []
    assert sorted(line["input"] for line in report) == sorted(f"s3://lab/in/{n}" for n in SIGNALS)
    assert store.names(prefix) == sorted(SIGNALS)
    check_objects(store, prefix, list(SIGNALS))
    assert sum(store.unfinished_uploads(prefix + name) for name in SIGNALS if "long" in name) == 0
    return counts


def run_jobs(store: Store, kind: str, kills: int) -> None:
    with contextlib.ExitStack() as stack:
        jobs = stack.enter_context(
            running_nats() if kind == "nats" else tempfile.TemporaryDirectory()
        )
        replicas = [stack.enter_context(Replica(jobs, store.environment, *FLAGS)) for _ in range(2)]
        counts: Counter[str] = Counter()
        while counts["kills"] < kills:
            prefix = f"{kind}/{counts['jobs']}/"
            counts += run_job(store, replicas, prefix, kills - counts["kills"])
            counts["jobs"] += 1
            store.remove(prefix)
        print(f"{kind}: nothing is lost or corrupt after {dict(counts)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100, help="for each kind of job store")
    parser.add_argument("--store", choices=["nats", "directory"], help="default: both")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    random.seed(arguments.seed)

    with running_store() as store:
        for name, samples in SIGNALS.items():
            store.put(f"in/{name}", wav(samples))
        for kind in [arguments.store] if arguments.store else ["nats", "directory"]:
            run_jobs(store, kind, arguments.kills)


if __name__ == "__main__":
    main()
