"""Connections, and what to do when a request fails."""

import contextlib
import json
import os
import random
import socket
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any, TypeVar

import urllib3
from urllib3 import BaseHTTPResponse
from urllib3.connection import HTTPConnection
from urllib3.exceptions import (
    HTTPError,
    InvalidHeader,
    LocationParseError,
    ReadTimeoutError,
    SSLError,
)

from ._errors import Error, InputError, UnavailableError
from ._requests import Request

T = TypeVar("T")

DEFAULT_URL = "http://127.0.0.1:8080"
# urllib3 also applies this to each piece of an upload, which a busy server may keep waiting.
CONNECT_SECONDS = 20.0
IDLE_CONNECTIONS = 64
# For how long a server that failed is tried last.
DEMOTION_SECONDS = 30.0
# The pauses after failed connections are 0, 1, 3, 7 and so on times this step, up to the limit.
BACKOFF_STEP_SECONDS = 0.1
MAX_BACKOFF_SECONDS = 5.0
MIN_BUSY_SECONDS = 0.05
# A pause is longer by up to this fraction, so that clients refused together do not return together.
JITTER = 0.25
# How much of an error's body is read, and how much is quoted if it is not the server's JSON.
MAX_ERROR_BYTES = 64 * 1024
QUOTED_BYTES = 200

BUSY_STATUSES = {HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE}
TRANSIENT_STATUSES = BUSY_STATUSES | {HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.BAD_GATEWAY}
INPUT_STATUSES = {
    HTTPStatus.BAD_REQUEST,
    HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    HTTPStatus.UNSUPPORTED_MEDIA_TYPE,
    HTTPStatus.UNPROCESSABLE_ENTITY,
}


@dataclass(frozen=True)
class Settings:
    """The arguments of `Client`, checked and with their defaults."""

    url: str
    api_key: str | None = field(repr=False)
    timeout: float | None
    retries: int
    patience: float


def server_url(url: str | None) -> str:
    """The URL that is given or the default one, with a scheme and without a final slash."""
    url = (url or os.environ.get("POLYRATE_URL") or DEFAULT_URL).strip()
    with contextlib.suppress(LocationParseError):
        parts = urllib3.util.parse_url(url if "://" in url else f"http://{url}")
        has_extras = parts.auth or parts.query or parts.fragment
        if parts.scheme in ("http", "https") and parts.host and not has_extras:
            return parts.url.rstrip("/")

    # The URL is not quoted, since it may hold a password.
    raise InputError(
        f"the server's URL is not valid: write it like {DEFAULT_URL}, and pass a key as `api_key`"
    )


def bearer_key(key: str | None) -> str | None:
    """The key that is given or the default one. An empty key is none."""
    if key is None:
        key = os.environ.get("POLYRATE_API_KEY", "")
    key = key.strip()
    if not (key.isascii() and key.isprintable()):
        raise InputError("the API key must be one line of ASCII text")
    return key or None


class _TransientFailure(Exception):
    """A failure that may pass, or that another server may not have."""

    def __init__(
        self,
        message: str,
        status: int | None = None,
        *,
        retry_after: float | None = None,
        worth_repeating: bool = True,
    ) -> None:
        super().__init__(message)
        self.status = status
        self.retry_after = retry_after
        """The seconds that a busy server asked for."""
        self.worth_repeating = worth_repeating


def _detail(response: BaseHTTPResponse, url: str) -> str:
    """The server's message, or a description of what some other program answered."""
    content = response.read(MAX_ERROR_BYTES)
    try:
        return str(json.loads(content)["detail"])
    except (ValueError, KeyError, TypeError):
        text = content[:QUOTED_BYTES].decode(errors="replace").strip()
        clue = response.headers.get("Location") or text
        detail = f"{url} answered {response.status} {response.reason}: {clue!r}"
        if response.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
            detail += ". That is a proxy's limit: raise it (in nginx, `client_max_body_size`)"
        return detail


def _retry_after(response: BaseHTTPResponse) -> float | None:
    if response.status in BUSY_STATUSES and "Retry-After" in response.headers:
        with contextlib.suppress(InvalidHeader):
            return urllib3.Retry().parse_retry_after(response.headers["Retry-After"])
    return None


def _refusal(response: BaseHTTPResponse, url: str) -> Exception:
    """The exception for an answer that is not a success."""
    status = response.status
    detail = _detail(response, url)
    if status == HTTPStatus.GATEWAY_TIMEOUT:
        # As after a timeout of our own, the work would take as long again.
        remedy = "raise the proxy's timeout, or submit the work as a job"
        message = f"a proxy at {url} gave up waiting for the server (504): {remedy}"
        return _TransientFailure(message, status, worth_repeating=False)
    if status in TRANSIENT_STATUSES:
        return _TransientFailure(detail, status, retry_after=_retry_after(response))
    if status in INPUT_STATUSES:
        return InputError(detail, status)
    if status == HTTPStatus.REQUEST_URI_TOO_LONG:
        message = f"the parameters are too long for a URL of {url}: `plan` takes only short `taps`"
        return InputError(message, status)
    if status == HTTPStatus.UNAUTHORIZED:
        return Error(f"{detail} (in Python, pass `api_key` or set POLYRATE_API_KEY)", status)
    return Error(detail, status)


