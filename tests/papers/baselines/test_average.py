import numpy as np

from fetlab.papers.baselines.average import midpoints


def test_midpoints_are_means_without_overflow():
    shot = [(np.full((2, 2), grey, np.uint8),) for grey in (200, 250, 10)]
    assert [luma[0, 0] for (luma,) in midpoints(shot, 255)] == [225, 130]
