"""Runs the `sh` and `python` examples of the README and the docs, as a reader would paste them."""

import os
import re
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("POLYRATE_BIN", ROOT / "target/debug/polyrate")).resolve()
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "python/README.md", *sorted(ROOT.glob("docs/*.md"))]

# In the order in which they run, in one folder for each page.
INTERPRETERS = {
    "sh": ["bash", "-euo", "pipefail", "-c"],
    "python": [sys.executable, "-c"],
}
DOCUMENTED_ADDRESS = "127.0.0.1:8080"
START_SECONDS = 30


def program_of(page, language):
    """A page's examples in one language. They build on each other, and so run as one program."""
    blocks = re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return "\n".join(blocks)


def has_examples(page):
    return any(program_of(page, language) for language in INTERPRETERS)


def anchors_of(page):
    """The anchors that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def name_of(page):
    return str(page.relative_to(ROOT))


def wait_until_ready(address):
    deadline = time.monotonic() + START_SECONDS
    while time.monotonic() < deadline:
        try:
            urllib.request.urlopen(f"http://{address}/readyz").close()
            return
        except OSError:
            time.sleep(0.1)
    pytest.fail(f"{BINARY} did not get ready")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """That of a running server."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"

    command = [BINARY, "serve", "--listen", address, "--jobs", tmp_path_factory.mktemp("jobs")]
    with subprocess.Popen(command) as server:
        try:
            wait_until_ready(address)
            yield address
        finally:
            server.kill()


@pytest.mark.parametrize("page", [page for page in PAGES if has_examples(page)], ids=name_of)
def test_examples_run_as_pasted(page, address, tmp_path):
    folders = [str(BINARY.parent), str(Path(sys.executable).parent), os.environ["PATH"]]
    env = {**os.environ, "PATH": os.pathsep.join(folders), "POLYRATE_URL": f"http://{address}"}
    for language, interpreter in INTERPRETERS.items():
        program = program_of(page, language).replace(DOCUMENTED_ADDRESS, address)
        subprocess.run([*interpreter, program], cwd=tmp_path, env=env, check=True, timeout=300)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files_and_headings_that_exist(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            assert anchor in anchors_of(target), link
