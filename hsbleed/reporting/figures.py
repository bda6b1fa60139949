"""The figures of a comparison, at the width of a journal's page."""

import math

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hsbleed.reporting import style
from hsbleed.reporting.answer import MEASURES
from hsbleed.reporting.exhibit import Exhibit

# The markers also distinguish the modalities in black and white.
MODALITY_STYLES = {
    "gray": ("#555555", "o"),
    "rgb": (style.ORANGE, "s"),
    "best-band": (style.GREEN, "^"),
    "spectrum": (style.BLUE, "D"),
}


def method_axis(axes: Axes, methods: list[str], modalities: list[str], step: float) -> dict[tuple, float]:
    """Label the y axis with `methods`. Return the place of each modality, offset by `step` to be seen."""
    axes.set_ylim(len(methods) - 0.5, -0.5)
    axes.set_yticks(range(len(methods)), methods)
    return {
        (method, modality): row + step * (index - (len(modalities) - 1) / 2)
        for row, method in enumerate(methods)
        for index, modality in enumerate(modalities)
    }


@style.styled()
def panels(exhibit: Exhibit, scores: pd.DataFrame) -> Figure:
    """Return a figure of the same detail from every run, with methods down and modalities across."""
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
    cell_width, caption, gap = style.WIDTH / across, 0.13, 0.04
    down, per_pixel = math.ceil(len(cells) / across), (cell_width - gap) / width
    # With many methods, the crop loses its top and bottom so that the figure still fits a page.
    kept = max(1, min(height, int((style.MOST_HEIGHT / down - caption - gap) / per_pixel)))
    middle, picture_height = slice((height - kept) // 2, (height + kept) // 2), kept * per_pixel
    cell_height = picture_height + caption + gap
    total = down * cell_height
    figure = style.new_figure(total, layout=None)
    for index, (title, note, crop) in enumerate(cells):
        row, column = divmod(index, across)
        left, bottom = column * cell_width + gap / 2, total - (row + 1) * cell_height + gap
        box = (left / style.WIDTH, bottom / total, (cell_width - gap) / style.WIDTH, picture_height / total)
        axes = figure.add_axes(box, xticks=[], yticks=[])
        axes.set_title(title, loc="left", fontsize=6.5, pad=2, y=1)
        axes.set_title(note, loc="right", fontsize=6.5, pad=2, y=1)
        if crop is not None:
            style.show_picture(axes, crop[middle], interpolation="none")
    style.add_scale_bar(figure.axes[0], exhibit.crop_dpi)
    return figure


@style.styled()
def chart(scores: pd.DataFrame) -> Figure:
    """Return a chart of each method's main scores, with a marker for each modality. A set gives means."""
    measures = [name for name in MEASURES if name in scores]
    means = scores.groupby(["method", "modality"], sort=False)[measures].mean()
    methods, modalities = list(scores["method"].unique()), list(scores["modality"].unique())
    figure = style.new_figure(0.95 + 0.26 * len(methods))
    plots = figure.subplots(1, len(measures), sharey=True)
    rows = method_axis(plots[0], methods, modalities, 0.14)
    for axes, measure in zip(plots, measures, strict=True):
        for modality in modalities:
            colour, marker = MODALITY_STYLES[modality]
            values = means[measure].xs(modality, level="modality").reindex(methods)
            places = [rows[method, modality] for method in methods]
            axes.plot(values.to_numpy(), places, marker, color=colour, markersize=4, label=modality)
        axes.set_xlabel(f"{MEASURES[measure].title} (%), {MEASURES[measure].better} is better")
        low, high = axes.get_xlim()
        axes.set_xlim((0, high) if measure == "ghost_left" else (min(low, high - 5), min(high, 100.5)))
        axes.grid(color="0.9", linewidth=0.6)
    figure.legend(*plots[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


@style.styled()
def error_plot(scores: pd.DataFrame) -> Figure:
    """Plot BgError against FgError of every page, with each method's mean and covariance ellipse."""
    scores = scores.dropna(subset="fg_error")
    modalities = list(scores["modality"].unique())
    palette = colormaps["tab20"](np.arange(20).reshape(10, 2).T.ravel())  # the strong tones first
    styles = {
        method: {"color": palette[index % 20], "marker": "osD^v<>"[index % 7]}
        for index, method in enumerate(scores["method"].unique())
    }
    across = min(2, len(modalities))
    down = math.ceil(len(modalities) / across)
    figure = style.new_figure(0.8 + 3.2 * down)
    plots = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False).ravel()
    turn, means = np.linspace(0, 2 * np.pi, 100), {}
    for axes, modality in zip(plots, modalities, strict=False):
        for method, rows in scores[scores["modality"] == modality].groupby("method", sort=False):
            errors, look = rows[["fg_error", "bg_error"]].to_numpy().T, styles[method]
            centre = errors.mean(axis=1, keepdims=True)
            axes.plot(*errors, **look, linestyle="", markersize=2.5, alpha=0.55, markeredgewidth=0)
            (means[method],) = axes.plot(
                *centre, **look, linestyle="", markersize=6, markeredgecolor="black", zorder=3
            )
            if len(rows) > 2:
                variances, directions = np.linalg.eigh(np.cov(errors))
                outline = centre + (directions * np.sqrt(variances.clip(0))) @ [np.cos(turn), np.sin(turn)]
                axes.plot(*outline, color=look["color"], linewidth=0.8)
        axes.set(title=modality, xlabel="FgError (text lost)", ylabel="BgError (taken for text)")
        axes.label_outer()
    right, top = 1.05 * scores[["fg_error", "bg_error"]].max().clip(lower=0.001)
    plots[0].set(xlim=(-0.02 * right, right), ylim=(-0.02 * top, top))
    for unused in plots[len(modalities) :]:
        unused.set_visible(False)
    figure.legend(means.values(), means, loc="outside lower center", ncols=5)
    return figure


@style.styled()
def rank_plot(shares: dict[str, pd.DataFrame]) -> Figure:
    """Plot how often each method took each rank, by each error, as in figure 4 of Rowley-Brooke et al."""
    count = len(order := shares["tot_error"].index)
    colours = ScalarMappable(BoundaryNorm(np.arange(count + 1) + 0.5, 256), colormaps["viridis"])
    figure = style.new_figure(min(style.MOST_HEIGHT, 1.1 + 0.2 * count))
    plots = figure.subplots(1, len(shares), sharey=True)
    for axes, (error, table) in zip(plots, shares.items(), strict=True):
        widths = table.to_numpy()
        for row, (width, end) in enumerate(zip(widths, widths.cumsum(axis=1), strict=True)):
            spans = np.column_stack([end - width, width])[width > 0]
            shades = colours.to_rgba(1 + np.flatnonzero(width > 0))
            axes.broken_barh(spans.tolist(), (row - 0.4, 0.8), facecolors=shades, edgecolor="white", lw=0.3)
        axes.set(title=error.title().replace("_", ""), xlabel="Pages (%)", xlim=(0, 100))
    plots[0].set(yticks=range(count), yticklabels=[", ".join(run) for run in order], ylim=(count - 0.5, -0.5))
    ticks = MaxNLocator(integer=True)
    figure.colorbar(colours, ax=plots, label="Rank, 1 is best", ticks=ticks, aspect=3 + 1.5 * count)
    return figure
