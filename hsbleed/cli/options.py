"""Options that several commands share."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from hsbleed.methods import FILLS, METHODS

F = TypeVar("F", bound=Callable[..., Any])

# Not checked here: those who open a path can say better what is wrong with it.
PATH = click.Path(path_type=Path, readable=False)


def _together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def _wavelengths(ctx: click.Context, parameter: click.Parameter, value: str | None) -> list[float] | None:
    if value is None:
        return None
    # Unlike Path.is_file, this takes a list that is too long to be a file's name.
    text = Path(value).read_text("utf-8-sig", "replace") if os.path.isfile(value) else value  # noqa: PTH113
    words = [word.strip(",") for word in re.split(r"[\s;]+", text.strip())]
    # Where spaces, lines or semicolons part the numbers, a lone comma within one is a decimal comma.
    decimal = len(words) > 1 and "." not in text and all(re.fullmatch(r"\d*(,\d+)?", word) for word in words)
    items = [word.replace(",", ".") for word in words] if decimal else ",".join(words).split(",")
    try:
        return [float(item) for item in items if item]
    except ValueError:
        raise click.BadParameter(
            f"{value!r} is neither a list of numbers, such as 450,550,650, nor a text file that holds one."
        ) from None


# These reach the command under the names that `open_cube` takes.
input_options = _together(
    click.option("--white", type=PATH, help="A white reference, to turn counts into reflectance."),
    click.option("--dark", type=PATH, help="A dark reference."),
    click.option("--white-reflectance", type=float, help="The reflectance of the white target, if not 1."),
    click.option(
        "--wavelengths",
        metavar="NM,NM,...",
        callback=_wavelengths,
        help="The bands' wavelengths in nm, or a text file that lists them.",
    ),
    click.option(
        "--negative/--no-negative",
        default=None,
        help="Whether the image is a negative, such as microfilm. Judged from the image if not given.",
    ),
)

verso_options = _together(
    click.option("--verso-mirrored", is_flag=True, default=None, help="The verso is already mirrored."),
    click.option(
        "--verso-registered", is_flag=True, default=None, help="The verso is already aligned with the recto."
    ),
)

method_options = _together(
    click.option("--method", metavar="NAME", help=f"One of: {', '.join(METHODS)}.  [default: auto]"),
    click.option("--fill", metavar="NAME", help=f"One of: {', '.join(FILLS)}.  [default: the method's own]"),
)

output_option = click.option(
    "-o", "--output", type=PATH, required=True, metavar="DIR", help="The folder for the results."
)
