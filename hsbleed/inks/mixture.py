"""Finds the inks among samples of strokes, as a mixture of regressions of hue on density.

A hue is a spectrum of density divided by its mean, in a few principal components. The hue of a real ink
changes with its thickness, so each ink is a line here, and not a point. All lines have one slope: with a
slope of its own, the line of pale bleed-through would turn towards its crossings with the text.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

MAX_INKS = 4
# The mixture has more components than inks, since crossings and stains need some too.
COMPONENTS = 6
ITERATIONS, TRIAL_ITERATIONS = 12, 4
# The degrees of freedom of Student's t, which keeps stray samples from moving an ink.
TAIL_DEGREES = 5
# Hues that differ by less than this are equal, however clean the image is.
MIN_HUE_DEVIATION = 0.008
# The slope counts half if the densities of the inks spread by this share of that of the page's ink. Crossings
# suggest a slope where there is none, so it needs a wide spread.
SLOPE_PRIOR = 0.25
# The hue of a sample is twice as uncertain, in variance, at this share of the density of the page's ink.
NOISY_DEPTH = 0.3
# Two inks are at least this many deviations apart. Halves of one even cloud are 3.5 apart.
MIN_DISTANCE = 3.7
# Below this share of the samples, a line may be the tail of another, and needs up to twice that distance.
COMMON_SHARE = 0.25
# An ink has at least this share of the samples, and this many.
MIN_SHARE, MIN_SAMPLES = 0.02, 40


@dataclass(frozen=True)
class Mixture:
    """Lines of hue against density, which share one covariance.

    Attributes
    ----------
    hues
        ``(line, component)``: the hue at density 0.
    slope
        ``(component,)``: the change of hue for a unit of density.
    depths
        The mean density of each line's samples.
    shares
        The share of the samples that each line holds.
    whitening
        ``(component, component)``: turns a difference of hue into standard deviations.
    """

    hues: np.ndarray
    slope: np.ndarray
    depths: np.ndarray
    shares: np.ndarray
    whitening: np.ndarray

    def chosen(self, lines: list[int]) -> "Mixture":
        return replace(self, hues=self.hues[lines], depths=self.depths[lines], shares=self.shares[lines])

    def distance(self, first: int, second: int) -> float:
        """Return the deviations between two lines, at the density of the paler. The page's ink has 1."""
        depth = float(self.depths[[first, second]].min())
        difference = (self.hues[first] - self.hues[second]) @ self.whitening
        return float(np.sqrt(difference @ difference * _precision(depth)))


def find_inks(hue: np.ndarray, depth: np.ndarray) -> Mixture:
    """Return the inks among ``(sample, component)`` hues, most frequent first.

    `depth` is the density of each sample, as a share of that of the page's ink.
    """
    if not np.ptp(hue) > MIN_HUE_DEVIATION:
        return _refined(hue, depth, np.ones((1, len(hue)), "f4"), 1)[1]
    mixture, members = _grown(hue, depth)
    while True:
        inks = [line for line, share in enumerate(mixture.shares) if share * len(hue) >= _fewest(len(hue))]
        inks = [line for line in inks if not _is_crossing(mixture, line, inks)]
        closest = min(combinations(inks, 2), key=lambda pair: _apart(mixture, *pair), default=None)
        if closest is None or _apart(mixture, *closest) >= 1:
            break
        members[closest[0]] += members[closest[1]]
        _, mixture, members = _refined(hue, depth, np.delete(members, closest[1], axis=0), TRIAL_ITERATIONS)
    inks = sorted(inks, key=lambda line: -mixture.shares[line])[:MAX_INKS]
    return mixture.chosen(inks or [int(mixture.shares.argmax())])


def _apart(mixture: Mixture, first: int, second: int) -> float:
    """The distance of two lines, as a share of the distance that two inks need."""
    rarity = max(0, 1 - float(mixture.shares[[first, second]].min()) / COMMON_SHARE)
    return mixture.distance(first, second) / (MIN_DISTANCE * (1 + rarity))


def _fewest(samples: int) -> float:
    return max(MIN_SHARE * samples, MIN_SAMPLES)


def _precision(depth: np.ndarray | float) -> np.ndarray | float:
    return depth**2 / (depth**2 + NOISY_DEPTH**2)


def _grown(hue: np.ndarray, depth: np.ndarray) -> tuple[Mixture, np.ndarray]:
    """Add one line at a time, by the split that explains the samples best."""
    _, mixture, members = _refined(hue, depth, np.ones((1, len(hue)), "f4"), 2)
    for _ in range(COMPONENTS - 1):
        trials = (
            _refined(hue, depth, split, TRIAL_ITERATIONS) for split in _splits(mixture, hue, depth, members)
        )
        _, mixture, members = _refined(hue, depth, max(trials, key=lambda trial: trial[0])[2], ITERATIONS)
    return mixture, members


