"""The keyword `times` of `resample`: the timestamps of a signal's samples."""

from typing import Any

import numpy as np

from ._arrays import Array
from ._compute import Call
from ._containers import like, run
from ._errors import InputError
from ._labels import TIME_NAMES, label_values
from ._samples import is_pandas, is_xarray, numbers
from ._timeline import Labels, even_timeline

REMEDY = "`input_rate` in place of `times`"


def run_at_times(call: Call, x: Any, times: Any) -> Any:
    """Runs `call` on a signal of any kind whose samples were taken at `times`."""
    if is_pandas(x):
        return run(call.op, _with_index(call, x, times), call.parameters, call.threads)
    if is_xarray(x):
        raise InputError(
            "`times` is for arrays and tables: give an xarray object its times as a coordinate, "
            "as with `x.assign_coords(time=times)`"
        )

    samples = numbers(x, call.parameters)
    labels = Labels(_values(times), "times", "s", REMEDY)
    timeline = even_timeline(labels, call.parameters.get("input_rate"))
    if timeline is None or timeline.input_rate is None:
        return like(x, call.at_times(labels.seconds()).run(samples))

    call = call.changed(input_rate=timeline.input_rate)
    _check_count(len(labels.values), samples.shape[call.plan(samples.shape, samples.dtype).axis])
    return like(x, call.run(samples))


def _values(times: Any) -> Array:
    """`times` as dates, durations or seconds in floats."""
    if is_pandas(times):
        import pandas as pd

        times = pd.Index(times)
    values = label_values(times)
    if values.ndim != 1 or values.dtype.kind not in "mMiuf":
        raise InputError(
            f"`times` is {values.dtype} of shape {values.shape}: pass one row of seconds, dates or "
            "durations"
        )
    if values.dtype.kind in "iu":
        return values.astype(np.float64)
    return values


def _check_count(times: int, samples: int) -> None:
    if times != samples:
        raise InputError(
            f"there are {times} times for {samples} samples: pass one for each, and check `axis`"
        )


def _with_index(call: Call, x: Any, times: Any) -> Any:
    """The pandas object `x` with `times` as its index, in place of any that it has."""
    import pandas as pd

    axis = 1 if x.ndim == 2 and call.parameters.get("axis") in (1, -1, "columns") else 0
    values = _values(times)
    _check_count(len(values), x.shape[axis])
    # A name with another unit in it would overrule the seconds.
    index = pd.Index(times if values.dtype.kind in "mM" else values)
    return x.set_axis(index.rename(TIME_NAMES[0]), axis=axis)
