"""Figures of `auto` beyond those of table.py: on pages that its networks never saw, and with markup."""

import argparse
from unittest import mock

import compose
import cv2
import numpy as np
import score

import hsbleed

UNSEEN_YEARS = ("2013", "2017")
# The recipes of compose.py, from the pages of those years.
UNSEEN_LEAVES = [
    ("2017-H09", "2013-P05", 0.55, 1.5),
    ("2013-H07", "2017-H09", 0.70, 1.2),
    ("2013-P05", "2013-P04", 0.80, 1.0),
]
UNSEEN_CUBES = [
    ("2013-P05", "2013-P04", 0.90, 0.8, 850, 0.5),
    ("2017-H09", "2013-P08", 0.95, 0.7, 800, 0.3),
    ("2013-P08", "2017-H09", 0.80, 1.0, 900, 0.8),
]
# Model-labelled strokes on z35, from (x, y) to (x, y). The red ones were placed with the truth in view.
GREEN = [
    ((90, 48), (620, 48)),
    ((90, 87), (600, 87)),
    ((90, 123), (600, 123)),
    ((280, 567), (440, 567)),
    ((450, 500), (540, 500)),
    ((20, 172), (80, 172)),
]
RED = [((629, 250), (673, 250)), ((638, 354), (690, 354)), ((292, 361), (329, 360)), ((158, 649), (220, 639))]


def show_mean(title, suite, data, wanted=""):
    rows = [case() for name, case in score.cases_of(suite, data).items() if name.startswith(wanted)]
    score.show(f"{title} ({len(rows)})", {key: np.mean([row[key] for row in rows]) for key in rows[0]})


def without_ghosts(title, recipes, data):
    """What gray would score if its ghost were gone: the most that spectra as such can add."""
    found = []
    for seed, recipe in enumerate(recipes):
        side = compose.cube(recipe, data, seed)
        gray = score.gray(side.clean[..., compose.WAVELENGTHS < 700])
        found.append(score.mask_scores(hsbleed.segment(gray), side.text)["F"])
    score.show(f"{title} ({len(found)})", {"F": np.mean(found)})


def with_markup(data):
    truth = score.gray(score.read(data / "multispectral" / "z35.gt.png")) < 128
    markup = np.zeros((*truth.shape, 4), "u1")
    for strokes, colour, width in (GREEN, (0, 255, 0, 255), 7), (RED, (255, 0, 0, 255), 2):
        for stroke in strokes:
            cv2.line(markup, *stroke, colour, width)
    labels = hsbleed.segment(data / "multispectral" / "z35", markup=markup)
    score.show("z35 with ten strokes", score.mask_scores(labels, truth))


def change_to_clean_pages(data):
    shares = []
    for truth in sorted((data / "pages" / "clean").glob("*.gt.png")):
        result = hsbleed.restore(truth.with_name(truth.name.replace(".gt", "")))
        shares.append(100 * np.mean(abs(score.gray(result.restored) - score.gray(result.original)) > 2))
    score.show("clean, changed by over 2", {"mean%": np.mean(shares), "median%": np.median(shares)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data")
    folder = compose.data_folder(parser.parse_args().data)
    for name in "pages", "clean":
        show_mean(f"unseen {name}", name, folder, UNSEEN_YEARS)
    with mock.patch.multiple(compose, LEAVES=UNSEEN_LEAVES, CUBES=UNSEEN_CUBES):
        for name in "pairs", "gray_cubes", "cubes":
            show_mean(f"unseen {name}", name, folder)
    without_ghosts("unseen gray, no ghost", UNSEEN_CUBES, folder)
    without_ghosts("gray_cubes, no ghost", compose.CUBES, folder)
    with_markup(folder)
    change_to_clean_pages(folder)
