"""`hsbleed bands`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hsbleed.cli.options import PATH, image_options, json_option, output_option

if TYPE_CHECKING:
    from hsbleed.evaluation.band_survey import BandSurvey
    from hsbleed.io.storage.atomic import Staging

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")
REPORT_FORMAT = 1


@click.command("bands")
@click.argument("path", metavar="INPUT", type=PATH)
@output_option("A folder for the plot and the spectra, or a .png, .pdf or .svg file.", required=False)
@image_options
@json_option
def command(path: Path, output: Path | None, overwrite: bool, as_json: bool, **opening: Any) -> None:
    """Rank the bands, and name the best one, two and three to capture.

    The classes are those that `hsbleed restore` labels. Ink, bleed and paper give their means: reflectance if
    the cube is calibrated, and else a share of white. Separation is the distance from ink to bleed-through in
    standard deviations. The best band has the highest score, which needs no labels. It is the band that
    select_band, spectral-threshold, canny and compare use.

    With -o DIR, writes STEM.bands.png, STEM.spectra.csv and the ENVI library STEM.spectra.hdr.
    """
    from hsbleed.evaluation.band_survey import rank_bands
    from hsbleed.io import open_cube, source_files, stem_of
    from hsbleed.io.storage.atomic import staged
    from hsbleed.pipeline.parameters import json_ready
    from hsbleed.spectra.separation import BLEED

    cube = open_cube(path, **opening)
    targets = [output] if output else []
    if output and output.suffix.lower() not in FIGURE_SUFFIXES:
        endings = "bands.png", "spectra.csv", "spectra.hdr", "spectra.sli"
        targets = [output / f"{stem_of(path)}.{ending}" for ending in endings]
    with staged(inputs=source_files(cube), overwrite=overwrite) as staging:
        staging.check(*targets)
        survey = rank_bands(cube)
        if targets:
            _write(staging, targets, survey)
    spectra, sets, rows = survey.spectra, survey.sets, survey.rows()
    # Indices count from 0 and files mostly from 1, so "band 2" alone would point at the wrong file.
    files = list(cube["band_name"].values) if cube.attrs["format"] == "folder" else []
    if as_json:
        capture = json_ready([asdict(each) for each in sets])
        click.echo(json.dumps({"format": REPORT_FORMAT, "bands": rows, "capture": capture}, indent=2))
        return
    click.echo(_table(rows, files))
    if BLEED not in spectra.samples:
        click.echo("\nNo bleed-through was found on this page.")
    if sets[1:]:
        others = "bleed-through and paper" if BLEED in spectra.samples else "paper"
        click.echo(f"\nThe best bands to capture, to tell ink from {others}:\n{_capture_table(survey)}")
    if output is None:
        click.echo("Give -o DIR to plot and export the spectra.", err=True)


def _write(staging: "Staging", targets: list[Path], survey: "BandSurvey") -> None:
    from hsbleed.io.envi.writing import write_library
    from hsbleed.reporting.spectra_plots import spectra_csv
    from hsbleed.reporting.style import encoded

    kind, spectra = targets[0].suffix[1:].lower(), survey.spectra
    staging.path(targets[0]).write_bytes(encoded(survey.plot(), [kind])[kind])
    if targets[1:]:
        staging.path(targets[1]).write_bytes(spectra_csv(spectra))
    if targets[1:] and spectra.samples:
        means = {name: spectra.mean(name) for name in spectra.samples}
        write_library(means, spectra.wavelengths, targets[2], staging)


def _capture_table(survey: "BandSurvey") -> str:
    lines = ["separation   given up  mislabelled  bands"]
    for each in survey.sets:
        chosen = [survey.names[band] for band in each.bands]
        listed = f"all {len(chosen)} usable" if each is survey.sets[-1] else ", ".join(chosen)
        lines.append(f"{each.separation:10.1f}{each.given_up:10.0f}%{each.error:12.1f}%  {listed}")
    return "\n".join(lines)


def _table(rows: list[dict[str, Any]], files: list[str]) -> str:
    decimals = {"band": 0, "wavelength": 1, "score": 1, "ink": 3, "bleed": 3, "paper": 3, "separation": 1}
    lines = ["rank" + "".join(f"{name:>11}" for name in decimals)]
    for rank, row in enumerate(rows, 1):
        cells = ("-" if row[name] is None else f"{row[name]:.{places}f}" for name, places in decimals.items())
        notes = files[row["band"]] if files else "", "best band" if rank == 1 else "", row["fault"]
        note = ", ".join(filter(None, notes))
        lines.append(f"{rank:4}{''.join(f'{cell:>11}' for cell in cells)}  {note}".rstrip())
    return "\n".join(lines)
