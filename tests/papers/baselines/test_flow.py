import numpy as np

from fetlab.lab.data.datasets import expose
from fetlab.papers.baselines import flow


def test_the_method_is_the_printed_baseline_plus_the_exposure_constraint(make_clip):
    captured = expose(make_clip(8, 64, 48, velocity=(1.5, 0), chroma="grey"))
    frames = list(captured)
    pictures = np.concatenate(list(flow.interpolated(frames, 255))).astype(float)
    details = np.concatenate(list(flow.learn(frames, 255)(frames, range(4))))
    assert np.abs(details).max() > 5
    np.testing.assert_allclose((pictures[::2] - pictures[1::2]) / 2, details, atol=0.5)
    assert np.abs((pictures[::2] + pictures[1::2]) / 2 - captured.luma).max() > 1
