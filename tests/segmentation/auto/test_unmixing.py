import numpy as np
import pytest

from hsbleed.segmentation.auto.unmixing import Unmixing

GRAY = np.full(6, 1 / 6)
SLOPE = np.linspace(1, -1, 6)
INK = 1 + 0.1 * SLOPE


def page(ghost, noise, depth=0.4):
    """Spectra of text, ghost and paper in thirds, with the truth of the first two."""
    rng = np.random.default_rng(0)
    kind, size = np.arange(3000) % 3, rng.uniform(0.5, 1.5, 3000)
    text, amount = (kind == 0) * 1.0, (kind == 1) * depth * size
    return (
        np.outer(text * size, INK) + np.outer(amount, ghost) + rng.normal(0, noise, (3000, 6)),
        text,
        amount,
    )


def fitted(ghost, noise, depth=0.4):
    spectra, text, amount = page(ghost, noise, depth)
    return Unmixing.fit(spectra, GRAY, text, amount, 1)


def test_the_ghosts_spectrum_is_found_and_its_component_hides_the_ink():
    ghost = 1 + 0.5 * SLOPE
    unmixing = fitted(ghost, 0.01)
    assert unmixing.ghost == pytest.approx(ghost, abs=0.01)
    assert INK @ unmixing.weights == pytest.approx([0, 0, 0], abs=0.01)
    assert ghost @ unmixing.weights / unmixing.contrast == pytest.approx([1, 0, 0], abs=0.03)


def test_spectra_count_by_degrees():
    trusts = [fitted(INK + apart * SLOPE, 0.02).snr_weight for apart in (0, 0.02, 0.05, 0.4)]
    assert trusts == sorted(trusts)
    assert trusts[0] < 0.02 < 0.2 < trusts[2] < 0.8 < 0.95 < trusts[3]


def test_a_page_without_a_ghost_gives_its_spectra_no_trust():
    assert fitted(1 + 0.5 * SLOPE, 0.02, depth=0).snr_weight < 0.01


def test_a_pigment_is_foreign_and_neither_ink_nor_ghost_is():
    ghost = 1 + 0.5 * SLOPE
    unmixing = fitted(ghost, 0.01)
    foreign = []
    for spectrum in INK, ghost, 1 - 0.8 * SLOPE:
        spectra, above = (
            np.tile(0.3 * spectrum[:, None, None], (8, 8)).astype("f4"),
            np.full((8, 8), 0.3, "f4"),
        )
        foreign.append(unmixing.colour(unmixing.components(spectra), above, 0 * above).foreign.mean())
    assert max(foreign[:2]) < 0.01 < 0.1 < foreign[2]
