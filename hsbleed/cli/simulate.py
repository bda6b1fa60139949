"""`hsbleed simulate`."""

from pathlib import Path
from typing import Any

import click

KINDS = ("page", "leaf", "cube")
SHARE = click.FloatRange(0, 1)


@click.command("simulate", context_settings={"show_default": True})
@click.argument("kinds", nargs=-1, type=click.Choice(KINDS))
@click.option("-o", "--output", required=True, metavar="DIR", type=Path, help="The folder to write to.")
@click.option("--seed", default=0, type=click.IntRange(0), help="Chooses hand, text, inks and paper.")
@click.option("--size", type=(int, int), metavar="HEIGHT WIDTH", help="The size in pixels.")
@click.option("--dpi", default=200, type=click.IntRange(150, 1200), help="The resolution.")
@click.option("--severity", default=0.45, type=SHARE, help="The share of the ink that comes through.")
@click.option("--stains", default=0.4, type=SHARE, help="Browning, water stains and foxing.")
@click.option("--ink", default="iron-gall", type=click.Choice(["iron-gall", "carbon"]), help="The main ink.")
@click.option("--mixed-inks", is_flag=True, help="Add a paler second ink, and rubrics.")
@click.option("--gray", is_flag=True, help="Make the page and the leaf gray, not RGB.")
@click.option("--bands", default=31, type=click.IntRange(1, 2000), help="The cube's bands.")
@click.option("--clean", is_flag=True, help="Also write each sample without its bleed-through.")
@click.option("--overwrite", is_flag=True, help="Replace earlier samples.")
def command(kinds: tuple[str, ...], output: Path, **options: Any) -> None:
    """Make a sample page, leaf and cube with known truth, or only those named."""
    from hsbleed.simulation.samples import write_samples

    chosen = [kind for kind in KINDS if kind in kinds or not kinds]
    for path in write_samples(output, chosen, _as_typed(kinds, options), **options):
        click.echo(path)


def _as_typed(kinds: tuple[str, ...], options: dict[str, Any]) -> str:
    """The command that remakes the samples, without what is left at its default."""
    words = ["hsbleed simulate", *kinds, "-o DIR"]
    for parameter in command.params:
        value = options.get(str(parameter.name))
        if value not in (None, parameter.default) and value is not False and parameter.name != "overwrite":
            values = () if value is True else value if isinstance(value, tuple) else (value,)
            words += [parameter.opts[0], *map(str, values)]
    return " ".join(words)
