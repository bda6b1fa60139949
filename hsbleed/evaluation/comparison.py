"""Methods and modalities side by side, on one page or on a folder of them."""

import inspect
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from hsbleed.core.errors import InputError, InputWarning, ignoring_warnings
from hsbleed.core.progress import tracked
from hsbleed.evaluation.collection import holds_bands, leaves_of, pages_in, with_ignore_masks
from hsbleed.evaluation.comparison_record import is_record, record_bytes, recorded_arguments
from hsbleed.evaluation.experiment import Experiment, Leaf, Sample, names_in
from hsbleed.evaluation.findings import Findings
from hsbleed.evaluation.legibility import check_ocr
from hsbleed.evaluation.orientation import Orientation
from hsbleed.evaluation.ranking import ranking_tables
from hsbleed.evaluation.trial import Trial, failed_row
from hsbleed.inks.separation import Separation
from hsbleed.io import stem_of
from hsbleed.io.storage.atomic import staged
from hsbleed.pipeline.inputs import checked_opening
from hsbleed.pipeline.separating import separate
from hsbleed.reporting.exhibit import Exhibit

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
    of_verso = any(item is not None for item in (verso_truth, verso_markup, verso_ignore))
    of_one_leaf = of_verso or any(item is not None for item in (verso, markup, clean, transcript))
    leaves = _leaves_in(source, truth, ignore, pages, of_one_leaf, folder)
    if not (is_set := bool(leaves)):
        if verso is None and (of_verso or orientation != Orientation()):
            raise InputError(
                "An option for the verso was given, but no verso: give it, or leave the option out."
            )
        if transcript is not None:
            check_ocr(transcript, language)
        recto = Sample(_name(source, "page"), source, truth, markup, clean, transcript, ignore=ignore)
        name = _name(verso, "verso") + " (verso)" * (_name(verso, "verso") == recto.name)
        is_scored = verso_truth is not None
        back = Sample(name, verso, verso_truth, verso_markup, scored=is_scored, ignore=verso_ignore)
        leaves = [(recto,) if verso is None else (recto, back)]
    known = None if is_set and orientation == Orientation() else orientation

    inputs = [Path(item) for leaf in leaves for page in leaf for item in _paths_of(page)]
    if folder is not None:
        _check_output(folder, inputs, overwrite)
    found = _run(leaves, replace(experiment, is_set=is_set), known, pictured=folder is not None)
    table = found.table()
    answer, failures = found.answer(table), int(table["error"].ne("").sum())
    failed = [f"{failures} of {len(table)} runs failed: their rows say why."] if failures else []
    for message in found.warnings + failed:
        warnings.warn(message, InputWarning, stacklevel=2)
    if folder is not None:
        from hsbleed.reporting.report import RECORD_FILE, REPORT_FILES, report_files

        ranked = is_set and "tot_error" in table and table["tot_error"].notna().any()
        ranking, inks = ranking_tables(table) if ranked else None, _inks_of(found.exhibits)
        contents = report_files(_name(source, "page"), table, answer, found.exhibits, ranking, binarize, inks)
        arguments |= {name: getattr(experiment, name) for name in ("methods", "modalities", "opening")}
        findings = {"pages": list(table["page"].unique()), "gray": found.grays, "warnings": found.warnings}
        contents[RECORD_FILE] = record_bytes(arguments, inputs + found.files, folder, findings)
        with staged(inputs=inputs + found.files, overwrite=overwrite) as staging:
            for name, content in contents.items():
                staging.path(folder / name).write_bytes(content)
            # Files that remain from an earlier comparison would look like part of this one.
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
        message = f"The result differs, because the folder has pages that {path} lacks: {', '.join(added)}."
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
    """Return the leaves of a folder of pages, or none if `source` is one image or a folder of bands."""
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


def _run(leaves: list[Leaf], experiment: Experiment, known: Orientation | None, pictured: bool) -> Findings:
    """Run every leaf. Unless it is `known`, the orientation of each verso is detected."""
    found, shown = Findings(leaves), min(PAGES_SHOWN, sum(page.scored for leaf in leaves for page in leaf))
    for leaf in tracked(leaves, "Leaves", len(leaves)):
        try:
            trial = Trial(leaf, experiment, known, pictured / shown)
        except Exception as error:  # A set still gets the results of its other leaves.
            if not experiment.is_set:
                raise
            runs = product(leaf, experiment.modalities or ["gray"], experiment.methods_for(leaf))
            found.rows += [failed_row(*run, error) for run in runs if run[0].scored]
            continue
        found.rows += trial.run()
        found.files += trial.files
        for subject in trial.subjects.values():
            found.add(subject)
        if experiment.is_set:
            found.exhibits = sorted(found.exhibits, key=found.mean_agreement)[:shown]
    return found


def _inks_of(exhibits: list[Exhibit]) -> Separation | None:
    """Return the inks of the first page that the report shows, if it has several bands and any strokes."""
    if exhibits and exhibits[0].cube.shape[2] > 1:
        with suppress(InputError), ignoring_warnings():
            return separate(exhibits[0].cube)
    return None
