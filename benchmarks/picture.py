"""Remake the README's picture: a simulated cube, restored from its gray image and from its spectra."""

from pathlib import Path

import numpy as np

import hsbleed
from hsbleed.simulation import simulate_cube

ROOT = Path(__file__).resolve().parents[1]
SHAPE, DETAIL = (520, 760), np.s_[60:380, 60:420]

if __name__ == "__main__":
    cube = simulate_cube(SHAPE, 3, severity=0.8).cube
    before, after = (
        (255 * hsbleed.to_rgb(each).values.clip(0, 1)).round().astype("u1")
        for each in (cube, hsbleed.restore(cube).restored)
    )
    gray = hsbleed.restore(before.mean(axis=2).astype(before.dtype)).restored.values.repeat(3, axis=2)
    gap = np.full_like(before[DETAIL][:, :12], 255)
    panels = [before[DETAIL], gap, gray[DETAIL], gap, after[DETAIL]]
    hsbleed.save_cube(np.hstack(panels), ROOT / "docs" / "before-after.png")
