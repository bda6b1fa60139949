"""Batches of examples, which a second process makes a round ahead."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch.utils.data import DataLoader, Dataset

from hsbleed.segmentation.auto.channels import (
    BASES,
    CHANNELS,
    PROFILE_CHANNELS,
    SPECTRAL_CHANNELS,
    VERSO_BASES,
    VERSO_CHANNELS,
)
from training.dice import Dice
from training.examples import example
from training.faces import Library
from training.loss import Costs
from training.mix import Mix

# Each round of this many steps is seeded by its number, so a resumed run repeats an unbroken one.
ROUND = 200
# Making an example costs about as much as learning from it, so each is used this often, with other inputs.
USES = 4
# How often the verso and the spectra are left out, if the example can be solved without them.
NO_VERSO, NO_SPECTRA = 0.58, 0.42
# How often one side comes without the profile of its ghost, as it does at the first look.
NO_PROFILE = 0.27


@dataclass(frozen=True)
class Phase:
    """Up to the step `end`, batches of `batch` examples of `size` pixels a side.

    The learning rate runs from the first of `rates` to the second. The versos are labelled by the network
    as it was at the step `teacher`.

    With `mean_from`, the phase starts from the mean of the rounds since that step, as each alone swings by
    several points on a crisp ghost. That mean lifts stains too readily, so all but its kernels is trained on.
    The share `kept` of it is the teacher itself, which brings back what new kinds of example made it forget.
    """

    end: int
    size: int
    batch: int
    rates: tuple[float, float]
    costs: Costs
    mix: Mix
    teacher: int = 0
    mean_from: int = 0
    kept: float = 0


@dataclass
class _Pools(Dataset):
    library: Library
    phase: Phase
    seed: int

    def __getitem__(self, step: int) -> list[torch.Tensor]:
        count, size = ROUND * self.phase.batch // USES, self.phase.size
        dice = Dice([self.seed, step], size)
        channels = torch.empty((count, size, size, CHANNELS), dtype=torch.bfloat16).permute(0, 3, 1, 2)
        bases, truth = (torch.empty((count, planes, size, size), dtype=torch.half) for planes in (BASES, 5))
        pool = [channels, bases, truth, *torch.empty((2, count), dtype=torch.bool).clone()]
        for index in range(count):
            for part, made in zip(pool, example(dice, self.library, self.phase.mix), strict=True):
                part[index] = torch.as_tensor(made)
        return pool


def rounds(library: Library, phase: Phase, step: int, seed: int) -> Iterator[Iterator[list[torch.Tensor]]]:
    """The rounds of a phase from `step` on, each of batches of ``(channels, bases, truth)``."""
    steps = range(step, phase.end, ROUND)
    pools = DataLoader(_Pools(library, phase, seed), None, sampler=steps, num_workers=1, prefetch_factor=1)
    for start, pool in zip(steps, pools, strict=True):
        yield _batches(pool, np.random.default_rng([seed, start, 1]))


def _batches(pool: list[torch.Tensor], rng: np.random.Generator) -> Iterator[list[torch.Tensor]]:
    order = np.concatenate([rng.permutation(len(pool[0])) for _ in range(USES)])
    for chosen in order.reshape(ROUND, -1):
        channels, bases, truth, needs_verso, needs_colour = (
            torch.stack([part[index] for index in chosen])
            for part in (pool[0].permute(0, 2, 3, 1), *pool[1:])
        )
        channels = channels.permute(0, 3, 1, 2)
        for index in range(len(chosen)):
            if not needs_verso[index] and rng.random() < NO_VERSO:
                channels[index, VERSO_CHANNELS], bases[index, VERSO_BASES] = 0, 0
            if not needs_colour[index] and rng.random() < NO_SPECTRA:
                channels[index, SPECTRAL_CHANNELS] = 0
            # With the verso there is no need of it. The last channel of each shows that it is there.
            has_verso, has_profile = (
                channels[index, each.stop - 1].any() for each in (VERSO_CHANNELS, PROFILE_CHANNELS)
            )
            if has_profile and (has_verso or rng.random() < NO_PROFILE):
                channels[index, PROFILE_CHANNELS] = 0
        yield [channels.float(), bases.float(), truth.float()]
