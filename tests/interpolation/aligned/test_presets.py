import numpy as np
import pytest

from fetlab.interpolation.aligned import best, fast
from fetlab.lab.measure.aligned import RECIPES
from fetlab.runtime import parallel
from fetlab.video.clip import Clip
from tools.training.aligned.lessons import film

both_presets = pytest.mark.parametrize("gaps", [best.gaps, fast.gaps], ids=["best", "fast"])


def rms(result, truth):
    return np.sqrt(np.mean(np.square(np.asarray(result, float) - truth)))


def midpoints(frames, gaps=best.gaps, **options):
    return np.stack([gap(0.5)[0] for gap in gaps(frames, 255, **options)])


@both_presets
@pytest.mark.parametrize(
    "facts", [{}, {"chroma": "422", "bit_depth": 10}, {"chroma": "grey", "bit_depth": 16}]
)
def test_thirds_match_the_withheld_frames_in_every_plane(make_clip, gaps, facts):
    truth = make_clip(10, 97, 65, velocity=(2, -1), **facts)
    peak = truth.info.peak
    found = list(gaps(truth[::3], peak))
    for third in (1, 2):
        made = Clip.from_frames((gap(third / 3) for gap in found), truth.info)
        for plane, known in zip(made.planes, truth[third::3].planes, strict=True):
            assert plane.dtype == known.dtype
            assert rms(plane[:, 4:-4, 4:-4], known[:, 4:-4, 4:-4]) < peak / 255


@both_presets
@pytest.mark.parametrize("size", [(1, 1), (3, 2), (400, 1), (5, 301), (64, 48)])
@pytest.mark.parametrize("frames", [1, 2, 3, 7])
def test_a_still_clip_of_any_size_and_length_stays_as_it_is(make_clip, gaps, size, frames):
    still = list(make_clip(frames, *size, velocity=(0, 0)))
    np.testing.assert_equal([gap(0.4) for gap in gaps(still, 255)], still[1:])


@both_presets
def test_black_stays_black_and_noise_stays_in_bounds(gaps):
    assert not any(gap(0.5)[0].any() for gap in gaps([(np.zeros((40, 40), np.uint8),)] * 5, 255))
    noise = np.random.default_rng(0).normal(128, 20, (9, 64, 64)).astype(np.uint8)
    made = np.stack([gap(0.5)[0] for gap in gaps(zip(noise), 255)])
    assert rms(made, 128) < 20


@both_presets
@pytest.mark.parametrize("size", [(1, 1), (3, 2), (400, 1), (5, 301), (17, 33)])
@pytest.mark.parametrize("phase", [0.01, 0.5, 0.9])
def test_every_pixel_is_drawn_whatever_the_size_and_the_motion(gaps, size, phase):
    shapes = [size, *[tuple(-(-side // 2) for side in size)] * 2]
    random = np.random.default_rng(0)
    frames = [tuple(random.integers(90, 160, s, np.uint8) for s in shapes) for _ in range(4)]
    for gap in gaps(frames, 255):
        assert all(plane.min() > 40 and plane.max() < 210 for plane in gap(phase))


@both_presets
def test_the_still_part_of_a_picture_stays_exactly_as_it_is(make_clip, gaps):
    luma = make_clip(4, 192, 64, velocity=(3, 0)).luma.copy()
    luma[..., 64:] = luma[0, :, 64:]
    np.testing.assert_array_equal(midpoints(zip(luma), gaps)[..., 112:], luma[1:, :, 112:])


def test_paths_bend_with_acceleration(make_clip):
    falling = make_clip(37, velocity=(0.5, 0)).luma[np.arange(7) ** 2]
    core = np.s_[8:-8, 14:-14]
    assert rms(midpoints(zip(falling[::2]))[1][core], falling[3][core]) < 1.5
    assert rms(midpoints(zip(falling[2:5:2]))[0][core], falling[3][core]) > 3


def test_steady_motion_at_uneven_times_is_not_taken_for_acceleration(make_clip):
    luma, times = make_clip(15, 96, 64, velocity=(2, 0)).luma, [0, 6, 10, 12]
    core = np.s_[8:-8, 20:-20]
    assert rms(midpoints(zip(luma[times]), times=times)[1][core], luma[8][core]) < 1
    assert rms(midpoints(zip(luma[times]))[1][core], luma[8][core]) > 2


@pytest.mark.parametrize("repeats", [(2, 2, 2, 2), (3, 3, 3, 3), (1, 2, 1, 1)])
@pytest.mark.parametrize("noise", [0, 0.7])
def test_repeated_frames_do_not_spoil_the_gaps_that_move(make_clip, repeats, noise):
    luma = make_clip(7, 96, 64, velocity=(4, 0)).luma
    shown = np.random.default_rng(0).normal(luma[::2].repeat(repeats, axis=0), noise)
    made = midpoints(zip(np.rint(shown).clip(0, 255).astype(np.uint8)))
    moving = np.cumsum(repeats)[:-1] - 1
    assert rms(made[moving, :, 8:-8], luma[1::2, :, 8:-8]) < 1.5


def test_each_trained_part_helps_on_scenes_that_it_never_saw():
    scenes = [film(seed) for seed in range(10**6, 10**6 + 8)]

    def error(recipe):
        made = (midpoints([*each[:2], *each[3:]], recipe=recipe)[1] for each in scenes)
        return np.mean([np.log1p(rms(a, b[2][0])) for a, b in zip(made, scenes, strict=True)])

    untrained, weighed, polished = map(error, list(RECIPES.values())[1:])
    assert untrained > weighed > polished


@pytest.mark.parametrize("preset", [best, fast], ids=["best", "fast"])
def test_a_gap_depends_on_its_context_alone_and_not_on_the_threads(make_clip, preset, monkeypatch):
    frames = list(make_clip(7, velocity=(2.3, 1.1)))
    monkeypatch.setattr(parallel, "thread_count", lambda: 3)
    whole = midpoints(frames, preset.gaps)
    monkeypatch.setattr(parallel, "thread_count", lambda: 1)
    part = midpoints(frames[3 - preset.CONTEXT : 5 + preset.CONTEXT], preset.gaps)
    np.testing.assert_array_equal(part[preset.CONTEXT], whole[3])
