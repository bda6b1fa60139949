"""`hsbleed train`."""

from pathlib import Path
from typing import Any

import click

from hsbleed.cli.console import show_paths
from hsbleed.cli.options import PATH, image_options, orientation_options, output_option


@click.command("train")
@click.argument("sources", metavar="INPUT...", type=PATH, nargs=-1, required=True)
@output_option("The .model file to write.", metavar="FILE")
@click.option("--minutes", type=float, help="How long to learn.  [default: 10]")
@click.option("--model", type=PATH, help="The model to start from, if not the one that comes with hsbleed.")
@click.option("--config", type=PATH, help="A TOML file that changes the settings of training.")
@click.option("--pair", type=click.Choice(["name", "order", "none"]), help="As for batch.  [default: name]")
@click.option("--work", type=PATH, metavar="DIR", help="Keep the labels and the checkpoint in this folder.")
@orientation_options
@image_options
def command(sources: tuple[Path, ...], output: Path, **options: Any) -> None:
    """Improve the model of auto on your own leaves. Each INPUT is one book, in any form that batch takes.

    It learns from leaves with both sides, and from sides with a STEM.markup.png or STEM.gt.png beside them.
    Run it again to resume. It ends with the scores before and after, on material that it held out.
    """
    from hsbleed.training import train

    given = {name: value for name, value in options.items() if value is not None}
    training = train(sources, output, **given).training
    learned, held = len(training["learned_from"]), len(training["held_out"])
    click.echo(f"Learned from {learned} sides in {training['steps']} steps, and held out {held}.")
    click.echo(f"{'held-out pages, per cent':32}{'before':>8}{'after':>8}")
    for group, figures in training["before"].items():
        for figure, before in figures.items():
            name = f"{group}: {figure.replace('bleed_', 'bleed-').replace('_', ' ')}"
            click.echo(f"{name:32}{before:8.2f}{training['after'][group][figure]:8.2f}")
    show_paths(output)
