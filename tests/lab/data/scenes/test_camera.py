import hashlib

import numpy as np
import pytest

from fetlab.lab.data.scenes.camera import SCENES, film

film_afresh = film.__wrapped__


@pytest.mark.parametrize("name", SCENES)
def test_a_scene_starts_busy_and_calms_down(name):
    captured, truth = film_afresh(name, (96, 54), 27)
    first, second = truth.luma[::2].astype(float), truth.luma[1::2].astype(float)
    change = np.square(first - second).mean(axis=(1, 2))
    assert change[:8].min() > 4 * change[24:].max() > 0
    assert np.abs(captured.luma - (first + second) / 2).mean() < 0.5


def test_the_seed_fixes_the_picture_at_any_shape():
    once, again, other = (film_afresh("intersection", (30, 44), 1, seed)[0] for seed in (0, 0, 1))
    assert once.luma.shape == (1, 44, 30)
    np.testing.assert_array_equal(once.luma, again.luma)
    assert (once.luma != other.luma).any()


@pytest.mark.parametrize(
    ("name", "digest"),
    [("intersection", "2da8824d02d3"), ("animal", "64b07068062b"), ("ball", "dedbf67b3dbb")],
)
def test_a_scene_has_the_same_bytes_on_every_processor(name, digest):
    """A change of the scene, or of a library's drawing, outdates the committed figures too."""
    planes = [plane for clip in film_afresh(name, (96, 54), 3) for plane in clip.planes]
    assert hashlib.sha256(b"".join(map(np.ndarray.tobytes, planes))).hexdigest()[:12] == digest
