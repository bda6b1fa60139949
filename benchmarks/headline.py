"""The README's figures, from the results that default.py and speed.py keep."""

import compose
import speed
from default import cell, rows_of
from results import markdown

if __name__ == "__main__":
    data = compose.data_folder(None)
    books = [rows_of("books", data, True, in_gray=True), rows_of("books", data, True), rows_of("books", data)]
    cubes = [rows_of(suite, data) for suite in ("unseen_gray_cubes", "unseen_cubes")]
    rows = [
        (
            f"{len(books[0])} **real** books: bleed-through left",
            *(cell(it, "probe_contrast%") for it in books),
        ),
        ("ink kept", *(cell(it, "ink_kept%") for it in books)),
        ("faint ink kept", *(cell(it, "faint_kept%") for it in books)),
        (
            f"{len(cubes[0])} **simulated** cubes: error left",
            *(cell(it, "residual_error%") for it in cubes),
            "",
        ),
        ("ink kept", *(cell(it, "ink_kept%") for it in cubes), ""),
    ]
    print(markdown(("input", "one side, gray", "one side, colour or spectra", "both sides"), rows))
    two_bands, cube = rows_of("two_bands", data), speed.figures_of("cube", data)
    print(
        f"On {len(two_bands)} real captures in two bands, using both changes the F-measure of the text by "
        f"{cell(two_bands, 'F_gain')} against the better band alone.\n"
        f"A 0.77 GB cube takes {cube['auto_s']:.1f} s and {cube['peak_GB']:.2f} GB of memory on 2 cores."
    )
