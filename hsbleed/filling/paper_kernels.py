"""The loops of the paper fill that visit every band. NaN stands for a missing value."""

import numba
import numpy as np


@numba.njit(cache=True, nogil=True)
def add_up_cells(block: np.ndarray, weight: np.ndarray, cell: int, means: np.ndarray) -> None:
    """Write each cell's weighted mean spectrum to `means`, NaN where it has no weight."""
    height, width, bands = block.shape
    sums, weights = np.empty(bands, np.float32), np.empty(bands, np.float32)
    for row in range(means.shape[0]):
        for column in range(means.shape[1]):
            sums[:], weights[:] = 0, 0
            for y in range(row * cell, min(height, (row + 1) * cell)):
                for x in range(column * cell, min(width, (column + 1) * cell)):
                    share = np.float32(weight[y, x])
                    if share > 0:
                        for band in range(bands):
                            value = np.float32(block[y, x, band])
                            if value == value:
                                sums[band] += share * value
                                weights[band] += share
            for band in range(bands):
                means[row, column, band] = sums[band] / weights[band] if weights[band] > 0 else np.nan


@numba.njit(cache=True, nogil=True)
def paint(
    block: np.ndarray,
    top: int,
    places: np.ndarray,
    shares: np.ndarray,
    step: int,
    colour: np.ndarray,
    black: np.ndarray,
    grain: np.ndarray,
    donor: np.ndarray,
) -> np.ndarray:
    """The new spectra, ``(place, band)``, for the ``(y, x)`` `places` of a block of whole rows.

    The block starts at row `top` of the page. `shares` gives for each place its mottle, how much of
    its own fine grain it keeps, and how much it borrows. `black` is the value of no light.
    """
    height, width, bands = block.shape
    cell = grain.shape[1]
    painted = np.empty((len(places), bands), np.float32)
    for index in range(len(places)):
        y, x = places[index]
        mottle, own, borrowed = shares[index]
        down = min(max((top + y + 0.5) / cell - 0.5, 0.0), colour.shape[0] - 1.0)
        across = min(max((x + 0.5) / cell - 0.5, 0.0), colour.shape[1] - 1.0)
        row, column = int(down), int(across)
        below, right = min(row + 1, colour.shape[0] - 1), min(column + 1, colour.shape[1] - 1)
        lower, further = np.float32(down - row), np.float32(across - column)
        sample = grain[donor[(top + y) // cell, x // cell], (top + y) % cell, x % cell]
        for band in range(bands):
            near = colour[row, column, band] + further * (
                colour[row, right, band] - colour[row, column, band]
            )
            far = colour[below, column, band] + further * (
                colour[below, right, band] - colour[below, column, band]
            )
            paper = near + lower * (far - near)
            painted[index, band] = paper + mottle * (paper - black[band]) + borrowed * sample[band]
        if own > 0:
            north, south = max(y - step, 0), min(y + step, height - 1)
            west, east = max(x - step, 0), min(x + step, width - 1)
            for band in range(bands):
                around = np.float32(block[north, x, band]) + np.float32(block[south, x, band])
                around += np.float32(block[y, west, band]) + np.float32(block[y, east, band])
                fine = np.float32(0.8) * np.float32(block[y, x, band]) - np.float32(0.2) * around
                if fine == fine:
                    painted[index, band] += own * fine
    return painted
