"""The result that a script holds: it shows, plots, saves and pickles itself."""

import inspect
import os
from dataclasses import fields, replace
from functools import wraps
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hsbleed.core import restoration
from hsbleed.core.cube import name_of
from hsbleed.core.errors import InputError, collecting_warnings
from hsbleed.core.region import window_of
from hsbleed.io.arrays import results
from hsbleed.io.paths import PathLike, expanded
from hsbleed.page.selection import chosen_bands
from hsbleed.pipeline import restoring
from hsbleed.pipeline.inputs import detached, loaded, opened_sides, take_opening
from hsbleed.reporting.result_card import result_card, summary_of
from hsbleed.reporting.result_plots import draw_spectra, result_figure
from hsbleed.reporting.style import new_figure, styled
from hsbleed.runs.guides import read_guide
from hsbleed.runs.job import GUIDES, Job
from hsbleed.runs.reopening import record_in, reopened
from hsbleed.scripting.calls import showing_progress
from hsbleed.scripting.saving import Origin, checksum, save_folder, sides_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Restoration(restoration.Restoration):
    __doc__ = restoration.Restoration.__doc__
    # No field, so that a result which `dataclasses.replace` has altered does not claim to repeat.
    _origin: Origin | None = None

    def plot(
        self, region: Any = None, *, wavelength: float | None = None, band: int | None = None
    ) -> "Figure":
        """A matplotlib figure of the side before and after, and of the density that was removed.

        Parameters
        ----------
        region
            The x, y, width and height of the part to show. By default, the whole side.
        wavelength, band
            The one band to show: the nearest to so many nm, or that with this index from 0. By default,
            the colours of `to_rgb`.
        """
        if wavelength is not None or band is not None:
            band = chosen_bands(self.original, wavelength, None, band)[0]
        return result_figure(self, region, band)

    def plot_spectra(self, x: int | None = None, y: int | None = None, *, region: Any = None) -> "Figure":
        """A matplotlib figure of the spectrum before and after: at a pixel, or the mean over a `region`."""
        is_pixel = isinstance(x, Integral) and isinstance(y, Integral) and region is None
        if not is_pixel and (region is None or x is not None or y is not None):
            raise InputError("A spectrum needs one place: give x and y, or region=(x, y, width, height).")
        window = window_of((x, y, 1, 1) if is_pixel else region, self.original.shape, name_of(self.original))
        with styled():
            figure = new_figure(2.8)
            draw_spectra(figure.subplots(), self.original, self.restored, window)
        return figure

    def save(
        self,
        folder: PathLike,
        name: str | None = None,
        *,
        overwrite: bool = False,
        save_removed: bool = False,
    ) -> Path:
        """Write what ``hsbleed restore`` writes, and return the path of the record.

        ``hsbleed restore --from-record`` repeats it byte for byte. To that end an image, markup or
        protection that no file holds as it was used is written too, as STEM.input.*, STEM.markup.png or
        STEM.protect.png. An image that had to be written is restored once more, from that file.

        Parameters
        ----------
        folder
            It is made if need be.
        name
            The STEM of the files. By default that of the input; for arrays "page", or "recto" and "verso".
        overwrite
            Replace earlier results.
        save_removed
            Also write STEM.removed.png.
        """
        with showing_progress():
            return save_folder(self, self._origin, Path(expanded(folder)), name, overwrite, save_removed)

    def __repr__(self) -> str:
        return "\n  ".join(["Restoration", *(f"{name}: {line}" for name, line in summary_of(self).items())])

    def _repr_html_(self) -> str:
        return result_card(self)

    def __getstate__(self) -> dict[str, Any]:
        # Lazy cubes hold functions and open files, so the values go in their place.
        return vars(self) | {"restored": loaded(self.restored), "original": loaded(self.original)}


def _for_scripts(result: restoration.Restoration, origin: Origin | None = None) -> Restoration:
    content = {each.name: getattr(result, each.name) for each in fields(result)}
    content["verso"] = result.verso and _for_scripts(result.verso)
    rich = Restoration(**content)
    rich._origin = origin
    return rich


@wraps(restoring.restore, assigned=("__doc__",))
def restore(*arguments: Any, **options: Any) -> Restoration:
    call = inspect.signature(restoring.restore).bind(*arguments, **options)
    call.apply_defaults()
    asked = dict(call.arguments)
    parameters, sources = asked.pop("parameters"), {role: asked.pop(role) for role in GUIDES}
    opening, images = take_opening(parameters), (asked.pop("cube"), asked.pop("verso"))
    files = {role: Path(path) for role, path in sources.items() if isinstance(path, str | os.PathLike)}
    asked |= {name: bool(asked[name]) for name in ("verso_mirrored", "verso_registered")}
    job = Job(files, parameters=parameters, **asked)
    job = replace(job, parameters=job.recipe.given).anchored()
    is_marked = sources["markup"] is not None or sources["verso_markup"] is not None
    job.recipe.check_inputs(verso=images[1] is not None, markup=is_marked)
    recto, verso = (
        cube if cube is None or isinstance(image, str | os.PathLike) else detached(cube)
        for image, cube in zip(images, opened_sides(*images, opening, job.verso_mirrored), strict=True)
    )
    with collecting_warnings() as warned:
        guides = {
            role: read_guide(role, source, cube)
            for role, source in (sources | job.files).items()
            if source is not None and (cube := verso if role.startswith("verso") else recto) is not None
        }
        sources.update(guides)
        result = restoring.restore(recto, verso, **asked, **sources, **job.parameters)
    return _for_scripts(result, Origin(job, guides, frozenset(warned), checksum(result)))


def open_result(path: PathLike) -> Restoration:
    """Open a saved result. Its cubes are read when they are needed.

    Parameters
    ----------
    path
        The record STEM.json that ``hsbleed restore``, `batch` or ``result.save`` wrote, or a folder with
        one leaf's results; or the NetCDF or Zarr file of `save_result`. The inputs of a record must be
        unchanged, and where they were or else beside it.
    """
    if (record := record_in(Path(path))) is None:
        return _for_scripts(results.open_result(path))
    result, job = reopened(record)
    if len(sides_of(result)) < len(job.sides):
        return _for_scripts(result)
    return _for_scripts(result, Origin(job.anchored(), {}, None, checksum(result)))
