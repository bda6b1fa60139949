"""Finds marks that a truth omits, such as stamps and typing. A run that rightly keeps them loses points."""

import numpy as np

from hsbleed.evaluation.probes import strokes_outside
from hsbleed.io.masks import Truth
from hsbleed.page import Page

# A warning needs this share of the pixels on which two runs differ, and this share of the true text's area.
MIN_SHARE_OF_DIFFERENCE, MIN_SHARE_OF_TEXT = 0.2, 0.02
# The place that is named leaves out this share of the marks on each side.
STRAY_SHARE = 0.05
# Marks within this share of the page lie in one place, as a stamp does and bleed-through seldom does.
MAX_COMPACT_SHARE = 0.15


class OmittedMarks:
    """The marks of a `page` that are as dark or as sharp as writing, and lie away from the true text."""

    def __init__(self, page: Page, truth: Truth) -> None:
        self._known, self._text_area = truth.known, np.count_nonzero(truth.text)
        self._marks = strokes_outside(page, truth.text)
        if truth.bleed is not None:
            self._marks &= ~truth.bleed

    def warning(self, text: np.ndarray, gray_text: np.ndarray, run: str) -> str | None:
        """Return a warning if a `run` and its run on gray differ much on the marks."""
        differs = text != gray_text
        if self._known is not None:
            differs &= self._known
        total = np.count_nonzero(differs)
        for kept, effect in (text, "worse for keeping"), (gray_text, "better for dropping"):
            places = np.argwhere(differs & self._marks & kept)
            if len(places) <= max(MIN_SHARE_OF_DIFFERENCE * total, MIN_SHARE_OF_TEXT * self._text_area):
                continue
            first, last = np.quantile(places, [STRAY_SHARE, 1 - STRAY_SHARE], axis=0).astype(int)
            # Dropping sharp marks all over the page is what spectra are expected to do.
            if kept is text or np.prod(last - first) < MAX_COMPACT_SHARE * text.size:
                return (
                    f"{len(places) / total:.0%} of the difference between gray and {run} lies on marks that "
                    f"the truth omits, mostly from (x, y) = ({first[1]}, {first[0]}) to ({last[1]}, "
                    f"{last[0]}). The run is scored {effect} them. If they belong to the page, as a stamp or "
                    "typing does, paint over them in a mask and give it as --ignore."
                )
        return None
