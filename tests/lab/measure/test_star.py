import numpy as np
import pytest

from fetlab.interpolation.star.settings import LITERAL
from fetlab.lab.measure import star as star_scores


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
