"""The runner that sends work to servers."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from ._arrays import Array
from ._client import Client
from ._parameters import Op
from ._requests import array_request, plan_request
from ._transport import Server, Settings, send

# A runner carries only settings, so that all of those in a process share its connections, and what
# it knows of failures.
_server = functools.lru_cache(maxsize=1024)(Server)


@dataclass(frozen=True)
class OnServers:
    """Runs the work on the first of its servers that answers."""

    settings: tuple[Settings, ...]

    @classmethod
    def of(cls, clients: Iterable[Client]) -> Self:
        return cls(tuple(client._server.settings for client in clients))

    @classmethod
    def at(cls, url: str, api_key: str | None) -> Self:
        return cls.of([Client(url, api_key)])

    def _servers(self) -> list[Server]:
        return [_server(each) for each in self.settings]

    def run(self, op: Op, x: Any, **parameters: Any) -> Array:
        return send(self._servers(), array_request(op, x, parameters))

    def plan(self, op: Op, samples: int, **parameters: Any) -> dict[str, Any]:
        return send(self._servers(), plan_request(op, samples, parameters))

    def rotated(self, steps: int) -> Self:
        first = steps % len(self.settings)
        return type(self)(self.settings[first:] + self.settings[:first])
