"""The denoiser's network in torch, and what its answers are judged by."""

import io
import warnings
from collections.abc import Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from fetlab.denoising.cleaning import HINTS
from fetlab.denoising.network import CHROMA_TERMS, TERMS, limited
from tools.training.examples import IN_SQUARES, PARTS
from tools.training.fitting import QUICK_TYPE, quick_arithmetic

INPUTS = PARTS["terms"] + PARTS["hints"]
# The shares of luma's terms and of its estimate, four residuals, and the shares of chroma's.
OUTPUTS = TERMS + 1, 4, CHROMA_TERMS + 1
BATCH, CROP = 16, 40
_ON_LUMA = (np.arange(HINTS) < HINTS - 2 * CHROMA_TERMS)[:, None, None]
# Errors below about so many grey levels, or this share of the noise, count as none, so that flat
# and clean crops cannot rule the loss.
ROUNDING, NEGLIGIBLE = 0.35, 0.1
CHROMA_SHARE = 0.2
# Hints are shifted by about this much, or a shot could be known by them and learned by heart.
JITTER = 0.08
# How much more an error counts on a lone detail, such as a star: in each pixel, and in its total
# light. Plain least squares would rather blur a faint one than leave a little noise.
EMPHASIS, LIGHT_EMPHASIS = 15, 100


def _convolution(inputs: int, outputs: int, side: int = 3) -> nn.Sequential:
    layer = nn.Conv2d(inputs, outputs, side, stride=2 if side == 2 else 1, padding=side // 3)
    nn.init.kaiming_normal_(layer.weight, nonlinearity="linear")
    return nn.Sequential(layer, nn.ReLU(inplace=True))


def _rising(inputs: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Conv2d(inputs, outputs, 1), nn.Upsample(scale_factor=2))


class UNet(nn.Module):
    """A U-Net on three sizes, from half the picture's down, with so many channels at each."""

    def __init__(self, widths: tuple[int, int, int]) -> None:
        super().__init__()
        a, b, c = widths
        self.fine = nn.Sequential(_convolution(INPUTS, a, 1), _convolution(a, a))
        self.middle = nn.Sequential(_convolution(a, b, 2), _convolution(b, b))
        self.coarse = nn.Sequential(
            _convolution(b, c, 2), _convolution(c, c), _convolution(c, c), _rising(c, b)
        )
        self.middle_again = nn.Sequential(_convolution(b, b), _rising(b, a))
        self.fine_again = _convolution(a, a)
        # Training begins from the plain mean of the terms.
        self.last = nn.Conv2d(a, sum(OUTPUTS), 1)
        nn.init.zeros_(self.last.weight)
        self.to(memory_format=torch.channels_last)

    def forward(self, planes: Tensor) -> tuple[Tensor, ...]:
        """The `OUTPUTS`."""
        fine = self.fine(planes)
        middle = self.middle(fine)
        fine = fine + self.middle_again(middle + self.coarse(middle))
        outputs = self.last(fine + self.fine_again(fine)).contiguous().float()
        luma, residual, chroma = outputs.split(OUTPUTS, dim=1)
        return luma.softmax(1), residual * 0.3, chroma.softmax(1)


def loss(examples: Sequence[np.ndarray], model: nn.Module, random: Generator) -> Tensor:
    """The logarithm of each crop's squared error, so that every crop's decibels count alike."""
    corners = random.integers(0, examples[0].shape[-1] - CROP + 1, (BATCH, 2))
    chosen = zip(random.integers(len(examples), size=BATCH), corners, strict=True)
    crops = np.stack([examples[at][:, y : y + CROP, x : x + CROP] for at, (y, x) in chosen])
    batch = _mirrored(torch.from_numpy(crops), random)
    terms, scale, hints, *goals = batch.split(list(PARTS.values()), dim=1)
    terms, scale, wanted, lone, chroma = (part.float() for part in (terms, scale, *goals))
    hints = (
        hints + torch.from_numpy(random.normal(0, JITTER, (BATCH, HINTS, 1, 1)) * _ON_LUMA).half()
    )
    inputs = torch.cat([limited(terms, scale).to(QUICK_TYPE), hints.to(QUICK_TYPE)], dim=1)
    with quick_arithmetic():
        shares, residual, chroma_shares = model(inputs.to(memory_format=torch.channels_last))

    made = (shares[:, :-1, None] * terms.unflatten(1, (-1, 4))).sum(dim=1) + residual * scale
    chroma = chroma.unflatten(1, (2, -1))
    made_chroma = (chroma_shares[:, None, :-1] * chroma[:, :, :-1]).sum(dim=2)
    error = made - wanted
    lost, extent = (_nearby_mean(each) for each in (lone * error, lone))
    luma_squares = (1 + EMPHASIS * lone) * error**2 + LIGHT_EMPHASIS * lost**2 / (extent + 0.01)
    floor = ROUNDING**2 + (NEGLIGIBLE * scale.mean(dim=(1, 2, 3))) ** 2
    luma_error, chroma_error = (
        (squares.mean(dim=(1, 2, 3)) + floor).log().mean()
        for squares in (luma_squares, (made_chroma - chroma[:, :, -1]) ** 2)
    )
    return luma_error + CHROMA_SHARE * chroma_error


def _nearby_mean(squares: Tensor) -> Tensor:
    """The mean of the 6x6 pixels around each square."""
    return nn.functional.avg_pool2d(squares.mean(dim=1, keepdim=True), 3, 1, 1)


def _mirrored(crops: Tensor, random: Generator) -> Tensor:
    """A batch that is mirrored at random along each axis, with the pixels within its squares."""
    axes = [axis for axis in (-2, -1) if random.random() < 0.5]
    order = torch.arange(crops.shape[1])
    for name, planes in zip(PARTS, order.split(list(PARTS.values())), strict=True):
        if name in IN_SQUARES:
            planes[:] = planes.view(-1, 2, 2).flip(axes).flatten()
    return crops.flip(axes)[:, order]


def exported(model: nn.Module) -> bytes:
    """A model as ONNX, for pictures of any size."""
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            model,
            (torch.zeros(1, INPUTS, CROP, CROP),),
            file,
            input_names=["inputs"],
            dynamic_axes={"inputs": {2: "rows", 3: "columns"}},
            opset_version=13,
            dynamo=False,
        )
    return file.getvalue()
