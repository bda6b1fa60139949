"""Methods and modalities side by side, on one page or on a folder of them."""

import inspect
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hsbleed.core.errors import InputError, InputWarning, ignoring_warnings
from hsbleed.core.progress import tracked
from hsbleed.evaluation.collection import holds_bands, leaves_of, pages_in, with_ignore_masks
from hsbleed.evaluation.comparison_record import is_record, record_bytes, recorded_arguments
from hsbleed.evaluation.experiment import Experiment, Leaf, Sample, names_in
from hsbleed.evaluation.gain import gains_by_page, gains_of_set
from hsbleed.evaluation.legibility import tesseract_for
from hsbleed.evaluation.meter import Row
from hsbleed.evaluation.orientation import Orientation
from hsbleed.evaluation.pixels import Scores
from hsbleed.evaluation.ranking import ranking_tables
from hsbleed.evaluation.residue import REFERENCE, is_spectral
from hsbleed.evaluation.trial import Trial, failed_rows
from hsbleed.inks.separation import Separation
from hsbleed.io import stem_of
from hsbleed.io.storage.atomic import staged
from hsbleed.pipeline.inputs import checked_opening
from hsbleed.pipeline.separating import separate
from hsbleed.reporting.answer import Answer
from hsbleed.reporting.exhibit import Exhibit
from hsbleed.spectra.observer import describe_gray, has_true_colour

TRUTH_COLUMNS = [each.name for each in fields(Scores) if each.compare]
INTERVAL_COLUMNS = [each.name for each in fields(Scores) if not each.compare]
# The report of a set shows this many pages: those on which the methods agree least.
PAGES_SHOWN = 4
NOTES = {
    "gray": "No gain is given: that takes a method's runs on gray and on a richer modality of the same page.",
    "gamma": "rgb has the gamma of sRGB and gray is linear, so their difference is not all due to colour.",
    "false": "rgb is false colour, made from all bands. A colour photograph may show less.",
    "partial": "Only the pixels that the truth knows are scored, and the scores are of those pixels.",
    "ignored": "The pixels of the --ignore mask do not count in the scores against the truth, in ghost_left "
    "or in ink_kept.",
    "guessed": "Without truth, text and ghost are told by darkness and sharpness, so a ghost as dark as the "
    "ink passes for text. A patch of truth, or a few strokes of markup, given as the truth would settle it.",
    "reference": f"Without truth, ink_kept of a cube takes the text from {REFERENCE}. It is empty for "
    f"{REFERENCE} itself, which would be its own judge.",
    "ghost": "ghost_left is empty where no ghost was found beside bare paper.",
    "agreement": "agreement is empty: it does not rank methods as the F-measure does, with a rank "
    "correlation under 0.8.",
}


