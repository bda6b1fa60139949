"""Remake the README's picture from the simulated sample page."""

from pathlib import Path

import numpy as np

import hsbleed

ROOT = Path(__file__).resolve().parents[1]
DETAIL = np.s_[40:340, 20:500]

if __name__ == "__main__":
    result = hsbleed.restore(ROOT / "data_samples" / "simulated_page.png")
    before, after = result.original.values[DETAIL], result.restored.values[DETAIL]
    gap = np.full((len(before), 12, 3), 255, "u1")
    hsbleed.save_cube(np.hstack([before, gap, after]), ROOT / "docs" / "before-after.png")
