"""Change the sample rate of multichannel data, in this process or on a polyrate server.

>>> import numpy as np, polyrate
>>> polyrate.resample(np.zeros((44100, 2)), input_rate=44100, rate=16000).shape
(16000, 2)

Each name is imported when it is first used. So the command starts without NumPy and its threads,
and work in this process starts without an HTTP library.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import signal, soxr
    from ._batch import batch
    from ._client import Client
    from ._convert import convert, load
    from ._errors import Error, InputError, UnavailableError, UnsupportedError
    from ._jobs import Job, JobStatus
    from ._operations import decimate, downsample, fourier, interp, resample, upfirdn, upsample
    from ._reports import FileReport, Report
    from ._stream import Stream

__all__ = [
    "Client",
    "Error",
    "FileReport",
    "InputError",
    "Job",
    "JobStatus",
    "Report",
    "Stream",
    "UnavailableError",
    "UnsupportedError",
    "batch",
    "convert",
    "decimate",
    "downsample",
    "fourier",
    "interp",
    "load",
    "resample",
    "signal",
    "soxr",
    "upfirdn",
    "upsample",
]

_SUBMODULES = ("signal", "soxr")
_NAMES_BY_MODULE = {
    "_batch": ("batch",),
    "_client": ("Client",),
    "_convert": ("convert", "load"),
    "_errors": ("Error", "InputError", "UnavailableError", "UnsupportedError"),
    "_jobs": ("Job", "JobStatus"),
    "_operations": (
        "decimate",
        "downsample",
        "fourier",
        "interp",
        "resample",
        "upfirdn",
        "upsample",
    ),
    "_reports": ("FileReport", "Report"),
    "_stream": ("Stream",),
}

# A type checker that saw this function would let every misspelt name pass.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return importlib.import_module(f".{name}", __name__)

        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
