import numpy as np
import pytest

from fetlab.papers.baselines.compensation import (
    BlockMotion,
    adaptive,
    overlapped,
    plain,
    projected,
    reliable,
)


@pytest.fixture
def one_block_moves():
    """Two random planes, a field with one wrong block, and each vector's prediction."""
    previous, following = np.random.default_rng(0).uniform(0, 255, (2, 24, 24)).astype(np.float32)
    vectors = np.zeros((3, 3, 2), np.float32)
    vectors[1, 1] = (1, 0)
    moved = (np.roll(previous, -1, axis=1) + np.roll(following, 1, axis=1)) / 2
    return previous, following, BlockMotion(vectors, (8, 8)), (previous + following) / 2, moved


def test_mci_follows_each_blocks_own_vector(one_block_moves):
    *inputs, expected, moved = one_block_moves
    expected[8:16, 8:16] = moved[8:16, 8:16]
    np.testing.assert_allclose(plain(*inputs), expected, atol=1e-3)


@pytest.mark.parametrize(("pixel", "share"), [((8, 8), 1 / 4), ((12, 6), 1 / 2), ((12, 12), 1)])
def test_obmc_regions_average_four_two_and_one_block(one_block_moves, pixel, share):
    *inputs, resting, moved = one_block_moves
    expected = share * moved[pixel] + (1 - share) * resting[pixel]
    assert overlapped(*inputs)[pixel] == pytest.approx(expected, abs=1e-3)


def test_aobmc_ignores_an_unreliable_neighbour(one_block_moves):
    still, _, motion, *_ = one_block_moves
    beside = np.s_[8:16, :8]
    assert np.abs(overlapped(still, still, motion) - still)[beside].max() > 30
    assert np.abs(adaptive(still, still, motion) - still)[beside].max() < 0.1


def test_vectors_scale_to_subsampled_chroma():
    vectors = np.full((1, 2, 2), 3, np.float32)
    motion = BlockMotion.of_plane(vectors, 8, np.empty((7, 15)), np.empty((7, 8)))
    assert motion.block == (8, 4)
    assert motion.within(slice(0, 7), slice(4, 5)).tolist() == [[1.5, 3]]


def test_printed_aobmc_weighs_a_neighbour_by_equation_5(one_block_moves):
    previous, following, motion, resting, moved = one_block_moves
    shifted = np.roll(previous, -1, axis=1) - np.roll(following, 1, axis=1)
    own, other = (np.abs(one)[8:16, 8:16].sum() + 1 for one in (shifted, previous - following))
    pixel, trust = (12, 8), own / other
    expected = (moved[pixel] + trust * resting[pixel]) / (1 + trust)
    assert reliable(previous, following, motion)[pixel] == pytest.approx(expected, abs=1e-3)


def test_a_projected_block_leaves_a_hole_and_wins_an_overlap_by_its_match():
    previous, following = np.random.default_rng(0).uniform(0, 255, (2, 8, 32)).astype(np.float32)
    following[:, 8:16] = previous[:, 12:20]
    vectors = np.zeros((1, 4, 2), np.float32)
    vectors[0, 1] = (2, 0)
    expected = (previous + following) / 2
    expected[:, 10:18] = following[:, 8:16]
    made = projected(previous, following, BlockMotion(vectors, (8, 8)))
    np.testing.assert_allclose(made, expected, atol=1e-3)
