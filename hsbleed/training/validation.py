"""Scores a model on held-out pages with the whole of `auto`, and fits its thresholds there."""

from dataclasses import asdict, dataclass, replace

import numpy as np
from scipy.special import expit, logit

from hsbleed.core.errors import InputError, ignoring_warnings
from hsbleed.core.labels import Label
from hsbleed.core.progress import tracked, without_progress
from hsbleed.imaging.filters import blur
from hsbleed.page import page_of
from hsbleed.page.paper import density, paper_level
from hsbleed.segmentation.auto.auto import Estimate, decide, estimate
from hsbleed.segmentation.auto.model import Model, Thresholds
from hsbleed.simulation.examples import Example
from hsbleed.simulation.library import Sheet
from hsbleed.training.pool import ghost_in_gray, sides_of

Scores = dict[str, dict[str, float]]  # for each group of pages, each figure in per cent

# Each figure's weight in the cost by which thresholds are chosen. Harm counts far more than what is left.
COSTS = {"bleed_through_left": 1, "ink_lost": 12, "content_lost": 3, "text_error": 1}
# On real pages, each per cent of ink that is lost beyond what the first model lost costs this much more.
# On simulated pages, one extreme page would then decide all thresholds.
EXCESS_COST = 100
# The real sides are cut to about this many pixels in all.
REAL_PIXELS = 12_000_000
# Bleed-through is visible from the first density, and a mark is harmed if it loses the second.
VISIBLE, HARMFUL = 0.015, 0.03
# Below this probability, a label of text from `auto` is often the texture of the paper.
SURELY_TEXT = 0.85
# A threshold moves in steps of this many logits, and by at most this many steps.
STEP, MAX_STEPS = 0.5, 3


def real_page(sheet: Sheet, count: int) -> Example:
    """Return the middle of one of `count` held-out sides, without its other side."""
    half = round((REAL_PIXELS / count) ** 0.5 / 2)
    middle = tuple(slice(max(0, size // 2 - half), size // 2 + half) for size in sheet.planes.shape[:2])
    sheet = replace(sheet, planes=sheet.planes[middle])
    image = np.moveaxis(sheet.values.astype("f4"), 2, 0)
    planes = {name: sheet.plane(name) for name in ("text", "text_weight", "ghost_weight", "risk")}
    ghost = np.broadcast_to(sheet.plane("ghost"), image.shape)
    return Example(image, np.array(sheet.wavelengths), ghost, **planes, behind=None, needs_colour=False)


@dataclass(frozen=True)
class _Case:
    """A page with a model's estimate, its true bleed-through, and the density of its own marks."""

    page: Example
    estimated: Estimate
    ghost: np.ndarray
    darkness: np.ndarray

    @classmethod
    def of(cls, page: Example, model: Model) -> "_Case":
        side, behind = sides_of(page)
        with ignoring_warnings(), without_progress():
            estimated = estimate(side, behind, model=model)
        measured, ghost = page_of(side), ghost_in_gray(page, side)
        darkness = density(measured.gray, paper_level(measured.gray, measured.stroke)) - ghost
        return cls(page, estimated, ghost, darkness)

    def counts(self, model: Model) -> np.ndarray:
        """Return the numerator and the denominator of each figure in `COSTS`."""
        page, found = self.page, decide(replace(self.estimated, model=model), None, 0.5, None)
        assert found.layer is not None
        excess = found.layer.amount[...] * (found.labels == Label.BLEED.value) - self.ghost
        is_text, as_text, known = page.text > 0.5, found.labels == Label.TEXT.value, page.text_weight > 0.5
        visible = page.ghost_weight * (self.ghost > VISIBLE) * (page.text < 0.1)
        # Faint bleed-through matters to the eye too, so a page's counts grow only slowly with its amount.
        visible /= np.sqrt((visible * self.ghost).sum() + 1)
        ink, content = (
            (page.text > SURELY_TEXT) & known & (self.darkness > 0.05),
            page.risk.clip(0, 1) * ~is_text * page.ghost_weight,
        )
        parts = [
            (visible * np.abs(blur(excess * (visible > 0), 1)), visible * self.ghost),
            (ink & (excess > 0.2 * self.darkness), ink),
            (content * (blur(excess, 1) > HARMFUL), content),
            (known & (is_text != as_text), known * (is_text + np.float32(1) * as_text)),
        ]
        return np.array([[each.sum() for each in pair] for pair in parts], float)


class Validation:
    """A model's estimates for some groups of pages, from which any thresholds are quickly scored."""

    def __init__(self, groups: dict[str, list[Example]], model: Model) -> None:
        self.model = model
        self.groups = {
            name: [
                _Case.of(page, model) for page in tracked(pages, f"Validating on {name} pages", len(pages))
            ]
            for name, pages in groups.items()
        }

    def scores(self, thresholds: Thresholds | None = None) -> Scores:
        model, scores = replace(self.model, thresholds=thresholds or self.model.thresholds), {}
        for name, cases in self.groups.items():
            parts, wholes = np.sum([case.counts(model) for case in cases], axis=0).T
            scores[name] = dict(zip(COSTS, (100 * parts / wholes.clip(1e-9)).round(3).tolist(), strict=True))
        return scores

    def fitted(self, before: Scores) -> Thresholds:
        """Return the thresholds of least cost, one at a time. Losing more ink than `before` is costly."""

        def cost(thresholds: Thresholds) -> float:
            scores = self.scores(thresholds)
            total = sum(COSTS[name] * value for group in scores.values() for name, value in group.items())
            return total + EXCESS_COST * max(0, scores["real"]["ink_lost"] - before["real"]["ink_lost"])

        best = self.model.thresholds
        least = cost(best)
        for name in tracked(asdict(best), "Fitting thresholds", len(asdict(best))):
            first = best
            for step in -STEP, STEP:
                for _ in range(MAX_STEPS):
                    if not (trial := _moved(best, name, step)) or (found := cost(trial)) >= least:
                        break
                    best, least = trial, found
                if best != first:
                    break
        return best


def _moved(thresholds: Thresholds, name: str, step: float) -> Thresholds | None:
    """Return None beyond the threshold's range."""
    value = getattr(thresholds, name)
    value = (
        value + step
        if name == "safe_logit_bias"
        else expit(logit(value) + (step / 2 if name == "text" else step))
    )
    try:
        return replace(thresholds, **{name: round(float(value), 3)})
    except InputError:
        return None
