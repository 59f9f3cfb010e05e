import importlib
import subprocess
import sys

import pytest

from fetlab.runtime import compiled

HELPER = """
from fetlab.runtime.compiled import inlined

@inlined
def scaled(value):
    return {} * value
"""
MAIN = """
import logging, sys
import numpy as np
from fetlab.runtime.compiled import kernel
from helper import scaled

@kernel()
def filled(value):
    return np.full(1, scaled(value))

logging.basicConfig(level="INFO", stream=sys.stdout, format="%(message)s")
print(filled(7)[0], "scipy.linalg" in sys.modules)
"""


def test_a_kernel_compiles_once_and_again_when_its_helper_changes(tmp_path):
    def run(factor):
        (tmp_path / "helper.py").write_text(HELPER.format(factor))
        return subprocess.check_output([sys.executable, "-B", tmp_path / "main.py"], text=True)

    (tmp_path / "main.py").write_text(MAIN)
    assert run(2).startswith("compiling")
    assert run(2) == "14 False\n"
    assert run(3).splitlines()[1].startswith("21")


WARP = """
import hashlib
import numpy as np
from fetlab.motion.padded import Padded
from fetlab.motion.sampling import pulled

random = np.random.default_rng(0)
plane, flow = random.random((64, 64), np.float32), random.random((4, 4, 2), np.float32)
print(hashlib.sha256(pulled(Padded.of(plane), flow).values).hexdigest())
"""


def test_a_kernel_rounds_the_same_when_just_compiled_and_when_loaded(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    fresh, loaded = (subprocess.check_output([sys.executable, "-c", WARP]) for _ in range(2))
    assert fresh == loaded


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Runs a kernel as a new process would, and says whether it came from the cache."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (tmp_path / "doubling.py").write_text("def twice(value):\n    return 2 * value\n")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("doubling")

    def run():
        twice = compiled.kernel()(module.twice)
        assert twice(4) == 8
        return bool(twice.stats.cache_hits)

    yield run
    del sys.modules["doubling"]


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
@pytest.mark.parametrize("fault", ["empty", "cut", "unwritable"])
def test_a_bad_file_in_the_cache_only_costs_compiling(load, tmp_path, kind, fault):
    load()
    (path,) = tmp_path.rglob(f"*.{kind}")
    if fault == "unwritable":
        path.unlink()
        path.mkdir()
    else:
        path.write_bytes(path.read_bytes()[: 40 * (fault == "cut")])
    assert [load(), load()] == [False, fault != "unwritable"]


def test_the_public_cache_is_used_if_the_private_classes_change(load, monkeypatch):
    monkeypatch.delattr("numba.core.caching.FunctionCache")
    monkeypatch.setattr(compiled, "_quick_cache", compiled._quick_cache.__wrapped__)
    assert [load(), load()] == [False, True]
