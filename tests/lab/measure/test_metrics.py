import numpy as np
import pytest

from fetlab.lab.measure import metrics

RATES = np.array([100, 200, 400, 800])
QUALITIES = np.array([30.0, 33.0, 36.0, 39.0])


def test_psnr_of_a_known_error():
    black = np.zeros((2, 4, 4), np.uint8)
    assert metrics.psnr(black, black + 5) == pytest.approx(34.151, abs=1e-3)
    assert metrics.psnr(black, black) == 100


def test_bjontegaard_differences_of_shifted_curves():
    assert metrics.bd_rate((RATES, QUALITIES), (RATES * 0.8, QUALITIES)) == pytest.approx(-20)
    assert metrics.gains([(RATES, QUALITIES)], (RATES, QUALITIES + 0.5)) == pytest.approx(0.5)


def test_gains_are_over_the_best_anchor_at_each_rate():
    flat = (RATES, np.array([33.0, 34.0, 35.0, 36.0]))
    gains = metrics.gains([(RATES, QUALITIES), flat], (RATES, QUALITIES + 1))
    assert (gains[0], gains[-1]) == pytest.approx((-2, 1))


def test_the_convex_hull_drops_points_below_a_chord():
    rates, _ = metrics.convex_hull(([1, 2, 3, 4], [30, 30.1, 36, 35]))
    assert list(rates) == [1, 3]
