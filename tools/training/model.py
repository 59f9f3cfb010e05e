"""The network, in torch: a U-Net on three sizes, from half the picture's down."""

import torch
from torch import Tensor, nn

# Outputs start small, so that training begins from the picture as it is.
OUTPUT_GAIN = 0.1


def _convolution(inputs: int, outputs: int, side: int = 3) -> nn.Sequential:
    layer = nn.Conv2d(inputs, outputs, side, stride=2 if side == 2 else 1, padding=side // 3)
    nn.init.kaiming_normal_(layer.weight, nonlinearity="linear")
    return nn.Sequential(layer, nn.ReLU(inplace=True))


def _rising(inputs: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Conv2d(inputs, outputs, 1), nn.Upsample(scale_factor=2))


class UNet(nn.Module):
    """From `inputs` planes to `outputs` planes of the same size, which must be a multiple of 4."""

    def __init__(self, inputs: int, outputs: int, widths: tuple[int, int, int]) -> None:
        super().__init__()
        a, b, c = widths
        self.fine = nn.Sequential(_convolution(inputs, a, 1), _convolution(a, a))
        self.middle = nn.Sequential(_convolution(a, b, 2), _convolution(b, b))
        self.coarse = nn.Sequential(
            _convolution(b, c, 2), _convolution(c, c), _convolution(c, c), _rising(c, b)
        )
        self.middle_again = nn.Sequential(_convolution(b, b), _rising(b, a))
        self.fine_again = _convolution(a, a)
        self.last = nn.Conv2d(a, outputs, 1)

    def forward(self, planes: Tensor) -> Tensor:
        """Each term's weights, and the residuals."""
        fine = self.fine(planes)
        middle = self.middle(fine)
        fine = fine + self.middle_again(middle + self.coarse(middle))
        # The gain goes into the weights, where it costs nothing to run.
        weight, bias = self.last.weight * OUTPUT_GAIN, self.last.bias * OUTPUT_GAIN
        return nn.functional.conv2d(fine + self.fine_again(fine), weight, bias)


class Muon:
    """Momentum whose steps are made orthogonal (Jordan et al., 2024), with decay of the weights.

    torch's own takes only matrices, and works in bfloat16, which most processors emulate slowly.
    """

    def __init__(self, weights: list[Tensor]) -> None:
        self.weights, self.moments = weights, [torch.zeros_like(each) for each in weights]

    @torch.no_grad()
    def step(self, rate: float, momentum: float = 0.95, decay: float = 0.02) -> None:
        """Move each weight by `rate`."""
        for weight, moment in zip(self.weights, self.moments, strict=True):
            assert weight.grad is not None
            moment.lerp_(weight.grad, 1 - momentum)
            step = weight.grad.lerp(moment, momentum).flatten(1)
            step /= step.norm() + 1e-12
            for _ in range(5):
                gram = step @ step.T
                step = 3.4445 * step + (2.0315 * gram @ gram - 4.775 * gram) @ step
            weight.mul_(1 - rate * decay).sub_(step.view(weight.shape), alpha=rate)
