"""The part over which two captures match: of two successive openings, only one half shows the same leaf."""

import numpy as np

# A part does not match if it has less than this share of the matches expected from the rest.
MIN_MATCH_SHARE = 0.07
# It must have been expected to match in this many whole windows, and span this share of the writing:
# creased margins and the edges of the book fail too, but are narrower.
MIN_EXPECTED, MIN_SPAN = 16, 0.3
WHOLE = np.array([[-np.inf] * 2, [np.inf] * 2])


def matched_part(tried: np.ndarray, cover: float) -> np.ndarray:
    """The least and the greatest x and y that match, as ``(2, 2)``; infinite where no limit was found.

    `tried` has a row for each window: its x and y, whether it holds writing on the recto and on the verso,
    and whether it was found. Each counts as `cover` whole ones. Blank windows give no evidence, so a margin
    belongs to the writing next to it.
    """
    bounds = WHOLE.copy()
    for axis, end in (0, 0), (0, 1), (1, 0), (1, 1):
        if tried[:, 4].sum() < 2:
            break
        tried = tried[np.argsort(tried[:, axis] * (-1) ** end)]
        # The ink of only one side may come through, so each side's windows have their own rate.
        places, inked = tried[:, axis], tried[:, 2:4]
        sought, found = inked.cumsum(0), (inked * tried[:, 4:]).cumsum(0)
        rest = found[-1] - found, sought[-1] - sought
        expected, got = (sought * rest[0] / rest[1].clip(1)).sum(axis=1), found.sum(axis=1)
        cut = int(np.where(got < expected, _likelihood(found, sought) + _likelihood(*rest), -np.inf).argmax())
        wide = abs(places[cut] - places[0]) > MIN_SPAN * np.ptp(places)
        if wide and cover * expected[cut] > MIN_EXPECTED and got[cut] < MIN_MATCH_SHARE * expected[cut]:
            bounds[end, axis] = places[cut : cut + 2].mean()
            tried = tried[cut + 1 :]
    return bounds


def _likelihood(found: np.ndarray, sought: np.ndarray) -> np.ndarray:
    """The binomial log-likelihood of each row of counts, at its own rates."""
    rate = (found + 0.5) / (sought + 1)
    return (found * np.log(rate) + (sought - found) * np.log(1 - rate)).sum(axis=1)
