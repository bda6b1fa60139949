"""The figures of a comparison, at the width of a journal's page."""

import io
import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hsbleed.reporting.exhibit import Exhibit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Two columns of most journals, in inches, and the resolution that they ask for.
WIDTH, DPI = 7.2, 300
# What a page has room for above a caption.
MOST_HEIGHT = 9.2
# Type 42 keeps the lettering of a PDF as text.
STYLE: Any = {"font.size": 8, "pdf.fonttype": 42, "axes.spines.top": False, "axes.spines.right": False}
# Okabe and Ito's colours, with markers that also tell the modalities apart in black and white.
MODALITY_STYLES = {
    "gray": ("#555555", "o"),
    "rgb": ("#e69f00", "s"),
    "best-band": ("#009e73", "^"),
    "spectrum": ("#0072b2", "D"),
}
AXIS_LABELS = {
    "f_measure": "F-measure (%), more is better",
    "ghost_left": "Ghost left (%), less is better",
    "ink_kept": "Ink kept (%), more is better",
}


def drawn(scores: pd.DataFrame, exhibit: Exhibit | None, with_errors: bool) -> dict[str, bytes]:
    """By file name, each figure as PNG and as PDF."""
    import matplotlib

    files = {}
    with matplotlib.rc_context(STYLE):
        figures = {"figure": panels(exhibit, scores)} if exhibit else {}
        figures["chart"] = chart(scores)
        if with_errors:
            figures["errors"] = error_plot(scores)
        for name, figure in figures.items():
            for kind, metadata in ("png", {}), ("pdf", {"CreationDate": None}):
                figure.savefig(file := io.BytesIO(), format=kind, dpi=DPI, metadata=metadata)
                files[f"{name}.{kind}"] = file.getvalue()
                figure.set_layout_engine("none")  # The layout is the slow part, and holds for both.
    return files


