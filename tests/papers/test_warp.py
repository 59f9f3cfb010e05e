import numpy as np
import pytest

from fetlab.papers.warp import CUBIC, LANCZOS, LINEAR, warp


@pytest.mark.parametrize("kernel", [LINEAR, CUBIC, LANCZOS])
def test_whole_pixel_motion_copies_samples_and_extends_edges(kernel):
    image = np.random.default_rng(0).random((9, 12), np.float32)
    flow = np.full((9, 12, 2), (4, -2), np.float32)
    expected = np.pad(image, ((1, 0), (0, 2)), mode="edge")[:-1, 2:]
    np.testing.assert_allclose(warp(image, flow, 0.5, kernel), expected, atol=1e-5)
