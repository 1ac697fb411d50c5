"""The requests of the API, as data that can be sent to any server, and more than once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, get_args

from numpy.typing import ArrayLike, NDArray
from urllib3 import BaseHTTPResponse

from . import _answers, _bodies
from ._errors import InputError
from ._parameters import Op, query, real_taps
from ._samples import numbers

T = TypeVar("T")

# More taps than this could make a URL longer than the 8 KiB that proxies allow.
MAX_TAPS_IN_URL = 256


@dataclass(frozen=True)
class Request(Generic[T]):
    """A request that is safe to repeat: operations keep no state, and jobs have a key."""

    method: str
    target: str
    """The path and the query."""
    read: Callable[[BaseHTTPResponse], T]
    """Makes the result from a successful answer."""
    body: _bodies.Body | None = None
    headers: Mapping[str, str] = field(default_factory=dict)


def path_of(op: str) -> str:
    """Refuses any other route, such as that of jobs, whose answer would be misread."""
    operations = get_args(Op)
    if op not in operations:
        raise InputError(f"{op!r} is not an operation: use one of {', '.join(operations)}")
    return f"/v1/{op}"


def refuse_file_parameters(parameters: Mapping[str, Any]) -> None:
    for name in ("format", "input_dtype", "include", "exclude", "on_error"):
        if parameters.get(name) is not None:
            raise InputError(
                f"`{name}` is for files, and this call takes and returns arrays: use `convert`"
            )


def post(
    path: str,
    body: _bodies.Body,
    parameters: Mapping[str, Any],
    read: Callable[[BaseHTTPResponse], T],
) -> Request[T]:
    """Puts the parameters in the URL, but many taps beside the signal in a form."""
    taps = parameters.get("taps")
    if taps is not None and not isinstance(taps, str):
        taps = real_taps(taps)
        if len(taps) > MAX_TAPS_IN_URL:
            body = _bodies.multipart(taps=_bodies.of_array(taps), data=body)
            parameters = {**parameters, "taps": None}
    return Request("POST", f"{path}?{query(parameters)}", read, body)


def get_document(target: str) -> Request[dict[str, Any]]:
    return Request("GET", target, _answers.document)


def array_request(
    op: Op, signal: ArrayLike, parameters: Mapping[str, Any]
) -> Request[NDArray[Any]]:
    refuse_file_parameters(parameters)
    return post(
        path_of(op), _bodies.of_array(numbers(signal, parameters)), parameters, _answers.array
    )


def plan_request(op: Op, samples: int, parameters: Mapping[str, Any]) -> Request[dict[str, Any]]:
    return get_document(f"/v1/plan?{query({**parameters, 'op': op, 'samples': samples})}")
