"""One side as a cube, in the cases where only the spectra can help, and in those where they can mislead.

Strokes and grain are real (DIBCO, PHIBD), and the inks' absorption is measured (Deborah 2022). The paper's
spectrum and the bleed-through are modelled: figures from these cubes are figures on simulated data. They
are tests: train on neither these functions nor their pages.
"""

import re
from dataclasses import dataclass, field

import compose
import cv2
import numpy as np
from compose import blur, smooth_noise

SHAPE = (480, 800)
SCANNER = np.linspace(410, 990, 48)
LEDS = np.array([420, 450, 470, 505, 535, 570, 625, 700, 735, 780, 870, 940.0])
SURFACE = 0.033  # reflected before it meets any ink
# This side, the other side, and the factor by which both are reduced.
PAGES = {
    "hand": ("2012-H09", "2017-H09", 1.3),
    "print": ("2013-P05", "2013-P04", 2),
    "large_print": ("2013-P05", "2013-P04", 1),
    "script": ("persian-11", "persian-05", 1),
}
INKS = {
    "gall": "atramentum",
    "halo": "van dyck brown",
    "carbon": "bistre",
    "brown": "sepia",
    "red": "natural cinnabar",
}


@dataclass
class Case:
    pages: str = "hand"
    ink: str = "gall"
    depth: float = 1.3  # the mean density of a stroke in the visible
    soaked: float = 0  # the share of the other side's density that has soaked through
    soaked_ink: str = "halo"
    shines: float = 0  # the share of the light at 600 nm that returns through the leaf
    spread: float = 0.9
    rubric: bool = False  # the lower half of the other side is red
    second: float = 0  # the density of this side's second ink: slightly soft, and in the other side's hand
    turns: int = 0  # of that ink, in quarters
    mirrored: bool = False  # the whole capture, and nobody says so
    astray: float = 0  # pixels by which each band is displaced at most
    wavelengths: np.ndarray = field(default_factory=lambda: SCANNER)


CASES = {
    "soaked": Case(ink="brown", soaked=0.9),
    "soaked_print": Case("print", "carbon", soaked=0.85),
    "soaked_script": Case("script", "carbon", soaked=0.85),
    "as_sharp_as_ink": Case("large_print", "brown", soaked=0.95, spread=0.6),
    "same_spectrum": Case(ink="brown", soaked=0.5, soaked_ink="brown", spread=1.6),
    "darker_than_ink": Case(ink="brown", depth=0.8, soaked=1.4),
    "thin_paper": Case("print", shines=0.5),
    "soaked_and_thin": Case(ink="brown", soaked=0.5, shines=0.3),
    "rubric_behind": Case(ink="brown", soaked=0.6, rubric=True),
    "leds_astray": Case(ink="brown", soaked=0.6, spread=1.4, astray=2, wavelengths=LEDS),
    "second_ink": Case(ink="carbon", second=0.7),
    "second_ink_and_ghost": Case(ink="carbon", soaked=0.6, second=0.7),
    "undertext": Case(ink="carbon", soaked=0.4, spread=1.6, second=0.4, turns=1),
    "mirrored_scan": Case(ink="brown", soaked=0.5, spread=1.6, mirrored=True),
}


def absorption(data, name, wavelengths):
    """Of a pigment on its card's palest ground, with a mean of 1 over the visible."""
    header = (data / "spectra/speclib_averages.hdr").read_text(errors="replace")
    names, measured = (
        [word.strip() for word in re.search(rf"^{key} = \{{(.*?)\}}", header, re.S | re.M)[1].split(",")]
        for key in ("pname", "wavelength")
    )
    measured = np.array(measured, float)
    library = np.fromfile(data / "spectra/speclib_averages.sli", "<f4").reshape(len(names), -1)
    density = -np.log((library[names.index(f"{INKS[name]}--4")] - SURFACE).clip(0.004, 0.9) / 0.9)
    return np.interp(wavelengths, measured, density / density[measured < 700].mean()).astype("f4")


def strokes(data, name, shrink, turns=0):
    """The text mask, the ink's density (typically 1), and the paper's grain, repeated to fill the cube."""
    rgb, text, ink, paper = compose.load_pair(data, (name,), (4000, 4000))[0]
    planes = text, ink / np.median(ink[text]), np.log(paper / (rgb.mean(axis=2) + 4)) - ink
    planes = [
        np.rot90(
            cv2.resize(p.astype("f4"), None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA),
            turns,
        )
        for p in planes
    ]
    at = np.ix_(
        *(
            (np.arange(n) + max(0, have - n) // 2) % have
            for n, have in zip(SHAPE, planes[0].shape, strict=True)
        )
    )
    return planes[0][at] > 0.5, planes[1][at], planes[2][at]


def cube(case, data, seed=0):
    """The side, and the mask of its second ink."""
    rng, nm = np.random.default_rng(seed), case.wavelengths.astype("f4")
    front, back, shrink = PAGES[case.pages]
    text, ink, grain = strokes(data, front, shrink)
    behind = case.depth * strokes(data, back, shrink)[1][:, ::-1].clip(0, 1.6)
    other_text, other, _ = (np.roll(p, (37, 211), (0, 1)) for p in strokes(data, back, shrink, case.turns))

    def layer(plane, name):
        return plane[..., None] * absorption(data, name, nm)

    own = layer(case.depth * ink, case.ink) + 0.7 * grain[..., None]
    own += layer(case.second * blur(other, 0.7), "gall")
    red = np.zeros(SHAPE, "f4")
    red[SHAPE[0] // 2 :] = case.rubric
    soaked = compose.seep(rng, behind / case.depth, 1, case.spread) * case.depth * case.soaked
    ghost = layer(soaked * (1 - red), case.soaked_ink) + layer(soaked * red, "red")
    # Paper scatters less, and so lets more through, towards the infrared.
    returning = (case.shines * (nm / 600) ** 0.8).clip(0, 0.8)
    ghost -= np.log(1 - returning * (1 - np.exp(-layer(blur(behind, case.spread), case.ink))))

    paper = (0.80 - 0.42 * np.exp((400 - nm) / 130)) * (1 + 0.04 * smooth_noise(rng, SHAPE, 400))[..., None]
    noise = (0.004 + 0.015 * abs((nm - 700) / 300) ** 6) * rng.standard_normal(own.shape, dtype="f4")
    shifts = rng.uniform(-case.astray, case.astray, (len(nm), 2))

    def captured(density):
        image = SURFACE + paper * np.exp(-density)
        if case.astray:
            moves = [np.array([[1, 0, x], [0, 1, y]]) for x, y in shifts]
            image = np.dstack(
                [
                    cv2.warpAffine(image[..., band], move, SHAPE[::-1], borderMode=cv2.BORDER_REFLECT)
                    for band, move in enumerate(moves)
                ]
            )
        return (image + noise).astype("f4")

    planes = captured(own + ghost), captured(own), text, ghost.mean(axis=2), other_text & (case.second > 0)
    *side, second_text = (np.ascontiguousarray(p[:, ::-1] if case.mirrored else p) for p in planes)
    return compose.Side(*side), second_text
