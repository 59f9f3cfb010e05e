import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

import fetlab
from fetlab import papers
from fetlab.papers import arrays

FOLDER = Path(papers.__file__).parent
README = (FOLDER / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("number", range(3))
def test_each_example_is_short_and_runs(make_clip, number):
    example = re.findall(r"```python\n(.*?)```", README, re.DOTALL)[number]
    assert len(example.splitlines()) < 10
    exec(example, {"video": make_clip(3, 32, 32).luma})


def test_each_function_that_it_names_is_where_it_says():
    links = re.findall(r"\[`([\w.]+)`\]\(([\w/]+)\.py\)", README)
    assert len(links) > 20
    for name, path in links:
        module = pkgutil.resolve_name(f"fetlab.papers.{name}").__module__
        assert module == f"fetlab.papers.{path.replace('/', '.')}"


def test_the_verbs_compute_what_the_papers_module_does(make_clip):
    video = make_clip(6, 32, 32).luma
    np.testing.assert_array_equal(
        arrays.superresolve(video), fetlab.superresolve(video, method="selfsim")
    )
    np.testing.assert_array_equal(
        arrays.interpolate(video), fetlab.interpolate(video, method="star")[1:-1:2]
    )


def test_other_arrays_are_refused():
    with pytest.raises(fetlab.FetlabError, match="expected uint8"):
        arrays.superresolve(np.zeros((3, 8, 8)))


def test_it_stays_small():
    sources = [*FOLDER.rglob("*.py"), *FOLDER.with_name("runtime").glob("*.py")]
    assert sum(len(path.read_bytes().splitlines()) for path in sources) <= 3500
