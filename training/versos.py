"""Real ghosts with their amount: the versos of real leaves, model-labelled by the two-sided method."""

import warnings
from pathlib import Path
from unittest import mock

import numpy as np

import hsbleed
from hsbleed.imaging.morphology import dilate_by
from hsbleed.page import measure
from hsbleed.segmentation.auto import network, prediction, rules
from hsbleed.segmentation.auto.first_look import first_look
from hsbleed.segmentation.auto.patches import busy_patches
from hsbleed.segmentation.auto.view import View
from training.dice import blur
from training.sheets import HELD_OUT, Sheet, make_sheet, read_rgb

# The labels are least sure at the gutter and the edges, so this share is cut off all round.
EDGE = 0.08
# Smaller images hold too little to learn from, and of larger ones the middle rows will do.
FEWEST_PIXELS, MOST_PIXELS = 500_000, 2_500_000
# A half-trained teacher is off by up to this share of the amount, which the level of the paper mends.
TEACHERS_ERROR = 0.6


def verso_sheets(data: Path, teacher: Path) -> list[Sheet]:
    """Label each verso with the `teacher` network, or read the labels from a folder beside it.

    A recto serves only to label its verso: no example holds any of its pixels.
    """
    sheets, folder = [], teacher.with_suffix("")
    folder.mkdir(exist_ok=True)
    network._session.cache_clear()
    for path in sorted(data.glob("leaves/*_verso.*")):
        if path.name.startswith(HELD_OUT):
            continue
        if not (labelled := folder / f"{path.stem}.npz").exists():
            (recto,) = path.parent.glob(f"{path.stem.removesuffix('verso')}recto.*")
            with (
                mock.patch.object(network, "weights", teacher.read_bytes),
                warnings.catch_warnings(action="ignore"),
            ):
                planes = _labelled(read_rgb(path), read_rgb(recto))
            np.savez(draft := folder / "draft.npz", **planes)
            draft.replace(labelled)
        if planes := dict(np.load(labelled)):
            sheets.append(_sheet(**{name: _middle(plane).astype("f4") for name, plane in planes.items()}))
    return sheets


def _labelled(verso: np.ndarray, recto: np.ndarray) -> dict[str, np.ndarray]:
    if verso[..., 0].size < FEWEST_PIXELS or not (registration := hsbleed.register(recto, verso)).matched:
        return {}
    front, back = (measure(hsbleed.as_cube(side)) for side in (verso, recto))
    view = View.of(front).facing(back, registration.onto_verso)
    found = prediction.predict(view, first_look(view, busy_patches(view)).unmixing, None)
    ghost = found.amount[...] * (found.ghost > network.EVEN)
    planes = {
        "rgb": view.working(verso),
        "text": network.PROBABILITY[found.text],
        "ghost": rules.settled_on_paper(
            ghost, np.add(*view.density.at(...)), found.text, TEACHERS_ERROR, np.inf
        ),
        "seen": np.isfinite(view.verso.above[...]) & view.usable,
    }
    inner = tuple(slice(round(EDGE * size), round((1 - EDGE) * size)) for size in view.shape)
    return {name: plane[inner].astype("f2") for name, plane in planes.items()}


def _middle(plane: np.ndarray) -> np.ndarray:
    spare = max(0, len(plane) - MOST_PIXELS // plane.shape[1]) // 2
    return plane[spare : len(plane) - spare]


def _sheet(rgb: np.ndarray, text: np.ndarray, ghost: np.ndarray, seen: np.ndarray) -> Sheet:
    solid = text > 0.5
    # The teacher's doubts, and its idea of a stroke's edge, are not passed on.
    sure = (np.abs(text - 0.5) > 0.35) * np.where(dilate_by(solid, 1) & dilate_by(~solid, 1), 0.3, 0.7)
    trust = 0.8 * blur((~dilate_by(text > 0.2, 1)).astype("f4"), 0.7)
    return make_sheet(rgb.clip(0, 1), solid, ghost, np.dstack([trust * seen, sure * seen]).astype("f4"))
