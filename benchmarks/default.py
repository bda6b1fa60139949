"""The scores of `auto` with their worst cases, and its confidence, as tables in Markdown."""

from contextlib import nullcontext
from unittest import mock

import compose
import cv2
import numpy as np
import score
from results import kept, markdown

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
# These mark its other inks too: the stamp, and a word typed in red.
OTHER_INKS = [((340, 438), (410, 438)), ((250, 400), (262, 450)), ((200, 226), (300, 226))]
# The chances at which the confidence is parted.
EDGES = [0.5, 0.6, 0.7, 0.8, 0.9, 0.99]

HEADINGS = {
    "F_gain": "gain in F over the better band",
    "on_text_error%": "error on the text",
    "marks_lost": "marks lost, per mille",
    "faint_kept%": "faint ink kept",
}
# Each table's figures, and its rows: a suite, whether it is given one side only, and what is said of it.
TABLES = {
    "Real pages": (
        ["F", "ink_kept%", "marks_lost", "F_gain"],
        [
            ("unseen", False, "with bleed-through, never trained on"),
            ("clean", False, "without bleed-through, 32 of them trained on"),
            ("two_bands", False, "ultraviolet and visible, never trained on"),
        ],
    ),
    "Real leaves": (
        ["probe_contrast%", "ink_kept%", "faint_kept%", "paper_kept%"],
        [
            ("books", False, "never trained on"),
            ("books", True, "the same"),
            ("books", True, "the same in gray", "in_gray"),
            ("leaves", False, "the rectos; the versos were trained on"),
            ("leaves", True, "the same"),
        ],
    ),
    "Simulated bleed-through": (
        ["F", "residual_error%", "ink_kept%", "own_kept%"],
        [
            ("scenes", False, "never trained on"),
            ("scenes", True, "the same"),
            ("frames", False, "one side on eight backings, and turned"),
            ("pairs", False, "8 of their 12 pages trained on"),
            ("gray_cubes", False, "likewise"),
            ("cubes", False, "the same, with their spectra"),
            ("unseen_pairs", False, "of pages never trained on"),
            ("unseen_gray_cubes", False, "likewise, with a ghost as sharp and dark as ink"),
            ("unseen_cubes", False, "the same, with their spectra"),
        ],
    ),
    "Simulated cubes with measured inks": (
        ["residual_error%", "on_text_error%", "ink_kept%", "own_kept%"],
        [("inks", False, "never trained on"), ("inks", False, "with `--under-text`", "under_text")],
    ),
}


def rows_of(suite, data, one_side=False, **options):
    """The figures of each case. "unseen_" before a suite of composites makes them of other pages."""
    others = mock.patch.multiple(compose, LEAVES=UNSEEN_LEAVES, CUBES=UNSEEN_CUBES)
    with others if suite.startswith("unseen_") else nullcontext():
        cases = score.cases_of(suite.removeprefix("unseen_"), data, one_side=one_side, **options)
    # Under the names by which table.py finds them too.
    folder = suite if not one_side else "one_side" if suite == "leaves" else f"{suite}_one_side"
    return [kept("_".join([folder, *options]), "auto", name, case) for name, case in cases.items()]


def cell(rows, figure):
    """The mean, and the worst in brackets."""
    means, worst = score.summary(rows)
    return f"{means[figure]:.1f} ({worst[figure]:.1f})" if figure in means else ""


def scores(figures, entries, data):
    lines = []
    for suite, one_side, remark, *flags in entries:
        rows = rows_of(suite, data, one_side, **dict.fromkeys(flags, True))
        name = f"`{suite}`{' from one side' * one_side}: {remark}"
        lines.append([name, len(rows), *(cell(rows, figure) for figure in figures)])
    headings = (HEADINGS.get(figure, figure.rstrip("%").replace("_", " ")) for figure in figures)
    return markdown(["input", "cases", *headings], lines)


def calibration(data):
    """How often the text label is right, by the chance that the confidence gives it, on unseen pages."""
    counts = np.zeros((3, len(EDGES)))
    for truth in sorted((data / "pages" / "bleed").glob("*.gt.png")):
        if truth.name.startswith(score.NEVER_TRAINED_ON):
            result = hsbleed.restore(truth.with_name(truth.name.replace(".gt", "")))
            right = (result.labels.values == score.TEXT) == (score.gray(score.read(truth)) < 128)
            chance = (1 + result.confidence.values.ravel()) / 2
            bins = np.digitize(chance, EDGES[1:])
            counts += [np.bincount(bins, each, len(EDGES)) for each in (None, chance, right.ravel())]
    rows = zip(("stated, %", "right, %"), 100 * counts[1:] / counts[0], strict=True)
    return markdown(["chance from", *EDGES], [[name, *(f"{each:.1f}" for each in row)] for name, row in rows])


def with_markup(data, green):
    truth = score.gray(score.read(data / "multispectral" / "z35.gt.png")) < 128
    markup = np.zeros((*truth.shape, 4), "u1")
    for strokes, colour, width in (green, (0, 255, 0, 255), 7), (RED, (255, 0, 0, 255), 2):
        for stroke in strokes:
            cv2.line(markup, *stroke, colour, width)
    labels = hsbleed.segment(data / "multispectral" / "z35", markup=markup)
    return score.mask_scores(labels, truth)["F"]


if __name__ == "__main__":
    folder = compose.data_folder(None)
    for title, table in TABLES.items():
        print(f"### {title}\n\n{scores(*table, folder)}")
    changed = [row["changed%"] for row in rows_of("clean", folder)]
    further = [
        ("The real cube z35 with ten strokes of markup: F", f"{with_markup(folder, GREEN):.1f}"),
        ("The same with three more, on its other inks", f"{with_markup(folder, GREEN + OTHER_INKS):.1f}"),
        ("`clean`: pixels changed by over two gray levels, median of the pages", f"{np.median(changed):.1f}"),
        ("The same, mean and worst", f"{np.mean(changed):.1f} ({max(changed):.1f})"),
    ]
    print(f"### Markup, and clean pages\n\n{markdown(('figure', '%'), further)}")
    print(f"### Confidence\n\n{calibration(folder)}")
