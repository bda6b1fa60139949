"""A thin-plate spline through matched points, which disregards those that contradict their neighbours.

The plate is solved on a grid and not as a sum of radial functions, which would take a time cubic in
the thousands of matches. It is under slight tension, so it levels off where there is nothing to match.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from hsbleed.imaging.interpolation import bilinear_matrix

# Weights of bending and of stretching, beside about 1 for a match, on a grid with a node for each window.
STIFFNESS, TENSION = 0.12, 0.004
# Further nodes would only slow the solver down.
MAX_NODES = 12_000
# Each round weights the matches by their distance from the last fit, and makes the plate less stiff.
ROUNDS = ((30, 4.0), (8, 2.5), (2, 1.5), (1, 1.0))  # times the stiffness, times the tolerance


@dataclass(frozen=True)
class Spline:
    """A map of points: an `affine` one (2 x 3), plus a `bend` given at nodes `spacing` pixels apart."""

    affine: np.ndarray
    bend: np.ndarray
    spacing: float

    @classmethod
    def flat(cls, affine: np.ndarray) -> "Spline":
        return cls(affine[:2], np.zeros((2, 2, 2)), 1.0)

    @property
    def scale(self) -> float:
        return float(np.sqrt(abs(np.linalg.det(self.affine[:, :2]))))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Where `points`, whose last axis holds x and y, go."""
        return points @ self.affine[:, :2].T + self.affine[:, 2] + self.bend_at(points)

    def bend_at(self, points: np.ndarray) -> np.ndarray:
        sample = bilinear_matrix(points.reshape(-1, 2) / self.spacing, self.bend.shape)
        return (sample @ self.bend.reshape(-1, 2)).reshape(points.shape)

    def inverse(self, points: np.ndarray) -> np.ndarray:
        """The points that go to `points`."""
        back = cv2.invertAffineTransform(self.affine)
        start = found = points @ back[:, :2].T + back[:, 2]
        # The bend is gentle, so each step gains about a digit.
        for _ in range(4):
            found = start - self.bend_at(found) @ back[:, :2].T
        return found


def fit_spline(
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    tolerances: np.ndarray,
    *,
    start: Spline,
    shape: tuple[int, int],
    spacing: float,
) -> tuple[Spline, np.ndarray]:
    """Fit a spline over a side of `shape`; also give each match's error, as a share of its tolerance."""
    from scipy import linalg, sparse

    spacing = max(spacing, float(np.sqrt(shape[0] * shape[1] / MAX_NODES)))
    rows, columns = (int(side / spacing) + 2 for side in shape)
    # Number the nodes along the shorter side, which keeps the system's band narrow.
    order = np.arange(rows * columns).reshape((rows, columns), order="C" if columns <= rows else "F")
    sample = bilinear_matrix(sources / spacing, order.shape)[:, order.argsort(axis=None)]
    energy = _plate_energy(max(rows, columns), min(rows, columns))

    inlier = np.ones(len(sources))
    for stiffer, looser in ROUNDS:
        affine = _fit_affine(sources, targets, weights * inlier, start.affine, spacing)
        left = targets - sources @ affine[:, :2].T - affine[:, 2]
        weighted = sample.T.multiply(weights * inlier).tocsr()
        system = sparse.tril(weighted @ sample + stiffer * energy, 0, "coo")
        band = np.zeros((2 * min(rows, columns) + 1, order.size), order="F")
        band[system.row - system.col, system.col] = system.data
        band[0] += 1e-6
        bend = linalg.solveh_banded(band, weighted @ left, lower=True, overwrite_ab=True, check_finite=False)
        miss = np.hypot(*(left - sample @ bend).T) / tolerances
        inlier = 1 / (1 + (miss / looser) ** 2) ** 2
    return Spline(affine, bend[order], spacing), miss


def _fit_affine(
    sources: np.ndarray, targets: np.ndarray, weights: np.ndarray, start: np.ndarray, spacing: float
) -> np.ndarray:
    """Least squares, held to `start` in any direction in which the matches do not spread."""
    centre = np.average(sources, axis=0, weights=weights + 1e-12)
    design = np.c_[sources - centre, np.ones(len(sources))]
    left = targets - sources @ start[:, :2].T - start[:, 2]
    normal = (design.T * weights) @ design + np.diag([spacing**2, spacing**2, 1e-6])
    change = np.linalg.solve(normal, (design.T * weights) @ left).T
    change[:, 2] -= change[:, :2] @ centre
    return start + change


def _plate_energy(rows: int, columns: int) -> np.ndarray:
    """The sparse quadratic form of bending and stretching a grid."""
    from scipy import sparse

    def squared_differences(size: int) -> list[sparse.csr_array]:
        same = sparse.eye_array(size, format="csr")
        slope = same[1:] - same[:-1]
        curve = slope[1:] - slope[:-1]
        return [same, slope.T @ slope, curve.T @ curve]

    down, across = squared_differences(rows), squared_differences(columns)

    def form(in_y: int, in_x: int) -> sparse.csr_array:
        return sparse.kron(down[in_y], across[in_x], format="csr")

    return STIFFNESS * (form(2, 0) + 2 * form(1, 1) + form(0, 2)) + TENSION * (form(1, 0) + form(0, 1))
