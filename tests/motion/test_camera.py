import cv2
import numpy as np
import pytest

from fetlab.motion import camera


@pytest.mark.parametrize(("noise", "tolerance"), [(0, 0.05), (12, 0.2)])
def test_a_small_turn_is_found_through_noise_and_past_a_mover(make_clip, noise, tolerance):
    first = make_clip(1, 192, 128).luma[0].astype(np.float32)
    true = np.vstack([cv2.getRotationMatrix2D((20, 30), 0.3, 1.002), [0, 0, 1]])
    true[:2, 2] += 0.6, -0.3
    second = cv2.warpAffine(
        first, true[:2], (192, 128), None, cv2.INTER_LANCZOS4, cv2.BORDER_REFLECT
    )
    second[40:90, 60:120] = first[40:90, 56:116]
    random = np.random.default_rng(0)
    marks = (camera.landmarks(random.normal(each, noise).astype("f")) for each in (first, second))
    found = camera.follow(*marks, np.zeros(2))
    assert (
        np.abs(camera.as_flow(found, first.shape, 1) - camera.as_flow(true, first.shape, 1)).max()
        < tolerance
    )


def test_noise_alone_hardly_moves_the_camera():
    pictures = np.random.default_rng(0).normal(40, 5, (2, 128, 192)).astype(np.float32)
    found = camera.follow(*map(camera.landmarks, pictures), np.zeros(2))
    assert np.abs(camera.as_flow(found, (128, 192), 1)).mean() < 0.5
