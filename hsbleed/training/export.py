"""Export and import the int8 ONNX network, which runs three times as fast as one in float32."""

import copy
import logging
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import onnx
import torch
from onnxruntime import quantization

from hsbleed.core.errors import ignoring_warnings
from hsbleed.segmentation.auto import network as runtime
from hsbleed.segmentation.auto.channels import BASES, CHANNELS, STRIDE
from hsbleed.segmentation.auto.probabilities import EVEN, LOGIT_STEPS
from hsbleed.training.network import LOGIT_GAIN, WEIGHT_GAIN, Convolution, UNet


def _steps_of_head() -> torch.Tensor:
    """For each of its outputs, the steps to a unit and the byte for zero."""
    logit = LOGIT_GAIN * LOGIT_STEPS, EVEN
    weight = WEIGHT_GAIN * runtime.WEIGHT_STEPS, runtime.NO_WEIGHT
    return torch.tensor([logit] * 4 * runtime.LOGITS + [weight] * 4 * BASES).T


class _InBytes(torch.nn.Module):
    """The U-Net with its outputs in the steps in which `auto` takes them."""

    def __init__(self, network: UNet) -> None:
        super().__init__()
        self.network = copy.deepcopy(network).to("cpu", memory_format=torch.contiguous_format)
        gain, zero = _steps_of_head()
        with torch.no_grad():
            self.network.head.weight *= gain[:, None, None, None]
            self.network.head.bias.mul_(gain).add_(zero)

    def forward(self, channels: torch.Tensor) -> torch.Tensor:
        return self.network.blocks(channels)


class _Samples(quantization.CalibrationDataReader):
    def __init__(self, batches: Sequence[torch.Tensor]) -> None:
        self.batches = iter(batches)

    def get_next(self) -> dict[str, np.ndarray] | None:
        batch = next(self.batches, None)
        return None if batch is None else {"planes": batch.cpu().contiguous().numpy()}


@contextmanager
def _quietly() -> Iterator[None]:
    """The exporter and the quantiser advise steps that this graph does not need."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with ignoring_warnings():
            yield
    finally:
        logging.disable(before)


def export(network: UNet, batches: Sequence[torch.Tensor]) -> bytes:
    """Return the network as ONNX. A layer's range is the mean of its extremes in `batches` of channels."""
    fixed = {"planes": (1 / runtime.CHANNEL_STEPS, runtime.NO_CHANNEL), "blocks": (1, 0)}
    with tempfile.TemporaryDirectory() as folder, _quietly():
        torch.onnx.export(
            _InBytes(network).eval(),
            (torch.zeros(1, CHANNELS, 2 * STRIDE, 2 * STRIDE),),
            draft := f"{folder}/network.onnx",
            input_names=["planes"],
            output_names=["blocks"],
            dynamic_axes={"planes": {0: "n", 2: "y", 3: "x"}, "blocks": {0: "n", 2: "rows", 3: "columns"}},
            opset_version=13,
            dynamo=False,
        )
        quantization.quantize_static(
            draft,
            draft,
            _Samples(batches),
            quantization.QuantFormat.QOperator,
            per_channel=True,
            reduce_range=True,  # With all 8 bits in the kernels, sums overflow on processors without VNNI.
            activation_type=quantization.QuantType.QUInt8,
            extra_options={
                "CalibMovingAverage": True,
                "TensorQuantOverrides": {
                    name: [{"scale": np.array(scale, "f4"), "zero_point": np.array(zero, "u1")}]
                    for name, (scale, zero) in fixed.items()
                },
            },
        )
        return _with_padded_head(_without_floats(onnx.load(draft))).SerializeToString()


def _without_floats(model: onnx.ModelProto) -> onnx.ModelProto:
    """Cut off the conversions at both ends, so that bytes go in and come out."""
    graph = model.graph
    (first,), (last,) = (
        [node for node in graph.node if node.op_type == kind]
        for kind in ("QuantizeLinear", "DequantizeLinear")
    )
    names = {first.output[0]: "channels", last.input[0]: "outputs"}
    for node in first, last:
        graph.node.remove(node)
    for node in graph.node:
        for ends in node.input, node.output:
            ends[:] = [names.get(name, name) for name in ends]
    for end, name in zip((*graph.input, *graph.output), names.values(), strict=True):
        end.name, end.type.tensor_type.elem_type = name, onnx.TensorProto.UINT8
    del graph.value_info[:]
    return model


def _with_padded_head(model: onnx.ModelProto) -> onnx.ModelProto:
    """Add blank outputs up to a multiple of 16.

    Without VNNI, ONNX Runtime would unfold the head's input: half as much time again, and 100 MB a tile.
    """
    head = next(node for node in model.graph.node if "outputs" in node.output)
    for each in model.graph.initializer:
        if each.name in (head.input[index] for index in (3, 4, 5, 8)):
            values = onnx.numpy_helper.to_array(each)
            pads = [(0, -len(values) % 16)] + [(0, 0)] * (values.ndim - 1)
            padded = np.pad(values, pads, constant_values=each.name == head.input[4])  # No step may be 0.
            each.CopyFrom(onnx.numpy_helper.from_array(padded, each.name))
            model.graph.output[0].type.tensor_type.shape.dim[1].dim_value = len(padded)
    return model


@torch.no_grad()
def imported(weights: bytes) -> UNet:
    """Return the network that was exported as `weights`, apart from rounding."""
    graph, network = onnx.load_from_string(weights).graph, UNet()
    values = {each.name: torch.tensor(onnx.numpy_helper.to_array(each)) for each in graph.initializer}
    nodes = (node for node in graph.node if node.op_type == "QLinearConv")
    layers = [each for each in network.down.modules() if isinstance(each, Convolution)]
    for narrow, up in zip(network.narrow[::-1], network.up[::-1], strict=True):
        layers += [narrow, up]
    for layer, node in zip([*layers, network.head], nodes, strict=True):
        input_step, kernel, step, bias = (values[node.input[index]] for index in (1, 3, 4, 8))
        kernel, bias = kernel * step[:, None, None, None], bias * step * input_step
        if layer is network.head:
            gain, zero = _steps_of_head()
            kernel, bias = kernel[: len(gain)] / gain[:, None, None, None], (bias[: len(gain)] - zero) / gain
        if isinstance(layer, Convolution):
            layer.load(kernel, bias)
        else:
            layer.load_state_dict({"weight": kernel, "bias": bias})
    return network
