"""The U-Nets, and their export for OpenCV."""

import copy
import warnings
from itertools import pairwise
from pathlib import Path

import onnx
import torch
from torch import nn
from torch.nn import functional

from hsbleed.segmentation.auto.channels import CHANNELS, SPECTRAL_CHANNELS, STRIDE

# At 1/2 to 1/32 of the resolution. Nothing runs at full resolution, where it would cost the most.
WIDTHS = (32, 48, 64, 64, 64)
FIRST_KERNEL = "down.0.0.0.weight"
OUTPUTS = 2  # the logits of text and of bleed-through


def layer(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding=1, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def refinement(width: int) -> nn.Sequential:
    """A correction that starts at zero, so that it can be added to a trained network."""
    last = nn.BatchNorm2d(width)
    nn.init.zeros_(last.weight)
    return nn.Sequential(layer(width, width), nn.Conv2d(width, width, 3, padding=1, bias=False), last)


class UNet(nn.Module):
    """Gives each output for a 2 x 2 block of pixels as four channels."""

    def __init__(self, channels: int = CHANNELS, refinements: int = 0) -> None:
        super().__init__()
        self.channels = channels
        self.down = nn.ModuleList(
            nn.Sequential(layer(inputs, width, 4 if inputs == channels else 3, 2), layer(width, width))
            for inputs, width in pairwise((channels, *WIDTHS))
        )
        self.narrow = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in pairwise(WIDTHS))
        self.up = nn.ModuleList(layer(width, width) for width in WIDTHS[:-1])
        self.refine = nn.ModuleList(refinement(WIDTHS[0]) for _ in range(refinements))
        self.head = nn.Conv2d(WIDTHS[0], 4 * OUTPUTS, 3, padding=1)

    def forward(self, planes: torch.Tensor) -> torch.Tensor:
        levels = []
        for down in self.down:
            planes = down(planes)
            levels.append(planes)
        for level in reversed(range(len(self.up))):
            coarse = functional.interpolate(self.narrow[level](planes), scale_factor=2.0)
            planes = self.up[level](levels[level] + coarse)
        for refine in self.refine:
            planes = planes + refine(planes)
        return self.head(planes)


def network_from(start: Path | None, spectral: bool) -> UNet:
    """A new network, or that of a checkpoint. The spectral one may start from the spatial one's."""
    network = UNet(SPECTRAL_CHANNELS, refinements=1) if spectral else UNet()
    if start:
        known = torch.load(start)
        if spectral and known[FIRST_KERNEL].shape[1] == CHANNELS:
            # Both read this side's density and the ghost's; the ink's is new.
            first = functional.pad(known[FIRST_KERNEL][:, [0, 1, 5]], (0, 0, 0, 0, 0, 1))
            known = network.state_dict() | known | {FIRST_KERNEL: first}
        network.load_state_dict(known)
    return network.to(memory_format=torch.channels_last)


def export(network: UNet, path: Path) -> None:
    """Write ONNX with the batch normalisation folded into the weights."""
    network = copy.deepcopy(network).eval().to(memory_format=torch.contiguous_format)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        torch.onnx.export(
            network,
            (torch.zeros(1, network.channels, 2 * STRIDE, 2 * STRIDE),),
            str(path),
            input_names=["planes"],
            output_names=["logits"],
            dynamic_axes={"planes": {2: "y", 3: "x"}},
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
