"""The U-Net."""

from itertools import pairwise

import torch
from torch import nn
from torch.nn import functional

from hsbleed.segmentation.auto.channels import BASES, CHANNELS
from hsbleed.segmentation.auto.network import LOGITS

# At 1/2 to 1/32 of the resolution. Nothing runs at full resolution, where it would cost the most.
WIDTHS = (32, 64, 96, 128, 128)
DEPTHS = (1, 1, 2, 2, 1)
# The head's outputs are multiplied by these: logits range far more widely than weights do.
LOGIT_GAIN, WEIGHT_GAIN = 2, 0.25


class Convolution(nn.Module):
    """A convolution and a ReLU. Its filters are held at unit length, since Muon's steps have a fixed size."""

    def __init__(self, inputs: int, outputs: int, size: int = 3, stride: int = 1) -> None:
        super().__init__()
        self.stride = stride
        self.kernel = nn.Parameter(torch.zeros(outputs, inputs, size, size))
        self.gain, self.bias = nn.Parameter(torch.ones(outputs, 1, 1, 1)), nn.Parameter(torch.zeros(outputs))
        self.register_buffer("length", torch.ones(outputs, 1, 1, 1))

    def forward(self, planes: torch.Tensor) -> torch.Tensor:
        return functional.conv2d(
            planes, self.kernel * (self.gain * self.length), self.bias, self.stride, 1
        ).relu_()

    def load(self, kernel: torch.Tensor, bias: torch.Tensor) -> None:
        self.length.copy_(kernel.square().sum((1, 2, 3), keepdim=True).sqrt().clamp(min=1e-3))
        self.kernel.copy_(kernel / self.length)
        self.bias.copy_(bias)


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.change = Convolution(width, width)

    def forward(self, planes: torch.Tensor) -> torch.Tensor:
        return planes + self.change(planes)


class UNet(nn.Module):
    """Predicts the logits, and the amount of bleed-through as a weighted sum of the bases.

    The bases are densities at full resolution, so on bare paper a weight of 1 takes off just what is there.
    """

    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            nn.Sequential(
                Convolution(inputs, width, 4 if inputs == CHANNELS else 3, 2),
                *(Residual(width) for _ in range(depth)),
            )
            for (inputs, width), depth in zip(pairwise((CHANNELS, *WIDTHS)), DEPTHS, strict=True)
        )
        self.narrow = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in pairwise(WIDTHS))
        self.up = nn.ModuleList(Convolution(width, width) for width in WIDTHS[:-1])
        self.head = nn.Conv2d(WIDTHS[0], 4 * (LOGITS + BASES), 3, padding=1)

    def blocks(self, planes: torch.Tensor) -> torch.Tensor:
        """Each output for a 2 x 2 block of pixels, as four channels."""
        levels = []
        for down in self.down:
            planes = down(planes)
            levels.append(planes)
        for level in reversed(range(len(self.up))):
            coarse = functional.interpolate(self.narrow[level](planes), scale_factor=2.0)
            planes = self.up[level](levels[level] + coarse)
        return self.head(planes)

    def forward(self, channels: torch.Tensor, bases: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        outputs = functional.pixel_shuffle(self.blocks(channels).contiguous(), 2).float()
        logits, weights = outputs.split([LOGITS, BASES], dim=1)
        return LOGIT_GAIN * logits, WEIGHT_GAIN * (weights * bases).sum(dim=1)
