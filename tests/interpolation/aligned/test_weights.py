import numpy as np
import pytest

from fetlab.interpolation.aligned import weights
from fetlab.interpolation.aligned.samples import Samples
from fetlab.interpolation.aligned.weights import Network, weigh, weighted_sum


def random_samples(pixels):
    random = np.random.default_rng(0)
    return Samples(*(random.normal(0, 2, (rows, pixels)) for rows in (3, 3, 2, 4)))


def test_gradients_match_finite_differences(monkeypatch):
    monkeypatch.setattr(weights, "CAUTION", 1)
    random, samples = np.random.default_rng(1), random_samples(50)
    start, wanted = Network.untrained(samples), random.normal(0, 5, 50)
    parameters = [random.normal(0, 0.2, values.shape) for values in start.parameters]

    def loss(parameters):
        shares, gains = weigh(samples, Network(start.centre, parameters))
        error = weighted_sum(shares, samples.guesses) + weighted_sum(gains, samples.taps) - wanted
        return np.mean(weights.ROBUST_ERROR * np.hypot(weights.ROBUST_ERROR, error))

    for index, gradient in enumerate(Network(start.centre, parameters).gradients(samples, wanted)):
        step, nudged = random.normal(0, 1e-7, gradient.shape), parameters.copy()
        nudged[index] = parameters[index] + step
        assert loss(nudged) - loss(parameters) == pytest.approx(np.sum(gradient * step), rel=1e-3)


def test_training_finds_the_evidence_that_names_the_right_guess():
    samples = random_samples(60_000)
    right = (samples.evidence[2] > 0).astype(int)
    network = Network.untrained(samples).trained(samples, np.choose(right, samples.guesses))
    assert np.mean(weigh(samples, None)[0].argmax(axis=0) == right) < 0.4
    assert np.mean(weigh(samples, network)[0].argmax(axis=0) == right) > 0.85
