"""Morphology on masks."""

import cv2
import numpy as np


def dilate(mask: np.ndarray, shape: np.ndarray | None = None) -> np.ndarray:
    """A boolean mask dilated by `shape`, or else by one pixel all round."""
    return cv2.dilate(mask.view("u1"), shape).view(bool)
