import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import hsbleed
from hsbleed import InputWarning, Label
from hsbleed.core.side import Segmentation
from hsbleed.pipeline.methods import METHODS, Method
from hsbleed.simulation import simulate_page

PAGE = np.random.default_rng(0).integers(50, 250, (12, 16), "u1")


@pytest.fixture
def sides_seen(monkeypatch):
    """Adds the method "spy", which calls the left half bleed-through and notes each side it is given."""
    seen = []

    def spy(side, *, both: bool = False, level: float | None = None):
        seen.append(side)
        labels = np.zeros(side.cube.shape[:2], "u1")
        labels[:, : labels.shape[1] // 2] = Label.BLEED
        verdict = Segmentation(labels, {"level": level or np.float32(0.25)}, confidence=labels * 127)
        return replace(verdict, reverse=verdict) if both else verdict

    class Spy(Method):
        function = staticmethod(spy)

    monkeypatch.setitem(METHODS, "spy", Spy("", "", "flat", verso="optional", markup=True))
    return seen


def test_the_record_holds_what_was_asked_and_what_it_resolved_to(sides_seen):
    result = hsbleed.restore(PAGE, method="spy", both=False)
    record = json.loads(json.dumps(result.record, allow_nan=False))
    assert (record["version"], record["method"], record["fill"]) == (hsbleed.__version__, "spy", "flat")
    assert record["requested"]["parameters"] == {"both": False}
    assert record["parameters"]["level"] == 0.25
    assert record["pixels"] == {"paper": 96, "text": 0, "bleed": 96, "doubtful": 96}
    assert float(result.confidence.max()) == pytest.approx(254 / 255)


@pytest.mark.parametrize(("both", "calls"), [(False, 2), (True, 1)])
def test_each_side_sees_the_other_unless_one_call_labels_both(sides_seen, small_leaf, both, calls):
    recto, verso = (side.cube for side in small_leaf)
    result = hsbleed.restore(recto, verso, "spy", both=both)
    assert len(sides_seen) == calls
    for side, own, other in zip(sides_seen, (recto, verso), (verso, recto), strict=False):
        assert side.cube.equals(own)
        assert side.reverse.side.cube.equals(other)
    assert result.verso.original.equals(verso)
    assert (result.record["side"], result.verso.record["side"]) == ("recto", "verso")
    assert result.record["registration"]["matched"]


def test_a_wrong_verso_is_named_and_not_used(sides_seen, small_leaf):
    stranger = simulate_page((240, 320), 7, dpi=150).cube
    with pytest.warns(InputWarning, match="could not be registered"):
        result = hsbleed.restore(small_leaf[0].cube, stranger, "spy")
    assert [side.reverse for side in sides_seen] == [None, None]
    assert not result.record["registration"]["matched"]


def test_a_one_sided_method_restores_both_sides_without_registering():
    result = hsbleed.restore(PAGE, PAGE.T, "otsu")
    assert result.record["registration"] is None
    assert result.verso.restored.equals(hsbleed.restore(PAGE.T, method="otsu").restored)


def test_protected_pixels_are_neither_labelled_nor_changed(sides_seen):
    protect = np.zeros(PAGE.shape, bool)
    protect[2:5] = True
    result = hsbleed.restore(PAGE, method="spy", protect=protect)
    changed = result.restored.values[..., 0] != PAGE
    assert changed[~protect].mean() > 0.9
    assert not changed[protect].any()
    assert not (result.labels.values[protect] == Label.BLEED).any()
    assert hsbleed.segment(PAGE, method="spy", protect=protect).equals(result.labels)


def test_only_pixels_without_any_data_lose_their_label(sides_seen):
    cube = np.dstack([PAGE / 255] * 3)
    cube[0, 0], cube[1, 1, 1] = np.nan, np.nan
    labels = hsbleed.segment(cube, method="spy").values
    assert (labels[0, 0], labels[1, 1]) == (Label.PAPER, Label.BLEED)


def test_segment_and_fill_add_up_to_restore(small_leaf):
    cube = small_leaf[0].cube
    labels = hsbleed.segment(cube, method="otsu")
    assert hsbleed.fill(cube, labels.T, "flat").equals(hsbleed.restore(cube, method="otsu").restored)


def test_editing_the_labels_leaves_the_lazy_result_alone():
    result, untouched = (hsbleed.restore(PAGE, method="otsu") for _ in range(2))
    result.labels.values[:] = Label.TEXT
    assert result.restored.equals(untouched.restored)


def test_labels_keep_the_coordinates_of_the_cube():
    cube = xr.DataArray(PAGE, {"x": np.arange(16) / 2}, ("y", "x"))
    assert hsbleed.segment(cube, method="otsu")["x"].equals(cube["x"])


@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        ({"method": "otsuu"}, ("'otsuu'", "no method called", "Did you mean 'otsu'")),
        ({"method": "otsu", "fill": "white"}, ("'white'", "no fill called", "telea")),
        ({"method": "sauvola", "windw": 3}, ("'windw'", "no parameter", "Did you mean 'window'")),
        ({"method": "sauvola", "window": "wide"}, ("'wide'", "window must be", "a whole number")),
        ({"method": "otsu", "markup": PAGE}, ("'otsu'", "cannot use markup", "dual-mrf")),
        ({"method": "dual-mrf"}, ("'dual-mrf'", "needs both sides", "give the verso")),
        ({"method": "otsu", "verso_mirrored": True}, ("option for the verso", "no verso", "give it")),
    ],
)
def test_bad_requests_are_refused_with_the_remedy(options, refusal, refused):
    with refused(*refusal):
        hsbleed.restore(PAGE, **options)


