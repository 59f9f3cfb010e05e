"""Two small networks that ship with the package, trained on rendered scenes by `make weights`."""

from functools import cache
from pathlib import Path

import numpy as np

WEIGHTS = Path(__file__).with_name("weights.npz")
# Columns at a time, so that the hidden layers stay in cache.
BATCH = 4096

# Each layer's matrix, with its bias as the last column.
Network = tuple[np.ndarray, ...]


@cache
def shipped(name: str) -> Network:
    """The network "trust" or "polish"."""
    with np.load(WEIGHTS) as stored:
        return tuple(stored[key] for key in sorted(stored) if key.startswith(name))


def evaluate(network: Network, evidence: np.ndarray) -> np.ndarray:
    """A column of outputs for each column of evidence. Hidden layers are rectified."""
    outputs = np.empty((len(network[-1]), evidence.shape[1]), np.float32)
    for start in range(0, evidence.shape[1], BATCH):
        values = evidence[:, start : start + BATCH]
        for layer in network:
            values = layer[:, :-1] @ values
            values += layer[:, -1:]
            if layer is not network[-1]:
                np.maximum(values, 0, out=values)
        outputs[:, start : start + BATCH] = values
    return outputs
