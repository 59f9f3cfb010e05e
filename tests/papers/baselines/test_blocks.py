import numpy as np
import pytest

from fetlab.papers.baselines.blocks import BASELINES
from fetlab.video.clip import Clip

MOVING = [name for name in BASELINES if name != "average"]


@pytest.mark.parametrize("name", MOVING)
@pytest.mark.parametrize(("chroma", "bit_depth"), [("420", 8), ("422", 10), ("grey", 16)])
def test_a_pan_is_rebuilt_in_every_plane(make_clip, name, chroma, bit_depth):
    truth = make_clip(5, 97, 65, (2.5, -1), chroma=chroma, bit_depth=bit_depth)
    made = Clip.from_frames(BASELINES[name](truth[::2], truth.info.peak), truth.info)
    for result, wanted in zip(made.planes, truth[1::2].planes, strict=True):
        assert result.dtype == wanted.dtype
        error = (result.astype(float) - wanted)[:, 8:-8, 8:-8] * 255 / truth.info.peak
        assert error.std() < 1


@pytest.mark.parametrize("name", BASELINES)
@pytest.mark.parametrize("size", [(1, 1), (2, 5), (37, 21)])
def test_a_still_clip_of_any_size_is_unchanged(make_clip, name, size):
    still = make_clip(3, *size, velocity=(0, 0), bit_depth=16)
    made = Clip.from_frames(BASELINES[name](still, still.info.peak), still.info)
    assert all(map(np.array_equal, made.planes, still[1:].planes))


@pytest.mark.parametrize("name", BASELINES)
def test_one_frame_has_no_midpoint(clip, name):
    assert list(BASELINES[name](clip[:1], 255)) == []
