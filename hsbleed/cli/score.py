"""`hsbleed score`."""

import json
import math
from dataclasses import asdict
from pathlib import Path

import click

UNITS = {"psnr": "dB", "spectral_angle": "degrees", "drd": "", "rmse": ""}


@click.command("score")
@click.argument("found", type=Path, required=False)
@click.argument("truth", type=Path, required=False)
@click.option("--binarize", is_flag=True, help="FOUND is a restored image: find its text by Gatos's method.")
@click.option("--original", type=Path, help="The untreated image, for the measures that need no truth.")
@click.option("--clean", type=Path, help="The side without bleed-through, for RMSE and spectral angle.")
@click.option("--transcript", type=Path, help="A text file of the page, for Tesseract's character accuracy.")
@click.option("--language", default="eng", show_default=True, help="Tesseract's name for the language.")
@click.option(
    "--words", type=(int, int, int), metavar="ALL WRONG SPURIOUS", help="Counts for Huang's word precision."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with null for what is not finite.")
def command(
    found: Path | None,
    truth: Path | None,
    binarize: bool,
    original: Path | None,
    clean: Path | None,
    transcript: Path | None,
    language: str,
    words: tuple[int, int, int] | None,
    as_json: bool,
) -> None:
    """Score FOUND against TRUTH: each a mask (black is text) or a STEM.labels.png.

    With --binarize, --original, --clean or --transcript, FOUND is a restored image or cube. TRUTH
    may then be left out; if it is given, it is compared with the Gatos binarization of FOUND.
    """
    from hsbleed import evaluation
    from hsbleed.evaluation.legibility import read_transcript
    from hsbleed.io import open_cube

    of_image = original or clean or transcript
    if not (truth or of_image) if found else (of_image or not words):
        raise click.UsageError("Give FOUND with TRUTH, --original, --clean or --transcript; or give --words.")
    restored = open_cube(found) if found and (of_image or binarize) else None
    figures: dict[str, float] = {}
    if truth:
        figures |= asdict(
            evaluation.score(found if restored is None else evaluation.binarize(restored), truth)
        )
    if original:
        before = open_cube(original)
        figures["ghost_left"] = evaluation.ghost_left(restored, before, truth)
        figures["ink_kept"] = evaluation.ink_kept(restored, before, truth)
        figures["pixels_changed"] = evaluation.pixels_changed(restored, before)
    if clean:
        ideal = open_cube(clean)
        figures["rmse"] = evaluation.rmse(restored, ideal)
        figures["spectral_angle"] = evaluation.spectral_angle(restored, ideal)
    if transcript:
        text = read_transcript(transcript)
        figures["character_accuracy"] = evaluation.character_accuracy(restored, text, language)
    if words:
        figures["word_precision"] = evaluation.word_precision(*words)

    if as_json:
        click.echo(
            json.dumps({name: v if math.isfinite(v) else None for name, v in figures.items()}, indent=2)
        )
        return
    for name, value in figures.items():
        unit = "" if name.endswith("error") else UNITS.get(name, "%")
        click.echo(f"{name:20}{value:9.4f} {unit}".rstrip())
