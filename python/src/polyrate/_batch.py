"""Runs an operation on many clips at once, in this process."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _compute, _containers
from ._engines import engine_for
from ._errors import Error, InputError
from ._keywords import array_request
from ._notes import shortened, warn_of
from ._parameters import Op
from ._samples import is_pandas, numbers

K = TypeVar("K")

# The parameters that may have a value for each clip.
PER_CLIP = ("input_rate", "rate")


def _value_by_key(name: str, values: Any, keys: list[Any]) -> dict[Any, Any] | None:
    """The value of the parameter `name` for each clip, unless one value is for all."""
    if isinstance(values, Mapping):
        missing = [key for key in keys if key not in values]
        if missing:
            raise InputError(f"`{name}` has no value for the clip {missing[0]!r}: add one")
        return dict(values)
    if isinstance(values, str) or not np.iterable(values):
        return None

    listed = values.tolist() if hasattr(values, "tolist") else list(values)
    if len(listed) != len(keys):
        raise InputError(
            f"`{name}` has {len(listed)} values for {len(keys)} clips: pass one for each, or one "
            "number for all"
        )
    return dict(zip(keys, listed, strict=True))


def _parameters_by_key(parameters: dict[str, Any], keys: list[Any]) -> dict[Any, dict[str, Any]]:
    by_key = dict.fromkeys(keys, parameters)
    for name in PER_CLIP:
        values = _value_by_key(name, parameters.get(name), keys)
        if values is not None:
            by_key = {key: {**own, name: values[key]} for key, own in by_key.items()}
    return by_key


def _about(key: object, error: Error) -> Error:
    return type(error)(f"clip {key!r}: {error}")


def _run(op: str, clips: dict[Any, Any], parameters: dict[str, Any], threads: int | None) -> Any:
    """The results, by the keys of `clips` and in their order."""
    results = dict.fromkeys(clips)
    array_keys = []
    tasks = []
    request = None
    requested = None

    for key, own in _parameters_by_key(parameters, list(clips)).items():
        clip = clips[key]
        try:
            if type(clip) is not np.ndarray and _containers.is_labelled(clip):
                results[key] = _containers.run(op, clip, own, threads)
                continue
            # Taps are not cached, so clips share a request where they can.
            if request is None or own is not requested:
                request = array_request(op, own)
                requested = own
            tasks.append((request, _compute.dense(numbers(clip, own))))
            array_keys.append(key)
        except Error as error:
            raise _about(key, error) from None

    try:
        computed = engine_for(threads).run_batch(tasks)
    except Error as error:
        if not hasattr(error, "position"):
            raise
        raise _about(array_keys[error.position], error) from None

    all_notes = []
    for key, (y, notes) in zip(array_keys, computed, strict=True):
        results[key] = _containers.like(clips[key], y)
        all_notes += [f"clip {key!r}: {note}" for note in notes]
    warn_of(shortened(all_notes))
    return results


@overload
def batch(
    op: Op, clips: Mapping[K, ArrayLike], *, threads: int | None = None, **parameters: Any
) -> dict[K, Any]: ...
@overload
def batch(
    op: Op, clips: Iterable[ArrayLike], *, threads: int | None = None, **parameters: Any
) -> list[Any]: ...


def batch(op: Op, clips: Any, *, threads: int | None = None, **parameters: Any) -> Any:
    """Runs `op` on clips of any lengths, which share the threads and the GPU's dispatches.

    A mapping gives a dict, and anything else a list. The keywords are those of the operation.
    `input_rate` and `rate` may be a list or a mapping, with a value for each clip.

    >>> clips = [np.zeros(4410), np.zeros(9600)]
    >>> [len(y) for y in batch("resample", clips, input_rate=[44100, 48000], rate=16000)]
    [1600, 3200]
    """
    if isinstance(clips, Mapping):
        # A Series is matched to named clips by its labels, as pandas itself would.
        for name in PER_CLIP:
            if is_pandas(parameters.get(name)):
                parameters[name] = parameters[name].to_dict()
        return _run(op, dict(clips), parameters, threads)
    return list(_run(op, dict(enumerate(clips)), parameters, threads).values())
