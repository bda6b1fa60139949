"""Plots along the bands: the spectra of inks and classes, and the separation of the classes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hsbleed.reporting.spreadsheet import csv_bytes
from hsbleed.reporting.style import BLUE, GREEN, ORANGE, VERMILION, new_figure, styled
from hsbleed.spectra.separation import BLEED, CLASSES, INK, PAPER, BandSet, ClassSpectra

# The dashes distinguish the classes in gray print too.
STYLES = {INK: ("#1a1a1a", "-"), BLEED: (VERMILION, "--"), PAPER: (BLUE, "-.")}
PAIRS = ((INK, BLEED), (BLEED, PAPER), (INK, PAPER))
# Up to the first number of bands, each gets a dot. Up to the second, each without a wavelength is named.
MAX_DOTTED_BANDS, MAX_NAMED_BANDS = 24, 4


class BandAxis:
    """Labels the x axis of `axes` with the bands, and draws spectra along it."""

    def __init__(self, axes: Axes, wavelengths: np.ndarray | None, names: Sequence[str]) -> None:
        self.axes, self.places = axes, np.arange(len(names)) if wavelengths is None else wavelengths
        self._order = np.argsort(self.places, kind="stable")
        axes.set_xlabel("Band" if wavelengths is None else "Wavelength (nm)")
        if wavelengths is None and len(names) > MAX_NAMED_BANDS:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        elif wavelengths is None:
            axes.set_xticks(self.places, [name.removeprefix("band ") for name in names])
        if names == ["red", "green", "blue"]:
            axes.set(xlim=(2.1, -0.1), xlabel="Channel")

    def plot(self, values: np.ndarray, colour: str, dashes: str = "-", lw: float = 1, **style: Any) -> None:
        """Draw a line with one value for each band. NaN is a gap."""
        places, marker = self.places[self._order], "." if len(values) <= MAX_DOTTED_BANDS else ""
        self.axes.plot(places, values[self._order], c=colour, ls=dashes, lw=lw, marker=marker, **style)

    def shade(self, mean: np.ndarray, spread: np.ndarray, colour: str) -> None:
        """Shade the range of `spread` on both sides of a `mean` spectrum."""
        places, mean, spread = (each[self._order] for each in (self.places, mean, spread))
        if len(places) > 1:
            self.axes.fill_between(places, mean - spread, mean + spread, color=colour, alpha=0.15, lw=0)
        else:
            self.axes.errorbar(places, mean, spread, color=colour)


def plot_spectra(axes: Axes, spectra: ClassSpectra) -> None:
    """Draw the mean and the standard deviation of each class."""
    bands = BandAxis(axes, spectra.wavelengths, spectra.band_names)
    for name in filter(spectra.has, reversed(CLASSES)):
        bands.plot(spectra.mean(name), *STYLES[name], label=name)
        bands.shade(spectra.mean(name), spectra.deviation(name), STYLES[name][0])
    _label(axes, spectra.quantity.replace(" (", "\n("), 4)


def plot_separation(axes: Axes, spectra: ClassSpectra) -> None:
    """Draw d' in each band alone, and as lines its values in gray and in all bands together."""
    bands = BandAxis(axes, spectra.wavelengths, spectra.band_names)
    pairs = [pair for pair in PAIRS if spectra.has(*pair)]
    for pair, style in zip(pairs[:2], STYLES.values(), strict=False):
        bands.plot(spectra.by_band(*pair), *style, label=" / ".join(pair))
    if pairs and len(spectra.usable) > 1:
        levels = {"gray": spectra.in_gray(*pairs[0]), "all bands": spectra.in_all_bands(*pairs[0])}
        for (name, level), dashes in zip(levels.items(), (":", "-."), strict=True):
            label = f"{' / '.join(pairs[0])} in {name}: {level:.1f}"
            axes.axhline(level, color="0.35", lw=0.8, ls=dashes, label=label)
    _label(axes, "Separation d\u2032", 2)


def plot_ink_spectra(bands: BandAxis, inks: Mapping[str, tuple[Any, bool]]) -> None:
    """Draw `inks`, which gives by name a spectrum and whether it is bleed-through. Those are dashed."""
    colours = (BLUE, VERMILION, GREEN, ORANGE)
    for (name, (spectrum, is_bleed)), colour in zip(inks.items(), colours, strict=False):
        bands.plot(np.array(spectrum, float), colour, "--" if is_bleed else "-", label=name)


@styled()
def treatment_figure(spectra: ClassSpectra, inks: list[dict[str, Any]]) -> Figure:
    """Return a figure of the separated `inks` of a record, if it has any, and of the classes' spectra."""
    figure = new_figure(2.1)
    plots = figure.subplots(1, 1 + bool(inks), squeeze=False)[0]
    plot_spectra(plots[-1], spectra)
    if inks:
        lines = {
            f"ink {it['ink']} ({it['verdict']})": (it["spectrum"], it["verdict"] == BLEED) for it in inks
        }
        plot_ink_spectra(BandAxis(plots[0], spectra.wavelengths, spectra.band_names), lines)
        _label(plots[0], "Relative density", 2)
    return figure


@styled()
def band_figure(spectra: ClassSpectra, sets: list[BandSet], best_band: int) -> Figure:
    """Return the figure of `hsbleed bands`: the spectra, their separation, and the best sets of bands."""
    figure = new_figure(5.6)
    above, middle, below = figure.subplots(3, sharex=True, height_ratios=(3, 2, 0.8))
    places = BandAxis(below, spectra.wavelengths, spectra.band_names).places
    above.axvline(places[best_band], color=GREEN, lw=0.8, label=f"best band: {spectra.band_names[best_band]}")
    plot_spectra(above, spectra)
    plot_separation(middle, spectra)
    for row, each in enumerate(sets[:-1]):
        below.axhline(row, color="0.9", lw=0.6)
        below.plot(places[each.bands], [row] * len(each.bands), "o", color=GREEN, ms=4)
    labels = [f"{len(each.bands)}: d\u2032 {each.separation:.1f}" for each in sets[:-1]]
    below.set_yticks(range(len(labels)), labels)
    below.set(ylim=(max(len(labels), 1) - 0.5, -0.5), ylabel="Best bands")
    if not spectra.has(BLEED):
        figure.suptitle("No bleed-through was found on this page", fontsize=8)
    for axes in above, middle:
        axes.label_outer()
    figure.align_ylabels()
    return figure


def spectra_csv(spectra: ClassSpectra) -> bytes:
    """Return a CSV row for each band: each class's mean and standard deviation, and their separations."""
    count, words = len(spectra.gray), {INK: "ink", BLEED: "bleed", PAPER: "paper"}
    columns = {"wavelength": np.full(count, np.nan) if spectra.wavelengths is None else spectra.wavelengths}
    for name, word in words.items():
        columns |= {word: spectra.mean(name), f"{word}_sd": spectra.deviation(name)}
    for one, other in PAIRS:
        columns[f"{words[one]}_{words[other]}_separation"] = spectra.by_band(one, other)
    return csv_bytes(["band", *columns], zip(range(count), *np.round(list(columns.values()), 6), strict=True))


def _label(axes: Axes, quantity: str, legend_columns: int) -> None:
    axes.set(ylabel=quantity, ylim=(0, 1.1 * axes.get_ylim()[1]))
    if axes.get_legend_handles_labels()[0]:
        spacing = {"borderaxespad": 0.1, "columnspacing": 1, "labelspacing": 0.2, "handletextpad": 0.4}
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=legend_columns, fontsize=6.5, **spacing)
