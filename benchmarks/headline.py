"""The README's figures, from the results that default.py and speed.py keep."""

import compose
import speed
from default import cell, rows_of
from results import markdown

if __name__ == "__main__":
    data = compose.data_folder(None)
    unseen = rows_of("unseen", data)
    leaves, scenes = (
        [rows_of(suite, data, one_side) for one_side in (False, True)] for suite in ("leaves", "scenes")
    )
    cubes, gray = (rows_of(suite, data) for suite in ("cubes", "gray_cubes"))
    cube = speed.figures_of("cube", data)
    rows = [
        (
            f"{len(unseen)} real pages, never trained on",
            f"F {cell(unseen, 'F')}; ink kept {cell(unseen, 'ink_kept%')}",
            "",
        ),
        (
            f"{len(leaves[0])} real leaves, both sides (their versos were trained on)",
            f"Probe contrast {cell(leaves[0], 'probe_contrast%')}; ink kept {cell(leaves[0], 'ink_kept%')}",
            f"From one side: {cell(leaves[1], 'probe_contrast%')}; {cell(leaves[1], 'ink_kept%')}",
        ),
        (
            f"{len(scenes[0])} **simulated** leaves with ruling, foxing, pencil and pictures, both sides",
            f"That content kept under the ghost: {cell(scenes[0], 'own_kept%')}",
            f"From one side: {cell(scenes[1], 'own_kept%')}",
        ),
        (
            f"{len(cubes)} **simulated** cubes, partly of strokes that were trained on",
            f"F {cell(cubes, 'F')}",
            f"The same as gray: {cell(gray, 'F')}",
        ),
        (
            "A 0.77 GB cube, on 2 cores",
            f"{cube['auto_s']:.1f} s, in {cube['peak_GB']:.2f} GB of memory",
            f"Rocha's method as a plain script: {cube['plain_s']:.0f} s",
        ),
    ]
    print(markdown(("input", "`auto`", "for comparison"), rows, words=3))
