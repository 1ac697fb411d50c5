"""Gives the result of an operation back in the kind of container that the signal came in."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _compute
from ._arrays import Array
from ._samples import NUMERIC_KINDS, is_masked_array, is_pandas, is_tensor, is_xarray, numbers


def is_labelled(x: object) -> bool:
    return is_pandas(x) or is_xarray(x)


def run(op: str, x: Any, parameters: Mapping[str, Any], threads: int | None) -> Any:
    """Runs `op` on a signal of any kind."""
    if type(x) is np.ndarray and x.dtype.kind in NUMERIC_KINDS:
        return _compute.run(op, x, parameters, threads)

    if is_pandas(x):
        from . import _pandas

        return _pandas.run(_compute.Call(op, parameters, threads), x)
    if is_xarray(x):
        from . import _xarray

        return _xarray.run(_compute.Call(op, parameters, threads), x)
    return like(x, _compute.run(op, numbers(x, parameters), parameters, threads))


def like(x: Any, y: Array) -> Any:
    """The result `y` as a tensor or a masked array, if the signal `x` is one."""
    if is_tensor(x):
        return sys.modules["torch"].from_numpy(y)
    if is_masked_array(x):
        # Masked samples went in as NaN, and have spread as NaN does.
        mask = np.isnan(y) if x.mask.any() else np.ma.nomask
        fill_value = x.fill_value if y.dtype == x.dtype else None
        return np.ma.MaskedArray(y, mask, fill_value=fill_value)
    return y
