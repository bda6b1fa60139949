"""Keeps folio numbers, shelfmarks and signs in a margin. Their pencil can look just like bleed-through."""

import cv2
import numpy as np

from hsbleed.core.densities import STEP
from hsbleed.core.tiles import Window, in_squares
from hsbleed.imaging.morphology import dilate_by
from hsbleed.imaging.resampling import downsample, upsample_part
from hsbleed.page.pose import Pose
from hsbleed.page.view import WorkingView
from hsbleed.segmentation.auto.channels import Profile
from hsbleed.segmentation.auto.prediction import PredictionMaps

# Marks are grouped on cells of this many pixels. Every second pixel is looked at.
CELL, SOME = 8, np.s_[::2, ::2]
# A mark has this share of the depth of the page's ghost, and at least this density.
DEPTH, FAINTEST = 0.3, 0.04
# A lone group lies this many pixels from all other marks; or this many, if some of it may be text.
GAP, NARROW_GAP = 48, 32
# It is no longer than this many such gaps, and holds less than this share of the page's marks.
LONGEST, MOST = 6, 0.1
# It is given at least this chance of being text.
DOUBT = 0.2


def keep_lone_marks(
    view: WorkingView, found: PredictionMaps, profile: Profile, pose: Pose, possible_text: float
) -> None:
    """Raise the probability of text of small, isolated groups of marks, since bleed-through forms lines."""
    marks = found.amount.steps[SOME] > max(DEPTH * profile.depth, FAINTEST) / STEP
    marks |= found.text[SOME] > DOUBT
    marks &= view.usable[SOME]
    marks, staying = (
        downsample(each * np.uint8(255), CELL // 2) > 40
        for each in (marks, marks & (found.text[SOME] > possible_text))
    )
    if sideways := pose.turns % 2:
        marks, staying = marks.T.copy(), staying.T
    apart = (_lone(marks, GAP, marks) | _lone(marks, NARROW_GAP, staying)).astype("f4")
    apart = apart.T.copy() if sideways else apart

    def doubt(at: Window, *_: Window) -> None:
        if (inside := upsample_part(apart, view.shape, at) > 0.5).any():
            doubted = inside & (found.amount[at] > FAINTEST / 2)
            found.text[at] = found.text[at].at_least(DOUBT, doubted)

    if apart.any():
        in_squares(doubt, view.shape, margin=0)


def _lone(marks: np.ndarray, gap: int, seeds: np.ndarray) -> np.ndarray:
    """The cells in and around each small group of `marks` that holds one of the `seeds`."""
    count, groups, boxes, _ = cv2.connectedComponentsWithStats(dilate_by(marks, gap / 2 / CELL).view("u1"))
    sizes, seeded = (np.bincount(groups[each], minlength=count) for each in (marks, seeds))
    small = (boxes[:, 2:4].max(axis=1) * CELL <= (LONGEST + 1) * gap) & (sizes < MOST * sizes.sum())
    small[groups[:, [0, -1]][marks[:, [0, -1]]]] = False  # Its line may run on beyond the picture.
    return (small & (seeded > 0))[groups]
