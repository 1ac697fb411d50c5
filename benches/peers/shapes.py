"""Times the cold, short, streamed and odd cases that long arrays say nothing about."""

from .duels import Duel, run
from .report import table

SECONDS = 0.7
SHAPES = {
    "a 3 s clip": Duel("high", 44100, 16000, 132_300),
    "the same, first call": Duel("high", 44100, 16000, 132_300, is_cold=True),
    "first call at 44101 → 16000 Hz": Duel("high", 44101, 16000, 132_300, is_cold=True),
    "a 0.1 s clip": Duel("high", 48000, 16000, 4800),
    "stereo stream, blocks of 128": Duel("high", 48000, 44100, 128_000, 2, block=128),
    "mono stream, blocks of 480": Duel("high", 48000, 16000, 480_000, block=480),
    "mono stream at 160/441, blocks of 441": Duel("high", 44100, 16000, 441_000, block=441),
    "stereo stream, blocks of 4,410": Duel("high", 44100, 16000, 441_000, 2, block=4410),
    "a NaN in every 5,000 samples": Duel("high", 48000, 16000, 1_000_000, 4, content="gaps"),
    "a decay into denormals": Duel("high", 48000, 16000, 1_000_000, 4, content="decay"),
    "`upfirdn`, 4,095 taps": Duel("upfirdn", 1, 1, 1_000_000, taps=4095),
    "`upfirdn`, 32,767 taps": Duel("upfirdn", 1, 1, 1_000_000, taps=32_767),
    "mono IIR `decimate`": Duel("iir", 4, 1, 2_000_000, dtype="float64"),
    "mono `fourier`": Duel("fourier", 4, 3, 2_000_000),
    "20,000 epochs of 200 samples": Duel("scipy", 2, 1, 200, 20_000, is_planar=True),
    "2,000 channels of 100 samples, down by 1,000": Duel("scipy", 1000, 1, 100, 2000, True),
}


def main() -> None:
    rows = []
    for name, duel in SHAPES.items():
        outcome = run(duel, SECONDS)
        times = [f"{1e3 * seconds:.3g}" for seconds in (outcome.theirs, outcome.ours)]
        rows.append([name, outcome.peer, *times, f"{outcome.speedup:.1f}×"])
    print(table("Other shapes", ["", "peer", "its ms", "polyrate, ms", "speed"], rows))


if __name__ == "__main__":
    main()
