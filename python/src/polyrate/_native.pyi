"""The types of the native module, whose source is in `native/`. Stubtest compares the two."""

from collections.abc import Sequence
from typing import Any, Literal, Self, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "MAX_STREAM_CHANNELS",
    "Engine",
    "Loaded",
    "Outcome",
    "Plan",
    "Request",
    "Stream",
    "Summary",
    "check_memory",
    "convert",
    "count_fork",
    "file_parameters",
    "load",
    "parameters",
    "plan_uneven",
    "run_command",
    "run_uneven",
]

MAX_STREAM_CHANNELS: int

def run_command(command_line: Sequence[str]) -> int: ...
def parameters(op: str) -> list[tuple[str, str]]: ...
def file_parameters() -> list[tuple[str, str]]: ...
def count_fork() -> None: ...
def check_memory(bytes: int) -> None: ...
def plan_uneven(request: Request, times: NDArray[np.float64]) -> tuple[int, str]: ...
def run_uneven(
    engine: Engine, request: Request, samples: NDArray[Any], times: NDArray[np.float64]
) -> tuple[NDArray[Any], list[str]]: ...
def load(engine: Engine, request: Request, source: str | bytes) -> Loaded: ...
def convert(
    engine: Engine,
    request: Request,
    source: str,
    destination: str,
    resume: bool,
    report: str | None,
) -> Summary | list[Outcome]: ...

@final
class Request:
    def __new__(
        cls, op: str, texts: Sequence[tuple[str, str]], taps: NDArray[np.float64] | None
    ) -> Self: ...
    def with_first_channel(self, first_channel: int) -> Request: ...
    def plan(self, dtype: str, shape: Sequence[int]) -> Plan: ...

@final
class Plan:
    dtype: str
    shape: list[int]
    axis: int
    outputs: int
    columns: list[int] | None
    mixes_channels: bool
    up: int
    down: int
    reach: int | None
    first_instant: float
    streams: bool

@final
class Engine:
    def __new__(cls, threads: int | None, backend: str) -> Self: ...
    @property
    def threads(self) -> int: ...
    def run(self, request: Request, samples: NDArray[Any]) -> tuple[NDArray[Any], list[str]]: ...
    def run_batch(
        self, clips: Sequence[tuple[Request, NDArray[Any]]]
    ) -> list[tuple[NDArray[Any], list[str]]]: ...

@final
class Stream:
    def __new__(cls, engine: Engine, request: Request, dtype: str, channels: int) -> Self: ...
    @property
    def delay(self) -> int: ...
    @property
    def clipped(self) -> int: ...
    @property
    def can_clip(self) -> bool: ...
    def notes(self) -> list[str]: ...
    def push(self, engine: Engine, block: NDArray[Any]) -> NDArray[Any]: ...
    def push_small(self, block: object) -> NDArray[Any] | None: ...
    def finish(self, engine: Engine) -> NDArray[Any]: ...

@final
class Summary:
    rate: float | None
    backend: str
    clipped: int
    notes: list[str]

@final
class Outcome:
    input: str
    output: str | None
    status: Literal["converted", "copied", "kept", "skipped", "failed"]
    summary: Summary | None
    is_signal: bool
    notes: list[str]
    error: str | None

@final
class Loaded:
    buffer: NDArray[np.uint8]
    offset: int
    dtype: str
    shape: list[int]
    order: Literal["C", "F"]
    summary: Summary
