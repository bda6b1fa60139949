"""Methods and modalities side by side, on one page or on a folder of them."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hsbleed.core.errors import InputError, InputWarning
from hsbleed.core.progress import tracked
from hsbleed.evaluation.collection import holds_bands, leaves_of, pages_in
from hsbleed.evaluation.experiment import Experiment, Leaf, Sample, names_in
from hsbleed.evaluation.legibility import tesseract_for
from hsbleed.evaluation.meter import Row
from hsbleed.evaluation.orientation import Orientation
from hsbleed.evaluation.pixels import Scores
from hsbleed.evaluation.ranking import ranking_tables
from hsbleed.evaluation.trial import Trial, failed_rows
from hsbleed.io import stem_of
from hsbleed.io.atomic import staged
from hsbleed.reporting.exhibit import Exhibit
from hsbleed.reporting.report import REPORT_FILES, report_files

TRUTH_COLUMNS = [field.name for field in fields(Scores)]
# The report of a set shows this many pages: those on which the methods agree least.
PAGES_SHOWN = 4


def compare(
    source: Any,
    verso: Any = None,
    truth: Any = None,
    *,
    output: str | os.PathLike[str] | None = None,
    methods: Sequence[str] | None = None,
    modalities: Sequence[str] | None = None,
    fill: str | None = None,
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
    binarize: bool = False,
    verso_truth: Any = None,
    markup: Any = None,
    verso_markup: Any = None,
    verso_mirrored: bool = False,
    verso_registered: bool = False,
    clean: Any = None,
    transcript: str | None = None,
    language: str = "eng",
    pages: bool = False,
    opening: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Run several methods on several modalities, and measure every result.

    Parameters
    ----------
    source
        Anything that `restore` takes, or a folder of pages.
    verso, markup, verso_markup, verso_mirrored, verso_registered
        As for `restore`. In a folder the sides pair by name, and mirroring is detected.
    truth, verso_truth
        The true text, as `score` takes it. The verso gets rows only if it has truth. For a folder,
        `truth` is a second folder, needed only if the truth lies outside the first.
    output
        A folder for ``scores.csv``, the figures and ``report.html``. Without it nothing is written.
    methods
        By default, all that apply.
    modalities
        Of "gray", "rgb", "best-band" and "spectrum". By default, all that the input allows.
    fill
        One fill for all methods, in place of each one's own.
    parameters
        By method, its parameters.
    binarize
        Score the Gatos binarization of each restored image, in place of the method's labels.
    clean
        The side without bleed-through, for RMSE and the spectral angle.
    transcript, language
        The text of the page and Tesseract's name for its language, for character accuracy.
    pages
        `source` is a folder of pages, though it has no truth and could be opened as a cube.
    opening
        Keyword arguments for `open_cube`, applied to each page that is given as a path.
    overwrite
        Replace an earlier comparison in `output`.

    Returns
    -------
    pandas.DataFrame
        A row for each page, modality and method. Where a method failed, ``error`` says why.

    Examples
    --------
    >>> from hsbleed.simulation import simulate_page
    >>> page = simulate_page((100, 150), severity=0)
    >>> table = compare(page.cube, truth=page.text, methods=["otsu", "sauvola"])
    >>> list(table["modality"]), bool(table["f_measure"].min() > 80)
    (['gray', 'gray', 'rgb', 'rgb'], True)
    """
    experiment = Experiment(
        names_in(methods), names_in(modalities), fill, parameters or {}, binarize, language, opening or {}
    )
    folder = None if output is None else Path(output)
    orientation = Orientation(bool(verso_mirrored), bool(verso_registered))
    of_one_leaf = [verso, verso_truth, markup, verso_markup, clean, transcript]
    leaves = _leaves_in(source, truth, pages, any(item is not None for item in of_one_leaf), folder)
    is_set = bool(leaves)
    if not is_set:
        if verso is None and (
            verso_truth is not None or verso_markup is not None or orientation != Orientation()
        ):
            raise InputError(
                "An option for the verso was given, but no verso: give it, or leave the option out."
            )
        if transcript is not None:
            tesseract_for(transcript, language)
        recto = Sample(_name(source, "page"), source, truth, markup, clean, transcript)
        name = _name(verso, "verso") + " (verso)" * (_name(verso, "verso") == recto.name)
        back = Sample(name, verso, verso_truth, verso_markup, scored=verso_truth is not None)
        leaves = [(recto,) if verso is None else (recto, back)]
    known = None if is_set and orientation == Orientation() else orientation

    inputs = [Path(item) for leaf in leaves for page in leaf for item in _paths_of(page)]
    if folder is not None:
        _check_output(folder, inputs, overwrite)
    rows, exhibits, files = _run(leaves, experiment, known, is_set, illustrated=folder is not None)
    table = _table(rows, leaves)
    if failures := int(table["error"].ne("").sum()):
        warnings.warn(
            f"{failures} of {len(table)} runs failed: their rows say why.", InputWarning, stacklevel=2
        )
    if folder is not None:
        ranked = is_set and "tot_error" in table and table["tot_error"].notna().any()
        title = _name(source, "page")
        contents = report_files(title, table, exhibits, ranking_tables(table) if ranked else None, binarize)
        with staged(inputs=inputs + files, overwrite=overwrite) as staging:
            for name, content in contents.items():
                staging.path(folder / name).write_bytes(content)
        # What an earlier comparison wrote, and this one does not, would pass for part of it.
        for name in set(REPORT_FILES) - set(contents):
            (folder / name).unlink(missing_ok=True)
    return table


