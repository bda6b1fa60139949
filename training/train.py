"""Train a network. See docs/model-card.md for the commands that made the shipped weights."""

import argparse
import time
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
import torch
from torch.nn import functional
from torch.utils.data import DataLoader, IterableDataset

from training.examples import Examples, cropped
from training.network import UNet, export, network_from
from training.optimiser import Muon
from training.sheets import dibco_sheets, leaf_sheets, simulated_sheets
from training.spectral_examples import SpectralExamples

BATCH = 12
# Making an example costs nearly as much as learning from it, so each is drawn from a pool about three times.
FRESH, POOL = 4, 1200
# These years' pages are never trained on, so that scores on them are scores on unseen pages.
HELD_OUT = ("2013", "2017")


class Batches(IterableDataset):
    """Endless ``(channels, targets, weights)``."""

    def __init__(self, examples: Examples) -> None:
        self.examples = examples

    def __iter__(self) -> Iterator[list[np.ndarray]]:
        examples, rng = self.examples, self.examples.rng
        pool = deque((examples() for _ in range(10 * BATCH)), maxlen=POOL)
        while True:
            pool.extend(examples() for _ in range(FRESH))
            crops = [cropped(rng, pool[index]) for index in rng.integers(len(pool), size=BATCH)]
            yield [np.stack(part) for part in zip(*crops, strict=True)]


def loss_of(logits: torch.Tensor, targets: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
    """Cross-entropy, and for the text also the F-measure by which binarisation is judged."""
    errors = functional.binary_cross_entropy_with_logits(logits, targets, weights, reduction="none")
    found, text = logits[:, 0].sigmoid(), targets[:, 0]
    overlap = (2 * (found * text).sum((1, 2)) + 100) / ((found + text).sum((1, 2)) + 100)
    return errors[:, 0].mean() + 0.35 * errors[:, 1].mean() + 0.15 * (1 - overlap.mean())


def train(network: UNet, examples: Examples, steps: int, rate: float, output: Path) -> None:
    kernels = [each for name, each in network.named_parameters() if each.ndim == 4 and "head" not in name]
    others = [each for each in network.parameters() if all(each is not kernel for kernel in kernels)]
    optimisers = [Muon(kernels, rate, decay=0.02), torch.optim.AdamW(others, rate / 4, weight_decay=0)]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            each, lambda step: min((step + 1) / 50, 1, 1.5 * (1 - step / steps))
        )
        for each in optimisers
    ]
    losses, start = [], time.monotonic()
    # One worker makes the batches on a second core, in a seeded order.
    batches = DataLoader(Batches(examples), None, num_workers=1, prefetch_factor=8)
    for step, (channels, targets, weights) in enumerate(islice(batches, steps), 1):
        with torch.autocast("cpu", torch.bfloat16):
            blocks = network(channels.contiguous(memory_format=torch.channels_last))
        loss = loss_of(functional.pixel_shuffle(blocks.float(), 2), targets, weights)
        network.zero_grad()
        loss.backward()
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        losses.append(loss.item())
        if step % 500 == 0 or step == steps:
            print(
                f"step {step}: loss {np.mean(losses[-500:]):.4f}, {time.monotonic() - start:.0f} s",
                flush=True,
            )
            torch.save(network.state_dict(), output.with_suffix(".pt"))
            export(network, output.with_suffix(".onnx"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("output", type=Path, help="OUTPUT.pt and OUTPUT.onnx are written")
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--rate", type=float, default=0.012)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="the .pt file of an earlier stage")
    parser.add_argument("--versos", type=Path, help="the folder that training.label_versos wrote")
    parser.add_argument("--spectral", action="store_true", help="train the network for unmixed spectra")
    options = parser.parse_args()

    torch.manual_seed(options.seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    network = network_from(options.start, options.spectral)
    groups = [(dibco_sheets(options.data, HELD_OUT), 0.72)]
    if options.versos:
        groups += [
            (simulated_sheets(60, options.seed), 0.1),
            (leaf_sheets(options.data, options.versos), 0.18),
        ]
    examples = (SpectralExamples if options.spectral else Examples)(groups, options.seed)
    train(network, examples, options.steps, options.rate, options.output)


if __name__ == "__main__":
    main()
