"""Request bodies that can be sent again, and that make no copy of a whole signal."""

import io
import secrets
import tarfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, Literal

import numpy as np
from numpy.typing import NDArray

from ._errors import Error

# A socket's timeout covers one whole `sendall`, so large buffers go in pieces of this size.
PIECE_BYTES = 1024 * 1024
# Pieces below this size are joined, to save packets and system calls.
SMALL_BYTES = 32 * 1024

OCTET_STREAM = "application/octet-stream"

Piece = bytes | memoryview


@dataclass(frozen=True)
class Body:
    """The content of a request."""

    size: int
    pieces: Callable[[], Iterable[Piece]]
    """Gives the bytes from the start, each time it is called."""
    media_type: str = OCTET_STREAM


def bytes_of(array: NDArray[Any]) -> memoryview:
    """The memory of a C- or Fortran-contiguous array."""
    return array.ravel("K").view(np.uint8).data


def tar_padding(size: int) -> int:
    """The bytes that follow a tar member of `size` bytes, up to the next header."""
    return -size % tarfile.BLOCKSIZE


def _split(memory: memoryview) -> Iterator[Piece]:
    for start in range(0, len(memory), PIECE_BYTES):
        yield memory[start : start + PIECE_BYTES]


def _join_small(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """Joins runs of small pieces, and passes large ones on without a copy."""
    pending = bytearray()
    for piece in pieces:
        is_large = len(piece) >= SMALL_BYTES
        if not is_large:
            pending += piece
        if pending and (is_large or len(pending) >= SMALL_BYTES):
            yield bytes(pending)
            pending.clear()
        if is_large:
            yield piece
    yield bytes(pending)


def _concatenate(parts: list[Body], media_type: str = OCTET_STREAM) -> Body:
    def pieces() -> Iterator[Piece]:
        return _join_small(piece for part in parts for piece in part.pieces())

    return Body(sum(part.size for part in parts), pieces, media_type)


def of_bytes(content: bytes) -> Body:
    return Body(len(content), lambda: _split(memoryview(content)))


def _nearest_order(array: NDArray[Any]) -> Literal["C", "F"]:
    """The order in which the array's memory is read with the shortest steps."""
    if array.flags.c_contiguous:
        return "C"
    if array.flags.f_contiguous or abs(array.strides[0]) < abs(array.strides[-1]):
        return "F"
    return "C"


def of_array(array: NDArray[Any]) -> Body:
    """An NPY file. A contiguous array is sent from its own memory, any other through a buffer."""
    order = _nearest_order(array)

    header = io.BytesIO()
    fields = {"descr": array.dtype.str, "fortran_order": order == "F", "shape": array.shape}
    np.lib.format.write_array_header_1_0(header, fields)

    def samples() -> Iterator[Piece]:
        if array.flags.c_contiguous or array.flags.f_contiguous:
            return _split(bytes_of(array))
        length = PIECE_BYTES // array.itemsize
        blocks: Any = np.nditer(
            array, ["external_loop", "buffered"], order=order, buffersize=length
        )
        return (bytes_of(np.ascontiguousarray(block)) for block in blocks)

    return _concatenate([of_bytes(header.getvalue()), Body(array.nbytes, samples)])


def of_file(file: BinaryIO) -> Body:
    """A file is read as it is sent. A pipe cannot be read again, and so is held in memory."""
    if not file.seekable():
        return of_bytes(file.read())
    size = file.seek(0, io.SEEK_END)

    def pieces() -> Iterator[Piece]:
        file.seek(0)
        for start in range(0, size, PIECE_BYTES):
            wanted = min(PIECE_BYTES, size - start)
            try:
                piece = file.read(wanted)
            except OSError as error:
                # urllib3 would report it as a fault of the connection.
                raise Error(f"cannot read {file.name}: {error}") from error
            if len(piece) < wanted:
                raise Error(
                    f"{file.name} became shorter while it was sent: wait until it is complete"
                )
            yield piece

    return Body(size, pieces)


def of_clips(clips: Iterable[tuple[str, NDArray[Any]]]) -> Body:
    """A tar archive of NPY files. A zip archive would need a pass over the samples for its CRCs."""
    parts = []
    for name, clip in clips:
        content = of_array(clip)
        member = tarfile.TarInfo(f"{name}.npy")
        member.size = content.size
        header = of_bytes(member.tobuf(tarfile.GNU_FORMAT))
        padding = of_bytes(bytes(tar_padding(content.size)))
        parts += [header, content, padding]

    end_of_archive = of_bytes(bytes(2 * tarfile.BLOCKSIZE))
    return _concatenate([*parts, end_of_archive])


def multipart(**fields: Body) -> Body:
    """A form with a part for each keyword."""
    boundary = secrets.token_hex(16)
    parts = []
    for name, content in fields.items():
        header = f'--{boundary}\r\nContent-Disposition: form-data; name="{name}"\r\n\r\n'
        parts += [of_bytes(header.encode()), content, of_bytes(b"\r\n")]

    parts.append(of_bytes(f"--{boundary}--\r\n".encode()))
    return _concatenate(parts, f"multipart/form-data; boundary={boundary}")
