"""Output that appears whole or not at all."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fetlab.errors import FetlabError

_pending: list[Callable[[], object]] = []


@contextmanager
def cleanup(action: Callable[[], object]) -> Iterator[None]:
    """Run `action` on leaving the block, or earlier if `clean_up_now` is called."""
    _pending.append(action)
    try:
        yield
    finally:
        action()
        _pending.remove(action)


def clean_up_now() -> None:
    """End children and delete unfinished files, for a process that is about to exit."""
    for action in reversed(_pending):
        with suppress(OSError):
            action()


def check_target(target: Path, *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse a target that is one of `inputs`, under any name, or that may not be written."""
    with writing(target):
        if target.exists():
            if any(path.exists() and target.samefile(path) for path in inputs):
                raise FetlabError(f"{target} is the input, which is never overwritten")
            if not target.is_file():
                raise FetlabError(f"cannot write {target}: it is not an ordinary file")
            if not overwrite:
                raise FetlabError(f"{target} exists; pass --overwrite to replace it")
        with scratch_file(target):
            pass


@contextmanager
def atomic(target: Path, *, overwrite: bool) -> Iterator[Path]:
    """A file to write to, which becomes `target` if the block ends well."""
    with scratch_file(target) as partial:
        yield partial
        # The name may have been taken while the work ran.
        check_target(target, overwrite=overwrite)
        with writing(target):
            partial.replace(os.path.realpath(target))


@contextmanager
def scratch_file(target: Path) -> Iterator[Path]:
    """An empty hidden file beside `target`, for as long as the block runs."""
    path = Path(os.path.realpath(target)).with_name(f".fetlab-{os.urandom(6).hex()}.partial")

    def remove() -> None:
        with suppress(OSError):
            path.unlink()

    with cleanup(remove):
        with writing(target):
            path.touch(exist_ok=False)
        yield path


@contextmanager
def writing(target: Path) -> Iterator[None]:
    """Report the system's refusals, a full disk for one, under the name that the user gave."""
    try:
        yield
    except OSError as error:
        reason = "its folder does not exist" if isinstance(error, FileNotFoundError) else None
        raise FetlabError(f"cannot write {target}: {reason or error.strerror or error}") from error
