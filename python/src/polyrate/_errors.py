"""The errors of this package."""


class Error(Exception):
    """Any failure. Where the server refused, the message and the HTTP `status` are its own."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class InputError(Error, ValueError):
    """A parameter or the signal is wrong, or past a limit. The same call would fail again."""


class UnsupportedError(InputError, NotImplementedError):
    """SciPy takes this argument, and `polyrate.signal` does not."""


class UnavailableError(Error, ConnectionError):
    """No server answered, or it stayed busy. The same call may work later."""
