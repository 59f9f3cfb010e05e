import numpy as np

from fetlab.papers.star.plain import normal_equations, predict


def test_temporal_weights_are_in_raster_order():
    space = np.random.default_rng(0).random((3, 6, 7))
    weights = np.zeros(22)
    weights[[1, 9 + 5]] = 0.25, 0.75  # above in the previous frame, right in the following one
    expected = 0.25 * space[0, :-2, 1:-1] + 0.75 * space[1, 1:-1, 2:]
    np.testing.assert_allclose(predict(space, weights, 1), expected)


def test_the_spatial_term_feeds_on_its_own_output():
    weights = np.zeros(22)
    weights[-1] = 0.5  # the pixel to the left
    assert predict(np.full((3, 3, 6), 16.0), weights, 1).tolist() == [[8, 4, 2, 1]]


def test_the_normal_equations_recover_the_weights_that_made_the_window():
    random = np.random.default_rng(0)
    spaces, weights = random.random((3, 3, 12, 12)), random.normal(0, 0.1, 22)
    for space in spaces:
        space[2, 1:-1, 1:-1] = predict(space, weights, 1)
    np.testing.assert_allclose(np.linalg.solve(*normal_equations(1)(spaces)), weights, atol=1e-9)
