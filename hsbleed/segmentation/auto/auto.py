"""The default method."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hsbleed.core.densities import Densities
from hsbleed.core.labels import UNMARKED, Label
from hsbleed.core.ranges import check_range
from hsbleed.core.side import Segmentation, Side, Warp
from hsbleed.core.tiles import by_squares
from hsbleed.inks.survey import warn_if_mirrored
from hsbleed.page.displaced import cover_displaced_bands
from hsbleed.page.view import WorkingView
from hsbleed.segmentation.auto import review, teaching
from hsbleed.segmentation.auto.inputs import NetworkInput, network_input
from hsbleed.segmentation.auto.layer import layer_of
from hsbleed.segmentation.auto.markup import correct
from hsbleed.segmentation.auto.model import Model, load_model
from hsbleed.segmentation.auto.prediction import PredictionMaps
from hsbleed.segmentation.auto.probabilities import Probabilities
from hsbleed.segmentation.auto.rules import doubt, lone_marks
from hsbleed.segmentation.auto.rules.amount import amount_of
from hsbleed.segmentation.auto.rules.haze import haze_of
from hsbleed.segmentation.auto.rules.paper import grain_of
from hsbleed.segmentation.auto.teaching import Scribbles
from hsbleed.segmentation.auto.tiling import predict_side

# If the spectra have less weight than this, the record does not say that they were used.
LEAST_REPORTED_WEIGHT = 0.05


def auto(
    side: Side,
    *,
    strength: float = 0.5,
    teach: bool | None = None,
    mirror_image: bool = False,
    model: Path | None = None,
    bleed_inks: tuple[int, ...] | None = None,
    own_inks: tuple[int, ...] | None = None,
) -> Segmentation:
    """Estimate the text and the layer of bleed-through from the strokes, the spectra and the verso.

    One network uses all of these that are given. An uncertain mark is labelled paper, and stays.
    It fails on one gray side if the bleed-through is as sharp and dark as ink, or if an ink is as
    soft and pale as bleed-through. Then give the verso, or markup.

    Parameters
    ----------
    strength
        From 0, which removes only what is surely bleed-through, to 1, which removes what may be.
    teach
        Whether markup teaches the whole page, or changes only the marks that it touches. If not given, it
        teaches when it has both red and green strokes.
    mirror_image
        The page's own writing reads backwards, as some line scanners and films give it.
    model
        A model file that `hsbleed train` wrote, in place of the one that comes with hsbleed.
    bleed_inks
        The numbers of the recto's inks to remove, as `hsbleed separate` shows them.
    own_inks
        The numbers of the recto's inks to keep.
    """
    check_range("strength", strength, 0, 1)
    loaded = load_model(model)

    def restored(side: Side, behind: tuple[Side, Warp] | None, **overruled: Any) -> Segmentation:
        return decide(estimate(side, behind, mirror_image, loaded, **overruled), side.markup, strength, teach)

    reverse = side.reverse
    if reverse is None:
        return restored(side, None, bleed_inks=bleed_inks, own_inks=own_inks)
    verso = restored(reverse.side, (side, reverse.push))
    recto = restored(side, (reverse.side, reverse.pull), bleed_inks=bleed_inks, own_inks=own_inks)
    return replace(recto, reverse=verso)


@dataclass(frozen=True)
class Estimate:
    """All that is found of a side before the strength and the markup are applied."""

    model: Model
    inputs: NetworkInput
    view: WorkingView
    found: PredictionMaps
    grain: float
    haze: float
    alone: bool  # Neither a verso nor a distinct spectrum shows the source of the bleed-through.

    def cutoffs(self, strength: float) -> doubt.Cutoffs:
        return doubt.Cutoffs.of(self.model.thresholds, strength, self.alone)


def estimate(
    side: Side,
    behind: tuple[Side, Warp] | None,
    mirror_image: bool = False,
    model: Model | None = None,
    bleed_inks: Collection[int] | None = None,
    own_inks: Collection[int] | None = None,
) -> Estimate:
    """The costly step: learn what the bleed-through is like, and run the network."""
    model = model or load_model()
    inputs = network_input(
        side, behind, model, mirror_image=mirror_image, bleed_inks=bleed_inks or (), own_inks=own_inks or ()
    )
    found = predict_side(model, inputs)
    view = replace(inputs.view, verso=inputs.view.verso or found.source)
    if inputs.inks.seems_mirrored:
        warn_if_mirrored(inputs.inks, side.cube)
    elif view.verso is None:
        review.warn_if_doubtful(view, found)
    alone = inputs.view.verso is None and not (inputs.unmixing and inputs.unmixing.is_distinct)
    if alone and inputs.profile is not None:
        lone_marks.keep_lone_marks(
            view, found, inputs.profile, inputs.pose, model.thresholds.possible_text_alone
        )
    grain, haze = grain_of(view, found, inputs.patches), haze_of(view, found, inputs.patches)
    return Estimate(model, inputs, view, found, grain, haze, alone)


def decide(
    estimated: Estimate, markup: np.ndarray | None, strength: float, teach: bool | None
) -> Segmentation:
    """The cheap step, which leaves `estimated` as it is: the labels and the layer."""
    view, found, cutoffs = estimated.view, estimated.found, estimated.cutoffs(strength)
    page, text = view.page, Probabilities(view.to_page(found.text.steps))
    working = amount_of(view, found, estimated.grain, estimated.haze, cutoffs)
    amount = Densities(view.to_page(working.steps))
    labels = by_squares(partial(doubt.labels_of, cutoffs=cutoffs), amount, text, margin=0, dtype="u1")
    cover_displaced_bands(page, labels, amount, doubt.LEAST_AMOUNT)
    confidence = review.confidence_of(text, cutoffs.text)
    taught = False
    if markup is not None:
        corrected = amount[...]
        taught = _follow_markup(view, found, markup, teach, labels, corrected)
        corrected[(markup != UNMARKED) & (markup != Label.BLEED.value)] = 0
        amount[...], confidence[markup != UNMARKED] = corrected, 255
        working = Densities(view.to_working(amount.steps))
    doubt.clear_doubtful_marks(amount, labels, page.stroke)
    layer = layer_of(view, amount, working, estimated.inputs.unmixing, found.components)
    findings = _findings(estimated) | review.account_of(
        page, text, labels, amount, used_verso=view.verso is not None
    )
    parameters = {"strength": strength, "teach": taught if teach is None else teach}
    return Segmentation(labels, parameters, findings, confidence, layer=layer)


def _findings(estimated: Estimate) -> dict[str, Any]:
    model, inputs = estimated.model, estimated.inputs
    page, unmixing = inputs.view.page, inputs.unmixing
    weight = unmixing.weight if unmixing else 0
    return {
        "network_sha256": model.weights_checksum,
        "model": model.name,
        "model_sha256": model.checksum,
        "stroke_width": round(page.stroke, 2),
        "ink_density": round(page.ink, 3),
        "resampled_by": round(1 / inputs.view.factor, 3),
        "band_shifts": page.band_shifts,
        "read_turns": inputs.inks.pose.turns,
        "read_sideways": bool(inputs.inks.pose.turns % 2),
        "read_mirrored": inputs.inks.pose.mirrored,
        "used_verso": inputs.view.verso is not None,
        "used_spectra": weight >= LEAST_REPORTED_WEIGHT or inputs.inks_are_source,
        "spectral_weight": round(weight, 3),
        "spectral_separation": unmixing and round(unmixing.separation, 3),
        "inks": inputs.inks.summary(page),
    }


def _follow_markup(
    view: WorkingView,
    found: PredictionMaps,
    markup: np.ndarray,
    teach: bool | None,
    labels: np.ndarray,
    amount: np.ndarray,
) -> bool:
    """Return whether the markup taught the whole page."""
    scribbles, lost = Scribbles.of(view, markup), None
    drawn = [scribbles.keep.any(), scribbles.remove.any()]
    if all(drawn) if teach is None else teach and any(drawn):
        lost = teaching.teach(view, found, scribbles, labels, amount)
    correct(view.page, markup, labels, amount, taught=lost is not None)
    if lost is not None:
        lost &= (labels == Label.BLEED.value) & (markup == UNMARKED) & view.page.usable
        review.warn_of_taught_loss(view.page, lost)
    return lost is not None