def _splits(mixture: Mixture, hue: np.ndarray, depth: np.ndarray, members: np.ndarray) -> list[np.ndarray]:
    """Some ways to give a part of the samples to a new line."""
    owner = members.argmax(axis=0)
    errors = _errors(mixture, hue, depth)[owner, :, np.arange(len(hue))]
    size = (errors**2).sum(axis=1)
    far = size > np.quantile(size, 0.9)
    # The samples that fit worst, on either side; and the two largest lines, each halved where it is widest.
    side = errors @ np.linalg.eigh(errors[far].T @ errors[far])[1][:, -1] > 0
    parts = [far & side, far & ~side]
    for line in np.argsort(-mixture.shares)[:2]:
        ours = owner == line
        unwhitened = errors @ np.linalg.inv(mixture.whitening)
        axes = np.linalg.eigh(unwhitened[ours].T @ unwhitened[ours])[1][:, ::-1]
        parts += [ours & (unwhitened @ axis > 0) for axis in axes.T[: 3 if len(members) == 1 else 1]]
    return [np.vstack([members * ~part, part]).astype("f4") for part in parts if part.any()]


def _refined(
    hue: np.ndarray, depth: np.ndarray, members: np.ndarray, iterations: int
) -> tuple[float, Mixture, np.ndarray]:
    """Expectation maximisation. Returns the log-likelihood, the lines, and each sample's weight in each."""
    degrees = TAIL_DEGREES + hue.shape[1]
    trust = np.ones_like(members)
    for _ in range(iterations):
        mixture = _fitted(hue, depth, members, trust)
        spread = 1 + (_errors(mixture, hue, depth) ** 2).sum(axis=1) / TAIL_DEGREES
        chances = mixture.shares[:, None] * spread ** np.float32(-degrees / 2) + np.float32(1e-30)
        total = chances.sum(axis=0)
        members, trust = chances / total, np.float32(degrees / TAIL_DEGREES) / spread
    return float(np.log(total).mean() + np.linalg.slogdet(mixture.whitening)[1]), mixture, members


def _errors(mixture: Mixture, hue: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """``(line, component, sample)``, in deviations."""
    flat = (hue - np.outer(depth, mixture.slope)) @ mixture.whitening
    errors = flat.T - (mixture.hues @ mixture.whitening)[..., None]
    return errors * np.sqrt(_precision(depth))


def _fitted(hue: np.ndarray, depth: np.ndarray, members: np.ndarray, trust: np.ndarray) -> Mixture:
    weights = members * trust * _precision(depth)
    totals = weights.sum(axis=1) + np.float32(1e-6)
    depths, hues = weights @ depth / totals, weights @ hue / totals[:, None]
    offsets = depth - depths[:, None]
    slope = (
        (weights * offsets).sum(axis=0) @ hue / ((weights * offsets**2).sum() + SLOPE_PRIOR**2 * totals.sum())
    )
    hues -= np.outer(depths, slope)
    errors = (hue - np.outer(depth, slope)).T - hues[..., None]
    scatter = ((errors * weights[:, None]) @ errors.transpose(0, 2, 1)).sum(axis=0) / members.sum()
    values, axes = np.linalg.eigh(scatter)
    whitening = axes / np.sqrt(values.clip(0) + MIN_HUE_DEVIATION**2)
    return Mixture(hues, slope, depths, members.mean(axis=1), whitening)


def _is_crossing(mixture: Mixture, line: int, inks: list[int]) -> bool:
    """Whether a line is darker and rarer than two others, and its hue lies between theirs."""
    for pair in map(list, combinations(set(inks) - {line}, 2)):
        start, end, own = mixture.hues[[*pair, line]] @ mixture.whitening
        along, across = end - start, own - start
        share = across @ along / (along @ along + 1e-9)
        off = np.linalg.norm(across - share * along)
        is_between = 0.1 < share < 0.9 and off < max(0.3 * np.linalg.norm(along), MIN_DISTANCE / 2)
        # A few samples may also lie where the edge of one stroke meets another.
        least = np.min if mixture.shares[line] < 3 * MIN_SHARE else np.max
        is_darker = mixture.depths[line] > least(mixture.depths[pair])
        if is_between and is_darker and mixture.shares[line] < 2 * mixture.shares[pair].min():
            return True
    return False
