"""The matching kernels against the same sums in plain NumPy."""

import numpy as np
import pytest
from scipy import ndimage

from fetlab.motion.midway import matching
from fetlab.motion.midway.pyramid import MARGIN, Pyramid
from fetlab.motion.midway.symmetric import Search

WINDOW = np.outer(matching.WINDOW, matching.WINDOW)


@pytest.fixture
def search(make_clip):
    return Search(*(Pyramid(frame, 255) for frame in make_clip(2, 96, 80)), 1, 4, 0.25)


def ends(search, vector, cell, nearest_offset=None):
    """A patch in both frames; or the whole pixels nearest to it, some way off."""
    patches = []
    for stack, share in zip(search.pair()[:2], (-search.phase, 1 - search.phase), strict=True):
        corner = 4 * np.array(cell) - 2 + MARGIN + share * vector[::-1]
        if nearest_offset is not None:
            corner = np.rint(corner) + nearest_offset
        where = np.indices((8, 8)) + corner[:, None, None]
        patches.append(np.stack([ndimage.map_coordinates(p, where, order=1) for p in stack]))
    return patches


def test_mismatch_and_normal_equations(search):
    vectors = np.random.default_rng(0).uniform(-3, 3, (2, 10, 12)).astype(np.float32)
    costs, system = search.costs(2 * vectors), np.zeros((matching.PLANES, 12, 16), np.float32)
    matching.linearise(search.pair(), vectors, system)
    for i, j in ((2, 2), (4, 9), (7, 5)):
        vector = vectors[:, i, j]
        early, late = ends(search, vector, (i, j))
        assert costs[i, j] == pytest.approx((WINDOW * np.abs(late - early)).sum(), rel=1e-3)

        beside = [
            sum(ends(search, vector, (i, j), o))[0] for o in ((0, 1), (1, 0), (0, -1), (-1, 0))
        ]
        slopes, change = np.subtract(beside[:2], beside[2:]) / 4, (late - early)[0]
        weighted = slopes * WINDOW / (np.abs(change) + matching.OUTLIER)
        normal = np.einsum("ayx,byx->ab", weighted, slopes) + matching.DAMPING * np.eye(2)
        wanted = [*normal.flat[[0, 1, 3]], *normal @ vector - (weighted * change).sum((1, 2))]
        np.testing.assert_allclose(system[matching.XX : matching.RIGHT, i + 1, j], wanted, 1e-3)


def test_what_leaves_the_picture_costs_a_fixed_amount(search):
    np.testing.assert_allclose(
        search.costs(np.full((2, 10, 12), 500, np.float32)), matching.UNSEEN, 1e-5
    )


def test_relaxing_fills_a_blank_patch_from_its_neighbours():
    system = np.zeros((matching.PLANES, 5, 8), np.float32)
    system[[matching.XX, matching.YY], 1:-1] = system[matching.RIGHT, 1:-1, :-1] = 1
    system[matching.P, 1:-1], system[matching.Q, 1:-1] = 2, -1
    system[matching.XX : matching.RIGHT, 2, 4] = 0
    matching.relax(system, 100)
    np.testing.assert_allclose(system[:2, 2, 4], (2, -1), atol=0.01)
