"""From odds to labels, with caution: ink that may be real is never called bleed-through."""

import cv2
import numpy as np

from hsbleed.evidence.network import EVEN, LOGIT_STEPS, PROBABILITY, Odds, as_byte
from hsbleed.evidence.view import View
from hsbleed.labels import Label

# At strength 0.5, a pixel is removed if it is this likely a ghost and no more than this likely text.
LIKELY_GHOST, POSSIBLY_TEXT = 0.3, 0.2
# Ghosts come as writing, not as lone specks: this share of the pixels around must be this surely ghost.
SURE_SHARE, SURELY_GHOST = 0.02, 0.6
# A ghost fades out beyond where it can be seen, so its label reaches this many stroke widths further,
# though only over paper: pixels whose density is under this share of the ink's.
HALO, BARE = 0.5, 0.1
# With the other side to show how far its shade reaches, the label may follow it further,
# and beyond that reach only blots of this share of the ink's density are removed.
KNOWN_HALO, BLOT = 0.7, 0.2
# A pixel that touches text stays if it has this share of the ink's density.
SOFT_EDGE = 0.2
# What a spectrum of its own adds to the logit that a mark is text.
OWN_INK = 1
# Strength 0 and 1 move both thresholds by this many logits, a factor of 7 in the odds.
STRENGTH_RANGE = 2


class Verdict:
    """The network's odds on the working grid, as other evidence amends them."""

    def __init__(self, view: View, odds: Odds) -> None:
        self.view, self.text, self.bleed = view, odds.text.copy(), odds.bleed.copy()
        # The density in bytes, with 255 for that of the ink.
        self.depth = (cv2.blur(view.own, (3, 3)) * (255 / view.ink)).clip(0, 255).astype("u1")
        self.removable = np.ones(view.own.shape, bool)

    def spare(self, marks: np.ndarray) -> None:
        """Never call these bleed-through."""
        self.removable &= ~marks

    def favour(self, marks: np.ndarray) -> None:
        """Lean towards text on these marks, which are in an ink of their own."""
        self.text[marks] = np.minimum(self.text[marks], 255 - OWN_INK * LOGIT_STEPS) + OWN_INK * LOGIT_STEPS

    def confine(self, leaf: np.ndarray) -> None:
        """Call paper all that lies off the leaf."""
        self.text *= leaf
        self.bleed *= leaf
        self.removable &= leaf

    def decide(self, strength: float, reach: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The labels and their confidence, on the page's own grid.

        `reach` is where the other side's ink casts a shade, if that is known.
        """
        view = self.view
        shift = (2 * strength - 1) * STRENGTH_RANGE * LOGIT_STEPS
        # Only the edge of the text needs the page's full resolution.
        text_limit = as_byte(POSSIBLY_TEXT) + shift
        free = self.removable & (self.text < text_limit)
        ghost = (self.bleed > as_byte(LIKELY_GHOST) - shift) & self.removable
        sure = (self.bleed > as_byte(SURELY_GHOST) - shift) & free
        ghost &= (
            cv2.blur(sure.view("u1") * np.uint8(255), (2 * round(4 * view.stroke) + 1,) * 2)
            > 255 * SURE_SHARE
        )
        # The soft edge of a stroke is part of it.
        edges = cv2.dilate((self.text > EVEN).view("u1"), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))
        ghost &= ~(edges.view(bool) & (self.depth > 255 * SOFT_EDGE))
        if radius := round(2 * strength * (HALO if reach is None else KNOWN_HALO) * view.stroke):
            disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2)
            ghost |= cv2.dilate((ghost & free).view("u1"), disc).view(bool) & free & (self.depth < 255 * BARE)
        if reach is not None:
            # Ink soaks through unevenly, so a dark blot counts wherever the network is sure of it.
            ghost &= reach | (sure & (self.depth > 255 * BLOT))
        text = view.full(self.text)
        bleed = (view.full(ghost.view("u1") * np.uint8(255)) > 127) & (text < text_limit)
        labels = bleed.view("u1") * np.uint8(Label.BLEED)
        labels[text > max(EVEN, text_limit)] = Label.TEXT
        return labels, view.full(self._confidence())

    def _confidence(self) -> np.ndarray:
        """0 for a toss-up to 255. Doubt between ghost and paper counts by how dark the pixel is."""
        doubt = np.rint(255 * (1 - np.abs(2 * PROBABILITY - 1))).astype("u1")
        visible = np.minimum(4 * np.arange(256), 255).astype("u1")
        # A mark that looks like a ghost but was spared is a doubtful one.
        bleed = np.where(self.removable, self.bleed, np.minimum(self.bleed, round(as_byte(0.3))))
        of_ghost = cv2.multiply(cv2.LUT(bleed, doubt), cv2.LUT(self.depth, visible), scale=1 / 255)
        return 255 - np.maximum(cv2.LUT(self.text, doubt), of_ghost)
