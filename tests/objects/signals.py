"""Inputs, and the outputs that NumPy says they must give."""

import io
import tarfile
import wave

import numpy as np
from numpy.typing import NDArray


def noise(samples: int, seed: int = 0) -> NDArray[np.int16]:
    return np.random.default_rng(seed).integers(-8000, 8000, samples, np.int16)


def wav(samples: NDArray[np.int16], rate: int = 48000) -> bytes:
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((1, 2, rate, 0, "NONE", ""))
        writer.writeframes(samples.tobytes())
    return file.getvalue()


def tar(members: dict[str, bytes]) -> bytes:
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return file.getvalue()


def assert_halved(content: bytes, samples: NDArray[np.int16]) -> None:
    """`content` must be a WAV file with every other one of `samples`."""
    with wave.open(io.BytesIO(content)) as reader:
        assert reader.getframerate() == 24000
        assert reader.getnframes() == len(samples[::2])
        found = np.frombuffer(reader.readframes(reader.getnframes()), np.int16)
    assert np.array_equal(found, samples[::2])
