"""Samples of a page's ink, bleed-through and paper, from its truth or from the labels of `restore`."""

from dataclasses import replace

import numpy as np

from hsbleed.core.cube import scaling_of
from hsbleed.core.labels import Label
from hsbleed.core.tiles import read_block
from hsbleed.evaluation.probes import Probes, find_probes
from hsbleed.io.masks import Truth
from hsbleed.page import Page
from hsbleed.page.paper import paper_level
from hsbleed.reporting.rendition import class_spectra_of
from hsbleed.spectra.separation import BLEED, INK, PAPER, ClassSpectra

# Each class is sampled at about this many pixels, on at most this many rows, because reading rows is slow.
CLASS_PIXELS, CLASS_ROWS = 6000, 150
# A class needs this many pixels, and this many for each band, or chance alone would separate it.
MIN_PIXELS, MIN_PIXELS_PER_BAND = 30, 2
# Bleed-through that covers less than this share of the text's area is a few specks.
MIN_BLEED_SHARE = 0.03


def labelled_probes(page: Page, labels: np.ndarray) -> Probes:
    """Return the classes that `labels` give. Only visible bleed-through counts, not its faint halo."""
    probes = find_probes(page, Truth(labels == Label.TEXT.value))
    return replace(probes, ghost=probes.ghost & (labels == Label.BLEED.value))


def class_spectra(page: Page, probes: Probes) -> ClassSpectra:
    """Return the reflectance under `probes`, corrected for shading, which would add to the spread."""
    cube, usable, scaling = page.cube, page.bands.usable, scaling_of(page.cube)
    masks = {INK: probes.text & page.usable, BLEED: probes.ghost, PAPER: probes.paper}
    if np.count_nonzero(probes.ghost) < MIN_BLEED_SHARE * np.count_nonzero(masks[INK]):
        del masks[BLEED]
    paper = paper_level(page.gray, page.stroke)
    samples = {}
    for name, mask in masks.items():
        rows = np.flatnonzero(mask.any(axis=1))
        rows = rows[:: 1 + len(rows) // CLASS_ROWS]
        step = 1 + np.count_nonzero(mask[rows]) // CLASS_PIXELS
        usual = paper[rows][mask[rows]].mean() if len(rows) else 1
        lines = [np.empty((0, cube.shape[2]), "f4")]
        for row in rows:
            columns = np.flatnonzero(mask[row])[row % step :: step]
            spectra = scaling(read_block(cube, slice(row, row + 1))[0, columns])
            lines.append(spectra * (usual / paper[row, columns, None]))
        sample = np.concatenate(lines)
        sample = sample[np.isfinite(sample[:, usable]).all(axis=1)]
        if len(sample) >= max(MIN_PIXELS, MIN_PIXELS_PER_BAND * len(usable)):
            samples[name] = sample
    return class_spectra_of(cube, samples, usable)
