from dataclasses import replace

import numpy as np
import pytest

from fetlab.video.colour import BT601, BT709, from_unit_rgb, rgb_layout, to_rgb
from fetlab.video.convert import conform
from fetlab.video.frames import StreamInfo


@pytest.mark.parametrize(
    ("facts", "red"),
    [
        ({}, (81, 90, 240)),
        ({"matrix": BT601}, (81, 90, 240)),
        ({"matrix": BT709}, (63, 102, 240)),
        ({"matrix": BT709, "bit_depth": 10}, (250, 409, 960)),
        ({"full_range": True}, (76, 85, 255)),
    ],
)
def test_red_has_its_standard_values(facts, red):
    info = StreamInfo(3, 3, **facts)
    frame = from_unit_rgb(np.tile([1.0, 0, 0], (3, 3, 1)), info)
    assert tuple(plane[0, 0] for plane in frame) == red
    np.testing.assert_allclose(to_rgb(frame, info)[0, 0], [255, 0, 0], atol=1)


def test_rgb_survives_its_planes_exactly():
    rgb = np.random.default_rng(0).integers(0, 256, (500, 500, 3), np.uint8)
    info = rgb_layout(StreamInfo(500, 500), 8)
    np.testing.assert_array_equal(to_rgb(from_unit_rgb(rgb / 255, info), info), rgb)


def test_conform_keeps_black_and_white_and_pads_by_repeating():
    info = StreamInfo(3, 1, chroma="grey", bit_depth=16, full_range=True)
    target = replace(info, width=4, height=2, chroma="420", bit_depth=10, full_range=False)
    [(luma, blue, red)] = conform([(np.array([[0, 0, 65535]], np.uint16),)], info, target)
    assert luma.tolist() == [[64, 64, 940, 940]] * 2
    assert blue.tolist() == red.tolist() == [[512, 512]]
