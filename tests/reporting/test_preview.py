import numpy as np
import pytest
import xarray as xr

import hsbleed
from hsbleed.core import tiles
from hsbleed.core.cube import with_values
from hsbleed.reporting import preview
from hsbleed.reporting.preview import CAPTION_HEIGHT, GAP, Preview


def result_with_a_ghost(shape, reads=None):
    """Gray paper with a ghost in its top left quarter, and doubt in the bottom right one."""
    (height, width), clean = shape[:2], np.full(shape, 200, "u1")
    original = hsbleed.as_cube(clean.copy())
    original.values[: height // 2, : width // 2] = 100
    confidence = np.ones((height, width), "f4")
    confidence[height // 2 :, width // 2 :] = 0

    def read(*spans):
        if reads is not None:
            reads[spans] += 1
        return clean[spans]

    restored = with_values(original, tiles.lazy_values(read, shape, "u1"))
    labels = xr.DataArray(np.zeros((height, width), "u1"))
    return hsbleed.Restoration(restored, labels, original, {}, xr.DataArray(confidence))


def picture_of(result):
    sampler = Preview(result)
    sampler.restored.load()
    return sampler.picture()


def test_the_leaf_is_outlined_and_its_backing_stays():
    page = np.full((120, 160), 200, "u1")
    page[40:80, 30:130:10] = 30
    framed = np.pad(page, 40, constant_values=20)
    result = hsbleed.restore(framed, method="otsu")
    assert np.array_equal(result.leaf[41:-41], framed[41:-41] != 20)
    assert np.array_equal(result.restored[..., 0], framed)
    before = picture_of(result)[CAPTION_HEIGHT:, GAP:][100, :240]
    assert np.flatnonzero((before == preview.LEAF_COLOUR).all(axis=1)).tolist() == [39, 40, 199, 200]


@pytest.mark.parametrize("bands", [1, 3, 20])
def test_the_panels_show_before_after_removed_and_doubt(bands):
    picture = picture_of(result_with_a_ghost((200, 300, bands)))
    panels = [panel[CAPTION_HEIGHT:, GAP:] for row in np.vsplit(picture, 2) for panel in np.hsplit(row, 2)]
    assert [tuple(panel[50, 50]) for panel in panels] == [
        (100,) * 3,
        (200,) * 3,
        preview.REMOVED_COLOUR,
        (255,) * 3,
    ]
    assert [tuple(panel[150, 250]) for panel in panels] == [
        (200,) * 3,
        (200,) * 3,
        (255,) * 3,
        preview.DOUBT_COLOUR,
    ]


def test_the_captions_hold_a_key_to_the_colours_even_on_a_narrow_page():
    rows = picture_of(result_with_a_ghost((900, 40, 1)))[:CAPTION_HEIGHT]
    _, _, removed, doubtful = ({*map(tuple, part.reshape(-1, 3).tolist())} for part in np.hsplit(rows, 4))
    assert {preview.REMOVED_COLOUR, preview.TEXT_COLOUR} <= removed
    assert preview.DOUBT_COLOUR in doubtful - removed


def test_saving_with_a_preview_fills_each_value_once(tmp_path):
    reads = np.zeros((30, 40, 20), int)
    sampler = Preview(result_with_a_ghost(reads.shape, reads))
    hsbleed.save_cube(sampler.restored, tmp_path / "cube.hdr")
    sampler.picture()
    assert (reads == 1).all()


def test_a_reduced_preview_does_not_depend_on_the_strips(monkeypatch):
    monkeypatch.setattr(preview, "PANEL_PIXELS", 500)
    result = result_with_a_ghost((101, 67, 20))
    whole = picture_of(result)
    monkeypatch.setattr(tiles, "STRIP_VALUES", 67 * 20 * 7)
    assert np.array_equal(picture_of(result), whole)


def test_the_preview_shows_the_default_bands_and_a_change_in_any_one_of_them():
    clean = hsbleed.as_cube(np.full((200, 300, 40), 200, "u1"))
    clean = clean.assign_coords(band_number=("band", np.arange(1, 41))).assign_attrs(
        default_bands=[30, 20, 3]
    )
    stained = clean.copy()
    stained[..., 2] = 100
    picture = picture_of(
        hsbleed.Restoration(clean, xr.DataArray(np.zeros((200, 300), "u1")), stained, {}, None)
    )
    colours = set(map(tuple, picture.reshape(-1, 3).tolist()))
    assert {(200, 200, 100), preview.REMOVED_COLOUR} <= colours


def test_doubt_is_shown_on_marks_and_places_and_not_on_the_edges_of_letters():
    result = result_with_a_ghost((200, 300, 3))
    result.confidence.values[:] = 1
    result.confidence.values[19:81, 19:26] = result.confidence.values[120:180, 20:25] = 0.1
    result.confidence.values[20:80, 20:25], result.labels.values[20:80, 20:25] = 1, hsbleed.Label.TEXT
    result.record["findings"] = {"places_to_check": [{"x": 200, "y": 50, "width": 60, "height": 60}]}
    panel = np.hsplit(np.vsplit(picture_of(result), 2)[1], 2)[1][CAPTION_HEIGHT:, GAP:]
    doubt, place = ((panel == each).all(axis=2) for each in (preview.DOUBT_COLOUR, preview.PLACE_COLOUR))
    assert doubt.sum() == doubt[120:180, 20:25].sum() == 300
    assert place[50, 200:260].all()
