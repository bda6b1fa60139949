"""The spectra of ink, bleed-through and paper with their spread, and each band's separation of them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from hsbleed.reporting.spreadsheet import csv_bytes
from hsbleed.reporting.style import BLUE, FEW_BANDS, GREEN, ORANGE, VERMILION, band_axis, new_figure
from hsbleed.spectra.separation import BLEED, CLASSES, INK, PAPER, BandSet, ClassSpectra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Told apart in gray print and by the colour-blind as well.
STYLES = {INK: ("#1a1a1a", "-"), BLEED: (VERMILION, "--"), PAPER: (BLUE, "-.")}
# Up to this many bands without wavelengths are each named on the axis.
NAMED_BANDS = 4


def plot_spectra(axes: "Axes", spectra: ClassSpectra, names: list[str]) -> None:
    """Each class's mean, within one standard deviation. Bands that are not usable are gaps."""
    places, order, marker = _along_bands(axes, spectra, names)
    for name in reversed([name for name in CLASSES if name in spectra.samples]):
        (colour, dashes), mean, spread = (
            STYLES[name],
            spectra.mean(name)[order],
            spectra.deviation(name)[order],
        )
        axes.plot(places, mean, color=colour, ls=dashes, lw=1, marker=marker, label=name)
        if len(places) > 1:
            axes.fill_between(places, mean - spread, mean + spread, color=colour, alpha=0.15, lw=0)
        else:
            axes.errorbar(places, mean, spread, color=colour)
    _finish(axes, spectra.quantity.replace(" (", "\n("), 4)


def plot_separation(axes: "Axes", spectra: ClassSpectra, names: list[str]) -> None:
    """d' in each band alone, beside that of gray and of all bands together."""
    places, order, marker = _along_bands(axes, spectra, names)
    pairs = [
        pair for pair in ((INK, BLEED), (BLEED, PAPER), (INK, PAPER)) if set(pair) <= set(spectra.samples)
    ]
    for pair, (colour, dashes) in zip(pairs[:2], STYLES.values(), strict=False):
        label = " / ".join(pair)
        axes.plot(
            places, spectra.by_band(*pair)[order], c=colour, ls=dashes, lw=1, marker=marker, label=label
        )
    if pairs and len(spectra.usable) > 1:
        for label, level, dashes in (
            ("in gray", spectra.in_gray(*pairs[0]), ":"),
            ("in all bands", spectra.in_all_bands(*pairs[0]), "-."),
        ):
            axes.axhline(
                level, color="0.35", lw=0.8, ls=dashes, label=f"{' / '.join(pairs[0])} {label}: {level:.1f}"
            )
    _finish(axes, "Separation d\u2032", 2)


def plot_ink_densities(
    axes: "Axes", inks: list[dict[str, Any]], spectra: ClassSpectra, names: list[str]
) -> None:
    """Draw the spectrum of each of the separated `inks` of a record. Bleed-through is dashed."""
    places, order, marker = _along_bands(axes, spectra, names)
    for ink, colour in zip(inks, (BLUE, VERMILION, GREEN, ORANGE), strict=False):
        dashes, label = "--" if ink["verdict"] == BLEED else "-", f"ink {ink['ink']} ({ink['verdict']})"
        axes.plot(
            places,
            np.array(ink["spectrum"], float)[order],
            c=colour,
            ls=dashes,
            lw=1,
            marker=marker,
            label=label,
        )
    _finish(axes, "Relative density", 2)


def band_figure(spectra: ClassSpectra, names: list[str], sets: list[BandSet], chosen: int) -> "Figure":
    """The figure of `hsbleed bands`: spectra, separations, the best sets, and `select_band`'s `chosen`."""
    figure = new_figure(5.6)
    above, middle, below = figure.subplots(3, sharex=True, height_ratios=(3, 2, 0.8))
    places = np.arange(len(names)) if spectra.wavelengths is None else spectra.wavelengths
    above.axvline(places[chosen], color=GREEN, lw=0.8, label=f"best band: {names[chosen]}")
    plot_spectra(above, spectra, names)
    plot_separation(middle, spectra, names)
    _along_bands(below, spectra, names)
    for row, each in enumerate(sets[:-1]):
        below.axhline(row, color="0.9", lw=0.6)
        below.plot(places[each.bands], [row] * len(each.bands), "o", color=GREEN, ms=4)
    labels = [f"{len(each.bands)}: d\u2032 {each.separation:.1f}" for each in sets[:-1]]
    below.set_yticks(range(len(labels)), labels)
    below.set(ylim=(max(len(labels), 1) - 0.5, -0.5), ylabel="Best bands")
    if BLEED not in spectra.samples:
        figure.suptitle("No bleed-through was found on this page", fontsize=8)
    for axes in above, middle:
        axes.label_outer()
    figure.align_ylabels()
    return figure


def spectra_csv(spectra: ClassSpectra) -> bytes:
    """A row for each band: each class's mean and standard deviation, and their separations."""
    count, words = len(spectra.gray), {INK: "ink", BLEED: "bleed", PAPER: "paper"}
    columns = {"wavelength": np.full(count, np.nan) if spectra.wavelengths is None else spectra.wavelengths}
    for name, word in words.items():
        columns |= {word: spectra.mean(name), f"{word}_sd": spectra.deviation(name)}
    for one, other in (INK, BLEED), (BLEED, PAPER), (INK, PAPER):
        columns[f"{words[one]}_{words[other]}_separation"] = spectra.by_band(one, other)
    return csv_bytes(["band", *columns], zip(range(count), *np.round(list(columns.values()), 6), strict=True))


def _along_bands(axes: "Axes", spectra: ClassSpectra, names: list[str]) -> tuple[np.ndarray, np.ndarray, str]:
    """The places of the bands from left to right, which bands those are, and their marker."""
    places, order = band_axis(axes, spectra.wavelengths, len(names))
    if names == ["red", "green", "blue"]:
        axes.set_xticks(places, names)
        axes.set(xlim=(2.1, -0.1), xlabel="Channel")
    elif spectra.wavelengths is None and len(names) <= NAMED_BANDS:
        axes.set_xticks(places, [name.removeprefix("band ") for name in names])
    return places[order], order, "." if len(names) <= FEW_BANDS else ""


def _finish(axes: "Axes", label: str, columns: int) -> None:
    axes.set(ylabel=label, ylim=(0, 1.1 * axes.get_ylim()[1]))
    if axes.get_legend_handles_labels()[0]:
        spacing = {"borderaxespad": 0.1, "columnspacing": 1, "labelspacing": 0.2, "handletextpad": 0.4}
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, fontsize=6.5, **spacing)