def _check_output(folder: Path, inputs: list[Path], overwrite: bool) -> None:
    """Refuse now what would otherwise fail only after all the work."""
    existing = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not a folder that you may write to: choose another for the results.")
    with staged(inputs=inputs, overwrite=overwrite) as staging:
        staging.check(*(folder / name for name in REPORT_FILES))


def _leaves_in(source: Any, truth: Any, pages: bool, one_leaf: bool, output: Path | None) -> list[Leaf]:
    """The leaves of a folder of pages; none if `source` is one image, which a folder of bands is."""
    truth_folder = Path(truth) if _is_folder(truth) else None
    one_leaf = one_leaf or (truth is not None and truth_folder is None)
    if not _is_folder(source) or one_leaf:
        if pages or truth_folder:
            raise InputError(
                "A set of pages is a folder, and takes no verso, markup, clean image, transcript or single "
                "truth file. Give a folder without these, or one image with its own truth file."
            )
        return []
    found = pages_in(Path(source), truth_folder, output)
    if not pages and all(page.truth is None for page in found) and holds_bands(Path(source)):
        return []
    if not found:
        raise InputError(f"{source} holds no pages: give a folder of images, or of DIBCO images and truth.")
    return leaves_of(found)


def _is_folder(item: Any) -> bool:
    return isinstance(item, str | os.PathLike) and Path(item).is_dir()


def _name(image: Any, otherwise: str) -> str:
    path = image if isinstance(image, str | os.PathLike) else getattr(image, "attrs", {}).get("source")
    return stem_of(Path(path).absolute()) if path else otherwise


def _paths_of(page: Sample) -> list[Any]:
    items = page.image, page.truth, page.markup, page.clean
    return [item for item in items if isinstance(item, str | os.PathLike)]


def _run(
    leaves: list[Leaf],
    experiment: Experiment,
    orientation: Orientation | None,
    is_set: bool,
    illustrated: bool,
) -> tuple[list[Row], list[Exhibit], list[Path]]:
    """The rows, the pictures that the report is to show, and the files that were read."""
    rows: list[Row] = []
    exhibits: list[Exhibit] = []
    files: list[Path] = []
    shown = min(PAGES_SHOWN, sum(page.scored for leaf in leaves for page in leaf))

    def mean_agreement(exhibit: Exhibit) -> float:
        return float(np.mean([row.get("agreement", 100) for row in rows if row["page"] == exhibit.name]))

    for leaf in tracked(leaves, "Leaves", len(leaves)):
        try:
            trial = Trial(leaf, experiment, orientation, illustrated / shown)
        except Exception as error:  # One leaf must not cost a set its results.
            if not is_set:
                raise
            for page in filter(lambda page: page.scored, leaf):
                rows += failed_rows(
                    page, experiment.methods_for(leaf), experiment.modalities or ["gray"], error
                )
            continue
        rows += trial.run()
        files += trial.files
        exhibits += [exhibit for exhibit in trial.exhibits if exhibit.runs]
        if is_set:
            exhibits = sorted(exhibits, key=mean_agreement)[:shown]
    return rows, exhibits, files


def _table(rows: list[Row], leaves: list[Leaf]) -> pd.DataFrame:
    """The columns depend on what was given, not on which methods succeeded."""
    pages = [page for leaf in leaves for page in leaf]
    measures = TRUTH_COLUMNS * any(page.truth is not None for page in pages)
    measures += ["ghost_left", "ink_kept", "pixels_changed", "agreement"]
    measures += ["rmse", "spectral_angle"] * (pages[0].clean is not None)
    measures += ["character_accuracy"] * (pages[0].transcript is not None) + ["seconds"]
    table = pd.DataFrame(rows).reindex(columns=["page", "method", "modality", *measures])
    for name in "band", "fill", "error":
        table[name] = [row.get(name) or "" for row in rows]
    return table
