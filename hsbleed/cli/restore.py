"""`hsbleed restore`."""

from pathlib import Path
from typing import Any

import click

from hsbleed.cli.console import show_once, show_paths
from hsbleed.cli.options import (
    PATH,
    leaf_options,
    method_options,
    output_option,
    removed_option,
    verso_option,
)
from hsbleed.cli.stage_flags import CommandWithStageFlags
from hsbleed.core.checksums import sum_ahead
from hsbleed.core.errors import InputError


@click.command("restore", cls=CommandWithStageFlags)
@click.argument("recto", metavar="INPUT", type=PATH, required=False)
@output_option()
@verso_option
@method_options
@click.option("--markup", type=PATH, help="Strokes of red (text), green (bleed-through) and blue (paper).")
@click.option("--verso-markup", type=PATH, help="The same for the verso.")
@click.option("--protect", type=PATH, help="A mask of what must not change (white, if over 60% is black).")
@click.option("--verso-protect", type=PATH, help="The same for the verso.")
@leaf_options
@removed_option
@click.option("--save-training", type=PATH, help="Save what the method learned, for --training to reuse.")
@click.option("--from-record", type=PATH, help="Repeat the run that this STEM.json records.")
def command(
    output: Path, save_training: Path | None, from_record: Path | None, overwrite: bool, **options: Any
) -> None:
    """Remove the bleed-through from INPUT: an image, an ENVI cube or a folder of bands.

    Writes, for each side, STEM.restored.*, STEM.labels.png, STEM.text.png, STEM.preview.png and the
    record STEM.json. Each method and each fill has the further options listed under its name.
    """
    if not from_record and not options["recto"]:
        raise click.UsageError("Give the INPUT to restore, or --from-record.")
    if not from_record:
        options["checksums"] = sum_ahead(filter(None, (options["recto"], options["verso"])))
    from hsbleed.pipeline.job import Job
    from hsbleed.runs.leaf import run_job
    from hsbleed.runs.provenance import compare_with_recorded, recorded_job

    job = recorded_job(from_record, _moved_files(options)) if from_record else Job.from_options(**options)
    also_read = [from_record] if from_record else []
    records = run_job(job, output, overwrite=overwrite, save_training=save_training, also_read=also_read)
    if from_record and compare_with_recorded(from_record, records):
        click.echo("The result has the recorded checksums.", err=True)
    if records[0]["repainted"] and records[0]["fill"] != "lift" and not job.preset:
        name = records[0]["fill"] or job.method
        show_once(f"Note: {name} repaints the page. To change only the bleed-through, give --fill paper.")
    for stem, record in zip(job.stems, records, strict=True):
        if "lifted_share" in record["findings"]:
            click.echo(f"{click.format_filename(stem)}: {_account(record['findings'])}", err=True)
        show_paths(output / record["outputs"][0])


def _account(findings: dict[str, Any]) -> str:
    """Say in a sentence or two what a run used and how much it removed."""
    used = ["verso used" if findings["used_verso"] else "no verso", "no spectra"]
    if findings["used_spectra"]:
        used[1] = f"spectra used (weight {findings['spectral_weight']:.2f})"
    if len(inks := findings.get("inks") or ()) > 1:
        through = [f"ink {ink['ink']}" for ink in inks if ink["verdict"] == "bleed-through"]
        used.append(f"{len(inks)} inks (bleed-through: {', '.join(through) or 'none'})")
    places = findings["places_to_check"]
    centres = [(place["x"] + place["width"] // 2, place["y"] + place["height"] // 2) for place in places]
    return (
        f"{', '.join(used)}; lifted bleed-through from {findings['lifted_share']:.1%} of the leaf, "
        f"with a mean density of {findings['lifted_density']:.3f}."
    ) + (f" Check for lost writing near (x, y) = {', '.join(map(str, centres))}." if centres else "")


def _moved_files(options: dict[str, Any]) -> dict[str, Path]:
    """Return the new places of a record's files. Any other option is refused."""
    parameters = options.pop("parameters")
    given = {name: value for name, value in (options | parameters).items() if value is not None}
    for name, value in given.items():
        if not isinstance(value, Path):
            raise InputError(
                f"--{name.replace('_', '-')} cannot be given with --from-record, which repeats a run as it "
                "was. Leave out one or the other."
            )
    return given
