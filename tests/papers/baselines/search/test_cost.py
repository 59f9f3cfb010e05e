import numpy as np
import pytest

from fetlab.papers.baselines.search.cost import (
    BORDER,
    bilateral_difference,
    quarter_pixel_views,
    to_bytes,
)


def test_views_sample_a_ramp_at_quarter_pixels():
    y, x = np.mgrid[:12, :12]
    views = quarter_pixel_views((4 * x + 12 * y).astype(np.uint8))
    at_pixel = views[:, :, BORDER + 5, BORDER + 5]
    assert np.array_equal(at_pixel, 80 + np.add.outer([0, 3, 6, 9], [0, 1, 2, 3]))


def test_difference_joins_opposite_patches():
    previous, following = np.random.default_rng(0).integers(0, 256, (2, 32, 32), np.uint8)
    views = quarter_pixel_views(previous), quarter_pixel_views(following)
    expected = np.abs(previous[7:15, 14:22].astype(int) - following[9:17, 10:18]).mean()
    assert bilateral_difference(*views, 8, 12, 8, 8, -4) == pytest.approx(expected)


def test_vectors_far_outside_the_picture_read_its_edge():
    views = [quarter_pixel_views(np.full((8, 8), grey, np.uint8)) for grey in (10, 250)]
    assert bilateral_difference(*views, 0, 0, 16, 9999, -9999) == 240


def test_deep_samples_are_scaled_to_bytes():
    assert to_bytes(np.array([[0, 512, 1023]], np.uint16), 1023).tolist() == [[0, 128, 255]]
