"""Runs the network that tells the text, and how much bleed-through lies on each pixel."""

import hashlib
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any

import cv2
import numpy as np

from hsbleed.core.tiles import in_parallel, widened
from hsbleed.imaging.resampling import downsample, downsample_to, upsample
from hsbleed.segmentation.auto.channels import STRIDE, Colour, Density, network_input
from hsbleed.segmentation.auto.unmixing import Unmixing
from hsbleed.segmentation.auto.view import View, Window

# A tile's side at most, and the context around it; further context no longer changes the result visibly.
TILE, MARGIN = 768, 48
# Beyond this the components are held at half the resolution, to fit in memory.
MOST_COMPONENT_PIXELS = 25_000_000
# Spectra of less weight sway the network little. A mark has the ghost's spectrum if this share of it does.
NOTABLE_WEIGHT, MOSTLY = 0.3, 0.6
# Such marks are a second ink if, within this many stroke widths, this share of them is text all the same.
WORD, PARTLY = 3, 0.3
# Logits are held as bytes, so that a large page's fit in memory: steps of 1/16 from -8 to 8.
LOGIT_STEPS, EVEN = 16, 128
PROBABILITY = (1 / (1 + np.exp((EVEN - np.arange(256)) / LOGIT_STEPS))).astype("f4")


@dataclass(frozen=True)
class Prediction:
    """The network's answer on the working grid.

    `text` and `ghost` are the logits, as bytes, that a pixel is writing and that a visible ghost lies on
    it; `amount` is that ghost's density. `components` are the unmixing's, coarser on a large page.
    """

    text: np.ndarray
    ghost: np.ndarray
    amount: np.ndarray
    components: np.ndarray | None = None


def as_byte(probability: float) -> int:
    """The logit that stands for a probability."""
    return round(EVEN + LOGIT_STEPS * np.log(probability / (1 - probability)))


def weights() -> bytes:
    return files("hsbleed.segmentation.auto").joinpath("network.onnx").read_bytes()


@cache
def weights_checksum() -> str:
    """Names the network in a run's record."""
    return hashlib.sha256(weights()).hexdigest()


@cache
def _session() -> Any:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # Tiles run side by side on our own threads, so a result does not depend on how many there are.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False
    return onnxruntime.InferenceSession(weights(), options, providers=["CPUExecutionProvider"])


def predict_window(view: View, at: Window, colour: Colour | None = None) -> Prediction:
    """Read one window, from the verso too if the view has it."""
    side, verso = (
        each and Density(*(plane[at].astype("f4") for plane in each)) for each in (view.density, view.verso)
    )
    assert side is not None
    height, width = side.above.shape
    padding = (0, 0), (0, -height % STRIDE), (0, -width % STRIDE)
    channels, bases = (
        np.pad(planes, padding, "symmetric")[None] if height % STRIDE or width % STRIDE else planes[None]
        for planes in network_input(side, view.ink, colour, verso)
    )
    logits, amount = _session().run(None, {"channels": channels, "bases": bases})
    text, ghost = (logits[0, :, :height, :width] * LOGIT_STEPS + (EVEN + 0.5)).clip(0, 255).astype("u1")
    return Prediction(text, ghost, amount[0, :height, :width].clip(0))


def with_second_inks(found: Prediction, view: View, at: Window, colour: Colour) -> Prediction:
    """Rule 2 too. A word that is partly text despite having the ghost's spectrum is read without spectra."""
    above = view.density.above[at].astype("f4")
    ghostly = cv2.GaussianBlur(colour.ghost, (5, 5), 1) > MOSTLY * colour.weight * above
    if np.count_nonzero(ghostly & (found.text > EVEN)) < view.stroke**2:
        return found
    in_gray = predict_window(view, at).text
    suspect = (ghostly & (in_gray > EVEN)).astype("f4")
    held, suspected = (
        cv2.GaussianBlur(downsample(plane, 4), (0, 0), WORD * view.stroke / 4)
        for plane in (suspect * PROBABILITY[found.text], suspect)
    )
    written = upsample(held - PARTLY * (suspected + 1e-3), above.shape) > 0
    return replace(found, text=np.maximum(found.text, in_gray * written))


def predict(view: View, unmixing: Unmixing | None) -> Prediction:
    """Read a whole side, tile by tile."""
    text, ghost = np.empty((2, *view.shape), "u1")
    amount = np.empty(view.shape, "f4")
    cell = 1 if amount.size <= MOST_COMPONENT_PIXELS else 2
    components = np.zeros(
        (*(-(-side // cell) for side in view.shape), len(unmixing.directions) if unmixing else 0), "f2"
    )

    def read(tile: Window) -> None:
        (rows, inner_rows), (columns, inner_columns) = map(widened, tile, (MARGIN, MARGIN), view.shape)
        wide, inner, colour = (rows, columns), (inner_rows, inner_columns), None
        if unmixing:
            spectra, tint = view.spectra(wide)
            unmixed = unmixing.components(spectra)
            colour = unmixing.colour(unmixed, view.density.above[wide].astype("f4"), tint)
            part = components[tuple(slice(span.start // cell, -(-span.stop // cell)) for span in tile)]
            part[:] = downsample_to(np.ascontiguousarray(unmixed[inner]), part.shape).reshape(part.shape)
        found = predict_window(view, wide, colour)
        if view.verso is None and colour and colour.weight > NOTABLE_WEIGHT:
            found = with_second_inks(found, view, wide, colour)
        text[tile], ghost[tile], amount[tile] = found.text[inner], found.ghost[inner], found.amount[inner]

    rows, columns = map(_spans, view.shape)
    for _ in in_parallel(read, [(row, column) for row in rows for column in columns], "Reading the strokes"):
        pass
    return Prediction(text, ghost, amount, components if unmixing else None)


def _spans(size: int) -> list[slice]:
    """Even parts of an axis, each a whole number of the network's strides."""
    length = -(-size // (-(-size // TILE) * STRIDE)) * STRIDE
    return [slice(start, min(start + length, size)) for start in range(0, size, length)]
