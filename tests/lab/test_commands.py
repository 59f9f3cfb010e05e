import sys

import numpy as np
import pytest

from fetlab.lab import commands
from fetlab.runtime.errors import FetlabError


def test_blend_puts_the_mean_between_the_originals(clip):
    result, _ = commands.through(commands.minterpolate("mi_mode=blend"), clip)
    result = result[: 2 * len(clip)]
    np.testing.assert_array_equal(result.luma[::2], clip.luma)
    means = clip.luma[:-1] / 2 + clip.luma[1:] / 2
    assert np.abs(result.luma[1:-1:2] - means).max() <= 1


def test_the_half_exposure_peer_samples_a_quarter_frame_each_side(make_clip):
    quarters = make_clip(frames=24, width=96, height=64, velocity=(1, 0))
    result, _ = commands.through(commands.minterpolate_halves(), quarters[::4])
    errors = np.abs(quarters.luma[:, None] - result.luma[2:10].astype(float)).mean(axis=(2, 3))
    assert errors.argmin(axis=0).tolist() == list(range(3, 19, 2))


def test_a_failing_command_gives_its_last_line(clip):
    with pytest.raises(FetlabError, match=r"failed: no such luck$"):
        commands.through(lambda *_: [sys.executable, "-c", "exit('no such luck')"], clip)
