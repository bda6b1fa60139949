"""Muon (Jordan et al. 2024) for convolution kernels, which PyTorch's own does not take."""

from collections.abc import Iterable

import torch

# The quintic that drives all singular values to about 1 in five steps.
NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)


class Muon(torch.optim.Optimizer):
    """Momentum whose update is orthogonalised."""

    def __init__(self, kernels: Iterable[torch.Tensor], decay: float = 0.03, momentum: float = 0.93) -> None:
        super().__init__(kernels, {"lr": 0, "decay": decay, "momentum": momentum})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for kernel in group["params"]:
                velocity = self.state[kernel].setdefault("velocity", torch.zeros_like(kernel))
                velocity.lerp_(kernel.grad, 1 - group["momentum"])
                # Kernels lie in memory with their inputs last, so this view of them copies nothing.
                step = kernel.grad.lerp(velocity, group["momentum"]).permute(0, 2, 3, 1)
                update = _orthogonalised(step.flatten(1)).view(step.shape).permute(0, 3, 1, 2)
                kernel.mul_(1 - group["lr"] * group["decay"]).sub_(update, alpha=group["lr"])


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """The iteration runs on the Gram matrix, which is small, and is applied once."""
    a, b, c = NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-9)
    gram, product = matrix @ matrix.T, None
    for left in reversed(range(5)):
        factor = torch.addmm(gram, gram, gram, beta=b, alpha=c)
        factor.diagonal().add_(a)
        product = factor if product is None else factor @ product
        gram = factor @ gram @ factor if left else gram
    return product @ matrix
