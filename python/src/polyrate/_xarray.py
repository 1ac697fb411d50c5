"""Runs an operation on an xarray DataArray or Dataset, and gives one of the same kind back.

xarray is not a dependency. This module is imported only once one of its objects has been passed.
"""

import math
import operator
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ._arrays import axis_index
from ._compute import Call
from ._errors import InputError
from ._labels import TIME_NAMES, chosen_channels, held_channels, label_values, timed_call
from ._notes import warn_of
from ._samples import NUMERIC_KINDS
from ._timeline import Labels


def run(call: Call, x: Any) -> Any:
    """Runs `call` along the dimension that `axis` names, or along the one that is time."""
    time = _time_dimension(x, call.parameters.get("axis"))
    if isinstance(x, xr.DataArray):
        call, x = _with_chosen_channels(call, x, time)
    elif call.parameters.get("columns") is not None or call.parameters.get("mono"):
        raise InputError("`columns` and `mono` are for one array: pass `dataset[name]`")

    call, coordinates = _with_new_coordinates(call, x, time)
    if isinstance(x, xr.Dataset):
        return xr.Dataset(_run_on_variables(call, x, time), coordinates, dict(x.attrs))

    y = _run_on_variable(call, x, time)
    # `mono` takes the other dimensions away, and their coordinates with them.
    kept = {name: each for name, each in coordinates.items() if set(each.dims) <= set(y.dims)}
    return xr.DataArray(y, kept, name=x.name, attrs=dict(x.attrs))


def _time_dimension(x: Any, axis: Any) -> Hashable:
    dimensions: list[Hashable] = list(x.sizes)
    if axis in dimensions:
        return dimensions[dimensions.index(axis)]
    if axis is not None and not isinstance(axis, str) and isinstance(x, xr.DataArray):
        return dimensions[axis_index(operator.index(axis), len(dimensions))]

    if axis is None:
        named = [name for name in dimensions if str(name).lower() in TIME_NAMES]
        dated = [name for name in dimensions if name in x.coords and x[name].dtype.kind in "mM"]
        for candidates in (named, dated, dimensions):
            if len(candidates) == 1:
                return candidates[0]
    names = ", ".join(map(repr, dimensions))
    raise InputError(f"no dimension is known to be time: pass one of {names} as `axis`")


def _with_chosen_channels(call: Call, x: Any, time: Hashable) -> tuple[Call, Any]:
    """The channels that `columns` chooses, and the call that holds those of `hold` by number."""
    others = [name for name in x.dims if name != time]
    if len(others) != 1 and call.parameters.get("columns") is not None:
        raise InputError("`columns` needs one dimension beside time: choose with `x.sel` instead")
    if len(others) > 1:
        return call, x

    names = x[others[0]].values.tolist() if others else [x.name]
    held = [place + 1 for place in held_channels(call, names)]
    chosen = chosen_channels(call, names)
    if chosen is not None:
        x = x.isel({others[0]: chosen})
    return call.changed(columns=None, hold=held or None), x


def _with_new_coordinates(call: Call, x: Any, time: Hashable) -> tuple[Call, dict[Hashable, Any]]:
    """The call with the rate of the time coordinate, and the output's coordinates."""
    untimed = {name: each for name, each in x.coords.items() if time not in each.dims}
    coordinates = dict(untimed)

    if time in x.coords:
        old = x[time]
        zone = getattr(old.dtype, "tz", None)
        values = label_values(old.to_index())
        labels = Labels(values, time, old.attrs.get("units"), f"`x.drop_vars({time!r})`")
        timed = timed_call(call, labels)
        call = timed.call
        if timed.picked is not None:
            return call, dict(x.coords.to_dataset().isel({time: timed.picked}).coords)

        new = timed.labels()
        if zone is not None:
            new = pd.DatetimeIndex(new, tz="UTC").tz_convert(zone)
        coordinates[time] = xr.Variable((time,), new, dict(old.attrs))

    dropped = [name for name in x.coords if name not in coordinates]
    warn_of(
        f"the coordinate {name!r} lies along {time!r}, and has been left out" for name in dropped
    )
    return call, coordinates


def _run_on_variables(call: Call, dataset: Any, time: Hashable) -> dict[Hashable, Any]:
    """The variables of the output. In a dataset, `hold` lists variables."""
    held = held_channels(call, dataset.data_vars)
    variables = {}
    first_channel = 0
    for place, (name, array) in enumerate(dataset.data_vars.items()):
        if time not in array.dims:
            variables[name] = array.variable
            continue
        channels = math.prod(size for other, size in array.sizes.items() if other != time)
        own = call.changed(hold=f"1-{channels}" if place in held else None)
        variables[name] = _run_on_variable(own.from_channel(first_channel), array, time)
        first_channel += channels
    return variables


def _run_on_variable(call: Call, array: Any, time: Hashable) -> Any:
    if array.dtype.kind not in NUMERIC_KINDS:
        raise InputError(
            f"the variable {array.name!r} has dtype {array.dtype}, and not numbers: drop it"
        )
    y = call.changed(axis=array.dims.index(time)).run(np.asarray(array.values))
    dimensions = array.dims if y.ndim == array.ndim else (time,)
    return xr.Variable(dimensions, y, dict(array.attrs))
