"""From a user's material to a model file: label, learn, fit the thresholds, and compare."""

import hashlib
import json
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from hsbleed.core.errors import InputError, InputWarning
from hsbleed.core.ranges import check_range
from hsbleed.core.version import VERSION
from hsbleed.io.storage.atomic import staged
from hsbleed.pipeline.job import OPENING, REFERENCES, Job
from hsbleed.segmentation.auto.model import Model, load_model, model_bytes
from hsbleed.simulation.examples import example
from hsbleed.training.config import read_config
from hsbleed.training.material import labelled_sides, split
from hsbleed.training.pool import PAGE_SIDE
from hsbleed.training.validation import Scores, Validation, real_page

AnyPath = str | PathLike[str]
# A rise in the ink lost by less than this many per cent is not reported: it is a few pixels.
INK_TOLERANCE = 0.02


def train(
    source: AnyPath | Sequence[AnyPath],
    output: AnyPath,
    *,
    minutes: float = 10,
    model: AnyPath | None = None,
    config: AnyPath | None = None,
    pair: Literal["name", "order", "none"] = "name",
    work: AnyPath | None = None,
    overwrite: bool = False,
    verso_mirrored: bool = False,
    verso_registered: bool = False,
    **opening: Any,
) -> Model:
    """Improve the model of `auto` on your own leaves, and write it to a file for ``model=``.

    It learns from leaves with both sides, and from sides with a STEM.markup.png or STEM.gt.png beside them.
    Simulated pages are mixed in, so that it keeps what it knew. It uses a GPU if there is one. Call it again
    to resume a run that was stopped. An `InputWarning` says if the new model loses more ink.

    Parameters
    ----------
    source
        What `batch` takes, or a list with one for each book.
    output
        The model file to write.
    minutes
        How long to learn. Labelling and validation take a few minutes more.
    model
        The model to start from, if not the one that comes with hsbleed.
    config
        A TOML file that changes the settings of training.
    pair, verso_mirrored, verso_registered
        As for `batch`.
    work
        A folder in which the labels and the checkpoint stay. By default OUTPUT.work, which is then removed.
    overwrite
        Replace `output` if it exists.
    **opening
        The options of `open_cube`.

    Returns
    -------
    Model
        Its ``training["before"]`` and ``training["after"]`` hold the scores on the held-out material.
    """
    if strangers := set(opening) - {*OPENING, *REFERENCES}:
        raise TypeError(f"Unexpected keyword {min(strangers)!r}.")
    check_range("minutes", minutes, 0.01, 100_000)
    if not (find_spec("torch") and find_spec("onnx")):
        raise InputError('Training needs PyTorch and ONNX. Install them with: pip install "hsbleed[train]"')
    from hsbleed.training.fitting import fit

    sources = [
        Path(each).expanduser() for each in ([source] if isinstance(source, str | PathLike) else source)
    ]
    output, start = Path(output), load_model(Path(model) if model else None)
    settings, folder = read_config(Path(config) if config else None), Path(work or f"{output}.work").resolve()
    shared = Job.from_options(verso_mirrored=verso_mirrored, verso_registered=verso_registered, **opening)
    inputs = [*sources, *shared.files.values(), *(each for each in (model, config) if each)]
    if output.suffix != ".model" or output.is_dir():
        raise InputError(f"{output} cannot be the model file. Give a file name that ends in .model.")
    with staged(inputs=inputs, overwrite=overwrite) as staging:
        staging.check(output)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        if not (sides := labelled_sides(sources, pair, shared, start, settings, folder)):
            raise InputError(
                f"There is nothing to learn from in {', '.join(map(str, sources))}. Give leaves with both "
                "sides, or put a STEM.markup.png or a STEM.gt.png beside a side."
            )
    finally:
        with suppress(OSError):
            folder.rmdir()  # Only if it is empty.
    learned, held = split(sides, settings)
    sheets, held_sheets = ([side.sheet for side in each] for each in (learned, held))
    described = json.dumps([start.checksum, asdict(settings), [side.leaf for side in sides]])
    checkpoint = folder / f"checkpoint-{hashlib.sha256(described.encode()).hexdigest()[:20]}.pt"
    page_at = partial(example, sheets, settings.mix, PAGE_SIDE, settings.seed)
    weights, counts = fit(start, page_at, settings, minutes, checkpoint)

    simulated = partial(example, held_sheets, settings.mix | {"real": 0}, PAGE_SIDE, settings.seed + 1)
    groups = {
        "real": [real_page(sheet, len(held)) for sheet in held_sheets],
        "simulated": list(map(simulated, range(settings.validation_pages))),
    }
    before = Validation(groups, start).scores()
    validation = Validation(groups, replace(start, weights=weights))
    thresholds = validation.fitted(before)
    training = {
        "hsbleed": VERSION,
        "started_from": {"name": start.name, "sha256": start.checksum, "training": start.training},
        "config": asdict(settings),
        **counts,
        "learned_from": [side.name for side in learned],
        "held_out": [side.name for side in held],
        "before": before,
        "after": (after := validation.scores(thresholds)),
    }
    with staged(inputs=inputs, overwrite=overwrite) as staging:
        staging.path(output).write_bytes(model_bytes(weights, thresholds, training))
    if work is None:
        with suppress(OSError):
            for path in (*folder.glob(f"leaf-{'?' * 20}.*"), *folder.glob("checkpoint-*.pt")):
                path.unlink()
            folder.rmdir()
    warn_of_lost_ink(output, before, after)
    return load_model(output)


def warn_of_lost_ink(output: Path, before: Scores, after: Scores) -> None:
    for group in before:
        if (now := after[group]["ink_lost"]) > (earlier := before[group]["ink_lost"]) + INK_TOLERANCE:
            warnings.warn(
                f"{output} loses more ink on the held-out {group} pages than the model that it started from: "
                f"{now:.2f}% against {earlier:.2f}%. Check its results, or train on more leaves.",
                InputWarning,
                stacklevel=3,
            )
