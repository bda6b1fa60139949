"""Options that several commands share."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from hsbleed.pipeline.methods import FILLS, METHODS, PRESETS

F = TypeVar("F", bound=Callable[..., Any])

# Paths are not checked here: the code that opens them gives better messages.
PATH = click.Path(path_type=Path, readable=False)


def _together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def _file_or_list(ctx: click.Context, parameter: click.Parameter, value: str | None) -> Path | str | None:
    return Path(value) if value and os.path.isfile(value) else value  # noqa: PTH113 (a list may be too long for a path)


def output_option(help: str = "The folder for the results.", **changes: Any) -> Callable[[F], F]:
    """Return the options -o and --overwrite. By default -o is a folder, and is required."""
    settings: dict[str, Any] = {"metavar": "DIR", "required": True} | changes
    return _together(
        click.option("-o", "--output", type=PATH, help=help, **settings),
        click.option("--overwrite", is_flag=True, help="Replace earlier outputs."),
    )


part_options = _together(
    click.option("--region", metavar="X,Y,W,H", help="Only this part, in pixels from the top left."),
    click.option("--bands", metavar="LIST", help="Only these bands: 0,4-7 by index, or 450nm,700-900nm."),
)

# These reach the command under the names that `open_cube` takes.
input_options = _together(
    click.option("--white", type=PATH, help="A white reference, to turn counts into reflectance."),
    click.option("--dark", type=PATH, help="A dark reference."),
    click.option("--white-reflectance", type=float, help="The reflectance of the white target, if not 1."),
    click.option(
        "--wavelengths",
        metavar="NM,NM,...",
        callback=_file_or_list,
        help="The bands' wavelengths in nm, or a text file that lists them.",
    ),
    click.option(
        "--negative/--no-negative",
        default=None,
        help="Whether the image is a negative, such as microfilm. Judged from the image if not given.",
    ),
    part_options,
)
# `compare` does not use this, since its --pages has another meaning.
image_options = _together(
    input_options,
    click.option(
        "--pages/--no-pages",
        default=None,
        help="Whether a TIFF holds the pages of a volume, or the bands of one page. Judged if not given.",
    ),
)
page_option = click.option("--page", type=int, metavar="N", help="The page of a TIFF or a PDF, from 1.")

verso_option = click.option("--verso", type=PATH, help="The other side of the leaf, as captured.")
orientation_options = _together(
    click.option("--verso-mirrored", is_flag=True, default=None, help="The verso is already mirrored."),
    click.option("--verso-registered", is_flag=True, default=None, help="The verso is already aligned."),
)
verso_reference_options = _together(
    click.option("--verso-white", type=PATH, help="The verso's own white reference.  [default: --white]"),
    click.option("--verso-dark", type=PATH, help="The verso's own dark reference.  [default: --dark]"),
)
leaf_options = _together(orientation_options, image_options, verso_reference_options)

method_options = _together(
    click.option(
        "--preset",
        type=click.Choice(list(PRESETS)),
        help="Change only the bleed-through, make a clean facsimile, or prepare for OCR.  [default: archive]",
    ),
    click.option("--method", metavar="NAME", help=f"One of: {', '.join(METHODS)}.  [default: auto]"),
    click.option("--fill", metavar="NAME", help=f"One of: {', '.join(FILLS)}.  [default: the method's own]"),
)

removed_option = click.option(
    "--save-removed",
    is_flag=True,
    default=None,
    help="Also write STEM.removed.png: the removed layer, mirrored and stretched so that it can be read.",
)

ocr_options = _together(
    click.option("--transcript", type=PATH, help="A text file of the page, for Tesseract's accuracy."),
    click.option("--language", default="eng", show_default=True, help="Tesseract's name for the language."),
    click.option("--dictionaries/--no-dictionaries", default=True, help="Let Tesseract use its word lists."),
)
clean_option = click.option("--clean", type=PATH, help="The side without bleed-through, to compare with.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
