"""The code that results depend on."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
LIBRARIES = ("av", "numba", "numpy", "onnxruntime", "opencv-python-headless", "scipy")


@cache
def own_version() -> str:
    """fetlab's number, and a digest of its code and weights, as a checkout changes often."""
    digest = hashlib.sha256()
    paths = (path for path in PACKAGE.rglob("[!.]*") if path.is_file())
    for name in sorted(path.relative_to(PACKAGE).as_posix() for path in paths):
        if not (name.startswith("lab/") or "__pycache__" in name):
            digest.update((PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{_installed('fetlab')} ({digest.hexdigest()[:8]})"


def versions() -> dict[str, str]:
    """The versions of fetlab and of the libraries that compute for it."""
    return {"fetlab": own_version()} | {name: _installed(name) for name in LIBRARIES}


def _installed(name: str) -> str:
    from importlib import metadata

    with suppress(metadata.PackageNotFoundError):
        return metadata.version(name)
    return "unknown"
