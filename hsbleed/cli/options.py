"""Options that several commands share."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from hsbleed.pipeline.methods import FILLS, METHODS, PRESETS

F = TypeVar("F", bound=Callable[..., Any])

# Not checked here: those who open a path can say better what is wrong with it.
PATH = click.Path(path_type=Path, readable=False)


def _together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def _file_or_list(ctx: click.Context, parameter: click.Parameter, value: str | None) -> Path | str | None:
    return Path(value) if value and os.path.isfile(value) else value  # noqa: PTH113 (a list may be too long for a path)


part_options = _together(
    click.option(
        "--region", metavar="X,Y,W,H", help="Only this part of the page, in pixels from the top left."
    ),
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
# Apart from those, since `compare` had a --pages of its own first.
pages_option = click.option(
    "--pages/--no-pages",
    default=None,
    help="Whether a TIFF holds the pages of a volume, or the bands of one page. Judged if not given.",
)

verso_options = _together(
    click.option("--verso-mirrored", is_flag=True, default=None, help="The verso is already mirrored."),
    click.option(
        "--verso-registered", is_flag=True, default=None, help="The verso is already aligned with the recto."
    ),
)

verso_reference_options = _together(
    click.option("--verso-white", type=PATH, help="The verso's own white reference.  [default: --white]"),
    click.option("--verso-dark", type=PATH, help="The verso's own dark reference.  [default: --dark]"),
)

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

output_option = click.option(
    "-o", "--output", type=PATH, required=True, metavar="DIR", help="The folder for the results."
)
