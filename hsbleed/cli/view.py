"""`hsbleed view`."""

import os
import sys
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import click

from hsbleed.cli.options import PATH, leaf_options, method_options, page_option, verso_option
from hsbleed.cli.stage_flags import CommandWithStageFlags
from hsbleed.core.errors import InputError

QT_BINDINGS = ("PySide6", "PyQt6", "PyQt5")
# Without one of these, Qt ends the process with a message about its plugins.
SCREENS = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


@click.command("view", cls=CommandWithStageFlags)
@click.argument("recto", metavar="INPUT", type=PATH)
@verso_option
@click.option("--markup", type=PATH, help="Earlier markup to continue from.")
@click.option("--protect", type=PATH, help="An earlier mask of what may not change.")
@method_options
@leaf_options
@page_option
def command(page: int | None, **options: Any) -> None:
    """Look at INPUT in napari, restore it, and correct the result with a brush.

    INPUT is an image, a cube or a folder of bands, or the STEM.json of a saved result. For the folder of
    a batch's results, the viewer lists the leaves, the most doubtful first, and remembers those checked.
    """
    if not find_spec("napari") or not any(map(find_spec, QT_BINDINGS)):
        raise InputError(
            'hsbleed view needs napari and Qt, which are not installed. Run pip install "hsbleed[viewer]", '
            "or paint in a web browser with hsbleed mark."
        )
    from hsbleed.pipeline.job import Job
    from hsbleed.viewer.review import Review
    from hsbleed.viewer.session import Session

    job = Job.from_options(**options, page_numbers=None if page is None else {"recto": page})
    review, place = Review(job.files["recto"]), 0
    if review.leaves:
        place = review.next_unchecked() or 0
        job = replace(job, files=job.files | {"recto": review.leaves[place][0]})
    session = Session.of(job)
    if sys.platform == "linux" and not any(map(os.environ.get, SCREENS)):
        raise InputError(
            "hsbleed view needs a screen, and DISPLAY names none. Run it on a desktop, or paint in a web "
            "browser with hsbleed mark."
        )
    import napari

    from hsbleed.viewer.leaf_list import LeafList
    from hsbleed.viewer.panel import show

    panel = show(session)
    if review.leaves:
        panel.viewer.window.add_dock_widget(LeafList(panel, review, place), name="leaves", area="left")
    napari.run()
