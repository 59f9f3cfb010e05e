import numpy as np
import pytest

from fetlab.papers.star import plain, tuned


@pytest.mark.parametrize("order", [1, 2, 6])
@pytest.mark.parametrize("window", [(1, 1), (3, 17), (16, 9)])
def test_both_functions_match_the_plain_ones(order, window):
    random = np.random.default_rng(order)
    spaces = random.uniform(0, 255, (3, 3, window[0] + 2 * order, window[1] + 2 * order))
    slow, fast = plain.normal_equations(order), tuned.normal_equations(order)
    for _ in range(2):
        (matrix, vector), (lower, tuned_vector) = slow(spaces), fast(spaces)
        np.testing.assert_allclose(np.tril(lower), np.tril(matrix), atol=1e-5)
        np.testing.assert_allclose(tuned_vector, vector, atol=1e-5)
        # Between iterations the estimates change, and the originals do not.
        spaces[::2, 2] += random.normal(0, 5, spaces[::2, 2].shape)
        spaces[1, :2] += random.normal(0, 5, spaces[1, :2].shape)
    weights = random.normal(0, 0.03, len(vector))
    expected = plain.predict(spaces[0], weights, order)
    np.testing.assert_allclose(tuned.predict(spaces[0], weights, order), expected, atol=1e-8)
