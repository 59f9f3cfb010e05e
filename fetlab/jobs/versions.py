"""The code that results depend on."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

import cv2

PACKAGE = Path(__file__).resolve().parents[1]
LIBRARIES = ("av", "numba", "numpy", "onnxruntime", "scikit-image", "scipy")
# Code and weights. Editors and file managers leave other files, and hidden folders.
SUFFIXES = (".py", ".json", ".npz", ".onnx")


def sources(without: str) -> list[Path]:
    """The package's files, but for those in one of its folders."""
    paths = (path.relative_to(PACKAGE) for path in PACKAGE.rglob("*") if path.suffix in SUFFIXES)
    shown = (path for path in paths if not any(part.startswith(".") for part in path.parts))
    return [
        PACKAGE / path
        for path in sorted(shown, key=Path.as_posix)
        if not path.is_relative_to(without)
    ]


def digest(paths: Iterable[Path]) -> str:
    """Of some files' contents, whatever their line ends."""
    contents = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in paths)
    return hashlib.sha256(contents).hexdigest()


@cache
def own_version() -> str:
    """fetlab's number, and a digest of its code and weights, as a checkout changes often."""
    return f"{_installed('fetlab')} ({digest(sources('lab'))[:8]})"


def library_versions() -> dict[str, str]:
    """The versions of the libraries that compute for fetlab. OpenCV comes in several wheels."""
    return {name: _installed(name) for name in LIBRARIES} | {"opencv": cv2.__version__}


def versions() -> dict[str, str]:
    """Those, and fetlab's own."""
    return {"fetlab": own_version()} | library_versions()


def _installed(name: str) -> str:
    from importlib import metadata

    with suppress(metadata.PackageNotFoundError):
        return metadata.version(name)
    return "unknown"
