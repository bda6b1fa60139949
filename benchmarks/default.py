"""Figures of `auto` beyond score.py's: composites of unseen pages, its confidence, and markup."""

import argparse
from unittest import mock

import compose
import cv2
import numpy as np
import score

import hsbleed

# The recipes of compose.py, from the pages of 2013 and 2017.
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


def show_mean(title, suite, data):
    rows = [case() for case in score.cases_of(suite, data).values()]
    score.show(f"{title} ({len(rows)})", {key: np.mean([row[key] for row in rows]) for key in rows[0]})


def calibration(data):
    """How often the text label is right, by the chance that the confidence gives it, on unseen pages."""
    edges, counts = [0.6, 0.7, 0.8, 0.9, 0.99], np.zeros((3, 6))
    for truth in sorted((data / "pages" / "bleed").glob("*.gt.png")):
        if truth.name.startswith(score.NEVER_TRAINED_ON):
            result = hsbleed.restore(truth.with_name(truth.name.replace(".gt", "")))
            right = (result.labels.values == score.TEXT) == (score.gray(score.read(truth)) < 128)
            chance = (1 + result.confidence.values.ravel()) / 2
            counts += [
                np.bincount(np.digitize(chance, edges), each, 6) for each in (None, chance, right.ravel())
            ]
    for low, (pixels, said, right) in zip([0.5, *edges], counts.T, strict=True):
        score.show(f"chance from {low}", {"said%": 100 * said / pixels, "right%": 100 * right / pixels})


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
    with mock.patch.multiple(compose, LEAVES=UNSEEN_LEAVES, CUBES=UNSEEN_CUBES):
        for name in "pairs", "gray_cubes", "cubes":
            show_mean(f"unseen {name}", name, folder)
    calibration(folder)
    with_markup(folder)
    change_to_clean_pages(folder)
