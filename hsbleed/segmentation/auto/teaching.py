"""Markup that teaches the whole page which kind of mark to keep, and which to remove."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from hsbleed.core.labels import Label
from hsbleed.core.tiles import Window, in_parallel, squares, with_margin
from hsbleed.imaging.histogram import subsample
from hsbleed.imaging.morphology import dilate_by
from hsbleed.page.view import WorkingView
from hsbleed.segmentation.auto.markup import CORE, keep_marks, remove_marks
from hsbleed.segmentation.auto.prediction import PredictionMaps
from hsbleed.segmentation.auto.probabilities import Probabilities, logit

# Fewer inked pixels under the strokes of one colour teach nothing, and more than this add nothing.
FEWEST_PIXELS, MOST_PIXELS = 20, 5000
# Below this share of the ink's density, a mark cannot be told from the paper's mottle.
FAINTEST_MARK = 0.08
# The network's verdict is overruled where a mark is this surely of the other kind.
SURE = 0.75
# Text is labelled so as long as the network and the markup together leave it this chance.
STILL_TEXT = 0.35
# Text is confident from this probability. It can be removed only if this share of the green examples is such
# text, and if colour alone classifies this share of the examples of each kind correctly.
CONFIDENT, MIN_TEXT_SHARE, MIN_COLOUR_ACCURACY = 0.8, 0.5, 0.9
# Otherwise no mark is removed within this many stroke widths of the text: it may be a hairline.
TEXT_MARGIN = 1.5
KEEP, REMOVE = 1, 2
# The features begin with this many that do not depend on colour.
GRAY_FEATURES = 3
REFITS = 3
# All examples together count as this many, because a few strokes show little of an ink's variety.
TOTAL_WEIGHT = 30
TILE, MARGIN = 512, 32


@dataclass(frozen=True)
class Scribbles:
    """The inked pixels under the red and under the green strokes, on the working grid."""

    keep: np.ndarray
    remove: np.ndarray

    @classmethod
    def of(cls, view: WorkingView, markup: np.ndarray) -> "Scribbles":
        """A brush covers paper as well as ink, so only the darker part of each stroke is an example."""
        above, found = view.density.above[...], []
        for label in Label.TEXT, Label.BLEED:
            drawn = view.to_working((markup == label.value) * np.uint8(255)) > 80
            count, strokes = cv2.connectedComponents((drawn & view.usable).view("u1"))
            darkest = np.zeros(count, "f4")
            np.maximum.at(darkest, strokes[drawn], above[drawn])
            inked = (strokes > 0) & (
                above > np.maximum(CORE * darkest, FAINTEST_MARK * view.page.ink)[strokes]
            )
            found.append(inked & (np.count_nonzero(inked) >= FEWEST_PIXELS))
        return cls(*found)

    def completed(self, found: PredictionMaps, view: WorkingView) -> "Scribbles":
        """With the network's surest pixels for a colour that the user did not draw."""
        marks = view.usable & (view.density.above[...] > FAINTEST_MARK * view.page.ink)
        text = marks & (found.text > 0.9) & ~self.remove
        ghost = marks & (found.text < 0.1) & (found.ghost > 0.9) & ~self.keep
        return Scribbles(self.keep if self.keep.any() else text, self.remove if self.remove.any() else ghost)


