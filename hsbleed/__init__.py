"""Remove ink bleed-through from grayscale, RGB and hyperspectral images of manuscripts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hsbleed.core.errors import InputError, InputWarning
from hsbleed.core.version import VERSION as __version__

if TYPE_CHECKING:
    from hsbleed.core.labels import Label
    from hsbleed.core.restoration import Restoration
    from hsbleed.evaluation import score
    from hsbleed.evaluation.comparison import compare
    from hsbleed.io import as_cube, open_cube, reflectance, save_cube
    from hsbleed.io.results import open_result, save_result
    from hsbleed.pipeline.decomposing import components
    from hsbleed.pipeline.registering import register
    from hsbleed.pipeline.restoring import fill, restore, segment
    from hsbleed.pipeline.views import select_band, to_gray, to_rgb
    from hsbleed.runs.volume import batch

# Names load on first use, so that `hsbleed --help` need not wait for xarray and OpenCV.
_HOMES = {
    "Label": "core.labels",
    "Restoration": "core.restoration",
    "as_cube": "io",
    "batch": "runs.volume",
    "compare": "evaluation.comparison",
    "components": "pipeline.decomposing",
    "fill": "pipeline.restoring",
    "open_cube": "io",
    "open_result": "io.results",
    "reflectance": "io",
    "register": "pipeline.registering",
    "restore": "pipeline.restoring",
    "save_cube": "io",
    "save_result": "io.results",
    "score": "evaluation",
    "segment": "pipeline.restoring",
    "select_band": "pipeline.views",
    "to_gray": "pipeline.views",
    "to_rgb": "pipeline.views",
}

__all__ = [
    "InputError",
    "InputWarning",
    "Label",
    "Restoration",
    "__version__",
    "as_cube",
    "batch",
    "compare",
    "components",
    "fill",
    "open_cube",
    "open_result",
    "reflectance",
    "register",
    "restore",
    "save_cube",
    "save_result",
    "score",
    "segment",
    "select_band",
    "to_gray",
    "to_rgb",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hsbleed' has no attribute {name!r}")
    return getattr(import_module(f"hsbleed.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
