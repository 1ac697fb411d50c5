"""Small helpers for arrays whose time axis may be any of their axes."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]


def axis_index(axis: int, rank: int) -> int:
    """The axis counted from the first. A negative `axis` counts from the last."""
    if not -rank <= axis < rank:
        raise np.exceptions.AxisError(axis, rank)
    return axis % rank


def along(axis: int, part: slice) -> tuple[slice, ...]:
    """The index that takes `part` of one axis, and all of the others."""
    return (slice(None),) * axis + (part,)


def zeros_of_length(x: Array, axis: int, length: int, dtype: DTypeLike) -> Array:
    """Zeros in the shape of `x`, but with `length` along `axis`."""
    return np.zeros((*x.shape[:axis], length, *x.shape[axis + 1 :]), dtype)


def ceil_div(dividend: int, divisor: int) -> int:
    """The quotient rounded up, exact at any size."""
    return -(-dividend // divisor)
