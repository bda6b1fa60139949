"""The loss function."""

import torch
from torch.nn import functional

# A ghost of less density, three gray levels in 255, counts as not visible.
VISIBLE = 0.015
# Errors of density beyond this count by their size, not its square: the network then predicts a median.
KNEE = 0.015
# Where the page has content of its own, removing too much costs this many times more: in the amount, and in
# the safe share of the amount.
HARM, CAUTION = 1.5, 14


def loss_of(logits: torch.Tensor, amount: torch.Tensor, truth: torch.Tensor) -> torch.Tensor:
    """Return the losses of the text, and of the presence, the amount and the safe share of bleed-through."""
    text, ghost, text_known, ghost_known, own = truth.unbind(1)
    text_logit, ghost_logit, safe_logit = logits.unbind(1)
    found = text_logit.sigmoid()
    entropy = functional.binary_cross_entropy_with_logits
    # The F-measure, by which binarisation is judged, beside the cross-entropy.
    hits, marked = (
        (each * text_known).sum((1, 2)) for each in (2 * found * (text > 0.5), found + (text > 0.5))
    )
    of_text = entropy(text_logit, text, text_known) + 0.1 * (1 - (hits + 200) / (marked + 200)).mean()
    weight = ghost_known * (1 - 0.75 * text)
    of_presence = entropy(ghost_logit, (ghost / VISIBLE - 0.5).clamp(0, 1), weight)

    # A negative amount is none, and is right where there is no ghost.
    error = torch.where(ghost > 0.003, amount, amount.relu()) - ghost
    # Text that the network knows for text is safe whatever the amount.
    at_risk = torch.maximum(own * ghost_known, text * text_known * (1 - found.detach()))
    # Faint ghosts matter as much to the eye as deep ones.
    depth = ghost.square().mean((1, 2), keepdim=True).sqrt()
    weight = weight * (0.2 * (depth + 0.015) ** -0.7)
    weighted = error * weight
    of_amount = _size(weighted) + _size(functional.avg_pool2d(weighted, 4))
    of_amount += HARM * _size(at_risk * error.relu())

    error = amount.detach().relu() * safe_logit.sigmoid() - ghost
    of_share = 2 * _size(error * weight) + CAUTION * _size(at_risk * error.relu())
    # A logit that runs away could no longer be moved by the strength.
    of_share += 2e-5 * safe_logit.square().mean()
    return torch.stack([of_text, 0.08 * of_presence, 4 * of_amount, 1.5 * of_share])


def _size(error: torch.Tensor) -> torch.Tensor:
    return functional.smooth_l1_loss(error, torch.zeros_like(error), beta=KNEE)
