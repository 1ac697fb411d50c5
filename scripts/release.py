"""Makes the files of a release, on any system. The release workflow runs it.

archive TARGET PROGRAM FOLDER    packs a built program with its licences
licences TARGET                  puts those licences into the Python package, for its wheel
notes TAG                        prints that version's part of the changelog
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
DOCUMENTS = ["README.md", "CHANGELOG.md", "LICENSE-APACHE", "LICENSE-MIT"]
LICENCE_FILE = re.compile(r"licen[cs]e|copying|copyright|notice", re.IGNORECASE)

#: One crate, as `cargo metadata` describes it.
Crate = dict[str, Any]


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], cwd=ROOT, encoding="utf-8")


def version() -> str:
    manifest = tomllib.loads((ROOT / "Cargo.toml").read_text("utf-8"))
    return str(manifest["workspace"]["package"]["version"])


def linked_crates(package: str, target: str) -> list[Crate]:
    """The outside crates that `package` for `target` is linked from."""
    only_linked = ["--edges", "normal,no-proc-macro", "--target", target]
    tree = cargo("tree", "--package", package, "--prefix", "none", *only_linked)
    # Each line starts with `NAME vVERSION`.
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}

    crates = []
    for crate in json.loads(cargo("metadata", "--format-version", "1"))["packages"]:
        is_ours = crate["source"] is None
        if not is_ours and (crate["name"], "v" + crate["version"]) in linked:
            crates.append(crate)
    return crates


def is_licence_file(path: Path) -> bool:
    return path.is_file() and path.suffix != ".rs" and LICENCE_FILE.match(path.name) is not None


def notice(crate: Crate) -> str:
    """A crate's licence, its authors, where its source is, and the licence files that it ships."""
    lines = [
        "=" * 80,
        f"{crate['name']} {crate['version']}",
        f"Licence: {crate['license']}",
        "Source: the published crate of this name and version",
    ]
    if crate["repository"]:
        lines.append(f"Repository: {crate['repository']}")
    lines += [f"Author: {author}" for author in crate["authors"]]

    folder = Path(crate["manifest_path"]).parent
    files = [path for path in sorted(folder.rglob("*")) if is_licence_file(path)]
    for path in files:
        heading = f"--- {path.relative_to(folder).as_posix()}"
        lines += ["", heading, path.read_text("utf-8", "replace")]
    if not files:
        lines += ["", "This crate ships no licence file. Its licence's standard text applies."]
    return "\n".join(lines) + "\n"


def write_notices(package: str, target: str, folder: Path) -> None:
    notices = "\n".join(notice(crate) for crate in linked_crates(package, target))
    (folder / "THIRD-PARTY-LICENCES.txt").write_text(notices, "utf-8")


def archive(target: str, program: Path, destination: Path) -> None:
    name = f"polyrate-{version()}-{target}"
    with tempfile.TemporaryDirectory() as staging:
        folder = Path(staging, name)
        folder.mkdir()
        shutil.copy(program, folder)
        for document in DOCUMENTS:
            shutil.copy(ROOT / document, folder)
        write_notices("polyrate-server", target, folder)

        kind = "zip" if "windows" in target else "gztar"
        print(shutil.make_archive(str(destination.resolve() / name), kind, staging, name))


def notes(tag: str) -> None:
    if tag != f"v{version()}":
        sys.exit(f"the tag is {tag}, but Cargo.toml has the version {version()}")

    for section in (ROOT / "CHANGELOG.md").read_text("utf-8").split("\n## "):
        heading, _, text = section.partition("\n")
        if heading.split()[0] == version():
            print(text.strip())
            return
    sys.exit(f"CHANGELOG.md has no section for {version()}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    archive_parser = commands.add_parser("archive")
    archive_parser.add_argument("target")
    archive_parser.add_argument("program", type=Path)
    archive_parser.add_argument("folder", type=Path)
    commands.add_parser("licences").add_argument("target")
    commands.add_parser("notes").add_argument("tag")

    arguments = parser.parse_args()
    if arguments.command == "archive":
        archive(arguments.target, arguments.program, arguments.folder)
    elif arguments.command == "licences":
        write_notices("polyrate-python", arguments.target, ROOT / "python/src/polyrate")
    else:
        notes(arguments.tag)


if __name__ == "__main__":
    main()
