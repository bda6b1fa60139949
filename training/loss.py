"""What the network is asked to get right."""

from dataclasses import dataclass

import torch
from torch.nn import functional

# A ghost of less density, three gray levels in 255, counts as not visible.
VISIBLE = 0.015
# Errors of density beyond this count by their size, not its square: in doubt, the network takes a side.
KNEE = 0.015


@dataclass(frozen=True)
class Costs:
    """Where the page has content of its own, taking off too much costs `harm` times as much again.

    `caution` is the same for the safe share of the amount, which is not learned without it.
    Errors are weighed by the depth of an example's ghost: ``gain * (depth + floor) ** -power``.
    """

    harm: float
    caution: float = 0
    gain: float = 1 / 3
    floor: float = 0.05
    power: float = 0.5


def loss_of(logits: torch.Tensor, amount: torch.Tensor, truth: torch.Tensor, costs: Costs) -> torch.Tensor:
    """The losses of the text, of the ghost's presence, of its amount and of the safe share of that."""
    text, ghost, text_known, ghost_known, own = truth.unbind(1)
    text_logit, ghost_logit, safe_logit = logits.unbind(1)
    found = text_logit.sigmoid()
    entropy = functional.binary_cross_entropy_with_logits
    # The F-measure, by which binarisation is judged, beside the cross-entropy.
    hits, marked = ((each * text_known).sum((1, 2)) for each in (2 * found * text, found + text))
    of_text = entropy(text_logit, text, text_known) + 0.1 * (1 - (hits + 200) / (marked + 200)).mean()
    weight = ghost_known * (1 - 0.75 * text)
    of_presence = entropy(ghost_logit, (ghost / VISIBLE - 0.5).clamp(0, 1), weight)

    # A negative amount is none, and is right where there is no ghost.
    error = torch.where(ghost > 0.003, amount, amount.relu()) - ghost
    # Text that the network knows for text is safe whatever the amount.
    at_risk = torch.maximum(own * ghost_known, text * text_known * (1 - found.detach()))
    # Faint ghosts matter as much to the eye as deep ones.
    depth = ghost.square().mean((1, 2), keepdim=True).sqrt()
    weight = weight * (costs.gain * (depth + costs.floor) ** -costs.power)
    weighted = error * weight
    of_amount = _size(weighted) + _size(functional.avg_pool2d(weighted, 4))
    of_amount += costs.harm * _size(at_risk * error.relu())

    error = amount.detach().relu() * safe_logit.sigmoid() - ghost
    of_share = 2 * _size(error * weight) + costs.caution * _size(at_risk * error.relu())
    # A logit that runs away could no longer be moved by the strength.
    of_share += 2e-5 * safe_logit.square().mean()
    return torch.stack([of_text, 0.08 * of_presence, 4 * of_amount, 1.5 * bool(costs.caution) * of_share])


def _size(error: torch.Tensor) -> torch.Tensor:
    return functional.smooth_l1_loss(error, torch.zeros_like(error), beta=KNEE)
