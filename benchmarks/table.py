"""Measure every method on every suite, and print the tables in Markdown.

The cache does not notice changes to the code: give --redo with the methods that changed.
"""

import argparse
import sys
from pathlib import Path

import compose
import numpy as np
import outside
import score
from results import CACHE, kept, markdown

from hsbleed.pipeline.methods import METHODS

MOST_PIXELS = 5_000_000
REFERENCE = "doxapy"
TWO_SIDED = {"leaves", "pairs"}
FOR_OCR = {"auto", "tv-nlmeans", REFERENCE}
# A binarizer sees the same gray image in both suites of cubes.
WITHOUT_REFERENCE = {"cubes"}

F, RESIDUAL, INK = ("F", "F"), ("residual_error%", "residual error"), ("ink_kept%", "ink kept")
PROBES = [
    ("probe_contrast%", "probe contrast"),
    INK,
    ("faint_kept%", "faint ink kept"),
    ("paper_kept%", "paper kept"),
]
# For each table, its suites: what to put before their headings, and their figures.
TABLES = {
    "Real pages": {"unseen": ("bleed-through: ", [F, INK]), "clean": ("clean: ", [F, INK])},
    "Real leaves, given both sides": {"leaves": ("", PROBES)},
    "Real leaves, given one side": {"one_side": ("", PROBES)},
    "Simulated two-sided leaves": {"pairs": ("", [F, RESIDUAL, INK])},
    "Simulated cubes, gray beside spectral": {
        "gray_cubes": ("gray: ", [F, RESIDUAL, INK]),
        "cubes": ("spectral: ", [F, RESIDUAL, INK]),
    },
    "A real multispectral cube": {"multispectral": ("", [F, ("typing_kept%", "typing kept")])},
    "Character accuracy on real print": {"ocr": ("", [("before%", "untreated"), ("after%", "restored")])},
}
SUITES = [suite for suites in TABLES.values() for suite in suites]


def entrants(suite, methods):
    """By name, the options for `score.cases_of` of each method that applies to a suite."""
    found = {}
    for method in methods:
        if suite == "ocr" and method not in FOR_OCR:
            continue
        if method == REFERENCE:
            algorithms = (
                [outside.USUAL_BEST] if suite in ("leaves", "one_side", "ocr") else outside.ALGORITHMS
            )
            for algorithm in () if suite in WITHOUT_REFERENCE else algorithms:
                found[f"{REFERENCE} {algorithm}"] = {"restorer": outside.restore, "algorithm": algorithm}
        elif METHODS[method].verso != "needed" or suite in TWO_SIDED:
            found[method] = {"method": method}
    if suite == "one_side":
        # The other methods never look at the verso, so their figures are those of `leaves`.
        return {name: it | {"one_side": True} for name, it in found.items() if uses_verso(name)}
    return {name: it | {"one_side": not uses_verso(name)} for name, it in found.items()}


def uses_verso(name):
    return name in METHODS and METHODS[name].verso != "unused"


def is_compared(suite, case, data):
    """Only on pages that `auto` was never trained on, and on leaves that the slowest method can afford."""
    if suite in ("leaves", "one_side"):
        return score.read(data / "leaves" / f"{case}_probes.png")[..., 0].size <= MOST_PIXELS
    return suite != "clean" or case.startswith(score.NEVER_TRAINED_ON)


def measured(suite, methods, data, cache, only, redo):
    """By method, its rows; a case that failed has None, and is tried again next time."""
    cases = {
        name: score.cases_of("leaves" if suite == "one_side" else suite, data, **options)
        for name, options in entrants(suite, methods).items()
    }
    rows = {name: [] for name in cases}
    for case in next(iter(cases.values()), ()):
        for name in cases if only in case and is_compared(suite, case, data) else ():
            try:
                row = kept(suite, name, case, cases[name][case], cache, redo)
            except Exception as error:  # Hours of other results must not hang on one.
                print(f"{suite} {name} {case} failed: {error!r}", file=sys.stderr)
                row = None
            rows[name].append(row)
    return {name: found for name, found in rows.items() if found}


def cells(rows, figures):
    """By method, the text of each figure's mean. Of the reference, only its best algorithm stays."""
    means = {
        name: {key: np.nanmean([row[key] for row in found]) for key in found[0]}
        for name, found in rows.items()
        if None not in found
    }
    texts = {
        name: [f"{means[name][key]:.1f}" if name in means else "failed" for key, _ in figures]
        for name in rows
    }
    references = [name for name in rows if name.startswith(REFERENCE)]
    shown = {f"`{name}`": found for name, found in texts.items() if name not in references}
    if references:
        best = max(references, key=lambda name: means.get(name, {}).get("F", 0))
        shown[f"{REFERENCE}'s best"] = [f"{texts[best][0]} ({best.split()[1]})", *texts[best][1:]]
    return shown


def section(title, suites, results):
    """One table, of those of its suites that were measured."""
    suites = {suite: layout for suite, layout in suites.items() if results.get(suite)}
    if not suites:
        return ""
    columns = {suite: cells(results[suite], figures) for suite, (_, figures) in suites.items()}
    lines = [["method", *(prefix + heading for prefix, figures in suites.values() for _, heading in figures)]]
    for name in dict.fromkeys(name for column in columns.values() for name in column):
        parts = (columns[suite].get(name, [""] * len(figures)) for suite, (_, figures) in suites.items())
        lines.append([name, *(cell for part in parts for cell in part)])
    counts = ", ".join(f"{len(next(iter(results[suite].values())))} in `{suite}`" for suite in suites)
    return f"### {title}\n\nMeans in per cent. Cases: {counts}.\n\n{markdown(lines[0], lines[1:])}\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    everything = [*METHODS, REFERENCE]
    parser.add_argument("--methods", nargs="+", choices=everything, default=everything, metavar="METHOD")
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=SUITES)
    parser.add_argument("--only", default="", help="only the cases whose name holds this")
    parser.add_argument("--data", help="the folder of real data, if not HSBLEED_DATA")
    parser.add_argument("--cache", type=Path, default=CACHE, help="default: out/benchmarks")
    parser.add_argument("--redo", action="store_true", help="measure again what is cached")
    asked = parser.parse_args()
    data = compose.data_folder(asked.data)
    results = {
        suite: measured(suite, asked.methods, data, asked.cache, asked.only, asked.redo)
        for suite in asked.suites
    }
    if not any(results.values()):
        raise SystemExit(f"No case in {data} matches these methods, suites and --only.")
    print("".join(section(title, suites, results) for title, suites in TABLES.items()), end="")
    return int(any(None in rows for found in results.values() for rows in found.values()))


if __name__ == "__main__":
    sys.exit(main())
