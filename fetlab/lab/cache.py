"""Results kept on disk, keyed on data, parameters and code."""

import functools
import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import ParamSpec, TypeVar

import joblib

from fetlab.jobs.versions import PACKAGE, digest, library_versions, sources

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# No cached result depends on how it is drawn.
DRAWING = "lab/draw"
DIGEST_SIZE = hashlib.sha256().digest_size


def data_folder() -> Path:
    """The checkout's `data` folder, or `data` in the working folder for an installed wheel."""
    in_checkout = (PACKAGE.parent / "pyproject.toml").exists()
    return (PACKAGE.parent if in_checkout else Path.cwd()) / "data"


def cached(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep a function's results in `data/cache`, or in the folder named by `FETLAB_CACHE`.

    The key covers the arguments (but not one named `executor`), the function's own file, fetlab's
    code and weights, and the libraries' versions. A damaged entry is
    computed again. Nothing is kept or looked up if other code may have a part in the result: a
    function among the arguments, a method from outside the package, or a file edited meanwhile.
    """

    @functools.wraps(function)
    def lookup(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        call = inspect.signature(function).bind(*args, **kwargs)
        call.apply_defaults()
        call.arguments.pop("executor", None)
        source = Path(inspect.getfile(function))
        if any(map(callable, call.arguments.values())) or _may_differ():
            return function(*args, **kwargs)
        key = joblib.hash((call.arguments, _code_digest(source)))
        folder = Path(os.environ.get("FETLAB_CACHE") or data_folder() / "cache")
        entry = folder / f"{function.__name__}-{key}.pickle"
        with suppress(OSError):
            stored = entry.read_bytes()
            if hashlib.sha256(stored[DIGEST_SIZE:]).digest() == stored[:DIGEST_SIZE]:
                return pickle.loads(stored[DIGEST_SIZE:])
        result = function(*args, **kwargs)
        _store(entry, pickle.dumps(result))
        return result

    return lookup


def _store(entry: Path, body: bytes) -> None:
    partial = entry.with_suffix(f".{uuid.uuid4().hex}")
    # A full or read-only disk costs the entry, not the result.
    with suppress(OSError):
        try:
            entry.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(body).digest() + body)
            partial.replace(entry)
        finally:
            partial.unlink(missing_ok=True)


def _may_differ() -> bool:
    """Whether the code that would run now may not be that in the package's files."""
    loaded = (module for name, module in list(sys.modules.items()) if name.startswith("fetlab."))
    outside = (
        not Path(vars(each).get("__file__") or PACKAGE).resolve().is_relative_to(PACKAGE)
        for each in loaded
    )
    return any(outside) or _stamps() != _LOADED


def _stamps() -> dict[Path, int]:
    """When each file was last changed. The clock may be wrong, so only a change counts."""
    return {path: path.stat().st_mtime_ns for path in sources(DRAWING)}


@functools.cache
def _code_digest(source: Path) -> str:
    return joblib.hash((digest([source, *sources(DRAWING)]), library_versions()))


_LOADED = _stamps()
