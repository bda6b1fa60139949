"""How crisp strokes are. Ink that came through the leaf is softer than any that lies on it."""

import cv2
import numpy as np

from hsbleed.core.tiles import strips, widened


def edge_strengths(density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The squared slope of a plane as it is, and once blurred. Only crisp edges lose much by the blur."""
    fine, soft = np.empty((2, *density.shape), "f4")
    # By strips, as a large page has no room for the steps between.
    for rows in strips((*density.shape, 8)):
        wide, inner = widened(rows, 8, len(density))
        for strengths, sigma in (fine, 0.5), (soft, 1.5):
            plane = cv2.GaussianBlur(density[wide], (0, 0), sigma)
            strengths[rows] = (cv2.Sobel(plane, -1, 1, 0) ** 2 + cv2.Sobel(plane, -1, 0, 1) ** 2)[inner]
    return fine, soft


def crispness(fine: np.ndarray, soft: np.ndarray) -> np.ndarray:
    """From sums of `edge_strengths` over some strokes: 0 for a mere shade, about 1 for ink in focus."""
    return np.sqrt(fine / np.maximum(soft, 1e-12)) - 1
