"""The U-Net, and its export for OpenCV."""

import copy
import warnings
from itertools import pairwise
from pathlib import Path

import torch
from torch import nn
from torch.nn import functional

from hsbleed.evidence.channels import CHANNELS, STRIDE

# At 1/2 to 1/32 of the resolution. Nothing runs at full resolution, where it would cost the most.
WIDTHS = (32, 48, 64, 64, 64)
OUTPUTS = 2  # the logits of text and of bleed-through


def layer(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding=1, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class UNet(nn.Module):
    """Gives each output for a 2 x 2 block of pixels as four channels."""

    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            nn.Sequential(layer(inputs, width, 4 if inputs == CHANNELS else 3, 2), layer(width, width))
            for inputs, width in pairwise((CHANNELS, *WIDTHS))
        )
        self.narrow = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in pairwise(WIDTHS))
        self.up = nn.ModuleList(layer(width, width) for width in WIDTHS[:-1])
        self.head = nn.Conv2d(WIDTHS[0], 4 * OUTPUTS, 3, padding=1)

    def forward(self, planes: torch.Tensor) -> torch.Tensor:
        levels = []
        for down in self.down:
            planes = down(planes)
            levels.append(planes)
        for level in reversed(range(len(self.up))):
            coarse = functional.interpolate(self.narrow[level](planes), scale_factor=2.0)
            planes = self.up[level](levels[level] + coarse)
        return self.head(planes)


def export(network: UNet, path: Path) -> None:
    """Write ONNX with the batch normalisation folded into the weights."""
    network = copy.deepcopy(network).eval().to(memory_format=torch.contiguous_format)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        torch.onnx.export(
            network,
            (torch.zeros(1, CHANNELS, 2 * STRIDE, 2 * STRIDE),),
            str(path),
            input_names=["planes"],
            output_names=["logits"],
            dynamic_axes={"planes": {2: "y", 3: "x"}},
            opset_version=13,
            dynamo=False,
        )
