"""Modelled spectra of paper, inks and stains. Wavelengths are in nm.

The curves have the shapes that are reported for these materials. They are not measurements.
"""

from dataclasses import dataclass

import numpy as np

# Every absorber is scaled to its density at this wavelength, where the eye is most sensitive.
GREEN = 550.0


@dataclass(frozen=True)
class Absorber:
    """Something that darkens paper.

    Its optical density is `density` in green light, falls towards the red at the rate `brownness`,
    and drops to the share `residue` in a step of width `fade_width` around `fades_at`.
    """

    density: float
    brownness: float
    fades_at: float = np.inf
    fade_width: float = 110.0
    residue: float = 0.0

    def __call__(self, wavelength: float) -> float:
        return self.density * self._curve(wavelength) / self._curve(GREEN)

    def _curve(self, wavelength: float) -> float:
        step = 0.5 - 0.5 * np.tanh((wavelength - self.fades_at) / self.fade_width / 2)
        return float(np.exp(-self.brownness * wavelength / 300) * (self.residue + (1 - self.residue) * step))


STAIN = Absorber(1, 1.8)
GRAIN = Absorber(1, 0.3)


def iron_gall(rng: np.random.Generator) -> Absorber:
    """Blue-black to brown, and ever more transparent in the near infrared."""
    return Absorber(rng.uniform(1.15, 1.9), rng.uniform(0.15, 1.0), rng.uniform(780, 980))


def carbon(rng: np.random.Generator) -> Absorber:
    """Black at every wavelength."""
    return Absorber(rng.uniform(1.6, 2.4), rng.uniform(0.02, 0.1))


def pale_ink(rng: np.random.Generator) -> Absorber:
    """A later hand's thin ink, brown or gray."""
    return Absorber(rng.uniform(0.5, 0.9), rng.uniform(0, 1.1), rng.uniform(700, 1200))


def vermilion(rng: np.random.Generator) -> Absorber:
    """The red of rubrics, which turns clear in a sharp step."""
    return Absorber(rng.uniform(1.2, 1.7), 0.1, rng.uniform(580, 595), 11, 0.07)


def seeped(rng: np.random.Generator, ink: Absorber) -> Absorber:
    """What reaches the far side of `ink`: its soluble part, which is browner."""
    browner = ink.brownness + rng.uniform(0.2, 0.7)
    return Absorber(ink.density, browner, ink.fades_at, ink.fade_width, ink.residue)


@dataclass(frozen=True)
class Paper:
    """Paper that reflects `white` in the infrared, and has lost the share `yellowing` of it at 400 nm."""

    white: float
    yellowing: float

    def __call__(self, wavelength: float) -> float:
        return float(self.white * (1 - self.yellowing) ** np.exp((400 - max(wavelength, 330)) / 190))


def random_paper(rng: np.random.Generator) -> Paper:
    """From fresh cream to well browned."""
    return Paper(rng.uniform(0.86, 0.97), rng.uniform(0.18, 0.48))
