"""Connections and retries, through a proxy that spoils a real server's answers on cue."""

import email.utils
import http.server
import os
import ssl
import subprocess
import threading
import time
import types
from dataclasses import dataclass, field

import pytest
import urllib3

import polyrate
from polyrate import _transport
from support import assert_close, free_port, noise

X = noise(5000)


@dataclass(frozen=True)
class Status:
    """The fault of answering with this status, in place of the server's answer."""

    code: int
    headers: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Exchange:
    client_port: int
    answer: urllib3.BaseHTTPResponse


class Handler(http.server.BaseHTTPRequestHandler):
    """Passes each request on, and spoils its answer with the next of the proxy's `faults`."""

    protocol_version = "HTTP/1.1"

    def do_POST(self):
        proxy = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        url = proxy.target + self.path.removeprefix("/behind")
        answer = urllib3.request(self.command, url, body=body, headers=dict(self.headers))
        proxy.seen.append(Exchange(self.client_address[1], answer))

        fault = proxy.faults.pop(0) if proxy.faults else None
        self.close_connection = fault in ("drop", "cut", "hang", "close")
        match fault:
            case None | "close":
                self.reply(answer.status, answer.headers, answer.data)
            case "cut":
                self.reply(answer.status, answer.headers, answer.data[:-9])
            case "hang":
                # This returns when the client gives up.
                self.rfile.read()
            case Status(code, headers):
                self.reply(code, {"Content-Length": "4", **headers}, b"oops")

    do_GET = do_POST

    def reply(self, status, headers, body):
        self.send_response_only(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)


@pytest.fixture
def proxy(server):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        proxy.target = server.url
        proxy.faults = []
        proxy.seen = []
        proxy.url = f"http://127.0.0.1:{proxy.server_port}/behind"
        threading.Thread(target=proxy.serve_forever, kwargs={"poll_interval": 0.01}).start()
        yield proxy
        proxy.shutdown()


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses between attempts, which are noted and not taken."""
    pauses = []
    clock = types.SimpleNamespace(monotonic=time.monotonic, sleep=pauses.append)
    monkeypatch.setattr(_transport, "time", clock)
    return pauses


def test_one_connection_serves_every_kind_of_call(proxy, tmp_path):
    client = polyrate.Client(proxy.url)
    client.upsample(X, 2)
    client.batch("upsample", [X, X], factor=2)
    with pytest.raises(polyrate.InputError):
        client.upsample(X, 0)
    client.submit("upsample", X, factor=2).save(tmp_path / "out.npy")
    client.devices()
    assert len({exchange.client_port for exchange in proxy.seen}) == 1


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_has_a_connection_of_its_own(proxy):
    client = polyrate.Client(proxy.url)
    client.upsample(X, 2)

    child = os.fork()
    if child == 0:
        try:
            client.upsample(X, 2)
        finally:
            os._exit(0)
    os.waitpid(child, 0)

    client.upsample(X, 2)
    before, forked, after = (exchange.client_port for exchange in proxy.seen)
    assert before == after != forked


@pytest.mark.parametrize(
    "fault", ["drop", "cut", "close", Status(502), Status(503, {"Retry-After": "soon"})], ids=str
)
def test_a_request_whose_connection_fails_is_repeated(proxy, fault):
    proxy.faults += [fault, fault]
    client = polyrate.Client(proxy.url)
    for _ in range(3):
        assert_close(client.downsample(X[::-1], 2), X[::-2], tolerance=0)


def test_a_file_that_breaks_off_is_fetched_again_or_not_written(proxy, tmp_path):
    source = tmp_path / "in.json"
    client = polyrate.Client(proxy.url, retries=1)
    source.write_text("[1, 2, 3]")
    proxy.faults += ["cut"] * 3
    with pytest.raises(polyrate.UnavailableError):
        client.convert("upsample", source, tmp_path / "out.json", factor=2)
    assert len(proxy.seen) == 2
    assert os.listdir(tmp_path) == ["in.json"]

    client.convert("upsample", source, tmp_path / "out.json", factor=2)
    assert (tmp_path / "out.json").read_bytes() == proxy.seen[0].answer.data


def test_a_submission_whose_answer_is_lost_makes_one_job(proxy):
    proxy.faults.append("drop")
    job = polyrate.Client(proxy.url).submit("upsample", X, factor=2)
    assert [exchange.answer.json()["id"] for exchange in proxy.seen] == [job.id, job.id]


def test_a_busy_server_gets_the_pause_that_it_asks_for(proxy, pauses):
    date = email.utils.formatdate(time.time() + 60, usegmt=True)
    proxy.faults += [Status(429, {"Retry-After": "7"}), Status(503, {"Retry-After": date})]
    assert_close(polyrate.Client(proxy.url, retries=0).downsample(X, 1), X)
    assert 7 <= pauses[0] < 9
    assert 30 < pauses[1] < 76


def test_patience_with_a_busy_server_ends(proxy, pauses):
    proxy.faults += [Status(429, {"Retry-After": "40"})] * 9
    with pytest.raises(polyrate.UnavailableError, match="oops") as raised:
        polyrate.Client(proxy.url, patience=100).downsample(X, 1)
    assert raised.value.status == 429
    assert len(pauses) == 2


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (Status(500), "500"),
        (Status(504), "raise the proxy's timeout"),
        (Status(413), "client_max_body_size"),
        (Status(301, {"Location": "/elsewhere"}), "elsewhere"),
        (Status(200, {"Content-Type": "text/html"}), "check that the URL"),
    ],
)
def test_what_would_fail_again_is_not_repeated(proxy, fault, words):
    proxy.faults.append(fault)
    with pytest.raises(polyrate.Error, match=words):
        polyrate.Client(proxy.url).downsample(X, 1)
    assert len(proxy.seen) == 1


def test_work_that_times_out_is_not_started_again(proxy, pauses):
    proxy.faults.append("hang")
    with pytest.raises(polyrate.UnavailableError, match="raise `timeout`"):
        polyrate.Client(proxy.url, timeout=0.3).downsample(X, 1)
    assert pauses == []


def test_https_trusts_only_the_certificates_that_it_is_given(proxy, tmp_path, monkeypatch):
    key = tmp_path / "key.pem"
    certificate = tmp_path / "certificate.pem"
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    command += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)

    def accept_with_tls():
        connection, address = proxy.socket.accept()
        return context.wrap_socket(connection, server_side=True), address

    proxy.get_request = accept_with_tls
    url = proxy.url.replace("http:", "https:")
    with pytest.raises(polyrate.UnavailableError, match="SSL_CERT_FILE"):
        polyrate.Client(url).downsample(X, 1)

    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert_close(polyrate.Client(url).downsample(X, 1), X)


def test_with_no_server_the_error_says_how_to_start_one(pauses):
    url = f"http://127.0.0.1:{free_port()}"
    with pytest.raises(ConnectionError, match=f"{url}.*refused.*`polyrate serve`"):
        polyrate.Client(url).devices()
    assert sum(pauses) < 2


@pytest.mark.parametrize(
    "url", ["ftp://127.0.0.1", "http://", "http://127.0.0.1:port", "http://me:secret@127.0.0.1"]
)
def test_a_bad_url_is_refused_and_not_shown(url):
    with pytest.raises(polyrate.InputError, match="URL is not valid") as raised:
        polyrate.Client(url)
    assert "secret" not in str(raised.value)
