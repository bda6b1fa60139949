"""`hsbleed compare`."""

import json
import textwrap
from pathlib import Path
from typing import Any

import click

from hsbleed.cli.console import show_paths
from hsbleed.cli.options import (
    PATH,
    clean_option,
    input_options,
    ocr_options,
    orientation_options,
    output_option,
    verso_option,
    verso_reference_options,
)
from hsbleed.pipeline.methods import FILLS, METHODS

PRINTED = ("f_measure", "psnr", "drd", "ghost_left", "ink_kept", "rmse", "character_accuracy", "seconds")
TEXT_WIDTH = 100


def _parameters(ctx: click.Context, _: click.Parameter, settings: tuple[str, ...]) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for setting in settings:
        target, equals, text = setting.partition("=")
        method, dot, name = target.partition(".")
        if not (equals and dot):
            raise click.BadParameter(f"{setting!r} is not like sauvola.window=31.")
        try:
            value = json.loads(f"[{text}]" if "," in text and "[" not in text else text)
        except ValueError:
            value = text
        parameters.setdefault(method, {})[name.replace("-", "_")] = value
    return parameters


@click.command("compare")
@click.argument("source", metavar="INPUT", type=PATH, required=False)
@output_option()
@verso_option
@click.option(
    "--truth",
    type=PATH,
    help="The true text in black, transparent where unknown; or markup. For a folder of pages: a folder.",
)
@click.option("--verso-truth", type=PATH, help="The verso's true text, to score that side too.")
@click.option("--ignore", type=PATH, help="A mask of pixels not to score, such as a stamp.")
@click.option("--verso-ignore", type=PATH, help="Such a mask for the verso.")
@click.option(
    "--method",
    "--methods",
    "methods",
    multiple=True,
    metavar="NAME,...",
    help=f"Of: {', '.join(METHODS)}. May be repeated.  [default: all that apply]",
)
@click.option(
    "--modality",
    "--modalities",
    "modalities",
    multiple=True,
    metavar="NAME,...",
    help="Of: gray, rgb, best-band, spectrum. May be repeated.  [default: all that the input allows]",
)
@click.option("--fill", metavar="NAME", help=f"One of: {', '.join(FILLS)}.  [default: each method's own]")
@click.option(
    "--set",
    "parameters",
    multiple=True,
    metavar="METHOD.NAME=VALUE",
    callback=_parameters,
    help="A parameter of one method, such as spectral-threshold.interval=0.4,0.65. May be repeated.",
)
@click.option("--model", type=PATH, help="A model file for auto. Short for --set auto.model=FILE.")
@click.option("--binarize", is_flag=True, help="Score each restored image as Gatos's method binarizes it.")
@click.option("--markup", type=PATH, help="Strokes, for the methods that take them.")
@click.option("--verso-markup", type=PATH, help="Strokes on the verso.")
@orientation_options
@clean_option
@ocr_options
@click.option("--detail", metavar="X,Y,W,H", help="What the figures show.  [default: the densest ghost]")
@click.option("--dpi", type=float, help="The resolution, for the scale bar, if the file does not state it.")
@click.option("--pages", is_flag=True, help="INPUT is a folder of pages, though it could be one of bands.")
@input_options
@verso_reference_options
@click.option("--no-pages", "as_bands", is_flag=True, help="The images of a TIFF are the bands of one page.")
@click.option("--from-record", type=PATH, help="Repeat the comparison that this comparison.json records.")
def command(
    source: Path | None, output: Path, transcript: Path | None, from_record: Path | None, **options: Any
) -> None:
    """Tell whether colour or spectra help against gray, by how much, and why.

    Runs methods and modalities side by side, and writes gain.csv, scores.csv, figures, report.html and
    the record comparison.json.

    INPUT is an image, a cube, or a folder of pages such as a DIBCO set or the Bleed-Through
    Database. With truth, the methods are ranked over the folder. Ends with status 1 if every run fails.
    """
    if (source is None) == (from_record is None):
        raise click.UsageError("Give either the INPUT to compare, or --from-record.")
    import pandas as pd

    from hsbleed.evaluation import rank_methods
    from hsbleed.evaluation.comparison import compare
    from hsbleed.evaluation.legibility import read_transcript
    from hsbleed.reporting.answer import gain_summary
    from hsbleed.reporting.exhibit import UNTREATED
    from hsbleed.reporting.report import cell_text, failure_lines

    options["opening"] = {"pages": False} if options.pop("as_bands") else {}
    if model := options.pop("model"):
        options["parameters"].setdefault("auto", {})["model"] = model
    text = None if transcript is None else read_transcript(transcript)
    given = {name: value for name, value in options.items() if value not in ((), {})}
    scores = compare(source or from_record, output=output, transcript=text, **given)

    done = scores[scores["error"] == ""]
    if not done.empty:
        measures = [name for name in PRINTED if name in done]
        summary = done.groupby(["method", "modality"], sort=False)[measures].mean().reset_index()
        if done["page"].nunique() == 1:
            summary.insert(2, "used", done["used"].to_numpy())
        if done["page"].nunique() > 1 and "tot_error" in done:
            summary = rank_methods(scores)
        click.echo(summary.apply(lambda it: [cell_text(it.name, cell) for cell in it]).to_string(index=False))
    if gains := scores.attrs["gain"]:
        click.echo("\nDifference from gray, in points, with 95% intervals:")
        click.echo(gain_summary(pd.DataFrame(gains)).to_string(index=False))
    notes = [f"Note: {note}" for note in scores.attrs["notes"]]
    paragraphs = [*scores.attrs["verdicts"], scores.attrs["reason"], scores.attrs["gray"], "\n".join(notes)]
    for paragraph in filter(None, paragraphs):
        click.echo("\n" + "\n".join(textwrap.fill(line, TEXT_WIDTH) for line in paragraph.splitlines()))
    for line in failure_lines(scores):
        click.echo(line, err=True)
    show_paths(output / "report.html")
    if (done["method"] == UNTREATED).all():
        click.get_current_context().exit(1)