@pytest.mark.parametrize(
    ("labels", "cause", "remedy"),
    [
        (np.zeros((3, 3), "u1"), "the shape (3, 3)", "the labels of this image"),
        (PAGE, "must be 0 (paper)", "numpy.where(mask"),
        (PAGE > 100, "must be 0 (paper)", "numpy.where(mask"),
    ],
)
def test_fill_refuses_what_is_not_this_image_s_labels(labels, cause, remedy, refused):
    with refused("The labels", cause, remedy):
        hsbleed.fill(PAGE, labels, "flat")


def test_slips_in_a_script_are_met_with_the_remedy(refused):
    with refused("The labels", "not a str", "PIL.Image.open"):
        hsbleed.fill(PAGE, "page.labels.png")


@pytest.mark.usefixtures("sides_seen")
def test_an_array_with_its_bands_first_is_warned_of():
    planes = np.zeros((5, 70, 90), "u1")
    with pytest.warns(InputWarning, match="5 lines of 90 bands"):
        hsbleed.segment(planes, method="spy")
    assert hsbleed.segment(np.moveaxis(planes, 0, -1), method="spy").shape == (70, 90)


@pytest.mark.usefixtures("sides_seen")
def test_a_folder_of_pages_is_not_restored_as_bands_without_a_warning(tmp_path):
    first, second = np.random.default_rng(0).integers(50, 250, (2, 40, 60), "u1")
    hsbleed.save_cube(np.dstack([first, second]), tmp_path / "pages")
    hsbleed.save_cube(np.dstack([first, first // 2]), tmp_path / "bands")
    with pytest.warns(InputWarning, match=r"hsbleed\.batch"):
        hsbleed.restore(tmp_path / "pages", method="spy")
    hsbleed.restore(tmp_path / "bands", method="spy")


def test_numbers_of_inks_hold_for_the_recto_alone(small_leaf, tmp_path, refused):
    recto, stranger = (
        small_leaf[0].cube[:100, :120],
        np.random.default_rng(0).integers(198, 203, (100, 120, 3), "u1"),
    )
    with pytest.warns(InputWarning, match="could not be registered|No strokes"):
        result = hsbleed.restore(recto, stranger, own_inks=(1,))  # The blank verso has no ink 1.
    assert not (result.verso.labels == Label.BLEED).any()
    with refused("own_inks", "numbers differ", "Leave it out"):
        hsbleed.batch(tmp_path, tmp_path / "out", own_inks=(1,))
    with refused("own_inks", "numbers differ", "Leave it out"):
        hsbleed.compare(recto, methods=["auto"], parameters={"auto": {"own_inks": (1,)}})
