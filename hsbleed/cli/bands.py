"""`hsbleed bands`."""

import json
from pathlib import Path
from typing import Any

import click

from hsbleed.cli.options import PATH, input_options, pages_option

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")
REPORT_FORMAT = 1


@click.command("bands")
@click.argument("path", metavar="INPUT", type=PATH)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="DIR",
    help="Plot the spectra as STEM.bands.png in this folder, or in this .png, .pdf or .svg file.",
)
@click.option("--overwrite", is_flag=True, help="Replace an earlier plot.")
@input_options
@pages_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
def command(path: Path, output: Path | None, overwrite: bool, as_json: bool, **opening: Any) -> None:
    """Rank the bands by how well they tell ink, bleed-through and paper apart.

    The score is the gap from ink to bleed-through, in standard deviations of the paper's grain and
    noise. The first band is the one that spectral-threshold and canny choose. The last three
    columns are the mean of each class: reflectance if the cube is calibrated, and else a share of white.
    """
    from hsbleed.core.cube import wavelengths_of
    from hsbleed.io import files_of, open_cube
    from hsbleed.io.atomic import staged
    from hsbleed.io.paths import stem_of
    from hsbleed.io.summary import quantity_of
    from hsbleed.page import measure
    from hsbleed.page.ranking import rank_bands
    from hsbleed.pipeline.parameters import json_ready
    from hsbleed.reporting.band_figure import band_figure

    cube = open_cube(path, **opening)
    ranking, wavelengths = rank_bands(measure(cube)), wavelengths_of(cube)
    if output is not None:
        if output.suffix.lower() not in FIGURE_SUFFIXES:
            output = output / f"{stem_of(path)}.bands.png"
        sources = [source for source in (path, opening["white"], opening["dark"]) if source]
        with staged(
            inputs=[file for each in sources for file in files_of(each)], overwrite=overwrite
        ) as staging:
            figure = band_figure(ranking, wavelengths, quantity_of(cube))
            figure.savefig(staging.path(output), format=output.suffix[1:], dpi=200)
    rows = json_ready(
        [
            {
                "band": band,
                "wavelength": None if wavelengths is None else wavelengths[band],
                "score": ranking.scores[band],
                **dict(zip(("ink", "bleed", "paper"), ranking.spectra[:, band], strict=True)),
                "fault": ranking.faults[band] or None,
            }
            for band in ranking.order
        ]
    )
    # Indices count from 0 and files mostly from 1, so "band 2" alone would point at the wrong file.
    files = list(cube["band_name"].values) if cube.attrs["format"] == "folder" else []
    report = {"format": REPORT_FORMAT, "bands": rows}
    click.echo(json.dumps(report, indent=2) if as_json else _table(rows, files))
    if output is None and not as_json:
        click.echo("Give -o DIR to plot the spectra.", err=True)


def _table(rows: list[dict[str, Any]], files: list[str]) -> str:
    decimals = {"band": 0, "wavelength": 1, "score": 1, "ink": 3, "bleed": 3, "paper": 3}
    lines = ["rank" + "".join(f"{name:>11}" for name in decimals)]
    for rank, row in enumerate(rows, 1):
        cells = ("-" if row[name] is None else f"{row[name]:.{places}f}" for name, places in decimals.items())
        note = ", ".join(
            filter(
                None, [files[row["band"]] if files else None, "chosen" if rank == 1 else None, row["fault"]]
            )
        )
        lines.append(f"{rank:4}{''.join(f'{cell:>11}' for cell in cells)}  {note}".rstrip())
    return "\n".join(lines)
