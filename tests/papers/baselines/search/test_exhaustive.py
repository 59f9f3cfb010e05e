import numpy as np
import pytest

from fetlab.papers.baselines.search.exhaustive import full_search, vector_median


@pytest.mark.parametrize("velocity", [(0, 0), (0.5, -1.5), (-15, 6.5)])
def test_a_pan_is_found_to_a_quarter_pixel(make_clip, velocity):
    vectors = full_search(*make_clip(2, 128, 96, velocity).luma)[2:-2, 2:-2]
    assert np.all(vectors == -np.array(velocity) / 2, axis=2).mean() > 0.9


def test_a_flat_picture_stays_at_rest():
    assert not full_search(*np.full((2, 20, 20), 90, np.uint8), rounds=0).any()


def test_the_median_removes_an_outlier_and_keeps_an_edge():
    field = np.zeros((5, 6, 2), int)
    field[:, 3:] = (4, -8)
    spoilt = field.copy()
    spoilt[2, 1] = (30, 30)
    assert np.array_equal(vector_median(spoilt), field)
