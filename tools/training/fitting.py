"""The one training loop."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from tqdm import tqdm

MUON_RATE, ADAM_RATE, WARM_UP = 0.01, 0.004, 100
MOMENTUM, DECAY = 0.95, 0.02
# The share of the steps over which the rates fall to zero.
COOLING = 0.7
STEPS_PER_AVERAGE, STEPS_PER_CHECKPOINT, VALIDATION_BATCHES = 50, 4000, 100
# bfloat16 is several times as fast on a processor that has instructions for it, and slow on others.
QUICK_TYPE = torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32

Loss = Callable[[nn.Module, Generator], Tensor]


class _Replica:
    """One copy of a model, with its optimisers.

    Matrices take Muon's steps (Jordan et al., 2024). Biases, and a layer named `last`, take Adam's.
    """

    def __init__(self, model: nn.Module) -> None:
        self.model, named = model, dict(model.named_parameters())
        self.hidden = {n: p for n, p in named.items() if p.ndim > 1 and "last" not in n}
        self.moments = {name: torch.zeros_like(weight) for name, weight in self.hidden.items()}
        others = [p for name, p in named.items() if name not in self.hidden]
        self.adam = torch.optim.Adam(others, betas=(0.9, 0.99), fused=True)

    def step(self, loss: Tensor, share: float) -> None:
        """Descend, at this share of the full rates."""
        self.model.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(self.model.parameters(), 1, foreach=True)
        self.adam.param_groups[0]["lr"] = ADAM_RATE * share
        self.adam.step()
        for name, weight in self.hidden.items():
            _muon_step(weight, self.moments[name], MUON_RATE * share)


def cooling(steps: int) -> dict[int, float]:
    """The usual `rates` of `fit`."""
    return {round((1 - COOLING) * steps): 1, steps: 0}


def fit(
    build: Callable[[], nn.Module],
    loss_at: Callable[[int], Loss],
    rates: Mapping[int, float],
    checkpoint: Path,
    validation: Loss | None = None,
    threads: int = 1,
) -> nn.Module:
    """A newly trained model. An interrupted run goes on from its checkpoint.

    `loss_at` gives the loss for a step, and that draws the batch. `rates` gives the share of the
    full learning rates at some steps, up to the last; between those it changes linearly.
    Each thread trains its own copy on its own batches, and the copies are averaged regularly
    (local SGD; Stich, 2019). Networks this small gain little from threads within one operation.
    With a `validation` loss, the checkpoint where that is lowest is returned. The loss and the
    processor time at each checkpoint are written beside it, as JSON.
    """
    _use_one_core()
    torch.manual_seed(0)
    steps, shares = max(rates), list(rates.values())
    model = build()
    replicas = [_Replica(deepcopy(model)) for _ in range(threads)]
    curve: list[dict[str, float]] = []
    if checkpoint.exists():
        replicas, model, curve = torch.load(checkpoint, weights_only=False)
    done, spent = (int(curve[-1]["step"]), curve[-1]["seconds"]) if curve else (0, 0)
    started = time.process_time() - spent

    def advance(loss: Loss, first: int, number: int) -> None:
        for step in range(first, min(first + STEPS_PER_AVERAGE, steps)):
            share = min((step + 1) / WARM_UP, float(np.interp(step, list(rates), shares)))
            random = np.random.default_rng(step * threads + number)
            replicas[number].step(loss(replicas[number].model, random), share)

    with ThreadPoolExecutor(threads, initializer=_use_one_core) as pool:
        for first in tqdm(range(done, steps, STEPS_PER_AVERAGE), checkpoint.stem, mininterval=60):
            loss = loss_at(first)
            list(pool.map(partial(advance, loss, first), range(threads)))
            _average([each.model for each in replicas])
            done = min(first + STEPS_PER_AVERAGE, steps)
            if done % STEPS_PER_CHECKPOINT and done < steps:
                continue
            with torch.no_grad():
                batches = map(np.random.default_rng, range(VALIDATION_BATCHES))
                score = fmean((validation or loss)(replicas[0].model, each) for each in batches)
            if not validation or all(score <= each["loss"] for each in curve):
                model.load_state_dict(replicas[0].model.state_dict())
            curve.append({"step": done, "loss": score, "seconds": time.process_time() - started})
            torch.save((replicas, model, curve), checkpoint.with_suffix(".partial"))
            checkpoint.with_suffix(".partial").replace(checkpoint)
            checkpoint.with_suffix(".json").write_text(json.dumps(curve, indent=1) + "\n")
    return model


def _use_one_core() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)


@torch.no_grad()
def _average(models: Sequence[nn.Module]) -> None:
    for copies in zip(*(each.parameters() for each in models), strict=True):
        mean = torch.stack(copies).mean(dim=0)
        for each in copies:
            each.copy_(mean)


def quick_arithmetic() -> torch.autocast:
    """Products of matrices are made in `QUICK_TYPE` within this."""
    return torch.autocast("cpu", enabled=QUICK_TYPE is torch.bfloat16)


@torch.no_grad()
def _muon_step(weight: Tensor, moment: Tensor, rate: float) -> None:
    """Momentum made orthogonal. torch's own takes no convolutions, and always works in bfloat16."""
    assert weight.grad is not None
    moment.lerp_(weight.grad, 1 - MOMENTUM)
    step = weight.grad.lerp(moment, MOMENTUM).flatten(1)
    step /= step.norm() + 1e-12
    with quick_arithmetic():
        for _ in range(5):
            gram = step @ step.T
            step = torch.addmm(
                step, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), step, beta=3.4445
            )
    weight.mul_(1 - rate * DECAY).sub_(step.view(weight.shape), alpha=rate)
