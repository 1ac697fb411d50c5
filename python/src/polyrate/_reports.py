"""What a conversion of files reports, in this process or on a server."""

import os
from dataclasses import dataclass
from typing import Literal

StrPath = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class FileReport:
    """What became of one file of a folder."""

    input: str
    """The file, with its folder."""
    output: str | None
    """What has been written for it, if anything."""
    status: Literal["converted", "copied", "kept", "skipped", "failed"]
    """A file that holds no signal is copied."""
    rate: float | None = None
    """The output's rate in hertz, where it is known."""
    clipped: int = 0
    """The number of integer samples that saturated."""
    notes: tuple[str, ...] = ()
    """What you should know about it."""
    error: str | None = None
    """Why it was not converted."""


@dataclass(frozen=True, kw_only=True)
class Report:
    """What a conversion did."""

    rate: float | None
    """The output's rate in hertz, where it is known."""
    backend: str
    """What really ran: `cpu` or `gpu`."""
    clipped: int
    """The number of integer samples that saturated."""
    notes: tuple[str, ...] = ()
    """What you should know about the file. Each has been given as a warning too."""
    files: tuple[FileReport, ...] = ()
    """For a folder, what became of each file, in the order of their names."""
