"""Remove ink bleed-through from grayscale, RGB and hyperspectral images of manuscripts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hsbleed.core.errors import InputError, InputWarning
from hsbleed.core.version import VERSION as __version__

if TYPE_CHECKING:
    from hsbleed import evaluation as evaluation
    from hsbleed import simulation as simulation
    from hsbleed.core.labels import Label
    from hsbleed.core.restoration import Restoration
    from hsbleed.evaluation import score
    from hsbleed.evaluation.band_survey import rank_bands
    from hsbleed.evaluation.comparison import compare
    from hsbleed.exporting import export
    from hsbleed.inks.separation import Separation
    from hsbleed.io import as_cube, open_cube, reflectance, save_cube
    from hsbleed.io.arrays.results import save_result
    from hsbleed.pipeline.registering import register
    from hsbleed.pipeline.restoring import fill, restore, segment
    from hsbleed.pipeline.separating import separate
    from hsbleed.pipeline.views import components, select_band, to_gray, to_rgb
    from hsbleed.runs.treatment_report import report
    from hsbleed.runs.volume import batch
    from hsbleed.scripting.plots import plot_comparison, plot_registration
    from hsbleed.scripting.results import open_result
    from hsbleed.training import train

# Names load on first use, so that `hsbleed --help` need not wait for xarray and OpenCV.
_HOMES = {
    "Label": "core.labels",
    "Restoration": "core.restoration",
    "Separation": "inks.separation",
    "as_cube": "io",
    "batch": "runs.volume",
    "compare": "evaluation.comparison",
    "components": "pipeline.views",
    "export": "exporting",
    "fill": "pipeline.restoring",
    "open_cube": "io",
    "open_result": "scripting.results",
    "plot_comparison": "scripting.plots",
    "plot_registration": "scripting.plots",
    "rank_bands": "evaluation.band_survey",
    "reflectance": "io",
    "register": "pipeline.registering",
    "report": "runs.treatment_report",
    "restore": "pipeline.restoring",
    "save_cube": "io",
    "save_result": "io.arrays.results",
    "score": "evaluation",
    "segment": "pipeline.restoring",
    "select_band": "pipeline.views",
    "separate": "pipeline.separating",
    "to_gray": "pipeline.views",
    "to_rgb": "pipeline.views",
    "train": "training",
}
_PARTS = ("evaluation", "simulation")

__all__ = [
    "InputError",
    "InputWarning",
    "Label",
    "Restoration",
    "Separation",
    "__version__",
    "as_cube",
    "batch",
    "compare",
    "components",
    "export",
    "fill",
    "open_cube",
    "open_result",
    "plot_comparison",
    "plot_registration",
    "rank_bands",
    "reflectance",
    "register",
    "report",
    "restore",
    "save_cube",
    "save_result",
    "score",
    "segment",
    "select_band",
    "separate",
    "to_gray",
    "to_rgb",
    "train",
]


def __getattr__(name: str) -> Any:
    if name in _PARTS:
        return import_module(f"hsbleed.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'hsbleed' has no attribute {name!r}")
    found = getattr(import_module(f"hsbleed.{_HOMES[name]}"), name)
    if not isinstance(found, type):
        found = import_module("hsbleed.scripting.calls").public(found)
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return sorted([*__all__, *_PARTS])
