"""Train the classifier that finds which way writing reads. docs/inks.md gives the command."""

import argparse
import warnings
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import nn
from torch.nn import functional

from hsbleed.imaging.morphology import dilate_by
from hsbleed.inks.direction import CELL, Strokes
from hsbleed.page.density import Density
from hsbleed.page.pose import POSES
from hsbleed.pipeline.job import Job
from hsbleed.segmentation.auto.model import load_model
from hsbleed.simulation.canvas import Canvas, blur
from hsbleed.simulation.library import Sheet
from hsbleed.simulation.typeset import typeset_sheet
from hsbleed.training.config import read_config
from hsbleed.training.material import labelled_sides, split
from hsbleed.training.optimiser import Muon

STEPS, BATCH, CROP, RATE = 8000, 40, 64, 0.012
MAPS, MAP_SIDE, TYPESET_SHEETS = 12_000, 256, 320
# The inputs, outputs, size and stride of each convolution.
LAYERS = (1, 24, 6, 2), (24, 40, 4, 2), (40, 40, 3, 1), (40, 64, 2, 2), (64, 64, 3, 1), (64, 64, 3, 1)
# The share of the maps that are typeset, and that show real bleed-through. The rest show real writing.
TYPESET_SHARE, BLEED_SHARE = 0.3, 0.3


def classifier() -> nn.Sequential:
    layers: list[nn.Module] = []
    for inputs, outputs, size, stride in LAYERS:
        convolution = nn.Conv2d(inputs, outputs, size, stride, (size - 1) // 2, bias=False)
        layers += [convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)]
    return nn.Sequential(*layers, nn.Conv2d(64, len(POSES), 1))


def upright_map(canvas: Canvas, real: list[Sheet], typeset: list[Sheet]) -> np.ndarray:
    """Return the density of some upright writing, with the faults that a separated ink has."""
    kind = canvas.rng.random()
    sheets = typeset if kind < TYPESET_SHARE else real
    weights = np.array([sheet.weight for sheet in sheets])
    sheet = sheets[canvas.rng.choice(len(sheets), p=weights / weights.sum())]
    top, left = (canvas.rng.integers(max(1, side - MAP_SIDE)) for side in sheet.planes.shape[:2])
    part = Sheet(
        sheet.planes[top : top + MAP_SIDE, left : left + MAP_SIDE], (), sheet.stroke, sheet.level, ""
    )
    text, ghost = part.plane("text"), part.plane("ghost")
    density = Density.of(part.values.astype("f4").mean(axis=2), sheet.stroke, 0.8).above.clip(0)
    if kind > 1 - BLEED_SHARE:
        return _distorted(canvas, ghost[:, ::-1].copy()) * (np.mean(ghost > 0.06) > 0.04)
    if text.mean() < 0.025 and sheet.kind != "numbers":
        return 0 * text
    if canvas.chance(0.7):
        density *= blur(dilate_by(text > 0.3, 2).astype("f4"), 0.8)
    density = _distorted(canvas, density)
    if canvas.chance(0.55):  # as bleed-through is: soft and uneven
        density = blur(density, sheet.stroke * canvas.log_uniform(0.1, 0.45)) ** canvas.uniform(0.8, 1.6)
        density *= canvas.uneven(0.3, 8, 30) * canvas.uneven(0.3, 60, 150)
    level = Strokes.of([density]).depth
    if canvas.chance(0.5):  # another ink, which leaks into this one or cuts holes in it
        other = _distorted(canvas, canvas.pick(POSES).applied(canvas.pick(typeset).plane("text")))
        other = blur(other, canvas.uniform(0.5, 2)) * canvas.uneven(0.5, 6, 40)
        density = density * (1 - other * canvas.uniform(0, 0.8)).clip(0) + level * other * canvas.uniform(
            0, 0.3
        )
    return density + level * canvas.log_uniform(0.01, 0.15) * canvas.field(1.5, 6)


def _distorted(canvas: Canvas, plane: np.ndarray) -> np.ndarray:
    """Slants of both signs keep the classifier from taking every backhand for a mirror image."""
    slant = canvas.normal(0.1) if canvas.chance(0.7) else canvas.uniform(-0.6, 0.35)
    linear = np.array([[canvas.log_uniform(0.8, 1.25), -slant], [canvas.normal(0.05), 1]])
    affine = np.c_[linear, np.divide(plane.shape[::-1], 2) - linear.sum(axis=1) * MAP_SIDE / 2]
    return cv2.warpAffine(plane, affine, (MAP_SIDE,) * 2, flags=cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR)


