"""Turns a call's keywords into the library's request. The library declares and checks them."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from . import _native
from ._errors import InputError
from ._parameters import real_taps, text_of

F = TypeVar("F", bound=Callable[..., Any])

# Enough for every pair of rates in a data set, and for each of them with several lengths.
CACHED_REQUESTS = 256
DOCSTRING_COLUMNS = 96
THREADS_HELP = (
    "The most threads to use. Default: POLYRATE_THREADS or OMP_NUM_THREADS, else one in a worker "
    "process, else one for each core."
)

_FILE_PARAMETERS = dict(_native.file_parameters())


def file_request(op: str, parameters: Mapping[str, Any]) -> _native.Request:
    """The request for `op` on a file. None stands for a parameter's default."""
    texts = []
    taps = None
    for name, value in parameters.items():
        if value is None:
            continue
        if name == "taps" and not isinstance(value, str):
            taps = np.ascontiguousarray(real_taps(value))
        else:
            texts.append((name, text_of(name, value)))
    return _native.Request(op, texts, taps)


def _new_array_request(op: str, /, **parameters: Any) -> _native.Request:
    for name, value in parameters.items():
        if name in _FILE_PARAMETERS and value is not None:
            raise InputError(
                f"`{name}` is for files, and this call takes and returns arrays: "
                "use `polyrate.load` or `polyrate.convert`"
            )
    return file_request(op, parameters)


# Typed, since equal values of two types may be written differently: 1 and True, for example.
_cached_array_request = functools.lru_cache(CACHED_REQUESTS, typed=True)(_new_array_request)


def array_request(op: str, parameters: Mapping[str, Any]) -> _native.Request:
    """The request for `op` on arrays. It is cached, and with it the plans that it has made."""
    try:
        return _cached_array_request(op, **parameters)
    except TypeError:
        # Lists and arrays cannot be keys. Any other TypeError is raised again below.
        pass
    return _new_array_request(op, **parameters)


def lists_keywords(op: str, *, with_files: bool = False) -> Callable[[F], F]:
    """Ends a function's docstring with the keywords of `op`, as the library describes them."""
    keywords = dict(_native.parameters(op))
    if with_files:
        keywords |= _FILE_PARAMETERS
    keywords["threads"] = THREADS_HELP

    def decorate(function: F) -> F:
        lines = [inspect.cleandoc(function.__doc__ or ""), "", "Keywords:"]
        for name, meaning in keywords.items():
            lines += textwrap.wrap(
                f"    {name}: {meaning}", DOCSTRING_COLUMNS, subsequent_indent=" " * 8
            )
        function.__doc__ = "\n".join(lines)
        return function

    return decorate
