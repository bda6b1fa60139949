"""Do the measures without truth rank methods as those with truth do?

    python measures.py [--redo METHOD] [--cache DIR] [--data DIR]

On each page, every one-sided method is ranked with truth and without, and the two ranks are correlated.
"""

import argparse
from dataclasses import replace
from itertools import chain

import compose
import numpy as np
import pandas as pd
from restored_crops import CROPS, ONE_SIDED, real_pages, restored, simulated_cubes
from results import markdown
from scipy.stats import spearmanr

from hsbleed.evaluation import agreement, score
from hsbleed.evaluation.probes import find_probes
from hsbleed.evaluation.residue import REFERENCE, gray_plane, is_spectral
from hsbleed.io.masks import Truth
from hsbleed.page import measure

ENOUGH = 0.8


def correlations(case, cache, redo):
    results = {method: restored(case, method, cache, method in redo) for method in ONE_SIDED}
    page, before = measure(case.cube), gray_plane(case.cube)
    true, blind = find_probes(page, Truth(case.text)), find_probes(page)

    def rho(name, probes, methods=ONE_SIDED):
        values = [
            [getattr(it, name)(before, results[each][0]).value for each in methods] for it in (true, probes)
        ]
        return spearmanr(*values)[0]

    found = {"`ghost_left`": rho("ghost_left", blind), "`ink_kept`": rho("ink_kept", blind)}
    if is_spectral(case.cube):
        others = [method for method in ONE_SIDED if method != REFERENCE]
        found[f"`ink_kept`, with the text that `{REFERENCE}` labels"] = rho(
            "ink_kept", replace(blind, text=results[REFERENCE][1]), others
        )
    texts = {method: text for method, (_, text) in results.items()}
    found["`agreement` with the other methods, against the F-measure"] = spearmanr(
        agreement(texts).sum(), [score(it, case.text).f_measure for it in texts.values()]
    )[0]
    return found | {"pages": "simulated cubes" if is_spectral(case.cube) else "real pages"}


def cell(rhos):
    return "" if rhos.isna().all() else f"{rhos.mean():.2f} ({np.count_nonzero(~(rhos >= ENOUGH))})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--redo", action="append", default=[])
    parser.add_argument("--cache", default=CROPS)
    parser.add_argument("--data")
    options = parser.parse_args()
    data = compose.data_folder(options.data)
    cases = chain(real_pages(data), simulated_cubes(data))
    table = pd.DataFrame([correlations(case, options.cache, options.redo) for case in cases])
    kinds = dict(tuple(table.groupby("pages")))
    rows = [(name, *(cell(pages[name]) for pages in kinds.values())) for name in table if name != "pages"]
    print(
        markdown(("measure without truth", *(f"{len(pages)} {kind}" for kind, pages in kinds.items())), rows)
    )
