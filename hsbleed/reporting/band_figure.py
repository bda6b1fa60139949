"""The mean spectra of ink, bleed-through and paper, with the chosen band marked."""

from typing import TYPE_CHECKING

import numpy as np

from hsbleed.page.ranking import CLASSES, BandRanking

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Told apart in gray print and by the colour-blind as well.
STYLES = (("#1a1a1a", "-"), ("#d55e00", "--"), ("#0072b2", "-."))
# Up to this many bands are each marked with a dot.
FEW_BANDS = 24


def band_figure(ranking: BandRanking, wavelengths: np.ndarray | None, quantity: str) -> "Figure":
    """The classes' spectra above each band's score. Bad and dead bands are gaps in the curves."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    places = np.arange(len(ranking.scores)) if wavelengths is None else wavelengths
    rising, best = np.argsort(places, kind="stable"), ranking.order[0]
    faults, marker = np.array(ranking.faults), "o" if len(places) <= FEW_BANDS else None
    spectra = np.where(np.isin(faults, ["bad", "dead"]), np.nan, ranking.spectra)

    figure = Figure((6.5, 5), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    for name, spectrum, (colour, dashes) in reversed(list(zip(CLASSES, spectra, STYLES, strict=True))):
        if np.isfinite(spectrum).any():
            above.plot(places[rising], spectrum[rising], color=colour, ls=dashes, marker=marker, label=name)
    chosen = f"band {best}" + ("" if wavelengths is None else f", {wavelengths[best]:.1f} nm")
    above.axvline(places[best], color="#009e73", label=chosen)
    above.set(ylabel=quantity, ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)

    below.plot(places[rising], np.where(faults == "", ranking.scores, np.nan)[rising], "k", marker=marker)
    if (faulty := faults != "").any():
        below.plot(
            places[faulty], ranking.scores[faulty], "x", color="gray", label="passed over", clip_on=False
        )
        below.legend(frameon=False)
    below.axvline(places[best], color="#009e73")
    below.set(xlabel="Band" if wavelengths is None else "Wavelength (nm)", ylabel="Score", ylim=(0, None))
    if wavelengths is None:
        below.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
