import cv2
import numpy as np
import pytest

from fetlab.interpolation.aligned import best, fast
from fetlab.interpolation.aligned.things import find_things
from fetlab.motion.midway.field import Field
from fetlab.motion.midway.pyramid import Pyramid
from fetlab.motion.midway.symmetric import MIDWAY, find_motion

both_presets = pytest.mark.parametrize("gaps", [best.gaps, fast.gaps], ids=["best", "fast"])


@both_presets
@pytest.mark.parametrize("velocity", [(5, 0), (-2, 3)])
@pytest.mark.parametrize("ink", [0, 250])
def test_text_and_a_crosshair_stay_whole_and_cast_no_ghost(make_clip, gaps, velocity, ink):
    drawn = np.zeros((128, 192), np.uint8)
    cv2.putText(drawn, "12:45 CAM 7", (8, 24), cv2.FONT_HERSHEY_SIMPLEX, 0.5, 255)
    drawn[80, 85:106] = drawn[70:91, 95] = 255
    overlay = drawn > 127
    truth = np.where(overlay, np.uint8(ink), make_clip(7, 192, 128, velocity).luma)
    made = np.stack([gap(0.5)[0] for gap in gaps(zip(truth[::2]), 255)])
    wrong = np.abs(made.astype(int) - truth[1::2]) > 30
    assert wrong[:, overlay].mean() < 0.02
    # What letters hide in both frames cannot be known, but it must not be drawn in their ink.
    inky = np.abs(made.astype(int) - ink) < np.abs(truth[1::2].astype(int) - ink) / 2
    assert (wrong & inky).sum() < 0.1 * 3 * overlay.sum()


@both_presets
@pytest.mark.parametrize("ink", [128, 235])
def test_thin_lines_stay_whole_over_a_shaking_picture_of_their_own_shade(make_clip, gaps, ink):
    scene = make_clip(1, 224, 160).luma[0]
    corners = (8, 8), (10, 13), (11, 16), (9, 14), (8, 11)
    lines = np.zeros((128, 192), bool)
    lines[[40, 90]] = lines[:, [60, 130]] = True
    truth = np.where(lines, np.uint8(ink), [scene[y : y + 128, x : x + 192] for y, x in corners])
    made = np.stack([gap(0.5)[0] for gap in gaps(zip(truth[::2]), 255)])
    assert np.mean(np.abs(made[:, lines].astype(int) - ink) > 8) < 0.002


@both_presets
@pytest.mark.parametrize(
    ("radius", "step", "shade", "pan"),
    [(8, (28, 0), 240, 0), (4, (-20, 12), 10, 0), (6, (40, 8), 250, 3), (7, (32, 0), 200, None)],
)
def test_a_small_fast_ball_is_drawn_once_on_its_way(make_clip, gaps, radius, step, shade, pan):
    truth = make_clip(13, 256, 144, ((pan or 0) / 4, 0)).luma.copy()
    if pan is None:
        truth[:] = 90
    balls = np.zeros_like(truth)
    for time, ball in enumerate(balls):
        centre = np.add((128, 72), np.multiply(step, time - 6) // 4)
        cv2.circle(ball, centre.tolist(), radius, 1, -1)
    truth[balls > 0] = shade
    for start, gap in zip((0, 4, 8), gaps(zip(truth[::4]), 255), strict=True):
        for quarter in (1, 2):
            ball = balls[start + quarter] > 0
            wrong = np.abs(gap(quarter / 4)[0].astype(int) - truth[start + quarter]) > 35
            assert wrong[ball].mean() < 0.1
            assert wrong[~ball].sum() < 0.15 * ball.sum()


def test_a_bright_spot_on_a_larger_object_is_left_to_the_search(make_clip):
    backdrop = make_clip(1, 256, 144).luma[0]
    body = cv2.circle(make_clip(1, 40, 40, seed=1).luma[0] // 2, (20, 20), 4, 250, -1)
    frames = [backdrop.copy(), backdrop.copy()]
    for frame, left in zip(frames, (80, 92), strict=True):
        frame[50:90, left : left + 40] = body
    pyramids = [Pyramid((frame,), 255, rough=True) for frame in frames]
    found = find_motion(*pyramids, fast.PLAN, finest=1)
    still = Field(np.zeros((2, 18, 32), np.float32), 8)
    assert find_things(*pyramids, still, still)
    assert not find_things(*pyramids, still, found[1, MIDWAY])
