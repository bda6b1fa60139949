"""Sums of bands that show one kind of ink and hide the others."""

from dataclasses import dataclass, replace

import numpy as np

Samples = tuple[np.ndarray, np.ndarray]  # spectra, and their densities in gray


@dataclass(frozen=True)
class Examples:
    """Samples of what is to go and of the ink that is to stay, the user's first; and of paper."""

    ghosts: list[Samples]
    inks: list[Samples]
    paper: Samples


@dataclass(frozen=True)
class GhostFilter:
    """`contrast` is the share of a ghost's density that `weights` show, less that of the ink's.

    `separation` is the chance that they show more of a ghost than of ink that is as dark.
    """

    weights: np.ndarray
    contrast: float
    separation: float


def ghost_filter(examples: Examples, ink: float) -> GhostFilter:
    """The weights that show the ghost alone, at its density in gray."""
    weights = _matched(examples.ghosts, [*examples.inks, examples.paper], ink)
    depth, text_depth = examples.ghosts[0][1], examples.inks[-1][1]
    deep = depth >= np.median(depth)
    in_ghost, in_text = _shares_shown(examples, weights, ink)
    in_ghost = in_ghost[deep]
    order = np.argsort(text_depth)
    rivals = np.searchsorted(text_depth[order], depth[deep]) + np.arange(deep.sum()) % 61 - 30
    separation = np.mean(in_ghost > in_text[order][np.abs(rivals).clip(0, len(order) - 1)])
    shown = float(np.median(in_ghost))
    contrast = shown - float(np.median(in_text))
    return GhostFilter((weights / max(shown, 0.3)).astype("f4"), contrast, round(float(separation), 3))


def with_main_ink(examples: Examples, rough: GhostFilter, ink: float) -> Examples:
    """The examples, less the text with the ghost's spectrum: a second ink, or a ghost that passed for one."""
    text, text_depth = examples.inks[-1]
    in_ghost, in_text = _shares_shown(examples, rough.weights, ink)
    of_main, of_ghost = np.quantile(in_text, 0.25), np.median(in_ghost)
    main = in_text <= max(of_main, (of_main + of_ghost) / 2)
    return replace(examples, inks=[*examples.inks[:-1], (text[main], text_depth[main])])


def ink_filter(examples: Examples, ink: float) -> np.ndarray:
    """The weights that show the ink alone."""
    return _matched(examples.inks[-1:], [*examples.ghosts, examples.paper], ink).astype("f4")


def _shares_shown(examples: Examples, weights: np.ndarray, ink: float) -> tuple[np.ndarray, np.ndarray]:
    """The share of its density that `weights` show of each sample of ghost, and of text."""
    (ghost, depth), (text, text_depth) = examples.ghosts[0], examples.inks[-1]
    return ghost @ weights / depth, text @ weights / text_depth.clip(0.05 * ink)


def _matched(wanted: list[Samples], unwanted: list[Samples], ink: float) -> np.ndarray:
    """Weights that give the `wanted` spectra their density in gray, and the `unwanted` ones none.

    A robust regression: where strokes cross, or a sample is mislabelled, it counts for little.
    """
    classes = [spectra for spectra, _ in wanted + unwanted]
    spectra = np.concatenate(classes)
    target = np.concatenate([depth for _, depth in wanted] + [0 * depth for _, depth in unwanted])
    # Each class counts alike, and each sample by its error as a share of its own depth.
    size = np.abs(spectra).mean(axis=1) + 0.15 * ink
    prior = np.concatenate([np.full(len(each), 1 / max(len(each), 1)) for each in classes]) / size**2
    trust = np.ones(len(spectra))
    for _ in range(6):
        weighted = spectra * (prior * trust)[:, None]
        gram = weighted.T @ spectra
        ridge = (1e-5 * np.trace(gram) / len(gram) + 1e-12) * np.eye(len(gram))
        weights = np.linalg.solve(gram + ridge, weighted.T @ target)
        errors = (spectra @ weights - target) / size
        trust = 1 / (1 + (errors / (3 * np.median(np.abs(errors)) + 0.05)) ** 2)
    return weights
