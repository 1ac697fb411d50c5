"""The client of one server."""

import dataclasses
import functools
import os
import re
import uuid
from collections.abc import Iterable, Mapping
from typing import Any, Self, TypeVar, Unpack, overload

from numpy.typing import ArrayLike, NDArray

from . import _answers, _bodies, _requests
from ._errors import Error, InputError
from ._files import Destination
from ._jobs import Job
from ._parameters import Decimate, Fourier, Interp, Op, Padded, Phased, Resample, text_of
from ._reports import Report, StrPath
from ._samples import numbers
from ._transport import Server, Settings, bearer_key, send, server_url

K = TypeVar("K")
T = TypeVar("T")

# With its extension, a name must fit the 100 bytes of a tar header.
MAX_CLIP_NAME = 90


def _clip_name(key: object) -> str:
    """A name for the server's messages. It need not be unique: answers are matched by order."""
    name = re.sub(r"[^\w-]", "_", str(key), flags=re.ASCII)
    return name[:MAX_CLIP_NAME] or "_"


class Client:
    """A polyrate server.

    One client may be shared by threads, inherited by a fork, and pickled (with its key). Keyword
    parameters of the operations are the server's own, and None stands for the server's default.

    Args:
        url: The server. Default: `POLYRATE_URL`, else `http://127.0.0.1:8080`.
        api_key: Its key. Default: `POLYRATE_API_KEY`.
        timeout: The seconds for which the server may be silent, as it is while it computes.
            None is for ever.
        retries: How often a request is repeated after its connection failed.
        patience: The seconds for which a call keeps trying a busy server, with the pauses that it
            asks for.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        timeout: float | None = 600.0,
        retries: int = 4,
        patience: float = 120.0,
    ) -> None:
        is_timeout_valid = timeout is None or timeout > 0
        if not (is_timeout_valid and retries >= 0 and patience >= 0):
            raise InputError(
                "`timeout` must be above 0 or None, and `retries` and `patience` at least 0"
            )
        settings = Settings(server_url(url), bearer_key(api_key), timeout, retries, patience)
        self._server = Server(settings)

    @property
    def url(self) -> str:
        """The server's address."""
        return self._server.settings.url

    def __repr__(self) -> str:
        return f"polyrate.Client({self.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes idle connections. A later call opens a new one."""
        self._server.close()

    def _send(self, request: _requests.Request[T]) -> T:
        return send([self._server], request)

    def _run(self, op: Op, signal: ArrayLike, **parameters: Any) -> NDArray[Any]:
        return self._send(_requests.array_request(op, signal, parameters))

    def resample(
        self,
        x: ArrayLike,
        up: int | None = None,
        down: int | None = None,
        **parameters: Unpack[Resample],
    ) -> NDArray[Any]:
        """Changes the rate by `up / down`, or from `input_rate` to `rate`, through a low-pass."""
        return self._run("resample", x, up=up, down=down, **parameters)

    def upfirdn(
        self,
        x: ArrayLike,
        taps: ArrayLike,
        up: int = 1,
        down: int = 1,
        **parameters: Unpack[Padded],
    ) -> NDArray[Any]:
        """Upsamples, applies the real FIR filter `taps`, and downsamples."""
        return self._run("upfirdn", x, taps=taps, up=up, down=down, **parameters)

    def interp(self, x: ArrayLike, factor: int, **parameters: Unpack[Interp]) -> NDArray[Any]:
        """Raises the rate by a whole factor, and keeps the input samples exactly."""
        return self._run("interp", x, factor=factor, **parameters)

    def decimate(self, x: ArrayLike, factor: int, **parameters: Unpack[Decimate]) -> NDArray[Any]:
        """Low-pass filters, and lowers the rate by a whole factor."""
        return self._run("decimate", x, factor=factor, **parameters)

    def upsample(self, x: ArrayLike, factor: int, **parameters: Unpack[Phased]) -> NDArray[Any]:
        """Puts `factor - 1` zeros after each sample."""
        return self._run("upsample", x, factor=factor, **parameters)

    def downsample(self, x: ArrayLike, factor: int, **parameters: Unpack[Phased]) -> NDArray[Any]:
        """Keeps every `factor`-th sample, with no filter."""
        return self._run("downsample", x, factor=factor, **parameters)

    def fourier(
        self, x: ArrayLike, factor: int | None = None, **parameters: Unpack[Fourier]
    ) -> NDArray[Any]:
        """Resamples a periodic signal by `factor`, or to `length` samples, through its DFT."""
        return self._run("fourier", x, factor=factor, **parameters)

    @overload
    def batch(
        self, op: Op, clips: Mapping[K, ArrayLike], **parameters: Any
    ) -> dict[K, NDArray[Any]]: ...
    @overload
    def batch(
        self, op: Op, clips: Iterable[ArrayLike], **parameters: Any
    ) -> list[NDArray[Any]]: ...

    def batch(self, op: Op, clips: Any, **parameters: Any) -> Any:
        """Runs `op` on clips of any lengths in one request.

        A mapping gives a dict, and anything else a list.
        """
        path = _requests.path_of(op)
        _requests.refuse_file_parameters(parameters)

        by_key = dict(clips) if isinstance(clips, Mapping) else dict(enumerate(clips))
        named = [(_clip_name(key), numbers(clip, parameters)) for key, clip in by_key.items()]
        body = _bodies.of_clips(named)
        read = functools.partial(_answers.clips, count=len(by_key))
        request = _requests.post(path, body, parameters, read)
        results = self._send(request) if by_key else []

        if isinstance(clips, Mapping):
            return dict(zip(by_key, results, strict=True))
        return results

    def convert(self, op: Op, source: StrPath, destination: StrPath, **parameters: Any) -> Report:
        """Runs `op` from one file to another, whose extension gives the format.

        Neither is held in memory. Beside the keywords of `op` it takes those of files, such as
        `truncated="keep"`, which converts what a cut-off file holds and warns of it.
        """
        output = Destination(destination)
        if not parameters.get("format"):
            parameters["format"] = output.format(self._output_formats)

        with open(source, "rb") as file:
            path = _requests.path_of(op)
            request = _requests.post(path, _bodies.of_file(file), parameters, output.write)
            return self._send(dataclasses.replace(request, headers=output.accept()))

    def _output_formats(self) -> list[str]:
        """The values of `format` in the server's OpenAPI document, or none if that is not there."""
        try:
            openapi = self._send(_requests.get_document("/openapi.json"))
        except Error:
            return []
        for parameter in openapi["paths"]["/v1/resample"]["post"]["parameters"]:
            if parameter["name"] == "format":
                return list(parameter["schema"]["enum"])
        return []

    def submit(
        self,
        op: Op,
        source: ArrayLike | StrPath,
        *,
        destination: str | None = None,
        idempotency_key: str | None = None,
        **parameters: Any,
    ) -> Job:
        """Stores an array or a file as a job, and returns as soon as the server has it safely.

        With `destination`, both it and `source` are objects `s3://bucket/key`, or prefixes that end
        in `/`. The server reads and writes them itself, and `Job.report` says what became of each.

        The same `idempotency_key` gives the same job. The default is a new key, which covers this
        call's own retries.
        """
        key = uuid.uuid4().hex if idempotency_key is None else idempotency_key
        if not (key.isascii() and key.isprintable()):
            raise InputError("`idempotency_key` must be one line of ASCII text")

        def store(body: _bodies.Body) -> Job:
            request = _requests.post("/v1/jobs", body, {**parameters, "op": op}, _answers.document)
            stored = self._send(dataclasses.replace(request, headers={"Idempotency-Key": key}))
            return self.job(stored["id"])

        is_object = isinstance(source, str) and source.lower().startswith("s3://")
        if is_object != (destination is not None):
            raise InputError("`destination` goes with a `source` that begins with s3://: give both")
        if is_object:
            # As text, taps stay in the URL however many they are.
            if parameters.get("taps") is not None:
                parameters["taps"] = text_of("taps", parameters["taps"])
            parameters |= {"source": source, "destination": destination}
            return store(_bodies.Body(0, tuple))

        if isinstance(source, str | os.PathLike):
            with open(source, "rb") as file:
                return store(_bodies.of_file(file))
        return store(_bodies.of_array(numbers(source, parameters)))

    def job(self, id: str) -> Job:
        """The job with this id, whoever submitted it."""
        return Job(self._server, id)

    def plan(self, op: Op, samples: int, **parameters: Any) -> dict[str, Any]:
        """What `op` would do to `samples` samples.

        The keys are `up`, `down`, `output_samples`, `rate`, `reach` and more.
        """
        return self._send(_requests.plan_request(op, samples, parameters))

    def devices(self) -> dict[str, Any]:
        """The server's version, adapters, threads and limits."""
        return self._send(_requests.get_document("/v1/devices"))
