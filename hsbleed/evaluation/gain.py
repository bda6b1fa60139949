"""What each modality gains over gray, and whether that is more than noise."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hsbleed.evaluation.experiment import Row
from hsbleed.evaluation.intervals import difference_interval, paired_interval
from hsbleed.evaluation.modalities import GRAY_ALONE
from hsbleed.reporting.answer import MEASURES

COLUMNS = [
    *("page", "method", "modality", "measure", "gray", "value", "difference", "low", "high"),
    *("verdict", "used", "pages"),
]
ALL_PAGES = "all pages"
# A difference of fewer points than this is the rounding of the stored values.
MIN_DIFFERENCE = 0.005


def gains_by_page(rows: list[Row]) -> pd.DataFrame:
    """Return a row for each page, method, modality other than gray, and measure that both runs have."""
    grays = {(row["page"], row["method"]): row for row in rows if row["modality"] == "gray"}
    gains = []
    for row in rows:
        gray = grays.get((row["page"], row["method"]), row)
        if gray is row or "used" not in row or "used" not in gray:
            continue
        for measure in MEASURES:
            tally, gray_tally = (each["tallies"].get(measure) for each in (row, gray))
            if tally and gray_tally and np.isfinite(tally.value - gray_tally.value):
                found = {"measure": measure, "gray": gray_tally.value, "value": tally.value, "pages": 1}
                gains.append(_with_verdict(row | found, *difference_interval(tally, gray_tally)))
    return pd.DataFrame(gains, columns=COLUMNS)


def gains_of_set(by_page: pd.DataFrame, leaf_of: Mapping[str, int]) -> pd.DataFrame:
    """Return the mean gains over the leaves. The sides of a leaf share ink and paper, so they count once."""
    gains = []
    for key, pages in by_page.groupby(["method", "modality", "measure"], sort=False):
        leaves = pages.groupby(pages["page"].map(leaf_of))[["gray", "value", "difference"]].mean()
        row = dict(zip(["method", "modality", "measure"], key, strict=True)) | leaves.mean().to_dict()
        row |= {"page": ALL_PAGES, "pages": len(pages), "used": _used_on(pages["used"])}
        gains.append(_with_verdict(row, *paired_interval(leaves["difference"].to_numpy())))
    return pd.DataFrame(gains, columns=COLUMNS)


def _used_on(pages: pd.Series) -> str:
    richer = pages[pages != GRAY_ALONE]
    if pages.nunique() == 1:
        return str(pages.iloc[0])
    kind = richer.iloc[0] if richer.nunique() == 1 else "one band"
    return kind if len(richer) == len(pages) else f"{kind} on {len(richer)} of {len(pages)} pages"


def _with_verdict(row: Row, low: float, high: float) -> Row:
    difference = row["value"] - row["gray"]
    if row["used"] == GRAY_ALONE:
        verdict = "not used"
    elif np.isnan(low):
        verdict = "too little to tell"
    elif low <= 0 <= high or abs(difference) < MIN_DIFFERENCE:
        verdict = "within noise"
    else:
        verdict = "better" if (difference > 0) == (MEASURES[row["measure"]].better == "more") else "worse"
    return row | {"difference": difference, "low": low, "high": high, "verdict": verdict}
