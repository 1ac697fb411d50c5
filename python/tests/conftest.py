"""The fixtures of all tests."""

import pytest

import polyrate
from support import Server


@pytest.fixture(scope="session", autouse=True)
def server():
    """The server of most tests, which is also the default one."""
    with Server() as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("POLYRATE_URL", server.url)
        patch.delenv("POLYRATE_API_KEY", raising=False)
        yield server


@pytest.fixture
def client(server):
    with polyrate.Client(server.url) as client:
        yield client


@pytest.fixture(params=["in process", "on a server"])
def either_place(request, monkeypatch):
    """Runs a test of the drop-ins both without and with POLYRATE_URL."""
    if request.param == "in process":
        monkeypatch.delenv("POLYRATE_URL")
    return request.param
