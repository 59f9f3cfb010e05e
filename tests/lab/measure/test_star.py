import numpy as np
import pytest

from fetlab.lab.measure import star as star_scores
from fetlab.papers.star.settings import LITERAL


@pytest.mark.parametrize("method", star_scores.METHODS.values(), ids=star_scores.METHODS)
def test_no_method_sees_the_withheld_frames(clip, method):
    luma = clip.luma[:5]
    blanked = luma.copy()
    blanked[1::2] = 0
    assert np.array_equal(star_scores.rebuild(luma, method), star_scores.rebuild(blanked, method))


def test_a_known_error_and_fall_back_share():
    luma = np.full((5, 32, 32), 100, np.uint8)
    luma[1::2] = 105
    result = star_scores.score(luma, LITERAL)
    assert result["psnr"] == pytest.approx(20 * np.log10(255 / 5))
    assert result["fallback"] == 1


def test_the_published_row_follows_a_standard_sequence():
    clips = dict.fromkeys(["foreman_qcif", "garden"], np.empty((3, 144, 176)))
    rows = star_scores.psnr_rows({label: {"star": {"psnr": 30.0}} for label in clips}, clips)
    assert [(row["clip"], row["star"]) for row in rows] == [
        ("foreman_qcif", 30.0),
        ("Foreman QCIF (published)", 39.666),
        ("garden", 30.0),
    ]


def test_comparisons_set_like_beside_like():
    clips = {"foreman_qcif": np.empty((3, 144, 176))}
    levels = dict.fromkeys(star_scores.METHODS, 30.0) | {"printed star": 30.5, "star": 32.0}
    scores = {"foreman_qcif": {name: {"psnr": level} for name, level in levels.items()}}
    rows = star_scores.comparison_rows(scores, clips)
    assert [row["star over mci"] for row in rows] == [
        "+1.07 (1 of 1)",
        "+0.50 (1 of 1)",
        "+2.00 (1 of 1)",
    ]
