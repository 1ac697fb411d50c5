"""Tables and the chart."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

#: Seconds by workload, then by entry.
Times = dict[str, dict[str, float]]

#: The colours of polyrate's entries. The peers are grey.
COLOURS = {"planar": "#0b63ce", "interleaved": "#62a8f5"}
#: The width of one workload's bars, as a fraction of the distance to the next workload.
GROUP_WIDTH = 0.8


@dataclass(frozen=True)
class Panel:
    """A part of the chart, which shows speeds over that of its first entry."""

    title: str
    times: Times
    entries: list[str]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """In Markdown, with every column but the first aligned to the right."""
    alignment = ["---"] + ["--:"] * (len(header) - 1)
    lines = [f"| {' | '.join(map(str, cells))} |\n" for cells in [header, alignment, *rows]]
    return f"### {title}\n\n{''.join(lines)}"


def milliseconds(title: str, times: Times) -> str:
    names = entry_names(times)
    rows = [[work, *(f"{1e3 * row[name]:.1f}" for name in names)] for work, row in times.items()]
    return table(title, ["ms", *names], rows)


def entry_names(times: Times) -> list[str]:
    first_row = next(iter(times.values()))
    return list(first_row)


def ratios(times: Times, ours: str, *peers: str) -> list[float]:
    """How many times faster `ours` is than the fastest of `peers`, on each workload."""
    return [min(row[peer] for peer in peers) / row[ours] for row in times.values()]


def _draw_panel(axis: Axes, panel: Panel) -> None:
    baseline = panel.entries[0]
    bar_width = GROUP_WIDTH / len(panel.entries)
    centres = np.arange(len(panel.times))
    for index, name in enumerate(panel.entries):
        offset = (index - (len(panel.entries) - 1) / 2) * bar_width
        grey = str(0.75 - 0.3 * index)
        bars = axis.bar(
            centres + offset,
            ratios(panel.times, name, baseline),
            bar_width,
            color=COLOURS.get(name, grey),
            label=f"polyrate, {name}" if name in COLOURS else name,
        )
        axis.bar_label(bars, fmt="%.1f", fontsize=7)

    axis.set_xticks(centres, list(panel.times))
    axis.set_title(panel.title, loc="left")
    axis.set_ylabel(f"speed over {baseline}")
    axis.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    axis.margins(y=0.12)
    axis.spines[["top", "right"]].set_visible(False)


def chart(path: Path, panels: Sequence[Panel]) -> None:
    figure, axes = plt.subplots(len(panels), figsize=(9, 2.7 * len(panels)), layout="constrained")
    for axis, panel in zip(axes, panels, strict=True):
        _draw_panel(axis, panel)
    figure.savefig(path, dpi=90)
