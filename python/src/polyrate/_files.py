"""Writes an answer to a file, whole or not at all."""

import secrets
import shutil
from collections.abc import Callable
from pathlib import Path

from urllib3 import BaseHTTPResponse

from . import _answers, _bodies
from ._errors import InputError
from ._reports import Report, StrPath

# The extensions that every server writes, and the media type of each. They only spare a request:
# the server is asked about any other extension, so a new format needs no entry here.
FORMATS = {
    "npy": _answers.NPY,
    "wav": "audio/wav",
    "json": _answers.JSON,
    "csv": "text/csv",
    "raw": _bodies.OCTET_STREAM,
}
ARCHIVES = {
    "npz": "application/x-npz",
    "tar": _answers.TAR,
    "gz": "application/gzip",
    "tgz": "application/gzip",
    "zip": "application/zip",
    "parquet": "application/vnd.apache.parquet",
}
MEDIA_TYPES = FORMATS | ARCHIVES


class Destination:
    """A file to write. It is checked before any work is done."""

    def __init__(self, path: StrPath) -> None:
        self.extension = Path(path).suffix[1:].lower()
        self.path = Path(path).resolve()
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"{path} is not a regular file: name the file to write")
        if not self.path.parent.is_dir():
            raise FileNotFoundError(f"the folder of {path} does not exist: make it first")

    def format(self, server_formats: Callable[[], list[str]]) -> str | None:
        """The `format` that the name asks for. An archive is answered in kind, and needs none."""
        if self.extension in ARCHIVES:
            return None
        if self.extension in FORMATS:
            return self.extension

        others = [name for name in server_formats() if name not in FORMATS]
        if self.extension in others:
            return self.extension
        names = ", ".join(f".{name}" for name in dict.fromkeys([*FORMATS, *others, *ARCHIVES]))
        raise InputError(
            f"{self.path.name} names no format that can be written: use {names}, or pass `format`"
        )

    def accept(self) -> dict[str, str]:
        """Asks for a table as Parquet. Unlike `format`, this leaves the clips of a shard alone."""
        return {"Accept": ARCHIVES["parquet"]} if self.extension == "parquet" else {}

    def write(self, response: BaseHTTPResponse) -> Report:
        found = _answers.media_type(response)
        if self.extension in MEDIA_TYPES and MEDIA_TYPES[self.extension] != found:
            raise InputError(
                f"the answer is {found}, which {self.path.name} would misname: change its extension"
            )

        # The file takes its name only when it is complete.
        partial = self.path.with_name(f".polyrate-{secrets.token_hex(8)}.part")
        try:
            with partial.open("xb") as file:
                if self.path.exists():
                    shutil.copymode(self.path, partial)
                file.writelines(response.stream(_answers.BLOCK_BYTES))
            partial.replace(self.path)
        finally:
            partial.unlink(missing_ok=True)

        rate = response.headers.get("Polyrate-Rate")
        return Report(
            rate=float(rate) if rate else None,
            backend=response.headers.get("Polyrate-Backend", ""),
            clipped=_answers.clipped(response),
            notes=_answers.warn_of_notes(response),
        )
