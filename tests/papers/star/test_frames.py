from collections import Counter
from dataclasses import replace
from itertools import cycle, islice

import numpy as np
import pytest

from fetlab.papers.baselines.blocks import BASELINES
from fetlab.papers.star import frames as star
from fetlab.papers.star.settings import DEFAULT, LITERAL, Settings
from fetlab.runtime import parallel
from fetlab.video.clip import Clip

BOTH_MODELS = pytest.mark.parametrize("settings", [DEFAULT, LITERAL], ids=["default", "literal"])


def midpoints(clip, settings=DEFAULT):
    return Clip.from_frames(star.midpoints(clip, clip.info.peak, settings), clip.info)


def waves(velocity):
    """Seven frames of fine texture, whose motion is exact at any fraction of a pixel."""
    random = np.random.default_rng(0)
    t, y, x = np.mgrid[:7, :64, :96]
    x, y = x - velocity[0] * t, y - velocity[1] * t
    terms = random.uniform(-1, 1, (200, 3)) ** 3 * (2.6, 2.6, 99)
    return np.rint(128 + 3 * sum(np.sin(u * x + v * y + p) for u, v, p in terms)).astype(np.uint8)


@pytest.mark.parametrize("velocity", [(0.4, 0.6), (7.4, 0.6)])
def test_star_improves_on_its_start(velocity):
    truth = waves(velocity)
    errors = []
    for method in (BASELINES[DEFAULT.start], star.midpoints):
        made = np.concatenate(list(method(zip(truth[::2]), 255)))
        errors.append(np.square(made - truth[1::2].astype(float))[:, 16:-16, 32:-32].mean())
    assert errors[1] < 0.7 * errors[0]


@BOTH_MODELS
def test_tuned_matches_plain(make_clip, settings):
    clip = make_clip(4, 40, 32)
    tuned, plain = midpoints(clip, settings), midpoints(clip, replace(settings, tuned=False))
    for a, b in zip(tuned.planes, plain.planes, strict=True):
        assert np.mean(a != b) < 0.001


@BOTH_MODELS
@pytest.mark.parametrize("originals", [2, 3, 4, 5, 6])
def test_every_gap_gets_its_own_frame_in_colour(make_clip, settings, originals):
    truth = make_clip(2 * originals - 1, 65, 49, bit_depth=10)
    made = midpoints(truth[::2], settings)
    for result, wanted in zip(made.planes, truth[1::2].planes, strict=True):
        assert result.shape == wanted.shape
        assert np.abs(result.astype(int) - wanted).mean(axis=(1, 2)).max() < 4


@pytest.mark.parametrize("start", BASELINES)
def test_no_iterations_leave_the_start(clip, start):
    expected = Clip.from_frames(BASELINES[start](clip, 255), clip.info).luma
    made = midpoints(clip, Settings(start=start, iterations=0)).luma
    assert np.abs(made.astype(int) - expected).max() <= 1


@BOTH_MODELS
@pytest.mark.parametrize("size", [(1, 1), (5, 3), (40, 33)])
@pytest.mark.parametrize("black", [False, True])
def test_still_clips_of_any_size_are_unchanged(make_clip, settings, size, black):
    still = make_clip(4, *size, velocity=(0, 0), bit_depth=16)
    if black:
        still = Clip(tuple(map(np.zeros_like, still.planes)), still.info)
    assert all(map(np.array_equal, midpoints(still, settings).planes, still[1:].planes))


@BOTH_MODELS
def test_a_moving_clip_smaller_than_a_window_is_sensible(make_clip, settings):
    truth = make_clip(7, 6, 4, velocity=(0.3, 0))
    assert np.abs(midpoints(truth[::2], settings).luma - truth[1::2].luma.astype(int)).mean() < 2


def test_one_frame_has_no_midpoint(clip):
    assert list(star.midpoints(clip[:1], 255)) == []


def test_fall_backs_are_counted():
    outcomes = Counter()
    list(star.midpoints([(np.zeros((32, 48), np.uint8),)] * 3, 255, LITERAL, outcomes))
    assert outcomes == {"singular": 6}


def test_frames_stream(clip):
    assert len(list(islice(star.midpoints(cycle(clip), 255), 3))) == 3


def test_the_thread_count_changes_nothing(clip, monkeypatch):
    expected = midpoints(clip)
    monkeypatch.setattr(parallel, "thread_count", lambda: 1)
    assert all(map(np.array_equal, midpoints(clip).planes, expected.planes))
