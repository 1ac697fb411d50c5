"""Work that the server has stored, and finishes by itself."""

import json
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any, TypeVar
from urllib.parse import quote

from numpy.typing import NDArray
from urllib3 import BaseHTTPResponse

from . import _answers
from ._errors import Error, InputError, UnavailableError
from ._files import Destination
from ._reports import Report, StrPath
from ._requests import Request
from ._transport import Server, send

T = TypeVar("T")

REPORT = "application/x-ndjson"

# The pause between two polls grows with the time waited, so that it adds only this fraction to it.
POLL_FRACTION = 0.1
MIN_POLL_SECONDS = 0.01
MAX_POLL_SECONDS = 2.0


@dataclass(frozen=True, kw_only=True)
class JobStatus:
    """Where a job stands."""

    state: str
    """`queued`, `running`, `done` or `failed`."""
    progress: float
    """From 0 to 1."""
    error: str | None
    """Why it failed."""
    notes: tuple[str, ...] = ()
    """What you should know about its result, once it is done."""
    failed: int | None = None
    """How many objects failed, once a job with a `destination` is done."""


def _read_report(response: BaseHTTPResponse) -> list[dict[str, Any]]:
    if _answers.media_type(response) != REPORT:
        raise InputError("only a job with a `destination` has a report: use `result` or `save`")
    lines = [json.loads(line) for line in response.read().splitlines()]
    _answers.warn_of_notes(response)
    return lines


def _read_array(response: BaseHTTPResponse) -> NDArray[Any]:
    found = _answers.media_type(response)
    if found == REPORT:
        raise InputError("the job's outputs are in its `destination`: use `report`")
    if found != _answers.NPY:
        raise InputError(
            f"the job's result is {found}, not an array: "
            "use `save(path)`, or submit with format='npy'"
        )
    return _answers.array(response)


class Job:
    """A job on a server, from `Client.submit` or `Client.job`. It can be pickled."""

    def __init__(self, server: Server, id: str) -> None:
        self._server = server
        self.id = id

    def __repr__(self) -> str:
        return f"<polyrate.Job {self.id} at {self._server.settings.url}>"

    def _send(self, method: str, route: str, read: Callable[[BaseHTTPResponse], T]) -> T:
        target = f"/v1/jobs/{quote(self.id, safe='')}{route}"
        return send([self._server], Request(method, target, read))

    def status(self) -> JobStatus:
        """Where the job stands now."""
        found = self._send("GET", "", _answers.document)
        return JobStatus(
            state=found["state"],
            progress=found["progress"],
            error=found["error"],
            notes=tuple(found.get("notes", ())),
            failed=found.get("failed"),
        )

    def wait(self, timeout: float | None = None) -> JobStatus:
        """Waits until the job is done or has failed.

        It raises `TimeoutError` after `timeout` seconds. Jobs outlive a restart, so the server may
        be away for as long as the client's `patience`.
        """
        began = time.monotonic()
        last_answer = began
        deadline = math.inf if timeout is None else began + timeout
        while True:
            try:
                status = self.status()
            except UnavailableError as error:
                if time.monotonic() - last_answer > self._server.settings.patience:
                    raise
                state = f"out of reach ({error})"
            else:
                if status.state in ("done", "failed"):
                    return status
                last_answer = time.monotonic()
                state = status.state

            now = time.monotonic()
            if now >= deadline:
                raise TimeoutError(f"after {timeout} s, job {self.id} is still {state}")
            pause = MIN_POLL_SECONDS + POLL_FRACTION * (now - began)
            time.sleep(min(pause, MAX_POLL_SECONDS, deadline - now))

    def result(self, timeout: float | None = None) -> NDArray[Any]:
        """Waits, and returns the array. A job that failed raises what the direct call would."""
        self.wait(timeout)
        return self._send("GET", "/result", _read_array)

    def save(self, path: StrPath, timeout: float | None = None) -> Report:
        """Waits, and writes the result to a file, in the format that it was submitted for."""
        destination = Destination(path)
        self.wait(timeout)
        return self._send("GET", "/result", destination.write)

    def report(self, timeout: float | None = None) -> list[dict[str, Any]]:
        """Waits, and returns what became of each object of a job with a `destination`.

        The keys are `input`, `output`, `status`, `error` and more, as `--report` writes them. A bad
        object stops no other: it has the status `failed`, and gives a warning.
        """
        self.wait(timeout)
        return self._send("GET", "/result", _read_report)

    def delete(self) -> None:
        """Cancels the job and removes it with its result. One that is already gone is no error."""
        try:
            self._send("DELETE", "", lambda _: None)
        except Error as error:
            if error.status != HTTPStatus.NOT_FOUND:
                raise
