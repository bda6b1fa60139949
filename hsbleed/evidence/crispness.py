"""How crisp strokes are. Ink that came through the leaf is softer than any that lies on it."""

import cv2
import numpy as np


def edge_strengths(density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The squared slope of a plane as it is, and once blurred. Only crisp edges lose much by the blur."""
    planes = (cv2.GaussianBlur(density, (0, 0), sigma) for sigma in (0.5, 1.5))
    fine, soft = (cv2.Sobel(plane, -1, 1, 0) ** 2 + cv2.Sobel(plane, -1, 0, 1) ** 2 for plane in planes)
    return fine, soft


def crispness(fine: np.ndarray, soft: np.ndarray) -> np.ndarray:
    """From sums of `edge_strengths` over some strokes: 0 for a mere shade, about 1 for ink in focus."""
    return np.sqrt(fine / np.maximum(soft, 1e-12)) - 1