def training_maps(real: list[Sheet], typeset: list[Sheet], count: int, seed: int) -> list[np.ndarray]:
    canvas, maps = Canvas(seed, MAP_SIDE), list[np.ndarray]()
    while len(maps) < count:
        if (density := upright_map(canvas, real, typeset).astype("f4")).any() and np.isfinite(density).all():
            found = Strokes.of([density])
            strokes = Strokes(
                found.depth * canvas.log_uniform(0.7, 1.4), found.width * canvas.log_uniform(0.7, 1.45)
            )
            image = strokes.normalised(density)
            maps.append(np.pad(image, [(0, max(0, CROP - side)) for side in image.shape]).astype("f2"))
    return maps


def logits_and_poses(
    network: nn.Module, maps: list[np.ndarray], rng: np.random.Generator
) -> tuple[torch.Tensor, torch.Tensor]:
    """Classify a batch of random crops in random poses."""
    poses, crops = rng.integers(len(POSES), size=BATCH), []
    for pose in poses:
        image = maps[rng.integers(len(maps))]
        top, left = (rng.integers(side - CROP + 1) for side in image.shape)
        crops.append(POSES[pose].applied(image[top : top + CROP, left : left + CROP].astype("f4")))
    images = torch.from_numpy(np.array(crops))[:, None].contiguous(memory_format=torch.channels_last)
    weights = functional.avg_pool2d(images, CELL).clamp(max=0.15)
    return (network(images) * weights).sum((2, 3)) / (weights.sum((2, 3)) + 0.3), torch.from_numpy(poses)


def train(real: list[Sheet], held_out: list[Sheet], typeset: list[Sheet], path: Path) -> None:
    torch.manual_seed(0)
    maps, rng = training_maps(real, typeset, MAPS, 0), np.random.default_rng(0)
    network = classifier().to(memory_format=torch.channels_last)
    kernels = [layer.weight for layer in network[3:-1] if isinstance(layer, nn.Conv2d)]
    others = [each for each in network.parameters() if all(each is not kernel for kernel in kernels)]
    optimisers = Muon(kernels), torch.optim.AdamW(others, weight_decay=0)
    for step in range(STEPS):
        loss = functional.cross_entropy(*logits_and_poses(network, maps, rng))
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2, error_if_nonfinite=True)
        for optimiser, share in zip(optimisers, (1, 0.3), strict=True):
            optimiser.param_groups[0]["lr"] = share * RATE * min((step + 1) / 100, 1 - step / STEPS)
            optimiser.step()
        if step % 500 == 0:
            print(f"step {step}: loss {loss.item():.3f}", flush=True)
    network.eval()
    unseen = training_maps(held_out, typeset, 600, 1)
    with torch.no_grad():
        batches = (logits_and_poses(network, unseen, rng) for _ in range(40))
        right = np.mean([(logits.argmax(1) == poses).float().mean() for logits, poses in batches])
    print(f"The pose of {right:.0%} of single crops is right, with real pages of held-out books.")
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network.to(memory_format=torch.contiguous_format),
            (torch.zeros(1, 1, CROP, CROP),),
            path,
            input_names=["strokes"],
            output_names=["logits"],
            dynamic_axes={"strokes": {0: "n", 2: "y", 3: "x"}, "logits": {0: "n", 2: "rows", 3: "columns"}},
            opset_version=13,
            dynamo=False,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("books", type=Path, nargs="+", help="the folders that data.csv lists")
    parser.add_argument("--model", type=Path, help="the model that labels the leaves")
    parser.add_argument("--cache", type=Path, required=True, help="a folder for the labels")
    parser.add_argument("-o", "--output", type=Path, required=True)
    options, config = parser.parse_args(), read_config(Path(__file__).with_name("recipe.toml"))
    options.cache.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    sides = labelled_sides(options.books, "name", Job({}), load_model(options.model), config, options.cache)
    real, held_out = ([side.sheet for side in part] for part in split(sides, config))
    train(real, held_out, [*map(typeset_sheet, range(TYPESET_SHEETS))], options.output)


if __name__ == "__main__":
    main()
