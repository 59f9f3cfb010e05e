"""Fitting the two networks to their lessons, with torch."""

from collections.abc import Callable, Sequence

import numpy as np
import torch

from fetlab.interpolation.aligned.guesses import LIMITS
from fetlab.interpolation.aligned.networks import Network
from fetlab.interpolation.aligned.paths import PLAIN_TRUST
from fetlab.interpolation.aligned.splat import WINDOW
from tools.training.aligned.lessons import THINNED, PolishLesson, TrustLesson

Model = Callable[[torch.Tensor], torch.Tensor]

LEARNING_RATE, WEIGHT_DECAY = 0.006, 0.03
SCENES_A_STEP, TILES_A_STEP = 3, 1024
# Keeps the trust near the plain one where the lessons do not care.
RESTRAINT = 2e-4


def fit_trust(lessons: Sequence[TrustLesson], steps: int) -> Network:
    """Make the weighted mean of each scene's patches resemble its withheld frame."""
    window, plain, limits = map(torch.tensor, (WINDOW[THINNED], PLAIN_TRUST.T, LIMITS.T))

    def scene_loss(model: Model, lesson: TrustLesson) -> torch.Tensor:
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

    def loss(model: Model, random: np.random.Generator) -> torch.Tensor:
        chosen = random.integers(len(lessons), size=SCENES_A_STEP)
        return torch.stack([scene_loss(model, lessons[k]) for k in chosen]).mean()

    evidence = np.concatenate([lesson.evidence[::16] for lesson in lessons])
    return _fit(evidence, (32, 32, len(PLAIN_TRUST)), loss, steps)


def fit_polish(lessons: Sequence[PolishLesson], steps: int) -> Network:
    """Make each tile's filter remove as much of its error as can be."""
    evidence, products, wanted = (np.concatenate(part) for part in zip(*lessons, strict=True))

    def loss(model: Model, random: np.random.Generator) -> torch.Tensor:
        chosen = random.integers(len(wanted), size=TILES_A_STEP)
        gains = model(torch.from_numpy(evidence[chosen]))
        mixed = (torch.from_numpy(products[chosen]) * gains[:, None]).sum(dim=2)
        growth = (gains * (mixed - 2 * torch.from_numpy(wanted[chosen]))).sum(dim=1)
        return growth.mean() + RESTRAINT * gains.square().sum(dim=1).mean()

    return _fit(evidence, (48, 48, wanted.shape[1]), loss, steps)


def _fit(
    evidence: np.ndarray,
    widths: Sequence[int],
    loss: Callable[[Model, np.random.Generator], torch.Tensor],
    steps: int,
) -> Network:
    """AdamW from a network that answers zero, on inputs scaled by a sample of the evidence."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    centre, scale = torch.tensor(evidence.mean(axis=0)), torch.tensor(evidence.std(axis=0) + 0.1)
    layers = torch.nn.ModuleList(map(torch.nn.Linear, (len(centre), *widths), widths))
    for values in layers[-1].parameters():
        torch.nn.init.zeros_(values)

    def model(values: torch.Tensor) -> torch.Tensor:
        values = layers[0]((values - centre) / scale)
        for layer in layers[1:]:
            values = layer(values.relu())
        return values

    optimiser = torch.optim.AdamW(layers.parameters(), weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, steps, pct_start=0.1)
    random = np.random.default_rng(0)
    for _ in range(steps):
        optimiser.zero_grad()
        loss(model, random).backward()
        torch.nn.utils.clip_grad_norm_(layers.parameters(), 0.5)
        optimiser.step()
        schedule.step()
    with torch.no_grad():
        layers[0].weight /= scale
        layers[0].bias -= layers[0].weight @ centre
        return tuple(torch.column_stack([each.weight, each.bias]).numpy() for each in layers)
