"""Real servers on loopback, and the comparison that all tests use."""

import os
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import urllib3

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("POLYRATE_BIN", ROOT / "target/debug/polyrate")).resolve()
START_SECONDS = 30


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """A `polyrate serve`, which can be killed and started again on the same port and job store."""

    def __init__(self, *flags, key=None):
        assert BINARY.is_file(), f"{BINARY} is missing: run `cargo build`, or set POLYRATE_BIN"
        self.address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{self.address}"
        self.jobs = tempfile.TemporaryDirectory()
        self.flags = ["--listen", self.address, "--jobs", self.jobs.name, "--backend", "cpu"]
        self.flags += flags

        self.env = {
            name: value for name, value in os.environ.items() if not name.startswith("POLYRATE_")
        }
        if key:
            self.env["POLYRATE_API_KEY"] = key
        self.start()

    def start(self):
        command = [BINARY, "serve", "--log-level", "error", *self.flags]
        self.process = subprocess.Popen(command, env=self.env)

        deadline = time.monotonic() + START_SECONDS
        while self.process.poll() is None and time.monotonic() < deadline:
            if self.is_ready():
                return
            time.sleep(0.02)
        self.kill()
        raise RuntimeError(f"the server did not start with {self.flags}")

    def is_ready(self):
        try:
            return urllib3.request("GET", f"{self.url}/readyz", retries=False).status == 200
        except urllib3.exceptions.HTTPError:
            return False

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self.jobs.cleanup()

    def resamples(self):
        """How many calls of `resample` it has answered."""
        metrics = urllib3.request("GET", f"{self.url}/metrics").data.decode()
        count = 0
        for line in metrics.splitlines():
            if "requests_total{" in line and "resample" in line and '"200"' in line:
                count += int(line.split()[-1])
        return count

    def openapi(self):
        return urllib3.request("GET", f"{self.url}/openapi.json").json()


def noise(shape, dtype="f8", seed=0):
    """Uniform within ±1, or over a range of 100 for integers."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, shape)
    match np.dtype(dtype).kind:
        case "c":
            x = x + 1j * rng.uniform(-1, 1, shape)
        case "i":
            x = 50 * x
        case "u":
            x = 50 * x + 50
        case "b":
            x = x > 0
    return x.astype(dtype)


def rounding_tolerance(dtype):
    if dtype.kind in "biu":
        return 0
    return 1e-5 if np.finfo(dtype).bits <= 32 else 1e-12


def assert_close(got, want, tolerance=None, scale=0.0):
    """The same shape and dtype, and errors within `tolerance` of the peak, or of a larger scale."""
    assert got.shape == want.shape
    assert got.dtype == want.dtype
    if tolerance is None:
        tolerance = rounding_tolerance(want.dtype)

    peak = float(np.abs(want[np.isfinite(want)]).max(initial=0))
    np.testing.assert_allclose(got, want, rtol=0, atol=tolerance * max(peak, scale))
