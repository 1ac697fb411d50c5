"""Finds the numbers in whatever a caller passes as a signal. A missing sample becomes NaN.

No library but NumPy is imported: an object can be pandas' only if the caller has imported pandas.
"""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._arrays import Array
from ._errors import InputError

NUMERIC_KINDS = "biufc"


def is_instance(x: object, module: str, *classes: str) -> bool:
    """Whether `x` is of one of the `classes` of `module`, which is not imported for this."""
    imported = sys.modules.get(module)
    return any(isinstance(x, getattr(imported, name, ())) for name in classes)


def is_pandas(x: object) -> bool:
    return is_instance(x, "pandas", "Series", "DataFrame")


def is_xarray(x: object) -> bool:
    return is_instance(x, "xarray", "DataArray", "Dataset")


def is_tensor(x: object) -> bool:
    return is_instance(x, "torch", "Tensor")


def is_masked_array(x: object) -> bool:
    return is_instance(x, "numpy.ma", "MaskedArray")


def numbers(signal: Any, parameters: Mapping[str, Any]) -> Array:
    """The samples of `signal`, without a copy where they already are an array of numbers."""
    if is_masked_array(signal):
        return _of_masked_array(signal, parameters)
    if is_pandas(signal):
        return _of_pandas(signal, parameters)
    if is_tensor(signal):
        return _of_tensor(signal)

    try:
        array = np.asarray(signal)
    except ValueError as error:
        raise InputError(
            f"the signal is no array ({error}): for clips of different lengths, use `batch`"
        ) from None
    if array.dtype.kind not in NUMERIC_KINDS:
        is_a_name = isinstance(signal, str | bytes) or hasattr(signal, "__fspath__")
        remedy = "for a file, use `load` or `convert`" if is_a_name else "pass an array of numbers"
        raise InputError(f"the signal has dtype {array.dtype}: {remedy}")
    return array


def _type_with_nan(dtype: np.dtype[Any], parameters: Mapping[str, Any]) -> np.dtype[Any]:
    """The type that holds both NaN and the samples, which is also the one that a filter gives."""
    if dtype.kind in "biu" and parameters.get("full_scale"):
        raise InputError(
            f"`full_scale` cannot scale {dtype} with missing samples: fill them, or divide the "
            "signal by its full scale yourself"
        )
    return np.result_type(dtype, np.float32)


def _of_masked_array(signal: Any, parameters: Mapping[str, Any]) -> Array:
    data = numbers(np.asarray(signal), parameters)
    if not signal.mask.any():
        return data
    filled = data.astype(_type_with_nan(data.dtype, parameters))
    np.copyto(filled, np.nan, where=signal.mask)
    return filled


def column_type(name: object, dtype: Any) -> np.dtype[Any]:
    """NumPy's type for a pandas column, which may be nullable or Arrow's."""
    plain = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))
    if isinstance(plain, np.dtype) and plain.kind in NUMERIC_KINDS and dtype.kind != "O":
        return plain

    if dtype.kind in "mM":
        remedy = f"if it holds the times, pass `frame.set_index({name!r})`"
    else:
        remedy = (
            "drop it, convert it with `pandas.to_numeric`, or if it has markers, pass "
            f"`hold={name!r}`"
        )
    raise InputError(f"column {name!r} has dtype {dtype}, and not numbers: {remedy}")


def _of_pandas(signal: Any, parameters: Mapping[str, Any]) -> Array:
    dtypes = [(signal.name, signal.dtype)] if signal.ndim == 1 else list(signal.dtypes.items())
    plain_types = {column_type(name, dtype) for name, dtype in dtypes}
    common = np.result_type(*plain_types) if plain_types else np.dtype(np.float64)
    promoted = sorted(str(own) for own in plain_types if own.kind in "iu" and own != common)
    if promoted and parameters.get("full_scale"):
        raise InputError(
            f"`full_scale` cannot scale columns of {promoted[0]} together with those of other "
            "types: divide each by its full scale yourself"
        )

    is_nullable = not all(isinstance(dtype, np.dtype) for _, dtype in dtypes)
    if is_nullable and np.asarray(signal.isna()).any():
        return np.asarray(signal.to_numpy(_type_with_nan(common, parameters), na_value=np.nan))
    return np.asarray(signal.to_numpy(common))


def _of_tensor(tensor: Any) -> Array:
    torch = sys.modules["torch"]
    if tensor.device.type != "cpu":
        raise InputError(f"the tensor is on {tensor.device}: pass `tensor.cpu()`")
    if tensor.requires_grad and torch.is_grad_enabled():
        raise InputError(
            "the tensor requires a gradient, and polyrate has none: pass `tensor.detach()`"
        )

    # NumPy has no such type, and float32 holds its every value.
    if tensor.dtype == torch.bfloat16:
        tensor = tensor.float()
    return np.asarray(tensor.numpy(force=True))
