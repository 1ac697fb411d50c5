"""The Python package on objects and prefixes."""

import multiprocessing
import os

import pytest
from servers import Replica
from signals import assert_halved, noise, wav

import polyrate


@pytest.fixture
def variables(store, monkeypatch):
    """Gives this process the variables that name the store, and no others of AWS."""
    for name in set(os.environ) - set(store.environment):
        monkeypatch.delenv(name)
    for name, value in store.environment.items():
        monkeypatch.setenv(name, value)


def halve(source, destination):
    polyrate.convert("downsample", f"s3://lab/{source}", f"s3://lab/{destination}", factor=2)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_children_of_a_fork_convert_as_their_parent_did(store, top, variables):
    store.put(f"{top}in/a.wav", wav(noise(1000)))
    halve(f"{top}in/", f"{top}parent/")
    with multiprocessing.get_context("fork").Pool(2) as pool:
        places = [(f"{top}in/", f"{top}{child}/") for child in ("first", "second")]
        pool.starmap_async(halve, places).get(timeout=60)
    for name in "parent", "first", "second":
        assert_halved(store.get(f"{top}{name}/a.wav"), noise(1000))


def test_the_client_submits_a_prefix_and_warns_of_what_failed(store, top, tmp_path):
    store.put(f"{top}in +/good.wav", wav(noise(1000)))
    store.put(f"{top}in +/bad.wav", wav(noise(1000))[:30])
    with Replica(tmp_path, store.environment, "--storage", "s3://lab") as server:
        client = polyrate.Client(f"http://127.0.0.1:{server.port}")
        source = f"s3://lab/{top}in +/"
        job = client.submit("downsample", source, destination=f"s3://lab/{top}out/", factor=2)
        with pytest.warns(RuntimeWarning, match="1 failed"):
            assert sorted(line["status"] for line in job.report()) == ["converted", "failed"]
        assert job.status().failed == 1

        with pytest.raises(polyrate.InputError, match="`report`"):
            job.result()
        with pytest.raises(polyrate.InputError, match="`destination`"):
            client.submit("downsample", source, factor=2)
    assert_halved(store.get(f"{top}out/good.wav"), noise(1000))
