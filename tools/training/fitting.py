"""Training one network on its examples, and writing it as ONNX."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pixel_unshuffle
from tqdm import tqdm

from tools.training.examples import Example
from tools.training.model import Muon, UNet
from tools.training.store import keep, kept

BATCH = 12
MUON_RATE, ADAM_RATE, WARM_UP = 0.012, 0.004, 100
STEPS_PER_CHECKPOINT = 250
# Squared grey levels that count as no error, so that flat, clean crops cannot rule the loss.
FLOOR = 0.5
CHROMA_SHARE = 0.25


def trained(
    examples: Sequence[Example], widths: tuple[int, int, int], steps: int, checkpoint: Path
) -> bytes:
    """The ONNX of a network after so many steps. An earlier run's `checkpoint` is continued."""
    # Convolutions this small gain little from threads, and one thread is repeatable.
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    inputs, first = _batch(examples, 0)
    terms = first.terms.shape[1]
    outputs = first.wanted.shape[1] * (terms + 4) + terms * bool(first.chroma.shape[1])
    model = UNet(inputs.shape[1], outputs, widths).to(memory_format=torch.channels_last)
    hidden = [p for name, p in model.named_parameters() if p.ndim > 1 and "last" not in name]
    others = [p for name, p in model.named_parameters() if p.ndim == 1 or "last" in name]
    fresh = 0, model, Muon(hidden), torch.optim.Adam(others, betas=(0.9, 0.99))
    done, model, muon, adam = kept(checkpoint, lambda: fresh)

    losses = []
    for step in (
        bar := tqdm(range(done, steps), checkpoint.stem, steps, initial=done, mininterval=30)
    ):
        share = min((step + 1) / WARM_UP, 1, (1 - step / steps) / 0.7)
        inputs, batch = _batch(examples, step)
        loss = _loss(model(inputs).contiguous(), batch)
        model.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1)
        adam.param_groups[0]["lr"] = ADAM_RATE * share
        adam.step()
        muon.step(MUON_RATE * share)
        losses.append(loss.item())
        if (step + 1) % STEPS_PER_CHECKPOINT == 0:
            keep(checkpoint, (step + 1, model, muon, adam))
            bar.set_postfix(loss=np.mean(losses[-STEPS_PER_CHECKPOINT:]))
    return exported(model, inputs[:1])


def exported(model: UNet, inputs: Tensor) -> bytes:
    """A model as ONNX, for pictures of any size."""
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            model,
            (inputs,),
            file,
            input_names=["inputs"],
            dynamic_axes={"inputs": {2: "rows", 3: "columns"}},
            opset_version=13,
            dynamo=False,
        )
    return file.getvalue()


def _batch(examples: Sequence[Example], step: int) -> tuple[Tensor, Example]:
    random = np.random.default_rng(step)
    crops = [examples[at].cropped(random) for at in random.integers(len(examples), size=BATCH)]
    inputs = torch.from_numpy(np.stack([crop.inputs() for crop in crops]))
    fields = (torch.from_numpy(np.stack(field)) for field in zip(*crops, strict=True))
    return inputs.contiguous(memory_format=torch.channels_last), Example(*fields)


def _loss(outputs: Tensor, batch: Example) -> Tensor:
    """The logarithm of each crop's squared error, so that every crop's decibels count alike."""
    terms, wanted = (
        pixel_unshuffle(planes, 2).unflatten(1, (-1, 4)) for planes in (batch.terms, batch.wanted)
    )
    count, pictures = terms.shape[1], wanted.shape[1]
    sizes = [count, 4] * pictures
    *parts, chroma_weights = outputs.split([*sizes, outputs.shape[1] - sum(sizes)], dim=1)
    made = [
        (weights[:, :, None] * terms).sum(dim=1) + residual * batch.scale[:, None]
        for weights, residual in zip(parts[::2], parts[1::2], strict=True)
    ]
    loss = _log_error(torch.stack(made, dim=1) - wanted)
    if batch.chroma.shape[1]:
        made_chroma = (chroma_weights[:, None] * batch.chroma[:, :, :-1]).sum(dim=2)
        loss = loss + CHROMA_SHARE * _log_error(made_chroma - batch.chroma[:, :, -1])
    return loss


def _log_error(errors: Tensor) -> Tensor:
    return (errors.square().flatten(1).mean(dim=1) + FLOOR).log().mean()
