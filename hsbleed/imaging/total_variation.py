"""Total variation regularization, which flattens tones and drops small faint marks."""

import numpy as np

from hsbleed.core.compiling import compiled
from hsbleed.core.tiles import by_squares

# Brings a page within a fraction of a gray level of the optimum. Each round looks one pixel further.
ROUNDS = 60


def total_variation(plane: np.ndarray, beta: float) -> np.ndarray:
    """The plane u that minimises ``sum((u - plane) ** 2) / 2 + beta * sum(|gradient of u|)``.

    ``skimage.restoration.denoise_tv_chambolle`` solves the same problem, but takes minutes on a page.
    """

    def solve(part: np.ndarray) -> np.ndarray:
        return _solve(np.array(part, "f4", order="C"), np.float32(beta))

    return by_squares(solve, plane, margin=ROUNDS + 1, dtype="f4", task="Flattening") if beta else plane


@compiled(error_model="numpy")
def _solve(plane: np.ndarray, beta: np.float32) -> np.ndarray:
    """Projected gradient steps on the dual problem, with the momentum of Beck and Teboulle."""
    height, width = plane.shape
    # The dual field, and that field carried on by momentum; each behind a row and a column of zeros.
    down, across, ahead_down, ahead_across = np.zeros((4, height + 1, width + 1), np.float32)
    # With its last row and column doubled, so that nothing flows over the border.
    result = np.empty((height + 1, width + 1), np.float32)
    step, pace = np.float32(1 / 8), 1.0
    for _ in range(ROUNDS):
        _primal(plane, ahead_down, ahead_across, result)
        next_pace = (1 + np.sqrt(1 + 4 * pace * pace)) / 2
        momentum, pace = np.float32((pace - 1) / next_pace), next_pace
        for y in range(height):
            here, below = result[y], result[y + 1]
            p, q, ahead_p, ahead_q = down[y + 1], across[y + 1], ahead_down[y + 1], ahead_across[y + 1]
            for x in range(width):
                new_p = ahead_p[x + 1] + step * (below[x] - here[x])
                new_q = ahead_q[x + 1] + step * (here[x + 1] - here[x])
                shrink = beta / max(beta, np.sqrt(new_p * new_p + new_q * new_q))
                new_p, new_q = new_p * shrink, new_q * shrink
                ahead_p[x + 1] = new_p + momentum * (new_p - p[x + 1])
                ahead_q[x + 1] = new_q + momentum * (new_q - q[x + 1])
                p[x + 1], q[x + 1] = new_p, new_q
    _primal(plane, down, across, result)
    return result[:height, :width]


@compiled()
def _primal(plane: np.ndarray, down: np.ndarray, across: np.ndarray, result: np.ndarray) -> None:
    height, width = plane.shape
    for y in range(height):
        for x in range(width):
            divergence = down[y + 1, x + 1] - down[y, x + 1] + across[y + 1, x + 1] - across[y + 1, x]
            result[y, x] = plane[y, x] + divergence
        result[y, width] = result[y, width - 1]
    for x in range(width + 1):
        result[height, x] = result[height - 1, x]
