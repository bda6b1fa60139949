"""The loop that changes the weights. Its schedule follows the clock, and it resumes from a checkpoint."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.optim.swa_utils import AveragedModel

from hsbleed.core.progress import tracked
from hsbleed.io.storage.atomic import replacing
from hsbleed.segmentation.auto.model import Model
from hsbleed.simulation.examples import Example
from hsbleed.training.config import Config
from hsbleed.training.export import export, imported
from hsbleed.training.loss import loss_of
from hsbleed.training.optimiser import Muon
from hsbleed.training.pool import CROP_SIDE, PAGE_SIDE, Pool

# The learning rate rises over this many steps, and then falls evenly to this share of its peak.
WARM_UP_STEPS, FINAL_RATE = 60, 0.1
# The result is a running mean of the weights, as single steps differ by several points. The share of a step
# is this number over the count of steps, so that most of the mean comes from the last fifth of any run.
AVERAGING = 6
# The first look at a page is taken with the weights so far, which are exported again after this many seconds.
EXPORT_SECONDS = 600
# Learning starts when the pool is this full.
FIRST_PAGES = 0.15
CHECKPOINT_SECONDS = 60
# This many batches give the range of each layer for 8 bits.
CALIBRATION_BATCHES = 20


def _averaged(mean: torch.Tensor, latest: torch.Tensor, count: torch.Tensor) -> torch.Tensor:
    return mean + (latest - mean) * (AVERAGING / (count + AVERAGING))


class Run:
    """The state of learning, which a checkpoint holds."""

    def __init__(self, start: Model, config: Config, minutes: float) -> None:
        self.start, self.config, self.seconds = start, config, 60 * minutes
        gpus = {"cuda": torch.cuda.is_available, "mps": torch.backends.mps.is_available}
        self.device = torch.device(next((name for name, found in gpus.items() if found()), "cpu"))
        # Some processors learn almost twice as fast in 16 bits. An older PyTorch cannot name them.
        features: dict[str, Any] = getattr(torch.cpu, "get_capabilities", dict)()
        self.in_16_bits = self.device.type == "cpu" and bool(features.get("avx512_bf16"))
        self.network = imported(start.weights).to(self.device, memory_format=torch.channels_last)
        self.average = AveragedModel(self.network, avg_fn=_averaged)
        named = dict(self.network.named_parameters())
        kernels = [
            named.pop(name)
            for name in list(named)
            if name.endswith(("kernel", "weight")) and "head" not in name
        ]
        self.optimisers = Muon(kernels), torch.optim.AdamW(named.values(), weight_decay=0)
        self.parts = self.network, self.average, *self.optimisers
        self.counts: dict[str, Any] = {"steps": 0, "pages": 0, "seconds": 0.0}

    @property
    def progress(self) -> float:
        return min(
            1, max(self.counts["seconds"] / self.seconds, self.counts["steps"] / self.config.max_steps)
        )

    def save(self, path: Path) -> None:
        with replacing(path) as draft, draft.open("wb") as file:
            torch.save([self.counts, *(part.state_dict() for part in self.parts)], file)

    def load(self, path: Path) -> None:
        self.counts, *states = torch.load(path, self.device, weights_only=True)
        for part, state in zip(self.parts, states, strict=True):
            part.load_state_dict(state)

    def batch(self, pool: Pool, index: int) -> list[torch.Tensor]:
        arrays = pool.batch(np.random.default_rng([self.config.seed, index]), self.config.batch)
        channels, bases, truth = (torch.from_numpy(each).to(self.device) for each in arrays)
        return [channels.contiguous(memory_format=torch.channels_last), bases, truth]

    def step(self, pool: Pool) -> None:
        channels, bases, truth = self.batch(pool, self.counts["steps"])
        self.network.zero_grad()
        with torch.autocast("cpu", torch.bfloat16, enabled=self.in_16_bits):
            logits, amount = self.network(channels, bases)
        loss_of(logits, amount, truth).sum().backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 2, error_if_nonfinite=True)
        self.counts["steps"] += 1
        rate = min(1, self.counts["steps"] / WARM_UP_STEPS) * (1 - (1 - FINAL_RATE) * self.progress)
        for optimiser, share in zip(self.optimisers, (1, 0.25), strict=True):
            optimiser.param_groups[0]["lr"] = share * rate * self.config.learning_rate
            optimiser.step()
        self.average.update_parameters(self.network)

    def weights(self, pool: Pool) -> bytes:
        """Return the averaged network as ONNX, moved back towards the start by `kept_from_start`."""
        state = self.average.module.state_dict()
        result = imported(self.start.weights)
        for name, start in result.state_dict().items():
            start.lerp_(state[name].cpu(), 1 - self.config.kept_from_start)
        count = min(CALIBRATION_BATCHES, len(pool.pages))
        return export(result, [self.batch(pool, index)[0] for index in range(count)])


def fit(
    start: Model, page_at: Callable[[int], Example], config: Config, minutes: float, checkpoint: Path
) -> tuple[bytes, dict[str, Any]]:
    """Return the trained weights, and how many steps, pages and seconds they took."""
    run = Run(start, config, minutes)
    if checkpoint.exists():
        run.load(checkpoint)
    pool = Pool(page_at, start, config.pool_pages, run.counts["pages"])
    first = max(1, round(FIRST_PAGES * config.pool_pages))
    for _ in tracked(range(first), "Simulating pages", first):
        pool.add_page()
    total = max(1, round(run.seconds))
    seconds = tracked(range(total), "Seconds of learning", total)
    shown, saved, exported = 0, run.counts["seconds"], 0
    for _ in _steps(run, pool):
        for _ in zip(range(shown, int(total * run.progress)), seconds, strict=False):
            shown += 1
        if run.counts["seconds"] > saved + CHECKPOINT_SECONDS or run.progress >= 1:
            run.save(checkpoint)
            saved = run.counts["seconds"]
        if run.counts["seconds"] > exported + EXPORT_SECONDS and run.progress < 1:
            pool.model, exported = replace(start, weights=run.weights(pool)), run.counts["seconds"]
    list(seconds)
    return run.weights(pool), run.counts | {
        "seconds": round(run.counts["seconds"]),
        "device": run.device.type,
    }


def _steps(run: Run, pool: Pool) -> Iterator[None]:
    pages_per_step, due = run.config.batch * (CROP_SIDE / PAGE_SIDE) ** 2 / run.config.page_uses, 0.0
    # Numbers that are nearly zero would slow a processor several times.
    torch.set_flush_denormal(True)
    try:
        while run.progress < 1:
            began = time.monotonic()
            count, due = divmod(due + pages_per_step, 1)
            for _ in range(int(count)):
                pool.add_page()
            run.step(pool)
            run.counts["pages"] = pool.made
            run.counts["seconds"] += time.monotonic() - began
            yield
    finally:
        torch.set_flush_denormal(False)
