"""The recipe's work in progress, kept on disk so that it can stop and go on."""

import pickle
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from fetlab.lab.data.scenes.cameras import Shot, film

Value = TypeVar("Value")

FRAMES = 12
# Seeds from 0 on give so many gentle scenes, and then harsh ones.
GENTLE_SHOTS, SHOTS = 1000, 1500


def kept(path: Path, make: Callable[[], Value]) -> Value:
    """What is stored at `path`, made first if need be."""
    if not path.exists():
        keep(path, make())
    return pickle.loads(path.read_bytes())


def keep(path: Path, value: object) -> None:
    """Store a value, whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_bytes(pickle.dumps(value))
    partial.replace(path)


def shot(folder: Path, seed: int) -> Shot:
    """One rendered shot, with its truth at half precision."""

    def make() -> Shot:
        captured, truth = film(seed, FRAMES, harsh=seed >= GENTLE_SHOTS)
        small = [[tuple(p.astype(np.float16) for p in half) for half in pair] for pair in truth]
        return Shot(captured, [(first, second) for first, second in small])

    return kept(folder / "shots" / f"{seed}.pickle", make)
