"""`polyrate serve` on loopback, and a client of its jobs."""

import json
import subprocess
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlencode

import urllib3
from stores import BINARY, free_port, is_listening, wait_until

HALVE = {"op": "downsample", "factor": 2}


class Replica:
    """A server that can be killed, and started again on the same port and job store."""

    def __init__(
        self, jobs: str | Path, environment: dict[str, str], *flags: str, binary: Path = BINARY
    ) -> None:
        self.port = free_port()
        self.environment = environment
        self.command = [str(binary), "serve", "--listen", f"127.0.0.1:{self.port}"]
        self.command += ["--jobs", str(jobs), "--backend", "cpu", "--log-level", "error", *flags]
        self.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        self.process = subprocess.Popen(self.command, env=self.environment)
        wait_until("it listens", lambda: self.process.poll() is not None or is_listening(self.port))
        assert self.process.poll() is None, "the server did not start"

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def request(self, method: str, path: str, **options: Any) -> urllib3.BaseHTTPResponse:
        """The answer, once it is not 503."""
        retries = urllib3.Retry(30, status_forcelist=[503], allowed_methods=None)
        url = f"http://127.0.0.1:{self.port}{path}"
        return urllib3.request(method, url, retries=retries, timeout=60, **options)

    def post_job(
        self, body: bytes = b"", key: str | None = None, **parameters: Any
    ) -> urllib3.BaseHTTPResponse:
        headers = {"Idempotency-Key": key} if key else {}
        return self.request("POST", f"/v1/jobs?{urlencode(parameters)}", body=body, headers=headers)

    def submit(self, source: str, destination: str, **parameters: Any) -> str:
        """The path of a job between two keys of the bucket."""
        places: dict[str, Any] = {
            "source": f"s3://lab/{source}",
            "destination": f"s3://lab/{destination}",
        }
        answer = self.post_job(**places, **(parameters or HALVE))
        assert answer.status == 202, answer.data
        return answer.headers["Location"]

    def status(self, job: str) -> dict[str, Any]:
        answer = self.request("GET", job)
        assert answer.status == 200, answer.data
        return dict(answer.json())

    def has_ended(self, job: str) -> bool:
        return self.status(job)["state"] in ("done", "failed")

    def wait(self, job: str) -> dict[str, Any]:
        wait_until("the job has ended", lambda: self.has_ended(job))
        return self.status(job)

    def report(self, job: str) -> list[dict[str, Any]]:
        self.wait(job)
        answer = self.request("GET", f"{job}/result")
        assert answer.status == 200, answer.data
        assert answer.headers["Content-Type"] == "application/x-ndjson"
        return [json.loads(line) for line in answer.data.splitlines()]

    def metric(self, name: str) -> float:
        """The sum of the series of a metric."""
        lines = self.request("GET", "/metrics").data.decode().splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(name))
