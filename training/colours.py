"""Gives the layers of an example random spectra, images them, and unmixes them as hsbleed would."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from hsbleed.page.bands import absorbance
from hsbleed.page.paper import density, paper_level
from hsbleed.segmentation.auto.filters import Examples, ghost_filter, ink_filter
from hsbleed.segmentation.auto.view import above_paper
from training.damage import between, field
from training.sheets import blur

# The layers, all in optical density. TINT is a real page's own stray colour.
INK, SECOND_INK, GHOST, GRAIN, STAIN, TINT = range(6)
SAMPLES = 250


@dataclass(frozen=True)
class Rig:
    """The spectra of a page's layers in the bands of some camera, and that camera's faults."""

    spectra: np.ndarray  # (term, band): those of the layers, then of `_terms`
    gray: np.ndarray  # (band,)
    flare: float
    noise: np.ndarray  # (band,)

    def image(self, rng: Generator, terms: np.ndarray) -> np.ndarray:
        """Reflectance ``(..., band)``, with paper near 1."""
        seen = (np.exp(-(terms @ self.spectra).clip(-0.7)) + self.flare) / (1 + self.flare)
        return seen + self.noise * rng.standard_normal(seen.shape, "f4")


def _terms(layers: np.ndarray, level: float, drifts: np.ndarray) -> np.ndarray:
    """The layers, and how ink and ghost stray from their spectra: by place, and where the ink is thin."""
    ink = layers[..., INK]
    strays = ink * drifts[0], layers[..., GHOST] * drifts[1], ink * np.exp(-2.2 * np.abs(ink) / level)
    return np.concatenate([layers, np.stack(strays, -1)], -1, dtype="f4")


def random_rig(rng: Generator, fine: bool, ghostless: bool) -> Rig:
    """A `fine` rig has little noise. On a `ghostless` page, what passes for a ghost is mottle or a stain."""
    bands = rng.choice([3, 6, 6, 8] if fine else [3, 3, 3, 4, 6])
    along = np.linspace(-1, 1, bands)
    reach = rng.uniform(0.2, 0.5) if bands == 3 else rng.uniform(0.5, 1.3)

    def tilted(spectrum: np.ndarray, tilt: float, bend: float = 0.15) -> np.ndarray:
        return spectrum * np.exp(reach * (rng.normal(0, bend) * along**2 - tilt * along))

    ink = tilted(1 / (1 + np.exp(reach * (along - rng.uniform(-0.2, 2)) * rng.uniform(0, 3.5))), 0)
    gray = ink ** rng.uniform(0, 2) if bands > 3 else np.ones(3)
    gray /= gray.sum()
    tilt = between(rng, 0.15, 1.3) * (1 if rng.random() < 0.75 else -1)
    ghost, flat = tilted(ink, tilt, 0.1), np.ones(bands)
    # Another ink, the mottle or a stain may have the very spectrum of the ghost.
    second, grain, stain = (
        tilted(ghost, rng.normal(0, 0.25 * abs(tilt)), 0.03) if rng.random() < alike else tilted(flat, slope)
        for alike, slope in (
            (0.6, rng.normal(0, 0.8)),
            (0.6 if ghostless else 0.1, rng.uniform(0, 0.8)),
            (0.6 if ghostless else 0.25, rng.uniform(0, 2)),
        )
    )
    spectra = [each / (each @ gray) for each in (ink, second, ghost, grain, stain)]
    spectra.append(-0.5 * along * (rng.uniform(0.3, 1) if bands == 3 else rng.uniform(0, 0.4) ** 2))
    drift = between(rng, 0.02, 0.3) * abs(tilt)
    # Thin ink tends to the ghost's hue; but beside a gray ghost it may be the thick ink that does.
    thinned = tilt * (rng.uniform(-1.5, -0.3) if tilt < 0 and rng.random() < 0.5 else rng.uniform(-0.1, 0.7))
    for layer, amount in (INK, drift), (GHOST, drift), (INK, thinned):
        change = tilted(spectra[layer], amount, drift / 3)
        spectra.append(change / (change @ gray) - spectra[layer])
    noise = between(rng, *((0.001, 0.006) if fine else (0.003, 0.025))) * np.exp(
        rng.uniform(0, 1.2) * along**4 * (bands > 3)
    )
    return Rig(np.array(spectra, "f4"), gray.astype("f4"), between(rng, 0.005, 0.08), noise.astype("f4"))


def _filters(rng: Generator, rig: Rig, layers: np.ndarray, level: float) -> tuple[np.ndarray, ...] | None:
    """Those of ghost and ink, or None if hsbleed would not trust them.

    They are learnt from made-up pixels, since a real page's come from elsewhere on it than this crop.
    """
    pixels = layers.reshape(-1, layers.shape[-1])
    drawn = pixels[rng.integers(len(pixels), size=(3, SAMPLES))]
    ghosts, inks, _ = drawn
    drawn[..., [INK, SECOND_INK]] = 0
    drawn[2, :, GHOST] *= 0.05
    # The darkest of a ghost is seldom among the examples, having passed for text.
    darkest = max(0.25 * level, min(pixels[:, GHOST].max(), level) * rng.uniform(0.5, 1))
    ghosts[:, GHOST] = rng.uniform(0.12 * level, darkest, SAMPLES)
    inks[:, INK] = level * rng.uniform(0.25, 1.25, SAMPLES)
    mislabelled = round(SAMPLES * rng.uniform(0, 0.3) ** 2)
    inks[:mislabelled] = ghosts[:mislabelled]
    image = rig.image(rng, _terms(drawn, level, rng.standard_normal((2, 3, SAMPLES))))
    spectra, depths = absorbance(image), absorbance(image @ rig.gray)
    spectra, depths = spectra - np.median(spectra[2], axis=0), depths - np.median(depths[2])
    ghost, ink, paper = zip(spectra.astype("f8"), depths.clip(1e-3).astype("f8"), strict=True)
    examples = Examples([ghost], [ink], paper)
    found = ghost_filter(examples, level)
    # A little below what hsbleed asks, so that the network has met the worst that it will be given.
    trusted = found.separation > 0.75 and found.contrast > 0.3
    return (found.weights, ink_filter(examples, level)) if trusted else None


def _degraded(rng: Generator, image: np.ndarray, stroke: float) -> np.ndarray:
    if rng.random() < 0.3:
        image = blur(image, between(rng, 0.4, max(0.5, 0.2 * stroke)))
    if rng.random() < 0.35:  # no lens brings all bands to one focus and one place
        shift = np.c_[np.eye(2), rng.normal(0, 0.3, 2)]
        end = blur(image[..., -1].copy(), between(rng, 0.3, 0.9))
        image[..., -1] = cv2.warpAffine(end, shift, end.shape, borderMode=cv2.BORDER_REFLECT)
    if image.shape[2] == 3 and rng.random() < 0.5:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(50, 96))]
        stored = cv2.imencode(".jpg", (image * 200).clip(0, 255).astype("u1"), quality)[1]
        image = cv2.imdecode(stored, cv2.IMREAD_COLOR) / np.float32(200)
    return image


def unmixed(
    rng: Generator, layers: np.ndarray, level: float, stroke: float, fine: bool
) -> list[np.ndarray] | None:
    """The densities in gray, of the ghost and of the ink that hsbleed would find in ``(y, x, layer)``."""
    rig = random_rig(rng, fine, not layers[..., GHOST].any())
    if (filters := _filters(rng, rig, layers, level)) is None:
        return None
    drifts = np.stack([field(rng, between(rng, 20, 150)) for _ in range(2)])
    image = rig.image(rng, _terms(layers, level, drifts))
    image = image if fine else _degraded(rng, image, stroke)
    gray = (image @ rig.gray).clip(0.002)
    own = density(gray, paper_level(gray, stroke * between(rng, 0.8, 1.3)))
    ghost, ink = np.moveaxis(above_paper(absorbance(image) @ np.stack(filters, 1), own, stroke), 2, 0)
    return [own, blur(ghost, 0.6), ink]
