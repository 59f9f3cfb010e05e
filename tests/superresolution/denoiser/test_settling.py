import numpy as np

from fetlab.superresolution.denoiser.settling import BAND, settled


def test_what_stands_still_is_averaged_and_what_changes_is_not():
    truth = np.full((20, BAND + 20, 64), 100, np.float32)
    truth[10, :, 32:] = 120
    planes = np.random.default_rng(0).normal(truth, 1).astype(np.float32)
    flash = planes[10, :, 40:].copy()
    planes = np.array(settled(list(planes), noise=3))
    assert (planes - truth)[:, :, :24].std() < 0.4
    np.testing.assert_allclose(planes[10, :, 40:], flash, atol=0.01)
    assert abs(planes[[9, 11], :, 40:].mean() - 100) < 0.1
