"""Linear filters on planes."""

import cv2
import numpy as np


def blur(plane: np.ndarray, sigma: float, reach: float = 3) -> np.ndarray:
    """A Gaussian blur whose kernel ends at `reach` deviations."""
    return cv2.GaussianBlur(plane, (2 * round(reach * sigma) + 1,) * 2, sigma)
