"""Times seeded random cases beside the best peer, and lists those where we gain least."""

import argparse
import math
import random
from dataclasses import replace
from statistics import geometric_mean

from .duels import SOXR_RECIPES, Duel, Outcome, run
from .report import table

KINDS = ["high"] * 4 + ["fast", "best", "scipy"] * 2 + ["upfirdn", "iir", "fir", "fourier"]
RATES = [
    (44100, 16000),
    (48000, 16000),
    (48000, 44100),
    (44100, 48000),
    (16000, 48000),
    (8000, 16000),
    (22050, 16000),
    (96000, 48000),
    (30000, 2500),
    (1000, 256),
    (1000, 10),
    (100, 2500),
]
CHANNELS = [1, 1, 1, 2, 2, 3, 6, 8, 19, 64, 385, 2000]
BLOCKS = [32, 64, 128, 160, 256, 441, 480, 1024, 4096, 16384]
#: The most values, in or out, of a case, and the most blocks of a stream.
MAX_VALUES = 2_000_000
MAX_BLOCKS = 2000
#: A stream lasts at least this many blocks and seconds.
MIN_BLOCKS = 20
MIN_STREAM_SECONDS = 1
#: No case should gain less than this.
GOAL = 1.2
#: A case that misses the goal is timed again for this many seconds, since a burst of noise is
#: shorter.
SECOND_LOOK = 0.6


def _log_uniform(chance: random.Random, low: float, high: float) -> int:
    return round(math.exp(chance.uniform(math.log(low), math.log(max(low, high)))))


def _rates(chance: random.Random, kind: str) -> tuple[int, int]:
    if kind in ("iir", "fir"):
        return chance.choice([2, 3, 4, 8, 10, 12]), 1
    if kind == "upfirdn":
        return chance.choice([(1, 1), (1, 1), (2, 1), (8, 1), (1, 3), (3, 2)])
    input_rate, rate = chance.choice(RATES)
    if kind in SOXR_RECIPES and chance.random() < 0.25:
        # Speed augmentation, or a clock that drifts.
        input_rate = round(input_rate * chance.uniform(0.9, 1.1)) | 1
    return input_rate, rate


def random_duel(chance: random.Random) -> Duel:
    kind = chance.choice(KINDS)
    input_rate, rate = _rates(chance, kind)
    channels = chance.choice(CHANNELS)
    longest = MAX_VALUES / channels / max(1, rate / input_rate)
    # Long enough to have an output, and for the padding of SciPy's recursive filter.
    shortest = max(50, 2 * input_rate // rate)
    dtype = chance.choice(["float32"] * 3 + ["float64", "int16"])
    duel = Duel(
        kind,
        input_rate,
        rate,
        samples=_log_uniform(chance, shortest, longest),
        channels=channels,
        is_planar=chance.random() < 0.5,
        dtype=dtype,
        content="tone" if dtype == "int16" else chance.choice(["tone"] * 6 + ["gaps", "decay"]),
        taps=_log_uniform(chance, 7, 30_000 if rate == 1 else 2000) if kind == "upfirdn" else 0,
        is_cold=chance.random() < 0.3,
    )
    if kind == "upfirdn":
        duel = replace(duel, taps=min(duel.taps, MAX_VALUES // channels))
    if kind in SOXR_RECIPES and channels <= 64 and chance.random() < 0.3:
        block = chance.choice(BLOCKS)
        samples = max(MIN_BLOCKS * block, MIN_STREAM_SECONDS * input_rate, duel.samples)
        samples = min(samples, MAX_BLOCKS * block, max(int(longest), 2 * block))
        duel = replace(duel, block=block, samples=samples, is_planar=False)
    return duel


def _summary(name: str, outcomes: list[Outcome]) -> list[object]:
    speedups = [outcome.speedup for outcome in outcomes]
    below = [sum(speedup < limit for speedup in speedups) for limit in (GOAL, 1)]
    return [
        name,
        len(speedups),
        f"{geometric_mean(speedups):.2f}×",
        f"{min(speedups):.2f}×",
        *below,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run sweep", description=__doc__)
    parser.add_argument("--cases", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--listed", type=int, default=20, help="how many of the slowest to list")
    options = parser.parse_args()

    chance = random.Random(options.seed)
    outcomes = {}
    for _ in range(options.cases):
        duel = random_duel(chance)
        outcomes[duel] = run(duel)
        if outcomes[duel].speedup < GOAL:
            outcomes[duel] = run(duel, SECOND_LOOK)

    groups: dict[str, list[Outcome]] = {"all": list(outcomes.values())}
    for duel, outcome in outcomes.items():
        usage = "streams" if duel.block else "cold calls" if duel.is_cold else "warm calls"
        groups.setdefault(usage, []).append(outcome)
    for duel, outcome in sorted(outcomes.items(), key=lambda item: item[0].kind):
        groups.setdefault(f"`{duel.kind}`", []).append(outcome)

    header = ["", "cases", "mean", "lowest", f"below {GOAL}×", "below 1×"]
    print(table("Speed over the peer", header, (_summary(*group) for group in groups.items())))
    slowest = sorted(outcomes.items(), key=lambda item: item[1].speedup)[: options.listed]
    rows = (
        [
            duel,
            each.peer,
            f"{1e6 * each.theirs:.0f}",
            f"{1e6 * each.ours:.0f}",
            f"{each.speedup:.2f}×",
        ]
        for duel, each in slowest
    )
    print(table("The slowest", ["case", "peer", "its µs", "our µs", "speed"], rows))


if __name__ == "__main__":
    main()
