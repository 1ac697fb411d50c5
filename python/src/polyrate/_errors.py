"""The errors of this package."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._reports import Report


class Error(Exception):
    """Any failure. Where the server refused, the message and the HTTP `status` are its own."""

    report: "Report | None" = None
    """Where only some files of a folder failed, what became of each."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class InputError(Error, ValueError):
    """A parameter or the signal is wrong, or past a limit. The same call would fail again."""


class UnsupportedError(InputError, NotImplementedError):
    """SciPy or soxr takes this argument, and the drop-in for it does not."""


class UnavailableError(Error, ConnectionError):
    """No server answered, or it stayed busy. The same call may work later."""
