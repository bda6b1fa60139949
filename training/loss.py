"""What the network is asked to get right."""

import torch
from torch.nn import functional

# A ghost of less density, three gray levels in 255, counts as not visible.
VISIBLE = 0.015
# Errors of density beyond this count by their size, not its square: in doubt, the network takes a side.
KNEE = 0.015


def loss_of(logits: torch.Tensor, amount: torch.Tensor, truth: torch.Tensor, harm: float) -> torch.Tensor:
    """The losses of the text, of the ghost's presence and of its amount.

    Where the page has content of its own, taking off too much costs `harm` times as much again.
    """
    text, ghost, text_known, ghost_known, own = truth.unbind(1)
    text_logit, ghost_logit = logits.unbind(1)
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
    scale = (ghost.square().mean((1, 2), keepdim=True).sqrt() + 0.05).rsqrt() / 3
    weighted = error * weight * scale
    of_amount = (
        _size(weighted) + _size(functional.avg_pool2d(weighted, 4)) + harm * _size(at_risk * error.relu())
    )
    return torch.stack([of_text, 0.08 * of_presence, 4 * of_amount])


def _size(error: torch.Tensor) -> torch.Tensor:
    return functional.smooth_l1_loss(error, torch.zeros_like(error), beta=KNEE)
