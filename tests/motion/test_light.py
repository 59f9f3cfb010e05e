import numpy as np

from fetlab.lab.data import datasets
from fetlab.lab.profiles import PROFILES
from fetlab.motion.light import brightnesses


def test_bright_traffic_that_fills_the_picture_is_not_taken_for_flicker():
    assert brightnesses(datasets.sample("bikes", PROFILES["default"]).sharp.luma[::2], 255) is None


def test_flicker_is_measured_on_a_moving_picture(make_clip):
    light = 1 + 0.1 * (np.arange(8) % 2)
    luma = make_clip(8, 128, 96).luma * (0.8 * light[:, None, None])
    found = brightnesses(luma.astype(np.uint8), 255).mean(axis=(1, 2))
    # Only the changes are known, and not which frame has the true brightness.
    np.testing.assert_allclose(found[1:] / found[:-1], light[1:] / light[:-1], atol=0.01)
