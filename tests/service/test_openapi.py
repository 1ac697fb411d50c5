"""The OpenAPI document in the hands of outside tools: a generator of clients, and schemathesis."""

import importlib
import io
import json
import subprocess
import sys
import time

import pytest

from support import Server

KEY = "a-key"


@pytest.fixture(scope="module")
def server():
    # Small limits, so that no generated request takes long.
    limits = ["--max-output", "1MiB", "--max-work", "1e8", "--memory", "256MiB"]
    with Server(*limits, key=KEY) as server:
        yield server


@pytest.fixture(scope="module")
def generated(server, tmp_path_factory):
    """Imports a module of the client that openapi-python-client makes."""
    folder = tmp_path_factory.mktemp("client")
    (folder / "openapi.json").write_text(json.dumps(server.openapi()))
    command = ["openapi-python-client", "generate", "--path", "openapi.json", "--meta", "none"]
    subprocess.run([*command, "--output-path", "generated"], cwd=folder, check=True)

    sys.path.insert(0, str(folder))
    yield lambda name: importlib.import_module(f"generated.{name}")
    sys.path.remove(str(folder))


@pytest.fixture
def client(server, generated):
    make = generated("client").AuthenticatedClient
    settings = {"raise_on_unexpected_status": True, "httpx_args": {"trust_env": False}}
    with make(server.url, KEY, **settings) as client:
        yield client


def test_the_generated_client_has_every_operation(server, generated):
    for methods in server.openapi()["paths"].values():
        for operation in methods.values():
            assert generated(f"api.default.{operation['operationId']}").sync_detailed


def test_the_generated_client_converts_plans_and_reads_a_refusal(generated, client):
    models = generated("models")
    signal = models.Signal(data=[1, 2, 3])
    upfirdn = generated("api.default.upfirdn")
    output = upfirdn.sync(client=client, body=signal, taps=[1, 10])
    assert output.data == [1, 12, 23, 30]

    problem = upfirdn.sync(client=client, body=signal, taps=[1], up=0)
    assert isinstance(problem, models.Problem)
    assert "`up`" in problem.detail

    plan = generated("api.default.plan").sync(
        client=client, op=models.PlanOp.RESAMPLE, samples=10, up=3
    )
    assert plan.output_samples == 30
    assert generated("api.default.devices").sync(client=client).limits.memory == 256 << 20


def test_the_generated_client_sends_a_file(generated, client):
    file = generated("types").File(payload=io.BytesIO(b"volts\n1\n2\n"))
    as_json = generated("models").UpsampleFormat.JSON
    upsample = generated("api.default.upsample")
    assert upsample.sync(client=client, body=file, factor=2, format_=as_json).shape[0] == 4


def test_the_generated_client_runs_a_job(generated, client):
    signal = generated("models").Signal(data=[1, 2])
    op = generated("models").SubmitJobOp.UPSAMPLE
    job = generated("api.default.submit_job").sync(client=client, body=signal, op=op, factor=2)
    while job.state in ("queued", "running"):
        time.sleep(0.05)
        job = generated("api.default.job").sync(job.id, client=client)

    assert generated("api.default.job_result").sync(job.id, client=client).data == [1, 0, 2, 0]
    assert (
        generated("api.default.delete_job").sync_detailed(job.id, client=client).status_code == 204
    )


def test_schemathesis_finds_no_fault(server, tmp_path):
    command = ["schemathesis", "run", f"{server.url}/openapi.json", "--checks", "all"]
    # No schema can say which parameters go together, so one that meets it may still be refused.
    command += ["--exclude-checks", "positive_data_acceptance"]
    command += ["--header", f"Authorization: Bearer {KEY}", "--seed", "1", "--max-examples", "30"]
    subprocess.run(command, cwd=tmp_path, check=True)
