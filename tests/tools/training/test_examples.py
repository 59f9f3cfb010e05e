"""The recipe up to the point where it needs torch."""

import numpy as np
import pytest

from fetlab.denoising import network
from fetlab.denoising.network import Evidence
from fetlab.lab.data.scenes.cameras import film
from tools.training import examples, store


def test_a_seed_gives_one_shot_and_cameras_vary():
    shots = [film(seed, 2) for seed in range(10)]
    np.testing.assert_equal(film(3, 2), shots[3])
    errors = [np.std(shot.captured[1][0] - sum(h[0] for h in shot.truth[1]) / 2) for shot in shots]
    assert min(errors) < 0.5
    assert 8 < max(errors) < 25
    assert max(np.std(shot.truth[1][0][0] - shot.truth[1][1][0]) for shot in shots) > 5


def test_harsh_scenes_have_true_blacks():
    def black_share(harsh):
        return np.mean([film(seed, 1, harsh).truth[0][0][0] < 22 for seed in range(12)])

    assert black_share(True) > 0.08 > black_share(False)


def test_work_is_kept_and_not_made_twice(tmp_path):
    assert store.kept(tmp_path / "a" / "b", lambda: 1) == 1
    assert store.kept(tmp_path / "a" / "b", lambda: 2) == 1


@pytest.mark.parametrize(
    ("name", "make", "gain"),
    [("cleaning", examples.for_cleaning, 2), ("splitting", examples.for_splitting, 0.2)],
)
def test_the_shipped_weights_gain_decibels_on_scenes_they_never_saw(name, make, gain):
    random, before, after = np.random.default_rng(0), [], []
    for seed in range(store.SHOTS, store.SHOTS + 8):
        for example in make(film(seed, 7), random):
            crop = example.cropped(random)
            evidence = Evidence(*crop[:3])
            weights = network.outputs(name, evidence)[: len(crop.terms) + 4]
            before.append(np.mean(crop.wanted[0] ** 2))
            after.append(np.mean((network.mixed(evidence, weights) - crop.wanted[0]) ** 2))
    assert np.mean(10 * np.log10(np.divide(before, after))) > gain
