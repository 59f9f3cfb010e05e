"""The one training loop."""

import json
from collections.abc import Callable
from copy import deepcopy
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
STEPS_PER_CHECKPOINT, VALIDATION_BATCHES = 2000, 40
# bfloat16 is several times as fast on a processor that has instructions for it, and slow on others.
QUICK_TYPE = torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32


def fit(
    build: Callable[[], nn.Module],
    loss: Callable[[nn.Module, Generator], Tensor],
    steps: int,
    checkpoint: Path,
    validation: Callable[[nn.Module, Generator], Tensor] | None = None,
) -> nn.Module:
    """A new model after so many steps, each on the batch that `loss` draws. It can be resumed.

    Matrices take Muon's steps (Jordan et al., 2024). Biases, and a layer named `last`, take Adam's.
    With a `validation` loss, the checkpoint where that is lowest is returned.
    """
    # Networks this small gain little from threads, and one thread is repeatable.
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    model = build()
    hidden = {n: p for n, p in model.named_parameters() if p.ndim > 1 and "last" not in n}
    moments = {name: torch.zeros_like(weight) for name, weight in hidden.items()}
    others = [p for name, p in model.named_parameters() if name not in hidden]
    adam, done = torch.optim.Adam(others, betas=(0.9, 0.99), fused=True), 0
    curve: dict[int, float] = {}
    best = None
    if checkpoint.exists():
        done, weights, moments, state, curve, best = torch.load(checkpoint)
        model.load_state_dict(weights)
        adam.load_state_dict(state)

    bar = tqdm(range(done, steps), checkpoint.stem, steps, initial=done, mininterval=60)
    for step in bar:
        share = min((step + 1) / WARM_UP, 1, (1 - step / steps) / COOLING)
        model.zero_grad()
        loss(model, np.random.default_rng(step)).backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1, foreach=True)
        adam.param_groups[0]["lr"] = ADAM_RATE * share
        adam.step()
        for name, weight in hidden.items():
            _muon_step(weight, moments[name], MUON_RATE * share)
        if (step + 1) % STEPS_PER_CHECKPOINT == 0 or step + 1 == steps:
            with torch.no_grad():
                batches = map(np.random.default_rng, range(VALIDATION_BATCHES))
                curve[step + 1] = fmean((validation or loss)(model, each) for each in batches)
            if not validation or curve[step + 1] == min(curve.values()):
                best = deepcopy(model.state_dict())
            partial = checkpoint.with_suffix(".partial")
            torch.save(
                (step + 1, model.state_dict(), moments, adam.state_dict(), curve, best), partial
            )
            partial.replace(checkpoint)
            checkpoint.with_suffix(".json").write_text(json.dumps(curve, indent=1))
            bar.set_postfix(loss=curve[step + 1], refresh=False)
    assert best is not None
    model.load_state_dict(best)
    return model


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
