"""The package installs from a wheel and from git, and works away from the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from support import ROOT

SCRIPT = """
import polyrate
print(polyrate.__file__, polyrate.signal.upfirdn([1, 1], [1, 2], up=2).tolist())
"""


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def pip(command, *arguments):
    offline = [
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--no-cache-dir",
        "--disable-pip-version-check",
    ]
    run(sys.executable, "-m", "pip", command, *offline, *arguments)


def wheel(folder):
    pip("wheel", "--wheel-dir", folder, ROOT / "python")
    (built,) = folder.glob("polyrate-*-py3-none-any.whl")
    return built


def git_url(folder):
    # A repository of its own, so that what is tested is the working tree, committed or not.
    shutil.copytree(
        ROOT / "python", folder / "python", ignore=shutil.ignore_patterns(".*", "__pycache__")
    )
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], ["commit", "--message", "Add the package"]):
        run(*git, *command, cwd=folder, env={"PATH": os.environ["PATH"]})
    return f"git+{folder.as_uri()}#subdirectory=python"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_installed_package_works_away_from_the_checkout(source, tmp_path):
    site = tmp_path / "site"
    pip("install", "--target", site, source(tmp_path / "source"))
    env = os.environ | {"PYTHONPATH": str(site)}
    printed = run(sys.executable, "-c", SCRIPT, cwd=tmp_path, env=env)
    assert printed == f"{site / 'polyrate/__init__.py'} [1.0, 1.0, 2.0, 2.0]\n"

    assert (site / "polyrate/py.typed").is_file()
    for name in ("LICENSE-MIT", "LICENSE-APACHE"):
        (installed,) = site.glob(f"*.dist-info/licenses/{name}")
        assert installed.read_text() == (ROOT / name).read_text()
