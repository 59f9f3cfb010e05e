"""Finished segments, kept in a folder beside the target until that is whole.

A segment's file is named by a digest of the segment itself, with its frames and options, and of
the code's versions. Whatever changes, a stale file is therefore never found.
"""

import dataclasses
import hashlib
import os
import pickle
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import cv2
import numpy as np

from fetlab.jobs.versions import versions
from fetlab.runtime.errors import FetlabError
from fetlab.video.notices import notice
from fetlab.video.writing.atomic import cleanup, closed_first, flush, remove_leftovers, writing

SUFFIX = ".fetlab-resume"
OWN_NAME = re.compile(r"\d{6,}-[0-9a-f]{32}(\.partial)?")
DIGEST_SIZE = hashlib.sha256().digest_size


@contextmanager
def keeping(target: Path, *others: Path) -> Iterator["Kept"]:
    """The segments for `target`. They are deleted once the block has ended well."""
    real = Path(os.path.realpath(target))
    folder = real.with_name(real.name + SUFFIX)
    with ExitStack() as stack:
        with writing(folder):
            folder.mkdir(exist_ok=True)
            stack.enter_context(_locked(folder))
            kept = Kept(folder)
        for each in (target, *others):
            remove_leftovers(each)
        yield kept
        with writing(target):
            for path in folder.iterdir():
                if OWN_NAME.fullmatch(path.name):
                    path.unlink()


class Kept:
    """A folder of segments."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._versions, self._said = folder, versions(), set[str]()
        names = (path.name for path in folder.iterdir() if not path.suffix)
        self._numbers = {int(name.split("-")[0]) for name in names if OWN_NAME.fullmatch(name)}

    def slot(self, number: int, segment: object) -> "Slot":
        """Where a segment's results are, or will be."""
        digest = hashlib.sha256()
        pickler = pickle.Pickler(SimpleNamespace(write=digest.update), pickle.HIGHEST_PROTOCOL)
        pickler.fast = True  # Otherwise the bytes depend on which equal objects are the same one.
        pickler.dump((self._versions, segment))
        slot = Slot(self._folder / f"{number:06}-{digest.hexdigest()[:32]}")
        if slot.is_whole:
            self._say_once(f"resuming from the segments in {self._folder.name}")
        elif slot.path.exists():
            notice(f"kept segment {number} is damaged, and is made again")
        elif number in self._numbers:
            self._say_once("the input, an option or a version has changed; segments are made again")
        return slot

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            notice(message)


class Slot:
    """One segment's file: its results one after another, and then their digest."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_whole = False
        with suppress(OSError), path.open("rb") as file:
            digest, left = self._digest(), path.stat().st_size - DIGEST_SIZE
            while left > 0 and (block := file.read(min(left, 1 << 20))):
                digest.update(block)
                left -= len(block)
            self.is_whole = file.read() == digest.digest()

    def through(self, results: Iterable[Any]) -> Iterator[Any]:
        """The kept results if there are any; else `results`, which are kept as they pass."""
        return self._read() if self.is_whole else self._record(results)

    def _digest(self) -> Any:
        return hashlib.sha256(self.path.name.encode())

    def _read(self) -> Iterator[Any]:
        with self.path.open("rb") as file:
            while file.tell() < self.path.stat().st_size - DIGEST_SIZE:
                yield _Unpacker(file).load()

    def _record(self, results: Iterable[Any]) -> Iterator[Any]:
        partial, digest = self.path.with_suffix(".partial"), self._digest()
        folder = self.path.parent
        with cleanup(lambda: partial.unlink(missing_ok=True)):
            with writing(folder), closed_first(partial) as file:
                tee = SimpleNamespace(write=lambda data: (digest.update(data), file.write(data)))
                for result in results:
                    _Packer(tee).dump(result)
                    yield result
                file.write(digest.digest())
            with writing(folder):
                flush(partial)
                partial.replace(self.path)


class _Packer(pickle.Pickler):
    """Planes are stored as PNG, which about halves them."""

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return cv2.imencode(".png", value)[1].tobytes()
        return value.item() if isinstance(value, np.generic) else None


class _Unpacker(pickle.Unpickler):
    """Others may be able to write beside the target, so a file can hold only plain records."""

    def persistent_load(self, value: Any) -> Any:
        if isinstance(value, bytes):
            return cv2.imdecode(np.frombuffer(value, np.uint8), cv2.IMREAD_UNCHANGED)
        return value

    def find_class(self, module: str, name: str) -> Any:
        found = vars(sys.modules[module]).get(name) if module in sys.modules else None
        ours = module.startswith(("fetlab.coding.", "fetlab.video.packets"))
        if found is Fraction or (ours and dataclasses.is_dataclass(found)):
            return found
        raise FetlabError(f"a kept segment holds {module}.{name}, which fetlab never writes")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder, and at the end remove it if it is empty."""
    path = folder / "lock"

    def release() -> None:
        lock.close()  # Windows deletes no open file.
        with suppress(OSError):
            path.unlink()
            folder.rmdir()

    with path.open("ab") as lock:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError) as error:
            raise FetlabError(f"another fetlab is working in {folder}") from error
        except OSError:  # Some network file systems have no locks.
            pass
        with cleanup(release):
            yield
