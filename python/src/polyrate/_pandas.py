"""Runs an operation on a pandas Series or DataFrame, and gives one of the same kind back.

pandas is not a dependency. This module is imported only once one of its objects has been passed.
"""

from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Array
from ._compute import Call
from ._errors import InputError
from ._labels import (
    TIME_NAMES,
    check_has_rate,
    chosen_channels,
    held_channels,
    label_values,
    timed_call,
)
from ._notes import warn_of
from ._parameters import is_dithered
from ._samples import NUMERIC_KINDS, column_type, numbers
from ._timeline import Labels, picked_inputs

REMEDY = "`x.reset_index(drop=True)`"


def run(call: Call, x: Any) -> Any:
    """Runs `call` along the index, or along the columns if `axis` says so."""
    axis = call.parameters.get("axis")
    call = call.changed(axis=0)
    if x.ndim == 2 and axis in (1, -1, "columns"):
        return run(call, x.T).T
    if axis not in (None, 0, -x.ndim, "index"):
        raise InputError(f"`axis={axis!r}` is not an axis of a {type(x).__name__}: use 0")

    held = held_channels(call, x.columns if x.ndim == 2 else [x.name])
    call = call.changed(hold=None)
    if x.ndim == 2 and (chosen := chosen_channels(call, x.columns)) is not None:
        x = x.iloc[:, chosen]
        call = call.changed(columns=None)

    call, index = _with_new_index(call, x.index)
    if index is None and x.ndim == 2 and call.op != "downsample":
        _warn_of_time_columns(x, held)

    if x.ndim == 1:
        y = _run_held(call, x) if held else _run_on_columns(call, x, x.dtype)
        y = y.rename(x.name)
    elif _takes_mean(call):
        y = _run_on_mean(call, x, held)
    else:
        y = _run_by_dtype(call, x, held)

    if index is not None:
        y.index = index
    y.attrs = dict(x.attrs)
    return y


def _with_new_index(call: Call, index: Any) -> tuple[Call, Any]:
    """The call with the rate of `index`, and the output's index unless that only counts rows."""
    only_counts = isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1
    if only_counts and index.name is None:
        check_has_rate(call, "make the times the index, as with `frame.set_index('time')`")
        return call, None

    times = _as_times(index)
    timed = timed_call(call, Labels(label_values(times), index.name, None, REMEDY))
    if timed.picked is not None:
        return timed.call, index[timed.picked]

    new = pd.Index(timed.labels(), name=index.name)
    if getattr(times, "tz", None) is not None:
        new = new.tz_localize("UTC").tz_convert(times.tz)
    if getattr(index, "freq", None) is not None:
        new = type(new)(new, freq="infer")
    return timed.call, new


def _warn_of_time_columns(frame: Any, held: list[int]) -> None:
    for position, name in enumerate(frame.columns):
        if str(name).lower() not in TIME_NAMES or position in held:
            continue
        column = frame.iloc[:, position]
        if column.dtype.kind in "iuf" and column.is_monotonic_increasing:
            remedy = f"if it holds the times, pass `frame.set_index({name!r})`"
            warn_of([f"column {name!r} is resampled as a channel: {remedy}"])


def _as_times(index: Any) -> Any:
    """`index` in one of NumPy's types, where it has one."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind == "M":
        return pd.DatetimeIndex(index)
    if isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind == "m":
        return pd.TimedeltaIndex(index)
    return index


def _takes_mean(call: Call) -> bool:
    mixing = Call("downsample", {"factor": 1, "axis": 0, "mono": call.parameters.get("mono")})
    return mixing.plan((0, 1)).mixes_channels


def _run_on_mean(call: Call, frame: Any, held: list[int]) -> Any:
    """The mean of the columns but those that are `held`, unless all are."""
    others = sorted(set(range(frame.shape[1])) - set(held))
    if held and others:
        frame = frame.iloc[:, others]
    elif held:
        call = call.changed(hold=range(1, len(held) + 1))
    return _run_on_columns(call, frame, frame.dtypes.iloc[0] if frame.shape[1] else np.dtype("f8"))


def _run_held(call: Call, column: Any) -> Any:
    """A held column without labels. It may hold anything, and keeps its type but for `dtype`."""
    call = call.changed(hold=1)
    if call.parameters.get("dtype") is not None and column.dtype.kind in NUMERIC_KINDS:
        return _run_on_columns(call, column, column.dtype)

    # Each different value goes through as its number, and a missing one as NaN.
    codes, values = column.array.factorize()
    held = call.changed(dtype=None, dither=None).run(np.where(codes < 0, np.nan, codes))
    shown = np.nan_to_num(held, nan=-1).astype(np.intp)
    return pd.Series(values, dtype=column.dtype).reindex(shown).reset_index(drop=True)


def _run_by_dtype(call: Call, frame: Any, held: list[int]) -> Any:
    """Columns of one type go together, so that each gets the result that it would alone."""
    positions_by_dtype: dict[Any, list[int]] = {}
    for position, (name, dtype) in enumerate(frame.dtypes.items()):
        if position not in held:
            column_type(name, dtype)
            positions_by_dtype.setdefault(dtype, []).append(position)

    if len(positions_by_dtype) <= 1 and not held:
        y = _run_on_columns(call, frame, next(iter(positions_by_dtype), np.dtype(np.float64)))
    else:
        groups = [_run_held(call, frame.iloc[:, place]).rename(place) for place in held]
        for dtype, positions in positions_by_dtype.items():
            # Dither counts on from a part's first column, so with it each column is a part.
            parts = [[one] for one in positions] if is_dithered(call.parameters) else [positions]
            for part in parts:
                group = _run_on_columns(call.from_channel(part[0]), frame.iloc[:, part], dtype)
                group.columns = part
                groups.append(group)
        y = pd.concat(groups, axis=1).sort_index(axis=1)

    y.columns = frame.columns
    return y


def _run_on_columns(call: Call, x: Any, dtype: Any) -> Any:
    """The result without labels. It is nullable in the way that `dtype` is."""
    values = numbers(x, call.parameters)
    if _only_picks(call) and dtype.kind in "iu" and values.dtype.kind == "f":
        # Missing samples have made floats of the integers, which may not hold them.
        picked = picked_inputs(call.plan(x.shape), len(x))
        if picked is not None:
            return x.iloc[picked].reset_index(drop=True)

    samples = call.run(values)
    container = pd.Series if samples.ndim == 1 else pd.DataFrame
    y = container(samples, copy=False)

    nullable = _nullable_like(dtype, samples)
    if nullable is None:
        return y
    return y.astype(nullable).mask(y.isna())


def _only_picks(call: Call) -> bool:
    changes = ("dtype", "nan", "gain", "mono", "full_scale", "hold")
    return call.op == "downsample" and not any(call.parameters.get(name) for name in changes)


def _nullable_like(dtype: Any, samples: Array) -> Any:
    """The type for `samples` in the family of `dtype`, or None if that is NumPy's."""
    if isinstance(dtype, pd.ArrowDtype):
        return f"{samples.dtype.name}[pyarrow]"
    if hasattr(dtype, "numpy_dtype") and samples.dtype.kind != "c":
        return pd.array(np.empty(0, samples.dtype)).dtype
    return None
