"""From an image to its inks."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from hsbleed.core.cube import name_of
from hsbleed.core.errors import InputError
from hsbleed.inks.separation import Separation, separation_of
from hsbleed.inks.survey import survey, warn_if_mirrored
from hsbleed.page import page_of
from hsbleed.page.patches import sample_patches
from hsbleed.page.view import WorkingView
from hsbleed.pipeline.inputs import checked_opening
from hsbleed.pipeline.job import Job
from hsbleed.pipeline.restoring import measured_leaf


def separate(
    cube: Any,
    verso: Any = None,
    *,
    bleed_inks: Sequence[int] | None = None,
    own_inks: Sequence[int] | None = None,
    mirror_image: bool = False,
    protect: Any = None,
    verso_mirrored: bool = False,
    verso_registered: bool = False,
    **opening: Any,
) -> Separation:
    """Find up to four inks on a side, map them, and decide which of them belong to the other side.

    These are the inks that `restore` finds with the same arguments, and they have the same numbers.

    Parameters
    ----------
    cube
        A cube, a 2-D or 3-D array, a SPy image or a path.
    verso
        The other side, as captured. With it, an ink is bleed-through if it follows the verso's writing.
        Without it, an ink is bleed-through if it reads backwards and is softer than the main ink.
    bleed_inks, own_inks
        The numbers of inks that you know to be bleed-through, or to belong to this side.
    mirror_image
        The page's own writing reads backwards, as some line scanners and films give it.
    protect
        A mask of pixels from which nothing is learned, as a path or an array.
    verso_mirrored, verso_registered
        As for `restore`.
    **opening
        The options of `open_cube`.

    Examples
    --------
    >>> from hsbleed.simulation import simulate_cube
    >>> inks = separate(simulate_cube((320, 480), 1, severity=0.8, stains=0).cube)
    >>> inks.spectra.dims, inks.amounts.dims, int(inks.is_bleed_through.sum())
    (('ink', 'band'), ('y', 'x', 'ink'), 1)
    """
    parameters = {"bleed_inks": bleed_inks, "own_inks": own_inks, "mirror_image": mirror_image}
    orientation = {"verso_mirrored": verso_mirrored, "verso_registered": verso_registered}
    opening = checked_opening(opening)
    job = Job.from_call(cube, parameters, verso=verso, protect=protect, **orientation, **opening)
    return separated(job, job.open_sides())


def separated(job: Job, cubes: list[xr.DataArray]) -> Separation:
    """Separate the inks of the first of a job's opened sides."""
    side, options = measured_leaf(job, cubes)[0][0], job.recipe.with_defaults
    view = WorkingView.of(page_of(side))
    if side.reverse:
        view = view.with_verso(page_of(side.reverse.side), side.reverse.pull)
    overruled = {name: options[name] or () for name in ("bleed_inks", "own_inks")}
    inks = survey(view, sample_patches(view), mirrored=options["mirror_image"], **overruled)
    if inks.endmembers is None:
        raise InputError(
            f"{name_of(side.cube)} has too few strokes to separate inks. Unless the page is blank, check the "
            "exposure and the bands, or give a larger region."
        )
    warn_if_mirrored(inks, side.cube)
    return separation_of(view.page, inks)
