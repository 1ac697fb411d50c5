"""deploy/nginx.conf in a real nginx, with only its addresses changed."""

import contextlib
import io
import re
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import urllib3

from support import ROOT, START_SECONDS, Server, assert_close, free_port, noise

KEY = "a-key"
# Ten times nginx's default limit on a body.
SIGNAL = noise((1_250_000, 2), "f4")


@contextlib.contextmanager
def nginx(folder, server):
    """The URL of an nginx in front of `server`."""
    port = free_port()
    site = (ROOT / "deploy/nginx.conf").read_text()
    site = site.replace("127.0.0.1:8080", server.address)
    site = site.replace("listen 80;", f"listen 127.0.0.1:{port};")
    kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    temporary = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    main = f"daemon off; master_process off; pid {folder}/pid; events {{}}"
    (folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {temporary}\n{site} }}")

    process = subprocess.Popen(["nginx", "-e", "stderr", "-c", folder / "nginx.conf"])
    try:
        deadline = time.monotonic() + START_SECONDS
        while not is_listening(port):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with (
        Server("--max-body", "32MiB", "--stall-timeout", "2s", key=KEY) as server,
        nginx(tmp_path_factory.mktemp("nginx"), server) as url,
    ):
        yield url


def call(method, url, body=None, **headers):
    headers |= {"Authorization": f"Bearer {KEY}", "Host": "polyrate.example"}
    return urllib3.request(method, url, body=body, headers=headers, retries=False, timeout=200)


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def array_of(response):
    assert response.status == 200, response.data[:300]
    return np.load(io.BytesIO(response.data))


@pytest.mark.parametrize("is_chunked", [False, True])
def test_a_large_body_passes(url, is_chunked):
    body = iter([npy(SIGNAL)]) if is_chunked else npy(SIGNAL)
    assert_close(array_of(call("POST", f"{url}/v1/downsample?factor=2", body)), SIGNAL[::2], 0)


def test_a_long_url_passes(url):
    taps = "2" + ",0" * 25_000
    response = call("POST", f"{url}/v1/upfirdn?taps={taps}", b"[1, 2]")
    assert response.json()["data"][:3] == [2, 4, 0]


@pytest.mark.parametrize(
    ("query", "status", "word"), [("factor=2", 413, "--max-body"), ("facter=2", 400, "facter")]
)
def test_a_refusal_before_the_upload_arrives_with_its_reason(url, query, status, word):
    for _ in range(10):
        response = call("POST", f"{url}/v1/downsample?{query}", bytes(40 << 20))
        assert response.status == status
        assert word in response.json()["detail"]


def test_a_job_is_found_by_its_location_and_its_result_resumed(url):
    job = (
        url + call("POST", f"{url}/v1/jobs?op=downsample&factor=2", npy(SIGNAL)).headers["Location"]
    )
    while call("GET", job).json()["state"] in ("queued", "running"):
        time.sleep(0.1)

    start = call("GET", f"{job}/result", Range="bytes=0-999")
    rest = call("GET", f"{job}/result", Range="bytes=1000-", **{"If-Range": start.headers["ETag"]})
    assert (start.status, rest.status) == (206, 206)
    assert_close(np.load(io.BytesIO(start.data + rest.data)), SIGNAL[::2], 0)


def test_the_page_is_served_and_the_metrics_are_not(url):
    assert call("GET", f"{url}/").status == 200
    assert call("GET", f"{url}/metrics").status == 404


def test_nginx_closes_an_idle_connection_before_the_server_does():
    site = (ROOT / "deploy/nginx.conf").read_text()
    nginx_seconds = int(re.findall(r"keepalive_timeout (\d+)s", site)[0])
    request = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
    with Server() as server:
        host, port = server.address.split(":")
        with socket.create_connection((host, int(port))) as connection:
            for pause in (nginx_seconds + 5, 0):
                connection.sendall(request)
                assert connection.recv(1000).startswith(b"HTTP/1.1 200")
                time.sleep(pause)


def test_an_answer_may_take_longer_than_the_default_timeout_of_nginx(tmp_path):
    # A server that is stopped looks to nginx like one that computes.
    with Server(key=KEY) as server, nginx(tmp_path, server) as url, ThreadPoolExecutor() as pool:
        server.process.send_signal(signal.SIGSTOP)
        answer = pool.submit(call, "POST", f"{url}/v1/upsample?factor=2", b"[1]")
        time.sleep(65)
        server.process.send_signal(signal.SIGCONT)
        assert answer.result().json()["data"] == [1, 0]
