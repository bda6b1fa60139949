"""`hsbleed score`."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from hsbleed.cli.options import clean_option, json_option, ocr_options, part_options

UNITS = {"psnr": "dB", "spectral_angle": "degrees", "drd": "", "rmse": ""}


@click.command("score")
@click.argument("found", type=Path, required=False)
@click.argument("truth", type=Path, required=False)
@click.option("--where", type=Path, help="A mask, black on the pixels to score.")
@part_options
@click.option("--binarize", is_flag=True, help="FOUND is a restored image: find its text by Gatos's method.")
@click.option("--original", type=Path, help="The untreated image, for the measures that need no truth.")
@clean_option
@ocr_options
@click.option("--words", type=int, nargs=3, metavar="ALL WRONG SPURIOUS", help="For Huang's word precision.")
@json_option
def command(
    found: Path | None,
    truth: Path | None,
    where: Path | None,
    binarize: bool,
    original: Path | None,
    clean: Path | None,
    transcript: Path | None,
    language: str,
    dictionaries: bool,
    words: tuple[int, int, int] | None,
    as_json: bool,
    **part: Any,
) -> None:
    """Score FOUND against TRUTH: each a mask (black is text) or a STEM.labels.png.

    Transparent pixels of TRUTH are not scored. TRUTH may also be markup, whose strokes alone are.

    With --binarize, --original, --clean or --transcript, FOUND is a restored image or cube. TRUTH
    may then be left out; if it is given, it is compared with the Gatos binarization of FOUND.

    To score a result that was made with --region or --bands, give the same again.
    """
    from hsbleed import evaluation
    from hsbleed.core.region import cropped, has_size_of, place_of, placed_in
    from hsbleed.evaluation.legibility import read_transcript
    from hsbleed.evaluation.pixels import Yardstick, within
    from hsbleed.evaluation.residue import REFERENCE, is_spectral
    from hsbleed.io import as_cube, open_cube
    from hsbleed.io.masks import read_mask, read_truth
    from hsbleed.pipeline.parameters import json_ready

    of_image = original or clean or transcript
    if not (truth or of_image) if found else (of_image or not words):
        raise click.UsageError("Give FOUND with TRUTH, --original, --clean or --transcript; or give --words.")
    if where and not (truth or clean):
        raise click.UsageError("--where chooses the pixels to score against TRUTH or --clean: give one.")

    def opened(path: Path, bands: Any = part["bands"]) -> Any:
        return in_region(open_cube(path, bands=bands))

    def in_region(cube: Any) -> Any:
        return cube if region is None or has_size_of(cube, region) else cropped(cube, region)

    def frame_for(mask: Path) -> Any:
        if region is None or place_of(page):
            return page
        whole = open_cube(mask, negative=False)
        return page if has_size_of(whole, region) else placed_in(whole, page, region)

    figures: dict[str, float] = {}
    region, restored = part["region"], None
    before, ideal = (opened(path) if path else None for path in (original, clean))
    if found and (of_image or binarize):
        restored = opened(found, bands=None)
        # The result of restoring some bands holds no others.
        if not any(other is not None and other.shape == restored.shape for other in (before, ideal)):
            restored = opened(found)
    page: Any = restored
    known = None
    if found and restored is None:
        if part["bands"] is not None:
            raise click.UsageError("A mask has no bands: leave out --bands.")
        page = in_region(as_cube(read_mask(found).view("u1")).assign_attrs(source=str(found)))
    chosen = None if where is None else read_mask(where, frame_for(where))
    if truth and page is not None:
        known = within(read_truth(truth, frame_for(truth)), chosen)
        text = page.values[..., 0] > 0 if restored is None else evaluation.binarize(restored)
        figures |= asdict(Yardstick(known).score(text))
    if before is not None:
        figures["ghost_left"] = evaluation.ghost_left(restored, before, known)
        figures["ink_kept"] = evaluation.ink_kept(restored, before, known)
        figures["pixels_changed"] = evaluation.pixels_changed(restored, before)
        if known is None and is_spectral(before):
            click.echo(
                f"Note: without TRUTH, ink_kept of a cube takes the text from {REFERENCE}, and so says "
                f"nothing of a result of {REFERENCE}.",
                err=True,
            )
    if ideal is not None:
        figures["rmse"] = evaluation.rmse(restored, ideal, chosen)
        figures["spectral_angle"] = evaluation.spectral_angle(restored, ideal, chosen)
    if transcript:
        figures["character_accuracy"] = evaluation.character_accuracy(
            restored, read_transcript(transcript), language, dictionaries=dictionaries
        )
    if words:
        figures["word_precision"] = evaluation.word_precision(*words)
    click.echo(json.dumps(json_ready(figures), indent=2) if as_json else _table(figures))


def _table(figures: dict[str, float]) -> str:
    low, high = (figures.pop(f"f_measure_{end}", math.nan) for end in ("low", "high"))
    interval = "too little truth for an interval"
    if not math.isnan(low):
        interval = f"95% interval {low:.2f} to {high:.2f}"
    units = UNITS | {name: "" for name in figures if name.endswith("error")} | {"f_measure": f"%  {interval}"}
    return "\n".join(f"{name:20}{figures[name]:9.4f} {units.get(name, '%')}".rstrip() for name in figures)
