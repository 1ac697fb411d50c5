"""An S3 server on loopback, and a proxy in front of it that can be made to misbehave.

The tests, the check with kills and the benchmark share these. Every client gets the endpoint and
the credentials explicitly, so nothing asks any other address.
"""

import base64
import contextlib
import hashlib
import http.client
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import boto3
from botocore.config import Config

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("POLYRATE_BIN", ROOT / "target/debug/polyrate")).resolve()
KEY_ID = "polyrate"
SECRET = "only-for-tests"
REGION = "us-east-1"
BUCKET = "lab"
# Without MinIO, moto stands in. It checks no signature.
HAS_MINIO = shutil.which("minio") is not None
PATIENCE_SECONDS = 120
MOST_DELETED_AT_ONCE = 1000


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def wait_until(what: str, condition: Callable[[], Any], seconds: float = PATIENCE_SECONDS) -> Any:
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.02)
    return value


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def plain_environment() -> dict[str, str]:
    """This process's variables, without those that could lead a client elsewhere."""
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("AWS_", "POLYRATE_", "MINIO_", "RCLONE_"))
        and not name.lower().endswith("_proxy")
    }


def environment_for(endpoint: str) -> dict[str, str]:
    return plain_environment() | {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_REGION": REGION,
        "AWS_ACCESS_KEY_ID": KEY_ID,
        "AWS_SECRET_ACCESS_KEY": SECRET,
    }


@contextlib.contextmanager
def listening(port: int, command: list[str], **variables: str) -> Iterator[int]:
    """Runs a server until the block ends, and gives its process's id."""
    quiet = subprocess.DEVNULL
    environment = plain_environment() | variables
    with subprocess.Popen(command, env=environment, stdout=quiet, stderr=quiet) as process:
        try:
            wait_until(f"{command[0]} listens", lambda: is_listening(port))
            yield process.pid
        finally:
            process.kill()


def add_md5(request: Any, **_: object) -> None:
    """MinIO asks for this header with a list to delete, and boto3 no longer sends it."""
    request.headers["Content-MD5"] = base64.b64encode(hashlib.md5(request.body).digest()).decode()


class Store:
    """The bucket of a running server, as boto3 sees it."""

    def __init__(self, endpoint: str, process_id: int, authority: Path | None = None) -> None:
        self.endpoint = endpoint
        self.process_id = process_id
        self.environment = environment_for(endpoint)
        self.client = boto3.client(
            "s3",
            endpoint_url=endpoint,
            region_name=REGION,
            aws_access_key_id=KEY_ID,
            aws_secret_access_key=SECRET,
            verify=str(authority) if authority else None,
            config=Config(proxies={}, retries={"max_attempts": 10}, max_pool_connections=32),
        )
        self.client.meta.events.register("before-sign.s3.DeleteObjects", add_md5)
        self.client.create_bucket(Bucket=BUCKET)

    def put(self, key: str, content: bytes) -> None:
        self.client.put_object(Bucket=BUCKET, Key=key, Body=content)

    def get(self, key: str) -> bytes:
        return bytes(self.client.get_object(Bucket=BUCKET, Key=key)["Body"].read())

    def entries(self, prefix: str) -> list[dict[str, Any]]:
        pages = self.client.get_paginator("list_objects_v2").paginate(Bucket=BUCKET, Prefix=prefix)
        return [entry for page in pages for entry in page.get("Contents", [])]

    def names(self, prefix: str) -> list[str]:
        """What follows `prefix` in the keys that begin with it."""
        return sorted(entry["Key"].removeprefix(prefix) for entry in self.entries(prefix))

    def remove(self, prefix: str) -> None:
        keys = [{"Key": entry["Key"]} for entry in self.entries(prefix)]
        for start in range(0, len(keys), MOST_DELETED_AT_ONCE):
            some = keys[start : start + MOST_DELETED_AT_ONCE]
            self.client.delete_objects(Bucket=BUCKET, Delete={"Objects": some})

    def contents(self, prefix: str) -> dict[str, bytes]:
        return {name: self.get(prefix + name) for name in self.names(prefix)}

    def unfinished_uploads(self, key: str) -> int:
        answer = self.client.list_multipart_uploads(Bucket=BUCKET, Prefix=key)
        return len(answer.get("Uploads", []))


@contextlib.contextmanager
def running_store(certificates: Path | None = None) -> Iterator[Store]:
    """An empty store. With a folder that holds public.crt and private.key, it speaks TLS."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        if HAS_MINIO:
            command = ["minio", "server", "--quiet", "--address", f"127.0.0.1:{port}"]
            command += ["--certs-dir", str(certificates or f"{folder}/none"), f"{folder}/data"]
        else:
            command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
        with listening(
            port,
            command,
            MINIO_ROOT_USER=KEY_ID,
            MINIO_ROOT_PASSWORD=SECRET,
            MINIO_UPDATE="off",
            MINIO_CALLHOME_ENABLE="off",
            MINIO_BROWSER="off",
        ) as process_id:
            if certificates:
                yield Store(f"https://127.0.0.1:{port}", process_id, certificates / "public.crt")
            else:
                yield Store(f"http://127.0.0.1:{port}", process_id)


@contextlib.contextmanager
def running_nats() -> Iterator[str]:
    """The address of a NATS server with JetStream."""
    port = free_port()
    # Debian puts it outside an ordinary user's PATH.
    program = shutil.which("nats-server") or "/usr/sbin/nats-server"
    with tempfile.TemporaryDirectory() as folder:
        command = [program, "--addr", "127.0.0.1", "--port", str(port), "-js", "-sd", folder]
        with listening(port, command):
            yield f"nats://127.0.0.1:{port}"


# What a proxy's `interfere` may return, beside a status to answer with.
CUT_ANSWER = "cut"


class Proxy(ThreadingHTTPServer):
    """Passes requests on to a store, and lists them in `seen` as "METHOD target".

    `interfere` is called with each such line first. It may wait, and may return a fault.
    """

    daemon_threads = True
    request_queue_size = 256

    def __init__(self, store: Store) -> None:
        super().__init__(("127.0.0.1", 0), ProxyHandler)
        self.upstream = store.endpoint.removeprefix("http://")
        self.environment = environment_for(f"http://127.0.0.1:{self.server_port}")
        self.seen: list[str] = []
        self.interfere: Callable[[str], int | str | None] = lambda _: None
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    def handle_error(self, *_: object) -> None:
        """Clients are killed, and drop answers that they have read enough of."""


class ProxyHandler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Proxy

    def relay(self) -> None:
        length = int(self.headers.get("Content-Length", 0))
        body = self.rfile.read(length)
        if len(body) < length:
            raise ConnectionError
        line = f"{self.command} {self.path}"
        self.server.seen.append(line)

        fault = self.server.interfere(line)
        if isinstance(fault, int):
            self.send_response_only(fault)
            self.send_header("Content-Length", "0")
            self.end_headers()
            return

        with contextlib.closing(http.client.HTTPConnection(self.server.upstream)) as upstream:
            upstream.request(self.command, self.path, body, dict(self.headers))
            answer = upstream.getresponse()
            content = answer.read()

        self.send_response_only(answer.status)
        for name, value in answer.getheaders():
            if name.lower() not in ("content-length", "transfer-encoding", "connection"):
                self.send_header(name, value)
        self.send_header("Content-Length", answer.getheader("Content-Length", str(len(content))))
        self.end_headers()
        if fault == CUT_ANSWER:
            content = content[: len(content) // 2]
            self.close_connection = True
        self.wfile.write(content)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

    def log_message(self, *_: object) -> None:
        """`seen` is the log."""
