import sys

import numpy as np
import pytest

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


def test_the_key_follows_imported_code_only(tmp_path, monkeypatch):
    package = tmp_path / "fetlab"
    package.mkdir()
    monkeypatch.setattr(cache, "PACKAGE", package)
    sources = {"top": "from fetlab import middle", "middle": 'NAME = "fetlab.deep"'}
    for name, text in {**sources, "deep": "", "other": ""}.items():
        (package / f"{name}.py").write_text(text)

    def digest_after_editing(name):
        (package / f"{name}.py").write_text("EDITED = True")
        return cache._code_digest.__wrapped__(package / "top.py")

    before = cache._code_digest.__wrapped__(package / "top.py")
    assert digest_after_editing("other") == before != digest_after_editing("deep")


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
    monkeypatch.setattr(cache, "LOADED", 0)  # as if its file had been edited since
    assert computed_again()
