"""A methods paragraph with citations, made from the record of a restoration."""

import inspect
import re
from collections.abc import Mapping
from typing import Any

from hsbleed.pipeline.methods import FILLS, METHODS, Stage

SOFTWARE = (
    "The hsbleed project, hsbleed: removing ink bleed-through from grayscale, RGB and hyperspectral images "
    "of manuscripts, version {version} [software]."
)
FILL_SENTENCES = {
    "lift": "The estimated optical density of the bleed-through was subtracted in every band",
    "paper": "Bleed-through was replaced by the spectrum and grain of the paper nearby",
    "telea": "Bleed-through was inpainted from the pixels around it",
    "flat": "Everything but the text was replaced by the mean colour of the paper",
    "facsimile": "The estimated bleed-through was subtracted everywhere, and the paper was evened out",
    "contrast": "The page was redrawn as dark writing on even, light paper for text recognition",
}


class Bibliography:
    """Numbers references in the order in which they are first cited."""

    def __init__(self) -> None:
        self.entries: list[str] = []

    def cite(self, *references: str) -> str:
        """Return the citation, such as " [1, 2]", or nothing if there is no reference."""
        self.entries += [each for each in references if each not in self.entries]
        numbers = ", ".join(str(self.entries.index(each) + 1) for each in references)
        return f" [{numbers}]" if references else ""


def methods_paragraph(record: Mapping[str, Any], bibliography: Bibliography) -> str:
    """Return what was done to one side, in sentences that can go into a paper."""
    findings, parameters, method, fill = (
        record[name] for name in ("findings", "parameters", "method", "fill")
    )
    roles, preset = record.get("inputs", {}), record.get("preset")
    software = bibliography.cite(SOFTWARE.format(version=record["version"]))
    sentences = [
        f"Ink bleed-through was digitally removed with hsbleed {record['version']}{software}"
        + (f", with the preset \u201c{preset}\u201d" if preset else "")
    ]
    if record["image"].get("references"):
        sentences.append("The images were first calibrated to reflectance with reference captures")
    if findings.get("band_shifts"):
        sentences.append("The bands were aligned for the analysis, and each was written back on its own grid")
    if (record.get("registration") or {}).get("matched"):
        sentences.append(
            "The two sides were registered by their ink and its bleed-through"
            + bibliography.cite(*_references(METHODS["dual-mrf"]))
        )
    if method == "auto":
        sources = ["the shapes of the strokes"]
        if findings.get("used_spectra"):
            earlier_work = bibliography.cite(*_references(METHODS["spectral-threshold"]))
            sources.append(f"their spectra (compare{earlier_work})")
        sources += ["the other side of the leaf"] * bool(findings.get("used_verso"))
        weights = str(findings.get("network_sha256", "unknown"))[:12]
        sentences.append(
            f"A convolutional network (weights {weights}, strength {parameters.get('strength')}) "
            f"estimated the writing and the bleed-through from {_listed(sources)}"
        )
    else:
        asked = ", ".join(f"{name} = {value}" for name, value in record["requested"]["parameters"].items())
        sentences.append(
            f"Pixels were labelled as text, bleed-through or paper by the method \u201c{method}\u201d"
            + bibliography.cite(*_references(METHODS.get(method)))
            + (f", with {asked}" if asked and "training" not in asked else "")
        )
    own = "" if record["side"] == "recto" else "verso_"
    if f"{own}markup" in roles or parameters.get("bleed_inks") or parameters.get("own_inks"):
        sentences.append("The operator's own markings or decisions guided the result")
    if f"{own}protect" in roles:
        sentences.append("Areas that the operator had protected were left as captured")
    if fill is not None:
        sentence = FILL_SENTENCES.get(fill, f"The page was repainted by the fill \u201c{fill}\u201d")
        sentence += ", also where it crosses the writing" * bool(parameters.get("under_text"))
        sentences.append(sentence + bibliography.cite(*_references(FILLS.get(fill))))
    sentences.append(
        "Pixels outside the bleed-through were changed too, so the result is not a record of the leaf's state"
        if record["repainted"]
        else "Only pixels labelled as bleed-through were changed"
    )
    return ". ".join(sentences) + "."


def _references(stage: Stage | None) -> list[str]:
    """Return the entries under "References" in the docstring of a method or a fill, if that is known."""
    text = inspect.getdoc(stage.function) if stage else None
    section = (text or "").partition("References\n----------\n")[2]
    return [" ".join(entry.split()) for entry in re.split(r"(?<=\w\w\.)\n", section) if entry.strip()]


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
