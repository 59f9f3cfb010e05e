"""`python -m tools.training FOLDER`: train the denoiser from nothing, working in FOLDER."""

import hashlib
import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from tqdm import tqdm

from fetlab.denoising.network import CHECKSUMS, CLEANING, SPLITTING, WEIGHTS
from fetlab.lab.data.scenes.cameras import Shot, in_full_range, in_the_dark
from fetlab.runtime.parallel import ordered_map
from fetlab.video.writing.atomic import atomic
from tools.training import examples, fitting, store
from tools.training.examples import Example
from tools.training.store import SHOTS

FULL_RANGE_EVERY = 8


class Stage(NamedTuple):
    """One network's training.

    Attributes
    ----------
    seeds, dark_seeds
        The shots that it learns from, and those of them that are filmed again in the dark.
    widths
        Its channels at each size.
    """

    examples: Callable[[Shot, Generator], list[Example]]
    seeds: range
    dark_seeds: range
    widths: tuple[int, int, int]
    steps: int


# In order: the second learns from what the first makes.
STAGES = {
    CLEANING: Stage(examples.for_cleaning, range(SHOTS), range(0), (16, 40, 48), 7000),
    SPLITTING: Stage(
        examples.for_splitting, range(SHOTS // 3, SHOTS), range(1, SHOTS, 4), (32, 48, 56), 9000
    ),
}


def train(name: str, folder: Path) -> bytes:
    """One stage's network as ONNX."""
    stage = STAGES[name]

    def examples_of(seed: int) -> list[Example]:
        shot, random = store.shot(folder, seed), np.random.default_rng([seed, len(name)])
        if seed in stage.dark_seeds:
            shot = in_the_dark(shot, random)
        return stage.examples(in_full_range(shot) if seed % FULL_RANGE_EVERY == 0 else shot, random)

    shots = tqdm(ordered_map(examples_of, stage.seeds), "scenes", len(stage.seeds), mininterval=30)
    found = [example for shot in shots for example in shot]
    return fitting.trained(found, stage.widths, stage.steps, folder / f"{name}.checkpoint")


def install(name: str, model: bytes) -> None:
    """Put a network in the package, and list the checksums of all that are there."""
    with atomic(WEIGHTS / f"{name}.onnx", overwrite=True) as draft:
        draft.write_bytes(model)
    paths = sorted(WEIGHTS.glob("*.onnx"))
    checksums = {path.stem: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}
    (WEIGHTS / CHECKSUMS).write_text(json.dumps(checksums, indent=1) + "\n")


def main(folder: Path) -> None:
    """Train and install each network that `folder` does not hold yet."""
    WEIGHTS.mkdir(exist_ok=True)
    for name in STAGES:
        install(name, store.kept(folder / f"{name}.pickle", partial(train, name, folder)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
