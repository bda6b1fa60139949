"""Quality scores for hsbleed, by its own metrics where they mean the same.

    python score.py SUITE [--method M] [--fill F] [--preset P] [--model FILE] [--under-text]
                          [--one-side] [--in-gray] [--only NAME] [--data DIR]

Prints a row per case then the worst and the mean. README.md explains each suite.
"""

import argparse
import time
import unicodedata
from dataclasses import replace
from functools import lru_cache, partial

import compose
import cv2
import inks as measured
import numpy as np
import scenes as staged
import xarray as xr

import hsbleed
from hsbleed.evaluation.legibility import edit_distance, recognised_text

TEXT, BLEED = 1, 2  # in Restoration.labels
GHOST, PAPER, INK, FAINT_INK = 1, 2, 3, 4  # in the probe maps
NEVER_TRAINED_ON = ("2013", "2017", "cuper-03", "cuper-07", "cuper-23", "persian-08", "nabuco-04")


# Methods that take turns on one case share its making.
composed_cube = lru_cache(maxsize=1)(compose.cube)


def gray(image):
    image = np.asarray(image, "f4")
    return image.mean(axis=2) if image.ndim == 3 else image


def read(path):
    return cv2.imread(str(path))[..., ::-1]


def mask_scores(labels, truth):
    scores = hsbleed.score(np.asarray(labels) == TEXT, truth)
    return {"F": scores.f_measure, "TotError%": 100 * scores.tot_error}


def ink_kept(before, after, text, paper):
    """Per cent of the text that keeps 80% of its darkness. Unlike hsbleed's, it is given the paper level."""
    text = text & (paper - before > 0.05 * paper)
    return 100 * (after - before <= 0.2 * (paper - before))[text].mean() if text.sum() > 200 else np.nan


def marks_lost(before, after, text, paper):
    """Per mille of the letters, words and dots that lost over half of their darkness."""
    _, marks = cv2.connectedComponents(text.astype("u1"))
    area, dark, gone = (
        np.bincount(marks.ravel(), plane.ravel().clip(0))[1:]
        for plane in (text * 1.0, paper - before, after - before)
    )
    counted = (area >= 12) & (dark > 0.05 * area * np.median(paper))
    return 1000 * (gone > dark / 2)[counted].mean()


def paper_level(image, ink):
    away = 1 - cv2.dilate(ink.astype("u1"), np.ones((5, 5), "u1")).astype("f4")
    return (compose.blur(image * away, 15) + 1e-3 * np.median(image)) / (compose.blur(away, 15) + 1e-3)


def away_from(text):
    return cv2.dilate(text.astype("u1"), np.ones((3, 3), "u1")) == 0


def error_left(before, after, clean, where):
    """The RMS error at `where`, with the grain blurred away, in per cent of the input's."""
    errors = [np.linalg.norm(compose.blur((image - clean) * where, 2)) for image in (after, before)]
    return 100 * errors[0] / errors[1]


def against_clean(result, side):
    before, after, clean = gray(side.image), gray(result.restored), gray(side.clean)
    return mask_scores(result.labels, side.text) | {
        "residual_error%": error_left(before, after, clean, away_from(side.text)),
        "ink_kept%": ink_kept(clean, after, side.text, paper_level(clean, side.text)),
    }


def pages(data, restore, kind="bleed"):
    for truth_path in sorted((data / "pages" / kind).glob("*.gt.png")):
        path = truth_path.with_name(truth_path.name.replace(".gt", ""))

        def case(path=path, truth_path=truth_path):
            result, before, truth = restore(path), gray(read(path)), gray(read(truth_path)) < 128
            planes = before, gray(result.restored), truth, paper_level(before, truth)
            return mask_scores(result.labels, truth) | {
                "ink_kept%": ink_kept(*planes),
                "marks_lost": marks_lost(*planes),
                "changed%": 100 * np.mean(abs(planes[1] - before) > 2),
            }

        yield path.stem, case


def unseen(data, restore):
    return ((name, case) for name, case in pages(data, restore) if name.startswith(NEVER_TRAINED_ON))


def clean(data, restore):
    return pages(data, restore, "clean")


