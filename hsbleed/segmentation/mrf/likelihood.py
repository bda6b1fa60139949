"""From a few labelled pixels to the data cost of every pixel: sections 3.5 and 4.1 of Huang et al.

A pixel's feature is one number, a ratio of intensities, so all the work is done on a table of ratios.
Equation 2 does not change when the feature is shifted or scaled, so it is left unnormalised.
"""

import numpy as np

from hsbleed.core.labels import Label
from hsbleed.page.side_density import STEPS
from hsbleed.segmentation.mrf.ratio import RATIOS

# The share of each class, most confident first, that makes up the enlarged training set.
CONFIDENT = 0.1
# Centres for each class, as a share of the smallest training set. More than the most add nothing on one axis.
CENTRES, MAX_CENTRES = 0.1, 100
# Bold strokes cover more pixels than K-NN needs.
MAX_EXAMPLES = 20_000
KMEANS_ROUNDS = 20
# With under this share of the pixels of the other, text or bleed-through is almost absent from a side.
RAREST = 0.05

# Ratios that stand for each class, in the order of `Label`. A class that the page lacks has none.
Centres = list[np.ndarray]


def similarities(examples: Centres) -> tuple[np.ndarray, np.ndarray]:
    """Equation 2 for each of `RATIOS`, as shares of 1, and each class's votes among the K nearest."""
    values = np.concatenate(examples)
    order = np.argsort(values, kind="stable")
    values, classes = values[order], np.repeat(list(Label), [len(each) for each in examples])[order]
    k = round(np.sqrt(len(values)))
    # On one axis the K nearest are a run of the sorted examples.
    nearest = np.searchsorted((values[:-k] + values[k:]) / 2, RATIOS)[:, None] + np.arange(k)
    squares = (values[nearest] - RATIOS[:, None]) ** 2
    closeness = np.exp(-squares / (squares.mean(axis=1, keepdims=True) + 1e-18))
    member = classes[nearest][..., None] == np.array(list(Label))
    similar = (closeness[..., None] * member).sum(axis=1)
    return similar / similar.sum(axis=1, keepdims=True), member.sum(axis=1)


def data_costs(centres: Centres) -> np.ndarray:
    """Equation 3: for each of `RATIOS`, the cost of each `Label`. The three add up to 1."""
    return (1 - similarities(centres)[0]) / 2


def learn(examples: list[np.ndarray], page: np.ndarray) -> Centres:
    """Enlarge the `examples` of each class with the `page`'s most confident pixels, and cluster them.

    Both are counts of pixels at each of `RATIOS`.
    """
    share = min(1, MAX_EXAMPLES / sum(float(counts.sum()) for counts in examples))
    similar, votes = similarities([_spread(each, int(np.ceil(share * each.sum()))) for each in examples])
    enlarged = [_most_confident(page * (votes.argmax(axis=1) == label), similar[:, label]) for label in Label]
    # If the page has almost nothing of a class, what K-NN finds is the tail of the paper's grain.
    least = RAREST * max(enlarged[Label.TEXT].sum(), enlarged[Label.BLEED].sum())
    enlarged = [
        found if found.sum() > least else given for found, given in zip(enlarged, examples, strict=True)
    ]
    smallest = min(counts.sum() for counts in enlarged if counts.any())
    count = int(np.clip(round(CENTRES * smallest), 1, MAX_CENTRES))
    return [_kmeans(counts, count) for counts in enlarged]


def _most_confident(counts: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """The `CONFIDENT` share of `counts`. Where many are equally sure, it takes evenly from them all."""
    _, rank = np.unique(-confidence.round(6), return_inverse=True)
    tied = np.bincount(rank, counts)
    room = CONFIDENT * counts.sum() - (np.cumsum(tied) - tied)
    return counts * (room / tied.clip(1e-9)).clip(0, 1)[rank]


def _spread(counts: np.ndarray, size: int) -> np.ndarray:
    """`size` ratios, in rising order, distributed as `counts` are, and evenly within each step."""
    if not counts.any():
        return np.empty(0)
    total = np.cumsum(counts, dtype=float)
    wanted = (np.arange(size)[::-1] + 0.5) * total[-1] / size
    place = np.searchsorted(total, wanted, side="right")
    return RATIOS[place] * np.exp(((total[place] - wanted) / counts[place] - 0.5) / STEPS)


def _kmeans(counts: np.ndarray, count: int) -> np.ndarray:
    """Lloyd's rounds from evenly spaced quantiles, which needs no random start."""
    values, centres = _spread(counts, 20 * count), _spread(counts, count)
    for _ in range(KMEANS_ROUNDS if values.size else 0):
        nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, values)
        sizes = np.bincount(nearest, minlength=count)
        centres = np.where(sizes > 0, np.bincount(nearest, values, count) / sizes.clip(1), centres)
    return centres.round(5)