def panels(exhibit: Exhibit, scores: pd.DataFrame) -> "Figure":
    """The same detail of the page from every run: the methods down, and the modalities across."""
    rows = scores[scores["page"] == exhibit.name].set_index(["method", "modality"])
    crops = {(run.method, run.modality): run.crop for run in exhibit.runs}
    methods, modalities = (list(dict.fromkeys(names)) for names in zip(*crops, strict=True))
    cells: list[tuple[str, str, np.ndarray | None]] = []
    for key in ((method, modality) for method in methods for modality in modalities):
        f_measure = rows["f_measure"].get(key, math.nan) if "f_measure" in rows else math.nan
        note = "failed" if key not in crops else "" if math.isnan(f_measure) else f"F {f_measure:.1f}"
        cells.append((", ".join(key), note, crops.get(key)))
    if exhibit.truth_crop is not None:
        cells.append(("ground truth", "", exhibit.truth_crop))

    across = min(len(cells), 3 if len(modalities) in (1, 3) else 4)
    height, width = exhibit.runs[0].crop.shape[:2]
    cell_width, caption, gap = WIDTH / across, 0.13, 0.04
    down, per_pixel = math.ceil(len(cells) / across), (cell_width - gap) / width
    # With many methods, the crop loses its top and bottom so that the figure still fits a page.
    kept = max(1, min(height, int((MOST_HEIGHT / down - caption - gap) / per_pixel)))
    middle, picture_height = slice((height - kept) // 2, (height + kept) // 2), kept * per_pixel
    total = down * (picture_height + caption + gap)
    figure = _figure(total, layout=None)
    for index, (title, note, crop) in enumerate(cells):
        row, column = divmod(index, across)
        left, bottom = (
            column * cell_width + gap / 2,
            total - (row + 1) * (picture_height + caption + gap) + gap,
        )
        box = (left / WIDTH, bottom / total, (cell_width - gap) / WIDTH, picture_height / total)
        axes = figure.add_axes(box, xticks=[], yticks=[])
        axes.spines[:].set(visible=True, linewidth=0.4)
        axes.set_title(title, loc="left", fontsize=6.5, pad=2, y=1)
        axes.set_title(note, loc="right", fontsize=6.5, pad=2, y=1)
        if crop is not None:
            axes.imshow(crop[middle], cmap="gray", vmin=0, vmax=255, interpolation="none")
    return figure


def chart(scores: pd.DataFrame) -> "Figure":
    """The main scores of each method, with a marker for each modality. For a set, their means."""
    measures = [name for name in AXIS_LABELS if name in scores]
    means = scores.groupby(["method", "modality"], sort=False)[measures].mean()
    methods, modalities = list(scores["method"].unique()), list(scores["modality"].unique())
    figure = _figure(0.95 + 0.26 * len(methods))
    plots = figure.subplots(1, len(measures), sharey=True)
    for axes, measure in zip(plots, measures, strict=True):
        for index, modality in enumerate(modalities):
            colour, marker = MODALITY_STYLES[modality]
            values = means[measure].xs(modality, level="modality").reindex(methods)
            # A slight stagger keeps equal scores from hiding each other.
            places = np.arange(len(methods)) + 0.14 * (index - (len(modalities) - 1) / 2)
            axes.plot(values.to_numpy(), places, marker, color=colour, markersize=4, label=modality)
        axes.set(xlabel=AXIS_LABELS[measure], ylim=(len(methods) - 0.5, -0.5))
        axes.set_yticks(range(len(methods)), methods)
        low, high = axes.get_xlim()
        axes.set_xlim((0, high) if measure == "ghost_left" else (min(low, high - 5), min(high, 100.5)))
        axes.grid(color="0.9", linewidth=0.6)
    figure.legend(*plots[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def error_plot(scores: pd.DataFrame) -> "Figure":
    """BgError against FgError of every page, with each method's mean and its covariance ellipse."""
    from matplotlib import colormaps

    scores = scores.dropna(subset="fg_error")
    modalities = list(scores["modality"].unique())
    palette = colormaps["tab20"](np.arange(20).reshape(10, 2).T.ravel())  # the strong tones first
    styles = {
        method: {"color": palette[index % 20], "marker": "osD^v<>"[index % 7]}
        for index, method in enumerate(scores["method"].unique())
    }
    across = min(2, len(modalities))
    down = math.ceil(len(modalities) / across)
    figure = _figure(0.8 + 3.2 * down)
    plots = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False).ravel()
    turn, means = np.linspace(0, 2 * np.pi, 100), {}
    for axes, modality in zip(plots, modalities, strict=False):
        for method, rows in scores[scores["modality"] == modality].groupby("method", sort=False):
            errors, style = rows[["fg_error", "bg_error"]].to_numpy().T, styles[method]
            centre = errors.mean(axis=1, keepdims=True)
            axes.plot(*errors, **style, linestyle="", markersize=2.5, alpha=0.55, markeredgewidth=0)
            (means[method],) = axes.plot(
                *centre, **style, linestyle="", markersize=6, markeredgecolor="black", zorder=3
            )
            if len(rows) > 2:
                variances, directions = np.linalg.eigh(np.cov(errors))
                outline = centre + (directions * np.sqrt(variances.clip(0))) @ [np.cos(turn), np.sin(turn)]
                axes.plot(*outline, color=style["color"], linewidth=0.8)
        axes.set(title=modality, xlabel="FgError (text lost)", ylabel="BgError (taken for text)")
        axes.label_outer()
    right, top = 1.05 * scores[["fg_error", "bg_error"]].max().clip(lower=0.001)
    plots[0].set(xlim=(-0.02 * right, right), ylim=(-0.02 * top, top))
    for unused in plots[len(modalities) :]:
        unused.set_visible(False)
    figure.legend(means.values(), means, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _figure(height: float, layout: Any = "constrained") -> "Figure":
    from matplotlib.figure import Figure

    return Figure((WIDTH, height), layout=layout)
