import uuid

import pytest
from stores import Proxy, running_store


@pytest.fixture(scope="session")
def store():
    with running_store() as store:
        yield store


@pytest.fixture
def proxy(store):
    with Proxy(store) as proxy:
        yield proxy


@pytest.fixture
def top():
    """A prefix that no other test uses."""
    return f"{uuid.uuid4().hex}/"
