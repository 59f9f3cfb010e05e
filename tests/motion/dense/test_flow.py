import numpy as np
import pytest
from scipy import ndimage

from fetlab.motion.dense.flow import FlowSettings, dense_flow, resize_flow


@pytest.mark.parametrize("peak", [255, 1023, 65535])
def test_finds_a_known_shift_at_any_depth(peak):
    texture = ndimage.gaussian_filter(np.random.default_rng(0).random((96, 128)), 2)
    texture = (texture - texture.min()) / np.ptp(texture) * peak
    source = texture.astype(np.uint8 if peak == 255 else np.uint16)
    flow = dense_flow(source, np.roll(source, (-2, 3), axis=(0, 1)), peak)
    np.testing.assert_allclose(np.median(flow, axis=(0, 1)), (3, -2), atol=0.1)


@pytest.mark.parametrize("shape", [(1, 1), (2, 300), (300, 2), (13, 17), (33, 1500), (65, 97)])
@pytest.mark.parametrize("finest_scale", [0, 1, 2])
def test_still_frames_of_any_size_do_not_move(shape, finest_scale):
    plane = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    flow = dense_flow(plane, plane, settings=FlowSettings(finest_scale))
    assert flow.shape == (*shape, 2)
    assert np.abs(flow).max() < 0.05


def test_resized_flow_is_in_the_new_planes_pixels():
    flow = np.full((8, 12, 2), 4, np.float32)
    np.testing.assert_allclose(resize_flow(flow, (8, 6)), np.broadcast_to([2, 4], (8, 6, 2)))
