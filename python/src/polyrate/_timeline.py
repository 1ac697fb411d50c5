"""Reads the rate from the labels of a time axis, and makes the labels of the output's."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array
from ._errors import InputError
from ._notes import warn_of
from ._parameters import text_of

# The seconds in a unit, by the words that a name or a `units` attribute may have for it.
# Those of more than one letter may also be in the plural.
_UNITS = {
    ("ns", "nsec", "nano", "nanosecond"): Fraction(1, 10**9),
    ("us", "µs", "μs", "usec", "µsec", "μsec", "micro", "microsec", "microsecond"): Fraction(
        1, 10**6
    ),
    ("ms", "msec", "milli", "millisec", "millisecond"): Fraction(1, 1000),
    ("s", "sec", "second"): Fraction(1),
    ("min", "minute"): Fraction(60),
    ("h", "hr", "hour"): Fraction(3600),
    ("d", "day"): Fraction(86400),
}
# NumPy's units of dates, from the coarsest that pandas has.
_DATE_UNITS = ("s", "ms", "us", "ns")

# Labels that were summed in floating point are off by less than this part of a step.
ARITHMETIC_TOLERANCE = 1e-4
# Rounding is told from a missing sample only if a step is at least this many of its units.
MIN_ROUNDING_UNITS_IN_STEP = 3
MAX_DECIMALS = 9
# Past this, as for nanoseconds since 1970, the nearest integer is nearer than the nearest float.
MAX_EXACT_FLOAT = 2**53
# `input_rate` may differ by this part from the labels' own rate, whose step was likely rounded.
RATE_TOLERANCE = 1e-3
# Jitter shows within so many labels, which spares the passes over all of them.
FIRST_LABELS = 2048


class _UnevenLabelsError(InputError):
    """The labels rise, but have no rate."""


def _seconds_in(text: object) -> Fraction | None:
    """The unit that a text such as `time_ms`, `timeMs` or `hours since 2020` names, if any."""
    # Two small letters, so that `mSec` stays one word.
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\bt)(?=[A-Z])", " ", str(text))
    words = set(re.findall(r"[^\W\d_]+", spaced.lower()))
    for names, seconds in _UNITS.items():
        plurals = [f"{name}s" for name in names if len(name) > 1]
        if words.intersection(names) or words.intersection(plurals):
            return seconds
    return None


@dataclass(frozen=True)
class Labels:
    """The labels of a time axis: dates, durations or numbers."""

    values: Array
    name: object
    units: object
    """What the container says of the unit of numbers, or None."""
    remedy: str
    """How to take the labels off this kind of container."""

    @property
    def are_dates(self) -> bool:
        """Whether they are dates or durations, which count ticks of their dtype's unit."""
        return self.values.dtype.kind in "mM"

    def stated_unit(self) -> Fraction | None:
        """The seconds in one unit, if the labels say."""
        if self.are_dates:
            unit, _ = np.datetime_data(self.values.dtype)
            return _seconds_in(unit)
        return _seconds_in(self.name if self.units is None else self.units)

    def offsets(self) -> Array:
        """Each label's distance from the first, in the labels' unit."""
        values = self.values
        if values.dtype.kind not in "mMiuf":
            raise InputError(
                "the time index has labels that are not times or numbers: convert text with "
                f"`pandas.to_datetime`, or to take the samples as evenly spaced, pass {self.remedy}"
            )
        if (values != values).any():
            raise self.refusal("has missing labels")
        # Dates have more digits than a float.
        exact = values.astype(np.float64 if values.dtype.kind == "f" else np.int64)
        return np.asarray(exact - exact[:1])

    def unit(self) -> Fraction | None:
        """The seconds in one unit. Integers with none may as well count samples or milliseconds."""
        stated = self.stated_unit()
        if stated is None and self.units is None and self.values.dtype.kind == "f":
            return Fraction(1)
        return stated

    def seconds(self) -> Array:
        """The labels in seconds, from any origin."""
        unit = self.unit()
        if unit is None:
            raise InputError(
                "the time index is uneven, and has no unit: give it a name with one, such as "
                "`time_ms`"
            )
        # Floats keep their origin, from which the library tells how they have been rounded.
        values = self.values if self.values.dtype == np.float64 else self.offsets()
        return values if unit == 1 else values * float(unit.numerator) / float(unit.denominator)

    def refusal(self, fault: str) -> InputError:
        return InputError(
            f"the time index {fault}: mend it, or to take the samples as evenly spaced, "
            f"pass {self.remedy}"
        )


