"""The `hsbleed` command. Each subcommand is the `command` of the module named after it."""

import io
import sys
from importlib import import_module
from typing import Any

import click

from hsbleed.cli.console import reporting_on_stderr
from hsbleed.core.errors import InputError, on_command_line
from hsbleed.core.version import VERSION
from hsbleed.runs.startup import is_own_process, prepare_process

# Summaries stand here so that `hsbleed --help` imports none of the subcommands.
COMMANDS = {
    "restore": "Remove the bleed-through from a page, a leaf or a cube.",
    "batch": "Restore a whole volume: a folder, a TIFF, a PDF or a manifest.",
    "export": "Write a result or a cube as JPEG, PNG, JPEG 2000 or pyramidal TIFF.",
    "report": "Write a treatment report on a leaf or a batch, for the conservation file.",
    "info": "Describe an image or a cube.",
    "bands": "Plot the spectra of ink, bleed-through and paper, and name the bands to capture.",
    "separate": "Map the inks of a side, and find which belong to the other side.",
    "components": "Mix the bands into principal, minimum-noise or independent components.",
    "register": "Align the verso with the recto, and show how well they fit.",
    "view": "Look, restore and correct with a brush, in napari.",
    "mark": "Write a web page on which to paint markup.",
    "score": "Measure a result against ground truth.",
    "compare": "Tell whether colour or spectra help against gray, for several methods.",
    "train": "Improve the model of auto on your own leaves.",
    "simulate": "Make sample pages, leaves and cubes with known truth.",
}


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def __call__(self, *args: Any, **options: Any) -> Any:
        if not args and "args" not in options and is_own_process():
            prepare_process(needs_dask=bool({"batch", "view"} & set(sys.argv)))
        # A name outside the console's code page is spelt out, and must not end the command.
        for stream in sys.stdout, sys.stderr:
            if isinstance(stream, io.TextIOWrapper) and not stream.encoding.lower().startswith("utf"):
                stream.reconfigure(errors="backslashreplace")
        return super().__call__(*args, **options)

    def main(self, *args: Any, **options: Any) -> Any:
        with on_command_line():
            return super().main(*args, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"hsbleed.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with reporting_on_stderr():
                return super().invoke(ctx)
        except InputError as error:
            raise _Refusal(str(error)) from None
        except BrokenPipeError:
            raise  # Click ends quietly when the reader of a pipe has gone.
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            remedy = "Check the path, its permissions and the free space on the disk."
            raise _Refusal(f"{where}{error.strerror or error}. {remedy}") from None
        except MemoryError:
            raise _Refusal("The memory ran out: close other programs, or use a larger machine.") from None
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(130)  # As shells report it; 1 would say that a batch ran to its end.


@click.group("hsbleed", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="hsbleed")
def main() -> None:
    """Remove ink bleed-through from gray, RGB and hyperspectral images of manuscripts."""