def _connection_failure(cause: HTTPError, settings: Settings) -> _TransientFailure:
    url = settings.url
    if isinstance(cause, ReadTimeoutError):
        # The work may simply be long, and would be as long again.
        return _TransientFailure(
            f"{url} sent nothing for {settings.timeout} s: "
            "raise `timeout`, or submit the work as a job",
            worth_repeating=False,
        )
    if isinstance(cause, SSLError):
        return _TransientFailure(
            f"TLS with {url} failed ({cause}): check that it speaks HTTPS, "
            "and name a private authority's certificate in SSL_CERT_FILE"
        )
    return _TransientFailure(
        f"no polyrate server answers at {url} ({cause.__cause__ or cause}): "
        "start one with `polyrate serve`, or name another in POLYRATE_URL or `Client(url)`"
    )


class Server:
    """One server, and this process's connections to it. A pickle holds only the settings."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.demoted_until = 0.0
        """Until this time of `time.monotonic`, other servers are tried first."""
        self._open_pool()

    def __reduce__(self) -> tuple[type["Server"], tuple[Settings]]:
        return Server, (self.settings,)

    def _open_pool(self) -> None:
        read_seconds = self.settings.timeout
        connect_seconds = min(read_seconds or CONNECT_SECONDS, CONNECT_SECONDS)
        keep_alive = (socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self._pool = urllib3.PoolManager(
            maxsize=IDLE_CONNECTIONS,
            retries=False,
            timeout=urllib3.Timeout(connect=connect_seconds, read=read_seconds),
            socket_options=[*HTTPConnection.default_socket_options, keep_alive],
        )
        self._pool_process = os.getpid()

    def close(self) -> None:
        self._pool.clear()

    def attempt(self, request: Request[T]) -> T:
        """Sends a request once."""
        # After a fork, parent and child would read each other's answers from the same socket.
        if self._pool_process != os.getpid():
            self._open_pool()
        try:
            return self._exchange(request)
        except HTTPError as cause:
            raise _connection_failure(cause, self.settings) from cause

    def _headers(self, request: Request[T]) -> dict[str, str]:
        headers = dict(request.headers)
        if self.settings.api_key:
            headers["Authorization"] = f"Bearer {self.settings.api_key}"
        if request.body:
            headers["Content-Length"] = str(request.body.size)
            headers["Content-Type"] = request.body.media_type
        return headers

    def _exchange(self, request: Request[T]) -> T:
        pieces: Any = request.body.pieces() if request.body else None
        response = self._pool.urlopen(
            request.method,
            self.settings.url + request.target,
            redirect=False,
            body=pieces,
            headers=self._headers(request),
            preload_content=False,
        )
        try:
            if response.status >= HTTPStatus.MULTIPLE_CHOICES:
                raise _refusal(response, self.settings.url)
            result = request.read(response)
            response.drain_conn()
            return result
        finally:
            # A connection whose answer was read to its end is back in the pool, and stays open.
            response.close()
            response.release_conn()


class _Backoff:
    """Decides how long one request pauses after every server has failed it, and when to give up."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._repeats = 0
        self._busy_seconds = 0.0

    def next_pause(self, failures: list[_TransientFailure], elapsed: float) -> float | None:
        """The seconds to pause, or None to give up. The attempts took `elapsed` seconds."""
        asked = [failure.retry_after for failure in failures if failure.retry_after is not None]
        if asked:
            pause = max(min(asked), MIN_BUSY_SECONDS)
            # A busy server may also hold a request for a while before it refuses it.
            self._busy_seconds += elapsed + pause
            return pause if self._busy_seconds <= self._settings.patience else None

        # The first repeat is immediate: most often the server had closed an idle connection.
        steps: float = min(2**self._repeats - 1, MAX_BACKOFF_SECONDS / BACKOFF_STEP_SECONDS)
        self._repeats += 1
        has_retries_left = self._repeats <= self._settings.retries
        if has_retries_left and any(failure.worth_repeating for failure in failures):
            return steps * BACKOFF_STEP_SECONDS
        return None


def send(servers: Sequence[Server], request: Request[T]) -> T:
    """The answer of the first server that gives one. It pauses only when all have failed."""
    backoff = _Backoff(servers[0].settings)
    while True:
        began = time.monotonic()
        failures = []
        for server in sorted(servers, key=lambda server: server.demoted_until > began):
            try:
                return server.attempt(request)
            except _TransientFailure as failure:
                failures.append(failure)
                if failure.retry_after is None:
                    server.demoted_until = time.monotonic() + DEMOTION_SECONDS

        pause = backoff.next_pause(failures, time.monotonic() - began)
        if pause is None:
            message = "; ".join(map(str, failures))
            raise UnavailableError(message, failures[-1].status) from failures[-1].__cause__

        # The system's generator is not the same in forked workers, and leaves the user's alone.
        time.sleep(pause * (1 + JITTER * random.SystemRandom().random()))
