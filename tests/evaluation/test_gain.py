import re

import cv2
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import hsbleed
from hsbleed.evaluation.gain import gains_of_set
from hsbleed.evaluation.intervals import difference_interval
from hsbleed.evaluation.pixels import Yardstick
from hsbleed.io.masks import Truth
from hsbleed.simulation import simulate_page


@pytest.fixture(scope="module")
def text():
    return np.asarray(simulate_page((150, 240), gray=True).text)


def cube_of(text, ghost):
    """Ink of one tone in two bands, and the mirrored text with the reflectances `ghost`."""
    values = np.select([text[..., None], text[::-1, ::-1, None]], [0.2, np.array(ghost)], 0.8)
    values += np.random.default_rng(0).normal(0, 0.02, values.shape)
    return xr.DataArray(values.astype("f4"), {"wavelength": ("band", [350, 900])}, ("y", "x", "band"))


def test_intervals_cover_though_errors_come_in_clumps(text):
    rng, yardstick = np.random.default_rng(0), Yardstick(Truth(text))

    def spoilt(share):
        clumps = cv2.resize(rng.random((16, 25)), text.shape[::-1], interpolation=cv2.INTER_NEAREST)
        return text & (clumps > share)

    pairs = [(spoilt(0.1), spoilt(0.2)) for _ in range(100)]
    better, worse = (200 * kept / (1 + kept) for kept in (0.9, 0.8))
    gains = np.array([difference_interval(*map(yardstick.tally, pair)) for pair in pairs])
    alone = np.array(
        [(it.f_measure_low, it.f_measure_high) for it in (yardstick.score(pair[0]) for pair in pairs)]
    )
    for intervals, true in (gains, better - worse), (alone, better):
        assert ((intervals[:, 0] < true) & (true < intervals[:, 1])).mean() >= 0.91
        # Nor are they far wider than the spread of the estimates calls for.
        assert np.diff(intervals).mean() < 1.5 * 2 * 1.96 * intervals.mean(axis=1).std()


@pytest.mark.parametrize(("ghost", "verdict"), [((0.05, 0.45), "better"), ((0.5, 0.5), "within noise")])
def test_the_spectra_help_only_where_they_part_ink_from_ghost(text, ghost, verdict):
    options = {"methods": ["otsu", "kmeans"], "modalities": ["spectrum", "gray"]}
    table = hsbleed.compare(cube_of(text, ghost), truth=text, **options)
    gains = pd.DataFrame(table.attrs["gain"]).set_index(["method", "measure"])
    spectrum, gray = table.query("method == 'kmeans'")["f_measure"]
    gain = gains.loc["kmeans", "f_measure"]
    assert (gain["difference"], gain["verdict"]) == (pytest.approx(spectrum - gray), verdict)
    assert gain["low"] <= gain["difference"] <= gain["high"]
    assert gains.loc["otsu", "f_measure"][["verdict", "used"]].tolist() == ["not used", "gray"]
    first, second = table.attrs["verdicts"]
    assert first.startswith("With kmeans, the spectra help.") == (verdict == "better")
    assert "otsu came from gray alone" in second
    in_gray, in_band = map(float, re.findall(r"\d+\.\d", table.attrs["reason"])[:2])
    assert (in_band > 1.5 * in_gray) == (verdict == "better")


def test_a_set_is_paired_over_its_leaves():
    gray, gain = np.array([50.0, 90, 70, 60, 80]), np.array([1.0, 3, 2.5, 1, 2])
    rows = {"page": list("abcde"), "gray": gray, "value": gray + gain, "difference": gain, "used": "colour"}
    by_page = pd.DataFrame(rows | {"method": "kmeans", "modality": "rgb", "measure": "ghost_left"})
    found = gains_of_set(by_page, {"a": 0, "b": 0, "c": 1, "d": 2, "e": 3}).iloc[0]
    expected = stats.ttest_1samp([2, 2.5, 1, 2], 0).confidence_interval()
    assert (found["low"], found["high"]) == pytest.approx(expected)
    assert (found["verdict"], found["pages"]) == ("worse", 5)


def test_without_truth_a_method_is_not_its_own_judge(text):
    table = hsbleed.compare(cube_of(text, (0.5, 0.6)), methods=["auto", "otsu"], modalities=["gray"])
    assert list(table["ink_kept"].isna()) == [True, False]
    assert any("its own judge" in note for note in table.attrs["notes"])


def test_a_stamp_that_the_truth_omits_is_named_and_can_be_ignored(text):
    text = text.copy()
    text[90:, 150:] = False
    stamp = np.zeros(text.shape, "u1")
    for row in 112, 136:
        cv2.putText(stamp, "ARCH", (162, row), 0, 0.8, 255, 2)
    values = np.select([text[..., None], stamp[..., None] > 127], np.array([[0.5, 0.2], [0.8, 0.2]]), 0.8)
    values += np.random.default_rng(0).normal(0, 0.01, values.shape)
    cube = xr.DataArray(values.astype("f4"), {"wavelength": ("band", [550, 900])}, ("y", "x", "band"))
    options = {"truth": text, "methods": ["otsu"], "modalities": ["gray", "best-band"]}

    with pytest.warns(hsbleed.InputWarning, match=r"marks that the truth omits.*\(1[67]\d, \d+\).*ignore="):
        table = hsbleed.compare(cube, **options)
    assert table["f_measure"][1] < table["f_measure"][0] - 3
    assert f"best band ({table['band'][1]})" in table.attrs["reason"]

    ignored = np.zeros(text.shape, bool)
    ignored[90:, 150:] = True
    table = hsbleed.compare(cube, ignore=ignored, **options)
    assert table["f_measure"].min() > 99
