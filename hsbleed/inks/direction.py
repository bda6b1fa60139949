"""Finds which way writing reads, with a small convolutional network."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import cv2
import numpy as np

from hsbleed.core.onnx import session_of
from hsbleed.imaging.filters import blur
from hsbleed.imaging.resampling import downsample_to
from hsbleed.page.pose import POSES, Pose

# The classifier reads strokes of this width in pixels, and gives logits for cells of this side.
STROKE, CELL = 2.1, 8
MIN_SCALE, MAX_SCALE = 0.2, 0.75
# Marks below this share of a stroke's density are ignored: grain, and what leaks from other inks.
FLOOR = 0.15
# Blocks of this many cells a side count as independent evidence.
BLOCK = 4
# An answer is clear from this logit, if that is also this many standard errors.
MIN_LOGIT, MIN_ERRORS = 0.6, 2.5
# No single block is believed beyond this logit.
MAX_BLOCK_LOGIT = 4


@dataclass(frozen=True)
class Strokes:
    """The typical `depth` and `width` of the strokes in some planes of density."""

    depth: float
    width: float

    @classmethod
    def of(cls, planes: Sequence[np.ndarray]) -> "Strokes":
        smooth = [blur(plane, 0.8) for plane in planes]
        values = np.concatenate([plane[::2, ::2].ravel() for plane in smooth]).clip(0)
        depth = float((values**3).sum() / ((values**2).sum() + 1e-9)) + 1e-3
        masks = [plane > 0.55 * depth for plane in smooth]
        edges = sum(np.count_nonzero(np.diff(mask, axis=axis)) for mask in masks for axis in (0, 1))
        return cls(depth, 2.5 * (sum(map(np.count_nonzero, masks)) + 1) / (edges + 1))

    def normalised(self, plane: np.ndarray) -> np.ndarray:
        """Return a plane of density as the classifier takes it, in whole cells."""
        scale = np.clip(STROKE / self.width, MIN_SCALE, MAX_SCALE)
        shape = tuple(CELL * max(1, round(side * scale / CELL)) for side in plane.shape)
        return (downsample_to(plane, shape) / np.float32(self.depth) - FLOOR).clip(0, 1.2)


@dataclass(frozen=True)
class Direction:
    """The evidence for each of the eight `POSES` of some writing.

    `logits` is ``(block, pose)``, and `weights` is the amount of writing in each block.
    """

    logits: np.ndarray
    weights: np.ndarray

    @property
    def pose(self) -> Pose:
        """The most likely one."""
        return self.best(POSES)

    def best(self, poses: Sequence[Pose]) -> Pose:
        totals = self.weights @ self.logits
        return max(poses, key=lambda pose: totals[POSES.index(pose)])

    def advantage(self, pose: Pose, other: Pose) -> tuple[float, float]:
        """Return the mean logit by which `pose` is more likely than the `other`, and its standard error."""
        differences = self.logits[:, POSES.index(pose)] - self.logits[:, POSES.index(other)]
        differences = differences.clip(-MAX_BLOCK_LOGIT, MAX_BLOCK_LOGIT)
        shares = self.weights / (self.weights.sum() + 1e-9)
        mean = float(shares @ differences)
        # One block alone would seem to have no error.
        return mean, float(np.sqrt(shares**2 @ ((differences - mean) ** 2 + 1))) + 1e-9

    def prefers(self, pose: Pose, other: Pose, min_logit: float = MIN_LOGIT) -> bool:
        """Whether `pose` is clearly more likely than the `other`."""
        logit, error = self.advantage(pose, other)
        return logit >= max(min_logit, MIN_ERRORS * error)


def direction_of(planes: Sequence[np.ndarray], strokes: Strokes) -> Direction:
    """Classify the writing in some ``(y, x)`` planes of density."""
    sums, weights = [], []
    for plane in planes:
        logits, weight = pose_logits(plane, strokes)
        rows, columns = (np.arange(0, side, BLOCK) for side in weight.shape)
        blocks = np.add.reduceat(np.add.reduceat([*(logits * weight), weight], rows, 1), columns, 2)
        sums.append(blocks[:-1].reshape(len(POSES), -1).T)
        weights.append(blocks[-1].ravel())
    weight = np.concatenate(weights)
    return Direction(np.concatenate(sums) / (weight[:, None] + 1e-9), weight)


def pose_logits(plane: np.ndarray, strokes: Strokes) -> tuple[np.ndarray, np.ndarray]:
    """Return ``(pose, y, x)`` logits on a coarse grid, and the amount of writing in each of its cells."""
    image = strokes.normalised(plane)
    # With the mirror image too, a bias of the classifier towards either direction cancels.
    both = np.stack([image, cv2.flip(image, 1)])[:, None]
    ((plain, mirrored),) = session_of(_weights()).run(None, {"strokes": both})
    logits = (plain + np.roll(mirrored, len(POSES) // 2, axis=0)[..., ::-1]) / 2
    return logits, downsample_to(image, logits.shape[1:]).clip(0, 0.15)


@cache
def _weights() -> bytes:
    return files(__package__).joinpath("direction.onnx").read_bytes()