def _rounding_unit(offsets: Array) -> float:
    """The largest power of ten that all labels are a whole number of apart, or 0."""
    if offsets.dtype.kind == "i":
        divisor = str(np.gcd.reduce(offsets))
        return float(10 ** (len(divisor) - len(divisor.rstrip("0"))))

    for decimals in range(MAX_DECIMALS + 1):
        unit = 10.0**-decimals
        if np.abs(offsets - offsets.round(decimals)).max() < unit / 100:
            return unit
    return 0.0


def _fits(offsets: Array, step: Fraction, tolerance: float) -> bool:
    """Whether all `offsets` lie within a band of width `tolerance` about a grid of `step`."""
    tolerance += ARITHMETIC_TOLERANCE * float(step)
    # The last one alone rules out most steps.
    if abs(float(offsets[-1]) - float(step) * (len(offsets) - 1)) > tolerance:
        return False
    return bool(np.ptp(offsets - float(step) * np.arange(len(offsets))) <= tolerance)


def _simple_values_near(value: Fraction) -> Iterator[Fraction]:
    """Ever closer fractions, from a whole number or one over a whole number."""
    for digits in range(MAX_DECIMALS + 1):
        if value >= 1:
            yield value.limit_denominator(10**digits)
        else:
            yield 1 / (1 / value).limit_denominator(10**digits)


def _even_step(labels: Labels, offsets: Array, unit: Fraction) -> Fraction | None:
    """The step of labels that are even but for their rounding: the simplest one in seconds."""
    mean_step = Fraction(offsets[-1].item()) / (len(offsets) - 1)
    if offsets.dtype.kind == "i":
        if (np.diff(offsets) == offsets[1]).all():
            return mean_step
        precision = 0.0
    else:
        precision = 2 * float(np.spacing(np.abs(labels.values).max()))

    widest = float(mean_step) / MIN_ROUNDING_UNITS_IN_STEP
    precision = min(precision, widest)
    rounding = _rounding_unit(offsets)
    if rounding > widest:
        rounding = 0.0

    for tolerance in (precision, precision + rounding):
        for seconds in _simple_values_near(mean_step * unit):
            if _fits(offsets, seconds / unit, tolerance):
                return seconds / unit
    # The line through two rounded labels can be off by as much again.
    return mean_step if _fits(offsets, mean_step, precision + 2 * rounding) else None


def _read_rate(input_rate: Any) -> Fraction | None:
    """None also for a bad value, which the library refuses in its own words."""
    try:
        rate = Fraction(text_of("input_rate", input_rate))
    except (ValueError, ZeroDivisionError):
        return None
    return rate if rate > 0 else None


def _step(labels: Labels, unit: Fraction, given_rate: Fraction | None) -> Fraction | None:
    """The step in the labels' unit. `given_rate` is the caller's, if that unit is certain."""
    offsets = labels.offsets()
    given_step = None if given_rate is None else 1 / (given_rate * unit)
    if len(offsets) < 2:
        return given_step

    if not np.isfinite(offsets).all():
        raise labels.refusal("has infinite labels")
    backwards = np.flatnonzero(np.diff(offsets) <= 0)
    if len(backwards):
        position = backwards[0] + 1
        raise InputError(
            f"the time index does not rise at {labels.values[position]} (position {position}): "
            "sort the samples by their times, and keep one sample of each time"
        )

    # Where the rate is known, coarser rounding can be told from a missing sample.
    if given_step is not None:
        rounding = _rounding_unit(offsets)
        if _fits(offsets, given_step, rounding if rounding < given_step / 2 else 0.0):
            return given_step

    step = _even_step(labels, offsets, unit)
    if step is None:
        raise _UnevenLabelsError("the time index is uneven")
    if given_step is not None and abs(step / given_step - 1) > RATE_TOLERANCE:
        raise InputError(
            f"`input_rate={given_rate}` contradicts the time index, whose rate is "
            f"{float(1 / (step * unit)):.9g} Hz: leave `input_rate` out, or pass {labels.remedy}"
        )
    return step


def picked_inputs(plan: _native.Plan, inputs: int) -> slice | None:
    """The inputs at whose very instants the outputs lie, if all do."""
    first = int(plan.first_instant)
    stop = first + plan.outputs * plan.down
    if plan.up == 1 and first == plan.first_instant and first >= 0 and stop - plan.down < inputs:
        return slice(first, stop, plan.down)
    return None


