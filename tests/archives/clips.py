"""What the tests of archives share: clips of a known tone, and the command."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile

ROOT = Path(__file__).parents[2]
BINARY = Path(os.environ.get("POLYRATE_BIN", ROOT / "target/debug/polyrate")).resolve()
TO_FLAC = ("--rate", 16000, "--format", "flac")

# A child counts its parent's memory in, so a small parent runs it.
PEAK_OF_CHILD = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def tone(rate, seconds):
    return 0.5 * np.sin(2 * np.pi * 440 * np.arange(round(rate * seconds)) / rate)


def clip(rate=48000, seconds=0.1, format="WAV"):
    file = io.BytesIO()
    soundfile.write(file, tone(rate, seconds), rate, format=format)
    return file.getvalue()


def assert_is_tone(content, rate=16000, seconds=0.1, format="FLAC"):
    with soundfile.SoundFile(io.BytesIO(content)) as file:
        assert (file.format, file.samplerate) == (format, rate)
        np.testing.assert_allclose(file.read()[200:-200], tone(rate, seconds)[200:-200], atol=2e-4)


def command(*arguments):
    return [BINARY, "resample", "--backend", "cpu", *map(str, arguments)]


def convert(content, *flags):
    """The output for `content`, which goes through pipes."""
    done = subprocess.run(command("-", "-", *flags), input=content, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def refusal(content, *flags):
    """The message with which `content` is refused."""
    done = subprocess.run(command("-", "-", *flags), input=content, capture_output=True)
    assert done.returncode == 1, done.stderr.decode()
    return done.stderr.decode()


def peak_mib_and_message(*arguments):
    done = subprocess.run(
        [sys.executable, "-c", PEAK_OF_CHILD, *command(*arguments)], capture_output=True, text=True
    )
    return int(done.stdout) / 1024, done.stderr
