"""Loads and converts files, in this process."""

import os
from typing import IO, Any

import numpy as np

from . import _native
from ._arrays import Array
from ._engines import engine_for
from ._errors import InputError
from ._keywords import file_request, lists_keywords
from ._notes import shortened, warn_of
from ._parameters import Op, Rate
from ._reports import FileReport, Report, StrPath

# How many of a folder's failures its error quotes.
QUOTED_FAILURES = 5


def _name_or_content(source: Any) -> str | bytes:
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)

    content = source.read() if hasattr(source, "read") else source
    if isinstance(content, bytes | bytearray | memoryview):
        return bytes(content)
    if isinstance(content, str):
        return content.encode()
    raise TypeError(
        f"`source` is {type(source).__name__}: pass a path, bytes or a file object, or for an "
        "array use `resample`"
    )


@lists_keywords("resample", with_files=True)
def load(
    source: StrPath | bytes | bytearray | memoryview | IO[Any],
    rate: Rate | None = None,
    *,
    threads: int | None = None,
    **parameters: Any,
) -> tuple[Array, Any]:
    """Decodes a file, resamples it to `rate` if that is given, and returns its samples and rate.

    `source` is a path, the file's bytes, or a file object, which is read from where it stands. The
    format is told from the content. Sound comes as float32 on the scale of ±1, with the shape
    (samples, channels), or (samples,) for one channel. The rate is an int if it is whole, else a
    float, and None if the file has none. EDF comes in its physical units. SpikeGLX, a pair of
    SigMF files and I/Q samples such as `.cu8` need a path.

    >>> y, rate = load(b"time,volts\\n0,1\\n0.1,1\\n0.2,1\\n0.3,1\\n", rate=20)
    >>> len(y), rate
    (8, 20)
    """
    request = file_request("resample", {"rate": rate, **parameters})
    loaded = _native.load(engine_for(threads), request, _name_or_content(source))
    warn_of(loaded.summary.notes)

    samples: Array = np.ndarray(
        loaded.shape, loaded.dtype, loaded.buffer, loaded.offset, order=loaded.order
    )
    hertz = loaded.summary.rate
    return samples, int(hertz) if hertz is not None and hertz.is_integer() else hertz


def _file_report(outcome: _native.Outcome) -> FileReport:
    summary = outcome.summary
    return FileReport(
        input=outcome.input,
        output=outcome.output,
        status=outcome.status,
        rate=summary.rate if summary else None,
        clipped=summary.clipped if summary else 0,
        notes=tuple(outcome.notes),
        error=outcome.error,
    )


def _folder_report(outcomes: list[_native.Outcome]) -> Report:
    files = tuple(map(_file_report, outcomes))
    summaries = [outcome.summary for outcome in outcomes if outcome.summary]
    rates = {summary.rate for summary in summaries}
    return Report(
        rate=rates.pop() if len(rates) == 1 else None,
        backend="gpu" if any(summary.backend == "gpu" for summary in summaries) else "cpu",
        clipped=sum(file.clipped for file in files),
        notes=tuple(shortened([note for file in files for note in file.notes])),
        files=files,
    )


def _check_folder(source: str, report: Report, *, has_signal: bool) -> None:
    """It is an error if any file has failed, or if none holds a signal, as for the command."""
    failed = [file for file in report.files if file.status == "failed"]
    if failed:
        causes = "".join(f"\n{file.input!r}: {file.error}" for file in failed[:QUOTED_FAILURES])
        error = InputError(
            f"{len(failed)} of {len(report.files)} files failed, and the others are done. This "
            f"error's `report.files` has them all.{causes}"
        )
    elif not has_signal and any(file.status == "skipped" for file in report.files):
        error = InputError(f"no signal in {source!r} could be converted: see the warnings")
    elif not has_signal:
        error = InputError(f"no file in {source!r} holds a signal: check the folder's name")
    else:
        return
    error.report = report
    raise error


@lists_keywords("resample", with_files=True)
def convert(
    op: Op,
    source: StrPath,
    destination: StrPath,
    *,
    resume: bool = False,
    report: StrPath | None = None,
    threads: int | None = None,
    **parameters: Any,
) -> Report:
    """Runs `op` from a file or an archive to another, or mirrors a folder, as the command does.

    The destination's extension gives the format, and a file appears only when it is complete. A bad
    file in a folder stops no other, and is raised at the end. The keywords below are those for
    `resample`; another operation has its own.

    With `resume`, each output of a folder that an earlier run finished from the same input with the
    same parameters is left alone. `report` names a file that gets a line of JSON for each file or
    member.

    >>> np.save("in.npy", np.zeros(48000, "float32"))
    >>> convert("resample", "in.npy", "out.wav", input_rate=48000, rate=16000).rate
    16000.0
    """
    source = os.fsdecode(source)
    request = file_request(op, parameters)
    report_file = None if report is None else os.fsdecode(report)
    done = _native.convert(
        engine_for(threads), request, source, os.fsdecode(destination), resume, report_file
    )

    if isinstance(done, _native.Summary):
        warn_of(done.notes)
        return Report(
            rate=done.rate, backend=done.backend, clipped=done.clipped, notes=tuple(done.notes)
        )

    folder = _folder_report(done)
    warn_of(folder.notes)
    _check_folder(source, folder, has_signal=any(outcome.is_signal for outcome in done))
    return folder