class Timeline:
    """Evenly spaced labels."""

    def __init__(self, labels: Labels, input_rate: Any) -> None:
        """Refuses labels that are uneven, or that contradict the caller's `input_rate`."""
        self._labels = labels
        unit = labels.stated_unit()
        given_rate = None if unit is None or input_rate is None else _read_rate(input_rate)
        self._step = _step(labels, unit or Fraction(1), given_rate)

        unit = labels.unit()
        self.input_rate = input_rate
        """The caller's rate, else the labels' own, else None."""
        if input_rate is None and unit is not None and self._step is not None:
            self.input_rate = 1 / (self._step * unit)
        elif input_rate is not None and unit is not None and given_rate is None:
            self._warn_unless_in_seconds(_read_rate(input_rate))

    def _warn_unless_in_seconds(self, rate: Fraction | None) -> None:
        """Floats with no unit may be in another one, so the caller's `rate` is not refused."""
        if rate is None or self._step is None or abs(self._step * rate - 1) <= RATE_TOLERANCE:
            return
        warn_of(
            [
                f"`input_rate={rate}` is used, but in seconds the time index has "
                f"{float(1 / self._step):.9g} Hz: leave `input_rate` out, or give the index a "
                "name with its unit, such as `time_ms`"
            ]
        )

    def output_labels(self, plan: _native.Plan) -> Array:
        """The instants of the outputs of `plan`."""
        values = self._labels.values
        if plan.outputs == 0 or (plan.outputs == 1 and plan.first_instant == 0):
            return values[: plan.outputs]
        if self._step is None:
            raise InputError(
                "a time index of one label has no rate: pass `input_rate` with an index of dates "
                f"or durations, or pass {self._labels.remedy}"
            )

        # The first output lies on the grid of the upsampled input.
        shift = self._step * Fraction(round(plan.first_instant * plan.up), plan.up)
        step = self._step * Fraction(plan.down, plan.up)
        return _even_labels(self._labels, shift, step, plan.outputs)


def even_timeline(labels: Labels, input_rate: Any) -> Timeline | None:
    """The timeline of `labels`, or None if they are uneven."""
    try:
        # Where the rate is given, coarser rounding passes for even.
        if input_rate is None and len(labels.values) > FIRST_LABELS:
            Timeline(replace(labels, values=labels.values[:FIRST_LABELS]), None)
        return Timeline(labels, input_rate)
    except _UnevenLabelsError:
        return None


def labels_at_rate(labels: Labels, rate: Any, outputs: int) -> Array:
    """The labels of `outputs` at `rate` from the first of `labels` on, which have a unit."""
    step = 1 / ((_read_rate(rate) or Fraction(1)) * (labels.unit() or Fraction(1)))
    # The labels are counted, and then made in a few steps.
    _native.check_memory(3 * outputs * np.dtype(np.int64).itemsize)
    return _even_labels(labels, Fraction(0), step, outputs)


def _even_labels(labels: Labels, shift: Fraction, step: Fraction, outputs: int) -> Array:
    """`outputs` labels that are `step` apart, from `shift` after the first of `labels` on."""
    values = labels.values
    counts = np.arange(outputs)
    if labels.are_dates:
        return _dates(values[0], shift, step, counts)
    if values.dtype.kind != "f" and shift.denominator == step.denominator == 1:
        return np.asarray(int(values[0]) + int(shift) + int(step) * counts)
    if values.dtype.kind != "f" and abs(int(values[0])) > MAX_EXACT_FLOAT:
        return _ticks(int(values[0]), shift, step, counts)
    # Dividing last gives 0.3 and not 0.30000000000000004.
    elapsed = counts * float(step.numerator) / float(step.denominator)
    return np.asarray(float(values[0]) + float(shift) + elapsed)


def _dates(first: Any, shift: Fraction, step: Fraction, counts: Array) -> Array:
    """`first + shift + counts * step`, in its own unit or in the first finer one that is exact."""
    kind = first.dtype.kind
    unit, _ = np.datetime_data(first.dtype)
    origin = int(first.astype(np.int64))
    for finer in _DATE_UNITS[_DATE_UNITS.index(unit) + 1 :]:
        is_exact = shift.denominator == step.denominator == 1
        farthest = abs(origin) + abs(shift) + step * len(counts)
        if is_exact or 1000 * farthest > np.iinfo(np.int64).max:
            break
        unit = finer
        origin *= 1000
        shift *= 1000
        step *= 1000
    return np.asarray(_ticks(origin, shift, step, counts).astype(f"{kind}8[{unit}]"))


def _ticks(origin: int, shift: Fraction, step: Fraction, counts: Array) -> Array:
    """`origin + shift + counts * step`, to the nearest integers."""
    # Whole ticks are counted in integers, since a float would lose their last digits.
    whole_shift, part_shift = divmod(shift, 1)
    whole_step, part_step = divmod(step, 1)
    parts = np.rint(float(part_shift) + counts * float(part_step)).astype(np.int64)
    return np.asarray(origin + whole_shift + counts * whole_step + parts)
