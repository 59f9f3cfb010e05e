"""The system's refusals to read a file, as one line each."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fetlab.runtime.errors import FetlabError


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
def reading(path: Path | str) -> Iterator[None]:
    """Report the system's refusals under the name that the user gave."""
    try:
        yield
    except FileNotFoundError as error:
        raise FetlabError(f"{path} does not exist") from error
    except OSError as error:
        raise FetlabError(f"cannot read {path}: {error.strerror}") from error
