import numpy as np
import pytest

from fetlab.lab.data import datasets
from fetlab.lab.measure import selfsim, star


@pytest.fixture
def samples(make_clip, tmp_path, monkeypatch):
    monkeypatch.setenv("FETLAB_CACHE", str(tmp_path))
    clip = make_clip(13)
    return [datasets.Sample("slide", True, clip[:12], datasets.expose(clip), clip)]


def test_a_splitter_is_scored_beside_the_others_and_afresh(samples):
    def line(before, frame, after):
        return frame + slope * (before - after), frame - slope * (before - after)

    for slope, like in ((1 / 8, "linear"), (0, "repeat")):  # noqa: B007 (`line` reads it)
        (row,) = selfsim.score_table(samples, ["repeat", "linear", line])
        assert row["line"] == pytest.approx(row[like], abs=0.1)
    assert row["linear"] > row["repeat"] + 1


def test_an_interpolator_is_scored_by_its_name_or_its_function(samples):
    def blend(first, second):
        return np.floor((first + second + 1) / 2)

    (row,) = star.score_table(samples, ["average", blend, "aligned"])
    assert row["blend"] == pytest.approx(row["average"], abs=0.1)
    assert star.score(samples[0].sharp.luma, "aligned")["psnr"] == row["aligned"] > row["blend"]
