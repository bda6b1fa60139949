"""How often do the 95% intervals hold the true value?

    python coverage_of_intervals.py [--cache DIR] [--data DIR]

Two studies are simulated throughout. The others draw parts of real pages, whose whole gives the true value.
"""

import argparse
from itertools import combinations

import compose
import numpy as np
from restored_crops import CROPS, real_pages, restored
from results import markdown

import hsbleed
from hsbleed.evaluation.intervals import Tally, difference_interval, paired_interval
from hsbleed.evaluation.pixels import Yardstick
from hsbleed.evaluation.probes import Probes, find_probes
from hsbleed.evaluation.residue import gray_plane
from hsbleed.io.masks import Truth
from hsbleed.page import measure
from hsbleed.simulation import simulate_cube

# The studies on real pages take the difference between each two of these.
METHODS = ["spectral-threshold", "kmeans", "sauvola"]
PAGE, EVEN_PAGES, SHEETS, PARTS = (240, 360), 150, 4, 30
# The density of ink and of ghost in three bands.
INK, GHOST = np.array([1.3, 1.1, 0.9], "f4"), np.array([1.1, 0.7, 0.35], "f4")
LINES_APART = 25  # in pixels


def held(what, on, stands_for, trials):
    """A row of the table. `trials` holds the true value, and the two ends of an interval."""
    true, low, high = np.array([trial for trial in trials if np.isfinite(trial).all()]).T
    return what, on, stands_for, len(true), f"{100 * ((low <= true) & (true <= high)).mean():.0f}"


def gains_on(cube, text):
    """A function that gives, for a part of a cube, each measure's tallies with the spectra and in gray."""
    probes, before = find_probes(measure(cube), Truth(text)), gray_plane(cube)
    images = cube, hsbleed.to_gray(cube)
    results = [hsbleed.restore(image, method="spectral-threshold", fill="flat") for image in images]
    runs = [(gray_plane(it.restored), it.labels.values == hsbleed.Label.TEXT) for it in results]

    def tallies(at=np.s_[:, :]):
        part = Probes(probes.text[at], probes.ghost[at], probes.paper[at], probes.stroke)
        return {
            "f_measure": [Yardstick(Truth(text[at])).tally(found[at]) for _, found in runs],
            "ghost_left": [part.ghost_left(before[at], after[at]) for after, _ in runs],
            "ink_kept": [part.ink_kept(before[at], after[at]) for after, _ in runs],
        }

    return tallies


def anywhere(rng, shape):
    top, left = rng.integers(0, np.subtract(shape, PAGE))
    return np.s_[top : top + PAGE[0], left : left + PAGE[1]]


def even_pages(sheet, title, same_lines=True):
    """Other words in the same hand and ink, which seeps unevenly. The true gain is their mean.

    With `same_lines`, the lines of the back fall equally far below those of the front on every page.
    """
    rng, pages = np.random.default_rng(0), []
    for _ in range(EVEN_PAGES):
        front, behind = anywhere(rng, sheet.shape), anywhere(rng, sheet.shape)
        text = sheet[front]
        back = np.roll(sheet, LINES_APART, axis=0)[front[0] if same_lines else behind[0], behind[1]]
        ink = compose.blur(text.astype("f4"), 0.7) * (1 + 0.15 * compose.smooth_noise(rng, PAGE, 30))
        ghost = compose.blur(back[:, ::-1].astype("f4"), 1.5) * (
            0.7 + 0.15 * compose.smooth_noise(rng, PAGE, 30)
        )
        values = 0.8 * np.exp(-ink[..., None] * INK - ghost[..., None] * GHOST) + rng.normal(
            0, 0.01, (*PAGE, 3)
        )
        cube = hsbleed.open_cube(values.astype("f4"), wavelengths=[450, 550, 750])
        pages.append(gains_on(cube, text)())
    for name in pages[0]:
        true = np.nanmean([page[name][0].value - page[name][1].value for page in pages])
        trials = [(true, *difference_interval(*page[name])) for page in pages]
        yield held(f"gain in `{name}`", "a small simulated page", title, trials)


def uneven_sheets(sheets):
    """A sixteenth of a sheet over which ink and seepage drift, for the whole of it."""
    rng, trials = np.random.default_rng(0), {}
    for side in sheets:
        tallies = gains_on(side.cube, side.text)
        true = {name: one.value - other.value for name, (one, other) in tallies().items()}
        for _ in range(PARTS):
            for name, pair in tallies(anywhere(rng, side.text.shape)).items():
                trials.setdefault(name, []).append((true[name], *difference_interval(*pair)))
    for name, found in trials.items():
        yield held(f"gain in `{name}`", "a sixteenth of a simulated, uneven sheet", "the sheet", found)


def real_parts(data, cache):
    """Truth on scattered patches or on one, for the whole crop; and a few pages, for all of them."""
    rng, wholes, trials = np.random.default_rng(0), [], {}
    for case in real_pages(data):
        texts = [restored(case, method, cache)[1] for method in METHODS]
        whole: list[Tally] = [Yardstick(Truth(case.text)).tally(text) for text in texts]
        wholes.append([tally.value for tally in whole])
        for kind, count, size in [("12 scattered patches", 12, 48), ("one patch", 1, 170)] * 3:
            known = np.zeros_like(case.text)
            for top, left in rng.integers(-size // 2, np.subtract(known.shape, size // 2), (count, 2)):
                known[max(top, 0) : top + size, max(left, 0) : left + size] = True
            yardstick = Yardstick(Truth(case.text & known, known))
            for text, tally in zip(texts, whole, strict=True):
                scores = yardstick.score(text)
                trial = tally.value, scores.f_measure_low, scores.f_measure_high
                trials.setdefault(("F", kind), []).append(trial)
            for one, other in combinations(range(len(METHODS)), 2):
                interval = difference_interval(yardstick.tally(texts[one]), yardstick.tally(texts[other]))
                trial = whole[one].value - whole[other].value, *interval
                trials.setdefault(("difference in F", kind), []).append(trial)
    for (what, kind), found in sorted(trials.items()):
        yield held(what, f"{kind} of a real page's crop", "the crop", found)
    differences = [one - other for one, other in combinations(np.transpose(wholes), 2)]
    for count in 3, 10, 30:
        draws = (
            (it.mean(), *paired_interval(rng.choice(it, count))) for it in differences for _ in range(1000)
        )
        yield held("difference in F", f"{count} real pages", f"all {len(wholes)}", draws)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", default=CROPS)
    parser.add_argument("--data")
    options = parser.parse_args()
    size = 4 * PAGE[0], 4 * PAGE[1]
    simulated = [simulate_cube(size, seed, wavelengths=[460, 540, 620, 760]) for seed in range(SHEETS)]
    rows = [
        *even_pages(simulated[0].text, "other words"),
        *even_pages(simulated[0].text, "pages whose lines fall otherwise", same_lines=False),
        *uneven_sheets(simulated),
        *real_parts(compose.data_folder(options.data), options.cache),
    ]
    print(markdown(("interval of", "measured on", "taken to stand for", "trials", "holds, %"), rows, words=3))
