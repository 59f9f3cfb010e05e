import cv2
import pytest

from fetlab.runtime.errors import FetlabError
from tools.bench import triplets


def test_scores_a_set_beside_the_published_figures_and_names_a_missing_file(tmp_path, make_clip):
    scene = tmp_path / "triplets" / "ucf101" / "1"
    scene.mkdir(parents=True)
    for name, luma in zip(("first", "middle", "last"), make_clip(3).luma, strict=True):
        cv2.imwrite(str(scene / f"{name}.png"), luma)
    (rows,) = triplets.run(tmp_path / "clips").values()
    scores = {row["method"]: row["UCF101, dB"] for row in rows}
    assert scores["aligned, best"] > 40
    assert scores["RIFE, as published"] == 35.28
    (scene / "middle.png").unlink()
    with pytest.raises(FetlabError, match=r"middle\.png is missing"):
        triplets.run(tmp_path / "clips")


def test_is_skipped_without_the_sets():
    ((row,),) = triplets.run(None).values()
    assert "skipped" in row
