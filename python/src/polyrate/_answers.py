"""Reads the server's answers as they arrive."""

import io
import json
import tarfile
from typing import Any

import numpy as np
from numpy.typing import NDArray
from urllib3 import BaseHTTPResponse
from urllib3.exceptions import ProtocolError

from ._bodies import bytes_of, tar_padding
from ._errors import Error
from ._notes import warn_of

# urllib3 reads through a buffer of its own, which at this size stays in the processor's cache.
BLOCK_BYTES = 256 * 1024

NPY = "application/x-npy"
TAR = "application/x-tar"
JSON = "application/json"


def media_type(response: BaseHTTPResponse) -> str:
    """The media type without its parameters."""
    name, _, _ = response.headers.get("Content-Type", "").partition(";")
    return name.strip().lower()


def _expect(response: BaseHTTPResponse, wanted: str) -> None:
    found = media_type(response)
    if found != wanted:
        raise Error(
            f"the answer is {found!r}, not {wanted}: check that the URL is a polyrate server's"
        )


def _read_into(response: BaseHTTPResponse, memory: memoryview) -> None:
    """Fills all of `memory`."""
    while memory:
        block = response.read(min(len(memory), BLOCK_BYTES))
        if not block:
            raise ProtocolError("the answer broke off")
        memory[: len(block)] = block
        memory = memory[len(block) :]


def _read_exactly(response: BaseHTTPResponse, size: int) -> bytes:
    content = bytearray(size)
    _read_into(response, memoryview(content))
    return bytes(content)


def _read_npy(response: BaseHTTPResponse) -> NDArray[Any]:
    """Reads the samples straight into the result, where `numpy.load` would copy them."""
    magic = _read_exactly(response, np.lib.format.MAGIC_LEN)
    if np.lib.format.read_magic(io.BytesIO(magic)) == (1, 0):
        length_field = _read_exactly(response, 2)
        parse_header = np.lib.format.read_array_header_1_0
    else:
        length_field = _read_exactly(response, 4)
        parse_header = np.lib.format.read_array_header_2_0

    header = _read_exactly(response, int.from_bytes(length_field, "little"))
    shape, fortran_order, dtype = parse_header(io.BytesIO(length_field + header))

    result = np.empty(shape, dtype, "F" if fortran_order else "C")
    _read_into(response, bytes_of(result))
    return result


def clipped(response: BaseHTTPResponse) -> int:
    """The number of samples that were clipped."""
    return int(response.headers.get("Polyrate-Clipped", 0))


def warn_of_notes(response: BaseHTTPResponse) -> tuple[str, ...]:
    """Gives a warning for each of the server's notes, and returns them."""
    notes = tuple(json.loads(response.headers.get("Polyrate-Notes", "[]")))
    count = clipped(response)
    if count and not notes:
        # A server of version 0.1 only counts.
        notes = (f"{count} samples were clipped: lower the level, or ask for dtype='float32'",)

    warn_of(notes)
    return notes


def array(response: BaseHTTPResponse) -> NDArray[Any]:
    """The array in an NPY file."""
    _expect(response, NPY)
    result = _read_npy(response)
    warn_of_notes(response)
    return result


def clips(response: BaseHTTPResponse, count: int) -> list[NDArray[Any]]:
    """The `count` arrays in a tar archive whose names are short enough for one header each."""
    _expect(response, TAR)
    results = []
    for _ in range(count):
        header = _read_exactly(response, tarfile.BLOCKSIZE)
        member = tarfile.TarInfo.frombuf(header, "utf-8", "replace")
        results.append(_read_npy(response))
        _read_exactly(response, tar_padding(member.size))
    warn_of_notes(response)
    return results


def document(response: BaseHTTPResponse) -> dict[str, Any]:
    """A JSON object."""
    _expect(response, JSON)
    return dict(json.loads(response.read()))
