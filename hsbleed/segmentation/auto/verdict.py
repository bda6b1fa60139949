"""From odds to labels, with caution: ink that may be real is never called bleed-through."""

import cv2
import numpy as np

from hsbleed.core.labels import Label
from hsbleed.imaging.morphology import dilate
from hsbleed.segmentation.auto.cores import cores_of
from hsbleed.segmentation.auto.network import EVEN, LOGIT_STEPS, PROBABILITY, Odds, as_byte
from hsbleed.segmentation.auto.reverse import Reach
from hsbleed.segmentation.auto.view import View

# Depths below are shares of the ink's density, and the chances are those of strength 0.5.
# No pixel goes that is this likely text.
POSSIBLY_TEXT = 0.25
# To remove a dark mark in error does more harm than to remove a faint one, so it must be the more
# surely a ghost: these chances at these depths.
DEPTHS, CHANCES = (0.06, 0.22), (0.35, 0.75)
# Ghosts come as writing, not as lone specks, and a clean page's mottle must stay: so within this many
# stroke widths, this share of the pixels must be this surely ghost.
AROUND, COMPANY, SURELY_GHOST = 12, 0.01, 0.8
# Where the other side shows a source, this chance will do for all of that.
SOURCED = 0.15
# A ghost fades out beyond where it can be seen, so its label reaches this many stroke widths further,
# though only over paper, which is what lies under this depth.
HALO, BARE = 0.4, 0.1
# With the other side to show how far its shade reaches, the label may follow it further,
# and beyond that reach only blots of this depth and this chance are removed.
KNOWN_HALO, BLOT, SURELY_BLOT = 0.7, 0.2, 0.6
# A pixel of this depth that touches text is the stroke's soft edge, and stays.
SOFT_EDGE = 0.2
# What the ghost's own spectrum adds to the logit that a mark is ghost, if it is this likely writing.
SPECTRAL_WITNESS, WRITING = 2, 0.6
# Strength 0 and 1 move the thresholds by this many logits, a factor of 7 in the odds.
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

    def corroborate(self, ghost: np.ndarray) -> None:
        """Lean towards removal where most of the density is `ghost`, that with the ghost's spectrum."""
        marks = (ghost > 0.6 * cv2.blur(self.view.own, (3, 3))) & (ghost > DEPTHS[0] * self.view.ink)
        # A spectrum tells ghost from text, but not from a stain, which may be what it was learnt from.
        marks &= Odds(self.text, self.bleed).either() > as_byte(WRITING)
        lean = SPECTRAL_WITNESS * LOGIT_STEPS
        self.bleed[marks] = np.minimum(self.bleed[marks], 255 - lean) + lean

    def adopt(self, marks: np.ndarray) -> None:
        """These marks are in an ink of this side: where they passed for a ghost, their cores are text."""
        mistaken = marks & (self.bleed > as_byte(SURELY_BLOT)) & (self.text < EVEN)
        reach = 2 * round(self.view.stroke) + 1
        darkest = cv2.dilate(self.depth * mistaken, np.ones((reach, reach), "u1"))
        self.text[mistaken & (self.depth > darkest // 2) & (darkest > 255 * BLOT)] = round(as_byte(0.7))

    def confine(self, leaf: np.ndarray) -> None:
        """Call paper all that lies off the leaf."""
        self.text *= leaf
        self.bleed *= leaf
        self.removable &= leaf

    def decide(self, strength: float, reach: Reach | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The labels and their confidence, on the page's own grid."""
        confidence = self._confidence()
        if reach is None:
            self._absorb_cores()
        shift = (2 * strength - 1) * STRENGTH_RANGE * LOGIT_STEPS
        text_limit = as_byte(POSSIBLY_TEXT) + shift
        free = self.removable & (self.text < text_limit)
        ghost = self._ghost(shift, free, (*CHANCES, SURELY_GHOST), 2 * strength * HALO)
        if reach is not None:
            # Ink soaks through unevenly, so a dark blot counts wherever the network is sure of it.
            blots = (self.bleed > as_byte(SURELY_BLOT) - shift) & (self.depth > 255 * BLOT)
            sourced = self._ghost(shift, free, (SOURCED,) * 3, 2 * strength * KNOWN_HALO)
            ghost = np.where(reach.seen, sourced & (reach.shaded | blots), ghost)
        # The odds of text are resampled as they are, since its edge needs the page's full resolution.
        text = self.view.full(self.text)
        bleed = (self.view.full(ghost.view("u1") * np.uint8(255)) > 127) & (text < text_limit)
        labels = bleed.view("u1") * np.uint8(Label.BLEED)
        labels[text > max(EVEN, text_limit)] = Label.TEXT
        return labels, self.view.full(confidence)

    def _absorb_cores(self) -> None:
        """Give a ghost's cores odds that just remove them at the usual strength, and at no lower one."""
        free = self.removable & (self.text < as_byte(POSSIBLY_TEXT))
        ghost = self._ghost(0, free, (*CHANCES, SURELY_GHOST), HALO) & free
        cores = cores_of(ghost, self.depth, BARE, Odds(self.text, self.bleed))
        self.text[cores] = np.minimum(self.text[cores], int(as_byte(POSSIBLY_TEXT)) - 1)
        self.bleed[cores] = np.maximum(self.bleed[cores], int(as_byte(CHANCES[1])) + 1)

    def _ghost(self, shift: float, free: np.ndarray, chances: tuple[float, ...], halo: float) -> np.ndarray:
        """`chances` are those asked of a faint mark, of a dark one, and of their company."""
        *limits, sure = (as_byte(chance) - shift for chance in chances)
        by_depth = np.interp(np.arange(256) / 255, DEPTHS, limits).astype("u1")
        ghost = (self.bleed > cv2.LUT(self.depth, by_depth)) & self.removable
        likely = ((self.bleed > sure) & free).view("u1") * np.uint8(255)
        ghost &= cv2.blur(likely, (2 * round(AROUND * self.view.stroke) + 1,) * 2) > 255 * COMPANY
        beside_text = dilate(
            self.text > max(EVEN, EVEN + shift), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
        )
        ghost &= ~(beside_text & (self.depth > 255 * SOFT_EDGE))
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * round(halo * self.view.stroke) + 1,) * 2)
        return ghost | (dilate(ghost & free, disc) & free & (self.depth < 255 * BARE))

    def _confidence(self) -> np.ndarray:
        """0 for a toss-up to 255. Doubt between ghost and paper counts by how dark the pixel is."""
        doubt = np.rint(255 * (1 - np.abs(2 * PROBABILITY - 1))).astype("u1")
        visible = np.minimum(4 * np.arange(256), 255).astype("u1")
        # A mark that looks like a ghost but was spared is a doubtful one.
        bleed = np.where(self.removable, self.bleed, np.minimum(self.bleed, round(as_byte(0.3))))
        of_ghost = cv2.multiply(cv2.LUT(bleed, doubt), cv2.LUT(self.depth, visible), scale=1 / 255)
        return 255 - np.maximum(cv2.LUT(self.text, doubt), of_ghost)
