import cv2
import numpy as np
import pytest

from fetlab.motion.dense.flow import resize_flow
from fetlab.motion.padded import Padded
from fetlab.motion.sampling import pulled
from fetlab.motion.warp import warp

pytestmark = pytest.mark.usefixtures("exact_remap")


@pytest.mark.parametrize("grid", [(48, 70), (12, 18), (1, 1), (96, 140)])
@pytest.mark.parametrize("jitter", [0, 1])
def test_it_matches_resizing_and_then_warping(make_clip, grid, jitter):
    plane = make_clip(1, 70, 48).luma[0].astype(np.float32)
    noise = np.random.default_rng(0).normal(0, jitter, (*grid, 2))
    flow = ((cv2.blur(noise, (3, 3)) + np.array([1.3, -0.6])) * grid[0] / 48).astype(np.float32)
    expected = warp(plane, resize_flow(flow, plane.shape))
    inner = np.s_[5:-5, 5:-5]
    np.testing.assert_allclose(
        pulled(Padded.of(plane), flow).plane[inner], expected[inner], atol=0.5
    )


@pytest.mark.parametrize("wild", [1e30, -np.inf, np.nan])
def test_no_flow_reads_beyond_the_plane(wild):
    flat = Padded.of(np.full((5, 3), 7, np.uint8))
    np.testing.assert_allclose(pulled(flat, np.full((2, 2, 2), wild, np.float32)).plane, 7)
