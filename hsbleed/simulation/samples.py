"""A folder of simulated samples with their truth, as `hsbleed simulate` writes it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hsbleed.core.progress import tracked
from hsbleed.io import output_files, write_cube
from hsbleed.io.masks import write_picture
from hsbleed.io.storage.atomic import staged
from hsbleed.simulation.sides import SimulatedSide, simulate_cube, simulate_leaf, simulate_page

# Small enough for examples to run in seconds, and for one of each to stay under 10 MB.
SHAPES = {"page": (560, 840), "leaf": (520, 700), "cube": (240, 360)}
SAMPLES = {
    "page": {"simulated_page.png": "A page with bleed-through"},
    "leaf": {
        "simulated_recto.png": "The front of a leaf",
        "simulated_verso.png": "Its back, as scanned: neither mirrored nor registered",
    },
    "cube": {"simulated_cube.hdr": "An ENVI cube from 400 to 1000 nm, with its data in the `.img` file"},
}
ENVI_NOTE = "description = {Simulated by hsbleed. Not a real manuscript, and not measured spectra.}"
README = """# Simulated samples

Everything here is **simulated**. No file shows a real manuscript, and no spectrum was measured.

| file | what it is |
| --- | --- |
{rows}
| `STEM.gt.png` | The truth for each: black is that side's own text |

These files were made by `{command}`.
"""


def write_samples(
    folder: Path,
    kinds: Sequence[str],
    command: str,
    *,
    overwrite: bool = False,
    clean: bool = False,
    **options: Any,
) -> list[Path]:
    """Write one sample of each kind, and a README that names the `command`. Returns the samples' paths."""
    samples = {folder / name: what for kind in kinds for name, what in SAMPLES[kind].items()}
    rows = [f"| `{path.name}` | {what} |" for path, what in samples.items()]
    rows += ["| `STEM.clean.*` | The same capture without bleed-through |"] * clean
    described = {"envi_header": ENVI_NOTE, "dpi": (options["dpi"],) * 2}
    note = folder / "README.md"
    if note.is_file() and not note.read_bytes().startswith(README.partition("\n")[0].encode()):
        note = folder / "README.simulated.md"  # The folder's own is no earlier sample.
    with staged(overwrite=overwrite) as staging:
        staging.check(*(file for path in samples for file in output_files(path)), note)
        sides = tracked(_simulated(kinds, **options), "Simulating", len(samples))
        for path, side in zip(samples, sides, strict=True):
            write_cube(side.cube.assign_attrs(described), path, staging)
            write_picture(staging.path(path.with_suffix(".gt.png")), np.where(side.text, 0, 255).astype("u1"))
            if clean:
                write_cube(
                    side.clean.assign_attrs(described), path.with_suffix(f".clean{path.suffix}"), staging
                )
        readme = README.format(rows="\n".join(rows), command=command)
        staging.path(note).write_bytes(readme.encode())
    return list(samples)


def _simulated(
    kinds: Sequence[str], size: tuple[int, int] | None, seed: int, gray: bool, bands: int, **options: Any
) -> Iterator[SimulatedSide]:
    for kind in kinds:
        # Each kind is in a hand of its own.
        shape, own_seed = size or SHAPES[kind], seed + list(SAMPLES).index(kind)
        if kind == "page":
            yield simulate_page(shape, own_seed, gray=gray, **options)
        elif kind == "leaf":
            yield from simulate_leaf(shape, own_seed, gray=gray, **options)
        else:
            yield simulate_cube(shape, own_seed, wavelengths=np.linspace(400, 1000, bands), **options)