def teach(
    view: WorkingView, found: PredictionMaps, scribbles: Scribbles, labels: np.ndarray, amount: np.ndarray
) -> np.ndarray:
    """Change `labels` and `amount` where the examples are clear. Return the confident text that was removed.

    Such text stays, unless the green strokes show an ink of this side that has a colour of its own.
    """
    guessed = KEEP if not scribbles.keep.any() else REMOVE if not scribbles.remove.any() else 0
    scribbles = scribbles.completed(found, view)
    if not (scribbles.keep.any() and scribbles.remove.any()):
        return np.zeros(labels.shape, bool)
    chosen = np.zeros(view.shape, "u1")
    for kind, examples in (KEEP, scribbles.keep), (REMOVE, scribbles.remove):
        chosen.flat[subsample(np.flatnonzero(examples), MOST_PIXELS)] = kind
    tiles = squares(view.shape, TILE)
    drawn = [at for at in tiles if chosen[at].any()]
    samples = np.concatenate(list(in_parallel(lambda at: _features(view, found, at)[chosen[at] > 0], drawn)))
    kinds = np.concatenate([chosen[at][chosen[at] > 0] for at in drawn])
    model, used = _fitted(samples, kinds), np.ones(len(kinds), bool)
    # The network's examples hold the very marks that the user objects to: drop those, and fit again.
    for _ in range(REFITS if guessed else 0):
        sound = (kinds != guessed) | (model.predict(samples) == kinds)
        if not sound.all() and (kinds[sound] == guessed).any():
            model, used = _fitted(samples[sound], kinds[sound]), sound

    def chance_of_removal(at: Window) -> np.ndarray:
        features = _features(view, found, at)
        chance = model.predict_proba(features.reshape(-1, features.shape[2]))[:, 1]
        marks = (view.density.above[at] > FAINTEST_MARK * view.page.ink) | (found.text[at] > 0.1)
        return np.where(marks, chance.reshape(marks.shape), 0.5)

    unwanted = np.empty(view.shape, "f4")
    for at, chance in zip(tiles, in_parallel(chance_of_removal, tiles, "Learning from markup"), strict=True):
        unwanted[at] = chance
    unwanted, text = view.to_page(unwanted - 0.5) + 0.5, Probabilities(view.to_page(found.text.steps))
    confident = text > CONFIDENT
    marks = text > 0.1
    is_on_text = np.mean(found.text[scribbles.remove] > CONFIDENT) > MIN_TEXT_SHARE
    if not (is_on_text and _differ_in_colour(samples[used, GRAY_FEATURES:], kinds[used])):
        marks &= ~dilate_by(labels == Label.TEXT.value, TEXT_MARGIN * view.page.stroke)
    # A mark that the network and the examples together doubt stays, but is no longer labelled text.
    doubtful = marks & (text.values * (1 - unwanted) < STILL_TEXT)
    # Only the cores of marks become text, because no example is like their edges.
    deep = amount > np.quantile(view.density.above[scribbles.keep], 0.1)
    keep_marks((unwanted < 1 - SURE) & deep & (labels == Label.BLEED.value), labels, amount, view.page.stroke)
    remove_marks(view.page, view.page.gray, (unwanted > SURE) & marks, labels, amount)
    labels[doubtful & (labels == Label.TEXT.value)] = Label.PAPER
    return confident & (labels == Label.BLEED.value)


def _fitted(samples: np.ndarray, kinds: np.ndarray) -> Any:
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    weights = TOTAL_WEIGHT / 2 / np.bincount(kinds)[kinds]
    model = make_pipeline(StandardScaler(), LogisticRegression())
    return model.fit(samples.astype("f8"), kinds, logisticregression__sample_weight=weights)


def _differ_in_colour(spectra: np.ndarray, kinds: np.ndarray) -> bool:
    """Whether the hue alone tells the two kinds of example apart."""
    if not spectra.size:
        return False
    hues = spectra / (spectra.mean(axis=1, keepdims=True).clip(0.1))
    right = _fitted(hues, kinds).predict(hues) == kinds
    return all(right[kinds == kind].mean() > MIN_COLOUR_ACCURACY for kind in (KEEP, REMOVE))


def _features(view: WorkingView, found: PredictionMaps, tile: Window) -> np.ndarray:
    """``(y, x, feature)``: a mark's depth and colour, and what the network made of it."""
    at, inner = with_margin(tile, MARGIN, view.shape)
    above = view.density.above[at].clip(0)

    def over_mark(planes: np.ndarray, sigma: float) -> np.ndarray:
        """The mean of `planes` around each pixel, weighed by the density."""
        sums = cv2.GaussianBlur(planes * above[..., None], (0, 0), sigma).reshape(planes.shape)
        return sums / (cv2.GaussianBlur(above, (0, 0), sigma) + 1e-4)[..., None]

    logits = found.text[at].transformed(logit)
    planes = np.dstack([above, logits.clip(-4, 4), np.minimum(found.amount[at] / (above + 0.02), 1)])
    features = [over_mark(planes, view.stroke / 2)]
    if view.page.bands.count > 1:
        spectra = np.dstack(tuple(view.spectra(at)[0]))
        features.append(
            over_mark(spectra / (above + FAINTEST_MARK * view.page.ink)[..., None], view.stroke / 4)
        )
    return np.dstack(features)[inner]
