"""The U-Net, and its export to ONNX."""

import copy
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import nn
from torch.nn import functional

from hsbleed.segmentation.auto.channels import BASES, CHANNELS, STRIDE

# At 1/2 to 1/32 of the resolution. Nothing runs at full resolution, where it would cost the most.
WIDTHS = (32, 64, 96, 128, 128)
DEPTHS = (1, 1, 2, 2, 1)
LOGITS = 2  # of text, and of a visible ghost


def convolution(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Sequential:
    kernel = nn.Conv2d(inputs, outputs, size, stride, padding=1, bias=False)
    return nn.Sequential(kernel, nn.BatchNorm2d(outputs, momentum=0.02), nn.ReLU(inplace=True))


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.change = convolution(width, width)

    def forward(self, planes: torch.Tensor) -> torch.Tensor:
        return planes + self.change(planes)


class UNet(nn.Module):
    """Gives the logits, and the amount of ghost as a sum of the bases with weights of its choice.

    The bases are densities at full resolution, so on bare paper a weight of 1 takes off just what is there.
    """

    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            nn.Sequential(
                convolution(inputs, width, 4 if inputs == CHANNELS else 3, 2),
                *(Residual(width) for _ in range(depth)),
            )
            for (inputs, width), depth in zip(pairwise((CHANNELS, *WIDTHS)), DEPTHS, strict=True)
        )
        self.narrow = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in pairwise(WIDTHS))
        self.up = nn.ModuleList(convolution(width, width) for width in WIDTHS[:-1])
        self.head = nn.Conv2d(WIDTHS[0], 4 * (LOGITS + BASES), 3, padding=1)
        with torch.no_grad():
            self.head.weight *= 0.1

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
        # Logits range far more widely than weights do.
        return 2 * logits, 0.25 * (weights * bases).sum(dim=1)


def export(network: UNet, path: Path) -> None:
    """Write ONNX with the batch normalisation folded into the weights."""
    network = copy.deepcopy(network).eval().to(memory_format=torch.contiguous_format)
    plane = {2: "y", 3: "x"}
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        torch.onnx.export(
            network,
            tuple(torch.zeros(1, count, 2 * STRIDE, 2 * STRIDE) for count in (CHANNELS, BASES)),
            str(path),
            input_names=["channels", "bases"],
            output_names=["logits", "amount"],
            dynamic_axes={"channels": plane, "bases": plane, "logits": plane, "amount": {1: "y", 2: "x"}},
            opset_version=13,
            dynamo=False,
        )
    onnx.save(_halved(onnx.load(path)), path)


def _halved(model: onnx.ModelProto) -> onnx.ModelProto:
    """Store the kernels as float16, which halves the file. The arithmetic stays in float32."""
    for tensor in model.graph.initializer:
        if len(tensor.dims) == 4:
            name, values = tensor.name, onnx.numpy_helper.to_array(tensor).astype("f2")
            tensor.CopyFrom(onnx.numpy_helper.from_array(values, f"{name}.half"))
            model.graph.node.insert(
                0, onnx.helper.make_node("Cast", [tensor.name], [name], to=onnx.TensorProto.FLOAT)
            )
    return model


def export_mean(sources: list[Path], path: Path) -> None:
    """Write the network whose weights are the mean of those of several exports of one run."""
    models = [onnx.load(source) for source in sources]
    for tensors in zip(*(model.graph.initializer for model in models), strict=True):
        values = [onnx.numpy_helper.to_array(tensor) for tensor in tensors]
        mean = np.mean(values, axis=0, dtype="f8").astype(values[0].dtype)
        tensors[0].CopyFrom(onnx.numpy_helper.from_array(mean, tensors[0].name))
    onnx.save(models[0], path)
