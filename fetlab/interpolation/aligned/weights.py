"""Each pixel's weights, from a small network that the clip itself trains.

STAR fits one set of weights to each window. Here a pixel's weights follow from the evidence around
it, so what was learned on known frames carries over to new ones however the picture has moved.
"""

from dataclasses import dataclass

import numpy as np

from fetlab.interpolation.aligned.samples import Samples

HIDDEN = 32
# Before any training, a guess's weight falls with this power of its mismatch.
PRIOR = 2.0
TAP_SCALE = 0.3
# The lessons span twice the motion of the real task, so what they teach is applied in part.
CAUTION = 0.7

BATCH, MAX_STEPS, MAX_EPOCHS = 1024, 300, 6
LEARNING_RATE, WEIGHT_DECAY = 0.01, 0.2
MOMENTUM, VARIANCE_MOMENTUM = 0.9, 0.99
# Errors beyond this, on the 8-bit scale, count by their size and not its square.
ROBUST_ERROR = 4.0


@dataclass(frozen=True)
class Network:
    """One hidden layer from the evidence, less `centre`, to the weights of guesses and taps."""

    centre: np.ndarray
    parameters: tuple[np.ndarray, ...]

    @classmethod
    def untrained(cls, samples: Samples) -> "Network":
        """A network for such samples whose outputs are all zero."""
        inputs, outputs = len(samples.evidence), len(samples.guesses) + len(samples.taps)
        first = np.random.default_rng(0).standard_normal((HIDDEN, inputs), np.float32) / inputs**0.5
        rest = [(HIDDEN, 1), (outputs, HIDDEN), (outputs, 1)]
        centre = samples.evidence.mean(axis=1, keepdims=True)
        return cls(centre, (first, *(np.zeros(shape, np.float32) for shape in rest)))

    def outputs(self, samples: Samples) -> tuple[np.ndarray, np.ndarray]:
        """The hidden layer and the output layer."""
        first, first_bias, second, second_bias = self.parameters
        hidden = first @ samples.evidence
        hidden += first_bias - first @ self.centre
        np.maximum(hidden, 0, out=hidden)
        return hidden, second @ hidden + second_bias

    def gradients(self, samples: Samples, wanted: np.ndarray) -> list[np.ndarray]:
        """Of the mean pseudo-Huber error in predicting `wanted`, for each parameter."""
        hidden, outputs = self.outputs(samples)
        shares, gains = _weights(samples, outputs)
        mixed = weighted_sum(shares, samples.guesses)
        error = mixed + weighted_sum(gains, samples.taps) - wanted
        slope = error / np.sqrt(1 + np.square(error / ROBUST_ERROR)) / len(error)
        at_outputs = slope * np.vstack(
            [shares * (samples.guesses - mixed), TAP_SCALE * samples.taps]
        )
        at_hidden = (self.parameters[2].T @ at_outputs) * (hidden > 0)
        return [
            at_hidden @ (samples.evidence - self.centre).T,
            at_hidden.sum(axis=1, keepdims=True),
            at_outputs @ hidden.T,
            at_outputs.sum(axis=1, keepdims=True),
        ]

    def trained(self, samples: Samples, wanted: np.ndarray) -> "Network":
        """A copy after some steps of AdamW on examples that are in random order."""
        network = Network(self.centre, tuple(values.copy() for values in self.parameters))
        moments = [(np.zeros_like(values), np.zeros_like(values)) for values in self.parameters]
        batches = len(wanted) // BATCH
        steps = min(MAX_STEPS, MAX_EPOCHS * batches)
        for step in range(steps):
            batch = slice(step % batches * BATCH, (step % batches + 1) * BATCH)
            rate = LEARNING_RATE * (1 - step / steps)
            unbias = (1 - VARIANCE_MOMENTUM ** (step + 1)) ** 0.5 / (1 - MOMENTUM ** (step + 1))
            gradients = network.gradients(samples.pick(batch), wanted[batch])
            for values, gradient, (mean, variance) in zip(
                network.parameters, gradients, moments, strict=True
            ):
                mean += (1 - MOMENTUM) * (gradient - mean)
                variance += (1 - VARIANCE_MOMENTUM) * (np.square(gradient) - variance)
                values -= rate * (
                    unbias * mean / (np.sqrt(variance) + 1e-8) + WEIGHT_DECAY * values
                )
        return network


def weigh(samples: Samples, network: Network | None) -> tuple[np.ndarray, np.ndarray]:
    """Each guess's share, which sum to one, and each tap's gain. No network gives the prior."""
    if network is None:
        return _softmax(-PRIOR * samples.mismatch), np.zeros_like(samples.taps)
    return _weights(samples, CAUTION * network.outputs(samples)[1])


def weighted_sum(weights: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """The sum over the first axis of their product."""
    return np.einsum("i...,i...->...", weights, terms)


def _weights(samples: Samples, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = len(samples.guesses)
    return _softmax(outputs[:count] - PRIOR * samples.mismatch), TAP_SCALE * outputs[count:]


def _softmax(scores: np.ndarray) -> np.ndarray:
    # The floor keeps denormal numbers, which are slow, out of the arithmetic.
    odds = np.exp(np.maximum(scores - scores.max(axis=0), -30))
    return odds / odds.sum(axis=0)
