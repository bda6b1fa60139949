"""The spectra of a page's ink and bleed-through, and the planes that part them."""

import math
from dataclasses import dataclass

import numpy as np

from hsbleed.core.layer import mean_density
from hsbleed.imaging.arithmetic import positive
from hsbleed.imaging.filters import blur
from hsbleed.page.density import mixed_planes
from hsbleed.segmentation.auto.channels import Colour

# Besides the ghost's, this many directions of colour are followed: more hold little but noise.
OTHER_COMPONENTS = 2
# The least noise that is assumed, in density: the step of an 8-bit image.
LEAST_NOISE = 0.004
# Spectra get half the trust when their noise is this share of the ink's density.
HALF_TRUST = 0.3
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
    trust
        From 0 to 1: how far the first component rises above its noise.
    belief
        From 0 to 1: how far that component is a ghost's at all.
    overrules
        Whether it may make a ghost of what is text in gray.
    """

    ghost: np.ndarray
    weights: np.ndarray
    directions: np.ndarray
    contrast: float
    variance: float
    trust: float
    belief: float = 1
    overrules: bool = True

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
        # Colour scatters more the darker a pixel is, and a rubric or a stamp must not sway the fit.
        prior = weight = 1 / (np.abs(depth) + 0.3 * ink) ** 2
        for _ in range(3):
            weighted = parts * weight[:, None]
            hues = np.linalg.solve(weighted.T @ parts + 1e-6 * len(parts) * np.eye(3), weighted.T @ colour)
            errors = colour - parts @ hues
            misfit = prior * (errors**2 @ gray)
            inlier = 1 / (1 + misfit / (6 * np.median(misfit) + 1e-5))
            weight = prior * inlier
        # With next to no ghost in sight, its spectrum is taken for the ink's.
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
        signal = precision * (HALF_TRUST * ink) ** 2
        size = float(np.sqrt(np.mean(contrast**2))) + 1e-9
        return cls(
            (1 + hues[1] + contrast).astype("f4"),
            np.column_stack([less_ink @ matched * size, less_ghost @ others / scale]).astype("f4"),
            np.vstack([contrast / size, others.T * scale]).astype("f4"),
            size,
            float((hues[1] + contrast) ** 2 @ gray),
            signal / (signal + 1),
        )

    @property
    def weight(self) -> float:
        """How much the ghost's spectrum counts, from 0 to 1."""
        return self.trust * self.belief

    @property
    def is_distinct(self) -> bool:
        """Whether the ghost's spectrum is trusted, and too far from gray for pencil or a thin ink to have."""
        return bool(self.weight > 0.5 and self.ghost.std() > UNLIKE_PENCIL)

    @property
    def separation(self) -> float:
        """How often the spectra alone tell a pixel of ghost from one of equally dark ink; chance is 0.5."""
        return 0.5 + 0.5 * math.erf(0.5 * math.sqrt(self.trust / (1 - self.trust + 1e-9)))

    def components(self, spectra: np.ndarray) -> np.ndarray:
        """``(component, y, x)``, from ``(group, y, x)`` densities."""
        return mixed_planes(spectra, self.weights)

    def left_by(self, components: np.ndarray, amount: np.ndarray, above: np.ndarray) -> list[np.ndarray]:
        """The `components` that remain when an `amount` of ghost is lifted from the density `above`."""
        lifted = mean_density(np.minimum(amount, positive(above)), self.variance)
        return [components[0] - self.contrast * lifted, *components[1:]]

    def colour(self, components: np.ndarray, above: np.ndarray, tint: np.ndarray) -> Colour:
        """What the network is told of these `components`, where the density in gray is `above`."""
        smooth = [blur(plane, 1, 2) for plane in components]
        # A ghost is neither negative nor darker than the pixel: the rest of that component is foreign.
        smooth[0] -= positive(np.minimum(smooth[0], self.contrast * blur(above, 1, 2)))
        powers = (self.directions**2).mean(axis=1)
        foreign = np.sqrt(sum(power * plane**2 for power, plane in zip(powers, smooth, strict=True)))
        return Colour(np.float32(self.weight / self.contrast) * components[0], self.weight, foreign, tint)
