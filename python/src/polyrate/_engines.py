"""The engines of this process, and how many threads they use.

An engine's threads and its GPU do not survive a fork. So a forked process makes engines of its own.
"""

import functools
import operator
import os
import sys

from . import _native
from ._errors import InputError

# In the order in which they count. Job schedulers, joblib, Dask and Ray set the second.
THREAD_VARIABLES = ("POLYRATE_THREADS", "OMP_NUM_THREADS")
# As in the library.
MAX_THREADS = 4096

_was_forked = False


def _is_a_worker() -> bool:
    """Whether this process is likely to be one of several that share the cores."""
    # `multiprocess` is the copy of `multiprocessing` that Hugging Face datasets uses.
    for name in ("multiprocessing", "multiprocess"):
        module = sys.modules.get(name)
        if module is not None and module.parent_process() is not None:
            return True
    return _was_forked


def _default_threads() -> int | None:
    """None is one thread for each core."""
    for variable in THREAD_VARIABLES:
        # OpenMP takes a list, with a number for each level of nesting.
        text = os.environ.get(variable, "").partition(",")[0].strip()
        if text.isdecimal() and 1 <= int(text) <= MAX_THREADS:
            return int(text)
        if text and variable == "POLYRATE_THREADS":
            raise InputError(f"{variable} is {text!r}: set it to 1 to {MAX_THREADS}, or unset it")
    return 1 if _is_a_worker() else None


@functools.cache
def _engine_with(threads: int | None) -> _native.Engine:
    # A GPU's driver may not survive a fork either, and each worker would open the device anew.
    # So a worker goes near it only when it is asked to.
    backend = "cpu" if _is_a_worker() else "auto"
    return _native.Engine(_default_threads() if threads is None else threads, backend)


def engine_for(threads: int | None) -> _native.Engine:
    """This process's engine for a value of the keyword `threads`."""
    if threads is None:
        return _engine_with(None)

    try:
        count = operator.index(threads)
    except TypeError:
        raise TypeError(f"`threads` is {threads!r}: pass a whole number, or None") from None
    if not 1 <= count <= MAX_THREADS:
        raise InputError(f"`threads` is {count}: use 1 to {MAX_THREADS}, or None for the default")
    return _engine_with(count)


def _forget_engines() -> None:
    global _was_forked
    _was_forked = True
    _engine_with.cache_clear()
    _native.count_fork()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_forget_engines)
