"""Where the work of `polyrate.signal` and `polyrate.dask` runs: in this process, or on servers."""

from dataclasses import dataclass
from typing import Any, Protocol, Self

from . import _compute
from ._arrays import Array
from ._parameters import Op
from ._samples import numbers


class Runner(Protocol):
    """It can be pickled, and its `repr` tells it from another."""

    def run(self, op: Op, x: Any, **parameters: Any) -> Array:
        """The result of `op`, as a NumPy array."""

    def plan(self, op: Op, samples: int, **parameters: Any) -> dict[str, Any]:
        """At least the `up`, `down`, `output_samples` and `reach` that `Client.plan` gives."""

    def rotated(self, steps: int) -> Self:
        """The same runner, which tries another of its servers first."""


@dataclass(frozen=True)
class InProcess:
    """Runs the work in whichever process calls it."""

    def run(self, op: Op, x: Any, **parameters: Any) -> Array:
        return _compute.run(op, numbers(x, parameters), parameters, None)

    def plan(self, op: Op, samples: int, **parameters: Any) -> dict[str, Any]:
        plan = _compute.Call(op, {**parameters, "axis": 0}).plan((samples,))
        return {
            "up": plan.up,
            "down": plan.down,
            "output_samples": plan.outputs,
            "reach": plan.reach,
        }

    def rotated(self, steps: int) -> Self:
        return self


def runner_at(url: str | None, api_key: str | None) -> Runner:
    """The server at `url`, or this process if that is None or empty."""
    if not url:
        return InProcess()

    # The HTTP library takes longer to import than all else.
    from ._servers import OnServers

    return OnServers.at(url, api_key)