def against_probes(before, after, probes, block=128):
    """Probe contrast is that of the probes' paper and ghost, block by block, as a share of the input's."""
    height, width = np.array(probes.shape) // block * block

    def sums(values):
        return values[:height, :width].reshape(height // block, block, -1, block).sum(axis=(1, 3), dtype="f8")

    ghost, paper = probes == GHOST, probes == PAPER
    weight = sums(ghost) * (sums(ghost) > 100) * (sums(paper) > 300)
    contrast = [
        (
            weight
            * abs(sums(image * paper) / sums(paper).clip(1) - sums(image * ghost) / sums(ghost).clip(1))
        ).sum()
        for image in (after, before)
    ]
    level = (compose.blur(before * paper, 40) + 1e-3 * np.median(before[paper])) / (
        compose.blur(paper.astype("f4"), 40) + 1e-3
    )
    return {
        "probe_contrast%": 100 * contrast[0] / contrast[1],
        "ink_kept%": ink_kept(before, after, probes == INK, level),
        "faint_kept%": ink_kept(before, after, probes == FAINT_INK, level),
        "paper_kept%": 100 * (abs(after - before) <= 2)[paper].mean(),
    }


def leaves(data, restore, folder="leaves"):
    for probes_path in sorted((data / folder).glob("*_probes.png")):
        name = probes_path.name.removesuffix("_probes.png")

        def case(name=name, probes_path=probes_path):
            recto, verso = (next(probes_path.parent.glob(f"{name}_{side}.*")) for side in ("recto", "verso"))
            after = gray(np.asarray(restore(recto, verso).restored)[..., :3])
            return against_probes(gray(read(recto)), after, cv2.imread(str(probes_path), 0))

        yield name, case


def books(data, restore):
    """Real leaves of books that are never trained on."""
    return leaves(data, restore, "books")


def pairs(data, restore):
    for seed, recipe in enumerate(compose.LEAVES):

        def case(seed=seed, recipe=recipe):
            recto, verso = compose.leaf(recipe, data, seed)
            result = restore(recto.image, verso.image)
            sides = against_clean(result, recto), against_clean(result.verso or restore(verso.image), verso)
            return {key: (sides[0][key] + sides[1][key]) / 2 for key in sides[0]}

        yield recipe[0], case


def against_scene(face, image, restored):
    """Own kept is the share of this side's other content that ends little brighter than the truth."""
    before, after, clean = gray(image), gray(restored), gray(face.clean)
    off_text = away_from(face.text)
    row = {"residual_error%": error_left(before, after, clean, off_text), "ink_kept%": 100, "own_kept%": 100}
    if face.text.any():
        row["ink_kept%"] = ink_kept(clean, after, face.text, paper_level(clean, face.text))
    # Only what lies under the ghost is at risk.
    at_risk = (face.own > 12) & off_text & (clean - before > 3)
    if at_risk.any():
        row["own_kept%"] = (
            100 * (compose.blur(after - clean, 0.8) < (0.4 * face.own).clip(6, 15))[at_risk].mean()
        )
    return row


def scenes(data, restore):
    for seed, scene in enumerate(staged.SCENES):

        def case(seed=seed, scene=scene):
            face, recto, verso = staged.leaf(scene, data, seed)
            return against_scene(face, recto, restore(recto, verso).restored)

        yield scene[0].__name__, case


def frames(data, restore):
    """One side, the same in every frame: each row should equal the first."""
    for name, frame in staged.FRAMES.items():

        def case(frame=frame):
            face, recto, _ = staged.leaf((staged.plain, 0.4, 1.8), data)
            image, cut = frame(recto)
            row = against_scene(face, recto, cut(np.asarray(restore(image).restored)))
            return {key: row[key] for key in ("residual_error%", "ink_kept%")}

        yield name, case


def two_bands(data, restore):
    """Real captures in the ultraviolet and one visible band, beside each band alone."""
    for first in sorted((data / "multispectral").glob("*/band1.png")):

        def case(folder=first.parent):
            bands = np.dstack([gray(read(folder / f"band{n}.png")) for n in (1, 2)]).astype("u1")
            truth = gray(read(folder.with_suffix(".gt.png"))) < 128
            both, *alone = (
                mask_scores(restore(b).labels, truth)["F"] for b in (bands, bands[..., 0], bands[..., 1])
            )
            return {"F": both, "F_gain": both - max(alone)}

        yield first.parent.name, case


def cubes(data, restore, as_gray=False):
    for seed, recipe in enumerate(compose.CUBES):

        def case(seed=seed, recipe=recipe):
            side = replace(composed_cube(recipe, data, seed))
            if as_gray:
                visible = compose.WAVELENGTHS < 700
                side.image, side.clean = gray(side.image[..., visible]), gray(side.clean[..., visible])
                return against_clean(restore(side.image), side)
            coords = {"wavelength": ("band", compose.WAVELENGTHS)}
            return against_clean(
                restore(xr.DataArray(side.image, dims=("y", "x", "band"), coords=coords)), side
            )

        yield recipe[0], case


def gray_cubes(data, restore):
    return cubes(data, restore, as_gray=True)


def against_spectra(side, second, restored):
    """Errors are taken in every band, so that a coloured trace counts. Own kept is of the second ink."""
    writing = side.text | second
    clean, after = gray(side.clean), gray(restored)
    paper = paper_level(clean, writing)

    def left(where):
        return error_left(side.image, restored, side.clean, where[..., None]) if side.bleed.any() else np.nan

    return {
        "residual_error%": left(away_from(writing)),
        "on_text_error%": left(writing),
        "ink_kept%": ink_kept(clean, after, side.text, paper),
        "own_kept%": ink_kept(clean, after, second & ~side.text, paper),
    }


def inks(data, restore):
    for seed, (name, recipe) in enumerate(measured.CASES.items()):

        def case(seed=seed, recipe=recipe):
            side, second = measured.cube(recipe, data, seed)
            coords = {"wavelength": ("band", recipe.wavelengths)}
            result = restore(xr.DataArray(side.image, dims=("y", "x", "band"), coords=coords))
            return against_spectra(side, second, np.asarray(result.restored))

        yield name, case


def multispectral(data, restore):
    """The typing, which alone stays dark at 1000 nm, is this side's own ink though the truth omits it."""
    folder = data / "multispectral"

    def case():
        labels, infrared = restore(folder / "z35").labels.values, gray(read(folder / "z35" / "F7s.png"))
        typing = infrared < 0.93 * compose.blur(infrared, 10)
        kept = 100 * (labels[typing] != BLEED).mean()
        return mask_scores(labels, gray(read(folder / "z35.gt.png")) < 128) | {"typing_kept%": kept}

    yield "z35", case


def character_accuracy(image, truth, language):
    """Unlike hsbleed's, it ignores accents, and reads ¬ as a hyphen."""

    def plain(text):
        text = unicodedata.normalize("NFKD", text).replace("\u2019", "'").replace("¬", "-")
        return "".join(c for c in text if not c.isspace() and not unicodedata.combining(c))

    found, truth = plain(recognised_text(image.round().astype("u1"), language)), plain(truth)
    return 100 * (1 - edit_distance(found, truth) / len(truth))


def ocr(data, restore):
    for path in sorted((data / "ocr").glob("*.jpg")):

        def case(path=path):
            truth, language = path.with_suffix(".txt").read_text("utf-8"), path.suffixes[-2][1:]
            images = {"before%": read(path), "after%": restore(path).restored}
            return {key: character_accuracy(gray(image), truth, language) for key, image in images.items()}

        yield path.name.split(".")[0], case


SUITES = {
    suite.__name__: suite
    for suite in (
        *(pages, unseen, clean, leaves, books, multispectral, two_bands, ocr),
        *(pairs, scenes, frames, cubes, gray_cubes, inks),
    )
}


def cases_of(suite, data, restorer=hsbleed.restore, one_side=False, in_gray=False, **options):
    """By the name of each case, a function that measures it and gives its row."""
    spent = []

    def restore(recto, verso=None):
        start = time.perf_counter()
        if in_gray:
            recto, verso = (path and gray(read(path)).round().astype("u1") for path in (recto, verso))
        result = restorer(recto, verso=None if one_side else verso, **options)
        result.restored.load(), result.labels.load()
        spent.append(time.perf_counter() - start)
        return result

    def timed(case):
        spent.clear()
        return case() | {"seconds": sum(spent)}

    return {name: partial(timed, case) for name, case in SUITES[suite](data, restore)}


def show(name, row, file=None):
    figures = (f"{key} {value:6.2f}" for key, value in row.items())
    print(f"{name:28}", *figures, sep="  ", file=file, flush=True)


def summary(rows):
    """The mean and the worst of each figure, over the cases that have it."""
    columns = {key: [row[key] for row in rows] for key in rows[0]}
    lowest = [key for key in columns if key[0] == "F" or "kept" in key or "after" in key]
    worst = {key: (np.nanmin if key in lowest else np.nanmax)(column) for key, column in columns.items()}
    return {key: float(np.nanmean(column)) for key, column in columns.items()}, worst


def run(suite, data=None, only="", **options):
    """Print a row per case; return the mean of each figure."""
    data, rows = compose.data_folder(data), []
    for name, case in cases_of(suite, data, **options).items():
        if only in name:
            rows.append(case())
            show(name, rows[-1])
    if not rows:
        raise SystemExit(f"no {suite} case in {data} matches {only!r}")
    means, worst = summary(rows)
    show("worst", worst)
    show(f"mean of {len(rows)}", means)
    return means


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument("suite", choices=SUITES)
    for flag in "--method", "--fill", "--preset", "--model", "--only", "--data":
        parser.add_argument(flag)
    for flag in "--one-side", "--under-text", "--in-gray":
        parser.add_argument(flag, action="store_true")
    run(**vars(parser.parse_args()))
