"""How long the viewer takes to follow the strength or a stroke, on an 18 MP side.

Timed is all that hsbleed does from the change to the pictures for napari: the view, and its thumbnail.
napari's own drawing, which depends on the graphics card, is not. It needs no napari.
"""

import argparse
import time
from contextlib import contextmanager
from pathlib import Path

import compose
import numpy as np

from hsbleed.runs.job import Job
from hsbleed.viewer.layers import layers_of
from hsbleed.viewer.pictures import Pictures
from hsbleed.viewer.session import KEEP, PROTECT, REMOVE, Session

CANVAS = np.array([1000, 1400])
# A level of the pyramid, and how many canvases across napari reads of it: from one to just under two.
VIEWS = {"full zoom": (0, 1), "just over half zoom": (0, 1.99), "zoomed out": (2, 1.99)}
LIMIT = 1.0


@contextmanager
def timed(name, spent):
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    spent.append(time.process_time() - cpu)
    print(f"{name:36}{spent[-1]:6.2f} s of CPU {time.perf_counter() - wall:7.2f} s of wall time", flush=True)


def main(data):
    session, updates = Session(Job({"recto": data / "leaves" / "bnf-fr24428-132_recto.jpg"})), []
    with timed(f"restore {np.prod(session.cube.shape[:2]) / 1e6:.1f} MP", []):
        session.restore()
    levels = layers_of(Pictures(session))["restored"][0]
    strength, paint = 0.5, session.corrections.paint.copy()
    y, x = np.array(paint.shape) // 2
    for view, (level, across) in VIEWS.items():
        size = np.array(levels[level].shape[:2])
        start = np.maximum(size - across * CANVAS, 0).astype(int) // 2
        window = tuple(map(slice, start, size - start))
        np.asarray(levels[level][window]), np.asarray(levels[-1][:])  # It was in view before the change.
        for change, colour in ("strength", 0), ("keep", KEEP), ("remove", REMOVE), ("protect", PROTECT):
            strength, y = strength + 0.1 * (not colour), y + 30
            paint[y : y + 10, x : x + 200] = colour
            with timed(f"{view}: {change}", updates):
                session.correct(strength, paint)
                np.asarray(levels[level][window]), np.asarray(levels[-1][:])
        paint[:] = 0
    with timed("the whole side, in the background", []):
        session.settle()
    if max(updates) > LIMIT:
        raise SystemExit(f"An update took more than {LIMIT:g} s of CPU.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=compose.DATA)
    main(Path(parser.parse_args().data))
