"""Arithmetic on float planes at which NumPy's plain calls are four to six times as slow."""

import cv2
import numpy as np


def positive(plane: np.ndarray) -> np.ndarray:
    """``plane.clip(0)``. NumPy is quick only when it is given both bounds."""
    return plane.clip(0, np.inf)


def log(values: np.ndarray) -> np.ndarray:
    """The natural logarithm of `values`, which are used up."""
    # OpenCV makes numbers of NaN, of infinity and of what has no logarithm.
    if not (values.flags.c_contiguous and values.size and 0 < values.min() <= values.max() < np.inf):
        return np.log(values, out=values)
    line = values.reshape(1, -1)
    return cv2.log(line, line).reshape(values.shape)
