import numpy as np
import pytest

from fetlab import parallel
from fetlab.interpolation.aligned import best, fast
from fetlab.video.clip import Clip

both_presets = pytest.mark.parametrize("gaps", [best.gaps, fast.gaps], ids=["best", "fast"])


def rms(result, truth):
    return np.sqrt(np.mean(np.square(np.asarray(result, float) - truth)))


def midpoints(frames, *recipe):
    return np.stack([gap(0.5)[0] for gap in best.gaps(frames, 255, *recipe)])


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


def test_paths_bend_with_acceleration(make_clip):
    positions = make_clip(37, velocity=(0.5, 0)).luma
    falling = positions[np.arange(7) ** 2]
    middle = midpoints(zip(falling[::2]), best.Recipe(best.GUESSES[:1], trained=False))[1]
    straight = best.Recipe((best.Guess("main", bent=False),), trained=False)
    core = np.s_[8:-8, 14:-14]
    assert rms(middle[core], falling[3][core]) < 1
    assert rms(midpoints(zip(falling[::2]), straight)[1][core], falling[3][core]) > 3


def test_training_learns_to_average_noise_away(make_clip):
    clean = make_clip(25, 96, 64).luma
    noisy = np.clip(np.random.default_rng(0).normal(clean, 6), 0, 255).astype(np.uint8)
    untrained = rms(midpoints(zip(noisy[::2]), best.Recipe(trained=False)), clean[1::2])
    assert rms(midpoints(zip(noisy[::2])), clean[1::2]) < 0.9 * untrained


def test_tiles_leave_no_seam(make_clip, monkeypatch):
    frames = list(make_clip(6, 90, 70, velocity=(2.3, 1.1)))
    network = best.learn(frames, 255)
    around = list(best.surroundings(frames, 255))[2]
    whole = best.render(around, network, best.FULL, 0.5)
    monkeypatch.setattr(best, "TILE", (25, 31))
    for tiled, plane in zip(best.render(around, network, best.FULL, 0.5), whole, strict=True):
        assert np.mean(tiled != plane) < 0.002


def test_later_rounds_of_training_do_not_depend_on_the_thread_count(make_clip, monkeypatch):
    monkeypatch.setattr(best, "WINDOW", 5)
    monkeypatch.setattr(best, "PERIOD", 6)
    clip, results = make_clip(14), []
    for threads in (1, 3):
        monkeypatch.setattr(parallel, "thread_count", lambda threads=threads: threads)
        results.append(midpoints(clip))
    assert len(results[0]) == 13
    np.testing.assert_array_equal(*results)
