"""What pandas' and xarray's objects have in common: named channels, and times."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array
from ._compute import Call
from ._errors import InputError
from ._keywords import array_request
from ._notes import warn_of
from ._parameters import text_of
from ._timeline import Labels, even_timeline, labels_at_rate, picked_inputs

# What a column or a dimension of times is called, in lower case.
TIME_NAMES = ("time", "times", "t", "timestamp")


def check_has_rate(call: Call, remedy: str) -> None:
    """Refuses a call that needs the input's rate and has none. `remedy` is how to give it times."""
    if call.parameters.get("rate") is not None and call.parameters.get("input_rate") is None:
        raise InputError(
            "`rate` needs the input's rate, and the index has no times to tell it: pass "
            f"`input_rate`, or {remedy}"
        )


def label_values(index: Any) -> Array:
    """A pandas index as NumPy holds it. Dates are in UTC, whose clocks never change."""
    if getattr(index, "tz", None) is not None:
        index = index.tz_convert(None)
    return np.asarray(index)


def chosen_channels(call: Call, names: Iterable[object]) -> list[int] | None:
    """The indices from 0 of the channels that `columns` lists, by name or by number from 1."""
    wanted = call.parameters.get("columns")
    return None if wanted is None else _listed_channels("columns", wanted, list(names))


def held_channels(call: Call, names: Iterable[object]) -> list[int]:
    """The places among the channels that `columns` chooses of those that `hold` lists."""
    wanted = call.parameters.get("hold")
    if wanted is None or text_of("hold", wanted).lower() in ("", "none"):
        return []
    names = list(names)
    held = set(_listed_channels("hold", wanted, names))
    chosen = chosen_channels(call, names) or range(len(names))
    return [place for place, channel in enumerate(chosen) if channel in held]


def _listed_channels(parameter: str, wanted: Any, names: list[object]) -> list[int]:
    numbers = {name: number for number, name in enumerate(names, 1) if isinstance(name, str)}

    # A name may have a comma in it.
    if isinstance(wanted, str):
        wanted = [wanted] if wanted in numbers else [item.strip() for item in wanted.split(",")]
    items = wanted if np.iterable(wanted) else [wanted]
    listed = text_of("columns", [numbers.get(item, item) for item in items])

    # The library reads the numbers and ranges.
    picking = Call("downsample", {"factor": 1, "axis": 0, "columns": listed})
    try:
        return picking.plan((0, len(names))).columns or []
    except InputError as error:
        raise InputError(str(error).replace("`columns`", f"`{parameter}`", 1)) from None


@dataclass(frozen=True)
class TimedCall:
    """A call on a signal with a time index."""

    call: Call
    """With the index's rate, or with its uneven times."""
    picked: slice | None
    """The input's labels that are the output's too, if all are."""
    labels: Callable[[], Any]
    """Makes the output's labels otherwise."""


def timed_call(call: Call, labels: Labels) -> TimedCall:
    """Reads the rate from `labels`, and plans the output's."""
    inputs = len(labels.values)
    along_time = call.changed(axis=0, columns=None, hold=None, mono=None, dtype=None, dither=None)
    if call.op == "downsample":
        # It only picks samples, so their labels may be anything.
        picked = picked_inputs(along_time.plan((inputs,)), inputs)
        return TimedCall(call, picked, lambda: labels.values[:0])

    timeline = even_timeline(labels, call.parameters.get("input_rate"))
    if timeline is None:
        seconds = np.require(labels.seconds(), np.float64, ["C", "A"])
        request = array_request(call.op, along_time.parameters)
        outputs, note = _native.plan_uneven(request, seconds)
        warn_of([note])
        rate = call.parameters.get("rate")
        return TimedCall(
            call.at_times(seconds), None, lambda: labels_at_rate(labels, rate, outputs)
        )

    call = call.changed(input_rate=timeline.input_rate)
    check_has_rate(call, "if it has integers, give it a name with their unit, such as `time_ms`")
    plan = along_time.changed(input_rate=timeline.input_rate).plan((inputs,))
    return TimedCall(
        call,
        picked_inputs(plan, inputs),
        lambda: timeline.output_labels(plan),
    )
