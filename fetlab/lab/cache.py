"""Results kept on disk, keyed on data, parameters and code."""

import ast
import functools
import hashlib
import importlib.metadata
import inspect
import os
import pickle
import re
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import ParamSpec, TypeVar

import joblib

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

PACKAGE = Path(__file__).resolve().parents[1]
LIBRARIES = ("av", "numba", "numpy", "opencv-python-headless", "scikit-image", "scipy")
LOADED = time.time()
DIGEST_SIZE = hashlib.sha256().digest_size


def data_folder() -> Path:
    """The checkout's `data` folder, or `data` in the working folder for an installed wheel."""
    in_checkout = (PACKAGE.parent / "pyproject.toml").exists()
    return (PACKAGE.parent if in_checkout else Path.cwd()) / "data"


def library_versions() -> dict[str, str]:
    """Versions of the libraries that results depend on."""
    return {name: importlib.metadata.version(name) for name in LIBRARIES}


def cached(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep a function's results in `data/cache`, or in the folder named by `FETLAB_CACHE`.

    The key covers the arguments (but not one named `executor`), the source of the function's
    module and of every fetlab module it imports, and the libraries' versions. A damaged entry is
    computed again. Nothing is kept or looked up if other code may have a part in the result: a
    function among the arguments, a method from outside the package, or a file edited meanwhile.
    """

    @functools.wraps(function)
    def lookup(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        call = inspect.signature(function).bind(*args, **kwargs)
        call.apply_defaults()
        call.arguments.pop("executor", None)
        source = Path(inspect.getfile(function))
        if any(map(callable, call.arguments.values())) or _may_differ(source):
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


def _may_differ(source: Path) -> bool:
    """Whether the code that would run now may not be that in the package's files."""
    loaded = (module for name, module in list(sys.modules.items()) if name.startswith("fetlab."))
    outside = (
        not Path(vars(each).get("__file__") or PACKAGE).resolve().is_relative_to(PACKAGE)
        for each in loaded
    )
    return any(outside) or any(path.stat().st_mtime > LOADED for path in _sources(source))


@functools.cache
def _code_digest(source: Path) -> str:
    return joblib.hash((sorted(path.read_bytes() for path in _sources(source)), library_versions()))


@functools.cache
def _sources(source: Path) -> set[Path]:
    sources, queue = {source}, [source]
    while queue:
        found = _imported_files(queue.pop()) - sources
        sources |= found
        queue.extend(file for file in found if file.suffix == ".py")
    return sources


def _imported_files(source: Path) -> set[Path]:
    names: set[str] = set()
    for node in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            names.update([node.module, *(f"{node.module}.{alias.name}" for alias in node.names)])
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            # Methods load lazily by name, from within a package, which may also hold weights.
            names.update(re.findall(r"^fetlab\.[\w.]+", node.value))
    ours = [name for name in names if name.startswith("fetlab.")]
    stems = [PACKAGE.parent.joinpath(*name.split(".")) for name in ours]
    files = [file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py")]
    files += [
        file
        for stem, name in zip(stems, ours, strict=True)
        if name.endswith(".")
        for file in stem.rglob("*")
        if "__pycache__" not in file.parts
    ]
    files += [*source.parent.glob("weights.*"), *source.parent.glob("weights/*")]
    return {file for file in files if file.is_file()}
