"""Non-local means, which smooths along strokes and not across them."""

import numpy as np

from hsbleed.core.tiles import by_squares


def non_local_means(plane: np.ndarray, search_radius: int, patch_radius: int, likeness: float) -> np.ndarray:
    """Average each pixel with those around it whose patches differ from its own by `likeness` or so."""
    from skimage.restoration import denoise_nl_means

    def smooth(part: np.ndarray) -> np.ndarray:
        # Patches are compared through running sums, for which float32 is too coarse.
        smoothed = denoise_nl_means(part.astype("f8"), 2 * patch_radius + 1, search_radius, likeness)
        return smoothed.reshape(part.shape)

    return by_squares(smooth, plane, margin=search_radius + patch_radius + 1, dtype="f4", task="Smoothing")
