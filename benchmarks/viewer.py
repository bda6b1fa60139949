"""How long the viewer takes to follow the strength or a stroke, on an 18 MP side.

Timed is all that hsbleed does from the change to the pictures for napari: the view, and its thumbnail.
napari's own drawing, which depends on the graphics card, is not. It needs no napari.
"""

import argparse
import time
from contextlib import contextmanager

import compose
import numpy as np
from results import markdown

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
    start = time.perf_counter()
    yield
    spent[name] = max(spent.get(name, 0), time.perf_counter() - start)


def main(data):
    session, spent = Session(Job({"recto": data / "leaves" / "bnf-fr24428-132_recto.jpg"})), {}
    with timed(f"Restore {np.prod(session.cube.shape[:2]) / 1e6:.1f} MP", spent):
        session.restore()
    levels = layers_of(Pictures(session))["restored"][0]
    strength, paint = 0.5, session.corrections.paint.copy()
    y, x = np.array(paint.shape) // 2
    for view, (level, across) in VIEWS.items():
        size = np.array(levels[level].shape[:2])
        start = np.maximum(size - across * CANVAS, 0).astype(int) // 2
        window = tuple(map(slice, start, size - start))
        np.asarray(levels[level][window]), np.asarray(levels[-1][:])  # It was in view before the change.
        for colour in 0, KEEP, REMOVE, PROTECT:
            strength, y = strength + 0.1 * (not colour), y + 30
            paint[y : y + 10, x : x + 200] = colour
            with timed(f"The view follows the strength or a stroke: {view}", spent):
                session.correct(strength, paint)
                np.asarray(levels[level][window]), np.asarray(levels[-1][:])
        paint[:] = 0
    with timed("The whole side follows in the background", spent):
        session.settle()
    print(markdown(("step", "seconds, at most"), [(name, f"{each:.2f}") for name, each in spent.items()]))
    if max(each for name, each in spent.items() if name.startswith("The view")) > LIMIT:
        raise SystemExit(f"An update took more than {LIMIT:g} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data")
    main(compose.data_folder(parser.parse_args().data))
