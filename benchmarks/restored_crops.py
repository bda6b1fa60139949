"""Crops with truth, restored by every one-sided method and kept on disk, for the studies of the measures."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import compose
import cv2
import numpy as np
import xarray as xr
from results import CACHE

import hsbleed
from hsbleed.pipeline.methods import METHODS
from hsbleed.simulation import simulate_cube

ONE_SIDED = [name for name, row in METHODS.items() if row.verso != "needed"]
CROPS = CACHE / "crops"
CROP, CUBE = (360, 640), (300, 480)
WAVELENGTHS = np.linspace(420, 980, 15)
# Gray is kept in this many steps to a reflectance of 1.
STEPS = 10_000


@dataclass
class Case:
    name: str
    cube: xr.DataArray
    text: np.ndarray


def real_pages(data):
    """The middle of each page with bleed-through, if it holds text."""
    for path in sorted((data / "pages" / "bleed").glob("*.gt.png")):
        name, text = path.name.removesuffix(".gt.png"), cv2.imread(str(path), 0) < 128
        starts = np.subtract(text.shape, CROP).clip(0) // 2
        middle = tuple(slice(start, start + size) for start, size in zip(starts, CROP, strict=True))
        if text[middle].any():
            yield Case(name, hsbleed.open_cube(path.with_name(f"{name}.png"))[middle].load(), text[middle])


def simulated_cubes(data):
    """Six with real strokes, and six from `hsbleed.simulation`."""
    for seed, recipe in enumerate(compose.CUBES):
        side = compose.cube(recipe, data, seed, wavelengths=WAVELENGTHS, limit=CUBE)
        cube = xr.DataArray(side.image, {"wavelength": ("band", WAVELENGTHS)}, ("y", "x", "band"))
        yield Case(f"cube-{recipe[0]}", cube, side.text)
    for seed, severity in enumerate(np.linspace(0.25, 0.75, 6)):
        side = simulate_cube(CUBE, seed, severity=severity, wavelengths=WAVELENGTHS)
        yield Case(f"cube-{seed}", side.cube, np.asarray(side.text))


def restored(case, method, cache, redo=False):
    """The restored gray and the text label."""
    path = Path(cache, f"{case.name}.{method}.npz")
    if redo or not path.exists():
        with warnings.catch_warnings(action="ignore", category=hsbleed.InputWarning):
            result = hsbleed.restore(case.cube, method=method)
        gray = np.rint(STEPS * hsbleed.to_gray(result.restored).values.clip(0, 2)).astype("u2")
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, gray=gray, text=result.labels.values == hsbleed.Label.TEXT)
    with np.load(path) as stored:
        return stored["gray"] / np.float32(STEPS), stored["text"]
