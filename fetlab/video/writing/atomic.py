"""Output that appears whole or not at all."""

import errno
import os
import re
import shutil
import stat
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from fetlab.runtime.errors import FetlabError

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


@contextmanager
def closed_first(path: Path) -> Iterator[IO[Any]]:
    """An open scratch file. Windows deletes no open file, so `clean_up_now` closes it first."""

    def close() -> None:
        # The buffer's lock may be held by the write that the signal interrupted.
        with suppress(OSError, ValueError):
            getattr(file, "raw", file).close()

    file = path.open("wb")
    with cleanup(close), file:
        yield file


def clean_up_now() -> None:
    """End children and delete unfinished files, for a process that is about to exit."""
    for action in reversed(_pending):
        with suppress(OSError):
            action()


def check_target(
    target: Path, *, overwrite: bool, inputs: Iterable[Path] = (), folder: bool = False
) -> None:
    """Refuse a target that is one of `inputs`, under any name, or that may not be written."""
    with writing(target):
        if target.exists():
            if any(path.exists() and target.samefile(path) for path in inputs):
                raise FetlabError(f"{target} is the input, which is never overwritten")
            if not (target.is_dir() if folder else target.is_file()):
                kind = "a folder" if folder else "an ordinary file"
                raise FetlabError(f"cannot write {target}: it is not {kind}")
            if folder and not overwrite and any(target.glob("[!.]*")):
                raise FetlabError(f"{target} is not empty; pass --overwrite to replace its frames")
            if not (folder or overwrite):
                raise FetlabError(f"{target} exists; pass --overwrite to replace it")
        with scratch_file(target):
            pass


@contextmanager
def atomic(target: Path, *, overwrite: bool) -> Iterator[Path]:
    """A file to write to, which becomes `target` if the block ends well."""
    with scratch_file(target) as partial:
        _inherit_permissions(target, partial, also=stat.S_IRUSR | stat.S_IWUSR)
        yield partial
        # The name may have been taken while the work ran.
        check_target(target, overwrite=overwrite)
        with writing(target):
            flush(partial)
            _inherit_permissions(target, partial)
            flush(partial.replace(os.path.realpath(target)).parent)


@contextmanager
def atomic_folder(target: Path, replaced: re.Pattern[str], *, overwrite: bool) -> Iterator[Path]:
    """A folder to fill, whose files become those of `target` if the block ends well.

    Of the files that `target` had, those whose names match `replaced` are deleted.
    """
    partial = _scratch_name(target)
    with cleanup(lambda: shutil.rmtree(partial, ignore_errors=True)):
        with writing(target):
            partial.mkdir()
        yield partial
        check_target(target, overwrite=overwrite, folder=True)
        with writing(target):
            for path in (*partial.iterdir(), partial):
                flush(path)
            if not target.exists():
                flush(partial.rename(os.path.realpath(target)).parent)
                return
            old = {path.name for path in target.iterdir() if replaced.fullmatch(path.name)}
            for path in list(partial.iterdir()):
                _inherit_permissions(target / path.name, path)
                old.discard(path.replace(target / path.name).name)
            for name in old:
                (target / name).unlink()
            flush(target)


def flush(path: Path) -> None:
    """Wait until a file, or a folder's names, are on the disk, where the system offers that."""
    try:
        handle = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError as error:
        if error.errno in (errno.EIO, errno.ENOSPC, errno.EDQUOT):
            raise


@contextmanager
def scratch_file(target: Path) -> Iterator[Path]:
    """An empty hidden file beside `target`, or in it if it is a folder, while the block runs."""
    path = _scratch_name(target)

    def remove() -> None:
        with suppress(OSError):
            path.unlink()

    with cleanup(remove):
        with writing(target):
            path.touch(exist_ok=False)
        yield path


def remove_leftovers(target: Path) -> None:
    """Delete the hidden files that a killed run was writing for `target`."""
    pattern = _scratch_name(target, "*")
    for path in pattern.parent.glob(pattern.name):
        with suppress(OSError):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def _scratch_name(target: Path, mark: str = "") -> Path:
    real = Path(os.path.realpath(target))
    # Scratch files for a scratch file belong to the same target.
    owner = re.fullmatch(r"\.fetlab-(\w{8})-\w+\.partial", real.name)
    whose = owner[1] if owner else f"{zlib.crc32(os.fsencode(real.name)):08x}"
    home = real if real.is_dir() else real.parent
    return home / f".fetlab-{whose}-{mark or os.urandom(6).hex()}.partial"


def _inherit_permissions(old: Path, new: Path, also: int = 0) -> None:
    with suppress(OSError):
        facts = old.stat()
        # Only root may give a file away, but anyone may choose among their own groups.
        for owner in (-1, facts.st_uid) if hasattr(os, "chown") else ():
            with suppress(OSError):
                os.chown(new, owner, facts.st_gid)
        new.chmod(stat.S_IMODE(facts.st_mode) | also)


@contextmanager
def writing(target: Path | str) -> Iterator[None]:
    """Report the system's refusals, a full disk for one, under the name that the user gave."""
    try:
        yield
    except OSError as error:
        reason = "its folder does not exist" if isinstance(error, FileNotFoundError) else None
        raise FetlabError(f"cannot write {target}: {reason or error.strerror or error}") from error