@dataclass
class _Findings:
    """The rows, the pictures that the report is to show, the files that were read, and keys of `NOTES`."""

    rows: list[Row] = field(default_factory=list)
    exhibits: list[Exhibit] = field(default_factory=list)
    separations: list[dict[str, Any]] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    notes: set[str] = field(default_factory=set)
    grays: dict[str, str] = field(default_factory=dict)  # by page, what its gray is made from
    warnings: list[str] = field(default_factory=list)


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
    ignore: Any = None,
    verso_ignore: Any = None,
    clean: Any = None,
    transcript: str | None = None,
    language: str = "eng",
    dictionaries: bool = True,
    detail: Sequence[int] | str | None = None,
    dpi: float | None = None,
    pages: bool = False,
    opening: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Run several methods on several modalities, and measure every result.

    Parameters
    ----------
    source
        Anything that `restore` takes, or a folder of pages. The ``comparison.json`` of an earlier comparison
        repeats it, and then only `output` and `overwrite` may be given.
    verso, markup, verso_markup, verso_mirrored, verso_registered
        As for `restore`. In a folder the sides pair by name, and mirroring is detected.
    truth, verso_truth
        The true text, as `score` takes it: a patch or markup will do. The verso gets rows only if it has
        truth. For a folder, `truth` is a second folder, needed only if the truth lies outside the first.
    output
        A folder for the tables, the figures, ``report.html`` and ``comparison.json``. Without it nothing
        is written.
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
    ignore, verso_ignore
        A mask of pixels that are not scored, such as a stamp that the truth omits. It is painted like
        `protect`. For a folder of pages, `ignore` is a folder with a ``NAME.ignore.png`` for some of them.
    clean
        The side without bleed-through, for RMSE and the spectral angle.
    transcript, language
        The text of the page and Tesseract's name for its language, for character accuracy.
    dictionaries
        Let Tesseract use its word lists.
    detail
        The x, y, width and height of the part that the figures show. By default, where the ghost is densest.
    dpi
        The resolution, for the scale bar, if the file does not state it.
    pages
        `source` is a folder of pages, though it has no truth and could be opened as a cube.
    opening
        Keyword arguments for `open_cube`, for each page. ``region`` applies to its truth too.
    overwrite
        Replace an earlier comparison in `output`.
    **options
        Those of `opening`, given one by one as to `restore`.

    Returns
    -------
    pandas.DataFrame
        A row for each page, modality and method. Where a method failed, ``error`` says why.
        Its ``attrs`` hold the answer: ``gain``, the rows of ``gain.csv`` as dicts; ``verdicts``, a list of
        sentences; the ``reason``; what ``gray`` was made from; and ``notes`` on measures that are empty or
        must be read with care.

    Examples
    --------
    >>> from hsbleed.simulation import simulate_page
    >>> page = simulate_page((100, 150), severity=0)
    >>> table = compare(page.cube, truth=page.text, methods=["otsu", "sauvola"])
    >>> list(table["modality"]), bool(table["f_measure"].min() > 80)
    (['gray', 'gray', 'rgb', 'rgb'], True)
    """
    arguments = dict(locals())
    del arguments["output"], arguments["overwrite"], arguments["options"]
    if is_record(source):
        return _repeated(arguments | options, output, overwrite)
    experiment = Experiment(
        methods=names_in(methods),
        modalities=names_in(modalities),
        fill=fill,
        parameters=parameters or {},
        binarize=binarize,
        language=language,
        opening={**(opening or {}), **checked_opening(options)},
        dictionaries=dictionaries,
        detail=detail,
        dpi=dpi,
    )
    folder = None if output is None else Path(output)
    orientation = Orientation(bool(verso_mirrored), bool(verso_registered))
    of_one_leaf = [verso, verso_truth, markup, verso_markup, clean, transcript, verso_ignore]
    leaves = _leaves_in(source, truth, ignore, pages, any(item is not None for item in of_one_leaf), folder)
    is_set = bool(leaves)
    if not is_set:
        of_verso = verso_truth, verso_markup, verso_ignore
        if verso is None and (any(item is not None for item in of_verso) or orientation != Orientation()):
            raise InputError(
                "An option for the verso was given, but no verso: give it, or leave the option out."
            )
        if transcript is not None:
            tesseract_for(transcript, language)
        recto = Sample(_name(source, "page"), source, truth, markup, clean, transcript, ignore=ignore)
        name = _name(verso, "verso") + " (verso)" * (_name(verso, "verso") == recto.name)
        back = Sample(
            name, verso, verso_truth, verso_markup, scored=verso_truth is not None, ignore=verso_ignore
        )
        leaves = [(recto,) if verso is None else (recto, back)]
    known = None if is_set and orientation == Orientation() else orientation

    inputs = [Path(item) for leaf in leaves for page in leaf for item in _paths_of(page)]
    if folder is not None:
        _check_output(folder, inputs, overwrite)
    found = _run(leaves, replace(experiment, is_set=is_set), known, illustrated=folder is not None)
    table = _table(found.rows, leaves)
    answer = _answer(found, leaves, table)
    for warning in found.warnings:
        warnings.warn(warning, InputWarning, stacklevel=2)
    if failures := int(table["error"].ne("").sum()):
        warnings.warn(
            f"{failures} of {len(table)} runs failed: their rows say why.", InputWarning, stacklevel=2
        )
    if folder is not None:
        from hsbleed.reporting.report import RECORD_FILE, REPORT_FILES, report_files

        ranked = is_set and "tot_error" in table and table["tot_error"].notna().any()
        title, ranking = (
            _name(source, "page"),
            ranking_tables(table) if ranked else None,
        )
        contents = report_files(
            title, table, answer, found.exhibits, ranking, binarize, _inks_of(found.exhibits)
        )
        arguments |= {name: getattr(experiment, name) for name in ("methods", "modalities", "opening")}
        findings = {"pages": list(table["page"].unique()), "gray": found.grays, "warnings": found.warnings}
        contents[RECORD_FILE] = record_bytes(arguments, inputs + found.files, folder, findings)
        with staged(inputs=inputs + found.files, overwrite=overwrite) as staging:
            for name, content in contents.items():
                staging.path(folder / name).write_bytes(content)
            # What an earlier comparison wrote, and this one does not, would pass for part of it.
            for name in set(REPORT_FILES) - set(contents):
                staging.remove(folder / name)
    table.attrs = {
        "gain": answer.with_sentences().to_dict("records"),
        "verdicts": answer.verdicts(),
        "reason": answer.reason(),
        "gray": answer.gray,
        "notes": answer.notes,
    }
    return table


def _repeated(given: dict[str, Any], output: Any, overwrite: bool) -> pd.DataFrame:
    """Repeat the comparison whose record is the ``source`` among the `given` arguments."""
    path, defaults = Path(given.pop("source")), inspect.signature(compare).parameters
    for name, value in given.items():
        default = defaults[name].default if name in defaults else None
        if value is not None and not (isinstance(value, str | bool) and value == default):
            raise InputError(
                f"{path} repeats a comparison as it was, so {name} cannot be given. Leave it out."
            )
    arguments, pages = recorded_arguments(path, set(defaults) - {"output", "overwrite", "options"})
    if is_record(arguments["source"]):
        raise InputError(f"{path} is damaged: its source is another record. Start a new comparison.")
    table = compare(**arguments, output=output, overwrite=overwrite)
    if added := [page for page in table["page"].unique() if page not in pages]:
        message = (
            f"The folder has pages that {path} does not list, so the result differs: {', '.join(added)}."
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    return table


def _check_output(folder: Path, inputs: list[Path], overwrite: bool) -> None:
    """Refuse now what would otherwise fail only after all the work."""
    from hsbleed.reporting.report import REPORT_FILES

    existing = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not a folder that you may write to: choose another for the results.")
    with staged(inputs=inputs, overwrite=overwrite) as staging:
        staging.check(*(folder / name for name in REPORT_FILES))


def _leaves_in(
    source: Any, truth: Any, ignore: Any, pages: bool, one_leaf: bool, output: Path | None
) -> list[Leaf]:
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
    if ignore is not None and not _is_folder(ignore):
        raise InputError(
            f"{source} is a set of pages, so --ignore must be a folder of NAME.ignore.png files."
        )
    return leaves_of(found if ignore is None else with_ignore_masks(found, Path(ignore)))


def _is_folder(item: Any) -> bool:
    return isinstance(item, str | os.PathLike) and Path(item).is_dir()


def _name(image: Any, otherwise: str) -> str:
    path = image if isinstance(image, str | os.PathLike) else getattr(image, "attrs", {}).get("source")
    return stem_of(Path(path).absolute()) if path else otherwise


def _paths_of(page: Sample) -> list[Any]:
    items = page.image, page.truth, page.markup, page.clean, page.ignore
    return [item for item in items if isinstance(item, str | os.PathLike)]


def _run(
    leaves: list[Leaf], experiment: Experiment, orientation: Orientation | None, illustrated: bool
) -> _Findings:
    found = _Findings()
    shown = min(PAGES_SHOWN, sum(page.scored for leaf in leaves for page in leaf))

    def mean_agreement(exhibit: Exhibit) -> float:
        return float(np.mean([row.get("concord", 100) for row in found.rows if row["page"] == exhibit.name]))

    for leaf in tracked(leaves, "Leaves", len(leaves)):
        try:
            trial = Trial(leaf, experiment, orientation, illustrated / shown)
        except Exception as error:  # One leaf must not cost a set its results.
            if not experiment.is_set:
                raise
            for page in filter(lambda page: page.scored, leaf):
                found.rows += failed_rows(
                    page, experiment.methods_for(leaf), experiment.modalities or ["gray"], error
                )
            continue
        found.rows += trial.run()
        found.files += trial.files
        for subject in trial.subjects.values():
            found.exhibits += [subject.exhibit] if subject.exhibit and subject.exhibit.runs else []
            found.separations += filter(None, [subject.separation()])
            found.grays[name := subject.page.name] = describe_gray(subject.cube)
            found.warnings += [f"On {name}, {subject.omitted_warning}"] if subject.omitted_warning else []
            noted = {
                "ignored": subject.page.ignore is not None,
                "gamma": "rgb" in trial.modalities and has_true_colour(subject.cube),
                "false": "rgb" in trial.modalities
                and is_spectral(subject.cube)
                and not has_true_colour(subject.cube),
                "partial": subject.partial,
                "guessed": not subject.yardstick,
                "reference": subject.reference,
            }
            found.notes |= {name for name, applies in noted.items() if applies}
        if experiment.is_set:
            found.exhibits = sorted(found.exhibits, key=mean_agreement)[:shown]
    return found


def _inks_of(exhibits: list[Exhibit]) -> Separation | None:
    """Return the inks of the first page that the report shows, if it has several bands and any strokes."""
    if exhibits and exhibits[0].cube.shape[2] > 1:
        with suppress(InputError), ignoring_warnings():
            return separate(exhibits[0].cube)
    return None


def _answer(found: _Findings, leaves: list[Leaf], table: pd.DataFrame) -> Answer:
    """With several leaves the gain is their mean, and otherwise each side's own."""
    gains, by_page = gains_by_page(found.rows), None
    leaf_of = {page.name: place for place, leaf in enumerate(leaves) for page in leaf}
    if gains["page"].map(leaf_of).nunique() > 1:
        gains, by_page = gains_of_set(gains, leaf_of), gains
    done = table[table["error"] == ""]
    noted = {
        "gray": gains.empty,
        "ghost": done["ghost_left"].isna().any(),
        "agreement": done["method"].nunique() > 1,
    }
    notes = [note for name, note in NOTES.items() if name in found.notes or noted.get(name)]
    gray = " ".join(dict.fromkeys(found.grays.values()))
    return Answer(
        gains, by_page, pd.DataFrame(found.separations), notes if len(done) else [], gray, found.warnings
    )


def _table(rows: list[Row], leaves: list[Leaf]) -> pd.DataFrame:
    """The columns depend on what was given, not on which methods succeeded."""
    pages = [page for leaf in leaves for page in leaf]
    has_truth = any(page.truth is not None for page in pages)
    measures = TRUTH_COLUMNS * has_truth
    measures += ["ghost_left", "ink_kept", "pixels_changed", "agreement"]
    measures += ["rmse", "spectral_angle"] * (pages[0].clean is not None)
    measures += ["character_accuracy"] * (pages[0].transcript is not None) + ["seconds"]
    table = pd.DataFrame(rows).reindex(columns=["page", "method", "modality", *measures])
    for name in "band", "fill", "error":
        table[name] = [row.get(name) or "" for row in rows]
    # Columns that are new since 0.2.0 come last, for scripts that count them.
    table["used"] = [row.get("used", "") for row in rows]
    for name in INTERVAL_COLUMNS * has_truth:
        table[name] = [row.get(name, np.nan) for row in rows]
    return table
