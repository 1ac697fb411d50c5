"""Runs the program in an empty folder. `scripts/check-recordings` provides the other readers."""

import os
import subprocess
from pathlib import Path

import pytest

BINARY = Path(os.environ["POLYRATE_BIN"]).resolve()


@pytest.fixture
def polyrate(tmp_path, monkeypatch):
    """Runs a command line, which must succeed or else fail as told, and gives its messages."""
    monkeypatch.chdir(tmp_path)

    def run(line, fails=False):
        done = subprocess.run([BINARY, *line.split()], capture_output=True, text=True)
        assert done.returncode in ((1, 2) if fails else (0,)), done.stderr
        return done.stderr

    return run
