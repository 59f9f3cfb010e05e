"""A file's name and first bytes, and the system's refusals to read it as one line each."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fetlab.runtime.errors import FetlabError

TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def as_path(name: object) -> Path:
    """A file's name, which is never an option, a pattern or an address."""
    if not isinstance(name, str | os.PathLike):
        raise FetlabError(f"expected a file name, not a {type(name).__name__}")
    if not os.fspath(name) or "\0" in os.fsdecode(name):
        raise FetlabError(f"{name!r} is not a file name")
    return Path(name)


def is_tiff(path: Path) -> bool:
    """Whether a file is a TIFF. A camera's DNG only looks like one."""
    check_file(path)
    with reading(path), path.open("rb") as file:
        return file.read(4) in TIFF_SIGNATURES and path.suffix.lower() != ".dng"


def check_file(path: Path) -> None:
    """Refuse what is missing, empty or cannot be read twice."""
    with reading(path):
        size = path.stat().st_size
        if not path.is_file():
            advice = "; Y4M can come on standard input, named -" if path.is_fifo() else ""
            raise FetlabError(f"cannot read {path}: it is not an ordinary file{advice}")
        if size == 0:
            raise FetlabError(f"{path} is an empty file")


@contextmanager
def reading(path: object) -> Iterator[None]:
    """Report the system's refusals under the name that the user gave."""
    try:
        yield
    except FileNotFoundError as error:
        raise FetlabError(f"{path} does not exist") from error
    except OSError as error:
        raise FetlabError(f"cannot read {path}: {error.strerror}") from error
