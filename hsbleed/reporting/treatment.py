"""The treatment report: what a conservation file needs to know of each restored side."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import cv2
import numpy as np

from hsbleed.core.cube import good_bands, scaling_of
from hsbleed.core.labels import Label
from hsbleed.core.region import as_region
from hsbleed.core.restoration import Restoration
from hsbleed.core.tiles import Window, read_block
from hsbleed.imaging.resampling import downsample
from hsbleed.reporting.methods_text import Bibliography, methods_paragraph
from hsbleed.reporting.preview import PLACE_COLOUR
from hsbleed.reporting.removed import black_of, in_gray
from hsbleed.reporting.rendition import Rendition, class_spectra_of, density_between, step_for, window_in
from hsbleed.reporting.webpage import assemble, data_url, picture_url
from hsbleed.spectra.observer import has_true_colour, is_rgb
from hsbleed.spectra.separation import BLEED, INK, PAPER

# The pixels of a whole-page picture: for one leaf, and at least in a long batch. The second value is the
# number of sides up to which a report has pictures of the first size, and crops without loss.
PICTURE_PIXELS, FEW_SIDES, MIN_PICTURE_PIXELS = 1_500_000, 8, 250_000
# Three crops of this side in pixels fill the width of an A4 page at full size.
CROP_SIDE = 220
# Spectra are sampled at about this many pixels, of which a class needs the second number.
SAMPLE_PIXELS, MIN_CLASS_PIXELS = 20_000, 10
# A value with more characters, such as a stored training, is left to the record.
MAX_VALUE_LENGTH = 200


@dataclass
class Section:
    """One side. Its pictures are ``data:`` URLs, and `notices` are what the report itself must warn of."""

    name: str
    record: Mapping[str, Any]
    notices: list[str] = field(default_factory=list)
    pictures: dict[str, str] = field(default_factory=dict)
    is_false_colour: bool = False
    black: float = 0  # the density that is black in the removed layer
    spectra: str = ""
    crops: list[tuple[list[int], dict[str, str]]] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        return [*self.notices, *self.record.get("warnings", ())]

    @property
    def places(self) -> list[dict[str, int]]:
        return list(self.record["findings"].get("places_to_check", ()))

    @property
    def bleed_share(self) -> str:
        counts = self.record["pixels"]
        return f"{counts['bleed'] / max(counts['paper'] + counts['text'] + counts['bleed'], 1):.1%}"

    def facts(self) -> dict[str, str]:
        """Return the rows of the table that describes the treatment."""
        record, findings, registration = self.record, self.record["findings"], self.record.get("registration")
        height, width, bands = record["image"]["shape"]
        opening = record["requested"].get("opening", {}) | record["requested"].get("page_numbers", {})
        shifts = [shift["largest"] for shift in findings.get("band_shifts", ())]
        facts = {
            "Image": f"{width} \u00d7 {height} pixels, {bands} band{'s' * (bands > 1)}, "
            + record["image"]["dtype"]
            + ", read as a negative" * bool(record["image"].get("negative")),
            "Opened with": _settings(opening),
            "Software": f"hsbleed {record['version']}",
            "Preset": record.get("preset"),
            "Method and fill": f"{record['method']}, {record['fill'] or 'no fill'}",
            "Model": findings.get("model"),
            "Model SHA-256": findings.get("model_sha256"),
            "Weights SHA-256": findings.get("network_sha256"),
            "Parameters": _settings(record["parameters"]),
            "Other side": registration
            and ("registered" if registration["matched"] else "could not be registered"),
            "Displaced bands": shifts and f"{len(shifts)}, by up to {max(shifts):.1f} pixels",
            "Changed": f"{self.bleed_share} of the image is labelled bleed-through. "
            + ("Other pixels changed too." if record["repainted"] else "No other pixel changed."),
            "Libraries": ", ".join(f"{name} {each}" for name, each in record["libraries"].items() if each),
        }
        return {name: str(value) for name, value in facts.items() if value}

    def illustrate(self, result: Restoration, sides: int) -> None:
        """Make the pictures of a `result`, as large as a report on so many `sides` has room for."""
        cubes, rendition = (result.original, result.restored), Rendition.of(result.original)
        pixels = max(MIN_PICTURE_PIXELS, min(PICTURE_PIXELS, PICTURE_PIXELS * FEW_SIDES // sides))
        whole = window_in(shape := result.labels.shape)
        # Twice as many rows and columns are read, and averaged, so that thin strokes do not break up.
        step = step_for(whole, 4 * pixels)
        lights = [rendition.light(cube, whole, step) for cube in cubes]
        reduction = max(1, (lights[0][..., 0].size / pixels) ** 0.5)
        lights = [np.atleast_3d(downsample(each, reduction)) for each in lights]
        removed = density_between(*lights).clip(0)
        self.black, scale = black_of(removed), len(removed) / shape[0]

        def views(before: np.ndarray, after: np.ndarray) -> dict[str, np.ndarray]:
            layer = in_gray(density_between(before, after), self.black)
            return {"Before": rendition.picture(before), "After": rendition.picture(after), "Removed": layer}

        pictures = views(*lights)
        pictures["Removed"] = cv2.cvtColor(pictures["Removed"], cv2.COLOR_GRAY2RGB)
        kind: Literal["png", "jpeg"] = "png" if sides <= FEW_SIDES else "jpeg"
        for number, window in enumerate(self._windows(removed, shape), 1):
            crops = views(*(rendition.light(cube, window) for cube in cubes))
            region = as_region(window)
            self.crops.append((region, {name: picture_url(crop, kind) for name, crop in crops.items()}))
            _mark_place(pictures["Removed"], [round(each * scale) for each in region], number)
        self.pictures = {name: picture_url(picture) for name, picture in pictures.items()}
        cube = result.original
        self.is_false_colour = not (cube.shape[2] == 1 or is_rgb(cube) or has_true_colour(cube))
        if cube.shape[2] > 1:
            self.spectra = _spectra_figure(result)

    def _windows(self, removed: np.ndarray, shape: tuple[int, ...]) -> list[Window]:
        """Return the places to check or, if there is none, the place where most was removed."""
        boxes = [
            (it["y"] + it["height"] // 2, it["x"] + it["width"] // 2, max(it["width"], it["height"]))
            for it in self.places
        ]
        if not boxes and removed.any():
            scale = len(removed) / shape[0]
            sums = cv2.blur(removed, (max(1, round(CROP_SIDE * scale)),) * 2, borderType=cv2.BORDER_CONSTANT)
            x, y = cv2.minMaxLoc(sums)[3]
            boxes = [(round(y / scale), round(x / scale), CROP_SIDE)]

        def span(centre: int, side: int, size: int) -> slice:
            side = min(max(side, CROP_SIDE), size)
            start = min(max(centre - side // 2, 0), size - side)
            return slice(start, start + side)

        return [(span(y, side, shape[0]), span(x, side, shape[1])) for y, x, side in boxes]


def treatment_page(title: str, sections: Sequence[Section], failures: Mapping[str, str]) -> bytes:
    """Return the report as HTML. `failures` gives, for each leaf that was not restored, the reason."""
    bibliography, paragraphs = Bibliography(), dict[str, list[str]]()
    for section in sections:
        paragraphs.setdefault(methods_paragraph(section.record, bibliography), []).append(section.name)
    methods = {"paragraphs": paragraphs, "references": bibliography.entries}
    return assemble("treatment", title=title, sections=sections, failures=failures, **methods)


def _settings(values: Mapping[str, Any]) -> str:
    texts = {
        name: json.dumps(value, ensure_ascii=False) for name, value in values.items() if value is not None
    }
    return ", ".join(
        f"{name} = {text if len(text) <= MAX_VALUE_LENGTH else '(see the record)'}"
        for name, text in texts.items()
    )


def _mark_place(picture: np.ndarray, box: list[int], number: int) -> None:
    size = max(picture.shape[1] / 600, 0.6)
    thickness = max(1, round(2 * size))
    cv2.rectangle(picture, box, PLACE_COLOUR, thickness)
    corner = box[0] + 2 * thickness, box[1] + round(30 * size)
    cv2.putText(
        picture, str(number), corner, cv2.FONT_HERSHEY_SIMPLEX, size, PLACE_COLOUR, thickness, cv2.LINE_AA
    )


def _spectra_figure(result: Restoration) -> str:
    """Return a figure of the separated inks, if the record has them, and of the spectra under each label."""
    from hsbleed.reporting.spectra_plots import treatment_figure
    from hsbleed.reporting.style import encoded

    cube = result.original
    every = slice(None, None, step_for(window_in(cube.shape), SAMPLE_PIXELS))
    values, usable = scaling_of(cube)(read_block(cube, every, every)), np.flatnonzero(good_bands(cube))
    usable = usable[np.isfinite(values[..., usable]).mean(axis=(0, 1)) > 0.5]
    labels, known = result.labels.values[every, every], np.isfinite(values[..., usable]).all(axis=2)
    classes = {INK: Label.TEXT, BLEED: Label.BLEED, PAPER: Label.PAPER}
    samples = {name: values[known & (labels == label.value)] for name, label in classes.items()}
    samples = {name: sample for name, sample in samples.items() if len(sample) >= MIN_CLASS_PIXELS}
    if not samples or not usable.size:
        return ""
    spectra = class_spectra_of(cube, samples, usable)
    inks = [ink for ink in result.record["findings"].get("inks", ()) if ink.get("spectrum")]
    return data_url(encoded(treatment_figure(spectra, inks), ["svg"])["svg"], "svg+xml")
