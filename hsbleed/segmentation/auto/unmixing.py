"""The spectra of a page's ink and bleed-through, and the planes that separate them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hsbleed.core.layer import mean_density
from hsbleed.imaging.filters import blur
from hsbleed.page.density import mixed_planes
from hsbleed.segmentation.auto.channels import Colour

# Besides the ghost's, this many directions of colour are followed: more hold little but noise.
OTHER_COMPONENTS = 2
# The least noise that is assumed, in density: the step of an 8-bit image.
LEAST_NOISE = 0.004
# Spectra get half the weight when their noise is this share of the ink's density.
HALF_WEIGHT_NOISE = 0.3
# Which pen some bleed-through comes from is averaged over this many pixels.
PEN_SCALE = 3
# A pen that is pale in gray shows better by its colour, so its share of the amount in gray may exceed 1.
MAX_PEN_SHARE = 2
# A spectrum with this little weight does not make the network remove a stain.
HARMLESS_WEIGHT = 0.1
# The spectrum of pencil, which is 1 on average, has less than this standard deviation.
UNLIKE_PENCIL = 0.25


@dataclass(frozen=True)
class Unmixing:
    """A linear model of a page's colour. Spectra are densities by group of bands, and 1 in gray.

    Attributes
    ----------
    ghost
        The spectrum of the bleed-through.
    weights
        ``(group, component)``. Components are 0 for the main ink, and the first points to the ghost.
    directions
        ``(component, group)``: the change of spectrum that a unit of each component stands for.
    contrast
        The first component of a ghost of density 1.
    variance
        That of the ghost's spectrum, with the weights of gray.
    snr_weight
        From 0 to 1: how far the first component rises above its noise.
    writing_weight
        From 0 to 1: how surely the marks with that spectrum are writing of the other side.
    pens
        The spectra of the bleed-through of further inks, such as a red pen.
    """

    ghost: np.ndarray
    weights: np.ndarray
    directions: np.ndarray
    contrast: float
    variance: float
    snr_weight: float
    writing_weight: float = 1
    pens: tuple[np.ndarray, ...] = ()

    @classmethod
    def fit(
        cls, spectra: np.ndarray, gray: np.ndarray, text: np.ndarray, amount: np.ndarray, ink: float
    ) -> "Unmixing":
        """Regress ``(pixel, group)`` `spectra` on each pixel's chance of `text` and `amount` of ghost.

        `gray` holds the groups' weights in gray, and `ink` is the density of a stroke.
        """
        spectra = spectra.astype("f8")
        depth = spectra @ gray
        colour = spectra - depth[:, None]
        amount = np.minimum(amount, depth.clip(0)) * (1 - text)
        parts = np.column_stack([amount, text * depth, (1 - text) * (depth - amount)])
        # Colour scatters more the darker a pixel is, and a rubric or a stamp must not bias the fit.
        prior = weight = 1 / (np.abs(depth) + 0.3 * ink) ** 2
        for _ in range(3):
            weighted = parts * weight[:, None]
            hues = np.linalg.solve(weighted.T @ parts + 1e-6 * len(parts) * np.eye(3), weighted.T @ colour)
            errors = colour - parts @ hues
            misfit = prior * (errors**2 @ gray)
            inlier = 1 / (1 + misfit / (6 * np.median(misfit) + 1e-5))
            weight = prior * inlier
        # With almost no bleed-through in the sample, its spectrum is set to that of the ink.
        evidence = float(np.mean(prior * amount**2))
        contrast = (hues[0] - hues[1]) * evidence / (evidence + 2e-4)

        marked = inlier * (0.05 + (depth / ink).clip(0, 0.5))
        noise = (errors * marked[:, None]).T @ errors / marked.sum() + LEAST_NOISE**2 * np.eye(len(gray))
        matched = np.linalg.solve(noise, contrast)
        precision = float(matched @ contrast)
        matched /= precision + 1e-9
        less_ink = np.eye(len(gray)) - np.outer(gray, 1 + hues[1])
        less_ghost = less_ink - np.outer(less_ink @ matched, contrast)
        rest = spectra @ less_ghost
        others = np.linalg.eigh(rest.T @ rest)[1][:, ::-1][:, : min(OTHER_COMPONENTS, len(gray) - 2)]
        scale = len(gray) ** 0.5
        signal = precision * (HALF_WEIGHT_NOISE * ink) ** 2
        size = float(np.sqrt(np.mean(contrast**2))) + 1e-9
        return cls(
            (1 + hues[1] + contrast).astype("f4"),
            np.column_stack([less_ink @ matched * size, less_ghost @ others / scale]).astype("f4"),
            np.vstack([contrast / size, others.T * scale]).astype("f4"),
            size,
            float((hues[1] + contrast) ** 2 @ gray),
            signal / (signal + 1),
        )

    def with_pen(self, spectra: np.ndarray, weight: np.ndarray, gray: np.ndarray) -> "Unmixing":
        """Add the mean of ``(pixel, group)`` `spectra` with this `weight` to the `pens`.

        It is scaled so that it takes the place of `ghost` in a layer that has this `variance`.
        """
        mean = weight @ spectra / weight.sum()
        in_gray = -np.log(np.exp(-mean) @ gray)
        return replace(self, pens=(*self.pens, (mean / mean_density(in_gray, self.variance)).astype("f4")))

    @property
    def weight(self) -> float:
        """How much the spectrum of the bleed-through counts, from 0 to 1."""
        return min(self.snr_weight, HARMLESS_WEIGHT + self.snr_weight * self.writing_weight)

    @property
    def is_distinct(self) -> bool:
        """Whether the spectrum of the bleed-through is reliable, and unlike that of pencil or thin ink."""
        return bool(self.weight > 0.5 and self.ghost.std() > UNLIKE_PENCIL)

    @property
    def separation(self) -> float:
        """How often the spectra alone tell a pixel of ghost from one of equally dark ink; chance is 0.5."""
        return 0.5 + 0.5 * math.erf(0.5 * math.sqrt(self.snr_weight / (1 - self.snr_weight + 1e-9)))

    @property
    def step(self) -> np.float32:
        """The density of one step, where components are held as int8. Coloured pens need more room."""
        return np.float32(1 / 128 if self.pens else 1 / 256)

    def in_gray(self, mean: np.ndarray) -> np.ndarray:
        """Return the density in gray of a layer with this `mean` density. It undoes `mean_density`."""
        return np.log1p(self.variance * mean) / self.variance if self.variance >= 1e-3 else mean

    def components(self, spectra: np.ndarray) -> np.ndarray:
        """``(component, y, x)``, from ``(group, y, x)`` densities."""
        return mixed_planes(spectra, self.weights)

    def left_by(
        self, components: np.ndarray, amount: np.ndarray, above: np.ndarray
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Return the `components` that remain when an `amount` is lifted from the density `above`.

        Also returns, for each of the `pens`, its share of that amount around each pixel.
        """
        lifted = mean_density(np.minimum(amount, above.clip(0)), self.variance)
        left, shares = [components[0] - self.contrast * lifted, *components[1:]], []
        for pen in self.pens:
            change = (pen - self.ghost) @ self.weights
            weight = lifted * (lifted / (above.clip(0) + 0.01)).clip(0, 1) ** 2
            along = sum(
                plane * each for plane, each in zip(left, change / (change @ change + 1e-6), strict=True)
            )
            shares.append(
                (blur(weight * along, PEN_SCALE) / (blur(weight * lifted, PEN_SCALE) + 1e-5)).clip(
                    0, MAX_PEN_SHARE
                )
            )
            left = [plane - each * shares[-1] * lifted for plane, each in zip(left, change, strict=True)]
        return left, shares

    def colour(self, components: np.ndarray, above: np.ndarray, tint: np.ndarray) -> Colour:
        """Return what the network is given of these `components`, where the density in gray is `above`."""
        smooth, depth = np.array([blur(plane, 1, 2) for plane in components]), blur(above, 1, 2)
        powers, ghost = (self.directions**2).mean(axis=1), components[0] / np.float32(self.contrast)
        # Bleed-through is neither negative nor darker than the pixel: the rest of the colour is foreign.
        rest = smooth[0] - np.minimum(smooth[0], self.contrast * depth).clip(0), *smooth[1:]
        foreign = sum(power * plane**2 for power, plane in zip(powers, rest, strict=True))
        for hue in (pen @ self.weights for pen in self.pens):
            amount = np.minimum(
                np.tensordot(hue * powers / (hue**2 @ powers + 1e-9), smooth, 1), MAX_PEN_SHARE * depth
            ).clip(0)
            misfit = np.tensordot(powers, (smooth - hue[:, None, None] * amount) ** 2, 1)
            ghost, foreign = np.where(misfit < foreign, amount, ghost), np.minimum(misfit, foreign)
        return Colour(np.float32(self.weight) * ghost, self.weight, np.sqrt(foreign), tint)
