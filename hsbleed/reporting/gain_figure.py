"""The main figure of a comparison: where gray and the richest modality differ, why, and by how much."""

from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch, Rectangle

from hsbleed.reporting.answer import MEASURES, Answer
from hsbleed.reporting.exhibit import DIFFERENCE_COLOURS, UNTREATED, Exhibit
from hsbleed.reporting.figures import MODALITY_STYLES, method_axis
from hsbleed.reporting.spectra_plots import plot_separation, plot_spectra
from hsbleed.reporting.style import WIDTH, add_scale_bar, new_figure, show_picture, styled

# The heights, in inches, of the plots of spectra, and of a method's row among the gains.
SPECTRA_HEIGHT, METHOD_HEIGHT = 2.1, 0.3
# The map of tones is at full strength where the runs differ by this many of 255 levels.
FULL_TONE = 60


@styled()
def gain_figure(answer: Answer, exhibit: Exhibit | None) -> tuple[Figure, str]:
    """Return the figure and its caption. It shows the pictures and spectra that `exhibit` has."""
    assert answer.featured is not None
    method, modality = answer.featured
    run = exhibit and exhibit.run(method, modality)
    methods = answer.gains[answer.gains["verdict"] != "not used"]["method"].unique().tolist() or [method]
    heights = {}
    if exhibit and run and run.difference:
        heights["pictures"] = 2 * WIDTH / 3 * min(1, np.divide(*run.crop.shape[:2])) + 0.65
    if exhibit and exhibit.spectra and exhibit.spectra.samples:
        heights["spectra"] = SPECTRA_HEIGHT
    heights["gains"] = 0.95 + METHOD_HEIGHT * len(methods)
    figure = new_figure(sum(heights.values()))
    figure.get_layout_engine().set(h_pad=0.06)  # type: ignore[union-attr, call-arg]
    stack = figure.subfigures(len(heights), height_ratios=list(heights.values()), squeeze=False)
    parts, caption = dict(zip(heights, stack[:, 0], strict=True)), []
    letters = iter(ascii_lowercase)

    def letter(axes: Axes, title: str = "", pad: float = 3) -> str:
        axes.set_title(f"{(name := f'({next(letters)})')} {title}", loc="left", fontsize=7.5, pad=pad)
        return name

    if exhibit and "pictures" in parts:
        for axes, title in _pictures(parts["pictures"], exhibit, method, modality):
            letter(axes, title)
        caption.append(
            f"(a to c) A detail of {exhibit.name}, untreated and restored by {method}, all as gray on "
            "one stretched scale. (d, e) Where the two runs label the text differently, on the page and in "
            "the detail. (f) The difference between (c) and (b)."
        )
    if exhibit and exhibit.spectra and "spectra" in parts:
        left, right = parts["spectra"].subplots(1, 2, width_ratios=(1, 1.15))
        plot_spectra(left, exhibit.spectra)
        plot_separation(right, exhibit.spectra)
        caption.append(
            f"{letter(left, 'Spectra, mean ± SD', 24)} The classes of {exhibit.name}, "
            f"{exhibit.classes_from}. "
            f"{letter(right, 'Separation of the classes', 24)} The distance between their means, in pooled "
            "standard deviations."
        )
    names = [letter(axes, title) for axes, title in _gains(parts["gains"], answer, methods)]
    how = "paired over the pages, each a small dot" if answer.by_page is not None else "by a block bootstrap"
    caption.append(f"{', '.join(names)} Differences from gray with 95% intervals, {how}.")
    return figure, " ".join(caption)


def _pictures(part: SubFigure, exhibit: Exhibit, method: str, modality: str) -> list[tuple[Axes, str]]:
    runs = [exhibit.run(*key) for key in ((UNTREATED, "gray"), (method, "gray"), (method, modality))]
    untreated, gray, rich = (run for run in runs if run)
    assert rich.difference is not None
    (overview, detail), plots = rich.difference, part.subplots(2, 3).ravel()
    for axes, picture in zip(plots, (untreated.crop, gray.crop, rich.crop, overview, detail), strict=False):
        show_picture(axes, picture)
    for axes in plots[3:]:
        axes.set_anchor("N")
    tones = rich.crop.astype("i2") - gray.crop
    shown = show_picture(plots[5], tones, cmap="PuOr", vmin=-FULL_TONE, vmax=FULL_TONE)
    bar = part.colorbar(shown, plots[5].inset_axes((0.2, -0.12, 0.6, 0.06)), orientation="horizontal")
    bar.set_ticks([-FULL_TONE, 0, FULL_TONE], labels=[f"{FULL_TONE} darker", "0", f"{FULL_TONE} lighter"])
    bar.ax.tick_params(labelsize=6.5, length=2, pad=1)
    bar.outline.set_linewidth(0.4)

    scale = overview.shape[1] / exhibit.shape[1]
    x, y, width, height = np.multiply(exhibit.detail, scale)
    plots[3].add_patch(Rectangle((x - 0.5, y - 0.5), width, height, fill=False, linewidth=0.6))
    add_scale_bar(plots[0], exhibit.crop_dpi)
    add_scale_bar(plots[3], exhibit.dpi and exhibit.dpi * scale)
    keys = [
        Patch(color=f"#{bytes(colour).hex()}", label=meaning)
        for colour, meaning in zip(DIFFERENCE_COLOURS, exhibit.difference_key(modality), strict=True)
    ]
    style = {"handlelength": 0.8, "handletextpad": 0.4, "columnspacing": 0.8, "borderaxespad": 0.1}
    plots[4].legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, fontsize=6.5, **style)
    titles = "Untreated", f"{method}, gray", f"{method}, {modality}", "Text labels, whole page", "Text labels"
    return list(zip(plots, [*titles, f"Gray levels, {modality} minus gray"], strict=True))


def _gains(part: SubFigure, answer: Answer, methods: list[str]) -> list[tuple[Axes, str]]:
    gains = answer.gains[answer.gains["page"] == answer.gains["page"].iloc[0]]
    if (used := gains["verdict"] != "not used").any():
        gains = gains[used]
    gains = gains[gains["method"].isin(methods)]
    measures = [name for name in MEASURES if name in set(gains["measure"])]
    if not measures:
        return []
    plots, keys = part.subplots(1, len(measures), sharey=True, squeeze=False)[0], {}
    places = method_axis(plots[0], methods, gains["modality"].unique().tolist(), 0.25)
    for axes, measure in zip(plots, measures, strict=True):
        axes.axvline(0, color="0.5", linewidth=0.6)
        for gain in gains[gains["measure"] == measure].itertuples():
            (colour, marker), place = MODALITY_STYLES[gain.modality], places[gain.method, gain.modality]
            if (pages := answer.by_page) is not None:
                same = (pages["method"] == gain.method) & (pages["modality"] == gain.modality)
                dots = pages[same & (pages["measure"] == measure)]["difference"]
                axes.plot(dots, [place + 0.2] * len(dots), ".", color=colour, ms=3, alpha=0.6, mew=0)
            axes.plot([gain.low, gain.high], [place, place], color=colour, linewidth=1.1)
            (keys[gain.modality],) = axes.plot(gain.difference, place, marker, color=colour, ms=3.5)
        axes.set_xlabel(f"Points from gray ({MEASURES[measure].better} is better)", fontsize=7)
        axes.locator_params(axis="x", nbins=5)
    part.legend(keys.values(), keys, loc="outside lower center", ncols=3, borderpad=0)
    return [(axes, MEASURES[name].title) for axes, name in zip(plots, measures, strict=True)]
