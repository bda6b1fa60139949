from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import hsbleed
from hsbleed import InputWarning, compare
from hsbleed.evaluation import binarize, rank_methods, trial
from hsbleed.evaluation.ranking import ranking_tables
from hsbleed.pipeline.methods import METHODS
from hsbleed.simulation import simulate_cube, simulate_leaf, simulate_page


@pytest.fixture(scope="module")
def page():
    return simulate_page((100, 150), gray=True)


@pytest.fixture(scope="module")
def side():
    return simulate_cube((100, 150), wavelengths=np.linspace(420, 980, 9))


def test_each_modality_is_scored_as_if_it_were_restored_alone(side):
    table = compare(side.cube, truth=side.text, methods=["otsu"]).set_index("modality")
    band = hsbleed.select_band(side.cube)
    images = {"gray": hsbleed.to_gray(side.cube), "rgb": hsbleed.to_rgb(side.cube), "best-band": band}
    assert list(table.index) == [*images, "spectrum"]
    for modality, image in (images | {"spectrum": side.cube}).items():
        expected = asdict(hsbleed.score(hsbleed.segment(image, method="otsu"), side.text))
        assert table.loc[modality, list(expected)].to_dict() == expected
    assert table.loc["best-band", "band"] == f"{float(band.wavelength):g} nm"
    assert list(table["used"]) == ["gray", "gray", table.loc["best-band", "band"], "gray"]


def test_missing_data_is_not_ink_in_any_modality(side):
    cube, truth = hsbleed.reflectance(side.cube).compute().copy(), np.array(side.text)
    cube[40:50], truth[40:50] = np.nan, False
    table = compare(cube, truth=truth, methods=["otsu"]).set_index("modality")
    assert table.loc["rgb", "recall"] > 80


def test_every_method_that_applies_runs_and_needs_no_truth(page):
    table = compare(page.cube)
    assert list(table["method"]) == [name for name, row in METHODS.items() if row.verso != "needed"]
    assert "f_measure" not in table
    assert table[["ghost_left", "ink_kept", "pixels_changed", "seconds"]].notna().all(axis=None)
    assert table["agreement"].isna().all()
    assert any("agreement is empty" in note for note in table.attrs["notes"])


def test_failures_get_rows_that_say_why(page, monkeypatch):
    def faulty(job, leaf, sound=trial.restored_leaf):
        return 1 / 0 if job.method == "sauvola" else sound(job, leaf)

    monkeypatch.setattr(trial, "restored_leaf", faulty)
    with pytest.warns(InputWarning, match="5 of 6 runs failed"):
        table = compare(page.cube, methods=["sauvola", "wavelet", "otsu"], modalities=["gray", "spectrum"])
    crashed, alone, fine, *too_few_bands = table["error"]
    assert crashed.startswith("ZeroDivisionError")
    assert "both sides" in alone
    assert fine == ""
    assert all("needs a spectral cube" in why for why in too_few_bands)


def test_the_gatos_protocol_scores_the_restored_image_and_the_untreated_one(page):
    table = compare(page.cube, truth=page.text, methods=["otsu"], fill="telea", binarize=True)
    images = page.cube, hsbleed.restore(page.cube, method="otsu", fill="telea").restored
    assert list(table["method"]) == ["untreated", "otsu"]
    assert list(table["tot_error"]) == [hsbleed.score(binarize(it), page.text).tot_error for it in images]


def test_a_restoration_comes_closer_to_the_clean_cube(side):
    table = compare(side.cube, clean=side.clean, methods=["spectral-threshold"], modalities=["spectrum"])
    untreated, restored = table[["rmse", "spectral_angle", "ghost_left"]].to_numpy()
    assert (restored < untreated).all()


def test_results_too_large_to_hold_score_the_same(side, monkeypatch):
    held = compare(side.cube, methods=["otsu"], modalities=["spectrum"])
    monkeypatch.setattr(trial, "MAX_BYTES_IN_MEMORY", 0)
    streamed = compare(side.cube, methods=["otsu"], modalities=["spectrum"])
    pd.testing.assert_frame_equal(held.drop(columns="seconds"), streamed.drop(columns="seconds"))


def test_the_verso_has_rows_only_with_its_own_truth(page):
    options = {"verso": page.clean, "truth": page.text, "methods": ["otsu"]}
    assert list(compare(page.cube, **options)["page"]) == ["page"]
    recto, verso = compare(page.cube, verso_truth=page.text, **options)["precision"]
    assert verso > recto


def test_a_database_is_ranked_whichever_way_its_versos_lie(tmp_path, contents, coarse_figures):
    for seed, names in enumerate([("90r", "90v"), ("xxv", "xxvi")]):
        sides = simulate_leaf((130, 400), seed, severity=0.7, misalignment=0, gray=True)
        for name, side in zip(names, sides, strict=True):
            flip = np.s_[:, :: -1 if name == "xxvi" else 1]
            hsbleed.save_cube(side.cube[flip], tmp_path / f"LIB.MS1.{name}.tif")
            hsbleed.save_cube(~side.text[flip] * np.uint8(255), tmp_path / f"LIB.MS1.{name}.gt.tif")
    for name in "cut.tif", "cut.gt.tif":
        (tmp_path / name).write_bytes(b"II")
    with pytest.warns(InputWarning, match="2 of 10 runs failed"):
        table = compare(tmp_path, methods=["otsu", "linear-mixing"], output=tmp_path / "out")
    assert table.query("page == 'cut'")["error"].str.contains("cut.tif").all()
    ranking = rank_methods(table)
    assert ranking[["method", "pages", "tot_rank"]].to_numpy().tolist() == [
        ["linear-mixing", 4, 1],
        ["otsu", 4, 2],
    ]
    assert list(pd.read_csv(tmp_path / "out/wins.csv")["tot_wins"]) == [0, 100]
    assert contents(tmp_path / "out")["errors.pdf"].startswith(b"%PDF")
    assert contents(tmp_path / "out")["ranks.pdf"].startswith(b"%PDF")
    assert ranking_tables(table)[2]["tot_error"].loc["otsu", "gray"].to_dict() == {1: 0, 2: 100}


@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        ({"methods": ["otzu"]}, ("'otzu'", "no method called", "Did you mean 'otsu'")),
        ({"modalities": ["infrared"]}, ("'infrared'", "no modality called", "best-band")),
        ({"parameters": {"sauvola": {"windw": 3}}}, ("'windw'", "no parameter", "Did you mean 'window'")),
        ({"truth": np.eye(7, dtype=bool)}, ("The mask", "is 7 x 7 pixels", "at full size")),
        ({"clean": np.eye(7)}, ("the image", "(7 x 7 x 1)", "give two images of the same side")),
        ({"verso_mirrored": True}, ("option for the verso", "no verso", "leave the option out")),
        ({"detail": (90, 0, 90, 9)}, ("detail 90,0,90,9", "does not lie within", "counted from 0")),
        ({"transcript": " "}, ("The transcript", "is empty", "give the text")),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(page, tmp_path, options, refusal, refused):
    with refused(*refusal):
        compare(page.cube, output=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
