"""The other programs that the benchmarks run: earlier releases, and MVTools."""

import os
import shutil
import sys
from pathlib import Path

from fetlab.lab.commands import Command, execute, minterpolate
from fetlab.runtime.errors import FetlabError

MVTOOLS_VARIABLE = "FETLAB_MVTOOLS_PYTHON"
MVTOOLS_SCRIPT = str(Path(__file__).with_name("mvtools_peer.py"))


def released(folder: Path, verb: str, *options: str) -> Command:
    """The same in the copy of fetlab that `unpack_release` put in `folder`."""
    start = f"import sys; sys.path.insert(0, {str(folder)!r}); import fetlab.__main__"
    return lambda *files: [sys.executable, "-c", start, verb, *map(str, files), *options]


def unpack_release(folder: Path, commit: str) -> bool:
    """Put a release's package in `folder`, if this is a checkout that has its commit."""
    checkout, archive = str(Path(__file__).parents[2]), folder / "release.zip"
    folder.mkdir(exist_ok=True)
    try:
        execute(["git", "-C", checkout, "archive", "-o", str(archive), commit, "fetlab"])
    except (FetlabError, OSError):
        return False
    shutil.unpack_archive(archive, folder)
    return True


def interpolation_peers() -> dict[str, Command]:
    """The peers for sharp video, with MVTools if an interpreter that has it is named."""
    peers = {"minterpolate": minterpolate(), "blend": minterpolate("mi_mode=blend")}
    if os.environ.get(MVTOOLS_VARIABLE):
        peers["mvtools"] = mvtools()
    return peers


def mvtools(*options: str) -> Command:
    """`mvtools_peer.py`, under the interpreter that is named for it."""
    python = os.environ[MVTOOLS_VARIABLE]
    return lambda *files: [python, "-P", MVTOOLS_SCRIPT, *map(str, files), *options]


def mvtools_version() -> str | None:
    """The versions behind the MVTools peer, or None if no interpreter is named."""
    python = os.environ.get(MVTOOLS_VARIABLE)
    return execute([python, "-P", MVTOOLS_SCRIPT]).strip() if python else None
