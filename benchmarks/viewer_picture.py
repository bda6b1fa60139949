"""Remake the manual's picture of the viewer, from the simulated cube. It needs a screen, or xvfb-run."""

import time
from pathlib import Path

import numpy as np
from PIL import Image
from qtpy.QtWidgets import QApplication

from hsbleed.runs.job import Job
from hsbleed.viewer.panel import show
from hsbleed.viewer.session import PROTECT, Session

ROOT = Path(__file__).resolve().parents[1]


def wait(panel):
    while panel.is_busy:
        QApplication.processEvents()
        time.sleep(0.02)


if __name__ == "__main__":
    panel = show(Session(Job({"recto": ROOT / "data_samples" / "simulated_cube.hdr"})))
    panel.restore()
    wait(panel)
    removed = panel.session.shown.layer.amount[...] * (panel.session.shown.result.labels.values == 2)
    height, width = removed.shape
    y, x = np.unravel_index(removed[:, : width // 2].argmax(), (height, width // 2))
    panel.plot_spectrum(int(x), int(y))
    markup = panel.layer("markup")
    markup.data[height // 2 :, 2 * width // 3 :] = PROTECT
    markup.opacity = 0.2
    markup.refresh()
    wait(panel)
    window = Image.fromarray(panel.viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")
    window.save(ROOT / "docs" / "viewer.png", optimize=True)
    panel.viewer.close()
