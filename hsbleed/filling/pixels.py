"""The spectra of scattered pixels, which NumPy moves far sooner where it can take each as one item."""

import numpy as np


def spectra_at(block: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """``block[y, x]``."""
    if not block.flags.c_contiguous:
        return block[y, x]
    return block.reshape(-1, block.shape[2]).take(y * block.shape[1] + x, axis=0)


def put_spectra(block: np.ndarray, y: np.ndarray, x: np.ndarray, spectra: np.ndarray) -> None:
    """``block[y, x] = spectra``."""
    if not block.flags.c_contiguous:
        block[y, x] = spectra
        return
    item = f"V{block.shape[2] * block.itemsize}"
    spectra = np.ascontiguousarray(spectra, block.dtype)
    block.reshape(-1).view(item).put(y * block.shape[1] + x, spectra.reshape(-1).view(item))
