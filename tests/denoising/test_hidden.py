import numpy as np
import pytest

from fetlab.denoising.hidden import ALLOWANCE, in_full
from fetlab.lab.data import datasets
from fetlab.lab.profiles import PROFILES
from fetlab.video.frames import to_samples


def test_white_noise_hides_nothing_and_frozen_noise_is_read_at_its_key_frame(make_clip):
    scene = make_clip(38, 96, 64, velocity=(0, 0)).luma
    white = to_samples(np.random.default_rng(0).normal(scene, 3), 255)
    assert in_full(list(zip(white)), 255).level == pytest.approx(3, rel=0.1)
    frozen = white[np.arange(38) // 30]
    assert in_full(list(zip(frozen)), 255).level == pytest.approx(3 * ALLOWANCE, rel=0.1)
    assert in_full(list(zip(scene)), 255).presence == 0


def test_a_clean_picture_with_no_quiet_part_is_not_taken_for_noise():
    _, traffic = datasets.camera_clips(PROFILES["default"]).values()
    assert in_full(list(traffic.captured[:16]), 255).level < 2.5
