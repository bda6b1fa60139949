"""`hsbleed batch`."""

from pathlib import Path
from typing import Any

import click

from hsbleed.cli.console import show_once, show_paths
from hsbleed.cli.options import PATH, leaf_options, method_options, removed_option
from hsbleed.cli.stage_flags import CommandWithStageFlags


@click.command("batch", cls=CommandWithStageFlags)
@click.argument("source", metavar="INPUT", type=PATH)
@click.option("-o", "--output", type=PATH, metavar="DIR", help="The folder for the results.")
@click.option(
    "--pair",
    type=click.Choice(["name", "order", "none"]),
    help="Pair a folder's sides by name (12r and 12v), in page order, or not at all.  [default: name]",
)
@click.option("--dry-run", is_flag=True, help="Only show how the sides pair.")
@click.option("--one-file", is_flag=True, help="Also write a multi-page TIFF or a PDF back as one file.")
@method_options
@leaf_options
@removed_option
@click.option("--workers", type=int, help="Leaves at a time.  [default: as the cores and memory allow]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
@click.option("--overwrite", is_flag=True, help="Remake all results, even those that are up to date.")
def command(source: Path, output: Path | None, parameters: dict[str, Any], **options: Any) -> None:
    """Restore every leaf of INPUT: a folder, a multi-page TIFF, a scanned PDF or a CSV manifest.

    Run it again to resume: only missing results, and those whose inputs or options have changed, are
    made. Ends with status 1 if some leaves failed. DIR/index.html shows the most doubtful leaves first.
    """
    if output is None and not options["dry_run"]:
        raise click.UsageError("Give the folder for the results with -o.")
    from hsbleed.runs.volume import batch

    given = {name: value for name, value in options.items() if value is not None}
    start = source.resolve() if source.is_dir() else source.resolve().parent
    table = batch(source, output or start, **given, **parameters)
    for name, why in table.attrs["passed_over"].items():
        # A file that may be a page has already had a warning with the same text.
        show_once(f"Passed over {name}: {why}.")
    if options["dry_run"]:
        for leaf in table.to_dict("records"):
            sides = [_shown(leaf, side, start) for side in ("recto", "verso") if isinstance(leaf[side], str)]
            click.echo(" + ".join(sides) if len(sides) == 2 else f"{sides[0]} (alone)")
        return
    failed, reused = (table["status"] == "failed").sum(), table["reused"].sum()
    tally = f"Leaves: {len(table) - failed - reused} restored, {reused} up to date, {failed} failed."
    click.echo(tally, err=True)
    show_paths(*(Path(output or "", Path(file).name) for file in (*table.attrs["files"], "index.html")))
    if failed:
        click.get_current_context().exit(1)


def _shown(leaf: dict[Any, Any], side: str, start: Path) -> str:
    path, page = Path(leaf[side]), leaf.get(f"{side}_page")
    name = click.format_filename(path.relative_to(start) if path.is_relative_to(start) else path)
    return f"{name}, page {page}" if page else name
