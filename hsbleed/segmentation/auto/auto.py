"""The default method."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hsbleed.core.densities import Densities
from hsbleed.core.labels import UNMARKED, Label
from hsbleed.core.ranges import check_range
from hsbleed.core.side import Segmentation, Side, Warp
from hsbleed.core.tiles import by_squares
from hsbleed.page import page_of
from hsbleed.segmentation.auto import lone_marks, review, rules, teaching
from hsbleed.segmentation.auto.first_look import first_look
from hsbleed.segmentation.auto.haze import haze_of
from hsbleed.segmentation.auto.layer import layer_of
from hsbleed.segmentation.auto.markup import correct
from hsbleed.segmentation.auto.network import as_byte, weights_checksum
from hsbleed.segmentation.auto.patches import busy_patches, oriented
from hsbleed.segmentation.auto.prediction import Prediction, predict
from hsbleed.segmentation.auto.teaching import Scribbles
from hsbleed.segmentation.auto.unmixing import Unmixing
from hsbleed.segmentation.auto.view import View

# Spectra count by degrees. With less weight than this, the record does not claim that they were used.
LEAST_REPORTED_WEIGHT = 0.05
SURELY_TEXT = 0.8


def auto(
    side: Side, *, strength: float = 0.5, teach: bool = False, mirror_image: bool = False
) -> Segmentation:
    """Estimate the text and the layer of bleed-through from the strokes, the spectra and the verso.

    One network weighs whichever of these there are. What it doubts is labelled paper, and stays.
    Fails on one gray side where a ghost is as sharp and dark as ink, or an ink as soft and pale as
    a ghost: give the verso, or markup.

    Parameters
    ----------
    strength
        From 0, which removes only what is surely bleed-through, to 1, which removes what may be.
    teach
        Let markup of one colour teach the whole page, as red and green together do.
    mirror_image
        The page's own writing reads backwards, as some line scanners and films give it.
    """
    check_range("strength", strength, 0, 1)
    if side.reverse is None:
        return decide(estimate(side, None, mirror_image), side.markup, strength, teach)
    other = side.reverse.side
    verso = decide(estimate(other, (side, side.reverse.push), mirror_image), other.markup, strength, teach)
    recto = decide(estimate(side, (other, side.reverse.pull), mirror_image), side.markup, strength, teach)
    return replace(recto, reverse=verso)


@dataclass(frozen=True)
class Estimate:
    """All that is found of a side before the strength and the markup have their say."""

    view: View
    unmixing: Unmixing | None
    found: Prediction
    grain: float
    haze: float
    alone: bool  # Neither a verso nor a spectrum of its own vouches for the ghost.


def estimate(side: Side, behind: tuple[Side, Warp] | None, mirror_image: bool = False) -> Estimate:
    """The costly step: learn what the ghost is like, and run the network."""
    view = View.of(page_of(side))
    patches = busy_patches(view)
    view = replace(oriented(view, patches), mirrored=mirror_image != side.mirrored)
    if behind is not None:
        view = view.facing(page_of(behind[0]), behind[1])
    unmixing, profile = first_look(view, patches)
    found = predict(view, unmixing, profile)
    if view.verso is None:
        review.warn_if_doubtful(view, found)
    alone = view.verso is None and not (unmixing and unmixing.is_distinct)
    if alone and profile is not None:
        lone_marks.keep_lone_marks(view, found, profile)
    grain, haze = rules.grain_of(view, found, patches), haze_of(view, found, patches)
    return Estimate(view, unmixing, found, grain, haze, alone)


def decide(estimated: Estimate, markup: np.ndarray | None, strength: float, teach: bool) -> Segmentation:
    """The cheap step, which leaves `estimated` as it is: the labels and the layer."""
    view, unmixing, found, page = estimated.view, estimated.unmixing, estimated.found, estimated.view.page
    text, working = (
        view.full(found.text),
        rules.amount_of(view, found, estimated.grain, estimated.haze, strength),
    )
    amount = Densities(view.full(working.steps))
    labels = by_squares(
        partial(rules.labels_of, strength=strength, alone=estimated.alone),
        text,
        amount,
        margin=0,
        dtype="u1",
    )
    confidence = by_squares(review.confidence_of, text, margin=0, dtype="u1")
    if markup is not None:
        corrected = amount[...]
        _follow_markup(view, found, markup, teach, labels, corrected)
        amount[...], confidence[markup != UNMARKED] = corrected, 255
        working = Densities(view.working(amount.steps))

    layer = layer_of(view, amount, working, unmixing, found.components)
    findings = {
        "network_sha256": weights_checksum(),
        "stroke_width": round(page.stroke, 2),
        "ink_density": round(page.ink, 3),
        "resampled_by": round(1 / view.factor, 3),
        "read_sideways": view.sideways,
        "read_mirrored": view.mirrored,
        "used_verso": view.verso is not None,
        "used_spectra": unmixing is not None and unmixing.weight >= LEAST_REPORTED_WEIGHT,
        "spectral_weight": round(unmixing.weight, 3) if unmixing else 0,
        "spectral_separation": unmixing and round(unmixing.separation, 3),
        **review.account_of(page, text, labels, amount),
    }
    return Segmentation(labels, {"strength": strength, "teach": teach}, findings, confidence, layer=layer)


def _follow_markup(
    view: View, found: Prediction, markup: np.ndarray, teach: bool, labels: np.ndarray, amount: np.ndarray
) -> None:
    scribbles, lost = Scribbles.of(view, markup), None
    drawn = [scribbles.keep.any(), scribbles.remove.any()]
    if all(drawn) or (teach and any(drawn)):
        teaching.teach(view, found, scribbles, labels, amount)
        lost = (labels == Label.BLEED.value) & (view.full(found.text) > as_byte(SURELY_TEXT))
    correct(view.page, markup, labels, amount, taught=lost is not None)
    if lost is not None:
        lost &= (labels == Label.BLEED.value) & (markup == UNMARKED) & view.page.usable
        review.warn_of_taught_loss(view.page, lost)
