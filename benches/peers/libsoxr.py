"""soxr through its C interface, which Debian's libsoxr0 has.

python-soxr offers no minimum phase, and no integer output for floats.
"""

import ctypes
import weakref
from ctypes import byref, c_double, c_size_t, c_uint, c_ulong, c_void_p

import numpy as np

from .workloads import Array

#: From soxr.h.
RECIPES = {"HQ": 4, "VHQ": 6}
PHASES = {"linear": 0, "minimum": 0x30}
DTYPES = {"f4": 0, "i2": 3}
#: More outputs than soxr ever holds back.
HELD_OUTPUTS = 1 << 16


class QualitySpec(ctypes.Structure):
    """`soxr_quality_spec_t`."""

    _fields_ = (
        ("precision", c_double),
        ("phase_response", c_double),
        ("passband_end", c_double),
        ("stopband_begin", c_double),
        ("e", c_void_p),
        ("flags", c_ulong),
    )


class IoSpec(ctypes.Structure):
    """`soxr_io_spec_t`. With no flag, an integer output is dithered."""

    _fields_ = (
        ("itype", c_uint),
        ("otype", c_uint),
        ("scale", c_double),
        ("e", c_void_p),
        ("flags", c_ulong),
    )


LIBRARY = ctypes.CDLL("libsoxr.so.0")
LIBRARY.soxr_quality_spec.argtypes = [c_ulong, c_ulong]
LIBRARY.soxr_quality_spec.restype = QualitySpec
LIBRARY.soxr_create.argtypes = [c_double, c_double, c_uint, *[c_void_p] * 4]
LIBRARY.soxr_create.restype = c_void_p
LIBRARY.soxr_process.argtypes = [
    c_void_p,
    c_void_p,
    c_size_t,
    c_void_p,
    c_void_p,
    c_size_t,
    c_void_p,
]
LIBRARY.soxr_process.restype = ctypes.c_char_p
LIBRARY.soxr_delete.argtypes = [c_void_p]


class SoxrStream:
    """One channel of float32, to `dtype`. Making it designs the filter."""

    def __init__(
        self, input_rate: int, rate: int, recipe: str, phase: str = "linear", dtype: str = "f4"
    ) -> None:
        spec = LIBRARY.soxr_quality_spec(RECIPES[recipe] | PHASES[phase], 0)
        types = IoSpec(itype=DTYPES["f4"], otype=DTYPES[dtype], scale=1)
        self._dtype = dtype
        self._handle = LIBRARY.soxr_create(
            input_rate, rate, 1, None, byref(types), byref(spec), None
        )
        self._ratio = rate / input_rate
        weakref.finalize(self, LIBRARY.soxr_delete, self._handle)

    def push(self, block: Array) -> Array:
        """The outputs that `block` completes."""
        x = np.ascontiguousarray(block, "f4")
        y = np.empty(int(len(x) * self._ratio) + HELD_OUTPUTS, self._dtype)
        count = c_size_t()
        error = LIBRARY.soxr_process(
            self._handle, x.ctypes.data, len(x), None, y.ctypes.data, len(y), byref(count)
        )
        if error:
            raise RuntimeError(error)
        return y[: count.value]
