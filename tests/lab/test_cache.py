import os
import sys

import numpy as np
import pytest

from fetlab.jobs import versions
from fetlab.lab import cache


@pytest.fixture
def counted(tmp_path, monkeypatch):
    monkeypatch.setenv("FETLAB_CACHE", str(tmp_path))
    calls = []

    @cache.cached
    def total(values, scale=1, executor=None):
        calls.append(scale)
        return int(values.sum()) * scale

    return total, calls


def test_the_key_is_the_data_and_parameters_but_not_the_executor(counted):
    total, calls = counted
    assert total(np.arange(4)) == total(np.arange(4), scale=1, executor=object()) == 6
    assert (total(np.arange(5)), total(np.arange(4), 2)) == (10, 12)
    assert calls == [1, 1, 2]


@pytest.mark.parametrize("damage", [lambda data: data[:-3], lambda data: data[:-2] + b"\7."])
def test_a_damaged_entry_is_computed_again(counted, tmp_path, damage):
    total, calls = counted
    total(np.arange(4))
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert total(np.arange(4)) == total(np.arange(4)) == 6
    assert len(calls) == 2


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("papers/star.py", True),
        ("denoising/weights/net.onnx", True),
        ("lab/draw/plots.py", False),
        ("papers/.ipynb_checkpoints/star-checkpoint.py", False),
        (".DS_Store", False),
    ],
)
def test_the_keys_follow_code_and_weights_alone(tmp_path, monkeypatch, name, counts):
    monkeypatch.setattr(versions, "PACKAGE", tmp_path)
    (top := tmp_path / "top.py").write_text("A = 1")

    def keys():
        return cache._code_digest.__wrapped__(top), versions.own_version.__wrapped__()

    before = keys()
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("EDITED = True")
    assert [a != b for a, b in zip(before, keys(), strict=True)] == [counts] * 2


def test_sources_from_the_future_are_cached(counted, tmp_path, monkeypatch):
    total, calls = counted
    (source := tmp_path / "future.py").touch()
    os.utime(source, (4e9, 4e9))
    monkeypatch.setattr(cache, "sources", lambda _: [source])
    monkeypatch.setattr(cache, "_LOADED", cache._stamps())
    assert total(np.arange(4)) == total(np.arange(4)) and len(calls) == 1


def test_the_key_has_every_library_that_computes():
    found = versions.library_versions()
    assert {"onnxruntime", "scikit-image", "opencv"} <= set(
        found
    ) and "unknown" not in found.values()


def test_nothing_is_cached_that_other_code_may_have_a_part_in(counted, monkeypatch):
    total, calls = counted

    class Twice:
        __call__ = None

        def __rmul__(self, other):
            return 2 * other

    def computed_again(*arguments):
        calls.clear()
        total(np.arange(4), *arguments), total(np.arange(4), *arguments)
        return len(calls) == 2

    assert not computed_again()
    assert computed_again(Twice())
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "fetlab.superresolution.outside", np)
        assert computed_again()
    monkeypatch.setattr(cache, "_LOADED", {})  # as if its file had been edited since
    assert computed_again()
