from itertools import combinations

import cv2
import numpy as np
import pytest

from fetlab.motion.boxes import Box, pasted
from fetlab.motion.regions import Regions, of_frames
from fetlab.video.frames import to_samples

SHAPE = (150, 250)


@pytest.fixture(scope="module")
def scene(make_clip):
    return make_clip(1, *SHAPE[::-1]).luma[0].astype(np.float32)


def filmed(scene, noise=0, seed=0, gain=1):
    values = np.random.default_rng(seed).normal(scene, noise) * gain
    return (to_samples(values, 255 if gain == 1 else 65535),)


@pytest.mark.parametrize("gain", [1, 16, 256])
@pytest.mark.parametrize("noise", [0, 1, 3, 8])
def test_noise_is_no_motion_but_a_thing_is_found_in_it(scene, noise, gain):
    first, second = (filmed(scene, noise, seed, gain) for seed in (0, 1))
    assert not Regions.between(first, second).cells.any()
    lit = scene.copy()
    lit[70:78, 100:108] += 6 + 3 * noise
    cells = Regions.between(first, filmed(lit, noise, 1, gain)).cells
    assert cells[8:10, 12:14].all()
    assert cells.sum() <= 36


@pytest.mark.parametrize("speed", [0.4, 2, 30])
def test_under_a_moving_camera_all_is_busy(make_clip, speed):
    clip = make_clip(2, *SHAPE[::-1], velocity=(speed, 0))
    assert Regions.between(*clip).cells.mean() > 0.95


def test_a_change_of_colour_alone_counts(make_clip):
    (frame,) = make_clip(1, 250, 150)
    tinted = tuple(plane.copy() for plane in frame)
    tinted[2][30:40, 50:60] += 20
    assert Regions.between(frame, tinted).cells[8:10, 13:15].all()


def test_blocks_that_a_codec_renews_are_no_motion(scene):
    steps = np.random.default_rng(0).choice([0, 1, -1, 2], (10, 16), p=[0.8, 0.08, 0.08, 0.04])
    renewed = np.rint(scene) + steps.repeat(16, 0).repeat(16, 1)[: SHAPE[0], : SHAPE[1]]
    assert not Regions.between(filmed(scene), filmed(renewed)).cells.any()


def test_a_shadow_far_below_the_noise_shows_against_a_clean_frame(scene):
    noisy = np.random.default_rng(0).normal(scene, 6).astype(np.float32)
    assert not Regions.against_noise((noisy,), (scene,)).cells.any()
    noisy[40:72, 80:112] -= 3
    assert Regions.against_noise((noisy,), (scene,)).cells[5:9, 10:14].all()


def test_a_frame_is_busy_where_it_differs_from_either_neighbour(scene):
    lit = cv2.circle(scene.copy(), (60, 60), 9, 255, -1)
    planes = [filmed(each)[0] for each in (scene, scene, lit, lit, lit)]
    assert [bool(each.cells[7, 7]) for each in of_frames(planes)] == [0, 1, 1, 0, 0]


@pytest.mark.parametrize("overhead", [-np.inf, 0, 3000])
@pytest.mark.parametrize("share", [0.01, 0.2])
def test_boxes_hold_every_busy_cell_and_do_not_meet(overhead, share):
    cells = (np.random.default_rng(0).random((19, 32)) < share).astype(np.uint8)
    boxes, covered = Regions(cells, SHAPE).boxes(overhead), np.zeros(SHAPE, bool)
    for box in boxes:
        box.of(covered)[:] = True
    assert covered[::8, ::8][cells > 0].all()
    assert not any(a.meets(b) for a, b in combinations(boxes, 2))
    assert covered.mean() < 0.3 or share > 0.1 or overhead > 0


@pytest.mark.parametrize("chroma", ["420", "422", "444", "grey"])
def test_a_box_is_pasted_where_it_was_cut_from(make_clip, chroma):
    first, second = make_clip(2, 101, 51, velocity=(9, 9), chroma=chroma)
    box = Box(16, 40, 51, 101, (51, 101))
    result = pasted(first, [(box, box.cut(second))])
    np.testing.assert_equal(box.cut(result), box.cut(second))
    np.testing.assert_equal(pasted(result, [(box, box.cut(first))]), first)


def test_feathering_fades_in_at_every_edge_but_the_pictures_own():
    box = Box(0, 16, 32, 64, (48, 64))
    dark, light = np.zeros(box.shape, np.uint8), np.full((32, 48), 160, np.uint8)
    (result,) = pasted((dark,), [(box, (light,))], feather=True)
    assert (result[:24, 24:] == 160).all()
    assert max(np.abs(np.diff(result.astype(int), axis=axis)).max() for axis in (0, 1)) <= 20
