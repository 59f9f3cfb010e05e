"""The recipe up to the point where it needs torch."""

import numpy as np
import pytest

from fetlab.denoising import network
from fetlab.lab.data.scenes.cameras import film
from tools.training import examples


def test_a_seed_gives_one_shot_and_cameras_vary():
    shots = [film(seed, 2) for seed in range(30)]
    np.testing.assert_equal(film(3, 2), shots[3])
    errors = [np.std(shot.captured[1][0] - sum(h[0] for h in shot.truth[1]) / 2) for shot in shots]
    assert min(errors) < 0.5
    # The strongest noise is 24 grey levels, which is 28 in the full range.
    assert 8 < max(errors) < 30
    assert max(np.std(shot.truth[1][0][0] - shot.truth[1][1][0]) for shot in shots) > 5


def test_harsh_scenes_have_true_blacks():
    def black_share(harsh):
        return np.mean([film(seed, 1, harsh).truth[0][0][0] < 22 for seed in range(12)])

    assert black_share(True) > 0.08 > black_share(False)


def test_examples_are_kept_and_not_made_twice(tmp_path, monkeypatch):
    first = examples.stored(tmp_path, range(1))
    monkeypatch.delattr(examples, "film")
    np.testing.assert_equal(examples.stored(tmp_path, range(1)), first)
    assert len(first) == examples.PER_SHOT


@pytest.fixture(scope="module")
def unseen():
    return [examples.examples_of(seed)[0] for seed in range(100_000, 100_064, 4)]


def test_the_shipped_weights_gain_decibels_on_scenes_they_never_saw(unseen):
    def whole(squares):
        planes = squares.reshape(-1, 2, 2, *squares.shape[1:]).transpose(0, 3, 1, 4, 2)
        return planes.reshape(len(planes), 2 * squares.shape[1], -1)

    gains = []
    for example in unseen:
        parts = np.split(example.astype("f"), np.cumsum(list(examples.PARTS.values())))
        evidence, wanted = network.Evidence(whole(parts[0]), parts[1][0], parts[2]), whole(parts[3])
        made = network.mixed(evidence, network.outputs(network.CLEANING, evidence))
        gains.append(10 * np.log10(np.mean(wanted**2) / np.mean((made - wanted) ** 2)))
    assert np.mean(gains) > 2
