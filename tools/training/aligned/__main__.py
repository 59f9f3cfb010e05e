"""`python -m tools.training.aligned FOLDER`: train `aligned`'s two networks, working in FOLDER."""

import sys
from collections import OrderedDict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from fetlab.interpolation.aligned.guesses import LIMITS
from fetlab.interpolation.aligned.networks import WEIGHTS, Network
from fetlab.interpolation.aligned.paths import PLAIN_TRUST
from fetlab.interpolation.aligned.polish import TERMS
from fetlab.interpolation.aligned.splat import WINDOW
from fetlab.runtime.parallel import serial_libraries
from fetlab.video.writing.atomic import atomic
from tools.training.aligned import lessons
from tools.training.aligned.lessons import THINNED, PolishLesson, TrustLesson
from tools.training.fitting import cooling, fit

Model = Callable[[Tensor], Tensor]

SCENES, SCENES_A_STEP, TILES_A_STEP = 700, 3, 1024
# Each network's hidden width, its outputs and its steps.
NETWORKS = {"trust": (32, len(PLAIN_TRUST), 1500), "polish": (48, len(TERMS), 3000)}
# Keeps the outputs near zero where the lessons do not care.
RESTRAINT = 2e-4


def trust_loss(scenes: Sequence[TrustLesson], model: Model, random: Generator) -> Tensor:
    """How far the weighted mean of some scenes' patches is from their withheld frames."""
    window, plain, limits = map(torch.tensor, (WINDOW[THINNED], PLAIN_TRUST.T, LIMITS.T))

    def scene_loss(lesson: TrustLesson) -> Tensor:
        evidence, overall, early, change, doubt, odds, places, truth = map(torch.from_numpy, lesson)
        outputs = model(evidence)
        trust = plain * torch.exp(limits * torch.tanh(outputs / limits))
        prior, floor, wide, lean = trust.T[..., None, None]
        weight = window * prior * (floor + wide * overall + doubt.float()).reciprocal() ** 3
        value = early.float() + change.float() * torch.sigmoid(odds.float() + lean.log())
        places, empty = places.ravel().long(), torch.zeros(len(truth) + 1)
        sums, weights = (empty.scatter_add(0, places, v.ravel()) for v in (weight * value, weight))
        error = sums[:-1] / weights[:-1] - truth
        sizes = (error.square().mean() + 1).log() / 2 + (error.abs().mean() + 0.5).log()
        return sizes + RESTRAINT * outputs.square().mean()

    chosen = random.integers(len(scenes), size=SCENES_A_STEP)
    return torch.stack([scene_loss(scenes[k]) for k in chosen]).mean()


def polish_loss(tiles: PolishLesson, model: Model, random: Generator) -> Tensor:
    """How much the filters add to the errors of some tiles."""
    chosen = random.integers(len(tiles.wanted), size=TILES_A_STEP)
    evidence, products, wanted = (torch.from_numpy(part[chosen]) for part in tiles)
    gains = model(evidence)
    mixed = (products * gains[:, None]).sum(dim=2)
    return (gains * (mixed - 2 * wanted + RESTRAINT * gains)).sum(dim=1).mean()


def trained(
    name: str, evidence: np.ndarray, loss: Callable[[Model, Generator], Tensor], folder: Path
) -> Network:
    """A network that learns on inputs scaled by `evidence`; its first layer then does that."""
    width, outputs, steps = NETWORKS[name]
    centre, scale = torch.tensor(evidence.mean(axis=0)), torch.tensor(evidence.std(axis=0) + 0.1)

    def answering_zero() -> nn.Module:
        hidden = nn.Linear(len(centre), width), nn.ReLU(), nn.Linear(width, width), nn.ReLU()
        last = nn.Linear(width, outputs)
        for values in last.parameters():
            nn.init.zeros_(values)
        return nn.Sequential(OrderedDict(hidden=nn.Sequential(*hidden), last=last))

    def scaled_loss(model: nn.Module, random: Generator) -> Tensor:
        return loss(lambda values: model((values - centre) / scale), random)

    model = fit(
        answering_zero, lambda _: scaled_loss, cooling(steps), folder / f"{name}.checkpoint"
    )
    layers = [each for each in model.modules() if isinstance(each, nn.Linear)]
    with torch.no_grad():
        layers[0].weight /= scale
        layers[0].bias -= layers[0].weight @ centre
        return tuple(torch.column_stack([each.weight, each.bias]).numpy() for each in layers)


def main(folder: Path) -> None:
    """Render scenes, fit the trust in each patch, and then the polish of what that draws."""
    folder.mkdir(parents=True, exist_ok=True)
    with serial_libraries():
        gaps = [lessons.middle_gap(seed) for seed in range(SCENES)]
        scenes = [lessons.trust_lesson(*gap) for gap in gaps]
        evidence = np.concatenate([scene.evidence[::16] for scene in scenes])
        trust = trained("trust", evidence, partial(trust_loss, scenes), folder)
        parts = zip(*(lessons.polish_lesson(*gap, trust) for gap in gaps), strict=True)
        tiles = PolishLesson(*map(np.concatenate, parts))
        polish = trained("polish", tiles.evidence, partial(polish_loss, tiles), folder)
    networks = {"trust": trust, "polish": polish}
    layers = {f"{name}{k}": v for name, each in networks.items() for k, v in enumerate(each)}
    with atomic(WEIGHTS, overwrite=True) as draft, draft.open("wb") as file:
        np.savez(file, allow_pickle=False, **layers)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
