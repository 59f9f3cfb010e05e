"""The steps of the method, each against an answer that is known without it."""

import numpy as np
import pytest

from fetlab.papers.selfsim import estimator, patches
from fetlab.papers.selfsim.examples import Examples, collect


@pytest.mark.parametrize("one_sided", [False, True])
def test_examples_of_a_steady_fade_hold_its_detail_both_ways_in_time(one_sided):
    lumas = [np.full((16, 16), 100 + 8 * time, np.uint8) for time in range(8)]
    examples = collect(lumas, 255, {}, one_sided=one_sided)
    assert set(examples.details) == {-4, 4}
    np.testing.assert_array_equal(
        examples.patches[:, 0], (4 if one_sided else 8) * examples.details
    )


def test_examples_come_from_half_the_size_too():
    stripes = np.tile(np.array([0, 8], np.uint8), (16, 8))
    examples = collect([stripes * time for time in range(6)], 255, {}, one_sided=False)
    assert set(np.abs(examples.details)) == {0, 2, 4}


def test_each_anchor_learns_the_filter_of_its_own_examples():
    random, count = np.random.default_rng(0), 6000
    kind = np.arange(count) // 250 % 12
    seen = random.normal(0, 30, (count, len(patches.TAPS))).astype(np.float32)
    examples = Examples(np.eye(12, dtype=np.float32)[kind], seen, seen[:, 1] * (kind % 2))
    index = estimator.build_index(examples)
    assert np.corrcoef(index.filters[:, 1], index.anchors.argmax(axis=1) % 2)[0, 1] > 0.9


def test_without_evidence_the_prior_gives_the_linear_answer():
    blank = Examples(
        *(np.zeros(shape, np.float32) for shape in ((9, 2), (9, len(patches.TAPS)), 9))
    )
    (weights,) = estimator.build_index(blank).filters
    assert (weights[0], abs(weights[1:]).max()) == (1 / 8, 0)


def test_a_block_takes_the_filter_of_the_nearest_anchor(clip):
    triple = tuple(clip.luma[:3].astype(np.float32))
    own = patches.describe(triple)[2, 3]
    index = estimator.ExampleIndex(np.stack([own + 1, own]), np.eye(2), spacing=1)
    np.testing.assert_allclose(index.filters_for(triple)[2, 3], [0, 1], atol=1e-3)


def test_the_last_frame_is_the_first_with_time_reversed(clip):
    frames = list(clip)
    model = estimator.learn(frames, 255)
    (last,), (first,) = model(frames, [7]), model(frames[::-1], [0])
    assert np.abs(first[0]).max() > 1
    np.testing.assert_array_equal(last[0], -first[0])
