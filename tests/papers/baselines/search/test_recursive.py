import numpy as np

from fetlab.papers.baselines.search.recursive import recursive_search


def test_the_first_field_settles_on_a_pan(make_clip):
    vectors = recursive_search(*make_clip(2, 128, 96, (3, -1.5)).luma, 255)
    assert np.all(vectors == (-1.5, 0.75), axis=2).mean() > 0.9


def test_fast_motion_is_inherited_from_the_field_before(make_clip):
    earlier = np.full((6, 8, 2), (-10, 0), np.float32)
    vectors = recursive_search(*make_clip(2, 64, 48, (20, 0)).luma, 255, earlier)
    assert np.all(vectors[:, 2:-2] == (-10, 0))
    assert np.all(earlier == (-10, 0))
